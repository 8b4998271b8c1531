#include "compiler/driver/infections.h"

#include "compiler/symbolic/derivative.h"
#include "compiler/symbolic/jets.h"
#include "compiler/symbolic/tidy.h"

#include <string.h>

// The terms of a sum, each with its sign.
static Nodes summands(Arena *arena, Graph *graph, Node sum) {
    Nodes pending = {0}, terms = {0};
    PUSH(arena, pending, sum);
    while (pending.count) {
        const Node node = pending.items[--pending.count];
        const bool negated = graph_op(graph, node) == OP_NEGATE;
        const Node inner = negated ? graph_operand(graph, node, 0) : node;
        const Op op = graph_op(graph, inner);
        if ((op != OP_ADD && op != OP_SUBTRACT) || terms.count > 100000) {
            PUSH(arena, terms, node);
            continue;
        }
        const Node a = graph_operand(graph, inner, 0), b = graph_operand(graph, inner, 1);
        const Node second = negated != (op == OP_SUBTRACT) ? graph_negate(graph, b) : b,
                   first = negated ? graph_negate(graph, a) : a;
        PUSH(arena, pending, second);
        PUSH(arena, pending, first);
    }
    return terms;
}

// A bracket of gains and losses, as in I*(beta*S - gamma), is multiplied out. One that counts the
// susceptible, as in beta*I*(N - I), has no gain that varies, and stays whole.
static bool is_balance(Arena *arena, Graph *graph, Node bracket) {
    const Nodes parts = summands(arena, graph, bracket);
    bool gains = false, loses = false;
    for (size_t k = 0; k < parts.count; k++) {
        const bool negative =
            graph_op(graph, parts.items[k]) == OP_NEGATE ||
            (graph_is_constant(graph, parts.items[k]) && graph_number(graph, parts.items[k]) < 0);
        loses |= negative;
        gains |= !negative && graph_depends(graph, parts.items[k], ON_STATE);
    }
    return gains && loses;
}

enum { DEEPEST = 12, NEITHER = 2 };

// Which factor of a product, or the numerator of a quotient, is or holds such a bracket.
static unsigned balanced_side(Arena *arena, Graph *graph, Node node, int depth) {
    const Op op = graph_op(graph, node);
    const unsigned sides = depth >= DEEPEST ? 0 : op == OP_MULTIPLY ? 2 : op == OP_DIVIDE;
    for (unsigned side = 0; side < sides; side++) {
        Node operand = graph_operand(graph, node, side);
        if (is_balance(arena, graph, operand))
            return side;
        operand =
            graph_op(graph, operand) == OP_NEGATE ? graph_operand(graph, operand, 0) : operand;
        if (balanced_side(arena, graph, operand, depth + 1) != NEITHER)
            return side;
    }
    return NEITHER;
}

// Adds the terms of factor*node.
static void add_terms(Infections *infections, size_t row, Node factor, Node node, int depth) {
    Graph *graph = infections->model->graph;
    const Nodes parts = summands(infections->arena, graph, node);
    for (size_t k = 0; k < parts.count; k++) {
        const bool negated = graph_op(graph, parts.items[k]) == OP_NEGATE;
        const Node part = negated ? graph_operand(graph, parts.items[k], 0) : parts.items[k],
                   sign = negated ? graph_negate(graph, factor) : factor;
        const unsigned side = balanced_side(infections->arena, graph, part, depth);
        if (side != NEITHER)
            add_terms(infections, row,
                      graph_binary(graph, graph_op(graph, part), sign,
                                   graph_operand(graph, part, 1 - side)),
                      graph_operand(graph, part, side), depth + 1);
        else if (part != NODE_ZERO)
            PUSH(infections->arena, infections->terms,
                 (RateTerm){row, graph_multiply(graph, sign, part), false});
    }
}

// A map's change is x + ... - x. That first x is no offspring, so the pair goes.
static void drop_carry_over(Infections *infections, size_t first, Node species) {
    RateTerm *terms = infections->terms.items;
    const size_t count = infections->terms.count;
    if (count <= first || terms[count - 1].node != graph_negate(infections->model->graph, species))
        return;
    for (size_t k = first; k + 1 < count; k++)
        if (terms[k].node == species) {
            memmove(terms + k, terms + k + 1, (count - k - 1) * sizeof(RateTerm));
            infections->terms.count -= 2;
            return;
        }
}

