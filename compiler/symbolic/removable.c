// Each function that vanishes with its argument z is written as z times something smooth, mostly
// by way of B(z) = z/(exp(z) - 1). Then z cancels against a factor that is in proportion to it.
#include "compiler/symbolic/removable.h"

#include "compiler/symbolic/factors.h"

// If the zeros coincide only for some values of the parameters, the cancelled form is used just
// where |z| is below this. Elsewhere the formula has twelve good digits, and the true derivatives
// by those parameters.
#define NEAR_ZERO 1e-3

// A function as zero/divisor, if `holds`.
typedef struct {
    Node zero, divisor, holds;
} Vanishing;

static const Vanishing never = {.holds = NODE_ZERO};

static Node bernoulli(Graph *graph, Node z) {
    return graph_unary(graph, OP_BERNOULLI, z);
}

static Node z_over_tanh(Graph *graph, Node z) {
    const Node twice = graph_scale(graph, 2, z);
    return graph_scale(
        graph, 0.5,
        graph_add(graph, bernoulli(graph, twice), bernoulli(graph, graph_negate(graph, twice))));
}

static Node is_small(Graph *graph, Node z, double limit) {
    return graph_binary(graph, OP_LESS, graph_unary(graph, OP_ABS, z),
                        graph_constant(graph, limit));
}

// The series is good to rounding below 0.03.
static Node z_over_sin(Graph *graph, Node z) {
    static const double terms[] = {127 / 604800.0, 31 / 15120.0, 7 / 360.0, 1 / 6.0, 1};
    const Node series =
        graph_polynomial(graph, terms, COUNT_OF(terms), graph_multiply(graph, z, z));
    return graph_select(graph, is_small(graph, z, 0.03), series,
                        graph_divide(graph, z, graph_unary(graph, OP_SIN, z)));
}

// NODE_ZERO unless the node is exp(z), or a positive number to some power.
static Node exponent_of(Graph *graph, Node node) {
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    if (graph_op(graph, node) == OP_EXP)
        return a;
    if (graph_op(graph, node) == OP_POWER && graph_is_constant(graph, a) &&
        graph_number(graph, a) > 0)
        return graph_multiply(graph, graph_unary(graph, OP_LOG, a), b);
    return NODE_ZERO;
}

// For term + constant, which vanishes with z if it is c*exp(z) - c.
static Vanishing exponential_less_one(Varying varying, Node term, Node constant) {
    Graph *graph = varying.graph;
    Factors factors = {0};
    factors_add(&factors, varying, term, false);
    Node zero = NODE_ZERO;
    for (size_t k = 0; k < factors.count; k++) {
        if (!varies_in(varying, factors.nodes[k]))
            continue;
        const Node z = exponent_of(graph, factors.nodes[k]);
        if (z == NODE_ZERO || factors.is_full)
            return never;
        zero = factors.divides[k] ? graph_subtract(graph, zero, z) : graph_add(graph, zero, z);
        factors.nodes[k] = NODE_ONE;
    }
    const Node scale = factors_product(graph, &factors);
    return (Vanishing){.zero = zero,
                       .divisor = graph_divide(graph, bernoulli(graph, zero), scale),
                       .holds = coefficients_agree(graph, scale, graph_negate(graph, constant))};
}

static Vanishing vanishing_of(Varying varying, Node node) {
    Graph *graph = varying.graph;
    const Op op = varies_in(varying, node) ? graph_op(graph, node) : OP_VARIABLE;
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    Vanishing found = {.zero = a, .holds = NODE_ONE};
    switch (op) {
    case OP_ADD:
    case OP_SUBTRACT: {
        if (varies_in(varying, a) == varies_in(varying, b))
            return never;
        const Node second = op == OP_ADD ? b : graph_negate(graph, b);
        return varies_in(varying, a) ? exponential_less_one(varying, a, second)
                                     : exponential_less_one(varying, second, a);
    }
    case OP_TANH:
        found.divisor = z_over_tanh(graph, a);
        return found;
    case OP_SINH:
        found.divisor = graph_divide(graph, z_over_tanh(graph, a), graph_unary(graph, OP_COSH, a));
        return found;
    case OP_SIN:
        found.divisor = z_over_sin(graph, a);
        return found;
    case OP_TAN:
        found.divisor = graph_multiply(graph, z_over_sin(graph, a), graph_unary(graph, OP_COS, a));
        return found;
    case OP_LOG:
        found.zero = graph_subtract(graph, a, NODE_ONE);
        found.divisor = graph_divide(graph, NODE_ONE, bernoulli(graph, node));
        return found;
    default:
        return never;
    }
}

