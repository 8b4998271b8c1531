// Fits from many starting points, on all cores. The result does not depend on the threads.
#pragma once

#include "runtime/estimate/least_squares.h"

typedef struct {
    size_t starts, threads;
    uint32_t seed;
    FitProgress progress; // may be NULL
    void *context;
} Multistart;

// The first start is the guess. `agreeing` is how many reach the best sum of squares. If the best
// has not converged, the error says why. False if there is no fit at all.
bool multistart_fit(System *system, const Estimation *estimation, const Multistart *settings,
                    Fit *best, size_t *agreeing, Error *error);
