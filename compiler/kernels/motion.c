#include "compiler/kernels/motion.h"

#include "compiler/kernels/stencil.h"

// What a leaf of the rates reads, if that changes within a step.
static bool find_input(const Motions *motions, Node node, Stream *input) {
    const Graph *graph = motions->graph;
    if (graph_op(graph, node) == OP_LOOKUP) {
        const Lookup lookup = lookup_decode(graph_number(graph, graph_operand(graph, node, 0)));
        *input = (Stream){
            .kind = STREAM_PAST, .derivative = (uint8_t)lookup.derivative, .index = lookup.index};
        return lookup.kind == LOOKUP_PAST;
    }
    if (graph_is_variable(graph, node, BANK_STREAM)) {
        *input = motions->plan->streams.items[graph_index(graph, node)];
        return input->kind < STREAM_NODE;
    }
    *input = (Stream){.kind = STREAM_SPECIES, .index = graph_index(graph, node)};
    return graph_is_variable(graph, node, BANK_STATE);
}

// Leaves only operations that have an interval rule. The terms for a lag's overlap go, since they
// vanish once a step has settled.
static Node simplify_step(void *context, Node node, const Node operands[3]) {
    Graph *graph = context;
    const Node a = operands[0], b = operands[1];
    switch (graph_op(graph, node)) {
    case OP_COMPUTED_AS:
        return b;
    case OP_FMA:
        return graph_add(graph, graph_multiply(graph, a, b), operands[2]);
    case OP_MOD:
        return graph_subtract(
            graph, a,
            graph_multiply(graph, b, graph_unary(graph, OP_FLOOR, graph_divide(graph, a, b))));
    case OP_MULTIPLY:
        if (graph_is_variable(graph, a, BANK_OVERLAP) || graph_is_variable(graph, b, BANK_OVERLAP))
            return NODE_ZERO;
        return a == b ? graph_binary(graph, OP_POWER, a, graph_constant(graph, 2))
                      : graph_multiply(graph, a, b);
    case OP_POWER:
        if (graph_depends(graph, b, ON_RUN))
            return graph_unary(graph, OP_EXP,
                               graph_multiply(graph, b, graph_unary(graph, OP_LOG, a)));
        if (graph_is_constant(graph, b) && graph_number(graph, b) < 0)
            return graph_binary(graph, OP_POWER, graph_divide(graph, NODE_ONE, a),
                                graph_negate(graph, b));
        return graph_binary(graph, OP_POWER, a, b);
    default:
        return graph_rebuild(graph, node, operands);
    }
}

Motions motions_new(Arena *arena, Plan *plan, const Node *roots, size_t count) {
    Graph *graph = plan->graph;
    const size_t total = count + plan->denominators.count;
    Node *simple = NEW(arena, Node, total);
    for (size_t i = 0; i < total; i++)
        simple[i] = i < count ? roots[i] : plan->denominators.items[i - count];
    graph_rewrite(graph, simple, total, simplify_step, graph);
    const Walk walk = graph_walk(arena, graph, simple, total);
    Motions motions = {.arena = arena,
                       .plan = plan,
                       .graph = graph,
                       .length = graph_variable(graph, BANK_CLOCK, CLOCK_STEP),
                       .walk = walk,
                       .varies = NEW(arena, bool, walk.count),
                       .is_watched = NEW(arena, bool, walk.count),
                       .is_sampled = NEW(arena, bool, walk.count),
                       .motions = NEW(arena, Motion, walk.count)};
    for (size_t i = count; i < total; i++)
        motions.is_watched[walk.roots[i]] = true;
    for (size_t i = 0; i < walk.count; i++) {
        Stream input;
        motions.varies[i] =
            walk.nodes[i] == NODE_TIME || find_input(&motions, walk.nodes[i], &input);
        for (unsigned k = 0; k < operations[walk.code[i].op].arity; k++)
            motions.varies[i] |= motions.varies[walk.code[i].operands[k]];
    }
    return motions;
}

