#include "compiler/symbolic/jets.h"

#include "compiler/symbolic/derivative.h"
#include "compiler/symbolic/spatial.h"

static Node variable_for(Jets *jets, Jet jet) {
    size_t *number = map_cell(&jets->numbers, &jet, sizeof jet);
    if (*number == MAP_ABSENT) {
        *number = jets->list.count;
        PUSH(jets->arena, jets->list, jet);
    }
    return graph_variable(jets->graph, BANK_STATE, *number);
}

Jets jets_new(Arena *arena, Graph *graph, size_t species, Node volume) {
    Jets jets = {arena, graph, volume, .numbers.arena = arena};
    for (uint32_t i = 0; i < species; i++)
        variable_for(&jets, (Jet){.species = i});
    return jets;
}

typedef struct {
    Jets *jets;
    size_t axis;
} Along;

static Node slope_step(void *context, Node node, const Node slopes[3]) {
    const Along *along = context;
    Graph *graph = along->jets->graph;
    if (graph_is_variable(graph, node, BANK_SPACE))
        return graph_index(graph, node) == along->axis ? NODE_ONE : NODE_ZERO;
    if (!graph_is_variable(graph, node, BANK_STATE))
        return derive_node(graph, node, slopes);
    Jet jet = along->jets->list.items[graph_index(graph, node)];
    jet.orders[along->axis]++;
    return jet.mean ? NODE_ZERO : variable_for(along->jets, jet);
}

static Node mean_step(void *context, Node node, const Node operands[3]) {
    Jets *jets = context;
    if (!graph_is_variable(jets->graph, node, BANK_STATE))
        return graph_rebuild(jets->graph, node, operands);
    Jet jet = jets->list.items[graph_index(jets->graph, node)];
    jet.mean = 1;
    return variable_for(jets, jet);
}

static Node earlier(Jets *jets, Node variable, Node time) {
    if (!graph_is_variable(jets->graph, variable, BANK_STATE))
        return variable;
    Jet jet = jets->list.items[graph_index(jets->graph, variable)];
    while (jet.lag < jets->times.count && jets->times.items[jet.lag] != time)
        jet.lag++;
    if (jet.lag++ == jets->times.count)
        PUSH(jets->arena, jets->times, time);
    return variable_for(jets, jet);
}

// An integral is taken as that of its integrand at the mean, which is right to first order about a
// uniform state.
static Node expand_step(void *context, Node node, const Node operands[3]) {
    Jets *jets = context;
    Graph *graph = jets->graph;
    const Op op = graph_op(graph, node);
    Node inner = operands[0];
    if (op == OP_DELAYED)
        return earlier(jets, inner, operands[1]);
    if (op == OP_SLOPE || op == OP_DIVERGENCE) {
        graph_rewrite(graph, &inner, 1, slope_step, &(Along){jets, spatial_axis(graph, node)});
        return inner;
    }
    if (op != OP_INTEGRAL)
        return graph_rebuild(graph, node, operands);
    graph_rewrite(graph, &inner, 1, mean_step, jets);
    return graph_multiply(graph, jets->volume, inner);
}

void jets_expand(Jets *jets, Node *roots, size_t count) {
    graph_rewrite(jets->graph, roots, count, expand_step, jets);
}

typedef struct {
    Graph *graph;
    const Node *values;
} States;

static Node state_step(void *context, Node node, const Node operands[3]) {
    const States *states = context;
    const Op op = graph_op(states->graph, node);
    if (graph_is_variable(states->graph, node, BANK_STATE))
        return states->values[graph_index(states->graph, node)];
    if ((op == OP_MULTIPLY && operands[1] == NODE_ZERO) ||
        ((op == OP_MULTIPLY || op == OP_DIVIDE) && operands[0] == NODE_ZERO))
        return NODE_ZERO;
    return graph_rebuild(states->graph, node, operands);
}

void substitute_states(Graph *graph, Node *roots, size_t count, const Node *values) {
    graph_rewrite(graph, roots, count, state_step, &(States){graph, values});
}

void jets_at_rest(Jets *jets, Node *roots, size_t count) {
    Node *values = NEW(jets->arena, Node, jets->list.count);
    for (size_t k = 0; k < jets->list.count; k++) {
        const Jet *jet = &jets->list.items[k];
        values[k] = jet->orders[0] || jet->orders[1]
                        ? NODE_ZERO
                        : graph_variable(jets->graph, BANK_STATE, jet->species);
    }
    substitute_states(jets->graph, roots, count, values);
}
