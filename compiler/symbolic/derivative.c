#include "compiler/symbolic/derivative.h"

// A product in which NODE_ZERO is a true zero. Where the derivative is zero on one branch, the
// factor goes inside the other, since it may be infinite on the first: sqrt(max(x, 0)).
static Node chain_within(Graph *graph, Op op, Node derivative, Node factor, int depth) {
    if (derivative == NODE_ZERO || (op == OP_MULTIPLY && factor == NODE_ZERO))
        return NODE_ZERO;
    if (depth > 0 && graph_op(graph, derivative) == OP_NEGATE)
        return graph_negate(
            graph, chain_within(graph, op, graph_operand(graph, derivative, 0), factor, depth));
    if (depth > 0 && graph_op(graph, derivative) == OP_SELECT) {
        const Node yes = graph_operand(graph, derivative, 1);
        const Node no = graph_operand(graph, derivative, 2);
        if (yes == NODE_ZERO || no == NODE_ZERO) {
            const Node when_yes = chain_within(graph, op, yes, factor, depth - 1);
            const Node when_no = chain_within(graph, op, no, factor, depth - 1);
            return graph_select(graph, graph_operand(graph, derivative, 0), when_yes, when_no);
        }
    }
    return graph_binary(graph, op, derivative, factor);
}

static Node times(Graph *graph, Node derivative, Node factor) {
    return chain_within(graph, OP_MULTIPLY, derivative, factor, 8);
}

static Node over(Graph *graph, Node derivative, Node divisor) {
    return chain_within(graph, OP_DIVIDE, derivative, divisor, 8);
}

static Node square(Graph *graph, Node a) {
    return graph_binary(graph, OP_POWER, a, graph_constant(graph, 2));
}

static Node is_zero(Graph *graph, Node a) {
    return graph_binary(graph, OP_EQUAL, a, NODE_ZERO);
}

static Node derive_power(Graph *graph, Node power, Node base, Node exponent, const Node d[3]) {
    Node by_base = NODE_ZERO, by_exponent = NODE_ZERO;
    if (d[0] != NODE_ZERO) { // n*x^(n - 1) would be 0*inf at x = 0, n = 0
        const Node plain = graph_subtract(graph, exponent, NODE_ONE);
        const Node careful = graph_select(graph, is_zero(graph, exponent), NODE_ZERO, plain);
        const Node lowered = graph_binary(graph, OP_COMPUTED_AS, plain, careful);
        by_base = graph_multiply(graph, exponent, graph_binary(graph, OP_POWER, base, lowered));
    }
    if (d[1] != NODE_ZERO) { // x^n*log(x) tends to 0 with x^n
        const Node plain = graph_multiply(graph, power, graph_unary(graph, OP_LOG, base));
        const Node careful = graph_select(graph, is_zero(graph, power), NODE_ZERO, plain);
        by_exponent = graph_binary(graph, OP_COMPUTED_AS, plain, careful);
    }
    const Node first = times(graph, d[0], by_base);
    return graph_add(graph, first, times(graph, d[1], by_exponent));
}

// For the functions whose derivative is best written 1/divisor; NODE_ZERO for the others.
static Node divisor_of(Graph *graph, Node node, Node a) {
    switch (graph_op(graph, node)) {
    case OP_SQRT:
        return graph_scale(graph, 2, node);
    case OP_LOG:
        return a;
    case OP_LOG10:
        return graph_scale(graph, M_LN10, a);
    case OP_LOG2:
        return graph_scale(graph, M_LN2, a);
    case OP_ASIN:
        return graph_unary(graph, OP_SQRT, graph_subtract(graph, NODE_ONE, square(graph, a)));
    case OP_ACOS:
        return graph_negate(graph, divisor_of(graph, graph_unary(graph, OP_ASIN, a), a));
    case OP_ATAN:
        return graph_add(graph, NODE_ONE, square(graph, a));
    case OP_ASINH:
        return graph_unary(graph, OP_SQRT, graph_add(graph, NODE_ONE, square(graph, a)));
    case OP_ACOSH:
        return graph_unary(graph, OP_SQRT, graph_subtract(graph, square(graph, a), NODE_ONE));
    case OP_ATANH:
        return graph_subtract(graph, NODE_ONE, square(graph, a));
    default:
        return NODE_ZERO;
    }
}

