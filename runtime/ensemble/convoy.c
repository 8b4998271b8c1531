// The step control is that of integrate/control.h and taylor.c, without branches.
#include "runtime/ensemble/convoy.h"

#include "runtime/base/number.h"

#include <math.h>

// In octaves, to 6%. They go through the bits, since few processors convert vectors of long
// integers.
INLINE double octaves(double x) {
    return (number_from_bits(
                (int64_t)((uint64_t)number_bits(fabs(x)) >> 12 | (uint64_t)number_bits(0x1p52))) -
            0x1p52) *
               0x1p-40 -
           1023;
}

INLINE double from_octaves(double x) {
    return number_from_bits((int64_t)((uint64_t)number_bits((x + 1023) * 0x1p40 + 0x1p52) << 12));
}

INLINE double end_of_step(const Convoy *convoy, int lane) {
    const double t = convoy->t[lane], h = lesser(convoy->size[lane], convoy->longest[lane]);
    return t + 1.02 * h >= convoy->settings.to ? convoy->settings.to : t + h;
}

INLINE void attempt_by_tableau(const Convoy *c) {
    const double gain = 0.5 / methods[c->method].error_power,
                 predicts = c->method == METHOD_RODAS5P;
    double *h = c->clock + (size_t)CLOCK_STEP * LANES;
    EACH_LANE (l) {
        c->end[l] = end_of_step(c, l);
        h[l] = c->end[l] - c->t[l];
    }
    run(c, CALL_STEP);
    EACH_LANE (l) {
        const double norm = c->norms[l] + c->norms[LANES + l], error = octaves(norm) * gain,
                     size = octaves(h[l]), plain = -0.25 - error;
        const double foreseen =
                         plain + lesser(0, size - c->last_size[l] + c->last_error[l] - error),
                     calm = -0.25 + 0.2 * c->last_error[l] - 0.9 * error;
        const double change =
            lesser(greater(predicts != 0 ? foreseen : calm, -2.3), 3 - 3 * c->retried[l]);
        c->accepted[l] = norm <= 1 ? 1 : 0;
        c->size[l] = h[l] * from_octaves(norm <= 1 ? change : greater(plain, -3.3));
        c->last_error[l] = norm <= 1 ? greater(error, -1) : c->last_error[l];
        c->last_size[l] = norm <= 1 ? size : c->last_size[l];
        c->retried[l] = norm <= 1 ? 0 : 1;
    }
}

INLINE void attempt_by_series(const Convoy *c) {
    const double gains[] = {0.5 / (c->order - 1), 0.5 / c->order},
                 largest_defect = 100 + 0x1p-94 / (c->settings.rtol * c->settings.rtol);
    double *h = c->clock + (size_t)CLOCK_STEP * LANES;
    EACH_LANE (l)
        h[l] = c->size[l];
    run(c, CALL_STEP);
    EACH_LANE (l) {
        const double excess =
            greater(octaves(c->norms[l]) * gains[0], octaves(c->norms[LANES + l]) * gains[1]);
        c->size[l] = h[l] * from_octaves(lesser(-excess - 0.15, 3 - 3 * c->retried[l]));
        c->end[l] = end_of_step(c, l);
        c->fraction[l] = (c->end[l] - c->t[l]) / h[l];
        c->accepted[l] = excess < 8 ? 1 : 0;
    }
    run(c, CALL_SUM);
    EACH_LANE (l) {
        const double halved = (c->end[l] - c->t[l]) / 2, defect = c->norms[2 * LANES + l];
        c->accepted[l] = defect <= largest_defect ? c->accepted[l] : 0;
        c->size[l] = c->accepted[l] != 0 ? c->size[l] : halved;
        c->retried[l] = 1 - c->accepted[l];
    }
}

// An error of one tolerance cannot grow to matter while the distance is a hundred of them.
INLINE void watch_distances(const Convoy *c) {
    const Kernel *kernel = c->calls[CALL_CEILINGS].call->kernel;
    run(c, CALL_CEILINGS);
    for (size_t k = 0; k < kernel->entry_count; k++) {
        const double *distances = c->ceilings + 2 * k * LANES,
                     *y = c->y + (size_t)kernel->entries[k].row * LANES;
        EACH_LANE (l)
            c->trouble[l] =
                fabs(distances[l]) < 100 * c->settings.rtol * fabs(y[l]) ? 1 : c->trouble[l];
    }
}

// A negative radicand, a denominator that changes sign, a reactant that has run out and a species
// that underflows or nears a ceiling all need the ordinary solver's judgement.
INLINE void watch(const Convoy *c) {
    for (size_t first = 0; first < c->n * LANES && c->share != 0; first += LANES)
        EACH_LANE (l) {
            const double peak = c->peak[first + (size_t)l], size = fabs(c->y[first + (size_t)l]);
            c->trouble[l] = lesser(peak * 1e-20, c->least) > size ? 1 : c->trouble[l];
        }
    for (size_t k = 0; k < c->model->drain_count; k++) {
        const double *values = c->y + c->model->drains[k].species * LANES;
        EACH_LANE (l)
            c->trouble[l] = values[l] < 0 ? 1 : c->trouble[l];
    }
    if (c->calls[CALL_CEILINGS].call)
        watch_distances(c);
    if (c->calls[CALL_RADICAND].call) {
        run(c, CALL_RADICAND);
        EACH_LANE (l)
            c->trouble[l] = c->watched[l] < 0 ? 1 : c->trouble[l];
    }
    if (c->denominator_count)
        run(c, CALL_DENOMINATORS);
    for (size_t k = 0; k < c->denominator_count * LANES; k += LANES)
        EACH_LANE (l)
            c->trouble[l] =
                c->watched[k + (size_t)l] * c->denominators[k + (size_t)l] <= 0 ? 1 : c->trouble[l];
}

