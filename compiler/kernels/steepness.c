#include "compiler/kernels/steepness.h"

#include "compiler/symbolic/factors.h"

// A function is resolved if it, or its slope, changes by at most e^6 = 400 times. A bell of that
// height has a standard deviation of a seventh of the step, so every method samples its flanks.
#define MOST_FOLDS 6.0

// Up to these degrees, a power and a product count as tame polynomials.
#define TAME_POWER 6.0
#define TAME_PRODUCT 10.0

typedef enum {
    TAME,
    BY_ARGUMENT, // exp, sin and the like: by how far the argument moves
    BY_OPERAND,  // quotients, powers and logarithms: by the factor by which an operand changes
    BY_VALUE,    // long products and gamma: by the factor by which they change themselves
    BY_FLATNESS, // a switch that is not located, if it is the same at both ends of the step
} Test;

typedef struct {
    Test test;
    double degree; // as a polynomial in the species, time and the functions that are tested
    bool is_linear, is_stepped;
    bool has_call, has_test; // in it or in what it reads
} Form;

// Whether a power is a tame polynomial. That may depend on the parameters.
static Node is_tame_power(Graph *graph, Node exponent, double base_degree) {
    const Node whole = graph_binary(graph, OP_EQUAL, graph_unary(graph, OP_ABS, exponent),
                                    graph_unary(graph, OP_FLOOR, exponent));
    const Node low = graph_binary(graph, OP_LESS_EQUAL, exponent,
                                  graph_constant(graph, TAME_POWER / base_degree));
    return graph_binary(graph, OP_AND, whole, low);
}

static bool is_switch(Op op) {
    return op == OP_LESS || op == OP_LESS_EQUAL || op == OP_MIN || op == OP_MAX ||
           (op >= OP_SIGN && op <= OP_CEIL);
}

// Only a field has switches that are not located. What is made of those alone is stepped too.
static bool is_stepped(const Motions *motions, const Form *forms, const Instruction *instruction) {
    const uint32_t *at = instruction->operands;
    if (!motions->graph->has_fields || !operations[instruction->op].arity)
        return false;
    if (is_switch(instruction->op) || (instruction->op == OP_SELECT && forms[at[0]].is_stepped))
        return true;
    for (unsigned k = 0; k < operations[instruction->op].arity; k++)
        if (motions->varies[at[k]] && !forms[at[k]].is_stepped)
            return false;
    return true;
}

static Form form_of(const Motions *motions, const Form *forms, const Instruction *instruction) {
    Graph *graph = motions->graph;
    const uint32_t *at = instruction->operands;
    const Op op = instruction->op;
    double degree = op == OP_MULTIPLY ? 0 : 1;
    for (unsigned k = 0; k < operations[op].arity; k++)
        degree =
            op == OP_MULTIPLY ? degree + forms[at[k]].degree : fmax(degree, forms[at[k]].degree);
    if (op == OP_POWER) {
        const Node exponent = motions->walk.nodes[at[1]];
        if (is_tame_power(graph, exponent, degree) == NODE_ONE)
            return (Form){.test = TAME, .degree = degree * graph_number(graph, exponent)};
    }
    if (op == OP_GAMMA || (op == OP_MULTIPLY && degree > TAME_PRODUCT))
        return (Form){.test = BY_VALUE, .degree = 1};
    if (op == OP_POWER || op == OP_SQRT || (op >= OP_LOG && op <= OP_LOG2) ||
        (op == OP_DIVIDE && motions->varies[at[1]]))
        return (Form){.test = BY_OPERAND, .degree = op == OP_DIVIDE ? degree : 1};
    if (op >= OP_EXP && op != OP_POLYGAMMA && !isfinite(operations[op].least))
        return (Form){.test = BY_ARGUMENT, .degree = 1};
    return (Form){.test = TAME, .degree = degree};
}

static Form *find_forms(const Motions *motions) {
    Form *forms = NEW(motions->arena, Form, motions->walk.count);
    for (size_t i = 0; i < motions->walk.count; i++) {
        const Instruction *instruction = &motions->walk.code[i];
        if (!motions->varies[i])
            continue;
        Form form = form_of(motions, forms, instruction);
        form.is_stepped = is_stepped(motions, forms, instruction);
        if (form.is_stepped && form.test == TAME)
            form.test = BY_FLATNESS;
        form.has_test = form.test != TAME;
        form.has_call = form.has_test && operations[instruction->op].symbol;
        form.is_linear = !form.has_test && form.degree == 1;
        for (unsigned k = 0; k < operations[instruction->op].arity; k++) {
            const uint32_t operand = instruction->operands[k];
            form.has_test |= forms[operand].has_test;
            form.has_call |= forms[operand].has_call;
            form.is_linear &= !motions->varies[operand] || forms[operand].is_linear;
        }
        forms[i] = form;
    }
    return forms;
}

