// The Taylor recurrences of runtime/integrate/series.h, unrolled.
#include "compiler/kernels/steps.h"

#include "compiler/kernels/steepness.h"
#include "runtime/integrate/series.h"

enum { LARGEST_UNROLLED = 7000 };

typedef struct {
    Graph *graph;
    Tape tape;
    const Rule *rules;
    unsigned order;
    Node *terms; // by instruction, then order
} Expansion;

static bool fits(const Plan *plan, unsigned order) {
    const Model *model = &plan->model;
    return model->convolutions * order * order / 2 + (model->rate_cost + 4 * plan->n) * order <=
           LARGEST_UNROLLED;
}

static Node *terms_of(const Expansion *expansion, size_t position) {
    return expansion->terms + position * expansion->order;
}

static Node scaled(Graph *graph, Node factor, Node value) {
    return graph_accumulate(graph, NODE_ZERO, factor, value);
}

// The sum of a[j]*b[k - j] for j from `first` to k. It goes from the middle outward, in two chains,
// so that the terms which have only just been computed are needed last.
static Node convolve(Graph *graph, const Node *a, const Node *b, unsigned k, unsigned first) {
    Node low = NODE_ZERO, high = NODE_ZERO;
    for (unsigned j = (k + 1) / 2; j-- > 1;) {
        low = graph_accumulate(graph, low, a[j], b[k - j]);
        high = graph_accumulate(graph, high, a[k - j], b[j]);
    }
    if (k % 2 == 0)
        low = graph_accumulate(graph, low, a[k / 2], b[k / 2]);
    const Node sum = graph_accumulate(graph, graph_add(graph, low, high), a[k], b[0]);
    return first == 0 ? graph_accumulate(graph, sum, a[0], b[k]) : sum;
}

static Node square_term(Graph *graph, const Node *a, unsigned k) {
    Node sum = NODE_ZERO;
    for (unsigned j = (k + 1) / 2; j-- > 1;)
        sum = graph_accumulate(graph, sum, a[j], a[k - j]);
    sum = graph_add(graph, sum, sum);
    if (k % 2 == 0)
        sum = graph_accumulate(graph, sum, a[k / 2], a[k / 2]);
    return graph_accumulate(graph, sum, graph_add(graph, a[0], a[0]), a[k]);
}

static Node chain_term(Graph *graph, const Node *a, const Node *slope, unsigned k) {
    Node rate[MAX_TAYLOR_ORDER + 1] = {NODE_ZERO};
    for (unsigned j = 1; j <= k; j++)
        rate[j] = scaled(graph, graph_constant(graph, j), a[j]);
    return scaled(graph, graph_constant(graph, 1.0 / k), convolve(graph, rate, slope, k, 1));
}

static Node higher_term(const Expansion *expansion, size_t position, unsigned k) {
    Graph *graph = expansion->graph;
    const Instruction *instruction = &expansion->tape.code[position];
    const uint32_t *at = instruction->operands;
    const Node *a = terms_of(expansion, at[0]), *b = terms_of(expansion, at[1]);
    switch (expansion->rules[position]) {
    case RULE_SELECT:
        return graph_select(graph, a[0], b[k], terms_of(expansion, at[2])[k]);
    case RULE_PRODUCT:
        return a == b ? square_term(graph, a, k) : convolve(graph, a, b, k, 0);
    case RULE_QUOTIENT:
        return scaled(
            graph,
            graph_subtract(graph, a[k], convolve(graph, b, terms_of(expansion, position), k, 1)),
            graph_divide(graph, NODE_ONE, b[0]));
    case RULE_CHAIN:
        return chain_term(graph,
                          terms_of(expansion, series_argument(instruction, expansion->rules)),
                          terms_of(expansion, at[2]), k);
    default:
        return graph_binary(graph, instruction->op, a[k],
                            instruction->op == OP_NEGATE ? NODE_ZERO : b[k]);
    }
}

static Node leading_term(const Expansion *expansion, const Instruction *instruction) {
    const uint32_t *at = instruction->operands;
    if (instruction->op == OP_CONSTANT)
        return graph_constant(expansion->graph, instruction_number(instruction));
    if (instruction->op == OP_VARIABLE)
        return graph_variable(expansion->graph, at[0], at[1]);
    Node operands[3] = {NODE_ZERO, NODE_ZERO, NODE_ZERO};
    for (unsigned k = 0; k < operations[instruction->op].arity; k++)
        operands[k] = *terms_of(expansion, at[k]);
    return graph_apply(expansion->graph, instruction->op, operands[0], operands[1], operands[2]);
}

static void expand_order(const Expansion *expansion, unsigned k, const Node *state, Node h) {
    for (size_t i = 0; i < expansion->tape.length; i++) {
        const Rule rule = expansion->rules[i];
        Node *term = terms_of(expansion, i) + k;
        if (k == 0)
            *term = leading_term(expansion, &expansion->tape.code[i]);
        else if (rule == RULE_STATE)
            *term = state[expansion->tape.code[i].operands[1]];
        else if (rule == RULE_TIME)
            *term = k == 1 ? h : NODE_ZERO;
        else if (rule != RULE_FIXED)
            *term = higher_term(expansion, i, k);
    }
}

