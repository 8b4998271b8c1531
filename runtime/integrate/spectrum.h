// The spectral radius of the Jacobian, by the power method on differences of the rates.
#pragma once

#include "runtime/integrate/stepper.h"

// The Jacobian itself, with zero for what is not finite.
typedef struct {
    Pattern pattern;
    double *entries, *diagonal;
} Slopes;

typedef struct {
    bool seeded;
    double radius; // the latest estimate
    double *direction, *probe, *rates, *base, *scales;
    Slopes slopes;
} Spectrum;

void spectrum_init(Spectrum *spectrum, System *system);

// At the start of the step. `reach` is a time over which the rates give a species' size, or 0.
// Returns the largest rate of change relative to size.
double spectrum_prepare(Spectrum *spectrum, const Step *step, double reach);

// Each call goes on from the last one's direction.
double spectrum_radius(Spectrum *spectrum, const Step *step, int warm_up);

// At the start of the step. NULL for a field, a slide, algebraic equations or too dense a model.
const Slopes *spectrum_slopes(Spectrum *spectrum, const Step *step);

// Replaces the estimate by one from those, if there are any.
double spectrum_confirm(Spectrum *spectrum, const Step *step);

// The stabilised explicit method, which shares the estimate.
Stepper *chebyshev_new(System *system, Spectrum *spectrum);
