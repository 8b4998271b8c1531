#include "runtime/integrate/algebraic.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/linear.h"

struct Algebraic {
    System *system;
    Linear *linear;
    double *point, *trial, *move, *next_move, *solved;
    double *sizes;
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

// Turns residuals into the move that would cancel them.
static void solve_for_move(const Algebraic *algebraic, double *move) {
    const System *system = algebraic->system;
    for (size_t i = 0; i < system->n; i++)
        if (!system->algebraic[i])
            move[i] = 0;
    algebraic->linear->solve(algebraic->linear, move);
    for (size_t i = 0; i < system->n; i++)
        if (!system->algebraic[i])
            move[i] = 0;
}

static void newton_move(const Algebraic *algebraic, double t, const double *y, double *move) {
    system_rates(algebraic->system, t, y, move);
    solve_for_move(algebraic, move);
}

// With the factors as they stand.
static const double *measure_noise(const Algebraic *algebraic, double t, const double *y) {
    const size_t n = algebraic->system->n;
    double *alike = algebraic->next_move, *mixed = algebraic->trial;
    system_rate_noise(algebraic->system, t, y, alike);
    for (size_t i = 0; i < n; i++)
        mixed[i] = alike[i] * scatter(i);
    solve_for_move(algebraic, alike);
    solve_for_move(algebraic, mixed);
    for (size_t i = 0; i < n; i++)
        alike[i] = greater(fabs(alike[i]), greater(fabs(mixed[i]), 0));
    return alike;
}

const double *algebraic_noise(Algebraic *algebraic, double t, const double *y) {
    if (linearise(algebraic, t, y))
        return measure_noise(algebraic, t, y);
    return memset(algebraic->next_move, 0, algebraic->system->n * sizeof(double));
}

static bool move_is_within(const Algebraic *algebraic, double share) {
    for (size_t i = 0; i < algebraic->system->n; i++)
        if (!(fabs(algebraic->move[i]) <= share * fabs(algebraic->point[i])))
            return false;
    return true;
}

// A small value that is the difference of large ones is known only to their rounding.
static bool move_is_noise(const Algebraic *algebraic, double t) {
    const double *noise = measure_noise(algebraic, t, algebraic->point);
    for (size_t i = 0; i < algebraic->system->n; i++)
        if (!(fabs(algebraic->move[i]) <= noise[i] + 0x1p-47 * fabs(algebraic->point[i])))
            return false;
    return true;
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
        if (i == 1 && move_is_noise(algebraic, t))
            return false;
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

// On success the factors are those at `point`.
static bool converge(const Algebraic *algebraic, double t) {
    enum { MOST_ITERATIONS = 200, USUAL_ITERATIONS = 2 };
    for (int i = 0; i < MOST_ITERATIONS && linearise(algebraic, t, algebraic->point); i++) {
        newton_move(algebraic, t, algebraic->point, algebraic->move);
        if (move_is_within(algebraic, 0x1p-47))
            return true;
        if (!isfinite(vector_largest(algebraic->move, algebraic->system->n)))
            return false;
        if (i >= USUAL_ITERATIONS && move_is_noise(algebraic, t))
            return true;
        if (!damped_step(algebraic, t))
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
