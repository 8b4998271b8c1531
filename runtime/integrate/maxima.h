// The error norm of a step, gathered part by part by several workers. Start it as zero.
#pragma once

#include "runtime/base/pool.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/stepper.h"

typedef struct {
    double by_worker[MOST_WORKERS][8]; // a cache line each
} Maxima;

static inline void maxima_add_errors(Maxima *maxima, size_t worker, const Step *step,
                                     const double *errors, size_t first, size_t end) {
    const double error = vector_error(errors + first, step->y + first, step->next + first,
                                      step->atol + first, step->rtol, end - first);
    if (error > maxima->by_worker[worker][0] || isnan(error))
        maxima->by_worker[worker][0] = error;
}

static inline double maxima_squared(const Maxima *maxima) {
    const double largest =
        vector_largest((const double *)maxima->by_worker, sizeof *maxima / sizeof(double));
    return largest * largest;
}