// The value of a species' polynomial and its first two derivatives.
INLINE void expand_at(const Convoy *c, const double *terms, const double *x,
                      double values[3][LANES]) {
    memset(values, 0, 3 * sizeof *values);
    for (size_t k = c->degree + 1; k-- > 0;)
        EACH_LANE (l) {
            values[2][l] = values[2][l] * x[l] + 2 * values[1][l];
            values[1][l] = values[1][l] * x[l] + values[0][l];
            values[0][l] = values[0][l] * x[l] + terms[k * c->n * LANES + (size_t)l];
        }
}

INLINE void note_values(const Convoy *c, double *summary, const double *values,
                        const double *counts) {
    double *least = summary + SUMMARY_LEAST * c->n * LANES,
           *greatest = summary + SUMMARY_GREATEST * c->n * LANES;
    EACH_LANE (l) {
        least[l] = lesser(counts[l] != 0 ? values[l] : INFINITY, least[l]);
        greatest[l] = greater(counts[l] != 0 ? values[l] : -INFINITY, greatest[l]);
    }
}

// Where the slope changes sign in a part of the step, Newton's method finds the turn.
INLINE void summarise_species(const Convoy *c, const double *terms, double *summary) {
    enum { PARTS = 4, ITERATIONS = 5 };
    double x[LANES], slopes[LANES], turns[LANES], values[3][LANES], sums[LANES] = {0};
    memcpy(slopes, terms + c->n * LANES, sizeof slopes);
    for (int part = 1; part <= PARTS; part++) {
        double any = 0;
        EACH_LANE (l)
            x[l] = c->fraction[l] * part / PARTS;
        expand_at(c, terms, x, values);
        note_values(c, summary, values[0], c->accepted);
        EACH_LANE (l) {
            turns[l] = (slopes[l] > 0) != (values[1][l] > 0) ? c->accepted[l] : 0;
            x[l] -= c->fraction[l] / PARTS * values[1][l] / (values[1][l] - slopes[l]);
            slopes[l] = values[1][l];
        }
        for (int l = 0; l < LANES; l++)
            any += turns[l];
        for (int i = 0; i < ITERATIONS && any != 0; i++) {
            EACH_LANE (l)
                x[l] = lesser(greater(x[l], c->fraction[l] * (part - 1) / PARTS),
                              c->fraction[l] * part / PARTS);
            expand_at(c, terms, x, values);
            note_values(c, summary, values[0], turns);
            EACH_LANE (l)
                x[l] -= values[1][l] / values[2][l];
        }
    }
    for (size_t k = c->degree + 1; k-- > 0;)
        EACH_LANE (l)
            sums[l] = sums[l] * c->fraction[l] +
                      terms[k * c->n * LANES + (size_t)l] * (1 / (double)(k + 1));
    EACH_LANE (l)
        summary[SUMMARY_MEAN * c->n * LANES + (size_t)l] +=
            c->accepted[l] != 0 ? sums[l] * (c->end[l] - c->t[l]) : 0;
}

// A species keeps its relative accuracy at any size, unless it is still rising from zero, or has
// changed sign. In the second case its floor is the share of its peak.
INLINE void commit_species(const Convoy *c, size_t first) {
    double *y = c->y + first, *next = c->next + first, *atol = c->atol + first,
           *peak = c->peak + first, *floor = c->floor + first;
    const double share = c->share;
    EACH_LANE (l) {
        const double value = c->accepted[l] != 0 ? next[l] : y[l];
        floor[l] = value * y[l] < 0 ? share : floor[l];
        peak[l] = greater(fabs(value), peak[l]);
        const double settled = greater(floor[l] * peak[l], 1e-280);
        atol[l] = 1e4 * share * peak[l] > atol[l] ? settled : atol[l];
        next[l] = y[l];
        y[l] = value;
    }
    if (c->method != METHOD_TAYLOR && c->method != METHOD_RODAS5P)
        EACH_LANE (l)
            c->rate[first + (size_t)l] =
                c->accepted[l] != 0 ? c->next_rate[first + (size_t)l] : c->rate[first + (size_t)l];
}

ON_LANES void convoy_advance(Convoy *convoy) {
    const Convoy copy = *convoy, *c = &copy; // which no store can touch
    for (int64_t due = 0; !due;) {
        double flags[LANES];
        c->method == METHOD_TAYLOR ? attempt_by_series(c) : attempt_by_tableau(c);
        if (c->always_interpolates)
            run(c, CALL_DENSE);
        if (c->calls[CALL_UNRESOLVED].call)
            convoy_check_resolution(c);
        for (size_t i = 0; i < c->n && c->summaries; i++)
            summarise_species(c, c->terms + i * LANES, c->summaries + i * LANES);
        for (size_t i = 0; i < c->n; i++)
            commit_species(c, i * LANES);
        EACH_LANE (l) {
            c->t[l] = c->accepted[l] != 0 ? c->end[l] : c->t[l];
            c->attempts[l] += 1;
            c->trouble[l] = c->size[l] > 1e-13 * fabs(c->t[l]) + 1e-100 ? 0 : 1;
        }
        watch(c);
        EACH_LANE (l)
            flags[l] = (c->t[l] >= c->settings.to ? 1 : c->trouble[l]) +
                       (c->attempts[l] >= c->alarm[l] ? 1 : 0);
        for (int l = 0; l < LANES; l++)
            due |= number_bits(flags[l]);
    }
}
