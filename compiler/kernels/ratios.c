// S*I/(S + I) vanishes with its species, but as written it underflows at 1e-154, and is 0/0 when
// they are gone. As S*(I/(S + I + LEAST_TOTAL)) it has the same value until the total is near that
// constant, and is smooth below. So a population that dies out ends up at about that level.
#include "compiler/kernels/plan.h"
#include "compiler/symbolic/factors.h"

// The positions of the first two factors above the line that are terms of the total.
static bool find_members(Varying varying, const Factors *factors, Node total, size_t members[2]) {
    size_t count = 0;
    for (size_t k = 0; k < factors->count && count < 2; k++)
        if (!factors->divides[k] &&
            graph_is_variable(varying.graph, factors->nodes[k], BANK_STATE) &&
            is_part_of_total(varying, factors->nodes[k], total))
            members[count++] = k;
    return count == 2;
}

static Node guard_ratio(void *context, Node node, const Node operands[3]) {
    Plan *plan = context;
    Graph *graph = plan->graph;
    const Varying varying = {graph, ON_RUN};
    node = graph_rebuild(graph, node, operands);
    const Node total = graph_operand(graph, node, 1);
    if (graph_op(graph, node) != OP_DIVIDE || !varies_in(varying, total))
        return node;
    plan->model.divides = true;
    Factors factors = {0};
    size_t members[2];
    factors_add(&factors, varying, graph_operand(graph, node, 0), false);
    if (factors.is_full || !find_members(varying, &factors, total, members))
        return node;
    plan->model.has_ratios = true;
    const Node share = graph_divide(graph, factors.nodes[members[1]],
                                    graph_add(graph, total, graph_constant(graph, LEAST_TOTAL)));
    factors.nodes[members[1]] = NODE_ONE;
    return graph_multiply(graph, factors_product(graph, &factors), share);
}

void guard_ratios(Plan *plan) {
    if (!plan->flat->discrete)
        graph_rewrite(plan->graph, plan->rates, plan->equation_count, guard_ratio, plan);
}