// A product in which factor `which` has been replaced by the factors of its zero, and its divisor.
typedef struct {
    Factors factors;
    size_t first_zero, end_zero;
} Opened;

static Opened open_factor(Varying varying, Factors factors, size_t which, Vanishing vanishing) {
    const bool divides = factors.divides[which];
    const size_t first = factors.count;
    factors.nodes[which] = vanishing.divisor;
    factors.divides[which] = !divides;
    factors_add(&factors, varying, vanishing.zero, divides);
    return (Opened){.factors = factors, .first_zero = first, .end_zero = factors.count};
}

// Cancels one factor of the zero against another of the product, if possible one that is in
// proportion whatever the parameters are. Returns the condition for that.
static Node cancel_zero(Varying varying, Opened *opened, bool zero_divides, size_t first_partner) {
    Factors *factors = &opened->factors;
    Proportion best = {.holds = NODE_ZERO};
    size_t best_zero = 0, best_partner = 0;
    for (size_t z = opened->first_zero; z < opened->end_zero; z++)
        for (size_t k = first_partner; k < factors->count && best.holds != NODE_ONE; k++) {
            if (factors->divides[z] != zero_divides || factors->divides[k] == zero_divides ||
                !varies_in(varying, factors->nodes[z]) || !varies_in(varying, factors->nodes[k]))
                continue;
            const Proportion found = find_proportion(varying, factors->nodes[k], factors->nodes[z]);
            if (found.holds == NODE_ONE || (found.holds != NODE_ZERO && best.holds == NODE_ZERO)) {
                best = found;
                best_zero = z;
                best_partner = k;
            }
        }
    if (best.holds == NODE_ZERO || factors->is_full)
        return NODE_ZERO;
    factors->nodes[best_zero] = NODE_ONE;
    factors->nodes[best_partner] = best.ratio;
    return best.holds;
}

// The partner may be the zero of another such function, as in sinh(a*x)/sinh(b*x).
static Node cancel_between_functions(Varying varying, Opened *opened, bool zero_divides) {
    for (size_t k = 0; k < opened->first_zero; k++) {
        const Vanishing other = opened->factors.divides[k] == zero_divides
                                    ? never
                                    : vanishing_of(varying, opened->factors.nodes[k]);
        if (other.holds != NODE_ONE)
            continue;
        Opened both = *opened;
        both.factors = open_factor(varying, opened->factors, k, other).factors;
        if (cancel_zero(varying, &both, zero_divides, opened->end_zero) == NODE_ONE) {
            *opened = both;
            return NODE_ONE;
        }
    }
    return NODE_ZERO;
}

// Returns whether it has changed the factors.
static bool cancel_function(Varying varying, Factors *factors, size_t which) {
    Graph *graph = varying.graph;
    const Vanishing vanishing = vanishing_of(varying, factors->nodes[which]);
    const bool divides = factors->divides[which];
    if (vanishing.holds == NODE_ZERO || (vanishing.holds != NODE_ONE && !divides))
        return false;
    Opened opened = open_factor(varying, *factors, which, vanishing);
    Node holds = cancel_zero(varying, &opened, divides, 0);
    if (holds == NODE_ZERO)
        holds = cancel_between_functions(varying, &opened, divides);
    holds = both_hold(graph, holds, vanishing.holds);
    if (holds == NODE_ZERO)
        return false;
    if (holds == NODE_ONE) {
        *factors = opened.factors;
        return true;
    }
    const Node applies = both_hold(graph, holds, is_small(graph, vanishing.zero, NEAR_ZERO));
    const Node either = graph_select(graph, applies, factors_product(graph, &opened.factors),
                                     factors_product(graph, factors));
    *factors = (Factors){.count = 1, .nodes = {either}};
    return true;
}

