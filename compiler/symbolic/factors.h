// A short product taken apart into its factors, and the test of whether two factors are in
// proportion. Neither multiplies anything out.
#pragma once

#include "compiler/symbolic/graph.h"

enum { MOST_FACTORS = 32 };

// A node varies if it depends on any of `on`. All else counts as a coefficient.
typedef struct {
    Graph *graph;
    unsigned on;
} Varying;

static inline bool varies_in(Varying varying, Node node) {
    return graph_depends(varying.graph, node, varying.on);
}

typedef struct {
    size_t count;
    Node nodes[MOST_FACTORS]; // a small whole power is repeated
    bool divides[MOST_FACTORS];
    bool is_negated;
    bool is_full; // some did not fit, so the list is of no use
} Factors;

// Multiplies or divides the list by a node's factors.
void factors_add(Factors *factors, Varying varying, Node node, bool divides);
Node factors_product(Graph *graph, const Factors *factors);

typedef struct {
    Node ratio; // which does not vary
    Node holds; // NODE_ONE, NODE_ZERO, or a condition on the parameters
} Proportion;

// Whether a = ratio*b, as V + 40 and 4 + V/10 are, to rounding.
Proportion find_proportion(Varying varying, Node a, Node b);

// Whether a total is a sum with no constant, and has a multiple of `part` among its terms.
bool is_part_of_total(Varying varying, Node part, Node total);

// Whether a = b, for two coefficients. The result is like `holds`.
Node coefficients_agree(Graph *graph, Node a, Node b);
Node both_hold(Graph *graph, Node a, Node b);
