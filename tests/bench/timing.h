// The median time of a piece of work, over batches that each take about a millisecond.
#pragma once

#include "runtime/base/process.h"

#include <stdbool.h>
#include <stdlib.h>

static inline int by_value(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static inline double median_of(double *values, size_t count) {
    qsort(values, count, sizeof *values, by_value);
    return values[count / 2];
}

// Negative if the work fails.
static inline double median_seconds(bool (*work)(void *context), void *context) {
    enum { BATCHES = 7 };
    double times[BATCHES], started = seconds_now();
    if (!work(context))
        return -1;
    const double once = seconds_now() - started;
    const int repeats = once < 1e-3 ? (int)(1e-3 / (once + 1e-6)) : 1;
    const size_t batches = once < 0.05 ? BATCHES : 1;
    for (size_t batch = 0; batch < batches; batch++) {
        started = seconds_now();
        for (int i = 0; i < repeats; i++)
            work(context);
        times[batch] = (seconds_now() - started) / repeats;
    }
    return median_of(times, batches);
}
