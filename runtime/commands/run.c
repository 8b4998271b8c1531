// The command `run`.
#include "runtime/base/process.h"
#include "runtime/base/text.h"
#include "runtime/base/vector.h"
#include "runtime/commands/columns.h"
#include "runtime/commands/plan_file.h"
#include "runtime/commands/sketch.h"
#include "runtime/commands/statistics.h"
#include "runtime/estimate/sensitivity.h"
#include "runtime/io/csv.h"
#include "runtime/io/progress.h"

typedef struct {
    Schedule schedule;
    Columns columns;
    Solver *solver;
    Output *output;
    Progress progress;
    Inputs inputs; // of --sensitivity
    Sensitivity **sensitivities;
    double *row, *slopes;
    bool warned;
    Sketch *sketch; // NULL without a figure
    Moment moment;
} Run;

// Adds the columns' names. Their values follow the others in `row`.
static bool read_sensitivities(Job *job, Run *run, Words *names, Error *error) {
    const size_t count = names->count - 1;
    if (!job_inputs(job, OPTION_SENSITIVITY, &run->inputs, error))
        return false;
    Observable *observables = NEW(job->arena, Observable, count);
    for (size_t i = 0; i < count; i++) {
        observables[i] = run->columns.sources.items[i + 1].observable;
        for (size_t k = 0; k < run->inputs.count; k++)
            PUSH(job->arena, *names,
                 string_format(job->arena, "d%s/d%s", run->columns.names.items[i + 1],
                               run->inputs.names[k]));
    }
    run->row = NEW(job->arena, double, names->count);
    run->slopes = NEW(job->arena, double, count);
    run->sensitivities = NEW(job->arena, Sensitivity *, run->inputs.count);
    for (size_t k = 0; k < run->inputs.count; k++)
        run->sensitivities[k] = sensitivity_new(job->system, observables, count);
    return true;
}

static bool add_sensitivities(Run *run, double time, Error *error) {
    const size_t count = run->columns.names.count - 1, inputs = run->inputs.count;
    vector_copy(run->row, columns_row(&run->columns, 0), count + 1);
    for (size_t k = 0; k < inputs; k++) {
        if (!sensitivity_at(run->sensitivities[k], time, run->slopes, error))
            return false;
        for (size_t i = 0; i < count; i++) {
            run->row[1 + count + i * inputs + k] = run->slopes[i] + 0.0;
            if (!run->warned && (run->warned = isnan(run->slopes[i])))
                warn_user("'%s' has no derivative by %s at t = %.9g",
                          run->columns.names.items[i + 1], run->inputs.names[k], time);
        }
    }
    return true;
}

static void report_progress(void *context, double t) {
    Run *run = context;
    const Integration *span = &run->schedule.integration;
    if (!progress_is_due(&run->progress))
        return;
    progress_clear(&run->progress);
    output_flush(run->output);
    progress_show(&run->progress, (t - span->from) / (span->to - span->from), "t = %.6g", t);
}

static bool visit(Run *run, double time, Error *error) {
    if (!solver_advance(run->solver, time, &run->moment, error))
        return false;
    columns_evaluate(&run->columns, run->solver, run->moment);
    return !run->inputs.count || add_sensitivities(run, time, error);
}

static const double *row_at(Run *run, size_t node) {
    return run->inputs.count ? run->row : columns_row(&run->columns, node);
}

static bool sketch_until(Run *run, double time, Error *error) {
    while (run->sketch && sketch_next_time(run->sketch) <= time && !run->moment.stopped) {
        if (!visit(run, sketch_next_time(run->sketch), error))
            return false;
        sketch_add(run->sketch, row_at(run, 0));
    }
    return true;
}

static bool write_rows(Run *run, Words names, Error *error) {
    enum { ROWS_PER_LOOK = 256 };
    csv_header(run->output, names.items, names.count);
    Integration integration = run->schedule.integration;
    for (size_t k = 0; k < run->inputs.count; k++, integration.quiet = true)
        sensitivity_start(run->sensitivities[k], &integration, run->inputs.positions[k]);
    for (uint64_t row = 0; row < run->schedule.row_count && !run->moment.stopped; row++) {
        const double time = schedule_row_time(&run->schedule, row);
        if (!sketch_until(run, time, error) || !visit(run, time, error))
            return false;
        for (size_t node = 0; node < run->columns.system->nodes; node++)
            csv_row(run->output, row_at(run, node), names.count);
        if (!output_check(run->output, error))
            return false;
        if (run->columns.system->field || row % ROWS_PER_LOOK == ROWS_PER_LOOK - 1)
            report_progress(run, run->moment.t);
    }
    return sketch_until(run, integration.to, error);
}

bool command_run(Job *job, Error *error) {
    Run run = {.progress = progress_start()};
    const Stopwatch watch = stopwatch_start(job->system->model);
    if (!schedule_read_with_plan(job, &run.schedule, error) ||
        !columns_read(job, &run.columns, error))
        return false;
    Words names = {0};
    for (size_t i = 0; i < run.columns.names.count; i++)
        PUSH(job->arena, names, run.columns.names.items[i]);
    if (request_has(&job->request, OPTION_SENSITIVITY) &&
        !read_sensitivities(job, &run, &names, error))
        return false;
    run.schedule.integration.progress = report_progress;
    run.schedule.integration.progress_context = &run;
    run.solver = solver_new(job->system);
    const Integration *span = &run.schedule.integration;
    if (job->figure)
        run.sketch =
            sketch_new(job->figure, &run.columns, names, (size_t[]){run.columns.names.count, 0},
                       (Interval){span->from, span->to});
    run.schedule.row_count = job_hides_table(job) ? 0 : run.schedule.row_count;
    catch_signals();
    if (!(run.output = job_table(job, error)) ||
        !solver_start(run.solver, &run.schedule.integration, error))
        return false;
    const bool done = write_rows(&run, names, error);
    progress_clear(&run.progress);
    if (run.sketch)
        sketch_finish(run.sketch);
    if (!done)
        output_abandon(run.output, error);
    const bool written = done && output_finish(run.output, error);
    if (request_has(&job->request, OPTION_STATS))
        show_statistics(job->system, watch);
    return written;
}
