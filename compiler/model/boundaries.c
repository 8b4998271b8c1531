// The statement `boundary`, and the checks that only a whole field model allows.
#include "compiler/model/builder.h"

#include "compiler/symbolic/spatial.h"
#include "runtime/base/number.h"

typedef struct {
    const Entry *entry;
    LIST(const Entry *) sources; // by boundary
} BoundaryReader;

// Unless the place is written as the end itself, it is so only for these values of the parameters.
static bool find_end(Builder *builder, const Syntax *syntax, const Scope *scope,
                     FlatBoundary *boundary) {
    const FlatAxis *axis = &builder->model->axes[boundary->axis];
    const Node place = lower_whole(builder, syntax, scope, ON_RUN, "the place of a boundary");
    if (is_unknown(builder, place) || is_unknown(builder, axis->low) ||
        is_unknown(builder, axis->high))
        return false;
    const double at = constant_value(builder, place), low = constant_value(builder, axis->low),
                 high = constant_value(builder, axis->high);
    boundary->side = place == axis->high || (place != axis->low && fabs(at - high) < fabs(at - low))
                         ? SIDE_HIGH
                         : SIDE_LOW;
    const Node end = boundary->side == SIDE_HIGH ? axis->high : axis->low;
    if (place != end) {
        mark_structural(builder, place);
        mark_structural(builder, end);
    }
    if (axis->periodic)
        report_error(builder->diagnostics, syntax->span, "'%s' is periodic, so it has no boundary",
                     axis->name);
    else if (place != end && !(fabs(at - constant_value(builder, end)) <= 1e-12 * (high - low)))
        report_error(builder->diagnostics, syntax->span,
                     "%s = %s is not an end of the domain, which goes from %s to %s", axis->name,
                     number_text(at).text, number_text(low).text, number_text(high).text);
    else
        return true;
    return false;
}

// The one derivative in a condition, NODE_ZERO if there is none, or NO_NODE if it is not simple.
static Node find_slope(Builder *builder, Node residual, size_t axis) {
    Graph *graph = builder->graph;
    const Walk walk = graph_walk(builder->arena, graph, &residual, 1);
    Node slope = NODE_ZERO;
    for (size_t i = 0; i < walk.count; i++) {
        const Node node = walk.nodes[i];
        if (walk.code[i].op != OP_SLOPE && walk.code[i].op != OP_DIVERGENCE)
            continue;
        if (slope != NODE_ZERO || walk.code[i].op != OP_SLOPE ||
            spatial_axis(graph, node) != axis ||
            !graph_is_variable(graph, graph_operand(graph, node, 0), BANK_STATE))
            return NO_NODE;
        slope = node;
    }
    return slope;
}

static bool solve_condition(Builder *builder, const Statement *statement, const Scope *scope,
                            FlatBoundary *boundary) {
    Graph *graph = builder->graph;
    const Node left = lower_whole(builder, statement->value, scope, 0, ""),
               right = lower_whole(builder, statement->other, scope, 0, "");
    const Node residual = graph_subtract(graph, left, right);
    if (is_unknown(builder, residual))
        return false;
    const Node slope = find_slope(builder, residual, boundary->axis);
    if (slope == NODE_ZERO && graph_is_variable(graph, left, BANK_STATE)) {
        *boundary = (FlatBoundary){
            graph_index(graph, left), boundary->axis, boundary->side, true, right, boundary->span};
        return true;
    }
    if (slope != NODE_ZERO && slope != NO_NODE &&
        (boundary->node = solve_linear(graph, residual, slope)) != NODE_NAN) {
        boundary->species = graph_index(graph, graph_operand(graph, slope, 0));
        return true;
    }
    const char *axis = builder->model->axes[boundary->axis].name;
    report_error(builder->diagnostics, span_join(statement->value->span, statement->other->span),
                 "a boundary condition gives a species' value, or is linear in one species' "
                 "derivative along %s",
                 axis);
    report_hint(builder->diagnostics, "write u = 1, or diff(u, %s) + k*u = 0", axis);
    return false;
}

static bool check_centre(Builder *builder, const FlatBoundary *boundary) {
    const FlatModel *model = builder->model;
    if (!model->curvature || boundary->side != SIDE_LOW ||
        constant_value(builder, model->axes[0].low) != 0 ||
        (!boundary->is_value && boundary->node == NODE_ZERO))
        return true;
    report_error(builder->diagnostics, boundary->span,
                 "the centre of a cylinder or sphere takes no condition");
    report_hint(builder->diagnostics, "leave it out, or start the radius above 0");
    return false;
}

// A condition in the model replaces an imported one.
static void add_boundary(Builder *builder, BoundaryReader *reader, FlatBoundary boundary) {
    FlatModel *model = builder->model;
    const FlatBoundary *rival =
        flat_boundary(model, boundary.species, boundary.axis, boundary.side);
    if (!rival) {
        PUSH(builder->arena, model->boundaries, boundary);
        PUSH(builder->arena, reader->sources, reader->entry);
        return;
    }
    const size_t index = (size_t)(rival - model->boundaries.items);
    if (index >= reader->sources.count ||
        reader->sources.items[index]->depth == reader->entry->depth) {
        report_error(builder->diagnostics, boundary.span, "'%s' has two conditions at this end",
                     model->species.items[boundary.species].quantity.name);
        report_hint(builder->diagnostics, "the first is at %s",
                    span_place(builder->arena, rival->span).position);
    } else if (reader->entry->depth < reader->sources.items[index]->depth) {
        model->boundaries.items[index] = boundary;
        reader->sources.items[index] = reader->entry;
    }
}

