// Each node becomes a polynomial whose bases are variables, function calls and bracketed sums.
// Where there is a choice of forms, the one with the fewest symbols wins.
#include "compiler/symbolic/tidy.h"

#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/walk.h"
#include "runtime/base/map.h"

#include <stdlib.h>

enum { MOST_TERMS = 64, MOST_EXPANDED_POWER = 4, DEEPEST_EXPANSION = 4, LARGEST_TIDIED = 20000 };

typedef struct {
    Arena *arena;
    Graph *graph;
    Map sum_numbers; // from a bracketed sum's node to its place in `sums`
    LIST(Polynomial) sums;
    Map sizes;
} Tidier;

static Node verbatim(const Tidier *tidier, Op op, Node a, Node b) {
    return graph_verbatim(tidier->graph, op, a, b, NODE_ZERO);
}

static size_t symbol_count(Tidier *tidier, Node node) {
    const size_t known = map_get(&tidier->sizes, &node, sizeof node);
    if (known != MAP_ABSENT)
        return known;
    size_t count = 1;
    for (unsigned k = 0; k < operations[graph_op(tidier->graph, node)].arity; k++)
        count += symbol_count(tidier, graph_operand(tidier->graph, node, k));
    return *map_cell(&tidier->sizes, &node, sizeof node) = count < UINT32_MAX ? count : UINT32_MAX;
}

typedef struct {
    uint64_t rank;
    Factor factor;
} RankedFactor;

// Parameters, then species, each in order of declaration, then calls, then brackets.
static uint64_t factor_rank(const Graph *graph, Node base) {
    const Op op = graph_op(graph, base);
    if (op == OP_POWER && graph_op(graph, graph_operand(graph, base, 0)) == OP_VARIABLE)
        return factor_rank(graph, graph_operand(graph, base, 0));
    if (op == OP_VARIABLE)
        return (uint64_t)graph_depends(graph, base, ON_RUN) << 32 | graph_index(graph, base);
    return (uint64_t)(op == OP_ADD || op == OP_SUBTRACT ? 3 : 2) << 32 | base;
}

static int compare_ranks(const void *left, const void *right) {
    const RankedFactor *a = left, *b = right;
    if (a->rank != b->rank)
        return a->rank < b->rank ? -1 : 1;
    return a->factor.base < b->factor.base ? -1 : 1;
}

static Node extend_product(const Tidier *tidier, Node product, Node base, double exponent) {
    if (exponent != 1)
        base = verbatim(tidier, OP_POWER, base, graph_constant(tidier->graph, exponent));
    return product == NODE_ONE ? base : verbatim(tidier, OP_MULTIPLY, product, base);
}

// The small denominator that makes `value` whole, as for 1/3 or 5/2; or 1.
static double denominator_of(double value) {
    static const double denominators[] = {1, 2, 3, 4, 6, 7, 9, 12};
    for (size_t i = 0; i < COUNT_OF(denominators); i++) {
        const double whole = round(value * denominators[i]);
        const bool short_decimal = round(value * 100) / 100 == value;
        if (whole / denominators[i] == value && (whole == 1 || !short_decimal))
            return denominators[i];
    }
    const double inverse = round(1 / value);
    return inverse > 1 && 1 / inverse == value && round(value * 1e12) / 1e12 != value &&
                   inverse < 1e6
               ? inverse
               : 1;
}

// The term without its sign.
static Node term_node(const Tidier *tidier, Term term) {
    RankedFactor *ranked = NEW(tidier->arena, RankedFactor, term.count);
    for (size_t i = 0; i < term.count; i++)
        ranked[i] =
            (RankedFactor){factor_rank(tidier->graph, term.factors[i].base), term.factors[i]};
    qsort(ranked, term.count, sizeof *ranked, compare_ranks);
    const double size = fabs(term.coefficient), denominator = term.count ? denominator_of(size) : 1;
    Node above = graph_constant(tidier->graph, denominator == 1 ? size : round(size * denominator));
    Node below = graph_constant(tidier->graph, denominator);
    for (size_t i = 0; i < term.count; i++) {
        const Factor factor = ranked[i].factor;
        Node *side = factor.exponent > 0 ? &above : &below;
        *side = extend_product(tidier, *side, factor.base, fabs(factor.exponent));
    }
    return below == NODE_ONE ? above : verbatim(tidier, OP_DIVIDE, above, below);
}

