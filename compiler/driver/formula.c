#include "compiler/driver/formula.h"

#include "compiler/symbolic/walk.h"
#include "grammar/syntax.h"
#include "runtime/integrate/input.h"

#include <string.h>

const char *spell_name(Arena *arena, const char *name, Notation notation) {
    if (notation == NOTATION_LATEX) {
        Text text = {.arena = arena};
        print_latex_name(&text, name);
        return text_string(&text);
    }
    const char *bracket = strrchr(name, '[');
    const bool is_member = bracket && bracket != name &&
                           string_equal(bracket + 1 + strspn(bracket + 1, "0123456789,-"), "]");
    const char *stem = is_member ? string_copy(arena, name, (size_t)(bracket - name)) : name;
    return syntax_is_plain_name(stem)
               ? name
               : string_format(arena, "`%s`%s", stem, is_member ? bracket : "");
}

typedef struct {
    Arena *arena;
    const FlatModel *model;
} Naming;

static const char *name_of(void *context, Node node, Notation notation) {
    const Naming *naming = context;
    const Graph *graph = naming->model->graph;
    if (node == NODE_TIME)
        return "t";
    if (graph_op(graph, node) != OP_LOOKUP)
        return spell_name(naming->arena, flat_quantity(naming->model, node)->quantity.name,
                          notation);
    const Lookup lookup = lookup_decode(graph_number(graph, graph_operand(graph, node, 0)));
    return string_format(
        naming->arena, "%s%s",
        spell_name(naming->arena, naming->model->inputs.items[lookup.index].name, notation),
        lookup.derivative ? "'" : "");
}

const char *formula_text(Arena *arena, const FlatModel *model, Node node, Notation notation) {
    if (!expression_is_printable(model->graph, node))
        return NULL;
    Text text = {.arena = arena};
    print_expression(&text, model->graph, node,
                     &(Printer){notation, name_of, &(Naming){arena, model}});
    return text_string(&text);
}

// The graph folds each operation on constants, so only the leaves need values.
static Node value_step(void *context, Node node, const Node operands[3]) {
    const Point *point = context;
    Graph *graph = point->model->graph;
    const Op op = graph_op(graph, node);
    if (op == OP_VARIABLE)
        return graph_constant(graph, node == NODE_TIME
                                         ? point->t
                                         : (graph_is_variable(graph, node, BANK_STATE)
                                                ? point->state
                                                : point->parameters)[graph_index(graph, node)]);
    if (op == OP_LOOKUP) {
        const Lookup lookup = lookup_decode(graph_number(graph, operands[0]));
        return graph_constant(graph,
                              input_value(&point->model->inputs.items[lookup.index],
                                          lookup.derivative, graph_number(graph, operands[1])));
    }
    if (op != OP_DELAYED)
        return graph_rebuild(graph, node, operands);
    const Node subject = graph_operand(graph, node, 0);
    Point earlier = *point;
    earlier.t = graph_number(graph, operands[1]);
    Node history = graph_is_variable(graph, subject, BANK_STATE)
                       ? flat_quantity(point->model, subject)->history
                       : NO_NODE;
    if (history == NO_NODE || earlier.t >= point->t)
        return operands[0];
    graph_rewrite(graph, &history, 1, value_step, &earlier);
    return history;
}

void formula_values(const Point *point, const Node *nodes, size_t count, double *values) {
    Graph *graph = point->model->graph;
    Arena *scratch = arena_child(graph->arena);
    Node *images = arena_copy(scratch, nodes, count, sizeof(Node));
    graph_rewrite(graph, images, count, value_step, (void *)point);
    for (size_t i = 0; i < count; i++)
        values[i] = graph_number(graph, images[i]) + 0.0;
    arena_free(scratch);
}
