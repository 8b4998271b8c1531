#include "compiler/symbolic/enclosure.h"

static Node is_less(Graph *graph, Node a, Node b) {
    return graph_binary(graph, OP_LESS, a, b);
}

Node node_lesser(Graph *graph, Node a, Node b) {
    return graph_select(graph, is_less(graph, b, a), b, a);
}

Node node_greater(Graph *graph, Node a, Node b) {
    return a == b ? a : graph_binary(graph, OP_CLAMP, a, b);
}

Bounds bounds_between(Graph *graph, Node a, Node b) {
    return (Bounds){node_lesser(graph, a, b), node_greater(graph, a, b)};
}

Bounds bounds_select(Graph *graph, Node condition, Bounds yes, Bounds no) {
    return (Bounds){graph_select(graph, condition, yes.low, no.low),
                    graph_select(graph, condition, yes.high, no.high)};
}

Bounds bounds_magnitude(Graph *graph, Bounds a) {
    if (a.low == a.high)
        return bounds_point(graph_unary(graph, OP_ABS, a.low));
    const Node gap = node_greater(graph, a.low, graph_negate(graph, a.high));
    return (Bounds){node_greater(graph, gap, NODE_ZERO),
                    node_greater(graph, a.high, graph_negate(graph, a.low))};
}

Node bounds_width(Graph *graph, Bounds a) {
    return a.low == a.high ? NODE_ZERO : graph_subtract(graph, a.high, a.low);
}

static Bounds hull(Graph *graph, Bounds a, Bounds b) {
    return (Bounds){node_lesser(graph, a.low, b.low), node_greater(graph, a.high, b.high)};
}

// For an operation that is monotonic in its first operand, whichever way.
static Bounds at_ends(Graph *graph, Op op, Bounds a, Node b) {
    return bounds_between(graph, graph_binary(graph, op, a.low, b),
                          graph_binary(graph, op, a.high, b));
}

// A corner such as 0*inf is passed over, since its neighbours have the extremes. If all are such,
// one operand is zero throughout.
static Bounds at_corners(Graph *graph, Op op, Bounds a, Bounds b) {
    if (b.low == b.high)
        return at_ends(graph, op, a, b.low);
    Bounds found = {graph_constant(graph, INFINITY), graph_constant(graph, -INFINITY)};
    for (int corner = 0; corner < (a.low == a.high ? 2 : 4); corner++) {
        const Node value =
            graph_binary(graph, op, corner < 2 ? a.low : a.high, corner % 2 ? b.high : b.low);
        found = hull(graph, found, bounds_point(value));
    }
    return bounds_select(graph, is_less(graph, found.high, found.low), bounds_point(NODE_ZERO),
                         found);
}

static Node straddles_zero(Graph *graph, Bounds a) {
    return graph_binary(graph, OP_AND, is_less(graph, a.low, NODE_ZERO),
                        is_less(graph, NODE_ZERO, a.high));
}

static Bounds quotient(Graph *graph, Bounds a, Bounds b) {
    const Bounds corners = at_corners(graph, OP_DIVIDE, a, b);
    if (b.low == b.high)
        return corners;
    const Bounds anything = {graph_constant(graph, -INFINITY), graph_constant(graph, INFINITY)};
    return bounds_select(graph, straddles_zero(graph, b), anything, corners);
}

static Bounds power(Graph *graph, Bounds base, Node exponent) {
    const double number = graph_is_constant(graph, exponent) ? graph_number(graph, exponent) : NAN;
    if (number > 0 && fmod(number, 2) == 0) {
        const Bounds size = bounds_magnitude(graph, base);
        return (Bounds){graph_binary(graph, OP_POWER, size.low, exponent),
                        graph_binary(graph, OP_POWER, size.high, exponent)};
    }
    const Bounds ends = at_ends(graph, OP_POWER, base, exponent);
    const Node at_zero = graph_binary(graph, OP_POWER, NODE_ZERO, exponent);
    return bounds_select(graph, straddles_zero(graph, base),
                         hull(graph, ends, bounds_point(at_zero)), ends);
}

