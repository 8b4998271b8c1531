// A reaction whose rate does not vanish with a reactant can take more than there is: `A -> B @ k`
// where `k*A` was meant. The runtime watches those reactants, and says so if it happens.
#include "compiler/kernels/plan.h"

// Judged from the form alone, with every other factor taken to be positive. So the way back of a
// reversible reaction, which is subtracted, does not count.
static bool vanishes_with(const Graph *graph, Node rate, Node species, int *budget) {
    if (rate == species || rate == NODE_ZERO)
        return true;
    if (--*budget < 0 || !graph_depends(graph, rate, ON_STATE))
        return false;
    const Node a = graph_operand(graph, rate, 0), b = graph_operand(graph, rate, 1);
    switch (graph_op(graph, rate)) {
    case OP_MULTIPLY:
    case OP_MIN:
        return vanishes_with(graph, b, species, budget) || vanishes_with(graph, a, species, budget);
    case OP_ADD:
        return vanishes_with(graph, a, species, budget) && vanishes_with(graph, b, species, budget);
    case OP_SELECT:
        return vanishes_with(graph, b, species, budget) &&
               vanishes_with(graph, graph_operand(graph, rate, 2), species, budget);
    case OP_SUBTRACT:
    case OP_DIVIDE:
    case OP_POWER:
    case OP_SQRT:
    case OP_COMPUTED_AS:
        return vanishes_with(graph, a, species, budget);
    default:
        return false;
    }
}

// How many of a species a reaction uses up, less those that it gives back.
static Node net_use(Graph *graph, const FlatReaction *reaction, size_t species) {
    Node net = NODE_ZERO;
    for (size_t k = 0; k < reaction->participants.count; k++) {
        const Participant *at = &reaction->participants.items[k];
        if (at->species == species)
            net = graph_binary(graph, at->is_product ? OP_SUBTRACT : OP_ADD, net, at->coefficient);
    }
    return net;
}

// A range that reaches below zero says that negative values are meant.
static bool may_be_negative(const Graph *graph, const FlatQuantity *species) {
    return species->has_range &&
           !(graph_is_constant(graph, species->low) && graph_number(graph, species->low) >= 0);
}

void find_drains(Plan *plan) {
    enum { MOST_VISITS = 200 };
    FlatModel *flat = plan->flat;
    Graph *graph = plan->graph;
    LIST(Drain) drains = {0};
    Nodes rates = {0};
    for (size_t r = 0; r < flat->reactions.count; r++) {
        const FlatReaction *reaction = &flat->reactions.items[r];
        for (size_t k = 0; k < reaction->participants.count; k++) {
            const Participant *at = &reaction->participants.items[k];
            const FlatQuantity *species = &flat->species.items[at->species];
            int budget = MOST_VISITS;
            if (at->is_product || may_be_negative(graph, species) ||
                vanishes_with(graph, reaction->rate, species->node, &budget))
                continue;
            const Node use = net_use(graph, reaction, at->species);
            if (graph_is_constant(graph, use) && graph_number(graph, use) <= 0)
                continue;
            PUSH(plan->arena, drains,
                 (Drain){at->species, span_place(plan->arena, reaction->span)});
            PUSH(plan->arena, rates, graph_multiply(graph, use, reaction->rate));
        }
    }
    flat->drains = rates;
    plan->model.drains = drains.items;
    plan->model.drain_count = drains.count;
}
