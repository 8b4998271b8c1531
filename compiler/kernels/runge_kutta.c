// Explicit Runge-Kutta steps, and the interpolants of all tableau methods.
#include "compiler/kernels/steps.h"

#include <float.h>

enum { LARGEST_UNROLLED = 4000 };

static bool fits(const Plan *plan, const Walk *rates, const Tableau *tableau) {
    return tableau->stages * (rates->count + plan->n * (tableau->stages / 2 + 2)) <=
           LARGEST_UNROLLED;
}

// The newest stage enters through a single multiply-add, since everything waits on it.
static Node *stage_state(const Draft *draft, const Node *y, const double *row, Node *const *stages,
                         size_t count, size_t n) {
    Graph *graph = draft->graph;
    const Node h = draft_clock(draft, CLOCK_STEP);
    Node *state = NEW(draft->arena, Node, n);
    for (size_t i = 0; i < n; i++) {
        const Node older = weighted_sum(graph, NODE_ZERO, NODE_ONE, row, stages, count - 1, i);
        state[i] = weighted_sum(graph, graph_accumulate(graph, y[i], h, older), h, row + count - 1,
                                stages + count - 1, 1, i);
    }
    return state;
}

static Node estimate(const Draft *draft, const double *row, Node *const *stages, size_t count,
                     const Node *weights, size_t n) {
    Node *errors = NEW(draft->arena, Node, n);
    for (size_t i = 0; i < n; i++)
        errors[i] = weighted_sum(draft->graph, NODE_ZERO, NODE_ONE, row, stages, count, i);
    return mean_square(draft, errors, weights, n);
}

static Node squared_error(const Draft *draft, const Tableau *tableau, Node *const *stages,
                          const Node *weights, size_t n) {
    Graph *graph = draft->graph;
    const Node fine = estimate(draft, tableau->error, stages, tableau->stages, weights, n);
    if (tableau->coarse_error[0] == 0)
        return fine;
    const Node coarse = estimate(draft, tableau->coarse_error, stages, tableau->stages, weights, n);
    const Node rest = graph_accumulate(graph, graph_constant(graph, DBL_MIN),
                                       graph_constant(graph, COARSE_ERROR_WEIGHT), coarse);
    const Node rtol = draft_clock(draft, CLOCK_RTOL);
    return graph_accumulate(
        graph, graph_divide(graph, graph_multiply(graph, fine, fine), graph_add(graph, fine, rest)),
        graph_scale(graph, WILD_ERROR_WEIGHT, graph_multiply(graph, rtol, rtol)), coarse);
}

// From the states and the rates of the last two stages. The weights hold the step.
static Node stiffness_penalty(const Draft *draft, const Node *const states[2], Node *const rates[2],
                              const Node *weights, size_t n) {
    Graph *graph = draft->graph;
    Node *gaps = NEW(draft->arena, Node, n), *changes = NEW(draft->arena, Node, n);
    for (size_t i = 0; i < n; i++) {
        gaps[i] = graph_subtract(graph, states[1][i], states[0][i]);
        changes[i] = graph_subtract(graph, rates[1][i], rates[0][i]);
    }
    const Node h = draft_clock(draft, CLOCK_STEP), square = graph_multiply(graph, h, h);
    const Node gap = graph_accumulate(graph, mean_square(draft, gaps, weights, n),
                                      graph_constant(graph, LEAST_GAP_SQUARED), square);
    const Node scale = graph_divide(graph, graph_scale(graph, -1 / SAFE_REACH_SQUARED, square),
                                    graph_add(graph, gap, graph_constant(graph, DBL_MIN)));
    Node excess = graph_binary(
        graph, OP_CLAMP, graph_multiply(graph, scale, mean_square(draft, changes, weights, n)),
        graph_constant(graph, -MOST_EXCESS));
    for (int i = 0; i < 2; i++)
        excess = graph_multiply(graph, excess, excess);
    return graph_multiply(graph, excess, excess);
}

