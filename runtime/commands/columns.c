#include "runtime/commands/columns.h"

#include "runtime/base/number.h"
#include "runtime/base/text.h"
#include "runtime/base/vector.h"
#include "runtime/field/field.h"

typedef struct {
    const Quantity *quantities;
    size_t count;
    const double *values;
    size_t stride;
    bool *needed; // NULL unless a kernel computes them
    QuantityKind kind;
} Group;

enum { GROUP_SPECIES, GROUP_OUTPUTS, GROUP_LETS, GROUP_PARAMETERS, GROUP_EXTRA, GROUP_COUNT };

static void add_column(Columns *columns, const char *name, Column column) {
    PUSH(columns->system->arena, columns->names, name);
    PUSH(columns->system->arena, columns->sources, column);
}

static void add_member(Columns *columns, const Group *group, size_t i) {
    add_column(columns, group->quantities[i].name,
               (Column){group->values + i * group->stride,
                        group->stride > 1,
                        group->needed != NULL,
                        group->quantities[i].jumps,
                        false,
                        {group->kind, i}});
    if (group->needed)
        *group->needed = true;
}

// A family's name stands for all of its members.
static bool add_named(Columns *columns, const Group *groups, const char *name,
                      Suggestion *suggestion) {
    const size_t known = columns->names.count;
    for (size_t k = 0; k <= columns->system->model->space.dimensions;
         k++) // time and place are always there
        if (string_equal(name, columns->names.items[k]))
            return true;
    for (const Group *group = groups; group < groups + GROUP_COUNT && columns->names.count == known;
         group++)
        for (size_t i = 0; i < group->count; i++) {
            const char *candidate = group->quantities[i].name;
            if (name_covers(name, candidate))
                add_member(columns, group, i);
            else if (suggestion)
                suggestion_offer(suggestion, candidate);
        }
    return columns->names.count > known;
}

static bool add_chosen(const Job *job, Columns *columns, const Group *groups, Error *error) {
    const Words items = split_list(job->arena, job->request.values[OPTION_COLUMNS].word);
    for (size_t i = 0; i < items.count; i++) {
        Suggestion suggestion = {.wanted = plain_name(job->arena, items.items[i])};
        if (!add_named(columns, groups, suggestion.wanted, NULL) &&
            !add_named(columns, groups, suggestion.wanted, &suggestion))
            return request_refuse(&job->request, OPTION_COLUMNS, error,
                                  "names '%.80s', which the model does not have%s",
                                  suggestion.wanted, suggestion_phrase(job->arena, &suggestion));
    }
    return true;
}

static void add_usual(Columns *columns, const Group *groups, bool with_controls) {
    static const size_t order[] = {GROUP_SPECIES, GROUP_PARAMETERS, GROUP_OUTPUTS, GROUP_EXTRA};
    for (size_t g = 0; g < COUNT_OF(order); g++)
        for (size_t i = 0; i < groups[order[g]].count; i++)
            if (order[g] != GROUP_PARAMETERS ||
                (with_controls && groups[order[g]].quantities[i].is_control))
                add_member(columns, &groups[order[g]], i);
}

bool columns_read(const Job *job, Columns *columns, Error *error) {
    return columns_read_with(job, (ExtraColumns){0}, columns, error);
}

bool columns_read_with(const Job *job, ExtraColumns extra, Columns *columns, Error *error) {
    Arena *arena = job->arena;
    System *system = job->system;
    const Model *model = system->model;
    const size_t nodes = system->nodes;
    *columns = (Columns){.system = system,
                         .state = NEW(arena, double, system->n),
                         .outputs = NEW(arena, double, model->output_count *nodes),
                         .lets = NEW(arena, double, model->let_count *nodes)};
    const Group groups[GROUP_COUNT] = {
        {model->species, model->visible_species, columns->state, nodes, NULL, KIND_SPECIES},
        {model->outputs, model->output_count, columns->outputs, nodes, &columns->needs_outputs,
         KIND_OUTPUT},
        {model->lets, model->let_count, columns->lets, nodes, &columns->needs_lets, KIND_LET},
        {model->parameters, model->parameter_count, system->parameters, 1, NULL, KIND_PARAMETER},
        {extra.quantities, extra.count, extra.values, 1, NULL}};
    add_column(columns, "t", (Column){.values = &columns->t});
    for (uint32_t axis = 0; axis < model->space.dimensions; axis++)
        add_column(
            columns, model->space.axes[axis].name,
            (Column){grid_array(&system->field->grid, (Stream){.kind = STREAM_NODE, .index = axis}),
                     true});
    if (request_has(&job->request, OPTION_COLUMNS) && !add_chosen(job, columns, groups, error))
        return false;
    if (!request_has(&job->request, OPTION_COLUMNS))
        add_usual(columns, groups, extra.with_controls);
    columns->row = NEW(arena, double, columns->names.count);
    return true;
}

static void compute(const Columns *columns) {
    if (columns->needs_outputs)
        system_evaluate(columns->system, KERNEL_OUTPUTS, columns->t, columns->state,
                        columns->outputs);
    if (columns->needs_lets)
        system_evaluate(columns->system, KERNEL_LETS, columns->t, columns->state, columns->lets);
}

static bool has_gap(const Columns *columns, const Column *column) {
    return column->computed && isnan(vector_largest(column->values, columns->system->nodes));
}

// A species that is below zero only by its tolerance should not spoil an output that takes its
// root.
static void mend(Columns *columns, const Solver *solver, Moment moment) {
    for (size_t i = 0; i < columns->system->n; i++)
        if (moment.y[i] < 0 && moment.y[i] >= -10 * solver_atol(solver, i))
            columns->state[i] = 0;
    compute(columns);
    vector_copy(columns->state, moment.y, columns->system->n);
    for (size_t k = 0; k < columns->names.count; k++) {
        Column *column = &columns->sources.items[k];
        if (!column->warned && (column->warned = has_gap(columns, column)))
            warn_user("'%s' is not a number at t = %.9g", columns->names.items[k], moment.t);
    }
}

static void warn_of_slide(Columns *columns) {
    for (size_t k = 0; k < columns->names.count; k++) {
        Column *column = &columns->sources.items[k];
        if (!column->jumps || column->warned)
            continue;
        column->warned = true;
        warn_user("at t = %.6g the solution slides along a switch, and '%s' shows its value on one "
                  "side, not the blend that acts; to see that, make its integral a species",
                  columns->t, columns->names.items[k]);
    }
}

void columns_evaluate(Columns *columns, const Solver *solver, Moment moment) {
    bool sound = true;
    columns->t = moment.t;
    vector_copy(columns->state, moment.y, columns->system->n);
    compute(columns);
    for (size_t k = 0; k < columns->names.count; k++)
        sound &= !has_gap(columns, &columns->sources.items[k]);
    if (!sound && solver)
        mend(columns, solver, moment);
    if (solver && solver_met_slide(solver))
        warn_of_slide(columns);
}

const double *columns_row(Columns *columns, size_t number) {
    const Field *field = columns->system->field;
    const size_t node = field ? number / field->grid.counts[1] +
                                    number % field->grid.counts[1] * field->grid.counts[0]
                              : 0;
    for (size_t k = 0; k < columns->names.count; k++)
        columns->row[k] =
            columns->sources.items[k].values[columns->sources.items[k].by_node ? node : 0];
    return columns->row;
}
