// Removable singularities. x/(1 - exp(-x)) is 0/0 at zero and loses its digits nearby, and S^-0.1*S
// is infinity times zero. Such a product is rewritten with the common zero cancelled, so that its
// value and all its derivatives are accurate there. Any other product is left exactly as it is.
#pragma once

#include "compiler/symbolic/walk.h"

// A Rewrite, whose context is the graph. The comparisons that it adds are not switches.
Node remove_singularity(void *context, Node node, const Node operands[3]);

static inline void remove_singularities(Graph *graph, Node *roots, size_t count) {
    graph_rewrite(graph, roots, count, remove_singularity, graph);
}
