#include "runtime/control/scheme.h"

#include "runtime/base/vector.h"

#include <math.h>

const Scheme scheme_explicit = {
    4,
    0,
    {0, 0.5, 0.5, 1},
    {1 / 6.0, 1 / 3.0, 1 / 3.0, 1 / 6.0},
    {{0}, {0.5}, {0, 0.5}, {0, 0, 1}},
    {{1, -1.5, 2 / 3.0}, {0, 1, -2 / 3.0}, {0, 1, -2 / 3.0}, {0, -0.5, 2 / 3.0}}};

const Scheme scheme_implicit = {5,
                                0.25,
                                {0.25, 0.75, 11 / 20.0, 0.5, 1},
                                {25 / 24.0, -49 / 48.0, 125 / 16.0, -85 / 12.0, 0.25},
                                {{0},
                                 {0.5},
                                 {17 / 50.0, -1 / 25.0},
                                 {371 / 1360.0, -137 / 2720.0, 15 / 544.0},
                                 {25 / 24.0, -49 / 48.0, 125 / 16.0, -85 / 12.0}},
                                {{11 / 3.0, -463 / 72.0, 217 / 36.0, -20 / 9.0},
                                 {11 / 2.0, -385 / 16.0, 661 / 24.0, -10},
                                 {-125 / 18.0, 20125 / 432.0, -8875 / 216.0, 250 / 27.0},
                                 {0, -85 / 4.0, 85 / 6.0},
                                 {-11 / 9.0, 557 / 108.0, -359 / 54.0, 80 / 27.0}}};

void scheme_weights(const Scheme *scheme, double theta, double *weights, double *slopes) {
    for (size_t i = 0; i < scheme->stages; i++) {
        weights[i] = slopes[i] = 0;
        for (size_t k = SCHEME_DEGREE; k-- > 0;) {
            slopes[i] = slopes[i] * theta + (double)(k + 1) * scheme->dense[i][k];
            weights[i] = (weights[i] + scheme->dense[i][k]) * theta;
        }
    }
}

static void swap_rows(double *a, size_t i, size_t j, size_t columns) {
    for (size_t k = 0; k < columns && i != j; k++) {
        const double kept = a[i * columns + k];
        a[i * columns + k] = a[j * columns + k];
        a[j * columns + k] = kept;
    }
}

static inline void subtract_row(double *row, double factor, const double *other, size_t count) {
    for (size_t k = 0; k < count && factor != 0; k++)
        row[k] -= factor * other[k];
}

// These matrices are tiny or mostly zero, and there is one for each stage, so a library's set-up
// would cost more than this loop that skips zeros.
bool stage_factorise(StageMatrix *matrix, const Kernel *kernel, const double *slopes,
                     double factor) {
    const size_t n = matrix->n;
    double *a = matrix->lu;
    vector_fill(a, 0, n * n);
    for (size_t k = 0; k < kernel->entry_count; k++)
        if (kernel->entries[k].by.index < n && isfinite(slopes[k]))
            a[kernel->entries[k].row * n + kernel->entries[k].by.index] = -factor * slopes[k];
    for (size_t i = 0; i < n; i++)
        a[i * n + i] += 1;
    for (size_t k = 0; k < n; k++) {
        size_t best = k;
        for (size_t i = k + 1; i < n; i++)
            best = fabs(a[i * n + k]) > 10 * fabs(a[best * n + k]) ? i : best;
        swap_rows(a, k, matrix->pivots[k] = best, n);
        if (!isnormal(a[k * n + k]))
            return false;
        a[k * n + k] = 1 / a[k * n + k];
        for (size_t i = k + 1; i < n; i++)
            subtract_row(a + i * n + k + 1, a[i * n + k] *= a[k * n + k], a + k * n + k + 1,
                         n - k - 1);
    }
    return true;
}

void stage_solve(const StageMatrix *matrix, double *b, size_t columns) {
    const size_t n = matrix->n;
    for (size_t i = 0; i < n; i++) {
        swap_rows(b, i, matrix->pivots[i], columns);
        for (size_t j = 0; j < i; j++)
            subtract_row(b + i * columns, matrix->lu[i * n + j], b + j * columns, columns);
    }
    for (size_t i = n; i-- > 0;) {
        for (size_t j = i + 1; j < n; j++)
            subtract_row(b + i * columns, matrix->lu[i * n + j], b + j * columns, columns);
        for (size_t k = 0; k < columns; k++)
            b[i * columns + k] *= matrix->lu[i * n + i];
    }
}

void stage_solve_transposed(const StageMatrix *matrix, double *b) {
    const size_t n = matrix->n;
    for (size_t i = 0; i < n; i++)
        subtract_row(b + i + 1, b[i] *= matrix->lu[i * n + i], matrix->lu + i * n + i + 1,
                     n - i - 1);
    for (size_t i = n; i-- > 0;)
        subtract_row(b, b[i], matrix->lu + i * n, i);
    for (size_t i = n; i-- > 0;)
        swap_rows(b, i, matrix->pivots[i], 1);
}
