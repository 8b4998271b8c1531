// What the data say about the estimates, from the model made linear at the optimum.
#pragma once

#include "runtime/estimate/least_squares.h"

typedef struct {
    double *errors;       // standard; NaN where the data do not determine the estimate
    double *correlations; // by pair
    double quantile;      // times the error is half of the 95% interval
    double aic;
    // By unknown: 0 if it is determined, else a number that it shares with those it is confused
    // with.
    size_t *groups, group_count;
} Uncertainty;

bool uncertainty_of(Arena *arena, Residuals *residuals, const Fit *fit, Uncertainty *uncertainty,
                    Error *error);
