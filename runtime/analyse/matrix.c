#include "runtime/analyse/matrix.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_linalg.h>
#include <math.h>

static double power_of_two_near_inverse(double size) {
    return isnormal(size) ? ldexp(1, -ilogb(size)) : 1;
}

static void scale_row(double *a, size_t n, double *b, size_t columns) {
    const double factor = power_of_two_near_inverse(vector_largest(a, n));
    vector_scale(a, factor, a, n);
    vector_scale(b, factor, b, columns);
}

// Scales the rows of both matrices, and then the columns of `a`, by the factors returned.
static double *equilibrate(Arena *arena, double *a, size_t n, double *b, size_t columns) {
    double *scales = NEW(arena, double, n);
    for (size_t i = 0; i < n; i++) {
        scale_row(a + i * n, n, b + i * columns, columns);
        for (size_t j = 0; j < n; j++)
            scales[j] = greater(fabs(a[i * n + j]), scales[j]);
    }
    for (size_t j = 0; j < n; j++)
        scales[j] = power_of_two_near_inverse(scales[j]);
    for (size_t i = 0; i < n * n; i += n)
        for (size_t j = 0; j < n; j++)
            a[i + j] *= scales[j];
    return scales;
}

bool matrix_solve(Arena *arena, double *a, size_t n, double *b, size_t columns) {
    if (!n)
        return true;
    Arena *scratch = arena_child(arena);
    const double *scales = equilibrate(scratch, a, n, b, columns);
    gsl_matrix_view matrix = gsl_matrix_view_array(a, n, n);
    gsl_permutation pivots = {n, NEW(scratch, size_t, n)};
    int sign;
    bool solved = isfinite(vector_largest(a, n * n)) &&
                  gsl_linalg_LU_decomp(&matrix.matrix, &pivots, &sign) == GSL_SUCCESS;
    for (size_t k = 0; k < columns && solved; k++) {
        gsl_vector_view column = gsl_vector_view_array_with_stride(b + k, columns, n);
        solved = gsl_linalg_LU_svx(&matrix.matrix, &pivots, &column.vector) == GSL_SUCCESS;
    }
    for (size_t i = 0; i < n; i++)
        vector_scale(b + i * columns, scales[i], b + i * columns, columns);
    arena_free(scratch);
    return solved && isfinite(vector_largest(b, n * columns));
}

// Of a system that is already scaled. The solution replaces `b`.
static size_t solve_by_rank(Arena *arena, double *a, size_t n, double *b) {
    double *work = NEW(arena, double, 4 * n);
    gsl_matrix_view matrix = gsl_matrix_view_array(a, n, n);
    gsl_vector_view q = gsl_vector_view_array(work, n), z = gsl_vector_view_array(work + n, n),
                    x = gsl_vector_view_array(work + 2 * n, n),
                    spare = gsl_vector_view_array(work + 3 * n, n),
                    right = gsl_vector_view_array(b, n);
    gsl_permutation pivots = {n, NEW(arena, size_t, n)};
    size_t rank = 0;
    if (isnormal(vector_largest(a, n * n)) &&
        gsl_linalg_COD_decomp_e(&matrix.matrix, &q.vector, &z.vector, &pivots, 1e-13, &rank,
                                &spare.vector) == GSL_SUCCESS &&
        rank)
        gsl_linalg_COD_lssolve(&matrix.matrix, &q.vector, &z.vector, &pivots, rank, &right.vector,
                               &x.vector, &spare.vector);
    vector_copy(b, work + 2 * n, n);
    return rank;
}

size_t matrix_least_norm(Arena *arena, double *a, size_t n, const double *sizes, double *b) {
    if (!n)
        return 0;
    Arena *scratch = arena_child(arena);
    for (size_t i = 0; i < n && sizes; i++) {
        for (size_t j = 0; j < n; j++)
            a[i * n + j] *= sizes[j];
        scale_row(a + i * n, n, b + i, 1);
    }
    const double *scales = sizes ? sizes : equilibrate(scratch, a, n, b, 1);
    const size_t rank = solve_by_rank(scratch, a, n, b);
    for (size_t i = 0; i < n; i++)
        b[i] *= scales[i];
    arena_free(scratch);
    return rank;
}