static Node exceeds(Graph *graph, Node value, double limit) {
    return graph_binary(graph, OP_LESS, graph_constant(graph, limit), value);
}

static Node either(Graph *graph, Node a, Node b) {
    if (a == NODE_ZERO || a == b || b == NODE_ONE)
        return b;
    return b == NODE_ZERO || a == NODE_ONE ? a : graph_binary(graph, OP_OR, a, b);
}

static Node unless(Graph *graph, Node condition, Node value) {
    return graph_select(graph, condition, NODE_ZERO, value);
}

// Whether a power of a value in this range may change by more than MOST_FOLDS. A low power counts
// as a square, since 1/(1 + z^2) has a far sharper peak than a bell of the same height.
static Node changes_greatly(Graph *graph, Bounds range, Node exponent) {
    const Bounds size = bounds_magnitude(graph, range);
    const Node steepness =
        node_greater(graph, graph_unary(graph, OP_ABS, exponent), graph_constant(graph, 2));
    const Node factor = graph_unary(
        graph, OP_EXP, graph_divide(graph, graph_constant(graph, MOST_FOLDS), steepness));
    return graph_binary(graph, OP_LESS, graph_multiply(graph, factor, size.low), size.high);
}

static Bounds capped(Graph *graph, Bounds range, double cap) {
    const Node limit = graph_constant(graph, cap);
    return (Bounds){node_lesser(graph, range.low, limit), node_lesser(graph, range.high, limit)};
}

// Beyond the caps, tanh and erf are constant in double precision.
static Node argument_moves_far(Graph *graph, Op op, Bounds range) {
    const Bounds size = bounds_magnitude(graph, range),
                 two = bounds_point(graph_constant(graph, 2));
    const Bounds square = bounds_apply(graph, OP_POWER, (Bounds[]){range, two, two});
    switch (op) {
    case OP_TANH: // its slope goes as exp(-2*|a|)
        return exceeds(graph, bounds_width(graph, capped(graph, size, 20)), MOST_FOLDS / 2);
    case OP_ERF: // as exp(-a^2)
        return exceeds(graph, bounds_width(graph, capped(graph, square, 40)), MOST_FOLDS);
    case OP_ATAN: // as 1/(1 + a^2), or its root
    case OP_ASINH:
        return changes_greatly(
            graph, bounds_apply(graph, OP_ADD, (Bounds[]){square, bounds_point(NODE_ONE), two}),
            NODE_ONE);
    default:
        return exceeds(graph, bounds_width(graph, range), MOST_FOLDS);
    }
}

static uint32_t tested_operand(const Instruction *instruction) {
    return instruction->operands[instruction->op == OP_DIVIDE];
}

static Node exponent_of(const Motions *motions, const Instruction *instruction) {
    return instruction->op == OP_POWER ? motions->walk.nodes[instruction->operands[1]] : NODE_ONE;
}

// Whether a quotient's denominator passes through zero where the runtime looks for a pole. If it
// finds none, the numerator vanishes too, and intervals can say nothing of the quotient.
static Node crosses_watched_zero(const Motions *motions, const Instruction *instruction) {
    Graph *graph = motions->graph;
    const uint32_t below = instruction->operands[1];
    if (instruction->op != OP_DIVIDE || !motions->is_watched[below])
        return NODE_ZERO;
    const Motion *motion = &motions->motions[below];
    return graph_binary(graph, OP_NOT_EQUAL, graph_binary(graph, OP_LESS, motion->start, NODE_ZERO),
                        graph_binary(graph, OP_LESS, motion->end, NODE_ZERO));
}

static Node is_unresolved(const Motions *motions, const Form *forms, size_t position) {
    Graph *graph = motions->graph;
    const Instruction *instruction = &motions->walk.code[position];
    const uint32_t operand = tested_operand(instruction);
    const Motion *own = &motions->motions[position];
    switch (forms[position].test) {
    case BY_ARGUMENT:
        return argument_moves_far(graph, instruction->op, motions->motions[operand].range);
    case BY_OPERAND: {
        const Node exponent = exponent_of(motions, instruction);
        const Node excused = instruction->op == OP_POWER
                                 ? is_tame_power(graph, exponent, forms[operand].degree)
                                 : crosses_watched_zero(motions, instruction);
        return unless(graph, excused,
                      changes_greatly(graph, motions->motions[operand].range, exponent));
    }
    case BY_VALUE:
        return changes_greatly(graph, own->range, NODE_ONE);
    case BY_FLATNESS:
        return unless(graph, graph_binary(graph, OP_NOT_EQUAL, own->start, own->end),
                      graph_binary(graph, OP_LESS, own->range.low, own->range.high));
    default:
        return NODE_ZERO;
    }
}

