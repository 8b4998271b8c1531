// The command `run`.
#include "runtime/base/process.h"
#include "runtime/commands/plan_file.h"
#include "runtime/commands/rows.h"
#include "runtime/commands/sketch.h"
#include "runtime/commands/statistics.h"
#include "runtime/commands/verify.h"
#include "runtime/io/csv.h"
#include "runtime/io/progress.h"

typedef struct {
    Schedule schedule;
    Rows rows;
    Output *output;
    Progress progress;
    Sketch *sketch; // NULL without a figure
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

static bool sketch_until(Run *run, double time, Error *error) {
    while (run->sketch && sketch_next_time(run->sketch) <= time && !run->rows.moment.stopped) {
        if (!rows_visit(&run->rows, sketch_next_time(run->sketch), error))
            return false;
        sketch_add(run->sketch, rows_at(&run->rows, 0));
    }
    return true;
}

static bool write_rows(Run *run, uint64_t count, Error *error) {
    enum { ROWS_PER_LOOK = 256 };
    Rows *rows = &run->rows;
    const System *system = rows->columns.system;
    csv_header(run->output, rows->names.items, rows->names.count);
    for (uint64_t row = 0; row < count && !rows->moment.stopped; row++) {
        const double time = schedule_row_time(&run->schedule, row);
        if (!sketch_until(run, time, error) || !rows_visit(rows, time, error))
            return false;
        for (size_t node = 0; node < system->nodes; node++)
            csv_row(run->output, rows_at(rows, node), rows->names.count);
        if (!output_check(run->output, error))
            return false;
        if (system->field || row % ROWS_PER_LOOK == ROWS_PER_LOOK - 1)
            report_progress(run, rows->moment.t);
    }
    return sketch_until(run, run->schedule.integration.to, error);
}

bool command_run(Job *job, Error *error) {
    Run run = {.progress = progress_start()};
    const Stopwatch watch = stopwatch_start(job->system->model);
    const bool verifies = request_has(&job->request, OPTION_VERIFY);
    Integration *span = &run.schedule.integration;
    if (verifies && job->system->model->discrete)
        return request_refuse(&job->request, OPTION_VERIFY, error,
                              "does not apply to a map, which has no error of method");
    if (!schedule_read_with_plan(job, &run.schedule, error) || !rows_read(job, &run.rows, error))
        return false;
    span->progress = report_progress;
    span->progress_context = &run;
    if (job->figure)
        run.sketch = sketch_new(job->figure, &run.rows.columns, run.rows.names,
                                (size_t[]){run.rows.columns.names.count, 0},
                                (Interval){span->from, span->to});
    catch_signals();
    if (!(run.output = job_table(job, error)) || !rows_start(&run.rows, span, error))
        return false;
    const bool done = write_rows(&run, job_hides_table(job) ? 0 : run.schedule.row_count, error);
    progress_clear(&run.progress);
    if (run.sketch)
        sketch_finish(run.sketch);
    if (!done)
        output_abandon(run.output, error);
    const bool written = done && output_finish(run.output, error);
    const Statistics work = rows_statistics(&run.rows);
    if (request_has(&job->request, OPTION_STATS))
        show_statistics(job->system->model, &work, watch);
    return written && (!verifies || verify_run(job, &run.schedule, error));
}
