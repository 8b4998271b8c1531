// The expression graph. Nodes live in one array, are named by index and come after their operands.
// Equal expressions are one node. Construction folds constants and drops identities such as x*1,
// but never changes a value: 0*x stays, because x may be infinite.
#pragma once

#include "runtime/base/arena.h"
#include "runtime/base/tape.h"

typedef uint32_t Node;
typedef LIST(Node) Nodes;

enum { NODE_ZERO, NODE_ONE, NODE_NAN, NODE_TIME };
enum { NODE_LIMIT = 50000000 };

// What a node's value may change with.
enum {
    ON_PARAMETER = 1,
    ON_TIME = 2,
    ON_STATE = 4,
    ON_PAST = 8,
    ON_STEP = 16, // any other bank
    // Stand-ins that the model builder uses for what it does not know.
    ON_UNKNOWN = 32,
    ON_MISSING = 64,
    ON_SPACE = 128,
    ON_RUN = ON_TIME | ON_STATE | ON_PAST | ON_STEP | ON_SPACE,
};

typedef struct {
    Arena *arena;
    LIST(Instruction) code;
    LIST(uint8_t) depends;
    bool has_fields; // species vary in space
    bool exhausted;  // NODE_LIMIT was reached, and new nodes have come out as NODE_NAN since

    Arena *table_arena;
    Node *table; // open addressing; an entry is a node plus one
    size_t table_size;
    LIST(uint32_t) marks; // for graph_walk; all zero between calls
} Graph;

Graph *graph_new(Arena *arena);

Node graph_constant(Graph *graph, double value);
Node graph_variable(Graph *graph, Bank bank, size_t index);
Node graph_stand_in(Graph *graph, unsigned kind, size_t index);

// Unused operands are NODE_ZERO.
Node graph_apply(Graph *graph, Op op, Node a, Node b, Node c);

// The node exactly as given, with operands in that order. For expressions that are to be shown.
Node graph_verbatim(Graph *graph, Op op, Node a, Node b, Node c);

// Long ones are combined pairwise, which keeps rounding, depth and derivatives small.
Node graph_reduce(Graph *graph, Op op, const Node *terms, size_t count);

// sum + factor*value in one rounding, with a constant zero in either factor adding nothing.
Node graph_accumulate(Graph *graph, Node sum, Node factor, Node value);

// By Horner's rule, from the highest power's coefficient down.
Node graph_polynomial(Graph *graph, const double *coefficients, size_t count, Node x);

static inline Op graph_op(const Graph *graph, Node node) {
    return (Op)graph->code.items[node].op;
}

static inline Node graph_operand(const Graph *graph, Node node, unsigned which) {
    return graph->code.items[node].operands[which];
}

static inline bool graph_depends(const Graph *graph, Node node, unsigned on) {
    return (graph->depends.items[node] & on) != 0;
}

static inline bool graph_is_constant(const Graph *graph, Node node) {
    return graph_op(graph, node) == OP_CONSTANT;
}

static inline double graph_number(const Graph *graph, Node node) {
    return instruction_number(&graph->code.items[node]);
}

static inline bool graph_is_variable(const Graph *graph, Node node, Bank bank) {
    return graph_op(graph, node) == OP_VARIABLE && graph_operand(graph, node, 0) == bank;
}

// A variable's place in its bank.
static inline uint32_t graph_index(const Graph *graph, Node node) {
    return graph_operand(graph, node, 1);
}

static inline Node graph_unary(Graph *graph, Op op, Node a) {
    return graph_apply(graph, op, a, NODE_ZERO, NODE_ZERO);
}

static inline Node graph_binary(Graph *graph, Op op, Node a, Node b) {
    return graph_apply(graph, op, a, b, NODE_ZERO);
}

static inline Node graph_add(Graph *graph, Node a, Node b) {
    return graph_binary(graph, OP_ADD, a, b);
}

static inline Node graph_subtract(Graph *graph, Node a, Node b) {
    return graph_binary(graph, OP_SUBTRACT, a, b);
}

static inline Node graph_multiply(Graph *graph, Node a, Node b) {
    return graph_binary(graph, OP_MULTIPLY, a, b);
}

static inline Node graph_divide(Graph *graph, Node a, Node b) {
    return graph_binary(graph, OP_DIVIDE, a, b);
}

static inline Node graph_negate(Graph *graph, Node a) {
    return graph_unary(graph, OP_NEGATE, a);
}

static inline Node graph_select(Graph *graph, Node condition, Node yes, Node no) {
    return graph_apply(graph, OP_SELECT, condition, yes, no);
}

static inline Node graph_scale(Graph *graph, double factor, Node a) {
    return graph_multiply(graph, graph_constant(graph, factor), a);
}
