#include "compiler/symbolic/walk.h"

#include <string.h>

// Appends what `root` needs and marks each node with its position plus one.
static void visit(Arena *arena, Graph *graph, Node root, Nodes *stack, Nodes *order) {
    uint32_t *marks = graph->marks.items;
    if (!marks[root])
        PUSH(arena, *stack, root);
    while (stack->count) {
        const Node node = stack->items[stack->count - 1];
        const unsigned arity = operations[graph_op(graph, node)].arity;
        unsigned next = 0;
        while (next < arity && marks[graph_operand(graph, node, next)])
            next++;
        if (next < arity) {
            PUSH(arena, *stack, graph_operand(graph, node, next));
        } else {
            stack->count--;
            PUSH(arena, *order, node);
            marks[node] = (uint32_t)order->count;
        }
    }
}

static Walk walk_from(Arena *arena, Graph *graph, const Node *roots, size_t root_count,
                      bool in_order) {
    RESERVE(graph->arena, graph->marks, graph->code.count);
    uint32_t *marks = graph->marks.items;
    memset(marks + graph->marks.count, 0, (graph->code.count - graph->marks.count) * sizeof *marks);
    graph->marks.count = graph->code.count;

    Nodes stack = {0}, order = {0};
    RESERVE(arena, order, 1);
    for (size_t i = 0; i < root_count; i++)
        visit(arena, graph, roots[i], &stack, &order);
    for (Node node = 0, found = 0; in_order && found < order.count; node++)
        if (marks[node]) {
            order.items[found] = node;
            marks[node] = ++found;
        }
    const Walk walk = {order.count, root_count, order.items, NEW(arena, Instruction, order.count),
                       NEW(arena, uint32_t, root_count)};
    for (size_t i = 0; i < walk.count; i++) {
        Instruction *instruction = &walk.code[i];
        *instruction = graph->code.items[walk.nodes[i]];
        for (unsigned k = 0; k < operations[instruction->op].arity; k++)
            instruction->operands[k] = marks[instruction->operands[k]] - 1;
    }
    for (size_t i = 0; i < root_count; i++)
        walk.roots[i] = marks[roots[i]] - 1;
    for (size_t i = 0; i < walk.count; i++)
        marks[walk.nodes[i]] = 0;
    return walk;
}

Walk graph_walk(Arena *arena, Graph *graph, const Node *roots, size_t root_count) {
    return walk_from(arena, graph, roots, root_count, false);
}

Walk graph_walk_in_order(Arena *arena, Graph *graph, const Node *roots, size_t root_count) {
    return walk_from(arena, graph, roots, root_count, true);
}

Node graph_rebuild(Graph *graph, Node node, const Node operands[3]) {
    const Instruction *old = &graph->code.items[node];
    if (!operations[old->op].arity || memcmp(old->operands, operands, sizeof old->operands) == 0)
        return node;
    return graph_apply(graph, old->op, operands[0], operands[1], operands[2]);
}

void walk_rewrite(Graph *graph, const Walk *walk, Rewrite rewrite, void *context, Node *images) {
    Arena *scratch = arena_child(graph->arena);
    Node *image = NEW(scratch, Node, walk->count);
    for (size_t i = 0; i < walk->count; i++) {
        Node operands[3] = {NODE_ZERO, NODE_ZERO, NODE_ZERO};
        for (unsigned k = 0; k < operations[walk->code[i].op].arity; k++)
            operands[k] = image[walk->code[i].operands[k]];
        image[i] = rewrite(context, walk->nodes[i], operands);
    }
    for (size_t i = 0; i < walk->root_count; i++)
        images[i] = image[walk->roots[i]];
    arena_free(scratch);
}

void graph_rewrite(Graph *graph, Node *roots, size_t count, Rewrite rewrite, void *context) {
    Arena *scratch = arena_child(graph->arena);
    const Walk walk = graph_walk(scratch, graph, roots, count);
    walk_rewrite(graph, &walk, rewrite, context, roots);
    arena_free(scratch);
}

typedef struct {
    Graph *graph;
    Node time;
    const Node *state;
} Substitution;

static Node substitute(void *context, Node node, const Node operands[3]) {
    const Substitution *with = context;
    if (node == NODE_TIME)
        return with->time;
    if (with->state && graph_is_variable(with->graph, node, BANK_STATE))
        return with->state[graph_index(with->graph, node)];
    return graph_rebuild(with->graph, node, operands);
}

void walk_substitute(Graph *graph, const Walk *walk, Node time, const Node *state, Node *images) {
    walk_rewrite(graph, walk, substitute, &(Substitution){graph, time, state}, images);
}

Node graph_at_time(Graph *graph, Node node, Node time) {
    graph_rewrite(graph, &node, 1, substitute, &(Substitution){graph, time, NULL});
    return node;
}
