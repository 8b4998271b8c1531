#include "runtime/analyse/equilibria.h"

#include "runtime/analyse/matrix.h"
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"

#include <stdlib.h>

// The largest difference, relative to the species' sizes. Below `floor` scales a size is no
// smaller.
static double distance(const Steady *steady, const double *a, const double *b, double floor) {
    double largest = 0;
    for (size_t i = 0; i < steady->n && largest < 1; i++)
        if (a[i] != b[i])
            largest = greater(
                fabs(a[i] - b[i]) / (fabs(a[i]) + fabs(b[i]) + floor * steady->scales[i]), largest);
    return largest;
}

// A steady state is in a continuum if a move along the Jacobian's null space leads to another.
static bool is_isolated(Steady *steady, const double *x) {
    enum { TRIES = 6, LARGEST = 300 };
    const size_t n = steady->n;
    Arena *scratch = arena_child(steady->arena);
    double *move = NEW(scratch, double, n), *image = NEW(scratch, double, n),
           *moved = NEW(scratch, double, n);
    bool isolated = true;
    for (size_t attempt = 0; attempt < TRIES && isolated && n <= LARGEST; attempt++) {
        steady_jacobian(steady, NULL, x, steady->matrix, n);
        for (size_t i = 0; i < n; i++)
            move[i] = (attempt % 2 ? -1 : 1) *
                      (attempt < 2 ? fabs(scatter(i)) : scatter(attempt / 2 * n + i)) *
                      (fabs(x[i]) + steady->scales[i]);
        for (size_t i = 0; i < n; i++) {
            image[i] = 0;
            for (size_t j = 0; j < n; j++)
                image[i] += steady->matrix[i * n + j] * move[j];
        }
        if (matrix_least_norm(scratch, steady->matrix, n, steady_sizes(scratch, steady, x),
                              image) == n)
            break;
        double size = 0;
        for (size_t i = 0; i < n; i++)
            size = greater(fabs(move[i] -= image[i]) / (fabs(x[i]) + steady->scales[i]), size);
        vector_sum(moved, 1, x, 1e-2 / size, move, n);
        isolated = !(steady_solve(steady, NULL, moved) && steady_holds(steady, moved, 1e-13) &&
                     distance(steady, x, moved, 1) > 1e-4 && distance(steady, x, moved, 1) < 0.1);
    }
    arena_free(scratch);
    return isolated;
}

// Whether steps towards `b`, each brought back onto the steady states, get there from `a`.
static bool are_joined(Steady *steady, const double *a, const double *b) {
    enum { MOST_STEPS = 80 };
    const size_t n = steady->n;
    Arena *scratch = arena_child(steady->arena);
    double *at = arena_copy(scratch, a, n, sizeof(double)), *aim = NEW(scratch, double, n);
    bool joined = false, stuck = false;
    for (int step = 0; step < MOST_STEPS && !joined && !stuck; step++) {
        vector_sum(aim, 0.7, at, 0.3, b, n);
        stuck = !steady_solve(steady, NULL, aim) || distance(steady, at, aim, 1) < 1e-9;
        vector_copy(at, aim, n);
        joined = distance(steady, at, b, 1) < 1e-3;
    }
    arena_free(scratch);
    return joined;
}

bool equilibria_add(Equilibria *found, const double *x, bool multiple) {
    Steady *steady = found->steady;
    for (Equilibrium *known = found->list.items; known < found->list.items + found->list.count;
         known++) {
        const bool blurred = multiple || known->multiple;
        if (distance(steady, x, known->state, blurred ? 1 : 0) < (blurred ? 1e-4 : 1e-8)) {
            known->multiple |= multiple;
            return known->isolated;
        }
    }
    const bool isolated = is_isolated(steady, x);
    for (const Equilibrium *known = found->list.items;
         known < found->list.items + found->list.count; known++)
        if (!isolated && !known->isolated &&
            (are_joined(steady, known->state, x) || are_joined(steady, x, known->state)))
            return false;
    PUSH(steady->arena, found->list,
         (Equilibrium){arena_copy(steady->arena, x, steady->n, sizeof(double)), isolated,
                       multiple && isolated});
    return isolated;
}

