// Symbolic derivatives, in forward mode. A branch that is not taken never leaks into a result,
// and d(x^n) is finite at x = 0 wherever its limit is.
#pragma once

#include "compiler/symbolic/walk.h"
#include "runtime/model.h"

// The derivative of a node, given those of its operands. NODE_ZERO means "does not vary".
Node derive_node(Graph *graph, Node node, const Node derivatives[3]);

// Derivatives along one direction: time changes at `time_rate`, and the species at `state_rates`,
// or not at all if that is NULL.
void derive_along(Graph *graph, const Node *roots, size_t count, Node time_rate,
                  const Node *state_rates, Node *derivatives);

// A sparse matrix by columns, with every diagonal entry present.
typedef struct {
    Pattern pattern;
    Node *entries;
} Jacobian;

enum { MOST_PARTIALS = 12000000 }; // a budget of about 1 GB, with the nodes and the tape

// The derivatives of n rates by n species. Returns false if that needs more than `budget` partial
// derivatives. The past counts as fixed.
bool derive_jacobian(Graph *graph, const Node *rates, size_t n, size_t budget, Jacobian *jacobian);
