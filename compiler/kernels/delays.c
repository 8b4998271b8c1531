// Earlier values become lookups in the runtime's record of the run.
//
// Each distinct delayed time is a lag, with a switch whose mode says between which two remembered
// jumps that time lies. Mode 0 is the history, which stays in the graph: its own switches are then
// located like any others.
#include "compiler/kernels/plan.h"

#include "compiler/symbolic/tidy.h"

typedef struct {
    FlatModel *flat;
    Node time;
} Shift;

// A rewritten time is still reported where the old one was written.
static Node delayed(FlatModel *flat, Node value, Node old_time, Node time) {
    flat_add_lookback(flat, time, lookback_span(flat, old_time));
    return graph_binary(flat->graph, OP_DELAYED, value, time);
}

static Node shift_step(void *context, Node node, const Node operands[3]) {
    const Shift *shift = context;
    Graph *graph = shift->flat->graph;
    if (node == NODE_TIME)
        return shift->time;
    if (graph_op(graph, node) == OP_DELAYED)
        return delayed(shift->flat, graph_operand(graph, node, 0), graph_operand(graph, node, 1),
                       operands[1]);
    if (graph_is_variable(graph, node, BANK_STATE) ||
        (graph_is_variable(graph, node, BANK_PARAMETER) &&
         flat_quantity(shift->flat, node)->quantity.assigned))
        return graph_binary(graph, OP_DELAYED, node, shift->time);
    return graph_rebuild(graph, node, operands);
}

static Node push_step(void *context, Node node, const Node operands[3]) {
    FlatModel *flat = context;
    if (graph_op(flat->graph, node) != OP_DELAYED)
        return graph_rebuild(flat->graph, node, operands);
    flat_add_lookback(flat, operands[1], lookback_span(flat, graph_operand(flat->graph, node, 1)));
    Node value = operands[0];
    graph_rewrite(flat->graph, &value, 1, shift_step, &(Shift){flat, operands[1]});
    return value;
}

void push_delays_inward(FlatModel *flat) {
    rewrite_dynamics(flat, push_step, flat);
}

typedef struct {
    Plan *plan;
    Map lag_numbers, column_numbers, recall_numbers;
    uint32_t lag; // of the term being rewritten
} Lookups;

void require_past(Plan *plan, Node time, Span span) {
    Graph *graph = plan->graph;
    Node lag = collect_terms(graph, graph_subtract(graph, NODE_TIME, time));
    if (graph_depends(graph, lag, ON_RUN))
        lag = graph_add(graph, lag, graph_variable(graph, BANK_PARAMETER, plan->model.grace_slot));
    const size_t sign = add_switch(plan, SWITCH_SIGN, 0, lag);
    PUSH(plan->arena, plan->lag_checks, (LagCheck){(uint32_t)sign, span_place(plan->arena, span)});
}

static uint32_t add_lag(Plan *plan, Node time, Span span) {
    const uint32_t number = (uint32_t)plan->lags.count;
    const size_t segment = add_switch(plan, SWITCH_SEGMENT, number, time);
    require_past(plan, time, span);
    PUSH(plan->arena, plan->lags, (Lag){(uint32_t)segment, (uint32_t)plan->lag_checks.count - 1});
    PUSH(plan->arena, plan->lag_times, time);
    return number;
}

static Node look_up(Lookups *lookups, LookupKind kind, Node variable, Node time) {
    Plan *plan = lookups->plan;
    size_t *column = map_cell(&lookups->column_numbers, &variable, sizeof variable);
    if (*column == MAP_ABSENT) {
        Indices *list = kind == LOOKUP_PAST_PARAMETER ? &plan->remembered_parameters
                                                      : &plan->remembered_species;
        *column = list->count;
        PUSH(plan->arena, *list, graph_index(plan->graph, variable));
    }
    const uint32_t key[] = {lookups->lag, variable};
    size_t *recall = map_cell(&lookups->recall_numbers, key, sizeof key);
    if (*recall == MAP_ABSENT) {
        *recall = plan->recalls.count;
        PUSH(plan->arena, plan->recalls,
             (Recall){lookups->lag, (uint32_t)*column, kind == LOOKUP_PAST_PARAMETER});
    }
    return graph_binary(plan->graph, OP_LOOKUP,
                        graph_constant(plan->graph, lookup_encode(kind, (uint32_t)*recall)), time);
}

// A history keeps the parameters that the run started with.
static Node history_step(void *context, Node node, const Node operands[3]) {
    Lookups *lookups = context;
    const Plan *plan = lookups->plan;
    if (graph_is_variable(plan->graph, node, BANK_PARAMETER) &&
        flat_quantity(plan->flat, node)->quantity.assigned)
        return look_up(lookups, LOOKUP_PAST_PARAMETER, node, NODE_ZERO);
    return graph_rebuild(plan->graph, node, operands);
}

// With P the recorded solution, continued by a guess through the step being tried, this is
// P(time) + overlap*(y - P(t)). The second term vanishes as the guess converges. Until then it ties
// a short lag to the present state, which brings the delayed Jacobian into implicit steps and makes
// a lag of zero the ODE itself.
static Node earlier_species(Lookups *lookups, Node species, Node time) {
    Plan *plan = lookups->plan;
    Graph *graph = plan->graph;
    const Node overlap = graph_variable(graph, BANK_OVERLAP, lookups->lag);
    const Node recorded = look_up(lookups, LOOKUP_PAST, species, time);
    const Node guessed =
        graph_multiply(graph, overlap, look_up(lookups, LOOKUP_TRIAL, species, NODE_TIME));
    const Node rest = graph_subtract(graph, recorded, guessed);
    const Node value = graph_add(graph, rest, graph_multiply(graph, overlap, species));
    Node history = flat_quantity(plan->flat, species)->history;
    if (history == NO_NODE)
        return value;
    const Node before = graph_binary(
        graph, OP_EQUAL, switch_mode(plan, plan->lags.items[lookups->lag].segment), NODE_ZERO);
    const Node start = graph_variable(graph, BANK_PARAMETER, plan->model.start_slot);
    graph_rewrite(graph, &history, 1, history_step, lookups);
    return graph_select(graph, before,
                        graph_at_time(graph, history, graph_select(graph, before, time, start)),
                        value);
}

static Node lookup_step(void *context, Node node, const Node operands[3]) {
    Lookups *lookups = context;
    Plan *plan = lookups->plan;
    if (graph_op(plan->graph, node) != OP_DELAYED)
        return graph_rebuild(plan->graph, node, operands);
    size_t *lag = map_cell(&lookups->lag_numbers, &operands[1], sizeof(Node));
    if (*lag == MAP_ABSENT)
        *lag = add_lag(plan, operands[1],
                       lookback_span(plan->flat, graph_operand(plan->graph, node, 1)));
    lookups->lag = (uint32_t)*lag;
    if (graph_is_variable(plan->graph, operands[0], BANK_STATE))
        return earlier_species(lookups, operands[0], operands[1]);
    return look_up(lookups, LOOKUP_PAST_PARAMETER, operands[0], NODE_ZERO);
}

void replace_delays_by_lookups(Plan *plan) {
    const Map empty = {.arena = plan->arena};
    rewrite_dynamics(plan->flat, lookup_step, &(Lookups){plan, empty, empty, empty, 0});
}
