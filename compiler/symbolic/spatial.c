#include "compiler/symbolic/spatial.h"

#include "compiler/symbolic/derivative.h"

static bool is_component(const Graph *graph, Node node) {
    return graph_is_variable(graph, node, BANK_SPACE) &&
           graph_index(graph, node) == SPACE_COMPONENT;
}

static bool is_derivative(Op op) {
    return op == OP_SLOPE || op == OP_DIVERGENCE;
}

static Rank alike(Rank a, Rank b) {
    return a == RANK_ANY || a == b ? b : b == RANK_ANY ? a : RANK_MIXED;
}

// Here and in order_step, the images are not nodes but small numbers.
static Node rank_step(void *context, Node node, const Node ranks[3]) {
    const Graph *graph = context;
    const Rank a = ranks[0], b = ranks[1], c = ranks[2];
    const bool numbers = a <= RANK_NUMBER && b <= RANK_NUMBER && c <= RANK_NUMBER;
    switch (graph_op(graph, node)) {
    case OP_ADD:
    case OP_SUBTRACT:
        return alike(a, b);
    case OP_NEGATE:
    case OP_DELAYED:
        return a;
    case OP_MULTIPLY:
        return a >= RANK_VECTOR && b >= RANK_VECTOR ? RANK_MIXED : a > b ? a : b;
    case OP_DIVIDE:
        return b >= RANK_VECTOR ? RANK_MIXED : a;
    case OP_SELECT:
        if (is_component(graph, graph_operand(graph, node, 0)))
            return numbers ? RANK_VECTOR : RANK_MIXED;
        return a >= RANK_VECTOR ? RANK_MIXED : alike(b, c);
    default:
        return node == NODE_ZERO ? RANK_ANY : numbers ? RANK_NUMBER : RANK_MIXED;
    }
}

Rank spatial_rank(Graph *graph, Node node) {
    graph_rewrite(graph, &node, 1, rank_step, graph);
    return node;
}

typedef struct {
    Graph *graph;
    Node old, new;
} Replacement;

static Node replace_step(void *context, Node node, const Node operands[3]) {
    const Replacement *replacement = context;
    return node == replacement->old ? replacement->new
                                    : graph_rebuild(replacement->graph, node, operands);
}

static Node replace(Graph *graph, Node node, Node old, Node new) {
    graph_rewrite(graph, &node, 1, replace_step, &(Replacement){graph, old, new});
    return node;
}

Node spatial_component(Graph *graph, Node node, size_t axis) {
    return replace(graph, node, graph_variable(graph, BANK_SPACE, SPACE_COMPONENT),
                   axis ? NODE_ONE : NODE_ZERO);
}

typedef struct {
    Graph *graph;
    size_t axis;
    Node subject;
    unsigned level; // which of its derivatives in space is varied
    bool drifting;
} Along;

static Node order_step(void *context, Node node, const Node orders[3]) {
    const Along *along = context;
    const Op op = graph_op(along->graph, node);
    if (is_derivative(op))
        return orders[0] +
               (along->axis == ANY_AXIS || along->axis == spatial_axis(along->graph, node));
    const Node larger = orders[0] > orders[1] ? orders[0] : orders[1];
    return op == OP_INTEGRAL ? 0 : larger > orders[2] ? larger : orders[2];
}

unsigned spatial_order(Graph *graph, Node node, size_t axis) {
    graph_rewrite(graph, &node, 1, order_step, &(Along){graph, axis});
    return node;
}

void mark_differentiated(Graph *graph, Node node, bool *marks) {
    Arena *scratch = arena_child(graph->arena);
    const Walk walk = graph_walk(scratch, graph, &node, 1);
    bool *under = NEW(scratch, bool, walk.count);
    for (size_t i = walk.count; i-- > 0;) {
        for (unsigned k = 0; k < operations[walk.code[i].op].arity; k++)
            under[walk.code[i].operands[k]] |= under[i] || is_derivative(walk.code[i].op);
        if (under[i] && graph_is_variable(graph, walk.nodes[i], BANK_STATE))
            marks[graph_index(graph, walk.nodes[i])] = true;
    }
    arena_free(scratch);
}

static Node vary(Along along, Node node);

// A derivative in space passes the variation of one level to the next.
static Node vary_step(void *context, Node node, const Node derivatives[3]) {
    const Along *along = context;
    Graph *graph = along->graph;
    const Op op = graph_op(graph, node);
    if (node == along->subject)
        return along->level ? NODE_ZERO : NODE_ONE;
    if (!is_derivative(op))
        return op == OP_INTEGRAL ? NODE_ZERO : derive_node(graph, node, derivatives);
    if (!along->level || spatial_axis(graph, node) != along->axis)
        return NODE_ZERO;
    Along inner = *along;
    Node operand = graph_operand(graph, node, 0);
    inner.level--;
    if (along->drifting && op == OP_DIVERGENCE) // a diffusivity that varies is no drift
        operand = replace(graph, operand,
                          graph_binary(graph, OP_SLOPE, along->subject,
                                       graph_constant(graph, (double)along->axis)),
                          NODE_ZERO);
    return vary(inner, operand);
}

static Node vary(Along along, Node node) {
    graph_rewrite(along.graph, &node, 1, vary_step, &along);
    return node;
}

Node solve_linear(Graph *graph, Node residual, Node unknown) {
    const Node factor = vary((Along){graph, .subject = unknown}, residual);
    if (factor == NODE_ZERO || replace(graph, factor, unknown, NODE_ZERO) != factor)
        return NODE_NAN;
    const Node rest = replace(graph, residual, unknown, NODE_ZERO);
    return rest == NODE_ZERO ? NODE_ZERO : graph_negate(graph, graph_divide(graph, rest, factor));
}

Transport transport_of(Graph *graph, Node rate, Node species, size_t axis) {
    return (Transport){vary((Along){graph, axis, species, 2, false}, rate),
                       vary((Along){graph, axis, species, 1, true}, rate)};
}
