#include "runtime/commands/columns.h"

#include "runtime/base/map.h"
#include "runtime/base/number.h"
#include "runtime/base/text.h"
#include "runtime/base/vector.h"

typedef struct {
    const Quantity *quantities;
    size_t count;
    const double *values;
    bool *needed;
} Group;

enum { GROUP_COUNT = 4, DEFAULT_GROUPS = 2 };

static void add_column(Arena *arena, Columns *columns, const Group *group, size_t i) {
    PUSH(arena, columns->names, group->quantities[i].name);
    PUSH(arena, columns->sources, &group->values[i]);
    if (group->needed)
        *group->needed = true;
}

// A family's name stands for all of its members.
static bool add_named(Arena *arena, Columns *columns, const Group *groups, const char *name,
                      Suggestion *suggestion) {
    const size_t known = columns->names.count, length = strlen(name);
    for (const Group *group = groups; group < groups + GROUP_COUNT && columns->names.count == known;
         group++)
        for (size_t i = 0; i < group->count; i++) {
            const char *candidate = group->quantities[i].name;
            if (strncmp(candidate, name, length) == 0 &&
                (!candidate[length] || candidate[length] == '['))
                add_column(arena, columns, group, i);
            else if (suggestion)
                suggestion_offer(suggestion, candidate);
        }
    return columns->names.count > known;
}

static bool add_chosen(const Job *job, Columns *columns, const Group *groups, Error *error) {
    const Words items = split_list(job->arena, job->request.values[OPTION_COLUMNS].word);
    for (size_t i = 0; i < items.count; i++) {
        Suggestion suggestion = {.wanted = plain_name(job->arena, items.items[i])};
        if (!string_equal(suggestion.wanted, "t") &&
            !add_named(job->arena, columns, groups, suggestion.wanted, NULL) &&
            !add_named(job->arena, columns, groups, suggestion.wanted, &suggestion))
            return request_refuse(&job->request, OPTION_COLUMNS, error,
                                  "names '%.80s', which the model does not have%s",
                                  suggestion.wanted, suggestion_phrase(job->arena, &suggestion));
    }
    return true;
}

bool columns_read(const Job *job, Columns *columns, Error *error) {
    Arena *arena = job->arena;
    System *system = job->system;
    const Model *model = system->model;
    *columns = (Columns){.system = system,
                         .state = NEW(arena, double, model->species_count),
                         .outputs = NEW(arena, double, model->output_count),
                         .lets = NEW(arena, double, model->let_count)};
    const Group groups[GROUP_COUNT] = {
        {model->species, model->visible_species, columns->state, NULL},
        {model->outputs, model->output_count, columns->outputs, &columns->needs_outputs},
        {model->lets, model->let_count, columns->lets, &columns->needs_lets},
        {model->parameters, model->parameter_count, system->parameters, NULL}};
    PUSH(arena, columns->names, "t");
    PUSH(arena, columns->sources, &system->clock[CLOCK_TIME]);
    if (request_has(&job->request, OPTION_COLUMNS) && !add_chosen(job, columns, groups, error))
        return false;
    for (size_t g = 0; g < DEFAULT_GROUPS && !request_has(&job->request, OPTION_COLUMNS); g++)
        for (size_t i = 0; i < groups[g].count; i++)
            add_column(arena, columns, &groups[g], i);
    columns->values = NEW(arena, double, columns->names.count);
    columns->warned = NEW(arena, bool, columns->names.count);
    return true;
}

static void compute(const Columns *columns, double t) {
    columns->system->clock[CLOCK_TIME] = t;
    if (columns->needs_outputs)
        system_evaluate(columns->system, KERNEL_OUTPUTS, t, columns->state, columns->outputs);
    if (columns->needs_lets)
        system_evaluate(columns->system, KERNEL_LETS, t, columns->state, columns->lets);
}

// A species that is below zero only by its tolerance should not spoil an output that takes its
// root.
static void mend(Columns *columns, const Solver *solver, Moment moment) {
    for (size_t i = 0; i < columns->system->n; i++)
        if (moment.y[i] < 0 && moment.y[i] >= -10 * solver_atol(solver, i))
            columns->state[i] = 0;
    compute(columns, moment.t);
    for (size_t k = 0; k < columns->names.count; k++) {
        if (!isnan(columns->values[k]))
            continue;
        columns->values[k] = *columns->sources.items[k];
        if (isnan(columns->values[k]) && !columns->warned[k]) {
            warn_user("'%s' is not a number at t = %.9g", columns->names.items[k], moment.t);
            columns->warned[k] = true;
        }
    }
}

void columns_evaluate(Columns *columns, const Solver *solver, Moment moment) {
    bool sound = true;
    vector_copy(columns->state, moment.y, columns->system->n);
    compute(columns, moment.t);
    for (size_t k = 0; k < columns->names.count; k++) {
        columns->values[k] = *columns->sources.items[k];
        sound &= !isnan(columns->values[k]);
    }
    if (!sound)
        mend(columns, solver, moment);
}
