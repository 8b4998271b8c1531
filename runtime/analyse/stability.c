#include "runtime/analyse/stability.h"

#include "runtime/base/number.h"
#include "runtime/base/process.h"

static ModeGrowth growth_of(const Mode *mode, const Roots *roots) {
    if (!roots->count)
        return (ModeGrowth){mode, -INFINITY, 0, -1};
    return (ModeGrowth){mode, root_growth(roots, 0), fabs(cimag(roots->values[0])),
                        root_sign(roots, 0)};
}

static bool examine_mode(Arena *arena, const Terms *terms, const Mode *mode, ModeGrowth *growth,
                         Error *error) {
    Arena *scratch = arena_child(arena);
    Linearised linear;
    Roots roots;
    const bool found = linearise(scratch, terms, mode, &linear, error) &&
                       roots_find(scratch, &linear, &roots, error);
    if (found)
        *growth = growth_of(mode, &roots);
    arena_free(scratch);
    return found;
}

static bool examine_modes(Arena *arena, const Terms *terms, const Modes *modes, const double *x,
                          bool listed, Stability *stability, Error *error) {
    enum { FEWEST_LISTED = 10, PAST_THE_LAST = 3 };
    double *work = NEW(arena, double, terms->steady->n),
           *bounds = NEW(arena, double, modes->list.count);
    size_t end = listed ? FEWEST_LISTED : 0, shown = end;
    for (size_t k = 1; k < modes->list.count; k++)
        if (!((bounds[k] = mode_bound(terms, &modes->list.items[k], x, work)) < 0))
            end = k + 1 + PAST_THE_LAST > end ? k + 1 + PAST_THE_LAST : end;
    PUSH(arena, stability->modes, growth_of(modes->list.items, &stability->roots));
    stability->fastest = (ModeGrowth){&modes->list.items[1], -INFINITY, 0, -1};
    for (size_t k = 1; k < modes->list.count && !interrupted; k++) {
        ModeGrowth growth = {&modes->list.items[k], bounds[k], 0, -1};
        if (k < end && (listed || !(bounds[k] < 0)) &&
            !examine_mode(arena, terms, growth.mode, &growth, error))
            return false;
        if (listed && k < end)
            PUSH(arena, stability->modes, growth);
        if (growth.growth > stability->fastest.growth && (k < end || !listed))
            stability->fastest = growth;
        shown = growth.sign >= 0 && k + 1 + PAST_THE_LAST > shown ? k + 1 + PAST_THE_LAST : shown;
    }
    stability->modes.count =
        shown < stability->modes.count && listed ? shown : stability->modes.count;
    stability->sign =
        stability->fastest.sign > stability->sign ? stability->fastest.sign : stability->sign;
    return true;
}

bool stability_of(Arena *arena, Steady *steady, const Modes *modes, const double *x, bool listed,
                  Stability *stability, Error *error) {
    const Terms terms = terms_at(arena, steady, x);
    *stability = (Stability){.known = terms.finite};
    if (!terms.finite)
        return true;
    if (!linearise(arena, &terms, modes->list.items, &stability->linear, error) ||
        !roots_find(arena, &stability->linear, &stability->roots, error))
        return false;
    stability->sign = growth_of(NULL, &stability->roots).sign;
    return modes->list.count == 1 ||
           examine_modes(arena, &terms, modes, x, listed, stability, error);
}

void stability_make_degenerate(Stability *stability) {
    Roots *roots = &stability->roots;
    size_t nearest = 0;
    for (size_t k = 1; k < roots->count; k++)
        nearest = cabs(roots->values[k] - roots->discrete) <
                          cabs(roots->values[nearest] - roots->discrete)
                      ? k
                      : nearest;
    if (!roots->count || cimag(roots->values[nearest]) != 0)
        return;
    roots->values[nearest] = roots->discrete;
    roots_sort(roots);
    const int uniform = root_sign(roots, 0);
    stability->sign = stability->modes.count && stability->fastest.sign > uniform
                          ? stability->fastest.sign
                          : uniform;
}

const char *stability_word(const Stability *stability) {
    return stability->sign > 0 ? "unstable" : stability->sign < 0 ? "stable" : "marginal";
}

// With delays there are always roots that turn and decay, so only the first one counts.
const char *stability_type(const Stability *stability) {
    const Roots *roots = &stability->roots;
    bool signs[3] = {false, false, false}, turns = false;
    for (size_t k = 0; k < roots->count && (!k || !roots->endless); k++) {
        const bool is_real =
            fabs(cimag(roots->values[k])) <= 1e-7 * cabs(roots->values[k]) + roots->noise;
        if (root_sign(roots, k) == 0 && is_real)
            return "degenerate";
        signs[1 + root_sign(roots, k)] = true;
        turns |= !is_real;
    }
    return signs[0] && signs[2] ? "saddle" : signs[1] ? "centre" : turns ? "focus" : "node";
}

double *characteristic_polynomial(Arena *arena, const Roots *roots) {
    enum { HIGHEST_DEGREE = 40 };
    const size_t n = roots->count;
    if (roots->endless || n > HIGHEST_DEGREE)
        return NULL;
    Complex product[HIGHEST_DEGREE + 1] = {1};
    double *coefficients = NEW(arena, double, n + 1), sizes[HIGHEST_DEGREE + 1] = {1};
    for (size_t k = 0; k < n; k++)
        for (size_t j = k + 1; j > 0; j--) {
            product[j] -= roots->values[k] * product[j - 1];
            sizes[j] += cabs(roots->values[k]) * sizes[j - 1];
        }
    for (size_t j = 0; j <= n; j++)
        coefficients[j] = fabs(creal(product[j])) <= 1e-13 * sizes[j] ? 0 : creal(product[j]);
    return coefficients;
}

double *hurwitz_determinants(Arena *arena, const double *polynomial, size_t n) {
    double *determinants = NEW(arena, double, n), *matrix = NEW(arena, double, n *n);
    for (size_t size = 1; size <= n; size++) {
        for (size_t i = 0; i < size; i++)
            for (size_t j = 0; j < size; j++)
                matrix[i * size + j] =
                    2 * j + 1 >= i && 2 * j + 1 - i <= n ? polynomial[2 * j + 1 - i] : 0;
        determinants[size - 1] = matrix_determinant(arena, matrix, size) + 0.0;
    }
    return determinants;
}
