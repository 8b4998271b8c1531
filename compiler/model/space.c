// The statement `space`, and the operators that it brings.
//
// In a plane, a vector is an expression that selects on the variable "component". So a `let` or a
// function can hold one, and `div` takes it apart.
#include "compiler/model/builder.h"

#include "compiler/symbolic/spatial.h"

static const char *const operators[] = {"diff",      "grad",           "div",
                                        "laplacian", "space_integral", "dot"};
typedef enum { DIFF, GRAD, DIV, LAPLACIAN, SPACE_INTEGRAL, DOT, NO_OPERATOR } Operator;

static Operator find_operator(const char *name) {
    Operator found = 0;
    while (found < NO_OPERATOR && !string_equal(operators[found], name))
        found++;
    return found;
}

bool is_spatial_operator(const char *name) {
    return find_operator(name) != NO_OPERATOR;
}

void suggest_spatial_operators(Suggestion *suggestion) {
    for (size_t i = 0; i < COUNT_OF(operators); i++)
        suggestion_offer(suggestion, operators[i]);
}

// An axis in the model replaces an imported one of the same name.
void count_axes(Builder *builder) {
    FlatModel *model = builder->model;
    for (size_t i = 0; i < builder->symbols.count; i++) {
        const Symbol *symbol = builder->symbols.items[i];
        if (symbol_kind(symbol) != STATEMENT_SPACE)
            continue;
        if (model->dimensions == MOST_DIMENSIONS)
            report_error(builder->diagnostics, symbol->span,
                         "a model has at most two dimensions of space");
        else
            model->axes[model->dimensions++] = (FlatAxis){symbol->name, .span = symbol->span};
    }
    builder->graph->has_fields = model->dimensions > 0;
}

size_t find_axis(const Builder *builder, const char *name) {
    size_t axis = 0;
    while (axis < builder->model->dimensions && builder->model->axes[axis].name != name)
        axis++;
    return axis;
}

// The position of a word among some, or their count after a report.
static size_t choose_word(Builder *builder, const Syntax *value, const char *const *words,
                          size_t count, const char *wanted) {
    for (size_t i = 0; i < count && value->kind == SYNTAX_NAME; i++)
        if (string_equal(value->text, words[i]))
            return i;
    report_error(builder->diagnostics, value->span, "expected %s", wanted);
    return count;
}

static void read_axis_option(Builder *builder, FlatAxis *axis, const Syntax *binding) {
    static const char *const options[] = {"grid", "periodic", "geometry"}, *const truths[] = {
                                                                               "false", "true"};
    static const char *const geometries[] = {"slab", "cylinder", "sphere"};
    const Syntax *value = binding->last;
    const size_t option = choose_word(builder, binding->first, options, COUNT_OF(options),
                                      "grid, periodic or geometry");
    if (option == 0) {
        axis->grid = lower_whole(builder, value, NULL, ON_RUN, "a grid");
    } else if (option == 1) {
        axis->periodic =
            choose_word(builder, value, truths, COUNT_OF(truths), "true or false") == 1;
    } else if (option == 2) {
        const size_t curvature = choose_word(builder, value, geometries, COUNT_OF(geometries),
                                             "slab, cylinder or sphere");
        builder->model->curvature = (unsigned)(curvature % COUNT_OF(geometries));
        if (builder->model->curvature && builder->model->dimensions > 1)
            report_error(builder->diagnostics, value->span,
                         "a cylinder or a sphere has one dimension, its radius");
    }
}

void build_axes(Builder *builder) {
    enum { DEFAULT_GRID = 101 };
    FlatModel *model = builder->model;
    for (FlatAxis *axis = model->axes; axis < model->axes + model->dimensions; axis++) {
        const Statement *statement =
            &find_symbol(builder, &(Syntax){.span = axis->span, .text = axis->name})
                 ->declarers.items[0]
                 .entry->statement;
        const Syntax *high = statement->items->first->last,
                     *low = statement->items->first->first->next->next;
        axis->low = lower_whole(builder, low, NULL, ON_RUN, "a range");
        axis->high = lower_whole(builder, high, NULL, ON_RUN, "a range");
        axis->grid = graph_constant(builder->graph, DEFAULT_GRID);
        for (const Syntax *binding = syntax_items(statement->other); binding;
             binding = binding->next)
            read_axis_option(builder, axis, binding);
        if (statement->loops)
            report_error(builder->diagnostics, statement->loops->span, "'space' has no copies");
        if (axis->periodic && model->curvature)
            report_error(builder->diagnostics, axis->span, "a radius cannot be periodic");
    }
}

static Node component(Builder *builder) {
    return graph_variable(builder->graph, BANK_SPACE, SPACE_COMPONENT);
}

static Node vector_of(Builder *builder, Node along_first, Node along_second) {
    return graph_verbatim(builder->graph, OP_SELECT, component(builder), along_second, along_first);
}

