// A step that carries a denominator through zero may have leapt over a pole without its error
// estimate noticing. The runtime watches the signs of those that could.
#include "compiler/kernels/plan.h"

// Judged from the form alone. A parameter counts as positive: if it is not, a pole goes unwatched.
static bool is_never_negative(const Graph *graph, const Walk *walk, size_t i, const bool *known) {
    const uint32_t *at = walk->code[i].operands;
    const Node node = walk->nodes[i], second = graph_operand(graph, node, 1);
    switch (walk->code[i].op) {
    case OP_CONSTANT:
        return graph_number(graph, node) >= 0;
    case OP_EXP:
    case OP_COSH:
    case OP_SQRT:
    case OP_ABS:
        return true;
    case OP_POWER:
        return known[at[0]] ||
               (graph_is_constant(graph, second) && fmod(graph_number(graph, second), 2) == 0);
    case OP_ADD:
    case OP_MULTIPLY:
    case OP_DIVIDE:
        return (known[at[0]] && known[at[1]]) || (at[0] == at[1] && walk->code[i].op != OP_ADD);
    default:
        return !graph_depends(graph, node, ON_RUN);
    }
}

void find_denominators(Plan *plan) {
    const Graph *graph = plan->graph;
    Arena *scratch = arena_child(plan->arena);
    const Walk walk =
        graph_walk(scratch, plan->graph, plan->rates, plan->flat->discrete ? 0 : plan->n);
    bool *known = NEW(scratch, bool, walk.count), *listed = NEW(scratch, bool, walk.count);
    for (size_t i = 0; i < walk.count; i++) {
        const Op op = walk.code[i].op;
        const uint32_t *at = walk.code[i].operands;
        known[i] = is_never_negative(graph, &walk, i, known);
        const bool inverts =
            op == OP_POWER && graph_is_constant(graph, walk.nodes[at[1]]) && !known[at[1]];
        const size_t below = at[op == OP_DIVIDE];
        if ((op == OP_DIVIDE || inverts) && !known[below] && !listed[below] &&
            graph_depends(graph, walk.nodes[below], ON_RUN)) {
            listed[below] = true;
            PUSH(plan->arena, plan->denominators, walk.nodes[below]);
        }
    }
    plan->model.denominator_count = plan->denominators.count;
    arena_free(scratch);
}
