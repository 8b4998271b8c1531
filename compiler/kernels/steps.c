#include "compiler/kernels/steps.h"

Walk inlinable(const Draft *draft, const Node *roots, size_t count) {
    Node *reduced = arena_copy(draft->arena, roots, count, sizeof(Node));
    reduce_strength(draft->graph, reduced, count);
    return graph_walk(draft->arena, draft->graph, reduced, count);
}

Node *inline_at(const Draft *draft, const Walk *walk, Node time, const Node *state) {
    Node *images = NEW(draft->arena, Node, walk->root_count);
    walk_substitute(draft->graph, walk, time, state, images);
    return images;
}

Node stage_time(const Draft *draft, double fraction) {
    const Node h = draft_clock(draft, CLOCK_STEP);
    return graph_accumulate(draft->graph, NODE_TIME, graph_constant(draft->graph, fraction), h);
}

Node weighted_sum(Graph *graph, Node start, Node scale, const double *weights, Node *const *stages,
                  size_t count, size_t i) {
    for (size_t j = 0; j < count; j++)
        if (weights[j] != 0)
            start =
                graph_accumulate(graph, start, graph_scale(graph, weights[j], scale), stages[j][i]);
    return start;
}

Node *error_weights(const Draft *draft, Node factor, const Node *before, const Node *after,
                    size_t n) {
    Graph *graph = draft->graph;
    Node *weights = draft_load(draft, BANK_ATOL, 0, n);
    for (size_t i = 0; i < n; i++) {
        Node size = graph_unary(graph, OP_ABS, before[i]);
        if (after[i] != before[i])
            size = graph_binary(graph, OP_CLAMP, graph_unary(graph, OP_ABS, after[i]), size);
        weights[i] =
            graph_divide(graph, factor,
                         graph_accumulate(graph, weights[i], draft_clock(draft, CLOCK_RTOL), size));
    }
    return weights;
}

Node mean_square(const Draft *draft, const Node *errors, const Node *weights, size_t n) {
    Graph *graph = draft->graph;
    Node *squares = NEW(draft->arena, Node, n);
    for (size_t i = 0; i < n; i++) {
        const Node scaled = graph_multiply(graph, errors[i], weights[i]);
        squares[i] = graph_multiply(graph, scaled, scaled);
    }
    return graph_scale(graph, 1 / (double)n, graph_reduce(graph, OP_ADD, squares, n));
}