// Whether `a` holds phase + 2*pi*k for some whole k.
static Node holds_phase(Graph *graph, Bounds a, double phase) {
    const Node offset = graph_constant(graph, phase);
    const Node first = graph_scale(graph, 0.5 * M_1_PI, graph_subtract(graph, a.low, offset));
    const Node last = graph_scale(graph, 0.5 * M_1_PI, graph_subtract(graph, a.high, offset));
    return graph_binary(graph, OP_LESS_EQUAL, first, graph_unary(graph, OP_FLOOR, last));
}

static Bounds wave(Graph *graph, Op op, Bounds a) {
    const double crest = op == OP_SIN ? M_PI_2 : 0;
    const Bounds ends = at_ends(graph, op, a, NODE_ZERO);
    return (Bounds){graph_select(graph, holds_phase(graph, a, crest + M_PI),
                                 graph_constant(graph, -1), ends.low),
                    graph_select(graph, holds_phase(graph, a, crest), NODE_ONE, ends.high)};
}

static Bounds shaped(Graph *graph, Op op, Bounds a) {
    const Operation *row = &operations[op];
    if (row->shape == SHAPE_VALLEY)
        a = bounds_magnitude(graph, a);
    if (op == OP_ABS)
        return a;
    if (isfinite(row->least))
        a.low = node_greater(graph, a.low, graph_constant(graph, row->least));
    if (isfinite(row->greatest))
        a.high = node_lesser(graph, a.high, graph_constant(graph, row->greatest));
    const Node first = graph_unary(graph, op, a.low), last = graph_unary(graph, op, a.high);
    return row->shape == SHAPE_FALLING ? (Bounds){last, first} : (Bounds){first, last};
}

// A condition is [0, 0] if it never holds, [1, 1] if it always does, and otherwise [0, 1].
static Bounds choice(Graph *graph, Bounds condition, Bounds yes, Bounds no) {
    if (condition.low == condition.high)
        return bounds_select(graph, condition.low, yes, no);
    return bounds_select(graph, condition.low, yes,
                         bounds_select(graph, condition.high, hull(graph, yes, no), no));
}

Bounds bounds_apply(Graph *graph, Op op, const Bounds operands[3]) {
    const Bounds a = operands[0], b = operands[1];
    switch (op) {
    case OP_ADD: // these rise with both operands
    case OP_MIN:
    case OP_MAX:
    case OP_CLAMP:
    case OP_AND:
    case OP_OR:
        return (Bounds){graph_binary(graph, op, a.low, b.low),
                        graph_binary(graph, op, a.high, b.high)};
    case OP_SUBTRACT:
        return (Bounds){graph_subtract(graph, a.low, b.high), graph_subtract(graph, a.high, b.low)};
    case OP_LESS:
    case OP_LESS_EQUAL:
        return (Bounds){graph_binary(graph, op, a.high, b.low),
                        graph_binary(graph, op, a.low, b.high)};
    case OP_EQUAL: // between things that move, it holds for no length of time
    case OP_NOT_EQUAL:
        return bounds_point(graph_binary(graph, op, a.high, b.high));
    case OP_NEGATE:
    case OP_NOT:
        return (Bounds){graph_unary(graph, op, a.high), graph_unary(graph, op, a.low)};
    case OP_MULTIPLY:
        return a.low == a.high ? at_corners(graph, op, b, a) : at_corners(graph, op, a, b);
    case OP_DIVIDE:
        return quotient(graph, a, b);
    case OP_POWER:
        return power(graph, a, b.low);
    case OP_SELECT:
        return choice(graph, a, b, operands[2]);
    case OP_SIN:
    case OP_COS:
        return wave(graph, op, a);
    default:
        return operations[op].shape == SHAPE_OTHER ? at_corners(graph, op, a, b)
                                                   : shaped(graph, op, a);
    }
}
