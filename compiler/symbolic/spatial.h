// Expressions with derivatives in space, before any grid.
#pragma once

#include "compiler/symbolic/walk.h"

// In BANK_SPACE, after the coordinates: which component of a vector is meant.
enum { SPACE_COMPONENT = 2 };

// Added to the axis of an OP_DIVERGENCE that ignores the curvature of a cylinder or sphere.
enum { FLAT_DIVERGENCE = 2 };

#define ANY_AXIS SIZE_MAX

// Of an OP_SLOPE or an OP_DIVERGENCE.
static inline size_t spatial_axis(const Graph *graph, Node node) {
    return (size_t)graph_number(graph, graph_operand(graph, node, 1)) % FLAT_DIVERGENCE;
}

// Zero is of any rank.
typedef enum { RANK_ANY, RANK_NUMBER, RANK_VECTOR, RANK_MIXED } Rank;

Rank spatial_rank(Graph *graph, Node node);
Node spatial_component(Graph *graph, Node node, size_t axis);

// The highest order of derivative along an axis, outside integrals.
unsigned spatial_order(Graph *graph, Node node, size_t axis);

// Marks each species that is under a derivative in the node.
void mark_differentiated(Graph *graph, Node node, bool *marks);

// The value of `unknown` that makes the residual zero, or NODE_NAN if it is not linear in it.
Node solve_linear(Graph *graph, Node residual, Node unknown);

// The coefficients of a species' second and first derivatives along an axis, in its own rate.
typedef struct {
    Node diffusion, drift;
} Transport;

Transport transport_of(Graph *graph, Node rate, Node species, size_t axis);
