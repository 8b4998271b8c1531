#include "compiler/symbolic/graph.h"

#include "runtime/base/map.h"

#include <string.h>

#define UNSIMPLIFIED UINT32_MAX

static Node *table_entry(const Graph *graph, const Instruction *key) {
    const uint64_t head = hash_mix(1, (uint64_t)key->op << 32 | key->operands[0]);
    const uint64_t hash = hash_mix(head, (uint64_t)key->operands[2] << 32 | key->operands[1]);
    for (size_t i = hash >> 16;; i++) {
        Node *entry = &graph->table[i & (graph->table_size - 1)];
        if (!*entry || memcmp(&graph->code.items[*entry - 1], key, sizeof *key) == 0)
            return entry;
    }
}

static void grow_table(Graph *graph) {
    if (graph->table_arena)
        arena_free(graph->table_arena);
    graph->table_arena = arena_child(graph->arena);
    graph->table_size = graph->table_size ? 2 * graph->table_size : 1024;
    graph->table = NEW(graph->table_arena, Node, graph->table_size);
    for (Node node = 0; node < graph->code.count; node++)
        *table_entry(graph, &graph->code.items[node]) = node + 1;
}

static Node intern(Graph *graph, Instruction key, unsigned depends) {
    if (4 * graph->code.count >= 3 * graph->table_size)
        grow_table(graph);
    Node *entry = table_entry(graph, &key);
    if (*entry)
        return *entry - 1;
    if (graph->code.count >= NODE_LIMIT) {
        graph->exhausted = true;
        return NODE_NAN;
    }
    PUSH(graph->arena, graph->code, key);
    PUSH(graph->arena, graph->depends, (uint8_t)depends);
    *entry = (Node)graph->code.count;
    return *entry - 1;
}

Graph *graph_new(Arena *arena) {
    Graph *graph = NEW(arena, Graph, 1);
    graph->arena = arena;
    graph_constant(graph, 0);
    graph_constant(graph, 1);
    graph_constant(graph, NAN);
    graph_variable(graph, BANK_CLOCK, CLOCK_TIME);
    return graph;
}

Node graph_constant(Graph *graph, double value) {
    return intern(graph, instruction_constant(value == 0 ? 0 : isnan(value) ? NAN : value), 0);
}

Node graph_variable(Graph *graph, Bank bank, size_t index) {
    const unsigned depends = bank == BANK_PARAMETER ? ON_PARAMETER
                             : bank == BANK_STATE   ? ON_STATE | (graph->has_fields ? ON_SPACE : 0U)
                             : bank == BANK_SPACE   ? ON_SPACE
                             : bank == BANK_CLOCK && index == CLOCK_TIME ? ON_TIME
                                                                         : ON_STEP;
    return intern(graph, (Instruction){OP_VARIABLE, {bank, (uint32_t)index, 0}}, depends);
}

Node graph_stand_in(Graph *graph, unsigned kind, size_t index) {
    return intern(graph, (Instruction){OP_VARIABLE, {BANK_COUNT, (uint32_t)index, kind}}, kind);
}

Node graph_verbatim(Graph *graph, Op op, Node a, Node b, Node c) {
    const uint8_t *of = graph->depends.items;
    unsigned depends = (unsigned)(of[a] | of[b] | of[c]);
    if (op == OP_DELAYED)
        depends |= ON_PAST;
    if (op == OP_SLOPE || op == OP_DIVERGENCE)
        depends |= ON_SPACE;
    if (op == OP_INTEGRAL)
        depends = (depends | ON_STATE) & ~(unsigned)ON_SPACE;
    if (op == OP_LOOKUP) {
        const LookupKind kind = lookup_decode(graph_number(graph, a)).kind;
        depends |= kind == LOOKUP_INPUT ? ON_PARAMETER : ON_PAST;
        depends |=
            graph->has_fields && (kind == LOOKUP_PAST || kind == LOOKUP_TRIAL) ? ON_SPACE : 0U;
    }
    return intern(graph, (Instruction){op, {a, b, c}}, depends);
}

static bool is_negation(const Graph *graph, Node node) {
    return graph_op(graph, node) == OP_NEGATE;
}

static Node inside(const Graph *graph, Node node) {
    return graph_operand(graph, node, 0);
}

static bool equals(const Graph *graph, Node node, double value) {
    return graph_is_constant(graph, node) && graph_number(graph, node) == value;
}

