// The command `run`.
#include "runtime/base/process.h"
#include "runtime/commands/columns.h"
#include "runtime/commands/plan_file.h"
#include "runtime/commands/statistics.h"
#include "runtime/io/csv.h"
#include "runtime/io/progress.h"

typedef struct {
    Schedule schedule;
    Columns columns;
    Solver *solver;
    Output *output;
    Progress progress;
} Run;

static void report_progress(void *context, double t) {
    Run *run = context;
    const Integration *span = &run->schedule.integration;
    if (!progress_is_due(&run->progress))
        return;
    progress_clear(&run->progress);
    output_flush(run->output);
    progress_show(&run->progress, (t - span->from) / (span->to - span->from), "t = %.6g", t);
}

static bool write_rows(Run *run, Error *error) {
    enum { ROWS_PER_LOOK = 256 };
    Moment moment = {0};
    csv_header(run->output, run->columns.names.items, run->columns.names.count);
    for (uint64_t row = 0; row < run->schedule.row_count && !moment.stopped; row++) {
        if (!solver_advance(run->solver, schedule_row_time(&run->schedule, row), &moment, error))
            return false;
        columns_evaluate(&run->columns, run->solver, moment);
        for (size_t node = 0; node < run->columns.system->nodes; node++)
            csv_row(run->output, columns_row(&run->columns, node), run->columns.names.count);
        if (!output_check(run->output, error))
            return false;
        if (run->columns.system->field || row % ROWS_PER_LOOK == ROWS_PER_LOOK - 1)
            report_progress(run, moment.t);
    }
    return true;
}

bool command_run(Job *job, Error *error) {
    Run run = {.progress = progress_start()};
    const Stopwatch watch = stopwatch_start(job->system->model);
    if (!schedule_read_with_plan(job, &run.schedule, error) ||
        !columns_read(job, &run.columns, error))
        return false;
    run.schedule.integration.progress = report_progress;
    run.schedule.integration.progress_context = &run;
    run.solver = solver_new(job->system);
    catch_signals();
    if (!(run.output = job_output(job, error)) ||
        !solver_start(run.solver, &run.schedule.integration, error))
        return false;
    const bool done = write_rows(&run, error);
    progress_clear(&run.progress);
    if (!done)
        output_abandon(run.output, error);
    const bool written = done && output_finish(run.output, error);
    if (request_has(&job->request, OPTION_STATS))
        show_statistics(job->system, watch);
    return written;
}
