// Projected descent along the Hamiltonian's gradient, with a line search. The textbook's version
// goes straight downhill, from a first step length by Barzilai and Borwein. The other bends the
// direction among the choices that are off their bounds, by limited-memory BFGS.
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/control/search.h"

enum { MEMORY = 20 };

// Vectors are in units that give every choice the same size, and their sum of squares is over time.
struct Descent {
    size_t n, depth, pairs;
    double *units, *gradient, *direction, *mask;
    double *moves, *turns; // by pair: changes in the plan and in the gradient
    double length;         // of a step against the gradient
};

Descent *descent_new(Search *search) {
    Arena *arena = search->arena;
    const size_t n = search->course->choices, depth = search->settings->by_descent ? 1 : MEMORY;
    const Descent descent = {n,
                             depth,
                             0,
                             NEW(arena, double, n),
                             NEW(arena, double, n),
                             NEW(arena, double, n),
                             NEW(arena, double, n),
                             NEW(arena, double, depth *n),
                             NEW(arena, double, depth *n)};
    for (size_t i = 0; i < n; i++)
        descent.units[i] = search->problem->sizes[choice_kind(search->course, i)] /
                           sqrt(choice_weight(search->course, i));
    return arena_copy(arena, &descent, 1, sizeof descent);
}

static double masked_product(const Descent *descent, const double *a, const double *b) {
    double sums[4] = {0};
    for (size_t i = 0; i < descent->n; i++)
        sums[i % 4] += descent->mask[i] * a[i] * b[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// The promise is what a step would gain if the curvature were the worth.
static void take_gradient(Search *search, double worth) {
    Descent *descent = search->descent;
    adjoint_run(&search->adjoint, search->course, descent->gradient);
    search->promise = 0;
    for (size_t i = 0; i < descent->n; i++) {
        const Interval bounds = search->problem->bounds[choice_kind(search->course, i)];
        const double slope = descent->gradient[i] *= descent->units[i];
        const double room = (slope > 0 ? search->course->plan[i] - bounds.low
                                       : bounds.high - search->course->plan[i]) /
                            descent->units[i];
        search->promise += fabs(slope) * lesser(room, fabs(slope) / worth);
        descent->mask[i] = room > 1e-3 * descent->length * fabs(slope);
    }
}

static void choose_direction(Descent *descent, bool bends) {
    const size_t n = descent->n,
                 count = descent->pairs < descent->depth ? descent->pairs : descent->depth;
    double *direction = descent->direction, shares[MEMORY] = {0}, products[MEMORY] = {0};
    vector_scale(direction, -1, descent->gradient, n);
    for (size_t k = 0; k < count; k++) {
        const size_t at = (descent->pairs - 1 - k) % descent->depth * n;
        const double product = masked_product(descent, descent->moves + at, descent->turns + at);
        if (!k)
            descent->length = product > 0 ? product / masked_product(descent, descent->turns + at,
                                                                     descent->turns + at)
                                          : 4 * descent->length;
        if (!bends || !(product > 0))
            continue;
        shares[k] =
            masked_product(descent, descent->moves + at, direction) / (products[k] = product);
        vector_sum(direction, 1, direction, -shares[k], descent->turns + at, n);
    }
    vector_scale(direction, descent->length, direction, n);
    for (size_t k = count; k-- > 0;) {
        const size_t at = (descent->pairs - 1 - k) % descent->depth * n;
        if (products[k] > 0)
            vector_sum(direction, 1, direction,
                       shares[k] -
                           masked_product(descent, descent->turns + at, direction) / products[k],
                       descent->moves + at, n);
    }
    for (size_t i = 0; i < n; i++)
        direction[i] =
            descent->mask[i] != 0 ? direction[i] : -descent->length * descent->gradient[i];
}

static bool search_line(Search *search, double *merit) {
    enum { MOST_TRIES = 40 };
    Descent *descent = search->descent;
    double *moves = descent->moves + descent->pairs % descent->depth * descent->n, share = 1;
    for (int tries = 0; tries < MOST_TRIES; tries++, share *= 0.3) {
        double slope = 0;
        for (size_t i = 0; i < descent->n; i++) {
            const Interval bounds = search->problem->bounds[choice_kind(search->course, i)];
            search->trial->plan[i] = lesser(
                greater(search->course->plan[i] + share * descent->direction[i] * descent->units[i],
                        bounds.low),
                bounds.high);
            moves[i] = descent->units[i] > 0
                           ? (search->trial->plan[i] - search->course->plan[i]) / descent->units[i]
                           : 0;
            slope += moves[i] * descent->gradient[i];
        }
        const double tried = slope < 0 && course_run(search->trial)
                                 ? course_merit(&search->prices, search->trial)
                                 : NAN;
        if (tried < *merit + 1e-4 * slope) {
            *merit = tried;
            search_accept_trial(search);
            return true;
        }
    }
    return false;
}

void descent_minimise(Search *search, double tolerance) {
    Descent *descent = search->descent;
    const double worth = search_worth(search);
    double merit = course_merit(&search->prices, search->course);
    descent->pairs = 0;
    descent->length = 0.1 / worth;
    take_gradient(search, worth);
    while (search->promise > tolerance && search_goes_on(search)) {
        choose_direction(descent, !search->settings->by_descent);
        if (!search_line(search, &merit)) {
            if (!descent->pairs)
                return;
            descent->pairs = 0;
            continue;
        }
        double *turns = descent->turns + descent->pairs++ % descent->depth * descent->n;
        vector_copy(turns, descent->gradient, descent->n);
        take_gradient(search, worth);
        vector_sum(turns, 1, descent->gradient, -1, turns, descent->n);
    }
}
