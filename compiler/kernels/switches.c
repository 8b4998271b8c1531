// Every comparison, floor, abs, min, max and input that varies in a rate or an event's condition
// is replaced by a mode, which the runtime holds fixed through a step.
#include "compiler/kernels/plan.h"

size_t add_switch(Plan *plan, SwitchKind kind, uint32_t subject, Node guard) {
    const uint32_t key[] = {kind, subject, guard};
    size_t *number = map_cell(&plan->switch_numbers, key, sizeof key);
    if (*number == MAP_ABSENT) {
        *number = plan->switches.count;
        PUSH(plan->arena, plan->switches,
             (Switch){.kind = kind,
                      .slot = (uint32_t)plan->model.slot_count,
                      .subject = subject,
                      .in_rates = kind == SWITCH_SEGMENT});
        PUSH(plan->arena, plan->guards, guard);
        plan->model.slot_count += kind == SWITCH_TABLE ? TABLE_SLOTS : 1;
    }
    return *number;
}

Node switch_mode(const Plan *plan, size_t number) {
    return graph_variable(plan->graph, BANK_PARAMETER, plan->switches.items[number].slot);
}

typedef struct {
    Plan *plan;
    bool in_rates;
    const bool *located; // by position in the walk
    size_t position;
} Lifting;

static Node mode_of(const Lifting *lifting, SwitchKind kind, uint32_t subject, Node guard,
                    bool jumps) {
    const size_t number = add_switch(lifting->plan, kind, subject, guard);
    Switch *entry = &lifting->plan->switches.items[number];
    entry->in_rates |= lifting->in_rates;
    entry->jumps |= lifting->in_rates && jumps;
    return switch_mode(lifting->plan, number);
}

// The sign of a - b. However the two sides are arranged, one surface gets one switch.
static Node sign_mode(const Lifting *lifting, Node a, Node b, bool jumps) {
    Graph *graph = lifting->plan->graph;
    Node guard = graph_subtract(graph, a, b);
    bool turned = graph_op(graph, guard) == OP_NEGATE;
    if (turned)
        guard = graph_negate(graph, guard);
    const Node left = graph_operand(graph, guard, 0), right = graph_operand(graph, guard, 1);
    if (graph_op(graph, guard) == OP_SUBTRACT && left > right) {
        guard = graph_subtract(graph, right, left);
        turned = !turned;
    }
    const Node mode = mode_of(lifting, SWITCH_SIGN, 0, guard, jumps);
    return turned ? graph_negate(graph, mode) : mode;
}

// `below` if a < b, else `above`; NaN if either is.
static Node choose(const Lifting *lifting, Node a, Node b, Node below, Node above) {
    Graph *graph = lifting->plan->graph;
    const Node sign = sign_mode(lifting, a, b, false);
    const Node rest =
        graph_select(graph, graph_binary(graph, OP_EQUAL, sign, sign), above, NODE_NAN);
    return graph_select(graph, graph_binary(graph, OP_LESS, sign, NODE_ZERO), below, rest);
}

static Node table_line(const Lifting *lifting, Lookup lookup, Node time) {
    Graph *graph = lifting->plan->graph;
    const Input *input = &lifting->plan->flat->inputs.items[lookup.index];
    const size_t known = lifting->plan->switches.count;
    const Node mode = mode_of(lifting, SWITCH_TABLE, lookup.index, time, false);
    for (size_t row = 1; known < lifting->plan->switches.count && row < input->count; row++)
        lifting->plan->switches.items[known].jumps |= input->times[row] == input->times[row - 1];
    const size_t slot = graph_index(graph, mode);
    const Node since =
        graph_subtract(graph, time, graph_variable(graph, BANK_PARAMETER, slot + TABLE_TIME));
    const Node rise =
        graph_multiply(graph, graph_variable(graph, BANK_PARAMETER, slot + TABLE_SLOPE), since);
    return graph_add(graph, graph_variable(graph, BANK_PARAMETER, slot + TABLE_VALUE), rise);
}

static Node lift(const Lifting *lifting, Node node) {
    Graph *graph = lifting->plan->graph;
    const Op op = graph_op(graph, node);
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    switch (op) {
    case OP_LESS:
    case OP_LESS_EQUAL:
    case OP_EQUAL:
    case OP_NOT_EQUAL:
        return graph_binary(graph, op, sign_mode(lifting, a, b, true), NODE_ZERO);
    case OP_SIGN:
        return sign_mode(lifting, a, NODE_ZERO, true);
    case OP_ABS:
        return choose(lifting, a, NODE_ZERO, graph_negate(graph, a), a);
    case OP_MIN:
        return choose(lifting, a, b, a, b);
    case OP_MAX:
        return choose(lifting, a, b, b, a);
    case OP_FLOOR:
        return mode_of(lifting, SWITCH_FLOOR, 0, a, true);
    case OP_CEIL:
        return graph_negate(graph, mode_of(lifting, SWITCH_FLOOR, 0, graph_negate(graph, a), true));
    case OP_MOD:
        return graph_subtract(
            graph, a,
            graph_multiply(graph, b,
                           mode_of(lifting, SWITCH_FLOOR, 0, graph_divide(graph, a, b), true)));
    case OP_LOOKUP: {
        const Lookup lookup = lookup_decode(graph_number(graph, a));
        return lookup.kind == LOOKUP_INPUT ? table_line(lifting, lookup, b) : node;
    }
    default:
        return node;
    }
}