typedef struct {
    Node base, exponent; // the second is negated if the factor divides
} Power;

static Power power_of(Varying varying, const Factors *factors, size_t k) {
    Graph *graph = varying.graph;
    const Node node = factors->nodes[k], a = graph_operand(graph, node, 0);
    Power power = {.base = node, .exponent = NODE_ONE};
    if (graph_op(graph, node) == OP_SQRT)
        power = (Power){.base = a, .exponent = graph_constant(graph, 0.5)};
    if (graph_op(graph, node) == OP_POWER && !varies_in(varying, graph_operand(graph, node, 1)))
        power = (Power){.base = a, .exponent = graph_operand(graph, node, 1)};
    if (factors->divides[k])
        power.exponent = graph_negate(graph, power.exponent);
    return power;
}

static bool may_be_negative(const Graph *graph, Node exponent) {
    return !graph_is_constant(graph, exponent) || graph_number(graph, exponent) < 0;
}

// Takes other powers of the same base into a power, if one of the two may be infinite at zero.
// (S/N)^p takes in S too, which leaves N.
static bool merge_powers(Varying varying, Factors *factors, size_t which) {
    Graph *graph = varying.graph;
    Power own = power_of(varying, factors, which);
    bool merged = false;
    if (own.base == factors->nodes[which] || !varies_in(varying, own.base))
        return false;
    for (size_t k = 0; k < factors->count; k++) {
        const Power other = power_of(varying, factors, k);
        const bool is_numerator = graph_op(graph, own.base) == OP_DIVIDE &&
                                  graph_operand(graph, own.base, 0) == factors->nodes[k] &&
                                  varies_in(varying, factors->nodes[k]);
        if (k == which || (other.base != own.base && !is_numerator) ||
            !(may_be_negative(graph, own.exponent) || may_be_negative(graph, other.exponent)))
            continue;
        const Node step = graph_constant(graph, factors->divides[k] ? -1 : 1);
        own.exponent = graph_add(graph, own.exponent, is_numerator ? step : other.exponent);
        factors->nodes[k] = is_numerator ? graph_operand(graph, own.base, 1) : NODE_ONE;
        merged = true;
    }
    if (merged) {
        factors->nodes[which] = graph_binary(graph, OP_POWER, own.base, own.exponent);
        factors->divides[which] = false;
    }
    return merged;
}

// Most products have nothing that varies below the line, and no power that is not whole.
static bool may_be_singular(Varying varying, const Factors *factors) {
    for (size_t k = 0; k < factors->count; k++)
        if (varies_in(varying, factors->nodes[k]) &&
            (factors->divides[k] || graph_op(varying.graph, factors->nodes[k]) == OP_POWER))
            return !factors->is_full;
    return false;
}

Node remove_singularity(void *context, Node node, const Node operands[3]) {
    Graph *graph = context;
    node = graph_rebuild(graph, node, operands);
    const Op op =
        graph_op(graph, graph_op(graph, node) == OP_NEGATE ? graph_operand(graph, node, 0) : node);
    if (op != OP_MULTIPLY && op != OP_DIVIDE)
        return node;
    // In a formula of parameters alone, such as an initial value, it is they that vary.
    const Varying varying = {graph, graph_depends(graph, node, ON_RUN) ? ON_RUN : ON_PARAMETER};
    Factors factors = {0};
    factors_add(&factors, varying, node, false);
    if (!may_be_singular(varying, &factors))
        return node;
    bool changed = false;
    for (size_t k = 0, count = factors.count; k < count && k < factors.count; k++)
        changed |= cancel_function(varying, &factors, k) || merge_powers(varying, &factors, k);
    return changed ? factors_product(graph, &factors) : node;
}
