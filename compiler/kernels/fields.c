// What a plan needs beyond the usual if its species are fields.
#include "compiler/kernels/stencil.h"

static Node initial_step(void *context, Node node, const Node operands[3]) {
    const Plan *plan = context;
    return graph_is_variable(plan->graph, node, BANK_STATE)
               ? plan->initial[graph_index(plan->graph, node)]
               : graph_rebuild(plan->graph, node, operands);
}

// Each in terms of place alone. A value that has been set comes in through BANK_RATE.
static void resolve_initial_values(Plan *plan) {
    Graph *graph = plan->graph;
    const FlatModel *flat = plan->flat;
    plan->initial = NEW(plan->arena, Node, plan->n);
    for (size_t i = 0; i < flat->definition_order.count; i++) {
        const Node variable = flat->definition_order.items[i];
        if (!graph_is_variable(graph, variable, BANK_STATE))
            continue;
        const size_t index = graph_index(graph, variable);
        Node value = flat->species.items[index].definition;
        graph_rewrite(graph, &value, 1, initial_step, plan);
        plan->initial[index] =
            graph_select(graph, graph_variable(graph, BANK_PINNED, flat->parameters.count + index),
                         graph_variable(graph, BANK_RATE, index), value);
    }
}

// An integral becomes a variable after the species. Those within it come before it.
static Node integral_step(void *context, Node node, const Node operands[3]) {
    Plan *plan = context;
    if (graph_op(plan->graph, node) != OP_INTEGRAL)
        return graph_rebuild(plan->graph, node, operands);
    size_t k = 0;
    while (k < plan->integrands.count && plan->integrands.items[k] != operands[0])
        k++;
    if (k == plan->integrands.count)
        PUSH(plan->arena, plan->integrands, operands[0]);
    return graph_variable(plan->graph, BANK_STATE, plan->n + k);
}

static void name_integrals(Plan *plan) {
    graph_rewrite(plan->graph, plan->rates, plan->equation_count, integral_step, plan);
    plan->rate_integrals = plan->integrands.count;
    graph_rewrite(plan->graph, &plan->radicand, 1, integral_step, plan);
    graph_rewrite(plan->graph, plan->strict_rates, plan->n, integral_step, plan);
    graph_rewrite(plan->graph, plan->guards.items, plan->guards.count, integral_step, plan);
    graph_rewrite(plan->graph, plan->initial, plan->n, integral_step, plan);
    rewrite_dynamics(plan->flat, integral_step, plan);
    for (size_t k = 0; k < plan->flat->boundaries.count; k++)
        plan->flat->boundaries.items[k].node = plan->rates[plan->n + k];
}

Stencil stencil_of(Plan *plan, size_t variant, size_t species) {
    return (Stencil){plan,
                     {(Side)(variant % SIDE_COUNT), (Side)(variant / SIDE_COUNT)},
                     species,
                     species == NO_SPECIES};
}

// A value that depends on the solution is an equation to solve. Any other is followed by its rate.
bool is_constrained(Stencil stencil) {
    const FlatBoundary *value = stencil_imposed_value(stencil);
    return stencil.plan->flat->species.items[stencil.species].quantity.algebraic ||
           (value && graph_depends(stencil.plan->graph, value->node, ON_STATE | ON_PAST));
}

void plan_fields(Plan *plan) {
    const FlatModel *flat = plan->flat;
    Space *space = &plan->model.space;
    resolve_initial_values(plan);
    name_integrals(plan);
    space->integral_count = plan->integrands.count;
    for (size_t axis = 0; axis < flat->dimensions; axis++)
        space->axes[axis] = (Axis){flat->axes[axis].name, flat->axes[axis].periodic,
                                   span_place(plan->arena, flat->axes[axis].span)};
    bool *constrained = NEW(plan->arena, bool, VARIANT_COUNT * plan->n);
    for (size_t k = 0; k < VARIANT_COUNT * plan->n; k++)
        plan->model.algebraic |= constrained[k] =
            is_constrained(stencil_of(plan, k / plan->n, k % plan->n));
    space->constrained = constrained;
}
