#include "runtime/analyse/curve.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

static void renew_laws(Curve *curve) {
    Steady *steady = curve->steady;
    Arena *scratch = arena_child(steady->arena);
    Laws laws;
    if (laws_find(scratch, steady->system, steady->scales, &laws) &&
        laws.count == steady->laws.count &&
        memcmp(laws.pivots, steady->laws.pivots, laws.count * sizeof(size_t)) == 0)
        vector_copy(steady->laws.weights, laws.weights, laws.count * steady->n);
    arena_free(scratch);
}

bool curve_set(Curve *curve, double value, Error *error) {
    System *system = curve->steady->system;
    if (value == curve->value)
        return true;
    curve->value = NAN;
    system->given[curve->position] = value;
    system->given_pins[curve->position] = 1;
    if (curve->laws_vary && system_reset(system, error))
        renew_laws(curve);
    if (!steady_refresh(curve->steady, error))
        return false;
    curve->value = value;
    return true;
}

void curve_start(Curve *curve, Steady *steady, size_t position, Interval span) {
    const size_t n = steady->n, count = steady->laws.count * n;
    Arena *arena = steady->arena;
    *curve = (Curve){steady,
                     n,
                     position,
                     span,
                     NEW(arena, double, n),
                     count > 0,
                     NAN,
                     .weights = NEW(arena, double, n + 1),
                     .matrix = NEW(arena, double, (n + 1) * (n + 1)),
                     .residual = NEW(arena, double, n + 1),
                     .other = NEW(arena, double, n + 1)};
    const double *before = arena_copy(arena, steady->laws.weights, count, sizeof(double));
    Error ignored; // it shows again when that value is needed
    curve_set(curve, span.low + 0.7371 * (span.high - span.low), &ignored);
    curve->laws_vary = false;
    for (size_t k = 0; k < count; k++)
        curve->laws_vary |= fabs(before[k] - steady->laws.weights[k]) > 1e-12 * fabs(before[k]);
}

// A span over many decades is walked by ratios.
void curve_weigh(Curve *curve, const double *point) {
    const Interval span = curve->span;
    const double length = span.high - span.low, value = fabs(point[curve->n]);
    for (size_t i = 0; i < curve->n; i++)
        curve->weights[i] =
            0.2 / (fabs(point[i]) + 0.05 * curve->sizes[i]) / sqrt(1 + (double)curve->n / 4);
    curve->weights[curve->n] = span.low > 0
                                   ? greater(1 / length, 1 / (value * log(span.high / span.low)))
                                   : greater(1 / length, 0.2 / (value + 1e-2 * length));
}

double curve_dot(const Curve *curve, const double *a, const double *b) {
    double sum = 0;
    for (size_t i = 0; i <= curve->n; i++)
        sum += (a[i] * curve->weights[i]) * (b[i] * curve->weights[i]);
    return sum;
}

double curve_distance(const Curve *curve, const double *a, const double *b) {
    double sum = 0;
    for (size_t i = 0; i <= curve->n; i++)
        sum += pow((a[i] - b[i]) * curve->weights[i], 2);
    return sqrt(sum);
}

static bool residual_at(Curve *curve, const double *point, double value, double *residual) {
    Error ignored;
    if (!curve_set(curve, value, &ignored))
        return false;
    steady_residual(curve->steady, curve->forms, point, residual);
    return isfinite(vector_largest(residual, curve->n));
}

// The equations' derivatives by the species and the parameter, over a row for the direction. That
// by the parameter is a difference, which affects only how fast Newton's method converges.
static bool linearise_curve(Curve *curve, const double *point, const double *direction) {
    const size_t n = curve->n, size = n + 1;
    const double value = point[n], middle = (curve->span.low + curve->span.high) / 2;
    const double nudged =
        value + copysign(greater(1e-8 / curve->weights[n], 1e-10 * fabs(value)), middle - value);
    if (!residual_at(curve, point, nudged, curve->other) ||
        !residual_at(curve, point, value, curve->residual))
        return false;
    steady_jacobian(curve->steady, curve->forms, point, curve->matrix, size);
    for (size_t i = 0; i < n; i++)
        curve->matrix[i * size + n] = (curve->other[i] - curve->residual[i]) / (nudged - value);
    for (size_t j = 0; j <= n; j++)
        curve->matrix[n * size + j] = direction[j] * curve->weights[j] * curve->weights[j];
    curve->residual[n] = 0;
    return true;
}

int curve_correct(Curve *curve, const double *direction, double *point) {
    enum { MOST_ITERATIONS = 12 };
    const size_t n = curve->n;
    double last = INFINITY;
    for (int iteration = 1; iteration <= MOST_ITERATIONS; iteration++) {
        if (!linearise_curve(curve, point, direction))
            return 0;
        if (vector_largest(curve->residual, n) == 0)
            return iteration;
        if (!matrix_solve(curve->steady->arena, curve->matrix, n + 1, curve->residual, 1))
            return 0;
        for (size_t i = 0; i <= n; i++)
            point[i] = i < n && curve->forms && curve->forms[i] == FORM_ZERO
                           ? 0
                           : point[i] - curve->residual[i];
        const double size = sqrt(curve_dot(curve, curve->residual, curve->residual));
        if (size < 1e-11 || (size < 1e-8 && size > last / 2))
            return iteration;
        if (size > last && iteration > 2)
            return 0;
        last = size;
    }
    return 0;
}

static bool solve_for_unit(Curve *curve, double *vector) {
    if (!matrix_solve(curve->steady->arena, curve->matrix, curve->n + 1, vector, 1))
        return false;
    vector_scale(vector, 1 / sqrt(curve_dot(curve, vector, vector)), vector, curve->n + 1);
    return true;
}

bool curve_tangent(Curve *curve, const double *point, const double *direction, double *tangent) {
    if (!linearise_curve(curve, point, direction))
        return false;
    vector_fill(tangent, 0, curve->n);
    tangent[curve->n] = 1;
    return solve_for_unit(curve, tangent);
}

// Beside the point the matrix is nearly singular, so any right side gives its null vector.
bool curve_crossing(Curve *curve, const double *point, const double *tangent, double *across) {
    const size_t size = curve->n + 1;
    vector_sum(across, 1, point, 1e-7, tangent, size);
    if (!linearise_curve(curve, across, tangent))
        return false;
    for (size_t i = 0; i < size; i++) {
        across[i] = 0;
        for (size_t j = 0; j < size && i < curve->n; j++)
            across[i] += fabs(curve->matrix[i * size + j]) / curve->weights[j];
    }
    const double largest = vector_largest(across, size);
    for (size_t i = 0; i < curve->n; i++)
        across[i] = scatter(i) * (across[i] > 1e-5 * largest ? across[i] : largest);
    return solve_for_unit(curve, across);
}
