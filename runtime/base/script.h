// A tape made ready to be evaluated many times, with the same result to the bit.
//
// Most of the time in evaluating a tape goes on guessing each next operation wrongly. Here sums,
// differences and products are all written as a*b + c, so there is little to guess.
#pragma once

#include "runtime/base/arena.h"
#include "runtime/base/tape.h"

typedef struct Script Script;

// NULL if the processor has no fused multiply-add.
Script *script_new(Arena *arena, const Tape *tape);
void script_run(const Script *script, const Frame *frame);