Node lower_vector(Builder *builder, const Syntax *list, const Scope *scope) {
    const Node first = lower(builder, list->first, scope);
    return vector_of(builder, first, lower(builder, list->last, scope));
}

// Reports a node that is not of the shape wanted.
bool check_shape(Builder *builder, Span span, Node node, Rank wanted) {
    if (builder->model->dimensions < 2 || is_unknown(builder, node))
        return true;
    const Rank rank = spatial_rank(builder->graph, node);
    if (rank == wanted || rank == RANK_ANY || (wanted == RANK_ANY && rank != RANK_MIXED))
        return true;
    report_error(builder->diagnostics, span, "%s",
                 rank == RANK_MIXED ? "this mixes vectors and numbers in a way that has no meaning"
                 : rank == RANK_VECTOR ? "this is a vector, but a number is needed"
                                       : "this is a number, but in a plane a flux is a vector");
    report_hint(builder->diagnostics,
                "write a vector as [a, b] or grad(u), and the product of two as dot(a, b)");
    return false;
}

static Node apply(Builder *builder, Op op, Node a, size_t code) {
    return graph_binary(builder->graph, op, a, graph_constant(builder->graph, (double)code));
}

// A second derivative along one axis is the divergence of the first.
static Node derivative(Builder *builder, Node a, size_t axis) {
    return spatial_order(builder->graph, a, axis)
               ? apply(builder, OP_DIVERGENCE, a, axis + FLAT_DIVERGENCE)
               : apply(builder, OP_SLOPE, a, axis);
}

static Node gradient(Builder *builder, Node a) {
    const Node first = derivative(builder, a, 0);
    return builder->model->dimensions == 1 ? first
                                           : vector_of(builder, first, derivative(builder, a, 1));
}

static Node divergence(Builder *builder, Node flux) {
    Node sum = NODE_ZERO;
    for (size_t axis = 0; axis < builder->model->dimensions; axis++)
        sum = graph_add(
            builder->graph, sum,
            apply(builder, OP_DIVERGENCE, spatial_component(builder->graph, flux, axis), axis));
    return sum;
}

static Node check_order(Builder *builder, Span span, Node node) {
    if (spatial_order(builder->graph, node, ANY_AXIS) <= 2)
        return node;
    report_error(builder->diagnostics, span, "derivatives in space go up to the second order");
    report_hint(builder->diagnostics,
                "name the inner one as a species: algebraic w: w = laplacian(u)");
    return builder->unknown;
}

Node diffusion_term(Builder *builder, Span span, Node coefficient, Node species) {
    return check_order(builder, span,
                       divergence(builder, graph_multiply(builder->graph, coefficient,
                                                          gradient(builder, species))));
}

static Node lower_diff(Builder *builder, Node a, const Syntax *along) {
    const size_t axis =
        along->kind == SYNTAX_NAME ? find_axis(builder, along->text) : MOST_DIMENSIONS;
    if (axis < builder->model->dimensions)
        return derivative(builder, a, axis);
    report_error(builder->diagnostics, along->span, "expected a coordinate of space, such as %s",
                 builder->model->axes[0].name);
    return builder->unknown;
}

static Node lower_dot(Builder *builder, Node a, const Syntax *second, const Scope *scope) {
    Graph *graph = builder->graph;
    const Node b = lower(builder, second, scope);
    Node sum = check_shape(builder, second->span, b, RANK_VECTOR) ? NODE_ZERO : builder->unknown;
    for (size_t axis = 0; axis < builder->model->dimensions; axis++)
        sum = graph_add(graph, sum,
                        graph_multiply(graph, spatial_component(graph, a, axis),
                                       spatial_component(graph, b, axis)));
    return sum;
}

Node lower_spatial(Builder *builder, const Syntax *call, const Scope *scope) {
    const Operator which = find_operator(call->first->text);
    if (!builder->model->dimensions) {
        report_error(builder->diagnostics, call->first->span, "'%s' needs a model with space",
                     call->first->text);
        report_hint(builder->diagnostics, "declare it: space x in [0, 1], grid = 101");
        return builder->unknown;
    }
    if (!check_argument_count(builder, call, which == DIFF || which == DOT ? 2 : 1, false))
        return builder->unknown;
    const Syntax *argument = call->first->next;
    const Node a = lower(builder, argument, scope);
    if (!check_shape(builder, argument->span, a,
                     which == DIV || which == DOT ? RANK_VECTOR : RANK_NUMBER))
        return builder->unknown;
    if (which == SPACE_INTEGRAL)
        return graph_unary(builder->graph, OP_INTEGRAL, a);
    if (which == DOT)
        return lower_dot(builder, a, call->last, scope);
    return check_order(builder, call->span,
                       which == DIFF ? lower_diff(builder, a, call->last)
                       : which == GRAD
                           ? gradient(builder, a)
                           : divergence(builder, which == DIV ? a : gradient(builder, a)));
}
