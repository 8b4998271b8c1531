#include "compiler/symbolic/factors.h"

#include "compiler/symbolic/tidy.h"

#include <float.h>

// Expressions may be far too deep for recursion, and what is sought here is short.
enum { DEEPEST = 16, MOST_TERMS = 8, HIGHEST_POWER = 4 };

static void add_within(Factors *factors, Varying varying, Node node, bool divides, int depth) {
    const Graph *graph = varying.graph;
    if (factors->is_full)
        return;
    const Op op = depth < DEEPEST && varies_in(varying, node) ? graph_op(graph, node) : OP_VARIABLE;
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    const double power =
        op == OP_POWER && graph_is_constant(graph, b) ? graph_number(graph, b) : NAN;
    if (op == OP_MULTIPLY || op == OP_DIVIDE) {
        add_within(factors, varying, a, divides, depth + 1);
        add_within(factors, varying, b, divides != (op == OP_DIVIDE), depth + 1);
    } else if (op == OP_NEGATE) {
        factors->is_negated = !factors->is_negated;
        add_within(factors, varying, a, divides, depth + 1);
    } else if (power == floor(power) && fabs(power) <= HIGHEST_POWER) {
        for (int k = 0; k < (int)fabs(power); k++)
            add_within(factors, varying, a, divides != (power < 0), depth + 1);
    } else if (factors->count == MOST_FACTORS) {
        factors->is_full = true;
    } else {
        factors->nodes[factors->count] = node;
        factors->divides[factors->count++] = divides;
    }
}

void factors_add(Factors *factors, Varying varying, Node node, bool divides) {
    add_within(factors, varying, node, divides, 0);
}

// The coefficients go first, so that their product can be hoisted.
Node factors_product(Graph *graph, const Factors *factors) {
    Node product = factors->is_negated ? graph_constant(graph, -1) : NODE_ONE;
    for (int runs = 0; runs < 2; runs++)
        for (size_t k = 0; k < factors->count; k++)
            if (graph_depends(graph, factors->nodes[k], ON_RUN) == runs)
                product = graph_binary(graph, factors->divides[k] ? OP_DIVIDE : OP_MULTIPLY,
                                       product, factors->nodes[k]);
    return product;
}

// A sum of coefficients times terms. The term NODE_ONE has the part that does not vary.
typedef struct {
    size_t count;
    Node terms[MOST_TERMS], coefficients[MOST_TERMS];
    size_t visits;
    bool is_full;
} Sum;

static size_t place_of(const Sum *sum, Node term) {
    size_t k = 0;
    while (k < sum->count && sum->terms[k] != term)
        k++;
    return k;
}

static Node coefficient_of(const Sum *sum, Node term) {
    const size_t k = place_of(sum, term);
    return k < sum->count ? sum->coefficients[k] : NODE_ZERO;
}

static void add_term(Graph *graph, Sum *sum, Node term, Node coefficient) {
    const size_t k = place_of(sum, term);
    if (k == MOST_TERMS) {
        sum->is_full = true;
        return;
    }
    sum->coefficients[k] = graph_add(graph, coefficient_of(sum, term), coefficient);
    sum->terms[k] = term;
    sum->count += k == sum->count;
}

static void add_terms(Sum *sum, Varying varying, Node node, Node scale) {
    Graph *graph = varying.graph;
    const Op op = graph_op(graph, node);
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    if (++sum->visits > (size_t)MOST_TERMS * DEEPEST) {
        sum->is_full = true;
    } else if (!varies_in(varying, node)) {
        add_term(graph, sum, NODE_ONE, graph_multiply(graph, scale, node));
    } else if (op == OP_ADD || op == OP_SUBTRACT) {
        add_terms(sum, varying, a, scale);
        add_terms(sum, varying, b, op == OP_ADD ? scale : graph_negate(graph, scale));
    } else if (op == OP_NEGATE) {
        add_terms(sum, varying, a, graph_negate(graph, scale));
    } else if ((op == OP_MULTIPLY || op == OP_DIVIDE) && !varies_in(varying, b)) {
        add_terms(sum, varying, a, graph_binary(graph, op, scale, b));
    } else if (op == OP_MULTIPLY && !varies_in(varying, a)) {
        add_terms(sum, varying, b, graph_multiply(graph, scale, a));
    } else {
        add_term(graph, sum, node, scale);
    }
}

bool is_part_of_total(Varying varying, Node part, Node total) {
    Sum sum = {0};
    add_terms(&sum, varying, total, NODE_ONE);
    return sum.count > 1 && coefficient_of(&sum, NODE_ONE) == NODE_ZERO &&
           coefficient_of(&sum, part) != NODE_ZERO;
}

Node coefficients_agree(Graph *graph, Node a, Node b) {
    const Node gap = graph_subtract(graph, a, b);
    if (a == b || (!graph_is_constant(graph, gap) && tidy_expression(graph, gap) == NODE_ZERO))
        return NODE_ONE;
    return graph_binary(graph, OP_LESS_EQUAL, graph_unary(graph, OP_ABS, gap),
                        graph_scale(graph, 4 * DBL_EPSILON, graph_unary(graph, OP_ABS, a)));
}

Node both_hold(Graph *graph, Node a, Node b) {
    if (a == NODE_ZERO || b == NODE_ZERO)
        return NODE_ZERO;
    if (a == NODE_ONE || b == NODE_ONE)
        return a == NODE_ONE ? b : a;
    return graph_binary(graph, OP_AND, a, b);
}

Proportion find_proportion(Varying varying, Node a, Node b) {
    Graph *graph = varying.graph;
    if (a == b)
        return (Proportion){.ratio = NODE_ONE, .holds = NODE_ONE};
    Sum top = {0}, bottom = {0};
    add_terms(&top, varying, a, NODE_ONE);
    add_terms(&bottom, varying, b, NODE_ONE);
    const Node leader = bottom.terms[bottom.terms[0] == NODE_ONE];
    const Node above = coefficient_of(&top, leader), below = coefficient_of(&bottom, leader);
    for (size_t k = 0; k < top.count; k++)
        add_term(graph, &bottom, top.terms[k], NODE_ZERO);
    if (top.is_full || bottom.is_full || above == NODE_ZERO || below == NODE_ZERO)
        return (Proportion){.holds = NODE_ZERO};
    Proportion found = {.ratio = graph_divide(graph, above, below), .holds = NODE_ONE};
    for (size_t k = 0; k < bottom.count && found.holds != NODE_ZERO; k++) {
        const Node left =
            graph_accumulate(graph, NODE_ZERO, coefficient_of(&top, bottom.terms[k]), below);
        const Node right = graph_accumulate(graph, NODE_ZERO, bottom.coefficients[k], above);
        found.holds = both_hold(graph, found.holds, coefficients_agree(graph, left, right));
    }
    return found;
}
