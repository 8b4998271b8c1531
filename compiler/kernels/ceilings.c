// A rate such as s(t)*p*(1 - p) vanishes at a level other than zero, whatever else happens. Near
// that ceiling the distance from it has few digits, which matters if the species is driven away
// again. runtime/integrate/ceilings.c watches for that.
#include "compiler/kernels/plan.h"
#include "compiler/symbolic/factors.h"

// The slope of a factor that is a sum, linear in one species and free of all else that varies; or
// NODE_ZERO.
static Node slope_of_gap(Arena *arena, Graph *graph, Node factor, Node species) {
    const Op op = graph_op(graph, factor);
    if ((op != OP_ADD && op != OP_SUBTRACT) ||
        graph_depends(graph, factor, ON_RUN & ~(unsigned)ON_STATE) ||
        graph_depends(graph, graph_operand(graph, factor, 0), ON_RUN) ==
            graph_depends(graph, graph_operand(graph, factor, 1), ON_RUN))
        return NODE_ZERO;
    const Walk walk = graph_walk(arena, graph, &factor, 1);
    Node *slopes = NEW(arena, Node, walk.count);
    for (size_t i = 0; i < walk.count; i++) {
        Node of[3] = {NODE_ZERO, NODE_ZERO, NODE_ZERO};
        if (graph_is_variable(graph, walk.nodes[i], BANK_STATE) && walk.nodes[i] != species)
            return NODE_ZERO;
        for (unsigned k = 0; k < operations[walk.code[i].op].arity; k++)
            of[k] = slopes[walk.code[i].operands[k]];
        slopes[i] = walk.nodes[i] == species ? NODE_ONE : derive_node(graph, walk.nodes[i], of);
    }
    const Node slope = slopes[walk.roots[0]];
    return graph_depends(graph, slope, ON_RUN) ? NODE_ZERO : slope;
}

// In plain logistic growth the other factors cannot change sign, so nothing needs watching.
static bool may_turn(const Plan *plan, const Factors *others, Node species) {
    for (size_t k = 0; k < others->count; k++)
        if (others->nodes[k] != species && graph_depends(plan->graph, others->nodes[k], ON_RUN))
            return true;
    return plan->switches.count || plan->flat->events.count || plan->flat->controls.count;
}

bool draft_ceilings(Draft *draft, const Plan *plan, Kernel *extras) {
    Graph *graph = plan->graph;
    const Varying varying = {graph, ON_RUN};
    LIST(FieldEntry) entries = {0};
    for (uint32_t i = 0; i < plan->n && !plan->options.original; i++) {
        const Node species = graph_variable(graph, BANK_STATE, i);
        Factors factors = {0};
        if (!plan->model.species[i].algebraic)
            factors_add(&factors, varying, plan->rates[i], false);
        for (size_t k = 0; k < factors.count && factors.count > 1 && !factors.is_full; k++) {
            const Node gap = factors.nodes[k];
            const Node slope =
                factors.divides[k] ? NODE_ZERO : slope_of_gap(draft->arena, graph, gap, species);
            Factors others = factors;
            others.nodes[k] = slope;
            if (slope == NODE_ZERO || !may_turn(plan, &others, species))
                continue;
            const Node results[] = {graph_divide(graph, gap, slope),
                                    factors_product(graph, &others)};
            draft_store(draft, BANK_RESULT, COUNT_OF(results) * entries.count, results,
                        COUNT_OF(results));
            PUSH(plan->arena, entries, (FieldEntry){.row = i});
        }
    }
    extras->entries = entries.items;
    extras->entry_count = entries.count;
    return entries.count > 0;
}
