// --delay-chain: a constant lag tau becomes N stages y[j]' = (N/tau)*(y[j - 1] - y[j]). Stage 0 is
// the delayed quantity, and stage j starts from that quantity's history at -j*tau/N.
#include "compiler/kernels/plan.h"

#include "compiler/symbolic/tidy.h"

typedef struct {
    Plan *plan;
    FlatModel *flat;
    unsigned length;
    size_t declared; // species before any stage
    FlatQuantities stages;
} Chains;

typedef struct {
    const Chains *chains;
    Node time;
} Earlier;

// Definitions see a species as its initial value, which is also its default history.
static Node from_history(void *context, Node node, const Node operands[3]) {
    const Earlier *earlier = context;
    const FlatModel *flat = earlier->chains->flat;
    Graph *graph = flat->graph;
    if (node == NODE_TIME)
        return earlier->time;
    if (graph_op(graph, node) == OP_DELAYED) {
        Node inner = graph_operand(graph, node, 0);
        graph_rewrite(graph, &inner, 1, from_history, &(Earlier){earlier->chains, operands[1]});
        return inner;
    }
    if (graph_is_variable(graph, node, BANK_STATE) && flat_quantity(flat, node)->history != NO_NODE)
        return graph_at_time(graph, flat_quantity(flat, node)->history, earlier->time);
    return graph_rebuild(graph, node, operands);
}

static Node chain_step(void *context, Node node, const Node operands[3]) {
    Chains *chains = context;
    FlatModel *flat = chains->flat;
    Graph *graph = flat->graph;
    if (graph_op(graph, node) != OP_DELAYED)
        return graph_rebuild(graph, node, operands);
    const Node lag = collect_terms(graph, graph_subtract(graph, NODE_TIME, operands[1]));
    if (graph_depends(graph, lag, ON_RUN))
        return graph_rebuild(graph, node, operands);
    require_past(chains->plan, operands[1], lookback_span(flat, graph_operand(graph, node, 1)));
    const Node vanishes = graph_binary(graph, OP_EQUAL, lag, NODE_ZERO);
    const Node speed =
        graph_select(graph, vanishes, NODE_ZERO,
                     graph_divide(graph, graph_constant(graph, chains->length), lag));
    Node previous = operands[0];
    for (unsigned j = 1; j <= chains->length; j++) {
        const Node stage =
            graph_variable(graph, BANK_STATE, chains->declared + chains->stages.count);
        Node start = graph_operand(graph, node, 0);
        const Node time =
            graph_subtract(graph, NODE_TIME, graph_scale(graph, (double)j / chains->length, lag));
        graph_rewrite(graph, &start, 1, from_history, &(Earlier){chains, time});
        PUSH(graph->arena, chains->stages,
             (FlatQuantity){
                 .quantity.name = string_format(graph->arena, "stage %u of a delay chain", j),
                 .node = stage,
                 .definition = start,
                 .rate = graph_multiply(graph, speed, graph_subtract(graph, previous, stage)),
                 .history = NO_NODE});
        previous = stage;
    }
    return graph_select(graph, vanishes, operands[0], previous);
}

void replace_lags_by_chains(Plan *plan, unsigned length) {
    FlatModel *flat = plan->flat;
    Chains chains = {plan, flat, length, .declared = flat->species.count};
    rewrite_dynamics(flat, chain_step, &chains);
    for (size_t i = 0; i < chains.stages.count; i++) {
        PUSH(flat->graph->arena, flat->species, chains.stages.items[i]);
        PUSH(flat->graph->arena, flat->definition_order, chains.stages.items[i].node);
    }
}