static void try_start(Equilibria *found, const Form *forms, double *x) {
    Steady *steady = found->steady;
    bool near = steady_solve(steady, forms, x);
    for (size_t i = 0; i < steady->n; i++) // a rate that only fades with distance has no root there
        near &= fabs(x[i]) < 1e15 * steady->scales[i];
    if (near)
        equilibria_add(found, x, false);
}

// Some species that split are absent, and the rest spread over many decades or over their ranges.
static void pick_start(const Steady *steady, size_t number, Form *forms, double *x) {
    const double absent = (double)(number % 4) / 4, decades = (double)(1 + number % 5);
    for (size_t i = 0; i < steady->n; i++) {
        const Interval range = steady->ranges[i];
        const size_t seed = 3 * (number * steady->n + i);
        const double chance = 2 * fabs(scatter(seed)) - 1, place = 2 * fabs(scatter(seed + 1)) - 1;
        forms[i] = !steady_splits(steady, i)                              ? FORM_RATE
                   : chance < absent && range.low <= 0 && range.high >= 0 ? FORM_ZERO
                                                                          : FORM_FACTOR;
        x[i] = steady->scales[i] * pow(10, decades * (2 * place - 1)) *
               (range.low < 0 && scatter(seed + 2) < 0 ? -1 : 1);
        if (isfinite(range.high - range.low) &&
            (number % 2 || x[i] < range.low || x[i] > range.high))
            x[i] = range.low + place * (range.high - range.low);
    }
}

static void search_from_many_starts(Equilibria *found, double *x) {
    Steady *steady = found->steady;
    const double n = (double)steady->n, affordable = found->effort * 2e7 / (n * n * n + 2000);
    const size_t patience = (size_t)(found->effort * 40 * (n + 2));
    Form *forms = NEW(steady->arena, Form, steady->n);
    vector_copy(x, steady->start, steady->n);
    steady_relax(steady, x);
    try_start(found, NULL, x);
    for (size_t number = 0, fruitless = 0;
         (double)number < greater(affordable, 2) && fruitless < patience && !interrupted;
         number++) {
        const size_t before = found->list.count;
        pick_start(steady, number, forms, x);
        try_start(found, forms, x);
        fruitless = found->list.count == before ? fruitless + 1 : 0;
        if (found->progress)
            found->progress(found->context, found->list.count);
    }
}

// Those with fewer species present come first.
static int by_state(const void *left, const void *right, void *size) {
    const double *a = ((const Equilibrium *)left)->state, *b = ((const Equilibrium *)right)->state;
    const size_t n = *(const size_t *)size;
    int order = 0;
    for (size_t i = 0; i < n; i++)
        order += (a[i] != 0) - (b[i] != 0);
    for (size_t i = 0; i < n && !order; i++)
        order = fabs(a[i] - b[i]) <= 1e-9 * fabs(a[i]) ? 0 : a[i] < b[i] ? -1 : 1;
    return order;
}

void equilibria_find(Equilibria *found) {
    enum { MOST_PROVED = 40 };
    Steady *steady = found->steady;
    double *x = arena_copy(steady->arena, steady->start, steady->n, sizeof(double));
    try_start(found, NULL, x); // so a continuum is shown by a point near the initial state
    if (steady->n > MOST_PROVED)
        found->doubt = "the model is too large for a proof";
    else
        equilibria_prove(found);
    if (found->doubt)
        search_from_many_starts(found, x);
    for (size_t k = 0; k < found->list.count; k++)
        if (!found->list.items[k].isolated)
            found->doubt = "a continuum stands in the way of a proof";
    if (found->list.count)
        qsort_r(found->list.items, found->list.count, sizeof(Equilibrium), by_state, &steady->n);
}
