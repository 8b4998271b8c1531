// The tangent model: beside every quantity, its derivative along one direction in the space of the
// parameters and initial values. Modes count as fixed. What a moving switch or event adds is the
// runtime's work, in integrate/shifts.c.
#include "compiler/kernels/plan.h"

#include "runtime/base/text.h"

static void add_twins(Graph *graph, FlatQuantities *list, Bank bank) {
    for (size_t i = 0, count = list->count; i < count; i++) {
        const Quantity of = list->items[i].quantity;
        const Quantity twin = {string_format(graph->arena, "the sensitivity of %s", of.name),
                               .algebraic = of.algebraic, .assigned = of.assigned};
        const Node node = bank == BANK_COUNT ? NODE_ZERO : graph_variable(graph, bank, count + i);
        PUSH(graph->arena, *list, (FlatQuantity){twin, node, .history = NO_NODE});
    }
}

// Their places must be fixed before the modes get theirs.
void add_tangent_quantities(FlatModel *flat) {
    Graph *graph = flat->graph;
    add_twins(graph, &flat->parameters, BANK_PARAMETER);
    add_twins(graph, &flat->species, BANK_STATE);
    add_twins(graph, &flat->outputs, BANK_COUNT);
    add_twins(graph, &flat->lets, BANK_COUNT);
    const Node shift = graph_variable(graph, BANK_PARAMETER, flat->parameters.count);
    PUSH(graph->arena, flat->parameters,
         (FlatQuantity){.quantity.name = "the shift in time", .node = shift, .history = NO_NODE});
}

typedef struct {
    Plan *plan;
    size_t recalls; // before they were doubled
    Node time_rate;
} Tangent;

// NODE_ZERO for a mode.
static Node twin_of(const Plan *plan, Node variable) {
    Graph *graph = plan->graph;
    if (graph_is_variable(graph, variable, BANK_RATE))
        return graph_variable(graph, BANK_RATE,
                              plan->flat->captures.count / 2 + graph_index(graph, variable));
    const bool is_species = graph_is_variable(graph, variable, BANK_STATE);
    const size_t half = (is_species ? plan->n : plan->flat->parameters.count) / 2,
                 index = graph_index(graph, variable);
    return (is_species || graph_is_variable(graph, variable, BANK_PARAMETER)) && index < half
               ? graph_variable(graph, is_species ? BANK_STATE : BANK_PARAMETER, half + index)
               : NODE_ZERO;
}

// Most twins are zero in any one run, and must then add nothing where a slope is infinite or NaN.
static Node careful_product(Graph *graph, Node change, Node slope) {
    if (change == NODE_ZERO || slope == NODE_ZERO)
        return NODE_ZERO;
    Node vanishes = graph_binary(graph, OP_EQUAL, change, NODE_ZERO);
    if (graph_depends(graph, change, ON_RUN))
        vanishes =
            graph_binary(graph, OP_AND, vanishes,
                         graph_unary(graph, OP_NOT,
                                     graph_binary(graph, OP_LESS, graph_unary(graph, OP_ABS, slope),
                                                  graph_constant(graph, INFINITY))));
    return graph_select(graph, vanishes, NODE_ZERO, graph_multiply(graph, change, slope));
}

static bool may_be_steep(const Graph *graph, Node node) {
    const Op op = graph_op(graph, node);
    const Node exponent = graph_operand(graph, node, 1);
    if (op == OP_POWER && graph_is_constant(graph, exponent))
        return graph_number(graph, exponent) < 2;
    return op == OP_POWER || op == OP_SQRT || (op >= OP_LOG && op <= OP_LOG2) || op == OP_ASIN ||
           op == OP_ACOS || op == OP_ACOSH;
}

static Node tangent_step(void *context, Node node, const Node changes[3]) {
    const Tangent *tangent = context;
    Graph *graph = tangent->plan->graph;
    if (graph_op(graph, node) == OP_VARIABLE)
        return node == NODE_TIME ? tangent->time_rate : twin_of(tangent->plan, node);
    if (may_be_steep(graph, node)) {
        Node sum = NODE_ZERO;
        for (unsigned k = 0; k < 2; k++)
            if (changes[k] != NODE_ZERO)
                sum = graph_add(
                    graph, sum,
                    careful_product(graph, changes[k],
                                    derive_node(graph, node, (Node[]){k == 0, k == 1, NODE_ZERO})));
        return sum;
    }
    const Node direct = derive_node(graph, node, changes);
    if (graph_op(graph, node) != OP_LOOKUP)
        return direct;
    const Lookup lookup = lookup_decode(graph_number(graph, graph_operand(graph, node, 0)));
    const Node code = graph_constant(
        graph, lookup_encode(lookup.kind, lookup.index + (uint32_t)tangent->recalls));
    return lookup.kind == LOOKUP_INPUT
               ? direct
               : graph_add(graph, direct,
                           graph_binary(graph, OP_LOOKUP, code, graph_operand(graph, node, 1)));
}