bool draft_explicit_step(Draft *draft, Plan *plan, const Method *method) {
    const Tableau *tableau = method->tableau;
    const size_t n = plan->n;
    const Walk rates = inlinable(draft, plan->rates, n);
    if (!fits(plan, &rates, tableau))
        return false;
    const Node *y = draft_load(draft, BANK_STATE, 0, n), *state = y, *before = y;
    Node *stages[MOST_STAGES] = {draft_load(draft, BANK_RATE, 0, n)};
    for (size_t s = 1; s < tableau->stages; s++) {
        before = state;
        state = stage_state(draft, y, tableau->a[s], stages, s, n);
        stages[s] = inline_at(draft, &rates, stage_time(draft, tableau->c[s]), state);
    }
    draft_store(draft, BANK_RESULT, 0, state, n);
    draft_store(draft, BANK_RESULT_RATE, 0, stages[tableau->stages - 1], n);
    const KeptStages kept = tableau_kept_stages(tableau);
    for (const size_t *s = kept.stages; s < kept.stages + kept.count; s++)
        draft_store(draft, BANK_STAGES, *s * n, stages[*s], n);
    if (method->error_power) {
        const Node *weights = error_weights(draft, draft_clock(draft, CLOCK_STEP), y, state, n);
        Node norm = squared_error(draft, tableau, stages, weights, n);
        if (tableau->coarse_error[0] != 0)
            norm = graph_accumulate(
                draft->graph, norm,
                estimate(draft, tableau->error, stages, tableau->stages, weights, n),
                stiffness_penalty(draft, (const Node *[]){before, state},
                                  stages + tableau->stages - 2, weights, n));
        draft_store(draft, BANK_NORM, 0, &norm, 1);
    }
    return true;
}

// An explicit method's weights sum to 1 in the linear term and to 0 in the others. Applying them
// to differences from the first stage keeps their large sizes from amplifying rounding.
static void subtract_first_stage(const Draft *draft, Node **stages, size_t count, size_t n) {
    for (size_t s = 1; s < count; s++)
        for (size_t i = 0; i < n; i++)
            stages[s][i] = graph_subtract(draft->graph, stages[s][i], stages[0][i]);
}

bool draft_dense_output(Draft *draft, Plan *plan, const Tableau *tableau) {
    Graph *graph = draft->graph;
    const size_t n = plan->n;
    const Walk rates = inlinable(draft, plan->rates, n);
    if (!fits(plan, &rates, tableau))
        return false;
    const bool is_explicit = tableau->gamma == 0;
    const Node *y = draft_load(draft, BANK_STATE, 0, n);
    Node *stages[MOST_STAGES] = {draft_load(draft, BANK_STAGES, 0, n)};
    for (size_t s = 1; s < tableau->dense_stages; s++)
        stages[s] = s < tableau->stages
                        ? draft_load(draft, BANK_STAGES, s * n, n)
                        : inline_at(draft, &rates, stage_time(draft, tableau->c[s]),
                                    stage_state(draft, y, tableau->a[s], stages, s, n));
    if (is_explicit)
        subtract_first_stage(draft, stages, tableau->dense_stages, n);
    draft_store(draft, BANK_RESULT, 0, y, n);
    for (unsigned d = 0; d < tableau->degree; d++)
        for (size_t i = 0; i < n; i++) {
            const size_t first = is_explicit;
            Node term = weighted_sum(graph, is_explicit && d == 0 ? stages[0][i] : NODE_ZERO,
                                     NODE_ONE, tableau->dense[d] + first, stages + first,
                                     tableau->dense_stages - first, i);
            if (is_explicit)
                term = graph_multiply(graph, draft_clock(draft, CLOCK_STEP), term);
            draft_store(draft, BANK_RESULT, (d + 1) * n + i, &term, 1);
        }
    return true;
}