// A bend that is less than the rise cannot carry the value beyond its ends.
static Motion chord(Graph *graph, Node start, Node end, Node bend) {
    Bounds range = bounds_between(graph, start, end);
    if (bend != NODE_ZERO) {
        const Node rise = graph_unary(graph, OP_ABS, graph_subtract(graph, end, start));
        const Node excess = node_greater(graph, graph_subtract(graph, bend, rise), NODE_ZERO);
        const Node overshoot = graph_scale(graph, 0.25, excess);
        range = (Bounds){graph_subtract(graph, range.low, overshoot),
                         graph_add(graph, range.high, overshoot)};
    }
    return (Motion){.start = start, .end = end, .bend = bend, .range = range};
}

// One of the numbers that the runtime gives about an input. See KERNEL_UNRESOLVED for the layout.
static Node view_of(Motions *motions, Stream input, uint32_t view) {
    Plan *plan = motions->plan;
    if (!plan->flat->dimensions) {
        const size_t first = VIEW_COUNT * (motions->inputs.count - 1);
        return graph_variable(plan->graph, BANK_STATE, first + view);
    }
    const size_t counts[] = {[STREAM_SPECIES] = plan->n,
                             [STREAM_PAST] = plan->recalls.count,
                             [STREAM_INTEGRAL] = plan->integrands.count};
    input.index += (view + (input.kind != STREAM_SPECIES)) * (uint32_t)counts[input.kind];
    return stream_variable(plan, input);
}

static Motion input_motion(Motions *motions, Stream input, bool is_sampled) {
    PUSH(motions->plan->arena, motions->inputs, (FieldEntry){.row = is_sampled, .by = input});
    if (input.kind == STREAM_SPECIES)
        return chord(motions->graph, view_of(motions, input, VIEW_START),
                     view_of(motions, input, VIEW_END), view_of(motions, input, VIEW_BEND));
    const Bounds range = {view_of(motions, input, VIEW_LOW), view_of(motions, input, VIEW_HIGH)};
    return (Motion){.start = range.low,
                    .end = range.high,
                    .bend = NO_NODE,
                    .range = range,
                    .unseen = input.kind == STREAM_INTEGRAL ? view_of(motions, input, VIEW_UNSEEN)
                                                            : NODE_ZERO};
}

static Node scaled_bend(Graph *graph, Op op, Node bend, Node factor) {
    if (bend == NODE_ZERO)
        return NODE_ZERO;
    return graph_binary(graph, op, bend, graph_unary(graph, OP_ABS, factor));
}

// NO_NODE unless the result is linear.
static Node bend_of(Graph *graph, Op op, const Motion of[3], const bool varies[3]) {
    if (of[0].bend == NO_NODE || of[1].bend == NO_NODE || of[2].bend == NO_NODE)
        return NO_NODE;
    if (op == OP_ADD || op == OP_SUBTRACT || op == OP_NEGATE)
        return graph_add(graph, of[0].bend, of[1].bend);
    if ((op == OP_MULTIPLY || op == OP_DIVIDE) && !varies[1])
        return scaled_bend(graph, op, of[0].bend, of[1].start);
    if (op == OP_MULTIPLY && !varies[0])
        return scaled_bend(graph, op, of[1].bend, of[0].start);
    if (op == OP_SELECT && !varies[0])
        return graph_select(graph, of[0].start, of[1].bend, of[2].bend);
    return NO_NODE;
}