static bool has_positive_parts(const Form *forms, const Instruction *instruction, size_t position) {
    const Op op = instruction->op;
    return forms[position].has_call && (op == OP_ADD || op == OP_MULTIPLY || op == OP_DIVIDE);
}

// Whether a value may be negative or change greatly. A sum of positive terms changes by no larger
// a factor than they do, and a product is no steeper than its factors would be apart. So a
// denominator such as 1 + exp(a) or K^n + x^n can be cleared without a call of exp or pow.
// `doubts` are the results at earlier positions.
static Node doubt_of(const Motions *motions, const Form *forms, const Node *doubts,
                     size_t position) {
    Graph *graph = motions->graph;
    const Instruction *instruction = &motions->walk.code[position];
    const uint32_t *at = instruction->operands;
    const Op op = instruction->op;
    if (!motions->varies[position])
        return graph_binary(graph, OP_LESS, motions->walk.nodes[position], NODE_ZERO);
    if (op == OP_EXP || op == OP_COSH)
        return is_unresolved(motions, forms, position);
    if (has_positive_parts(forms, instruction, position))
        return either(graph, doubts[at[0]], doubts[at[1]]);
    const bool is_steep_power = op == OP_POWER && forms[position].test != TAME;
    const Bounds range = motions->motions[is_steep_power ? at[0] : position].range;
    return either(graph, graph_binary(graph, OP_LESS, range.low, NODE_ZERO),
                  changes_greatly(graph, range,
                                  is_steep_power ? exponent_of(motions, instruction) : NODE_ONE));
}

// The condition on the parameters and modes under which an operation depends on an operand.
static Node reads_operand(const Motions *motions, const Instruction *instruction, unsigned which) {
    const uint32_t other = instruction->operands[which == 0];
    const Node node = motions->walk.nodes[other];
    if (motions->varies[other])
        return NODE_ONE;
    if (instruction->op == OP_MULTIPLY || (instruction->op == OP_SELECT && which == 1))
        return graph_binary(motions->graph, OP_NOT_EQUAL, node, NODE_ZERO);
    return instruction->op == OP_SELECT && which == 2 ? graph_unary(motions->graph, OP_NOT, node)
                                                      : NODE_ONE;
}

// By position: a condition without which it has no effect, as in a branch that is not taken or a
// forcing that is turned off. It looks no further than a value that has several uses.
static Node *find_active(const Motions *motions, const Form *forms) {
    Graph *graph = motions->graph;
    Node *active = NEW(motions->arena, Node, motions->walk.count);
    uint32_t *uses = NEW(motions->arena, uint32_t, motions->walk.count);
    for (size_t k = 0; k < motions->walk.root_count; k++)
        active[motions->walk.roots[k]] = NODE_ONE;
    for (size_t i = motions->walk.count; i-- > 0;) {
        const Instruction *instruction = &motions->walk.code[i];
        for (unsigned k = 0; k < operations[instruction->op].arity; k++) {
            const uint32_t operand = instruction->operands[k];
            if (!forms[operand].has_test)
                continue;
            const Node here = both_hold(graph, reads_operand(motions, instruction, k),
                                        uses[i] == 1 ? active[i] : NODE_ONE);
            active[operand] = either(graph, active[operand], here);
            uses[operand]++;
        }
    }
    return active;
}

// The functions that are tested, and all that their tests read.
static bool *find_needed(const Motions *motions, const Form *forms) {
    bool *needed = NEW(motions->arena, bool, motions->walk.count);
    for (size_t i = motions->walk.count; i-- > 0;) {
        const Instruction *instruction = &motions->walk.code[i];
        if (forms[i].test == BY_ARGUMENT || forms[i].test == BY_OPERAND)
            needed[tested_operand(instruction)] = true;
        else
            needed[i] |= forms[i].test != TAME;
        for (unsigned k = 0; needed[i] && k < operations[instruction->op].arity; k++)
            needed[instruction->operands[k]] = true;
    }
    return needed;
}

Node motions_unresolved(Motions *motions) {
    const Form *forms = find_forms(motions);
    const bool *needed = find_needed(motions, forms);
    const Node *active = find_active(motions, forms);
    Node *doubts = NEW(motions->arena, Node, motions->walk.count);
    Nodes tests = {0};
    for (size_t i = 0; i < motions->walk.count; i++) {
        const Instruction *instruction = &motions->walk.code[i];
        if (needed[i]) {
            motions_trace(motions, i);
            doubts[i] = doubt_of(motions, forms, doubts, i);
        }
        if (forms[i].test == TAME)
            continue;
        const uint32_t operand = tested_operand(instruction);
        const bool has_shortcut = forms[i].test == BY_OPERAND && instruction->op != OP_POWER &&
                                  has_positive_parts(forms, &motions->walk.code[operand], operand);
        const Node test = has_shortcut ? doubts[operand] : is_unresolved(motions, forms, i);
        PUSH(motions->arena, tests, both_hold(motions->graph, active[i], test));
    }
    return tests.count ? graph_reduce(motions->graph, OP_OR, tests.items, tests.count) : NO_NODE;
}

