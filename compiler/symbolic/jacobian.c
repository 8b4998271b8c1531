// Each node carries its nonzero partial derivatives as a list sorted by species, so the work
// follows the nonzeros.
#include "compiler/symbolic/derivative.h"

typedef struct {
    uint32_t species;
    Node value;
} Partial;

typedef LIST(Partial) Partials;

// Appends the partials of the node at `position`. Those of node i start at starts[i].
static void merge_operands(Arena *arena, Graph *graph, const Walk *walk, size_t position,
                           const size_t *starts, Partials *partials) {
    const Instruction *instruction = &walk->code[position];
    size_t next[3] = {0}, end[3] = {0};
    for (unsigned k = 0; k < operations[instruction->op].arity; k++) {
        next[k] = starts[instruction->operands[k]];
        end[k] = starts[instruction->operands[k] + 1];
    }
    for (;;) {
        uint32_t species = UINT32_MAX;
        for (unsigned k = 0; k < 3; k++)
            if (next[k] < end[k] && partials->items[next[k]].species < species)
                species = partials->items[next[k]].species;
        if (species == UINT32_MAX)
            return;
        Node derivatives[3] = {NODE_ZERO, NODE_ZERO, NODE_ZERO};
        for (unsigned k = 0; k < 3; k++)
            if (next[k] < end[k] && partials->items[next[k]].species == species)
                derivatives[k] = partials->items[next[k]++].value;
        const Node value = derive_node(graph, walk->nodes[position], derivatives);
        if (value != NODE_ZERO)
            PUSH(arena, *partials, (Partial){species, value});
    }
}

static Jacobian by_columns(Arena *arena, const Walk *walk, const size_t *starts,
                           const Partial *partials) {
    const size_t n = walk->root_count;
    int32_t *column_starts = NEW(arena, int32_t, n + 2);
    int32_t *cursor = column_starts + 1; // filling a column moves its cursor to the next start
    for (size_t row = 0; row < n; row++) {
        cursor[row + 1]++;
        for (size_t k = starts[walk->roots[row]]; k < starts[walk->roots[row] + 1]; k++)
            cursor[partials[k].species + 1] += partials[k].species != row;
    }
    for (size_t column = 0; column < n; column++)
        cursor[column + 1] += cursor[column];
    const size_t count = (size_t)cursor[n];
    int32_t *rows = NEW(arena, int32_t, count);
    Node *entries = NEW(arena, Node, count);
    for (size_t row = 0; row < n; row++) {
        const int32_t diagonal = cursor[row]++;
        rows[diagonal] = (int32_t)row;
        for (size_t k = starts[walk->roots[row]]; k < starts[walk->roots[row] + 1]; k++) {
            const int32_t at =
                partials[k].species == row ? diagonal : cursor[partials[k].species]++;
            rows[at] = (int32_t)row;
            entries[at] = partials[k].value;
        }
    }
    return (Jacobian){{count, column_starts, rows, n}, entries};
}

bool derive_jacobian(Graph *graph, const Node *rates, size_t n, size_t budget, Jacobian *jacobian) {
    Arena *scratch = arena_child(graph->arena);
    const Walk walk = graph_walk(scratch, graph, rates, n);
    size_t *starts = NEW(scratch, size_t, walk.count + 1);
    Partials partials = {0};
    RESERVE(scratch, partials, walk.count);
    for (size_t i = 0; i < walk.count && partials.count <= budget; i++) {
        if (graph_is_variable(graph, walk.nodes[i], BANK_STATE))
            PUSH(scratch, partials, (Partial){graph_index(graph, walk.nodes[i]), NODE_ONE});
        else if (walk.code[i].op != OP_DELAYED)
            merge_operands(scratch, graph, &walk, i, starts, &partials);
        starts[i + 1] = partials.count;
    }
    size_t entries = 0; // rates may share a node, and so a list
    for (size_t row = 0; row < n && partials.count <= budget; row++)
        entries += starts[walk.roots[row] + 1] - starts[walk.roots[row]];
    const bool within = partials.count <= budget && entries <= budget && !graph->exhausted;
    if (within)
        *jacobian = by_columns(graph->arena, &walk, starts, partials.items);
    arena_free(scratch);
    return within;
}
