#include "runtime/integrate/algebraic.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/linear.h"

struct Algebraic {
    System *system;
    Linear *linear;
    double *point, *trial, *move, *next_move, *solved;
    double *sizes; // the largest that each has been, which says what counts as rounding
};

Algebraic *algebraic_new(System *system) {
    Linear *linear = linear_new(system);
    if (!linear)
        return NULL;
    const size_t n = system->n;
    double *work = NEW(system->arena, double, 6 * n);
    const Algebraic algebraic = {system,       linear,       work,         work + n,
                                 work + 2 * n, work + 3 * n, work + 4 * n, work + 5 * n};
    return arena_copy(system->arena, &algebraic, 1, sizeof algebraic);
}

static bool linearise(const Algebraic *algebraic, double t, const double *y) {
    algebraic->linear->update(algebraic->linear, t, y);
    return algebraic->linear->factor(algebraic->linear, 1, 0);
}

static void newton_move(const Algebraic *algebraic, double t, const double *y, double *move) {
    System *system = algebraic->system;
    system_rates(system, t, y, move);
    for (size_t i = 0; i < system->n; i++)
        if (!system->algebraic[i])
            move[i] = 0;
    algebraic->linear->solve(algebraic->linear, move);
    for (size_t i = 0; i < system->n; i++)
        if (!system->algebraic[i])
            move[i] = 0;
}

// Takes as much of the move as makes the next one smaller (Deuflhard's natural monotonicity test).
static bool damped_step(const Algebraic *algebraic, double t) {
    enum { MOST_HALVINGS = 40 };
    const size_t n = algebraic->system->n;
    double *sizes = algebraic->sizes;
    for (size_t i = 0; i < n; i++)
        sizes[i] = 1 / (fabs(algebraic->point[i]) + fabs(algebraic->move[i]) + 1e-300);
    const double size = vector_largest_product(algebraic->move, sizes, n);
    const double plain_size = vector_largest(algebraic->move, n);
    for (int i = 0; i < MOST_HALVINGS; i++) {
        const double share = ldexp(1, -i), wanted = 1 - share / 4;
        vector_sum(algebraic->trial, 1, algebraic->point, share, algebraic->move, n);
        newton_move(algebraic, t, algebraic->trial, algebraic->next_move);
        if (vector_largest_product(algebraic->next_move, sizes, n) <= wanted * size ||
            vector_largest(algebraic->next_move, n) <= wanted * plain_size) {
            vector_copy(algebraic->point, algebraic->trial, n);
            return true;
        }
    }
    return false;
}

static bool move_is_within(const Algebraic *algebraic, double share) {
    for (size_t i = 0; i < algebraic->system->n; i++)
        if (!(fabs(algebraic->move[i]) <= share * fabs(algebraic->point[i])))
            return false;
    return true;
}

// A small value that is the difference of large ones, or one of many coupled ones, is known only
// to their rounding. The same move with the whole state disturbed by rounding shows how much that
// is.
static bool move_is_noise(const Algebraic *algebraic, double t) {
    const size_t n = algebraic->system->n;
    if (move_is_within(algebraic, 1e-9))
        return true;
    for (size_t i = 0; i < n; i++)
        algebraic->trial[i] = algebraic->point[i] * (1 + 0x1p-42 * scatter(i));
    newton_move(algebraic, t, algebraic->trial, algebraic->next_move);
    const double floor = 0x1p-46 * vector_largest(algebraic->point, n);
    for (size_t i = 0; i < n; i++)
        if (!(fabs(algebraic->move[i]) <= fabs(algebraic->next_move[i] - algebraic->move[i]) +
                                              floor + 1e-9 * fabs(algebraic->point[i])))
            return false;
    return true;
}

// On success the factors are those at `point`.
static bool converge(const Algebraic *algebraic, double t) {
    enum { MOST_ITERATIONS = 200, USUAL_ITERATIONS = 8 };
    for (int i = 0; i < MOST_ITERATIONS && linearise(algebraic, t, algebraic->point); i++) {
        newton_move(algebraic, t, algebraic->point, algebraic->move);
        if (move_is_within(algebraic, 0x1p-47))
            return true;
        if (!isfinite(vector_largest(algebraic->move, algebraic->system->n)))
            return false;
        if (i >= 2 && move_is_within(algebraic, 1e-11))
            return true;
        if (i >= USUAL_ITERATIONS && i % USUAL_ITERATIONS == 0 && move_is_within(algebraic, 1e-9))
            return true;
        if (!damped_step(algebraic, t) || i + 1 == MOST_ITERATIONS)
            return move_is_noise(algebraic, t);
    }
    return false;
}

bool algebraic_solve(Algebraic *algebraic, double t, double *y) {
    vector_copy(algebraic->point, y, algebraic->system->n);
    if (!converge(algebraic, t))
        return false;
    vector_copy(y, algebraic->point, algebraic->system->n);
    return true;
}

static size_t worst_equation(const Algebraic *algebraic, double t, const double *y) {
    System *system = algebraic->system;
    double *residuals = algebraic->move;
    system_rates(system, t, y, residuals);
    size_t worst = system->n;
    for (size_t i = 0; i < system->n; i++)
        if (system->algebraic[i] && (worst == system->n || isnan(residuals[i]) ||
                                     fabs(residuals[i]) > fabs(residuals[worst])))
            worst = i;
    return worst;
}

bool algebraic_search(Algebraic *algebraic, double t, double *y, Error *error) {
    static const double offsets[] = {0, 1e-3, 1, -1e-3, -1, 1e3, -1e3};
    const System *system = algebraic->system;
    for (size_t k = 0; k < COUNT_OF(offsets); k++) {
        for (size_t i = 0; i < system->n; i++)
            algebraic->solved[i] =
                y[i] + (system->algebraic[i]
                            ? offsets[k] * (y[i] == 0 ? 1 : fabs(y[i])) * (1 + scatter(i) / 4)
                            : 0);
        if (algebraic_solve(algebraic, t, algebraic->solved)) {
            vector_copy(y, algebraic->solved, system->n);
            return true;
        }
    }
    const size_t worst = worst_equation(algebraic, t, y);
    return fail(
        error, STATUS_NUMERICS,
        "at t = %.9g the equation for %s has no solution near %.6g, or does not determine it", t,
        system_name(system, worst), y[worst]);
}

void algebraic_rates(Algebraic *algebraic, double t, const double *y, double *rates) {
    System *system = algebraic->system;
    vector_copy(algebraic->point, y, system->n);
    const bool solved = converge(algebraic, t);
    system_rates(system, t, algebraic->point, rates);
    for (size_t i = 0; i < system->n; i++)
        if (system->algebraic[i])
            rates[i] = solved ? algebraic->linear->by_time[i] : NAN;
    if (solved)
        algebraic->linear->solve(algebraic->linear, rates);
}