// Nothing unseen stays nothing, even if the factor is infinite.
static Node carried(Graph *graph, Op op, Node unseen, Node factor) {
    if (unseen == NODE_ZERO)
        return NODE_ZERO;
    return unless(graph, graph_binary(graph, OP_EQUAL, unseen, NODE_ZERO),
                  graph_binary(graph, op, unseen, factor));
}

// What a result inherits from the unseen parts of its operands.
static Node inherited(const Motions *motions, size_t position) {
    Graph *graph = motions->graph;
    const Instruction *instruction = &motions->walk.code[position];
    const Motion *own = &motions->motions[position];
    Motion of[3] = {{0}};
    for (unsigned k = 0; k < operations[instruction->op].arity; k++)
        of[k] = motions->motions[instruction->operands[k]];
    const Node first = of[0].unseen, second = of[1].unseen;
    if (first == NODE_ZERO && second == NODE_ZERO && of[2].unseen == NODE_ZERO)
        return own->unseen;
    const Bounds a = bounds_magnitude(graph, of[0].range), b = bounds_magnitude(graph, of[1].range);
    const Node width = bounds_width(graph, own->range);
    switch (instruction->op) {
    case OP_ADD:
    case OP_SUBTRACT:
    case OP_NEGATE:
        return graph_add(graph, first, second);
    case OP_MULTIPLY:
        return graph_add(graph, carried(graph, OP_MULTIPLY, first, b.high),
                         carried(graph, OP_MULTIPLY, second, a.high));
    case OP_DIVIDE: {
        const Node size = bounds_magnitude(graph, own->range).high;
        return carried(graph, OP_DIVIDE,
                       graph_add(graph, first, carried(graph, OP_MULTIPLY, second, size)), b.low);
    }
    case OP_SELECT: {
        const Bounds branches[] = {of[0].range, bounds_point(second), bounds_point(of[2].unseen)};
        return graph_add(graph, bounds_apply(graph, OP_SELECT, branches).high,
                         carried(graph, OP_MULTIPLY, first, width));
    }
    default: { // the same share of its range as is unseen of its operands'
        const Node share =
            graph_add(graph, carried(graph, OP_DIVIDE, first, bounds_width(graph, of[0].range)),
                      carried(graph, OP_DIVIDE, second, bounds_width(graph, of[1].range)));
        return carried(graph, OP_MULTIPLY, share, width);
    }
    }
}

// Intervals overstate a sum or a quotient whose parts move together, unless it is linear. That
// matters only if a test reads it.
static bool *find_overstated(Motions *motions, const Form *forms) {
    bool *overstated = find_needed(motions, forms);
    for (size_t i = motions->walk.count; i-- > 0;) {
        const Instruction *instruction = &motions->walk.code[i];
        const uint32_t *at = instruction->operands;
        overstated[i] &= instruction->op >= OP_ADD && instruction->op <= OP_DIVIDE &&
                         motions->varies[at[0]] && motions->varies[at[1]] && !forms[i].is_linear;
        motions->is_sampled[i] |= overstated[i];
        for (unsigned k = 0; k < operations[instruction->op].arity; k++)
            motions->is_sampled[at[k]] |= motions->is_sampled[i];
    }
    return overstated;
}

bool motions_trace_unseen(Motions *motions, bool uses_samples) {
    Graph *graph = motions->graph;
    const Form *forms = find_forms(motions);
    const bool *overstated = uses_samples ? find_overstated(motions, forms) : NULL;
    bool any_tested = false;
    for (size_t i = 0; i < motions->walk.count; i++) {
        Motion *motion = &motions->motions[i];
        any_tested |= forms[i].test != TAME;
        motions_trace(motions, i);
        if (!motions->varies[i])
            continue;
        motion->range =
            bounds_select(graph, crosses_watched_zero(motions, &motions->walk.code[i]),
                          bounds_between(graph, motion->start, motion->end), motion->range);
        const Node width = bounds_width(graph, motion->range), rest = inherited(motions, i);
        const Node limited = unless(graph, graph_binary(graph, OP_EQUAL, rest, NODE_ZERO),
                                    node_lesser(graph, width, rest));
        motion->unseen = graph_select(graph, is_unresolved(motions, forms, i), width, limited);
        if (overstated && overstated[i] && motion->has_samples)
            motion_narrow(graph, motion);
    }
    return any_tested;
}
