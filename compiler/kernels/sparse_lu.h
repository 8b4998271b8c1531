// LU factorisation unrolled on a matrix's pattern. Pivots are on the diagonal, in the order that
// makes least fill (Markowitz). That is safe for I/(gamma*h) - J: if a pivot is poor the step is
// rejected, and a shorter one makes the diagonal dominant.
#pragma once

#include "compiler/symbolic/graph.h"

typedef struct {
    size_t n;
    Node *entries; // by rows, with NODE_ZERO where there is none
    size_t *order; // of the pivots
    size_t factor_cost, solve_cost;
} SparseLu;

// Overwrites the matrix. Returns false as soon as the cost passes the budget.
bool sparse_lu_factor(Arena *arena, Graph *graph, Node *matrix, size_t n, size_t budget,
                      SparseLu *lu);

// In place.
void sparse_lu_solve(Graph *graph, const SparseLu *lu, Node *vector);
