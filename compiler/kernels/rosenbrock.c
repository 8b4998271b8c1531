// A Rosenbrock step with the Jacobian and its factorisation inlined.
#include "compiler/kernels/sparse_lu.h"
#include "compiler/kernels/steps.h"

enum { MOST_SPECIES = 48, LARGEST_UNROLLED = 6000 };

typedef struct {
    Draft *draft;
    const Tableau *tableau;
    size_t n;
    Walk rates;
    SparseLu lu;
    const Node *y;
    Node per_step; // 1/h
    Node *stages[MOST_STAGES];
} Rosenbrock;

static Node *iteration_matrix(const Rosenbrock *step, const Jacobian *jacobian) {
    Graph *graph = step->draft->graph;
    const Pattern *pattern = &jacobian->pattern;
    Node *entries = arena_copy(step->draft->arena, jacobian->entries, pattern->count, sizeof(Node));
    reduce_strength(graph, entries, pattern->count);
    Node *matrix = NEW(step->draft->arena, Node, step->n * step->n);
    const Node diagonal = graph_scale(graph, 1 / step->tableau->gamma, step->per_step);
    for (size_t column = 0; column < step->n; column++)
        for (int32_t k = pattern->column_starts[column]; k < pattern->column_starts[column + 1];
             k++) {
            const size_t row = (size_t)pattern->rows[k];
            matrix[row * step->n + column] =
                graph_subtract(graph, row == column ? diagonal : NODE_ZERO, entries[k]);
        }
    return matrix;
}

static Node *combination(const Rosenbrock *step, const Node *start, const double *row,
                         size_t count) {
    Node *sums = NEW(step->draft->arena, Node, step->n);
    for (size_t i = 0; i < step->n; i++)
        sums[i] = weighted_sum(step->draft->graph, start ? start[i] : NODE_ZERO, NODE_ONE, row,
                               step->stages, count, i);
    return sums;
}

static Node *solve_stage(const Rosenbrock *step, size_t s, const Node *by_time) {
    const Tableau *tableau = step->tableau;
    Graph *graph = step->draft->graph;
    const Node *coupled = combination(step, NULL, tableau->coupling[s], s);
    Node *stage = inline_at(step->draft, &step->rates, stage_time(step->draft, tableau->c[s]),
                            combination(step, step->y, tableau->a[s], s));
    const Node h = draft_clock(step->draft, CLOCK_STEP);
    const Node drift =
        tableau->drift[s] == 0 ? NODE_ZERO : graph_scale(graph, tableau->drift[s], h);
    for (size_t i = 0; i < step->n; i++)
        stage[i] = graph_accumulate(graph, graph_accumulate(graph, stage[i], drift, by_time[i]),
                                    step->per_step, coupled[i]);
    sparse_lu_solve(graph, &step->lu, stage);
    return stage;
}

// The error that the interpolant's defect at the middle of the step implies.
static Node *interpolation_errors(const Rosenbrock *step) {
    Graph *graph = step->draft->graph;
    double value[MOST_STAGES], slope[MOST_STAGES];
    tableau_midpoint_weights(step->tableau, value, slope);
    const Node *slopes = combination(step, NULL, slope, step->tableau->stages);
    Node *defects = inline_at(step->draft, &step->rates, stage_time(step->draft, 0.5),
                              combination(step, step->y, value, step->tableau->stages));
    for (size_t i = 0; i < step->n; i++)
        defects[i] =
            graph_accumulate(graph, defects[i], graph_negate(graph, step->per_step), slopes[i]);
    sparse_lu_solve(graph, &step->lu, defects);
    return defects;
}

bool draft_rosenbrock_step(Draft *draft, Plan *plan, const Tableau *tableau) {
    Graph *graph = draft->graph;
    const size_t n = plan->n, solves = tableau->stages + 1;
    if (n > MOST_SPECIES || plan->model.algebraic || !plan_jacobian(plan))
        return false;
    Rosenbrock step = {draft,
                       tableau,
                       n,
                       inlinable(draft, plan->rates, n),
                       .y = draft_load(draft, BANK_STATE, 0, n),
                       .per_step = graph_divide(graph, NODE_ONE, draft_clock(draft, CLOCK_STEP))};
    if (!sparse_lu_factor(draft->arena, graph, iteration_matrix(&step, &plan->jacobian), n,
                          LARGEST_UNROLLED, &step.lu) ||
        step.lu.factor_cost +
                solves * (step.lu.solve_cost + step.rates.count + n * tableau->stages) >
            LARGEST_UNROLLED)
        return false;
    Node *by_time = NEW(draft->arena, Node, n);
    derive_along(graph, plan->rates, n, NODE_ONE, NULL, by_time);
    reduce_strength(graph, by_time, n);
    for (size_t s = 0; s < tableau->stages; s++) {
        step.stages[s] = solve_stage(&step, s, by_time);
        draft_store(draft, BANK_STAGES, s * n, step.stages[s], n);
    }
    const Node *next = combination(&step, step.y, tableau->a[tableau->stages], tableau->stages);
    draft_store(draft, BANK_RESULT, 0, next, n);
    const Node *weights = error_weights(draft, NODE_ONE, step.y, next, n);
    Node norms[2];
    norms[0] =
        mean_square(draft, combination(&step, NULL, tableau->error, tableau->stages), weights, n);
    norms[1] = mean_square(draft, interpolation_errors(&step), weights, n);
    draft_store(draft, BANK_NORM, 0, norms, 2);
    return true;
}
