// The functions of a control problem, with their first and second derivatives. The second
// derivatives of the rates' weighted sum are those of the Hamiltonian.
#include "compiler/kernels/draft.h"
#include "compiler/kernels/plan.h"
#include "compiler/symbolic/removable.h"
#include "compiler/symbolic/tidy.h"

// Beyond this many states and controls, the optimizer does without second derivatives.
enum { LARGEST_CURVED = 40 };

struct GoalGraph {
    Plan *plan;
    size_t states, width; // the second counts the controls too
    Node span, time;
    uint32_t *columns; // by parameter that is a control
    Nodes delayed, lags;
    Nodes values[PART_COUNT], sizes[PART_COUNT];
    const char *refusal;
};

// From here on a term's node is its value at the end.
void add_goal_integrals(FlatModel *flat) {
    Graph *graph = flat->graph;
    FlatGoal *goal = &flat->goal;
    goal->terms.items =
        arena_copy(graph->arena, goal->terms.items, goal->terms.count, sizeof(GoalTerm));
    for (GoalTerm *term = goal->terms.items; term < goal->terms.items + goal->terms.count; term++) {
        if (!term->is_integral)
            continue;
        const Node total = graph_variable(graph, BANK_STATE, flat->species.count);
        PUSH(graph->arena, flat->species,
             (FlatQuantity){.quantity.name = "integral(...)",
                            .node = total,
                            .rate = term->node,
                            .history = NO_NODE});
        term->node = total;
    }
}

void describe_goal(Plan *plan) {
    const FlatGoal *flat = &plan->flat->goal;
    Constraint *constraints = NEW(plan->arena, Constraint, flat->constraints.count);
    Goal *goal = &plan->model.goal;
    *goal = (Goal){flat->stated, flat->maximises, flat->free_end, plan->flat->controls.count,
                   .constraints = constraints};
    for (int at_end = 1; at_end >= 0; at_end--)
        for (const FlatConstraint *at = flat->constraints.items;
             at < flat->constraints.items + flat->constraints.count; at++)
            if (at->at_end == at_end) {
                constraints[goal->constraint_count++] =
                    (Constraint){at->is_equation, span_place(plan->arena, at->span)};
                goal->end_count += at->at_end;
            }
}

static Node term_step(void *context, Node node, const Node operands[3]) {
    const FlatModel *flat = context;
    return graph_is_variable(flat->graph, node, BANK_RESULT)
               ? flat->goal.terms.items[graph_index(flat->graph, node)].node
               : graph_rebuild(flat->graph, node, operands);
}

static bool is_control(const GoalGraph *goal, Node node) {
    const Plan *plan = goal->plan;
    return graph_is_variable(plan->graph, node, BANK_PARAMETER) &&
           flat_quantity(&plan->written, node)->quantity.is_control;
}

static Node variable_step(void *context, Node node, const Node operands[3]);

static Node delayed_variable(GoalGraph *goal, Node node, Node time) {
    Plan *plan = goal->plan;
    Graph *graph = plan->graph;
    const Node subject = graph_operand(graph, node, 0);
    Node lag =
        collect_terms(graph, graph_subtract(graph, NODE_TIME, graph_operand(graph, node, 1)));
    graph_rewrite(graph, &lag, 1, variable_step, goal);
    if (is_control(goal, subject) || graph_depends(graph, lag, ON_RUN))
        goal->refusal =
            is_control(goal, subject) ? "a control is delayed" : "a lag is not constant";
    size_t k = 0;
    while (k < goal->delayed.count && goal->delayed.items[k] != node)
        k++;
    if (k == goal->delayed.count) {
        PUSH(plan->arena, goal->delayed, node);
        PUSH(plan->arena, goal->lags, lag);
    }
    const Node value = graph_variable(graph, BANK_STATE, goal->width + k),
               history = flat_quantity(&plan->written, subject)->history;
    const Node start = graph_variable(graph, BANK_PARAMETER, plan->model.start_slot);
    return history == NO_NODE ? value
                              : graph_select(graph, graph_binary(graph, OP_LESS, time, start),
                                             graph_at_time(graph, history, time), value);
}

