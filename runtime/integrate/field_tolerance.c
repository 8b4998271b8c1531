// The default absolute tolerances of fields. A species has one for all its nodes: a share of its
// largest value now, so that a field that fades keeps its relative accuracy.
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/tolerance.h"

// Where a field changes sign, small values are only on their way through zero.
static bool changes_sign(const double *values, size_t count, double size) {
    bool above = false, below = false;
    for (size_t i = 0; i < count; i++) {
        above |= values[i] > 1e-2 * size;
        below |= values[i] < -1e-2 * size;
    }
    return above && below;
}

// `alarm` holds the scale that a species' tolerances were last made for.
static void follow_species(Tolerance *tolerance, const Step *step, size_t species) {
    const size_t nodes = step->flow.system->nodes, first = species * nodes;
    const double size = vector_largest(step->y + first, nodes);
    tolerance->peak[species] = greater(size, tolerance->peak[species]);
    if (size > tolerance->guess[species])
        tolerance->guess[species] = 0;
    if (size > 0)
        tolerance_note_size(tolerance, species, size);
    const double depth = tolerance->followed[species] ? tolerance->depth : 1;
    const double scale =
        greater(greater(size, depth * tolerance->peak[species]), tolerance->guess[species]);
    if (scale > tolerance->alarm[species] / 2 && scale < 2 * tolerance->alarm[species])
        return;
    tolerance->alarm[species] = scale;
    const double atol =
        scale * (changes_sign(step->y + first, nodes, size) ? step->rtol : tolerance->share);
    for (size_t i = first; i < first + nodes; i++)
        tolerance->atol[i] = greater(atol, tolerance->floor[i]);
}

void field_tolerance_follow(Tolerance *tolerance, const Step *step) {
    for (size_t species = 0; species < step->flow.system->model->species_count; species++)
        follow_species(tolerance, step, species);
}

// A field that is zero gets what its rate would add in a short time, less in proportion if that
// would change the rate; or else the least of the others.
void field_tolerance_restart(Tolerance *tolerance, Step *step, double span) {
    const size_t count = step->flow.system->model->species_count, nodes = step->flow.system->nodes;
    double least = INFINITY, *rates = tolerance->rates;
    probe_rates(step, 1e-3 * span, step->y, rates);
    vector_sum(tolerance->probe, 1, step->y, 1e-6 * span, rates, tolerance->n);
    probe_rates(step, 1e-3 * span, tolerance->probe, tolerance->other_rates);
    for (size_t species = 0; species < count; species++) {
        const double size = vector_largest(step->y + species * nodes, nodes);
        const double before = vector_largest(rates + species * nodes, nodes),
                     after = vector_largest(tolerance->other_rates + species * nodes, nodes);
        const double guess =
            1e-3 * span * before * greater(lesser(before / after, after / before), 1e-20);
        tolerance->guess[species] = size == 0 && isfinite(guess) ? 1e-3 * guess : 0;
        tolerance->alarm[species] = 0;
        tolerance->followed[species] = true;
        if (size + tolerance->guess[species] > 0)
            least = lesser(size + tolerance->guess[species], least);
    }
    for (size_t species = 0; species < count && isfinite(least); species++)
        if (tolerance->guess[species] == 0 && vector_largest(step->y + species * nodes, nodes) == 0)
            tolerance->guess[species] = 1e-6 * least;
    field_tolerance_follow(tolerance, step);
}