static size_t double_recalls(Plan *plan) {
    const size_t count = plan->recalls.count, species = plan->remembered_species.count,
                 parameters = plan->remembered_parameters.count;
    for (size_t i = 0; i < species; i++)
        PUSH(plan->arena, plan->remembered_species,
             plan->remembered_species.items[i] + (uint32_t)plan->n / 2);
    for (size_t i = 0; i < parameters; i++)
        PUSH(plan->arena, plan->remembered_parameters,
             plan->remembered_parameters.items[i] + (uint32_t)plan->flat->parameters.count / 2);
    for (size_t i = 0; i < count; i++) {
        const Recall recall = plan->recalls.items[i];
        PUSH(plan->arena, plan->recalls,
             (Recall){recall.lag,
                      recall.column + (uint32_t)(recall.is_parameter ? parameters : species),
                      recall.is_parameter});
    }
    return count;
}

// Expressions that are to be replaced by their tangents, all in one pass.
typedef LIST(Node *) Places;

static void add_place(Arena *arena, Places *places, Node *place, Node value) {
    *place = value == NO_NODE ? NODE_ZERO : value;
    PUSH(arena, *places, place);
}

static void derive_places(Arena *arena, const Places *places, Tangent tangent) {
    Node *roots = NEW(arena, Node, places->count);
    for (size_t i = 0; i < places->count; i++)
        roots[i] = *places->items[i];
    graph_rewrite(tangent.plan->graph, roots, places->count, tangent_step, &tangent);
    for (size_t i = 0; i < places->count; i++)
        *places->items[i] = roots[i];
}

static void place_definitions(Arena *arena, Plan *plan, Places *places) {
    FlatModel *flat = plan->flat;
    for (size_t i = 0, count = flat->definition_order.count; i < count; i++) {
        const Node variable = flat->definition_order.items[i], twin = twin_of(plan, variable);
        add_place(arena, places, &flat_quantity(flat, twin)->definition,
                  flat_quantity(flat, variable)->definition);
        PUSH(plan->arena, flat->definition_order, twin);
    }
}

static void place_shifts(Arena *arena, Plan *plan, Places *places) {
    const size_t guards = plan->guards.count;
    plan->shifts.count = guards + 2 * plan->flat->events.count;
    plan->shifts.items = NEW(plan->arena, Node, plan->shifts.count);
    for (size_t i = 0; i < plan->shifts.count; i++) {
        const FlatEvent *event = i < guards ? NULL : &plan->flat->events.items[(i - guards) / 2];
        add_place(arena, places, &plan->shifts.items[i],
                  !event             ? plan->guards.items[i]
                  : (i - guards) % 2 ? event->period
                                     : event->first);
    }
}

static void place_assignments(Arena *arena, Plan *plan, FlatEvent *event, Places *places) {
    const size_t count = event->assignments.count;
    for (size_t k = 0; k < count; k++) {
        const Assignment original = event->assignments.items[k];
        PUSH(plan->arena, event->assignments,
             (Assignment){twin_of(plan, original.variable), original.value, original.span});
    }
    for (size_t k = count; k < 2 * count; k++)
        PUSH(arena, *places, &event->assignments.items[k].value);
}

static void place_captures(Arena *arena, Plan *plan, Places *places) {
    Nodes *captures = &plan->flat->captures;
    const size_t count = captures->count;
    RESERVE(plan->arena, *captures, 2 * count);
    captures->count = 2 * count;
    for (size_t k = 0; k < count; k++)
        add_place(arena, places, &captures->items[count + k], captures->items[k]);
}

// What is evaluated at an event sees its time move.
void derive_tangents(Plan *plan) {
    FlatModel *flat = plan->flat;
    Arena *scratch = arena_child(plan->arena);
    const size_t half = plan->n / 2, recalls = double_recalls(plan);
    Places fixed = {0}, moving = {0};
    place_definitions(scratch, plan, &fixed);
    place_shifts(scratch, plan, &fixed);
    place_captures(scratch, plan, &moving);
    for (size_t i = 0; i < half; i++)
        add_place(scratch, flat->species.items[i].quantity.algebraic ? &moving : &fixed,
                  &plan->rates[half + i], plan->rates[i]);
    for (size_t i = 0; i < flat->events.count; i++)
        place_assignments(scratch, plan, &flat->events.items[i], &moving);
    for (size_t k = 0; k < 2; k++) {
        FlatQuantities *list = k ? &flat->lets : &flat->outputs;
        for (size_t i = 0; i < list->count / 2; i++)
            add_place(scratch, &moving, &list->items[list->count / 2 + i].node,
                      list->items[i].node);
    }
    derive_places(scratch, &fixed, (Tangent){plan, recalls, NODE_ZERO});
    derive_places(
        scratch, &moving,
        (Tangent){plan, recalls, flat->parameters.items[flat->parameters.count - 1].node});
    for (size_t i = half; i < plan->n; i++)
        plan->strict_rates[i] = plan->rates[i];
    arena_free(scratch);
}