static Node variable_step(void *context, Node node, const Node operands[3]) {
    GoalGraph *goal = context;
    Graph *graph = goal->plan->graph;
    const Op op = graph_op(graph, node);
    if (node == NODE_TIME)
        return goal->time;
    if (is_control(goal, node))
        return graph_variable(graph, BANK_STATE, goal->columns[graph_index(graph, node)]);
    if (op == OP_EQUAL && operands[1] == graph_constant(graph, CONTROL_UNSET) &&
        is_control(goal, graph_operand(graph, node, 0)))
        return NODE_ZERO;
    return op == OP_DELAYED ? delayed_variable(goal, node, operands[1])
                            : graph_rebuild(graph, node, operands);
}

// No derivative would show that the moment of such a jump can move.
static bool has_moving_jump(Graph *graph, const Nodes *roots) {
    Arena *scratch = arena_child(graph->arena);
    const Walk walk = graph_walk(scratch, graph, roots->items, roots->count);
    bool *shown = NEW(scratch, bool, walk.count), moves = false;
    for (size_t i = 0; i < roots->count; i++)
        shown[walk.roots[i]] = true;
    for (size_t i = walk.count; i-- > 0;) {
        const Op op = walk.code[i].op;
        for (unsigned k = 0; k < (op == OP_COMPUTED_AS ? 1 : operations[op].arity); k++)
            shown[walk.code[i].operands[k]] |= shown[i];
        moves |= shown[i] &&
                 ((op >= OP_LESS && op <= OP_NOT_EQUAL) || (op >= OP_SIGN && op <= OP_MOD)) &&
                 graph_depends(graph, walk.nodes[i], ON_STATE);
    }
    arena_free(scratch);
    return moves;
}

static void gather_functions(GoalGraph *goal) {
    Arena *arena = goal->plan->arena;
    FlatModel *flat = &goal->plan->written;
    for (size_t i = 0; i < goal->states; i++)
        PUSH(arena, goal->values[PART_RATES],
             i < flat->species.count ? flat->species.items[i].rate : NODE_ZERO);
    PUSH(arena, goal->values[PART_END], flat->goal.objective);
    PUSH(arena, goal->sizes[PART_END], NODE_ZERO);
    for (const FlatConstraint *at = flat->goal.constraints.items;
         at < flat->goal.constraints.items + flat->goal.constraints.count; at++) {
        PUSH(arena, goal->values[at->at_end ? PART_END : PART_PATH], at->excess);
        PUSH(arena, goal->sizes[at->at_end ? PART_END : PART_PATH], at->size);
    }
    for (size_t k = 0; k < 2 * (size_t)PART_COUNT; k++) {
        Nodes *roots = &(k % 2 ? goal->sizes : goal->values)[k / 2];
        graph_rewrite(flat->graph, roots->items, roots->count, term_step, flat);
        graph_rewrite(flat->graph, roots->items, roots->count, variable_step, goal);
        if (has_moving_jump(flat->graph, roots))
            goal->refusal = "an 'if', floor, sign or history jumps at a moment that the plan can "
                            "move; write it with min, max or a smooth step";
        remove_singularities(flat->graph, roots->items, roots->count);
    }
    for (size_t i = 0; i < flat->species.count; i++)
        if (goal->values[PART_RATES].items[i] != NODE_ZERO)
            goal->values[PART_RATES].items[i] =
                graph_multiply(flat->graph, goal->span, goal->values[PART_RATES].items[i]);
}

static GoalGraph *goal_graph(Plan *plan) {
    if (plan->goal)
        return plan->goal;
    Graph *graph = plan->graph;
    const FlatModel *flat = &plan->written;
    GoalGraph *goal = plan->goal = NEW(plan->arena, GoalGraph, 1);
    goal->plan = plan;
    goal->width = goal->states = plan->n + flat->goal.free_end;
    goal->span = flat->goal.free_end ? graph_variable(graph, BANK_STATE, plan->n)
                                     : graph_variable(graph, BANK_CLOCK, CLOCK_STEP);
    goal->time = graph_add(graph, graph_variable(graph, BANK_PARAMETER, plan->model.start_slot),
                           graph_multiply(graph, goal->span, NODE_TIME));
    goal->columns = NEW(plan->arena, uint32_t, flat->parameters.count);
    for (size_t i = 0; i < flat->parameters.count; i++)
        if (flat->parameters.items[i].quantity.is_control)
            goal->columns[i] = (uint32_t)goal->width++;
    gather_functions(goal);
    return goal;
}

