// Linear systems by KLU, on the pattern of the symbolic Jacobian.
#include "runtime/integrate/linear.h"

#include "runtime/base/vector.h"
#include "runtime/field/jacobian.h"

#include "runtime/integrate/substitution.h"

typedef struct {
    Linear linear;
    System *system;
    int32_t *starts, *rows; // KLU only reads them
    double *jacobian, *matrix, *padded;
    SparseSource source;
    klu_common common;
    klu_symbolic *ordering;
    klu_numeric *factors;
    Substitution substitution;
    bool flattened; // that is ready
    bool pivots_are_fixed;
    double pivot_ratio; // of smallest to largest, when the pivots were chosen
} Sparse;

static void update(Linear *linear, double t, const double *y) {
    const Sparse *sparse = (Sparse *)linear;
    sparse->source.evaluate(sparse->source.context, t, y, sparse->jacobian);
}

static void assemble(const Sparse *sparse, double shift, double weight) {
    const bool *algebraic = sparse->system->algebraic;
    for (int32_t column = 0; column < (int32_t)sparse->source.size; column++)
        for (int32_t k = sparse->starts[column]; k < sparse->starts[column + 1]; k++) {
            const int32_t row = sparse->rows[k];
            sparse->matrix[k] = (size_t)row >= sparse->system->n || (algebraic && algebraic[row])
                                    ? -sparse->jacobian[k]
                                    : (row == column ? shift : 0) - weight * sparse->jacobian[k];
        }
}

static bool old_pivots_serve(Sparse *sparse) {
    return sparse->factors &&
           klu_refactor(sparse->starts, sparse->rows, sparse->matrix, sparse->ordering,
                        sparse->factors, &sparse->common) &&
           ((sparse->pivots_are_fixed && !sparse->common.noffdiag) ||
            (klu_rcond(sparse->ordering, sparse->factors, &sparse->common) &&
             sparse->common.rcond > 1e-2 * sparse->pivot_ratio));
}

static void check_memory(const Sparse *sparse) {
    if (sparse->common.status == KLU_OUT_OF_MEMORY || sparse->common.status == KLU_TOO_LARGE)
        arena_exhausted(sparse->system->arena);
}

static bool factor_afresh(Sparse *sparse) {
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

static bool factor(Linear *linear, double shift, double weight) {
    Sparse *sparse = (Sparse *)linear;
    sparse->system->statistics.factorisations++;
    assemble(sparse, shift, weight);
    if (!old_pivots_serve(sparse) && !factor_afresh(sparse))
        return false;
    sparse->flattened = substitution_prepare(&sparse->substitution, sparse->ordering,
                                             sparse->factors, &sparse->common);
    return true;
}

static void solve(Linear *linear, double *values) {
    Sparse *sparse = (Sparse *)linear;
    const size_t n = sparse->system->n, size = sparse->source.size;
    double *all = size > n ? sparse->padded : values;
    vector_copy(all, values, n);
    vector_fill(all + n, 0, size - n);
    if (sparse->flattened)
        substitution_solve(&sparse->substitution, all);
    else
        klu_solve(sparse->ordering, sparse->factors, (int)size, 1, all, &sparse->common);
    vector_copy(values, all, n);
}

static void release(void *resource) {
    Sparse *sparse = resource;
    klu_free_numeric(&sparse->factors, &sparse->common);
    klu_free_symbolic(&sparse->ordering, &sparse->common);
}

Linear *sparse_new(System *system, SparseSource source) {
    const Pattern *pattern = &source.pattern;
    Sparse *sparse = NEW(system->arena, Sparse, 1);
    double *jacobian = NEW(system->arena, double, pattern->count + system->n);
    *sparse = (Sparse){{update, factor, solve, jacobian + pattern->count},
                       system,
                       (int32_t *)pattern->column_starts,
                       (int32_t *)pattern->rows,
                       jacobian,
                       NEW(system->arena, double, pattern->count),
                       NEW(system->arena, double, source.size),
                       source,
                       .substitution = {system->arena, source.size}};
    klu_defaults(&sparse->common);
    // Without constraints the diagonal makes good pivots in any units. Others would leak rounding
    // errors into species that are exactly zero.
    if (!system->algebraic && source.size == system->n) {
        sparse->common.tol = 1e-100;
        sparse->common.scale = -1;
        sparse->pivots_are_fixed = true;
    }
    arena_defer(system->arena, release, sparse);
    sparse->ordering = klu_analyze((int)source.size, sparse->starts, sparse->rows, &sparse->common);
    check_memory(sparse);
    sparse->linear.factor_cost = sparse->ordering->est_flops;
    return &sparse->linear;
}

static void evaluate_kernel(void *context, double t, const double *y, double *values) {
    System *system = context;
    system->statistics.jacobians++;
    system_evaluate(system, KERNEL_JACOBIAN, t, y, values);
    vector_keep_finite(values,
                       system_call(system, KERNEL_JACOBIAN)->kernel->pattern.count + system->n);
}

Linear *linear_new(System *system) {
    system->has_factorised = true;
    if (system->field)
        return field_linear_new(system->field);
    const Call *call = system_call(system, KERNEL_JACOBIAN);
    return call ? sparse_new(system, (SparseSource){system->n, call->kernel->pattern,
                                                    evaluate_kernel, system})
                : NULL;
}
