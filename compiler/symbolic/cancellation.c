// Both forms of a value are exact for any x, since a Taylor step keeps the one that it starts with.
#include "compiler/symbolic/cancellation.h"

// Above this, the plain form has twelve good digits.
#define SMALL 1e-4

// The logarithm of a value that is 1 when `small` is zero. That is NODE_ZERO for any other value.
typedef struct {
    Node small, logarithm;
} NearOne;

static const NearOne never = {.small = NODE_ZERO, .logarithm = NODE_ZERO};

// log(1 + x) = 2*atanh(x/(2 + x))
static NearOne sum_near_one(Graph *graph, Node node) {
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    const Op op = graph_op(graph, node);
    if ((op != OP_ADD && op != OP_SUBTRACT) || (a != NODE_ONE && (b != NODE_ONE || op != OP_ADD)))
        return never;
    const Node x = op == OP_SUBTRACT ? graph_negate(graph, b) : a == NODE_ONE ? b : a;
    const Node ratio = graph_divide(graph, x, graph_add(graph, graph_constant(graph, 2), x));
    return (NearOne){x, graph_scale(graph, 2, graph_unary(graph, OP_ATANH, ratio))};
}

static NearOne raised(Graph *graph, NearOne base, Node exponent) {
    return (NearOne){base.small, graph_multiply(graph, exponent, base.logarithm)};
}

static NearOne power_near_one(Graph *graph, Node node) {
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    switch (graph_op(graph, node)) {
    case OP_EXP:
        return (NearOne){a, a};
    case OP_SQRT:
        return raised(graph, sum_near_one(graph, a), graph_constant(graph, 0.5));
    case OP_POWER:
        if (graph_is_constant(graph, a) && graph_number(graph, a) > 0)
            return raised(graph, (NearOne){b, b}, graph_unary(graph, OP_LOG, a));
        return raised(graph, sum_near_one(graph, a), b);
    default:
        return never;
    }
}

static NearOne value_near_one(Graph *graph, Node node) {
    if (graph_op(graph, node) != OP_DIVIDE || graph_operand(graph, node, 0) != NODE_ONE)
        return power_near_one(graph, node);
    const Node below = graph_operand(graph, node, 1);
    const NearOne sum = sum_near_one(graph, below);
    return raised(graph, sum.small != NODE_ZERO ? sum : power_near_one(graph, below),
                  graph_constant(graph, -1));
}

// Only what vanishes with a species can become that small and stay so; V + 40 does not.
static bool may_dwindle(const Graph *graph, Node node) {
    while (graph_depends(graph, node, ON_STATE | ON_PAST)) {
        const Op op = graph_op(graph, node);
        const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
        if (op == OP_ADD || op == OP_SUBTRACT)
            return graph_depends(graph, a, ON_STATE | ON_PAST) &&
                   graph_depends(graph, b, ON_STATE | ON_PAST);
        if (op == OP_MULTIPLY && !graph_depends(graph, a, ON_STATE | ON_PAST))
            node = b;
        else if (op == OP_NEGATE || op == OP_DIVIDE ||
                 (op == OP_MULTIPLY && !graph_depends(graph, b, ON_STATE | ON_PAST)))
            node = a;
        else
            return true;
    }
    return false;
}

Node avoid_cancellation(void *context, Node node, const Node operands[3]) {
    Graph *graph = context;
    node = graph_rebuild(graph, node, operands);
    const Op op = graph_op(graph, node);
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    NearOne found = never;
    if (op == OP_LOG) {
        found = sum_near_one(graph, a);
    } else if (op == OP_SUBTRACT || op == OP_ADD) {
        const Node one = op == OP_ADD ? graph_constant(graph, -1) : NODE_ONE;
        found = a == one || b == one ? value_near_one(graph, a == one ? b : a) : never;
    }
    if (!may_dwindle(graph, found.small))
        return node;
    Node careful = found.logarithm;
    if (op != OP_LOG) // exp(z) - 1 = z/B(z)
        careful = graph_divide(graph, a == NODE_ONE ? graph_negate(graph, careful) : careful,
                               graph_unary(graph, OP_BERNOULLI, careful));
    const Node is_small = graph_binary(graph, OP_LESS, graph_unary(graph, OP_ABS, found.small),
                                       graph_constant(graph, SMALL));
    return graph_select(graph, is_small, careful, node);
}
