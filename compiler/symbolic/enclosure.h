// Interval arithmetic as expressions, so that it can be compiled like the rates and run on lanes
// and over grids. It serves step control and ignores rounding; proofs use runtime/base/interval.h.
#pragma once

#include "compiler/symbolic/graph.h"

typedef struct {
    Node low, high;
} Bounds;

static inline Bounds bounds_point(Node value) {
    return (Bounds){value, value};
}

// The bounds of an operation, given those of its operands. A power's exponent must be a point, and
// there is no rule for OP_MOD or OP_FMA. A function whose shape is not known is taken at the ends.
Bounds bounds_apply(Graph *graph, Op op, const Bounds operands[3]);

// From the lesser of two values to the greater.
Bounds bounds_between(Graph *graph, Node a, Node b);
Bounds bounds_select(Graph *graph, Node condition, Bounds yes, Bounds no);
Bounds bounds_magnitude(Graph *graph, Bounds a);
Node bounds_width(Graph *graph, Bounds a);

// If `b` is NaN, these give `a`.
Node node_lesser(Graph *graph, Node a, Node b);
Node node_greater(Graph *graph, Node a, Node b);