static bool read_boundary(Builder *builder, const Scope *scope, void *context) {
    BoundaryReader *reader = context;
    const Statement *statement = &reader->entry->statement;
    FlatBoundary boundary = {.axis = find_axis(builder, statement->target->text),
                             .span = statement->value->span};
    if (boundary.axis == builder->model->dimensions) {
        report_error(builder->diagnostics, statement->target->span,
                     "'%s' is not a coordinate of space", statement->target->text);
        report_hint(builder->diagnostics, "declare it: space %s in [0, 1], grid = 101",
                    statement->target->text);
    } else if (find_end(builder, statement->items, scope, &boundary) &&
               solve_condition(builder, statement, scope, &boundary) &&
               check_centre(builder, &boundary)) {
        add_boundary(builder, reader, boundary);
    }
    return true;
}

void build_boundaries(Builder *builder) {
    BoundaryReader reader = {0};
    for (reader.entry = builder->entries.items;
         reader.entry < builder->entries.items + builder->entries.count; reader.entry++)
        if (reader.entry->statement.kind == STATEMENT_BOUNDARY)
            for_each_statement_copy(builder, &reader.entry->statement, read_boundary, &reader);
}

static void check_conditions_matter(Builder *builder) {
    const FlatModel *model = builder->model;
    bool *moves = NEW(builder->arena, bool, model->species.count);
    for (size_t i = 0; i < model->species.count; i++)
        mark_differentiated(builder->graph, model->species.items[i].rate, moves);
    for (const FlatBoundary *boundary = model->boundaries.items;
         boundary < model->boundaries.items + model->boundaries.count; boundary++)
        if (!boundary->is_value && !moves[boundary->species]) {
            const char *name = model->species.items[boundary->species].quantity.name;
            report_error(builder->diagnostics, boundary->span,
                         "'%s' does not move in space, so its derivative cannot be imposed", name);
            report_hint(builder->diagnostics, "give it some: diffusion %s = 0.1", name);
        }
}

static void check_events(Builder *builder) {
    const FlatModel *model = builder->model;
    for (const FlatEvent *event = model->events.items;
         event < model->events.items + model->events.count; event++) {
        if (graph_depends(builder->graph, event->condition, ON_SPACE) ||
            graph_depends(builder->graph, event->lasting, ON_SPACE)) {
            report_error(builder->diagnostics, event->span,
                         "this condition differs from place to place, but an event fires "
                         "everywhere at once");
            report_hint(builder->diagnostics,
                        "use time or a total, as in: when space_integral(u) > 1");
        }
        for (size_t k = 0; k < event->assignments.count; k++) {
            const Assignment *assignment = &event->assignments.items[k];
            if (graph_is_variable(builder->graph, assignment->variable, BANK_PARAMETER) &&
                graph_depends(builder->graph, assignment->value, ON_SPACE))
                report_error(
                    builder->diagnostics, assignment->span,
                    "a parameter is one number, but this value differs from place to place");
        }
    }
}

static void check_domain_is_fixed(Builder *builder, const FlatAxis *axis) {
    Nodes pending = {0};
    Map seen = {.arena = builder->arena};
    PUSH(builder->arena, pending,
         graph_add(builder->graph, graph_subtract(builder->graph, axis->high, axis->low),
                   axis->grid));
    while (pending.count) {
        const Walk walk =
            graph_walk(builder->arena, builder->graph, &pending.items[--pending.count], 1);
        for (size_t i = 0; i < walk.count; i++) {
            if (!graph_is_variable(builder->graph, walk.nodes[i], BANK_PARAMETER) ||
                map_get(&seen, &walk.nodes[i], sizeof(Node)) == 0)
                continue;
            const FlatQuantity *parameter = flat_quantity(builder->model, walk.nodes[i]);
            *map_cell(&seen, &walk.nodes[i], sizeof(Node)) = 0;
            PUSH(builder->arena, pending, parameter->definition);
            if (parameter->quantity.assigned)
                report_error(builder->diagnostics, axis->span,
                             "the domain cannot change, but an event assigns '%s'",
                             parameter->quantity.name);
        }
    }
}

void check_fields(Builder *builder) {
    FlatModel *model = builder->model;
    if (!model->dimensions || builder->diagnostics->error_count)
        return;
    if (model->discrete)
        report_error(builder->diagnostics, model->axes[0].span, "a map ('next') cannot have space");
    check_conditions_matter(builder);
    check_events(builder);
    for (size_t axis = 0; axis < model->dimensions; axis++)
        check_domain_is_fixed(builder, &model->axes[axis]);
    for (size_t i = 0; i < model->outputs.count; i++)
        check_shape(builder, model->outputs.items[i].span, model->outputs.items[i].node,
                    RANK_NUMBER);
    for (size_t i = 0; i < model->lets.count; i++) // a vector has no column
        if (model->dimensions > 1 &&
            spatial_rank(builder->graph, model->lets.items[i].node) >= RANK_VECTOR)
            model->lets.items[i].node = NODE_NAN;
}
