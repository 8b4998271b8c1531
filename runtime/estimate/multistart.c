#include "runtime/estimate/multistart.h"

#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/ensemble/design.h"
#include "runtime/ensemble/workers.h"

#include <stdatomic.h>

typedef struct {
    const Estimation *estimation;
    const Multistart *settings;
    Fit *fits;
    Error *reasons; // by worker: of its best fit
    size_t *bests;
    atomic_size_t next;
} Starts;

// Without a finite range, within two decades of the guess.
static double start_at(Interval range, double guess, double share) {
    if (isfinite(range.high - range.low))
        return is_logarithmic(range) ? range.low * pow(range.high / range.low, share)
                                     : range.low + share * (range.high - range.low);
    const double value = guess != 0       ? guess * pow(10, 4 * share - 2)
                         : range.low >= 0 ? share
                                          : 2 * share - 1;
    return lesser(greater(value, range.low), range.high);
}

static bool is_better(const Starts *starts, size_t a, size_t b) {
    return b == SIZE_MAX || starts->fits[a].sse < starts->fits[b].sse ||
           (starts->fits[a].sse == starts->fits[b].sse && a < b);
}

static bool work(System *system, void *context, size_t worker, Error *error) {
    Starts *starts = context;
    Residuals residuals = residuals_new(system, starts->estimation);
    for (size_t k;
         !interrupted && (k = atomic_fetch_add(&starts->next, 1)) < starts->settings->starts;) {
        least_squares(&residuals, &starts->fits[k], worker ? NULL : starts->settings->progress,
                      starts->settings->context, error);
        if (is_better(starts, k, starts->bests[worker])) {
            starts->bests[worker] = k;
            starts->reasons[worker] = *error;
        }
    }
    return !interrupted || fail(error, STATUS_INTERRUPTED, "interrupted");
}

bool multistart_fit(System *system, const Estimation *estimation, const Multistart *settings,
                    Fit *best, size_t *agreeing, Error *error) {
    Arena *arena = system->arena;
    const size_t p = estimation->count, threads = settings->threads < settings->starts
                                                      ? settings->threads
                                                      : settings->starts;
    Starts starts = {estimation, settings, NEW(arena, Fit, settings->starts),
                     NEW(arena, Error, threads), NEW(arena, size_t, threads)};
    Design *design = design_new(arena, p, settings->seed);
    for (size_t k = 0; k < settings->starts; k++) {
        double *point = starts.fits[k].point =
            arena_copy(arena, estimation->guess, p, sizeof(double));
        if (k)
            design_next(design, point);
        for (size_t i = 0; i < p && k; i++)
            point[i] = start_at(estimation->ranges[i], estimation->guess[i], point[i]);
    }
    memset(starts.bests, 0xFF, threads * sizeof(size_t));
    if (!workers_run(system, threads, work, &starts, error))
        return false;
    size_t chosen = SIZE_MAX;
    for (size_t worker = 0; worker < threads; worker++)
        if (starts.bests[worker] != SIZE_MAX && is_better(&starts, starts.bests[worker], chosen)) {
            chosen = starts.bests[worker];
            *error = starts.reasons[worker];
        }
    const double near = starts.fits[chosen].sse * (1 + 1e-6) + residuals_noise(estimation);
    *agreeing = 0;
    for (size_t k = settings->starts;
         k-- > 0;) { // of equally good fits, the first that has converged
        *agreeing += starts.fits[k].sse <= near;
        chosen = starts.fits[k].sse <= near && starts.fits[k].converged ? k : chosen;
    }
    *best = starts.fits[chosen];
    return isfinite(best->sse);
}