typedef struct {
    LIST(FieldEntry) places;
    Nodes nodes;
} Partials;

static Partials partials_of(const GoalGraph *goal, const Node *roots, size_t count,
                            bool upper_half) {
    Plan *plan = goal->plan;
    const size_t variables = goal->width + goal->delayed.count,
                 size = count > variables ? count : variables;
    Node *padded = NEW(plan->arena, Node, size);
    Partials partials = {0};
    Jacobian jacobian;
    for (size_t i = 0; i < count; i++)
        padded[i] = roots[i];
    if (!derive_jacobian(plan->graph, padded, size, MOST_PARTIALS, &jacobian))
        arena_exhausted(plan->arena);
    for (uint32_t column = 0; column < variables; column++)
        for (int32_t k = jacobian.pattern.column_starts[column];
             k < jacobian.pattern.column_starts[column + 1]; k++) {
            const uint32_t row = (uint32_t)jacobian.pattern.rows[k];
            if (jacobian.entries[k] == NODE_ZERO || (upper_half && row > column))
                continue;
            PUSH(plan->arena, partials.places, (FieldEntry){row, {.index = column}});
            PUSH(plan->arena, partials.nodes, jacobian.entries[k]);
        }
    return partials;
}

static Partials derivatives_of(const GoalGraph *goal, const Nodes *functions, GoalOrder order) {
    Graph *graph = goal->plan->graph;
    const Partials slopes = partials_of(goal, functions->items, functions->count, false);
    if (order == ORDER_SLOPES)
        return slopes;
    Node *gradient = NEW(goal->plan->arena, Node, goal->width);
    for (size_t k = 0; k < slopes.nodes.count; k++) {
        const FieldEntry at = slopes.places.items[k];
        gradient[at.by.index] = graph_add(
            graph, gradient[at.by.index],
            graph_multiply(graph, graph_variable(graph, BANK_RATE, at.row), slopes.nodes.items[k]));
    }
    return partials_of(goal, gradient, goal->width, true);
}

Kernel *plan_goal_kernel(Plan *plan, size_t id) {
    const GoalGraph *goal = goal_graph(plan);
    const bool hot = id >= KERNEL_GOAL;
    const size_t part = hot ? (id - KERNEL_GOAL) / ORDER_COUNT : 0,
                 order = hot ? (id - KERNEL_GOAL) % ORDER_COUNT : 0;
    if ((goal->refusal && id != KERNEL_GUESSES) ||
        (order == ORDER_CURVATURE && (goal->delayed.count || goal->width > LARGEST_CURVED)))
        return NULL;
    Draft draft = {.arena = arena_child(plan->arena), .graph = plan->graph};
    Partials results = {.nodes = id == KERNEL_GUESSES ? plan->flat->controls
                                 : hot                ? goal->values[part]
                                                      : goal->lags};
    for (size_t k = 0; id == KERNEL_GOAL_LAGS && k < goal->delayed.count; k++)
        PUSH(plan->arena, results.places,
             (FieldEntry){
                 graph_index(plan->graph, graph_operand(plan->graph, goal->delayed.items[k], 0))});
    if (order != ORDER_VALUES)
        results = derivatives_of(goal, &goal->values[part], (GoalOrder)order);
    draft_store(&draft, BANK_RESULT, 0, results.nodes.items, results.nodes.count);
    if (hot && order == ORDER_VALUES)
        draft_store(&draft, BANK_RESULT, results.nodes.count, goal->sizes[part].items,
                    goal->sizes[part].count);
    Kernel *kernel =
        draft_finish(plan->arena, &draft, (Finish){hot, hot && plan->model.cpu >= CPU_AVX2});
    arena_free(draft.arena);
    kernel->entries = results.places.items;
    kernel->entry_count = results.places.count;
    kernel->refusal = goal->refusal;
    kernel->compile_at = hot && results.nodes.count ? run_to_compile_at(kernel, id) : 0;
    return kernel;
}
