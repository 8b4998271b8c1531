// Afterwards the diagonal holds the pivots' reciprocals, and the other entries hold the negated
// multipliers of L and of U, each already divided by its pivot.
#include "compiler/kernels/sparse_lu.h"

typedef struct {
    bool done;
    size_t depth; // the longest chain of earlier pivots that this one waits for
} Pivot;

static size_t best_pivot(const SparseLu *lu, const Pivot *pivots) {
    const size_t n = lu->n;
    size_t best = 0, least = SIZE_MAX;
    for (size_t p = 0; p < n; p++) {
        if (pivots[p].done)
            continue;
        size_t in_row = 0, in_column = 0;
        for (size_t k = 0; k < n; k++) {
            in_row += k != p && !pivots[k].done && lu->entries[p * n + k] != NODE_ZERO;
            in_column += k != p && !pivots[k].done && lu->entries[k * n + p] != NODE_ZERO;
        }
        const size_t score = in_row * in_column + 2 * pivots[p].depth;
        if (score < least) {
            least = score;
            best = p;
        }
    }
    return best;
}

static void eliminate(Graph *graph, SparseLu *lu, Pivot *pivots, size_t p) {
    const size_t n = lu->n;
    Node *pivot_row = lu->entries + p * n;
    const Node inverse = pivot_row[p] = graph_divide(graph, NODE_ONE, pivot_row[p]);
    pivots[p].done = true;
    for (size_t i = 0; i < n; i++) {
        Node *row = lu->entries + i * n;
        if (pivots[i].done || (row[p] == NODE_ZERO && pivot_row[i] == NODE_ZERO))
            continue;
        if (pivots[i].depth <= pivots[p].depth)
            pivots[i].depth = pivots[p].depth + 1;
        if (row[p] == NODE_ZERO)
            continue;
        row[p] = graph_multiply(graph, graph_negate(graph, row[p]), inverse);
        lu->solve_cost++;
        for (size_t j = 0; j < n; j++)
            if (!pivots[j].done && pivot_row[j] != NODE_ZERO) {
                row[j] = graph_accumulate(graph, row[j], row[p], pivot_row[j]);
                lu->factor_cost++;
            }
    }
    for (size_t j = 0; j < n; j++)
        if (!pivots[j].done && pivot_row[j] != NODE_ZERO) {
            pivot_row[j] = graph_multiply(graph, graph_negate(graph, pivot_row[j]), inverse);
            lu->solve_cost++;
        }
}

bool sparse_lu_factor(Arena *arena, Graph *graph, Node *matrix, size_t n, size_t budget,
                      SparseLu *lu) {
    *lu = (SparseLu){.n = n, .order = NEW(arena, size_t, n), .solve_cost = n};
    lu->entries = matrix;
    Pivot *pivots = NEW(arena, Pivot, n);
    for (size_t k = 0; k < n && lu->factor_cost <= budget; k++) {
        lu->order[k] = best_pivot(lu, pivots);
        eliminate(graph, lu, pivots, lu->order[k]);
    }
    return lu->factor_cost <= budget;
}

void sparse_lu_solve(Graph *graph, const SparseLu *lu, Node *vector) {
    const size_t n = lu->n;
    for (size_t k = 0; k < n; k++)
        for (size_t j = 0; j < k; j++) {
            const size_t row = lu->order[k], column = lu->order[j];
            vector[row] =
                graph_accumulate(graph, vector[row], lu->entries[row * n + column], vector[column]);
        }
    for (size_t k = n; k-- > 0;) {
        const size_t row = lu->order[k];
        vector[row] = graph_accumulate(graph, NODE_ZERO, vector[row], lu->entries[row * n + row]);
        for (size_t j = n; --j > k;) {
            const size_t column = lu->order[j];
            vector[row] =
                graph_accumulate(graph, vector[row], lu->entries[row * n + column], vector[column]);
        }
    }
}
