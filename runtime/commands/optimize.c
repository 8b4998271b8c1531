// The command `optimize`.
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/text.h"
#include "runtime/commands/columns.h"
#include "runtime/commands/schedule.h"
#include "runtime/commands/sketch.h"
#include "runtime/commands/statistics.h"
#include "runtime/control/optimum.h"
#include "runtime/io/csv.h"
#include "runtime/io/json.h"
#include "runtime/io/progress.h"

#include <stdio.h>

typedef struct {
    Job job; // with the scored system
    Problem problem;
    Solver *solver;
    Optimum optimum;
    Columns columns;
    double *costates;
} Task;

static void report_progress(void *context, size_t iteration, double objective, double violation) {
    if (progress_is_due(context))
        progress_show(context, NAN, "iteration %zu: objective %.9g, violation %.2g", iteration,
                      objective, violation);
}

// The model's own rows and method are for its runs. A plan needs its own rows to be replayed.
static bool read_settings(Job *job, Optimisation *settings, Error *error) {
    enum { MOST_INTERVALS = 100000 };
    Request *request = &job->request;
    const char *optimizer = request->values[OPTION_OPTIMIZER].word;
    Schedule schedule;
    double intervals = 0;
    if (request->values[OPTION_TIMES].place && !request_has(request, OPTION_TO)) {
        request->values[OPTION_TO] = request->values[OPTION_TIMES];
        request->values[OPTION_TO].numbers += request->values[OPTION_TO].count - 1;
        request->values[OPTION_TO].count = 1;
    }
    for (OptionId id = OPTION_POINTS; id <= OPTION_ATOL; id++)
        if (request->values[id].inherited)
            request->values[id] = (OptionValue){0};
    if (!schedule_read(job, &schedule, error) ||
        !request_whole(request, OPTION_INTERVALS, 1, MOST_INTERVALS, &intervals, error))
        return false;
    *settings = (Optimisation){(size_t)intervals, optimizer && string_equal(optimizer, "descent"),
                               schedule.integration};
    return !optimizer || settings->by_descent || string_equal(optimizer, "auto") ||
           request_refuse(request, OPTION_OPTIMIZER, error,
                          "must be auto or descent, but is '%.80s'", optimizer);
}

static bool read_columns(Task *task, Error *error) {
    const Model *model = task->job.system->model;
    Quantity *names = NEW(task->job.arena, Quantity, model->visible_species);
    task->costates = NEW(task->job.arena, double, model->visible_species);
    for (size_t i = 0; i < model->visible_species; i++)
        names[i].name = string_format(task->job.arena, "lambda_%s", model->species[i].name);
    return columns_read_with(&task->job,
                             (ExtraColumns){names, model->visible_species, task->costates, true},
                             &task->columns, error);
}

static void interpolate_costates(const void *context, double time) {
    const Task *task = context;
    const ControlPlan *plan = &task->optimum.plan;
    const double length = plan->times[plan->rows] - plan->times[0];
    const double position = length > 0 ? (time - plan->times[0]) / length * (double)plan->rows : 0;
    const size_t d = task->problem.states, k = (size_t)lesser(position, (double)plan->rows - 1);
    const double *before = task->optimum.costates + k * d;
    for (size_t i = 0; i < task->job.system->model->visible_species; i++)
        task->costates[i] = task->problem.sign *
                                (before[i] + (position - (double)k) * (before[d + i] - before[i])) +
                            0.0;
}

static bool write_table(Task *task, Output *output, Error *error) {
    const Optimum *optimum = &task->optimum;
    Request *request = &task->job.request;
    Schedule schedule = {.row_count = optimum->plan.rows + 1, .times = optimum->plan.times};
    if (request_has(request, OPTION_POINTS) || request_has(request, OPTION_EVERY) ||
        request_has(request, OPTION_TIMES)) {
        if (!request_has(request, OPTION_TIMES))
            request->values[OPTION_TO] = (OptionValue){true, "", &optimum->integration.to, 1};
        if (!schedule_read(&task->job, &schedule, error))
            return false;
    }
    if (!solver_start(task->solver, &optimum->integration, error))
        return false;
    csv_header(output, task->columns.names.items, task->columns.names.count);
    for (uint64_t row = 0; row < schedule.row_count; row++) {
        const double time = schedule_row_time(&schedule, row);
        Moment moment;
        if (time > optimum->integration.to) {
            warn_user("the plan ends at t = %.9g, so it has no later rows",
                      optimum->integration.to);
            break;
        }
        if (!solver_advance(task->solver, time, &moment, error) || !output_check(output, error))
            return false;
        interpolate_costates(task, time);
        columns_evaluate(&task->columns, task->solver, moment);
        csv_row(output, columns_row(&task->columns, 0), task->columns.names.count);
    }
    return true;
}

