// The level below which a species is only rounding, so that no tolerance need be tighter.
//
// A rate such as k*(total - x) is noisy when x is near the total, however small the species that
// it feeds. The noise adds up until the species' own decay forgets it, and it passes on to what
// that species feeds. Step control would otherwise shrink the step until the noise fitted in it.
#pragma once

#include "runtime/integrate/spectrum.h"
#include "runtime/integrate/tolerance.h"

// Sets the tolerances' floors afresh, for steps that may grow from `h`. Returns whether that has
// loosened any tolerance by much, so that another look should follow soon. A thorough look also
// bounds the rounding of each operation, which in tanh(a) - tanh(b) comes in jumps too rare to
// sample.
bool allow_for_noise(Tolerance *tolerance, Spectrum *spectrum, const Step *step, double h,
                     bool is_thorough);