bool draft_series(Draft *draft, Plan *plan, unsigned order) {
    if (!fits(plan, order))
        return false;
    Graph *graph = draft->graph;
    const size_t n = plan->n;
    const Tape tape = recurrence_tape(draft->arena, plan, order);
    const Expansion expansion = {graph, tape, series_rules(draft->arena, &tape), order,
                                 NEW(draft->arena, Node, tape.length * order)};
    const Node h = draft_clock(draft, CLOCK_STEP);
    Node *terms = draft_load(draft, BANK_STATE, 0, n);
    const Node *weights = error_weights(draft, NODE_ONE, terms, terms, n);
    Node norms[2] = {NODE_ZERO, NODE_ZERO};
    draft_store(draft, BANK_STAGES, 0, terms, n);
    for (unsigned k = 0; k < order; k++) {
        expand_order(&expansion, k, terms, h);
        const Node factor = graph_scale(graph, 1.0 / (k + 1), h);
        for (size_t i = 0; i < n; i++)
            terms[i] = scaled(graph, factor, terms_of(&expansion, tape.stores[i].value)[k]);
        draft_store(draft, BANK_STAGES, (k + 1) * n, terms, n);
        if (k + 2 >= order)
            norms[k + 2 - order] = mean_square(draft, terms, weights, n);
    }
    draft_store(draft, BANK_NORM, 0, norms, 2);
    return true;
}

// The sum of terms[k]*x^k, in three interleaved chains.
static Node polynomial(Graph *graph, const Node *terms, unsigned count, Node x) {
    enum { CHAINS = 3 };
    const Node cube = graph_multiply(graph, graph_multiply(graph, x, x), x);
    Node chains[CHAINS] = {NODE_ZERO, NODE_ZERO, NODE_ZERO};
    for (unsigned k = count; k-- > 0;)
        chains[k % CHAINS] = graph_accumulate(graph, terms[k], cube, chains[k % CHAINS]);
    return graph_accumulate(graph, chains[0], x, graph_accumulate(graph, chains[1], x, chains[2]));
}

// As in runtime/integrate/taylor.c. But the sums soon fade, so the later ones are taken to add up
// to no more than the last two that are worked out.
static Node bend_of(Graph *graph, const Node *series, size_t n, unsigned order, Node change,
                    Node x) {
    enum { EXACT_TERMS = 6 };
    Node tail = change, power = NODE_ONE, sum = NODE_ZERO;
    for (unsigned k = 1; k <= EXACT_TERMS && k < order; k++) {
        power = graph_multiply(graph, power, x);
        tail = graph_accumulate(graph, tail, graph_negate(graph, power), series[k * n]);
        sum = graph_accumulate(graph, sum, graph_constant(graph, k + 2 > EXACT_TERMS ? 2 : 1),
                               graph_unary(graph, OP_ABS, tail));
    }
    return sum;
}

// A step is so short a piece of code that a separate call of KERNEL_UNRESOLVED would show. So that
// test is part of it, unless it reads the past.
static Node inline_unresolved(Draft *draft, Plan *plan, const Node *series, const Node *next,
                              unsigned order) {
    Graph *graph = draft->graph;
    const Node x = draft_clock(draft, CLOCK_FRACTION);
    Motions motions = motions_new(draft->arena, plan, plan->rates, plan->n);
    motions.length = graph_multiply(graph, motions.length, x);
    const Node unresolved = motions_unresolved(&motions);
    if (unresolved == NO_NODE)
        return NODE_ZERO;
    Node *views = NEW(draft->arena, Node, VIEW_COUNT * motions.inputs.count);
    for (size_t k = 0; k < motions.inputs.count; k++) {
        const size_t i = motions.inputs.items[k].by.index;
        if (motions.inputs.items[k].by.kind != STREAM_SPECIES)
            return NODE_ONE;
        views[k * VIEW_COUNT + VIEW_START] = series[i];
        views[k * VIEW_COUNT + VIEW_END] = next[i];
        views[k * VIEW_COUNT + VIEW_BEND] = bend_of(graph, series + i, plan->n, order,
                                                    graph_subtract(graph, next[i], series[i]), x);
    }
    const Walk walk = inlinable(draft, &unresolved, 1);
    return *inline_at(draft, &walk, NODE_TIME, views);
}

bool draft_series_sum(Draft *draft, Plan *plan, unsigned order) {
    if (!fits(plan, order))
        return false;
    Graph *graph = draft->graph;
    const size_t n = plan->n;
    const Node h = draft_clock(draft, CLOCK_STEP), x = draft_clock(draft, CLOCK_FRACTION);
    const Node *series = draft_load(draft, BANK_STAGES, 0, (order + 1) * n);
    Node *next = NEW(draft->arena, Node, n), terms[MAX_TAYLOR_ORDER];
    for (size_t i = 0; i < n; i++) {
        for (unsigned k = 0; k < order; k++)
            terms[k] = series[(k + 1) * n + i];
        next[i] = graph_accumulate(graph, series[i], x, polynomial(graph, terms, order, x));
    }
    draft_store(draft, BANK_RESULT, 0, next, n);
    const Walk rates = inlinable(draft, plan->rates, n);
    Node *defects = inline_at(draft, &rates, graph_accumulate(graph, NODE_TIME, h, x), next);
    for (size_t i = 0; i < n; i++) {
        for (unsigned k = 0; k < order; k++)
            terms[k] = graph_scale(graph, k + 1, series[(k + 1) * n + i]);
        defects[i] = graph_subtract(graph, graph_multiply(graph, h, defects[i]),
                                    polynomial(graph, terms, order, x));
    }
    const Node *weights =
        error_weights(draft, graph_scale(graph, 1.0 / (order + 1), x), series, next, n);
    draft_store(draft, BANK_NORM, 0, &(Node){mean_square(draft, defects, weights, n)}, 1);
    draft_store(draft, BANK_NORM, 1, &(Node){inline_unresolved(draft, plan, series, next, order)},
                1);
    return true;
}