// A positive term leads if there is one.
static Node sum_node(const Tidier *tidier, Polynomial p) {
    if (!p.count)
        return NODE_ZERO;
    size_t lead = 0;
    while (lead < p.count && p.terms[lead].coefficient < 0)
        lead++;
    lead %= p.count;
    Node sum = term_node(tidier, p.terms[lead]);
    if (p.terms[lead].coefficient < 0)
        sum = graph_negate(tidier->graph, sum);
    for (size_t i = 0; i < p.count; i++)
        if (i != lead)
            sum = verbatim(tidier, p.terms[i].coefficient < 0 ? OP_SUBTRACT : OP_ADD, sum,
                           term_node(tidier, p.terms[i]));
    return sum;
}

static Polynomial scaled(const Tidier *tidier, Polynomial p, Term factor) {
    return polynomial_multiply(tidier->arena, p, polynomial_of(tidier->arena, factor));
}

// The polynomial as one factor.
static Term bracketed(Tidier *tidier, Polynomial p) {
    if (p.count < 2)
        return p.count ? p.terms[0] : (Term){0};
    double sign = -1;
    for (size_t i = 0; i < p.count; i++)
        sign = p.terms[i].coefficient > 0 ? 1 : sign;
    p = scaled(tidier, p, (Term){.coefficient = sign});
    const Node node = sum_node(tidier, p);
    *map_cell(&tidier->sum_numbers, &node, sizeof node) = tidier->sums.count;
    PUSH(tidier->arena, tidier->sums, p);
    Term term = term_of(tidier->arena, node, 1);
    term.coefficient = sign;
    return term;
}

static Polynomial expanded(Tidier *tidier, Polynomial p, int depth);

static Polynomial expanded_term(Tidier *tidier, Term term, int depth) {
    Arena *arena = tidier->arena;
    Polynomial product = polynomial_of(arena, (Term){.coefficient = term.coefficient});
    for (size_t k = 0; k < term.count; k++) {
        const Factor factor = term.factors[k];
        const size_t sum = map_get(&tidier->sum_numbers, &factor.base, sizeof factor.base);
        if (sum == MAP_ABSENT || factor.exponent < 0 || factor.exponent > MOST_EXPANDED_POWER) {
            product = scaled(tidier, product, term_of(arena, factor.base, factor.exponent));
            continue;
        }
        const Polynomial inner = expanded(tidier, tidier->sums.items[sum], depth - 1);
        for (int power = 0; power < (int)factor.exponent; power++) {
            if (product.count * inner.count > MOST_TERMS)
                return polynomial_of(arena, term);
            product = polynomial_multiply(arena, product, inner);
        }
    }
    return product;
}

// With the brackets in numerators multiplied out.
static Polynomial expanded(Tidier *tidier, Polynomial p, int depth) {
    if (depth == 0 || p.count > MOST_TERMS)
        return p;
    Polynomial sum = {0};
    for (size_t i = 0; i < p.count; i++)
        sum = polynomial_add(tidier->arena, sum, expanded_term(tidier, p.terms[i], depth));
    return sum;
}

// As one term: over a common denominator, with the numerator multiplied out and factored.
static Polynomial combined(Tidier *tidier, Polynomial p) {
    Arena *arena = tidier->arena;
    Term outside = {.coefficient = 1};
    for (int round = 0; round < 2 && p.count; round++) {
        const Term common = polynomial_common_factor(arena, p);
        outside = term_multiply(arena, outside, common);
        p = expanded(tidier, scaled(tidier, p, term_power(arena, common, -1)), DEEPEST_EXPANSION);
    }
    return polynomial_of(arena, term_multiply(arena, outside, bracketed(tidier, p)));
}

static Polynomial shorter(Tidier *tidier, Polynomial usual, Polynomial other) {
    const size_t length = symbol_count(tidier, sum_node(tidier, usual));
    return symbol_count(tidier, sum_node(tidier, other)) < length ? other : usual;
}

static bool share_denominator(Term a, Term b) {
    for (size_t i = 0; i < a.count; i++)
        for (size_t j = 0; j < b.count; j++)
            if (a.factors[i].base == b.factors[j].base && a.factors[i].exponent < 0 &&
                b.factors[j].exponent < 0)
                return true;
    return false;
}

// Combines pairs of terms that share a denominator, as those of the quotient rule do.
static Polynomial paired(Tidier *tidier, Polynomial p) {
    Term *terms = arena_copy(tidier->arena, p.terms, p.count, sizeof(Term));
    for (size_t i = 0; i < p.count; i++)
        for (size_t j = i + 1; j < p.count; j++) {
            if (!share_denominator(terms[i], terms[j]))
                continue;
            const Polynomial pair = {2, (const Term[]){terms[i], terms[j]}};
            const Polynomial best = shorter(tidier, pair, combined(tidier, pair));
            if (best.count < 2) {
                terms[i] = bracketed(tidier, best);
                terms[j] = (Term){0};
            }
        }
    return polynomial_add(tidier->arena, (Polynomial){p.count, terms}, (Polynomial){0});
}