static Motion operation_motion(const Motions *motions, const Instruction *instruction) {
    Graph *graph = motions->graph;
    const Op op = instruction->op;
    Motion of[3] = {{0}};
    bool varies[3] = {false};
    for (unsigned k = 0; k < operations[op].arity; k++) {
        of[k] = motions->motions[instruction->operands[k]];
        varies[k] = motions->varies[instruction->operands[k]];
    }
    const Node start = graph_apply(graph, op, of[0].start, of[1].start, of[2].start);
    const Node end = graph_apply(graph, op, of[0].end, of[1].end, of[2].end);
    const Node bend = bend_of(graph, op, of, varies);
    if (bend != NO_NODE)
        return chord(graph, start, end, bend);
    const Bounds range = bounds_apply(graph, op, (Bounds[]){of[0].range, of[1].range, of[2].range});
    return (Motion){.start = start, .end = end, .bend = NO_NODE, .range = range};
}

// Delayed values and integrals have none.
static void take_samples(Motions *motions, size_t position) {
    Graph *graph = motions->graph;
    const Instruction *instruction = &motions->walk.code[position];
    const Node node = motions->walk.nodes[position];
    Motion *motion = &motions->motions[position];
    Stream input;
    const bool is_input = motions->varies[position] && find_input(motions, node, &input);
    motion->has_samples = !is_input || input.kind == STREAM_SPECIES;
    for (uint32_t s = 0; s < INNER_SAMPLES && motion->has_samples; s++) {
        Node of[3] = {NODE_ZERO, NODE_ZERO, NODE_ZERO};
        for (unsigned k = 0; k < operations[instruction->op].arity; k++) {
            const Motion *operand = &motions->motions[instruction->operands[k]];
            motion->has_samples &= operand->has_samples;
            of[k] = operand->samples[s];
        }
        if (is_input)
            motion->samples[s] = view_of(motions, input, VIEW_SAMPLES + s);
        else if (node == NODE_TIME)
            motion->samples[s] =
                graph_add(graph, node, graph_scale(graph, sample_share(s), motions->length));
        else
            motion->samples[s] = graph_rebuild(graph, node, of);
    }
}

// A parabola passes its samples by at most an eighth of their second difference. The margin is
// sixteen times that.
void motion_narrow(Graph *graph, Motion *motion) {
    enum { COUNT = INNER_SAMPLES + 2 };
    Node values[COUNT] = {[0] = motion->start, [COUNT - 1] = motion->end}, curvature = NODE_ZERO;
    Bounds seen = bounds_between(graph, motion->start, motion->end);
    for (size_t s = 0; s < INNER_SAMPLES; s++)
        values[s + 1] = motion->samples[s];
    for (size_t k = 1; k + 1 < COUNT; k++) {
        const Node second = graph_subtract(graph, graph_add(graph, values[k - 1], values[k + 1]),
                                           graph_scale(graph, 2, values[k]));
        curvature = graph_binary(graph, OP_MAX, graph_unary(graph, OP_ABS, second), curvature);
        seen = (Bounds){node_lesser(graph, seen.low, values[k]),
                        node_greater(graph, seen.high, values[k])};
    }
    const Node margin = graph_add(graph, graph_scale(graph, 2, curvature), motion->unseen);
    motion->range =
        (Bounds){node_greater(graph, motion->range.low, graph_subtract(graph, seen.low, margin)),
                 node_lesser(graph, motion->range.high, graph_add(graph, seen.high, margin))};
}

void motions_trace(Motions *motions, size_t position) {
    Graph *graph = motions->graph;
    const Node node = motions->walk.nodes[position];
    Motion *motion = &motions->motions[position];
    Stream input;
    if (!motions->varies[position]) {
        *motion = (Motion){.start = node, .end = node, .range = bounds_point(node)};
    } else if (node == NODE_TIME) {
        const Node end = graph_add(graph, node, motions->length);
        *motion = (Motion){.start = node, .end = end, .range = {node, end}};
    } else if (find_input(motions, node, &input)) {
        *motion = input_motion(motions, input, motions->is_sampled[position]);
    } else {
        *motion = operation_motion(motions, &motions->walk.code[position]);
    }
    if (motions->is_sampled[position])
        take_samples(motions, position);
}
