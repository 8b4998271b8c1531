// Values that are needed while compiling: indices, ranges, and the conditions that guard them.
// The parameters behind such a value shape the model, and are marked as structural.
#include "compiler/model/builder.h"

#include "runtime/base/number.h"

// A parameter's variable is made after its value is known, so one sweep in node order suffices.
double constant_value(Builder *builder, Node node) {
    const Graph *graph = builder->graph;
    if (graph_is_constant(graph, node))
        return graph_number(graph, node);
    for (Node next = (Node)builder->constant_values.count; next <= node; next++) {
        const double *values = builder->constant_values.items;
        const uint32_t *at = graph->code.items[next].operands;
        const Op op = graph_op(graph, next);
        double value = NAN;
        if (op == OP_CONSTANT)
            value = graph_number(graph, next);
        else if (graph_is_variable(graph, next, BANK_PARAMETER))
            value = flat_quantity(builder->model, next)->quantity.value;
        else if (graph->depends.items[next] == ON_PARAMETER && op != OP_LOOKUP)
            value = operation_value(op, values[at[0]], values[at[1]], values[at[2]]);
        PUSH(builder->arena, builder->constant_values, value);
    }
    return builder->constant_values.items[node];
}

void mark_structural(Builder *builder, Node node) {
    const Graph *graph = builder->graph;
    if (graph_is_constant(graph, node))
        return;
    while (builder->shaping.count < graph->code.count)
        PUSH(builder->arena, builder->shaping, false);
    Nodes *stack = &builder->operands;
    const size_t base = stack->count;
    PUSH(builder->arena, *stack, node);
    while (stack->count > base) {
        node = stack->items[--stack->count];
        if (builder->shaping.items[node])
            continue;
        builder->shaping.items[node] = true;
        for (unsigned k = 0; k < operations[graph_op(graph, node)].arity; k++)
            PUSH(builder->arena, *stack, graph_operand(graph, node, k));
        if (graph_is_variable(graph, node, BANK_PARAMETER)) {
            flat_quantity(builder->model, node)->quantity.structural = true;
            PUSH(builder->arena, *stack, flat_quantity(builder->model, node)->definition);
        }
    }
}

bool is_structural(const Builder *builder, Node node, unsigned levels) {
    const Graph *graph = builder->graph;
    if (graph_is_constant(graph, node) ||
        (node < builder->shaping.count && builder->shaping.items[node]))
        return true;
    const unsigned arity = operations[graph_op(graph, node)].arity;
    bool all = arity && levels;
    for (unsigned k = 0; all && k < arity; k++)
        all = is_structural(builder, graph_operand(graph, node, k), levels - 1);
    return all;
}

bool lower_index(Builder *builder, const Syntax *syntax, const Scope *scope, double *index) {
    const Node node = lower_whole(builder, syntax, scope, ON_RUN, "an index");
    if (is_unknown(builder, node))
        return false;
    mark_structural(builder, node);
    const double value = constant_value(builder, node);
    *index = round(value) + 0.0; // a range such as 0..1/0.1 may be off by rounding
    if (fabs(value - *index) <= 1e-14 * fabs(value) && fabs(value) < 1e15)
        return true;
    report_error(builder->diagnostics, syntax->span,
                 "an index must be a whole number below the limit of 1e15, but this is %s",
                 number_text(value).text);
    return false;
}
