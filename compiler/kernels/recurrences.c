// The rates in the form that the Taylor recurrences need: only sums, products, quotients, choices,
// and functions of one varying argument, each with its derivative.
#include "compiler/kernels/steps.h"

#include "runtime/integrate/series.h"

// From this order up, (a^p)' is written p*a^p/a. That needs two convolutions instead of one for
// each order, but fails at a = 0, where the runtime takes a Runge-Kutta step instead.
enum { QUOTIENT_FORM_ORDER = 7 };

static bool varies(const Graph *graph, Node node) {
    return graph_depends(graph, node, ON_TIME | ON_STATE);
}

// Splits a product into a constant and the rest.
static Node take_constant(Graph *graph, Node *node) {
    for (unsigned k = 0; graph_op(graph, *node) == OP_MULTIPLY && k < 2; k++) {
        const Node factor = graph_operand(graph, *node, k);
        if (!varies(graph, factor)) {
            *node = graph_operand(graph, *node, 1 - k);
            return factor;
        }
    }
    return NODE_ONE;
}

// With the constants outside, a*x*y and b*x*y share one convolution.
static Node gather_constants(Graph *graph, Node a, Node b) {
    const Node first = take_constant(graph, &a), second = take_constant(graph, &b);
    const Node constant = graph_multiply(graph, first, second);
    if (!varies(graph, a) || !varies(graph, b))
        return graph_multiply(graph, graph_multiply(graph, constant, varies(graph, a) ? b : a),
                              varies(graph, a) ? a : b);
    return graph_multiply(graph, constant, graph_multiply(graph, a, b));
}

static Node normalise(void *context, Node node, const Node operands[3]) {
    Graph *graph = context;
    const Op op = graph_op(graph, node);
    const Node a = operands[0], b = operands[1];
    if (op == OP_MULTIPLY && varies(graph, node))
        return gather_constants(graph, a, b);
    if (!varies(graph, a) || !varies(graph, b))
        return graph_rebuild(graph, node, operands);
    switch (op) {
    case OP_POWER:
        return graph_unary(graph, OP_EXP, graph_multiply(graph, b, graph_unary(graph, OP_LOG, a)));
    case OP_MIN:
        return graph_select(graph, graph_binary(graph, OP_LESS, a, b), a, b);
    case OP_MAX:
    case OP_CLAMP:
        return graph_select(graph, graph_binary(graph, OP_LESS, a, b), b, a);
    case OP_MOD:
        return graph_subtract(
            graph, a,
            graph_multiply(graph, b, graph_unary(graph, OP_FLOOR, graph_divide(graph, a, b))));
    default:
        return graph_rebuild(graph, node, operands);
    }
}

static Node slope_of(Graph *graph, Node node, unsigned order) {
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    if (graph_op(graph, node) == OP_POWER && varies(graph, a) && order >= QUOTIENT_FORM_ORDER)
        return graph_multiply(graph, b, graph_divide(graph, node, a));
    const Node first = varies(graph, a) ? NODE_ONE : NODE_ZERO;
    return derive_node(graph, node,
                       (const Node[]){first, first == NODE_ONE ? NODE_ZERO : NODE_ONE, NODE_ZERO});
}

// Appends to `roots` the slopes that the roots from `first` on need and that are not yet known.
static void add_slopes(Arena *arena, Graph *graph, Nodes *roots, size_t first, Map *slopes,
                       unsigned order) {
    const size_t known = roots->count;
    const Walk walk = graph_walk(arena, graph, roots->items + first, known - first);
    for (size_t i = 0; i < walk.count; i++) {
        if (!series_needs_slope(walk.code[i].op) || !varies(graph, walk.nodes[i]))
            continue;
        size_t *root = map_cell(slopes, &walk.nodes[i], sizeof(Node));
        if (*root == MAP_ABSENT) {
            *root = roots->count;
            PUSH(arena, *roots, slope_of(graph, walk.nodes[i], order));
        }
    }
    reduce_strength(graph, roots->items + known, roots->count - known);
}

Tape recurrence_tape(Arena *arena, Plan *plan, unsigned order) {
    Graph *graph = plan->graph;
    Nodes roots = {0};
    RESERVE(arena, roots, plan->n);
    for (size_t i = 0; i < plan->n; i++)
        PUSH(arena, roots, plan->rates[i]);
    reduce_strength(graph, roots.items, roots.count);
    graph_rewrite(graph, roots.items, roots.count, normalise, graph);
    Map slopes = {.arena = arena};
    for (size_t round = 1, first = 0; round < order && first < roots.count; round++) {
        const size_t next = roots.count;
        add_slopes(arena, graph, &roots, first, &slopes, order);
        first = next;
    }
    const Walk walk = graph_walk(arena, graph, roots.items, roots.count);
    for (size_t i = 0; i < walk.count; i++)
        if (series_needs_slope(walk.code[i].op)) {
            const size_t root = map_get(&slopes, &walk.nodes[i], sizeof(Node));
            walk.code[i].operands[2] =
                root == MAP_ABSENT || roots.items[root] == NODE_ZERO ? NO_SLOPE : walk.roots[root];
        }
    Store *stores = NEW(arena, Store, plan->n);
    for (uint32_t i = 0; i < plan->n; i++)
        stores[i] = (Store){walk.roots[i], BANK_RESULT, i};
    return (Tape){walk.count, plan->n, walk.code, stores};
}