double matrix_determinant(Arena *arena, double *a, size_t n) {
    gsl_matrix_view matrix = gsl_matrix_view_array(a, n, n);
    gsl_permutation pivots = {n, NEW(arena, size_t, n)};
    int sign = 0;
    gsl_linalg_LU_decomp(&matrix.matrix, &pivots, &sign);
    const double determinant = gsl_linalg_LU_det(&matrix.matrix, sign);
    return isnan(determinant) ? 0 : determinant; // GSL divides by a pivot of zero
}

// A species that affects no other, or that no other affects, has its diagonal entry for an
// eigenvalue, exactly. Returns the size of what is left, which is moved to the start of `a`.
static size_t peel(Arena *arena, double *a, size_t n, Complex *values) {
    size_t *in_row = NEW(arena, size_t, n), *in_column = NEW(arena, size_t, n), left = n;
    bool *gone = NEW(arena, bool, n);
    for (size_t k = 0; k < n * n; k++)
        if (a[k] != 0 && k % (n + 1))
            in_row[k / n]++, in_column[k % n]++;
    for (size_t before = 0; before != left;) {
        before = left;
        for (size_t i = 0; i < n; i++) {
            if (gone[i] || (in_row[i] && in_column[i]))
                continue;
            gone[i] = true;
            values[--left] = a[i * n + i];
            for (size_t j = 0; j < n; j++)
                in_column[j] -= j != i && a[i * n + j] != 0,
                    in_row[j] -= j != i && a[j * n + i] != 0;
        }
    }
    for (size_t k = 0, kept = 0; k < n * n; k++)
        if (!gone[k / n] && !gone[k % n])
            a[kept++] = a[k];
    return left;
}

bool matrix_eigenvalues(Arena *arena, double *a, size_t n, Complex *values, double *size) {
    *size = 0;
    if (!isfinite(vector_largest(a, n * n)))
        return false;
    Arena *scratch = arena_child(arena);
    n = peel(scratch, a, n, values);
    bool found = true;
    if (n) {
        gsl_matrix_view matrix = gsl_matrix_view_array(a, n, n);
        gsl_vector_view scales = gsl_vector_view_array(NEW(scratch, double, n), n);
        gsl_vector_complex_view results = gsl_vector_complex_view_array((double *)values, n);
        gsl_linalg_balance_matrix(&matrix.matrix, &scales.vector);
        *size = vector_largest(a, n * n);
        gsl_eigen_nonsymm_workspace *workspace = gsl_eigen_nonsymm_alloc(n);
        if (!workspace)
            arena_exhausted(arena);
        found = gsl_eigen_nonsymm(&matrix.matrix, &results.vector, workspace) == GSL_SUCCESS;
        gsl_eigen_nonsymm_free(workspace);
    }
    arena_free(scratch);
    return found;
}

Complex matrix_trace_of_quotient(Arena *arena, Complex *a, const Complex *b, size_t n) {
    Arena *scratch = arena_child(arena);
    Complex *column = NEW(scratch, Complex, n), trace = 0;
    gsl_matrix_complex_view matrix = gsl_matrix_complex_view_array((double *)a, n, n);
    gsl_vector_complex_view solution = gsl_vector_complex_view_array((double *)column, n);
    gsl_permutation pivots = {n, NEW(scratch, size_t, n)};
    int sign;
    gsl_linalg_complex_LU_decomp(&matrix.matrix, &pivots, &sign);
    for (size_t j = 0; j < n; j++) {
        for (size_t i = 0; i < n; i++)
            column[i] = b[i * n + j];
        trace += gsl_linalg_complex_LU_svx(&matrix.matrix, &pivots, &solution.vector) == GSL_SUCCESS
                     ? column[j]
                     : INFINITY;
    }
    arena_free(scratch);
    return isnan(creal(trace)) ? INFINITY : trace;
}