// A number used as a condition has already been compared with zero, so an `if` needs no rule.
static Node lift_step(void *context, Node node, const Node operands[3]) {
    Lifting *lifting = context;
    Graph *graph = lifting->plan->graph;
    const bool located = lifting->located[lifting->position++];
    const Op op = graph_op(graph, node);
    if (op == OP_COMPUTED_AS)
        return operands[1];
    node = graph_rebuild(graph, node, operands);
    // In a field, a rate's switch is located only if it is on time, and a condition's if it is one
    // number.
    const unsigned local = !graph->has_fields  ? 0
                           : lifting->in_rates ? ON_SPACE | ON_STATE | ON_PAST
                                               : ON_SPACE;
    return located && graph_op(graph, node) == op && graph_depends(graph, node, ON_RUN) &&
                   !graph_depends(graph, node, local)
               ? lift(lifting, node)
               : node;
}

// The branches in the second form of computed_as join smoothly, so they are not switches.
static void lift_all(Plan *plan, Node *roots, size_t count, bool in_rates, bool locate) {
    Arena *scratch = arena_child(plan->arena);
    const Walk walk = graph_walk(scratch, plan->graph, roots, count);
    bool *located = NEW(scratch, bool, walk.count);
    for (size_t i = 0; i < count; i++)
        located[walk.roots[i]] = locate;
    for (size_t i = walk.count; i-- > 0;) {
        const Instruction *instruction = &walk.code[i];
        const unsigned arity =
            instruction->op == OP_COMPUTED_AS ? 1 : operations[instruction->op].arity;
        for (unsigned k = 0; k < arity; k++)
            located[instruction->operands[k]] |= located[i];
    }
    walk_rewrite(plan->graph, &walk, lift_step, &(Lifting){plan, in_rates, located, 0}, roots);
    arena_free(scratch);
}

static bool is_steady(const Graph *graph, Node node, Node slope) {
    return !graph_depends(graph, node, ON_RUN & ~ON_TIME) && !graph_depends(graph, slope, ON_RUN);
}

static void classify_guards(Plan *plan) {
    Node *slopes = NEW(plan->arena, Node, plan->guards.count);
    derive_along(plan->graph, plan->guards.items, plan->guards.count, NODE_ONE, NULL, slopes);
    for (size_t i = 0; i < plan->guards.count; i++) {
        const Node guard = plan->guards.items[i];
        plan->switches.items[i].guard = is_steady(plan->graph, guard, slopes[i]) ? GUARD_STEADY
                                        : graph_depends(plan->graph, guard, ON_RUN & ~ON_TIME)
                                            ? GUARD_FREE
                                            : GUARD_TIMED;
    }
}

// The two sides of a switch on the state that makes a value jump, in either order.
static bool find_sides(const Graph *graph, Node node, Node sides[2]) {
    const Op op = graph_op(graph, node);
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    sides[0] = a < b ? a : b;
    sides[1] = a < b ? b : a;
    return ((op >= OP_LESS && op <= OP_NOT_EQUAL) || (op >= OP_SIGN && op <= OP_MOD)) &&
           graph_depends(graph, node, ON_STATE);
}

// The second form of computed_as has no switches, so only the first is followed.
static void mark_jumping(Arena *arena, Graph *graph, const Map *surfaces, FlatQuantities *list) {
    Node *roots = NEW(arena, Node, list->count), sides[2];
    for (size_t i = 0; i < list->count; i++)
        roots[i] = list->items[i].node;
    const Walk walk = graph_walk(arena, graph, roots, list->count);
    bool *jumps = NEW(arena, bool, walk.count);
    for (size_t i = 0; i < walk.count; i++) {
        const Op op = walk.code[i].op;
        jumps[i] = find_sides(graph, walk.nodes[i], sides) &&
                   map_get(surfaces, sides, sizeof sides) != MAP_ABSENT;
        for (unsigned k = 0; k < (op == OP_COMPUTED_AS ? 1 : operations[op].arity); k++)
            jumps[i] |= jumps[walk.code[i].operands[k]];
    }
    for (size_t i = 0; i < list->count; i++)
        list->items[i].quantity.jumps = jumps[walk.roots[i]];
}

// Outputs take their switches literally, which is of no use where the solution slides along one.
static void find_jumping_outputs(Plan *plan) {
    Arena *scratch = arena_child(plan->arena);
    const Walk walk = graph_walk(scratch, plan->graph, plan->rates, plan->equation_count);
    Map surfaces = {.arena = scratch};
    bool any = false;
    Node sides[2];
    for (size_t i = 0; i < walk.count; i++)
        if (find_sides(plan->graph, walk.nodes[i], sides)) {
            *map_cell(&surfaces, sides, sizeof sides) = i;
            any = true;
        }
    if (any) {
        mark_jumping(scratch, plan->graph, &surfaces, &plan->flat->outputs);
        mark_jumping(scratch, plan->graph, &surfaces, &plan->flat->lets);
    }
    arena_free(scratch);
}

void replace_switches_by_modes(Plan *plan) {
    const bool flows = !plan->flat->discrete;
    const size_t lag_switches = plan->guards.count;
    Node *lag_guards = arena_copy(plan->arena, plan->guards.items, lag_switches, sizeof(Node));
    find_jumping_outputs(plan);
    lift_all(plan, plan->rates, plan->equation_count, true, flows);
    lift_all(plan, lag_guards, lag_switches, false, flows);
    lift_all(plan, plan->conditions, 2 * plan->flat->events.count, false, true);
    for (size_t i = 0; i < lag_switches; i++)
        plan->guards.items[i] = lag_guards[i];
    classify_guards(plan);
}