static Node simplify_sum(Graph *graph, Node a, Node b) {
    if (a == NODE_ZERO || b == NODE_ZERO)
        return a == NODE_ZERO ? b : a;
    if (is_negation(graph, b))
        return graph_subtract(graph, a, inside(graph, b));
    return is_negation(graph, a) ? graph_subtract(graph, b, inside(graph, a)) : UNSIMPLIFIED;
}

static Node simplify_difference(Graph *graph, Node a, Node b) {
    if (a == NODE_ZERO || b == NODE_ZERO)
        return b == NODE_ZERO ? a : graph_negate(graph, b);
    return is_negation(graph, b) ? graph_add(graph, a, inside(graph, b)) : UNSIMPLIFIED;
}

// Signs move outward, so that a flux and its negative share their work.
static Node simplify_product(Graph *graph, Op op, Node a, Node b) {
    if (b == NODE_ONE || equals(graph, b, -1))
        return b == NODE_ONE ? a : graph_negate(graph, a);
    if (op == OP_MULTIPLY && (a == NODE_ONE || equals(graph, a, -1)))
        return a == NODE_ONE ? b : graph_negate(graph, b);
    if (is_negation(graph, a))
        return graph_negate(graph, graph_binary(graph, op, inside(graph, a), b));
    if (is_negation(graph, b))
        return graph_negate(graph, graph_binary(graph, op, a, inside(graph, b)));
    return UNSIMPLIFIED;
}

static Node simplify(Graph *graph, Op op, Node a, Node b, Node c) {
    switch (op) {
    case OP_ADD:
        return simplify_sum(graph, a, b);
    case OP_SUBTRACT:
        return simplify_difference(graph, a, b);
    case OP_MULTIPLY:
    case OP_DIVIDE:
        return simplify_product(graph, op, a, b);
    case OP_NEGATE:
        return is_negation(graph, a) ? inside(graph, a) : UNSIMPLIFIED;
    case OP_POWER:
        return b == NODE_ONE ? a : b == NODE_ZERO ? NODE_ONE : UNSIMPLIFIED;
    case OP_SELECT:
        if (graph_is_constant(graph, a))
            return a == NODE_ZERO ? c : b;
        return b == c ? b : UNSIMPLIFIED;
    case OP_MIN:
    case OP_MAX:
        return a == b ? a : UNSIMPLIFIED;
    case OP_COMPUTED_AS:
        return a == b || graph_is_constant(graph, b) ? b : UNSIMPLIFIED;
    case OP_DELAYED:
        return b == NODE_TIME || graph_is_constant(graph, a) ? a : UNSIMPLIFIED;
    default:
        return UNSIMPLIFIED;
    }
}

Node graph_apply(Graph *graph, Op op, Node a, Node b, Node c) {
    if ((op < OP_DELAYED || op > OP_LOOKUP) && graph_is_constant(graph, a) &&
        graph_is_constant(graph, b) && graph_is_constant(graph, c))
        return graph_constant(graph,
                              operation_value(op, graph_number(graph, a), graph_number(graph, b),
                                              graph_number(graph, c)));
    const Node simple = simplify(graph, op, a, b, c);
    if (simple != UNSIMPLIFIED)
        return simple;
    const bool swap = a > b && (op == OP_ADD || op == OP_MULTIPLY || op == OP_FMA);
    return graph_verbatim(graph, op, swap ? b : a, swap ? a : b, c);
}

Node graph_reduce(Graph *graph, Op op, const Node *terms, size_t count) {
    enum { LONGEST_CHAIN = 8 };
    if (count == 0)
        return op == OP_MULTIPLY ? NODE_ONE : NODE_ZERO;
    if (count > LONGEST_CHAIN) {
        const Node left = graph_reduce(graph, op, terms, count / 2);
        return graph_binary(graph, op, left,
                            graph_reduce(graph, op, terms + count / 2, count - count / 2));
    }
    Node result = terms[0];
    for (size_t i = 1; i < count; i++)
        result = graph_binary(graph, op, result, terms[i]);
    return result;
}

Node graph_accumulate(Graph *graph, Node sum, Node factor, Node value) {
    if (factor == NODE_ZERO || value == NODE_ZERO)
        return sum;
    if (sum == NODE_ZERO || factor == NODE_ONE || value == NODE_ONE)
        return graph_add(graph, sum, graph_multiply(graph, factor, value));
    return graph_apply(graph, OP_FMA, factor, value, sum);
}

Node graph_polynomial(Graph *graph, const double *coefficients, size_t count, Node x) {
    Node sum = graph_constant(graph, coefficients[0]);
    for (size_t k = 1; k < count; k++)
        sum =
            graph_add(graph, graph_constant(graph, coefficients[k]), graph_multiply(graph, sum, x));
    return sum;
}