// B' = B*(1 - a - B)/a, which cancels near zero. The series is good to rounding below 0.1.
static Node bernoulli_slope(Graph *graph, Node node, Node a) {
    static const double odd[] = {1 / 4790016.0, -1 / 151200.0, 1 / 5040.0, -1 / 180.0, 1 / 6.0};
    const Node series = graph_subtract(
        graph,
        graph_multiply(graph, a, graph_polynomial(graph, odd, COUNT_OF(odd), square(graph, a))),
        graph_constant(graph, 0.5));
    const Node rest = graph_subtract(graph, NODE_ONE, graph_add(graph, a, node));
    const Node is_small =
        graph_binary(graph, OP_LESS, graph_unary(graph, OP_ABS, a), graph_constant(graph, 0.1));
    return graph_select(graph, is_small, series,
                        graph_multiply(graph, graph_divide(graph, node, a), rest));
}

// For the remaining functions of one argument. Steps and truth values have slope zero.
static Node slope_of(Graph *graph, Node node, Node a) {
    switch (graph_op(graph, node)) {
    case OP_ABS:
        return graph_unary(graph, OP_SIGN, a);
    case OP_EXP:
        return node;
    case OP_SIN:
        return graph_unary(graph, OP_COS, a);
    case OP_COS:
        return graph_negate(graph, graph_unary(graph, OP_SIN, a));
    case OP_TAN:
        return graph_add(graph, NODE_ONE, square(graph, node));
    case OP_SINH:
        return graph_unary(graph, OP_COSH, a);
    case OP_COSH:
        return graph_unary(graph, OP_SINH, a);
    case OP_TANH:
        return graph_subtract(graph, NODE_ONE, square(graph, node));
    case OP_ERF:
        return graph_scale(graph, M_2_SQRTPI,
                           graph_unary(graph, OP_EXP, graph_negate(graph, square(graph, a))));
    case OP_BERNOULLI:
        return bernoulli_slope(graph, node, a);
    case OP_GAMMA:
        return graph_multiply(graph, node, graph_binary(graph, OP_POLYGAMMA, NODE_ZERO, a));
    default:
        return NODE_ZERO;
    }
}

static Node derive_lookup(Graph *graph, Node code, Node time, Node time_rate) {
    const Lookup lookup = lookup_decode(graph_number(graph, code));
    if (lookup.kind == LOOKUP_PAST_PARAMETER || (lookup.kind == LOOKUP_INPUT && lookup.derivative))
        return NODE_ZERO;
    return times(graph, time_rate,
                 graph_binary(graph, OP_LOOKUP, graph_add(graph, code, NODE_ONE), time));
}

static Node derive_product(Graph *graph, Node a, Node b, const Node d[3]) {
    const Node first = times(graph, d[0], b);
    return graph_add(graph, first, times(graph, d[1], a));
}

// Whether it is exp, cosh or a high power, or a short sum or product that has one.
static bool may_overflow(const Graph *graph, Node node, int depth) {
    const Op op = graph_op(graph, node);
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    if (!depth || !graph_depends(graph, node, ON_RUN))
        return false;
    if (op == OP_POWER)
        return !graph_is_constant(graph, b) || fabs(graph_number(graph, b)) > 16 ||
               may_overflow(graph, a, depth - 1);
    if (op >= OP_ADD && op <= OP_MULTIPLY)
        return may_overflow(graph, a, depth - 1) || may_overflow(graph, b, depth - 1);
    return op == OP_EXP || op == OP_COSH || op == OP_SINH;
}