static Node slope_by(const Infections *infections, Node term, size_t species) {
    Arena *scratch = arena_child(infections->arena);
    Node *direction = NEW(scratch, Node, infections->model->species.count), slope;
    direction[species] = NODE_ONE;
    derive_along(infections->model->graph, &term, 1, NODE_ZERO, direction, &slope);
    arena_free(scratch);
    return slope;
}

Node infections_slope(const Infections *infections, Node term, size_t column) {
    Node slope = slope_by(infections, term, infections->infected[column]);
    substitute_states(infections->model->graph, &slope, 1, infections->at_rest);
    return slope;
}

// The part of a term that varies, without its sign and its constant factors.
static Node core_of(Graph *graph, Node node) {
    const Op op = graph_op(graph, node);
    if (!graph_depends(graph, node, ON_STATE))
        return NODE_ONE;
    if (op != OP_NEGATE && op != OP_MULTIPLY && op != OP_DIVIDE)
        return node;
    const Node first = core_of(graph, graph_operand(graph, node, 0));
    return op == OP_NEGATE
               ? first
               : graph_binary(graph, op, first, core_of(graph, graph_operand(graph, node, 1)));
}

// Its sign where every species is present.
static bool adds(const Infections *infections, Node term, const double *state) {
    Point point = infections->point;
    double value;
    point.state = state;
    formula_values(&point, &term, 1, &value);
    return value > 0 || (value == 0 && graph_op(infections->model->graph, term) != OP_NEGATE);
}

// The loss of a vector or a virion to an infection is no transfer: the contact also holds a
// susceptible.
static bool is_transfer(const Infections *infections, const RateTerm *gain, const bool *adding) {
    Graph *graph = infections->model->graph;
    const Node core = core_of(graph, gain->node);

    for (size_t k = 0; k < infections->terms.count; k++) {
        const RateTerm *loss = &infections->terms.items[k];
        if (adding[k] || loss->row == gain->row || core_of(graph, loss->node) != core)
            continue;
        bool consumes_healthy = false;
        for (size_t i = 0; i < infections->model->species.count && !consumes_healthy; i++) {
            const Nodes parts =
                infections->at_rest[i] == NODE_ZERO
                    ? (Nodes){0}
                    : summands(infections->arena, graph, infections->model->species.items[i].rate);
            for (size_t p = 0; p < parts.count; p++)
                consumes_healthy |= graph_op(graph, parts.items[p]) == OP_NEGATE &&
                                    core_of(graph, parts.items[p]) == core;
        }
        if (!consumes_healthy)
            return true;
    }
    return false;
}

void infections_split(Infections *infections, const Node *rates) {
    Graph *graph = infections->model->graph;
    const size_t n = infections->model->species.count;
    double *state = NEW(infections->arena, double, n), largest = 0;
    for (size_t row = 0; row < infections->count; row++) {
        const size_t first = infections->terms.count;
        add_terms(infections, row, NODE_ONE, rates[infections->infected[row]], 0);
        drop_carry_over(infections, first,
                        graph_variable(graph, BANK_STATE, infections->infected[row]));
    }
    for (size_t i = 0; i < n; i++)
        largest = fmax(largest, infections->point.state[i]);
    for (size_t i = 0; i < n; i++)
        state[i] = infections->point.state[i] != 0 ? infections->point.state[i]
                                                   : 1e-9 * (largest > 0 ? largest : 1);
    bool *adding = NEW(infections->arena, bool, infections->terms.count), any = false;
    for (size_t k = 0; k < infections->terms.count; k++)
        adding[k] = adds(infections, infections->terms.items[k].node, state);
    for (size_t k = 0; k < infections->terms.count; k++) {
        RateTerm *term = &infections->terms.items[k];
        const Node core = core_of(graph, term->node);
        bool is_linear = true;
        for (size_t i = 0; i < n && is_linear && !graph_is_variable(graph, core, BANK_STATE); i++)
            is_linear = !graph_depends(graph, slope_by(infections, core, i), ON_STATE);
        const bool is_offspring =
            core == graph_variable(graph, BANK_STATE, infections->infected[term->row]);
        term->is_new =
            adding[k] && (is_offspring || (!is_linear && !is_transfer(infections, term, adding)));
        any |= term->is_new;
    }
    for (size_t k = 0; k < infections->terms.count && !any; k++)
        infections->terms.items[k].is_new = adding[k] && infections->terms.items[k].row == 0;
}
