#include "runtime/integrate/drift.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/laws.h"

// Rounding in a million steps, or in a turnover of many times the peak, stays below this share.
#define DWINDLED 1e-6

// The drift may be this share of a law's largest member.
#define NOTICEABLE 1e-3

static bool has_dwindled(const System *system, Ending ending, size_t i) {
    return fabs(ending.state[i]) < DWINDLED * ending.peaks[i] &&
           !system->model->species[i].algebraic;
}

// Takes from each later row its share of the pivot's row, so that its entry in `column` is zero.
static void clear_column(double *rows, size_t count, size_t width, size_t pivot, size_t column) {
    for (size_t k = pivot + 1; k < count; k++) {
        double *row = rows + k * width;
        const double factor = row[column] / rows[pivot * width + column];
        for (size_t i = 0; i < width && factor != 0; i++) {
            const double rest = row[i] - factor * rows[pivot * width + i];
            row[i] = fabs(rest) <= 1e-10 * fabs(row[i]) ? 0 : rest;
        }
    }
}

static size_t largest_entry(const double *row, const double *weights, size_t width) {
    size_t best = 0;
    for (size_t i = 1; i < width; i++)
        if (fabs(row[i] * (weights ? weights[i] : 1)) >
            fabs(row[best] * (weights ? weights[best] : 1)))
            best = i;
    return best;
}

// A law among the dwindled species makes their rates depend on each other, at any state.
static bool rates_are_dependent(System *system, Ending ending, size_t count) {
    const size_t n = system->n;
    RESERVE(system->arena, system->nudged, 2 * n + count * count);
    double *state = system->nudged.items, *rates = state + n, *rows = rates + n;
    for (size_t sample = 0; sample < count; sample++) {
        for (size_t i = 0; i < n; i++)
            state[i] = copysign(ending.peaks[i] * fabs(scatter(sample * n + i)),
                                ending.state[i] + DWINDLED * ending.peaks[i]);
        system_evaluate(system, KERNEL_RATES, ending.t, state, rates);
        for (size_t i = 0, k = 0; i < n; i++)
            if (has_dwindled(system, ending, i))
                rows[k++ * count + sample] = rates[i];
    }
    for (size_t k = 0; k < count; k++) {
        const size_t column = largest_entry(rows + k * count, NULL, count);
        if (rows[k * count + column] == 0)
            return true;
        clear_column(rows, count, count, k, column);
    }
    return false;
}

size_t drift_candidates(const System *system, Ending ending) {
    size_t count = 0;
    for (size_t i = 0; i < system->model->species_count; i++)
        count += has_dwindled(system, ending, i);
    return count;
}

bool drift_is_possible(System *system, Ending ending) {
    enum { MOST_SPECIES = 1000 }; // the work goes as their cube
    const size_t count =
        system->field || system->n > MOST_SPECIES ? 0 : drift_candidates(system, ending);
    return count > 1 && rates_are_dependent(system, ending, count);
}

// The laws are combined so that each has a largest member that no later one has. Then those among
// the dwindled species stand alone.
Drift drift_find(Arena *arena, System *system, const double *initial, Ending ending) {
    const size_t n = system->n;
    double *scales = NEW(arena, double, n), *worth = NEW(arena, double, n);
    Laws laws;
    for (size_t i = 0; i < n; i++) {
        scales[i] = ending.peaks[i] > 0 ? ending.peaks[i] : 1;
        worth[i] =
            greater(fabs(ending.state[i]), 1e-300) * (has_dwindled(system, ending, i) ? 1 : 1e100);
    }
    if (!laws_find(arena, system, scales, &laws))
        return (Drift){0};
    for (size_t k = 0; k < laws.count; k++) {
        const double *law = laws.weights + k * n;
        const size_t member = largest_entry(law, worth, n);
        if (law[member] == 0)
            continue;
        clear_column(laws.weights, laws.count, n, k, member);
        double before = 0, after = 0;
        for (size_t i = 0; i < n; i++) {
            before += law[i] * initial[i];
            after += law[i] * ending.state[i];
        }
        const double drift = fabs((after - before) / law[member]);
        if (has_dwindled(system, ending, member) && drift > NOTICEABLE * worth[member])
            return (Drift){
                .law = law_text(arena, system->model, law), .member = member, .drift = drift};
    }
    return (Drift){0};
}