// In this form nothing is squared, so nothing overflows early. Far out in the tail of 1/(1 +
// exp(z)) the denominator and its slope are infinite, and the quotient is flat.
static Node derive_quotient(Graph *graph, Node quotient, const Node d[3]) {
    enum { DEPTH = 5 };
    const Node a = graph_operand(graph, quotient, 0), b = graph_operand(graph, quotient, 1);
    const Node plain = over(graph, graph_subtract(graph, d[0], times(graph, d[1], quotient)), b);
    if (d[1] == NODE_ZERO || !may_overflow(graph, b, DEPTH))
        return plain;
    const Node vast =
        graph_scale(graph, 1e200, graph_add(graph, NODE_ONE, graph_unary(graph, OP_ABS, a)));
    const Node is_flat = graph_binary(graph, OP_LESS, vast, graph_unary(graph, OP_ABS, b));
    return graph_binary(graph, OP_COMPUTED_AS, plain,
                        graph_select(graph, is_flat, NODE_ZERO, plain));
}

Node derive_node(Graph *graph, Node node, const Node d[3]) {
    if (d[0] == NODE_ZERO && d[1] == NODE_ZERO && d[2] == NODE_ZERO)
        return NODE_ZERO;
    const Op op = graph_op(graph, node);
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    switch (op) {
    case OP_ADD:
    case OP_SUBTRACT:
    case OP_NEGATE:
    case OP_COMPUTED_AS:
        return graph_binary(graph, op, d[0], d[1]);
    case OP_MULTIPLY:
    case OP_FMA:
        return graph_add(graph, derive_product(graph, a, b, d), d[2]);
    case OP_DIVIDE:
        return derive_quotient(graph, node, d);
    case OP_POWER:
        return derive_power(graph, node, a, b, d);
    case OP_SELECT:
        return graph_select(graph, a, d[1], d[2]);
    case OP_MIN:
        return graph_select(graph, graph_binary(graph, OP_LESS, a, b), d[0], d[1]);
    case OP_MAX:
    case OP_CLAMP:
        return graph_select(graph, graph_binary(graph, OP_LESS, b, a), d[0], d[1]);
    case OP_MOD:
        return graph_subtract(
            graph, d[0],
            times(graph, d[1], graph_unary(graph, OP_FLOOR, graph_divide(graph, a, b))));
    case OP_POLYGAMMA:
        return times(graph, d[1], graph_binary(graph, op, graph_add(graph, a, NODE_ONE), b));
    case OP_SLOPE:
    case OP_DIVERGENCE:
    case OP_INTEGRAL:
        return graph_binary(graph, op, d[0], b);
    case OP_LOOKUP:
        return derive_lookup(graph, a, b, d[1]);
    default: {
        const Node divisor = divisor_of(graph, node, a);
        return divisor != NODE_ZERO ? over(graph, d[0], divisor)
                                    : times(graph, d[0], slope_of(graph, node, a));
    }
    }
}

typedef struct {
    Graph *graph;
    Node time_rate;
    const Node *state_rates;
} Direction;

static Node derive_step(void *context, Node node, const Node derivatives[3]) {
    const Direction *along = context;
    if (node == NODE_TIME)
        return along->time_rate;
    if (along->state_rates && graph_is_variable(along->graph, node, BANK_STATE))
        return along->state_rates[graph_index(along->graph, node)];
    return derive_node(along->graph, node, derivatives);
}

void derive_along(Graph *graph, const Node *roots, size_t count, Node time_rate,
                  const Node *state_rates, Node *derivatives) {
    Arena *scratch = arena_child(graph->arena);
    const Walk walk = graph_walk(scratch, graph, roots, count);
    walk_rewrite(graph, &walk, derive_step, &(Direction){graph, time_rate, state_rates},
                 derivatives);
    arena_free(scratch);
}
