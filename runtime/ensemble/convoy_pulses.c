// The check of integrate/resolution.h, on lanes.
#include "runtime/ensemble/convoy.h"

#include "runtime/integrate/resolution.h"

// The polynomial less its chord is -x*(1 - x) times one whose coefficients are these tails.
INLINE void bend_by_terms(const Convoy *c, size_t first, double *bends) {
    double tails[LANES] = {0}, sums[LANES] = {0};
    for (size_t k = c->degree; k >= 2; k--)
        EACH_LANE (l) {
            tails[l] = c->terms[k * c->n * LANES + first + (size_t)l] + c->fraction[l] * tails[l];
            sums[l] = fabs(tails[l]) + c->fraction[l] * sums[l];
        }
    EACH_LANE (l)
        bends[l] = c->fraction[l] * c->fraction[l] * sums[l];
}

INLINE void bend_by_slopes(const Convoy *c, size_t first, double *bends) {
    const double *y = c->y + first, *next = c->next + first;
    EACH_LANE (l)
        bends[l] = 0;
    for (size_t k = 0; k < c->kept.count; k++) {
        const double *rates = c->stages + c->kept.stages[k] * c->n * LANES + first;
        EACH_LANE (l)
            bends[l] = bend_with_slope(bends[l], (c->end[l] - c->t[l]) * rates[l], next[l] - y[l]);
    }
}

INLINE void sample_species(const Convoy *c, size_t first, double share, const double *views,
                           double *samples) {
    double values[LANES] = {0};
    for (size_t k = c->degree + 1; k-- > 0;)
        EACH_LANE (l)
            values[l] = values[l] * (share * c->fraction[l]) +
                        c->terms[k * c->n * LANES + first + (size_t)l];
    EACH_LANE (l) {
        const double end = views[VIEW_END * LANES + l];
        samples[l] = is_still(views[VIEW_START * LANES + l], end, views[VIEW_BEND * LANES + l], 0)
                         ? end
                         : values[l];
    }
}

INLINE void run_on_views(const Convoy *c, size_t which) {
    const Kernel *kernel = c->calls[which].call->kernel;
    for (size_t k = 0; k < kernel->entry_count; k++) {
        const size_t first = (size_t)kernel->entries[k].by.index * LANES;
        const double *y = c->y + first, *next = c->next + first, *atol = c->atol + first;
        double *views = c->views + k * VIEW_COUNT * LANES, bends[LANES];
        if (c->method == METHOD_TAYLOR || c->method == METHOD_RODAS5P)
            bend_by_terms(c, first, bends);
        else
            bend_by_slopes(c, first, bends);
        EACH_LANE (l) {
            const bool still = is_still(y[l], next[l], bends[l], atol[l]);
            views[VIEW_START * LANES + l] = still ? next[l] : y[l];
            views[VIEW_END * LANES + l] = next[l];
            views[VIEW_BEND * LANES + l] = still ? 0 : bends[l];
        }
        for (size_t s = 0; s < INNER_SAMPLES && kernel->entries[k].row; s++)
            sample_species(c, first, sample_share(s), views, views + (VIEW_SAMPLES + s) * LANES);
    }
    run(c, which);
}

// Clears the flag of each lane where no species can be moved by more than its tolerance.
INLINE void clear_negligible(const Convoy *c, double *flags) {
    double matters[LANES] = {0};
    if (c->calls[CALL_DENSE].call && !c->always_interpolates)
        run(c, CALL_DENSE);
    run_on_views(c, CALL_UNSEEN);
    for (size_t first = 0; first < c->n * LANES; first += LANES)
        EACH_LANE (l) {
            const size_t i = first + (size_t)l;
            const double allowed =
                c->atol[i] + c->settings.rtol * greater(fabs(c->y[i]), fabs(c->next[i]));
            matters[l] = (c->end[l] - c->t[l]) * c->unseen[i] <= allowed ? matters[l] : 1;
        }
    EACH_LANE (l)
        flags[l] *= matters[l];
}

ON_LANES void convoy_check_resolution(const Convoy *convoy) {
    const Convoy copy = *convoy, *c = &copy; // which no store can touch
    double flags[LANES], any = 0;
    EACH_LANE (l) {
        c->span_clock[CLOCK_TIME * LANES + l] = c->t[l];
        c->span_clock[CLOCK_STEP * LANES + l] = c->end[l] - c->t[l];
    }
    if (c->method != METHOD_TAYLOR) // whose sum has made that test
        run_on_views(c, CALL_UNRESOLVED);
    const double *unresolved =
        c->method == METHOD_TAYLOR ? c->norms + (size_t)3 * LANES : c->unseen;
    EACH_LANE (l)
        flags[l] = unresolved[l] * c->accepted[l];
    for (int l = 0; l < LANES; l++)
        any += flags[l];
    if (any != 0)
        clear_negligible(c, flags);
    EACH_LANE (l) {
        const double h = c->end[l] - c->t[l];
        const StepLimit old = {c->longest[l], c->growth[l]};
        const StepLimit shrunk = limit_after_refusal(h), grown = limit_after_success(old);
        c->longest[l] = flags[l] != 0 ? shrunk.longest : grown.longest;
        c->growth[l] = flags[l] != 0 ? shrunk.growth : grown.growth;
        c->size[l] = flags[l] != 0 ? shrunk.longest : c->size[l];
        c->accepted[l] *= 1 - flags[l];
    }
}
