#include "runtime/ensemble/runs.h"

#include "runtime/base/number.h"

#include <math.h>
#include <stdio.h>

static double value_at_share(const Varied *varied, double share) {
    return varied->is_log ? varied->first * pow(varied->last / varied->first, share)
                          : varied->first + share * (varied->last - varied->first);
}

static double grid_value(const Varied *varied, uint64_t k) {
    if (varied->values)
        return varied->values[k];
    return k && k + 1 == varied->count
               ? varied->last
               : value_at_share(varied, k ? (double)k / (double)(varied->count - 1) : 0);
}

// Rounded to 15 digits of their scale, so that 0.3 is not 0.30000000000000004.
static const double *list_grid(Arena *arena, const Varied *varied) {
    double *values = NEW(arena, double, varied->count);
    for (uint64_t k = 0; k < varied->count; k++) {
        const double value = values[k] = grid_value(varied, k),
                     scale =
                         varied->is_log ? value : greater(fabs(varied->first), fabs(varied->last));
        const double digits = 14 - floor(log10(fabs(scale))) + floor(log10(fabs(value)));
        char text[NUMBER_SIZE];
        if (!k || k + 1 == varied->count || fabs(varied->last - varied->first) < 1e-6 * fabs(scale))
            continue;
        snprintf(text, sizeof text, "%.*e", (int)greater(digits, 0), digits >= 0 ? value : 0);
        number_parse(text, &values[k]);
    }
    return values;
}

bool runs_prepare(Runs *runs, Arena *arena, uint32_t seed) {
    enum { MOST_LISTED = 20001 };
    double count = 1;
    for (size_t i = 0; i < runs->varied.count; i++) {
        Varied *varied = &runs->varied.items[i];
        runs->joint += varied->kind >= VARY_SAMPLED;
        count *= i && varied->kind >= VARY_SAMPLED ? 1 : (double)varied->count;
        if (varied->kind == VARY_GRID && varied->count <= MOST_LISTED)
            varied->values = list_grid(arena, varied);
    }
    if (runs->varied.items[0].kind == VARY_SAMPLED) {
        runs->design = design_new(arena, runs->joint, seed);
        runs->shares = NEW(arena, double, runs->joint);
    }
    runs->count = (uint64_t)lesser(count, 1e15);
    return count <= 1e15;
}

void runs_point(Runs *runs, uint64_t number, double *point) {
    const Varied *varied = runs->varied.items;
    for (size_t i = runs->varied.count; i-- > runs->joint; number /= varied[i].count)
        point[i] = grid_value(&varied[i], number % varied[i].count);
    for (; runs->design && runs->drawn <= number; runs->drawn++)
        design_next(runs->design, runs->shares);
    for (size_t i = 0; i < runs->joint; i++)
        point[i] =
            runs->design ? value_at_share(&varied[i], runs->shares[i]) : varied[i].values[number];
}

void runs_typical_point(const Runs *runs, double share, double *point) {
    for (size_t i = 0; i < runs->varied.count; i++) {
        const Varied *varied = &runs->varied.items[i];
        point[i] = varied->kind == VARY_SAMPLED
                       ? value_at_share(varied, share)
                       : grid_value(varied, (uint64_t)(share * (double)varied->count));
    }
}

void runs_apply(const Runs *runs, const double *point, System *system) {
    for (size_t i = 0; i < runs->varied.count; i++) {
        system->given[runs->varied.items[i].position] = point[i];
        system->given_pins[runs->varied.items[i].position] = 1;
    }
}
