// The linear equation that small disturbances of a steady state obey, one mode at a time:
// x' = sum(A[l]*x(t - lag[l])), or for a map the same for the change in one step.
#pragma once

#include "runtime/analyse/modes.h"
#include "runtime/analyse/steady.h"

// The coefficients of the ways in which the rates read the species, and then the lags.
typedef struct {
    Steady *steady;
    const Kernel *kernel;
    size_t lag_count;
    double *values;
    bool finite; // else the rates are not differentiable there
} Terms;

typedef struct {
    size_t n, count;
    double *lags;     // the first is zero
    double *matrices; // one after another
    bool discrete;
} Linearised;

Terms terms_at(Arena *arena, Steady *steady, const double *x);

// Algebraic species are eliminated, and from the uniform mode the conservation laws. A mode that
// travels has complex matrices, which come as real ones of twice the size.
bool linearise(Arena *arena, const Terms *terms, const Mode *mode, Linearised *linearised,
               Error *error);

// By Gershgorin's theorem, a mode decays if this is negative. It is cheap, but no growth rate.
double mode_bound(const Terms *terms, const Mode *mode, const double *x, double *work);
