// The command `fit`.
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/text.h"
#include "runtime/commands/fit_report.h"
#include "runtime/commands/plan_file.h"
#include "runtime/commands/statistics.h"
#include "runtime/estimate/multistart.h"
#include "runtime/io/progress.h"

static void report_progress(void *context, const Fit *fit) {
    if (progress_is_due(context))
        progress_show(context, NAN, "iteration %zu: sum of squares %.9g", fit->iterations,
                      fit->sse);
}

// The data set the end and the rows.
static bool read_data(Job *job, FitReport *report, Error *error) {
    Request *request = &job->request;
    const double from = request_number(request, OPTION_FROM, 0);
    Schedule schedule;
    for (size_t i = 0; i < request->words.count; i++)
        PUSH(job->arena, job->files, request->words.items[i]);
    if (!data_read(job->arena, job->system->model, request->words.items, request->words.count, from,
                   &report->data, error))
        return false;
    const Measurement *first = report->data.measurements.items,
                      *last = first + report->data.measurements.count - 1;
    for (const Measurement *at = first; at <= last && job->system->model->discrete; at++)
        if (at->time != floor(at->time))
            return fail(error, STATUS_FILE,
                        "the data have the time %g, but a map has only whole times", at->time);
    if (!request_has(request, OPTION_FROM) && last->time > first->time &&
        first->time > 5 * (last->time - first->time))
        warn_user("the initial values are for t = 0, long before the data begin; if they are for t "
                  "= %g, give --from %g",
                  first->time, first->time);
    for (OptionId id = OPTION_POINTS; id <= OPTION_TIMES; id++)
        request->values[id] = (OptionValue){0};
    request->values[OPTION_TO] = (OptionValue){true, "", &last->time, 1};
    if (!schedule_read_with_plan(job, &schedule, error))
        return false;
    report->estimation = (Estimation){&report->data, schedule.integration, report->inputs.count,
                                      report->inputs.positions};
    return true;
}

static bool read_guess(const Job *job, Estimation *estimation, const Inputs *inputs, Error *error) {
    System *system = job->system;
    const size_t parameters = system->model->parameter_count;
    double *guess = NEW(job->arena, double, inputs->count),
           *state = NEW(job->arena, double, system->n);
    Interval *ranges = NEW(job->arena, Interval, inputs->count);
    const Interval *declared = system_bounds(system);
    if (!system_initial_state(system, estimation->integration.from, state, error))
        return false;
    for (size_t k = 0; k < inputs->count; k++) {
        const size_t at = inputs->positions[k];
        const double value = at < parameters ? system->parameters[at] : state[at - parameters];
        ranges[k] = declared[at];
        ranges[k].low = at < parameters && system->model->parameters[at].is_delay
                            ? greater(ranges[k].low, 0)
                            : ranges[k].low;
        guess[k] = lesser(greater(value, ranges[k].low), ranges[k].high);
        if (!isfinite(guess[k]) || !(ranges[k].low <= ranges[k].high))
            return fail(error, STATUS_FILE,
                        "'%s' needs a finite guess, and a range from low to high",
                        inputs->names[k]);
        if (guess[k] != value)
            warn_user("the guess %s = %g is outside its range, so the fit starts from %g",
                      inputs->names[k], value, guess[k]);
    }
    estimation->guess = guess;
    estimation->ranges = ranges;
    return true;
}

// A trial point may cost a few hundred times what the guess does.
static bool try_guess(FitReport *report, Residuals *residuals, Error *error) {
    Estimation *estimation = &report->estimation;
    Error failure;
    estimation->integration.quiet = true;
    const bool runs =
        residuals_at(residuals, estimation->guess,
                     NEW(report->arena, double, report->data.measurements.count), &failure);
    estimation->integration.most_evaluations =
        300 * (runs ? report->system->statistics.evaluations : 0) + 300000;
    if (runs || (report->starts > 1 && !interrupted))
        return true;
    return fail_at(error, failure.status, (Place){failure.position, failure.excerpt},
                   "with the first guess, %s; change it with --set, or try --starts 50",
                   failure.message);
}

// What a run has to warn of matters only at the estimates.
static bool run_aloud(FitReport *report, Residuals *residuals, Error *error) {
    report->estimation.integration.quiet = false;
    const bool runs =
        residuals_at(residuals, report->fit.point,
                     NEW(report->arena, double, report->data.measurements.count), error);
    report->estimation.integration.quiet = true;
    return runs;
}

static bool read_multistart(const Job *job, Multistart *settings, Error *error) {
    double starts = 1, seed = 0;
    if (!job->request.words.count || !request_has(&job->request, OPTION_ESTIMATE))
        return fail(
            error, STATUS_USAGE,
            "fit needs a table of data, and what to estimate, as in: counts.csv --estimate r,K");
    if (!request_whole(&job->request, OPTION_STARTS, 1, 1e6, &starts, error) ||
        !request_whole(&job->request, OPTION_SEED, 0, 4e9, &seed, error))
        return false;
    *settings = (Multistart){(size_t)starts, .seed = (uint32_t)seed};
    return job_threads(job, &settings->threads, error);
}

bool command_fit(Job *job, Error *error) {
    FitReport report = {job->arena, job->system};
    Progress progress = progress_start();
    Multistart settings = {0};
    if (!read_multistart(job, &settings, error) ||
        !job_inputs(job, OPTION_ESTIMATE, &report.inputs, error) ||
        !read_data(job, &report, error) ||
        !read_guess(job, &report.estimation, &report.inputs, error))
        return false;
    const Stopwatch watch = stopwatch_start(job->system->model);
    Residuals residuals = residuals_new(job->system, &report.estimation);
    settings.progress = report_progress;
    settings.context = &progress;
    report.starts = settings.starts;
    catch_signals();
    Output *output = job_output(job, error);
    Error shortfall;
    if (!output || !try_guess(&report, &residuals, error))
        return false;
    const bool found = multistart_fit(job->system, &report.estimation, &settings, &report.fit,
                                      &report.agreeing, &shortfall);
    progress_clear(&progress);
    *error = shortfall;
    if (!found || !run_aloud(&report, &residuals, error) ||
        !uncertainty_of(job->arena, &residuals, &report.fit, &report.uncertainty, error))
        return false;
    if (job->figure && !fit_draw(&report, &residuals, job->figure, error))
        return false;
    (request_has(&job->request, OPTION_JSON) ? fit_write_json : fit_write_text)(&report, output);
    if (request_has(&job->request, OPTION_STATS))
        show_times(job->system->model, watch);
    return job_conclude(job, output, report.fit.converged ? NULL : &shortfall, error);
}
