#include "runtime/commands/plan_file.h"

#include "runtime/base/number.h"
#include "runtime/io/table.h"

static bool read_times(const Table *table, ControlPlan *plan, Error *error) {
    double *times;
    Epoch epoch;
    if (!table_times(table, &times, &epoch, error))
        return false;
    if (epoch.text)
        warn_user("the dates in '%s' count as days since %s", table->path, epoch.text);
    for (size_t row = 0; row < table->row_count; row++) {
        const Place place = isnan(times[row]) || (row && times[row] < times[row - 1])
                                ? cell_place(table, table_cell(table, row, 0))
                                : (Place){0};
        if (place.position)
            return fail_at(error, STATUS_FILE, place,
                           isnan(times[row])
                               ? "this row has no time"
                               : "this time is before the last row's; sort the rows by time");
    }
    plan->times = times;
    plan->rows = table->row_count;
    return true;
}

static bool read_control(const Table *table, size_t column, const char *name, Interval range,
                         double **values, Error *error) {
    if (!table_numbers(table, column, values, error))
        return false;
    bool warned = false;
    for (size_t row = 0; row < table->row_count; row++) {
        const double value = (*values)[row];
        if (isnan(value))
            return fail_at(error, STATUS_FILE, cell_place(table, table_cell(table, row, column)),
                           "the control '%s' has no value in this row", name);
        if (!warned && (warned = value < range.low || value > range.high))
            warn_user("'%s' gives the control '%s' the value %s, outside its range", table->path,
                      name, number_text(value).text);
    }
    return true;
}

static bool read_plan(System *system, const Table *table, ControlPlan *plan, Error *error) {
    const Model *model = system->model;
    const Interval *ranges = system_bounds(system);
    size_t *parameters = NEW(system->arena, size_t, model->goal.control_count);
    double **columns = NEW(system->arena, double *, model->goal.control_count);
    Text missing = {.arena = system->arena};
    for (size_t i = 0; i < model->parameter_count; i++) {
        const char *name = model->parameters[i].name;
        size_t column = NO_COLUMN;
        if (!model->parameters[i].is_control)
            continue;
        if (!table_find(table, name, &column, error))
            return false;
        if (column == NO_COLUMN || column == 0)
            text_printf(&missing, "%s'%s'", missing.count ? ", " : "", name);
        else if (read_control(table, column, name, ranges[i], &columns[plan->columns], error))
            parameters[plan->columns++] = i;
        else
            return false;
    }
    if (!plan->columns)
        return fail(error, STATUS_FILE,
                    "'%s' has no column for a control; it needs times, and then %s", table->path,
                    missing.items);
    if (missing.count)
        warn_user("'%s' has no column for %s, so the model's value stands", table->path,
                  missing.items);
    double *values = NEW(system->arena, double, table->row_count * plan->columns);
    for (size_t k = 0; k < table->row_count * plan->columns; k++)
        values[k] = columns[k % plan->columns][k / plan->columns];
    plan->parameters = parameters;
    plan->values = values;
    return read_times(table, plan, error);
}

bool schedule_read_with_plan(Job *job, Schedule *schedule, Error *error) {
    Request *request = &job->request;
    const char *path = request->values[OPTION_CONTROLS].word;
    ControlPlan *plan = NEW(job->arena, ControlPlan, 1);
    Table table;
    if (!path)
        return schedule_read(job, schedule, error);
    if (!job->system->model->goal.control_count)
        return request_refuse(request, OPTION_CONTROLS, error, "needs a model with a 'control'");
    PUSH(job->arena, job->files, path);
    if (!table_read(job->arena, path, &table, error) ||
        !read_plan(job->system, &table, plan, error))
        return false;
    OptionValue *end = &request->values[OPTION_TO];
    if (job->system->model->goal.free_end && (!end->given || end->inherited) &&
        !request_has(request, OPTION_TIMES))
        *end = (OptionValue){true, "", &plan->times[plan->rows - 1], 1};
    if (!schedule_read(job, schedule, error))
        return false;
    schedule->integration.plan = plan;
    return plan->times[0] <= schedule->integration.from ||
           fail(error, STATUS_FILE,
                "the plan in '%s' starts at t = %s, after the run does; add a row, or give --from",
                path, number_text(plan->times[0]).text);
}
