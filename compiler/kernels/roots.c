// A species that should be zero can come out as -1e-20, and its square root must not end the run.
// So rates clamp what they take roots of. The runtime checks after each step that nothing was
// clamped by more than the tolerance.
#include "compiler/kernels/plan.h"

typedef struct {
    Plan *plan;
    Nodes margins;
} Protection;

static Node protect_step(void *context, Node node, const Node operands[3]) {
    Protection *protection = context;
    Graph *graph = protection->plan->graph;
    const Op op = graph_op(graph, node);
    if ((op != OP_SQRT && op != OP_POWER) || !graph_depends(graph, operands[0], ON_RUN))
        return graph_rebuild(graph, node, operands);
    const Node whole = op == OP_SQRT ? NODE_ZERO
                                     : graph_binary(graph, OP_EQUAL, operands[1],
                                                    graph_unary(graph, OP_FLOOR, operands[1]));
    if (whole == NODE_ONE)
        return graph_rebuild(graph, node, operands);
    const Node least = graph_select(graph, whole, graph_constant(graph, -INFINITY), NODE_ZERO);
    PUSH(protection->plan->arena, protection->margins, graph_subtract(graph, operands[0], least));
    return graph_binary(graph, op, graph_binary(graph, OP_CLAMP, operands[0], least), operands[1]);
}

void protect_roots(Plan *plan) {
    plan->strict_rates = arena_copy(plan->arena, plan->rates, plan->n, sizeof(Node));
    if (plan->flat->discrete)
        return;
    Protection protection = {.plan = plan};
    graph_rewrite(plan->graph, plan->rates, plan->equation_count, protect_step, &protection);
    plan->model.has_roots = protection.margins.count > 0;
    plan->radicand =
        graph_reduce(plan->graph, OP_MIN, protection.margins.items, protection.margins.count);
    graph_rewrite(plan->graph, plan->guards.items, plan->guards.count, protect_step, &protection);
}