static Polynomial best_form(Tidier *tidier, Polynomial p) {
    if (p.count > MOST_TERMS)
        return p;
    const Polynomial open = expanded(tidier, p, DEEPEST_EXPANSION);
    Polynomial best = paired(tidier, p);
    if (open.count <= MOST_TERMS)
        best = shorter(tidier, best, paired(tidier, open));
    return shorter(tidier, best, combined(tidier, p));
}

static Node best_node(Tidier *tidier, Polynomial p) {
    return sum_node(tidier, best_form(tidier, p));
}

static Polynomial atom(Tidier *tidier, Node node) {
    if (!graph_is_constant(tidier->graph, node) || !isfinite(graph_number(tidier->graph, node)))
        return polynomial_of(tidier->arena, term_of(tidier->arena, node, 1));
    return polynomial_of(tidier->arena, (Term){.coefficient = graph_number(tidier->graph, node)});
}

static Polynomial opaque(Tidier *tidier, Op op, const Polynomial operands[3]) {
    Node nodes[3] = {NODE_ZERO, NODE_ZERO, NODE_ZERO};
    for (unsigned k = 0; k < operations[op].arity; k++)
        nodes[k] = best_node(tidier, operands[k]);
    return atom(tidier, graph_apply(tidier->graph, op, nodes[0], nodes[1], nodes[2]));
}

static Term as_factor(Tidier *tidier, Polynomial p) {
    return bracketed(tidier, p.count > 1 ? best_form(tidier, p) : p);
}

static Polynomial product(Tidier *tidier, Op op, const Polynomial operands[3]) {
    Term left = as_factor(tidier, operands[0]), right = as_factor(tidier, operands[1]);
    if (op == OP_POWER) {
        const double exponent = right.coefficient;
        if (right.count || exponent != floor(exponent) || exponent == 0 || fabs(exponent) > 1000)
            return opaque(tidier, op, operands);
        right = term_power(tidier->arena, left, exponent);
        left = (Term){.coefficient = 1};
    }
    Term result = term_multiply(tidier->arena, left,
                                op == OP_DIVIDE ? term_power(tidier->arena, right, -1) : right);
    if (op == OP_DIVIDE)
        result.coefficient = left.coefficient / right.coefficient;
    const bool vanishes = !operands[0].count || (op == OP_MULTIPLY && !operands[1].count);
    if (!isnormal(result.coefficient) && !(vanishes && result.coefficient == 0))
        return opaque(tidier, op, operands);
    return polynomial_of(tidier->arena, result);
}

static Polynomial tidy_step(Tidier *tidier, Node node, const Polynomial operands[3], bool linear) {
    const Op op = graph_op(tidier->graph, node);
    const Term minus_one = {.coefficient = -1};
    if (op == OP_ADD || op == OP_SUBTRACT)
        return polynomial_add(tidier->arena, operands[0],
                              op == OP_ADD ? operands[1] : scaled(tidier, operands[1], minus_one));
    if (op == OP_NEGATE)
        return scaled(tidier, operands[0], minus_one);
    if (linear || !operations[op].arity)
        return atom(tidier, node);
    if (op == OP_COMPUTED_AS)
        return operands[0];
    if (op == OP_MULTIPLY || op == OP_DIVIDE || op == OP_POWER)
        return product(tidier, op, operands);
    return opaque(tidier, op, operands);
}

static Node tidy(Graph *graph, Node node, bool linear) {
    Arena *arena = arena_child(graph->arena);
    Tidier tidier = {arena, graph, .sum_numbers.arena = arena, .sizes.arena = arena};
    const Walk walk = graph_walk(arena, graph, &node, 1);
    if (walk.count <= LARGEST_TIDIED) {
        Polynomial *forms = NEW(arena, Polynomial, walk.count);
        for (size_t i = 0; i < walk.count; i++) {
            Polynomial operands[3] = {{0}};
            for (unsigned k = 0; k < operations[walk.code[i].op].arity; k++)
                operands[k] = forms[walk.code[i].operands[k]];
            forms[i] = tidy_step(&tidier, walk.nodes[i], operands, linear);
        }
        node = linear ? sum_node(&tidier, forms[walk.count - 1])
                      : best_node(&tidier, forms[walk.count - 1]);
    }
    arena_free(arena);
    return node;
}

Node tidy_expression(Graph *graph, Node node) {
    return tidy(graph, node, false);
}

Node collect_terms(Graph *graph, Node node) {
    return tidy(graph, node, true);
}
