// A local least-squares fit, within the ranges.
#pragma once

#include "runtime/estimate/residuals.h"

typedef struct {
    double *point;
    double sse; // infinite if the start cannot be run
    size_t iterations;
    bool converged;
} Fit;

typedef void (*FitProgress)(void *context, const Fit *fit);

// Whether a range is positive, and spans several decades.
static inline bool is_logarithmic(Interval range) {
    return range.low > 0 && range.high >= 100 * range.low;
}

// Goes from the fit's point. If it does not converge, the error says why. `progress` may be NULL.
void least_squares(Residuals *residuals, Fit *fit, FitProgress progress, void *context,
                   Error *error);
