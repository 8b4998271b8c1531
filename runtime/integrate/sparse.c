// Linear systems by KLU, on the pattern of the symbolic Jacobian.
#include "runtime/integrate/linear.h"

#include <klu.h>

typedef struct {
    Linear linear;
    System *system;
    int32_t *starts, *rows; // KLU only reads them
    double *jacobian, *matrix;
    klu_common common;
    klu_symbolic *ordering;
    klu_numeric *factors;
    double pivot_ratio; // of smallest to largest, when the pivots were chosen
} Sparse;

static void update(Linear *linear, double t, const double *y) {
    Sparse *sparse = (Sparse *)linear;
    System *system = sparse->system;
    system->statistics.jacobians++;
    system_evaluate(system, KERNEL_JACOBIAN, t, y, sparse->jacobian);
    for (size_t k = 0; k < (size_t)sparse->starts[system->n] + system->n; k++)
        if (!isfinite(sparse->jacobian[k]))
            sparse->jacobian[k] = 0;
}

static void assemble(const Sparse *sparse, double shift, double weight) {
    const bool *algebraic = sparse->system->algebraic;
    for (int32_t column = 0; column < (int32_t)sparse->system->n; column++)
        for (int32_t k = sparse->starts[column]; k < sparse->starts[column + 1]; k++) {
            const int32_t row = sparse->rows[k];
            sparse->matrix[k] = algebraic && algebraic[row]
                                    ? -sparse->jacobian[k]
                                    : (row == column ? shift : 0) - weight * sparse->jacobian[k];
        }
}

static bool old_pivots_serve(Sparse *sparse) {
    return sparse->factors &&
           klu_refactor(sparse->starts, sparse->rows, sparse->matrix, sparse->ordering,
                        sparse->factors, &sparse->common) &&
           klu_rcond(sparse->ordering, sparse->factors, &sparse->common) &&
           sparse->common.rcond > 1e-2 * sparse->pivot_ratio;
}

static void check_memory(const Sparse *sparse) {
    if (sparse->common.status == KLU_OUT_OF_MEMORY || sparse->common.status == KLU_TOO_LARGE)
        arena_exhausted(sparse->system->arena);
}

static bool factor(Linear *linear, double shift, double weight) {
    Sparse *sparse = (Sparse *)linear;
    sparse->system->statistics.factorisations++;
    assemble(sparse, shift, weight);
    if (old_pivots_serve(sparse))
        return true;
    klu_free_numeric(&sparse->factors, &sparse->common);
    sparse->factors =
        klu_factor(sparse->starts, sparse->rows, sparse->matrix, sparse->ordering, &sparse->common);
    check_memory(sparse);
    if (!sparse->factors)
        return false;
    klu_rcond(sparse->ordering, sparse->factors, &sparse->common);
    sparse->pivot_ratio = sparse->common.rcond;
    return true;
}

static void solve(Linear *linear, double *values) {
    Sparse *sparse = (Sparse *)linear;
    klu_solve(sparse->ordering, sparse->factors, (int)sparse->system->n, 1, values,
              &sparse->common);
}

static void release(void *resource) {
    Sparse *sparse = resource;
    klu_free_numeric(&sparse->factors, &sparse->common);
    klu_free_symbolic(&sparse->ordering, &sparse->common);
}

Linear *linear_new(System *system) {
    const Call *call = system_call(system, KERNEL_JACOBIAN);
    if (!call)
        return NULL;
    const Pattern *pattern = &call->kernel->pattern;
    Sparse *sparse = NEW(system->arena, Sparse, 1);
    double *jacobian = NEW(system->arena, double, pattern->count + system->n);
    *sparse = (Sparse){{update, factor, solve, jacobian + pattern->count},
                       system,
                       (int32_t *)pattern->column_starts,
                       (int32_t *)pattern->rows,
                       jacobian,
                       NEW(system->arena, double, pattern->count)};
    klu_defaults(&sparse->common);
    arena_defer(system->arena, release, sparse);
    sparse->ordering = klu_analyze((int)system->n, sparse->starts, sparse->rows, &sparse->common);
    check_memory(sparse);
    sparse->linear.factor_cost = sparse->ordering->est_flops;
    return &sparse->linear;
}