// The species, and below them the controls. Chosen columns share a panel.
static bool draw_plan(Task *task, Error *error) {
    const Integration *span = &task->optimum.integration;
    const size_t controls = 1 + task->job.system->model->visible_species;
    const bool is_chosen = request_has(&task->job.request, OPTION_COLUMNS);
    Words names = task->columns.names;
    names.count = is_chosen ? names.count : controls + task->problem.controls;
    return solver_start(task->solver, span, error) &&
           sketch_run(sketch_new(task->job.figure, &task->columns, names,
                                 (size_t[]){is_chosen ? 0 : controls, 0},
                                 (Interval){span->from, span->to}),
                      &task->columns, task->solver, interpolate_costates, task, error);
}

static void write_json(const Optimum *optimum, Output *output) {
    Json json = {.output = output};
    json_open(&json, NULL, '{');
    json_number(&json, "objective", optimum->objective);
    json_number(&json, "final_time", optimum->integration.to);
    json_number(&json, "violation", optimum->violation);
    json_number(&json, "iterations", (double)optimum->iterations);
    json_bool(&json, "converged", optimum->converged);
    json_number(&json, "intervals", (double)optimum->plan.rows);
    json_number(&json, "intervals_swept", (double)optimum->swept);
    json_string(&json, "optimizer", optimum->optimizer);
    json_close(&json, '}');
}

static void show_summary(const Task *task) {
    const Optimum *optimum = &task->optimum;
    fprintf(stderr, "objective %.9g", optimum->objective);
    if (task->problem.goal->free_end)
        fprintf(stderr, ", final time %.9g", optimum->integration.to);
    if (task->problem.goal->constraint_count)
        fprintf(stderr, ", violation %.2g", optimum->violation);
    fprintf(stderr, " (%zu intervals, %zu iterations)\n", optimum->plan.rows, optimum->iterations);
}

static bool write_result(Task *task, Output *output, Error *error) {
    const bool as_json = request_has(&task->job.request, OPTION_JSON);
    if (as_json) {
        write_json(&task->optimum, output);
    } else if (!write_table(task, output, error)) {
        output_abandon(output, error);
        return false;
    }
    const bool done = job_conclude(
        &task->job, output, task->optimum.converged ? NULL : &task->optimum.shortfall, error);
    if (!as_json && (done || error->status == STATUS_NUMERICS))
        show_summary(task);
    return done;
}

bool command_optimize(Job *job, Error *error) {
    const Stopwatch watch = stopwatch_start(job->system->model);
    Task task = {*job};
    Progress progress = progress_start();
    Optimisation settings;
    if (!read_settings(&task.job, &settings, error) ||
        !problem_start(&task.problem, job->arena, job->system,
                       (Interval){settings.integration.from, settings.integration.to}, error))
        return false;
    task.solver = solver_new(task.job.system = task.problem.system);
    settings.progress = progress.on_terminal ? report_progress : NULL;
    settings.context = &progress;
    catch_signals();
    Output *output =
        read_columns(&task, error)
            ? (request_has(&job->request, OPTION_JSON) ? job_output : job_table)(job, error)
            : NULL;
    const bool found =
        output && optimum_find(&task.problem, task.solver, &settings, &task.optimum, error);
    progress_clear(&progress);
    const bool written =
        found && (!job->figure || draw_plan(&task, error)) && write_result(&task, output, error);
    if (found && request_has(&job->request, OPTION_STATS)) {
        fprintf(stderr, "%-16s%s\n%-16s%zu %s\n%-16s%zu\n", "optimizer", task.optimum.optimizer,
                "mesh", task.optimum.steps,
                task.optimum.is_stiff ? "implicit steps" : "explicit steps", "iterations",
                task.optimum.iterations);
        show_times(job->system->model, watch);
    }
    return written;
}
