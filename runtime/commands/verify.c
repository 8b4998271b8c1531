// The run is made again beside the reference, which gives the same numbers and needs no memory.
#include "runtime/commands/verify.h"

#include "runtime/base/number.h"
#include "runtime/commands/rows.h"
#include "runtime/field/field.h"

#include <stdio.h>

// An estimate above this share of a column's peak gets a warning.
#define TOLERABLE_ERROR 1e-3

typedef struct {
    double time, error;
} Record;

// The peak is known only at the end. So each error that is clearly the worst so far is kept.
typedef struct {
    double peak, worst;
    LIST(Record) records;
} Tally;

typedef struct {
    Job job;
    Rows rows;
} Solution;

// A copy of the job with a system of its own, and with space perhaps on twice as fine a grid.
static bool open_solution(Arena *arena, const Job *job, bool finer, Solution *solution,
                          Error *error) {
    const System *system = job->system;
    solution->job =
        (Job){.arena = arena, .request = job->request, .system = system_new(arena, system->model)};
    solution->job.request.arena = arena;
    system_inherit(solution->job.system, system);
    if (system->field && finer) {
        const Space *space = &system->model->space;
        double *counts = NEW(arena, double, space->dimensions);
        for (size_t axis = 0; axis < space->dimensions; axis++)
            counts[axis] =
                2 * (double)system->field->grid.counts[axis] - !space->axes[axis].periodic;
        solution->job.request.values[OPTION_GRID] =
            (OptionValue){.given = true, .word = "", .numbers = counts, .count = space->dimensions};
    }
    return job_settle(&solution->job, error) && rows_read(&solution->job, &solution->rows, error);
}

// rkc takes about 0.65*s^2 where tsit5 takes 3.5 in six stages, so with s stages to its steps it
// is about s times as cheap. Factors of a plane must fit in memory.
static MethodId method_for_plane(const System *system) {
    enum { FEW_STAGES = 12, MOST_FACTORED = 100000 };
    const Statistics *work = &system->statistics;
    const bool is_stiff = work->steps[METHOD_RKC] || work->factorisations;
    if (!is_stiff)
        return work->steps[METHOD_DOP853] ? METHOD_TSIT5 : METHOD_DOP853;
    if (work->factorisations)
        return work->steps[METHOD_BDF] ? METHOD_RODAS5P : METHOD_BDF;
    if (work->evaluations < FEW_STAGES * statistics_steps(work))
        return METHOD_TSIT5;
    return system->n * system->model->species_count < MOST_FACTORED ? METHOD_BDF : METHOD_RKC;
}

// The method of highest order that suits the run, and is of another family than those it used.
static MethodId unrelated_method(System *system) {
    const Statistics *work = &system->statistics;
    if (system->model->space.dimensions > 1)
        return method_for_plane(system);
    if (work->steps[METHOD_RODAS5P])
        return METHOD_BDF;
    if (system->field || work->steps[METHOD_BDF] || work->steps[METHOD_RKC] || work->factorisations)
        return METHOD_RODAS5P;
    if (work->steps[METHOD_TAYLOR])
        return METHOD_DOP853;
    const bool has_series = !system->past && !system->algebraic && !system->model->taylor_order;
    return has_series ? METHOD_TAYLOR : METHOD_RODAS5P;
}

// In a field the grid makes most of the error. An absolute tolerance that was given may be the
// very cause of the error, so it stays only if it is there to follow the smallest values.
static Integration reference_settings(System *system, Integration run) {
    const double tighter = system->field ? run.rtol / 10 : lesser(run.rtol / 1000, 1e-8);
    run.method = unrelated_method(system);
    run.rtol = greater(tighter, lesser(run.rtol, 1e-14));
    run.atol = run.atol < 1e-30 ? run.atol : NAN;
    run.step = 0;
    // A step of taylor counts as one evaluation, and does the work of dozens.
    run.most_evaluations =
        20 * (system->statistics.evaluations + 30 * system->statistics.steps[METHOD_TAYLOR]) +
        200000;
    return run;
}

// Among the rows of one time, in which the last coordinate moves fastest.
static size_t finer_row(const System *coarse, const System *fine, size_t row) {
    if (!coarse->field)
        return 0;
    const size_t width = coarse->field->grid.counts[1];
    return 2 * (row / width * fine->field->grid.counts[1] + row % width);
}

// A species that has run out is zero only to within the error that earlier steps have left.
static double negligible_error(const Solution *run, size_t column) {
    const Columns *columns = &run->rows.columns;
    if (column >= columns->sources.count ||
        columns->sources.items[column].observable.kind != KIND_SPECIES ||
        request_has(&run->job.request, OPTION_ATOL))
        return 0;
    return 100 * solver_atol(run->rows.solver, columns->sources.items[column].observable.index *
                                                   columns->system->nodes);
}

// The error in space goes as the square of the spacing, so the finer grid has a quarter of it.
static void compare_rows(Arena *arena, Solution *run, Solution *reference, Tally *tallies) {
    const System *system = run->job.system;
    const double factor = system->field ? 4 / 3.0 : 1;
    for (size_t node = 0; node < system->nodes; node++) {
        const double *got = rows_at(&run->rows, node),
                     *want =
                         rows_at(&reference->rows, finer_row(system, reference->job.system, node));
        for (size_t k = 1 + system->model->space.dimensions; k < run->rows.names.count; k++) {
            Tally *tally = &tallies[k];
            if (got[k] == want[k] ? isinf(got[k]) : isnan(got[k]) && isnan(want[k]))
                continue;
            const bool both_finite = isfinite(got[k]) && isfinite(want[k]);
            double error = both_finite ? factor * fabs(got[k] - want[k]) : INFINITY;
            if (fabs(got[k]) + fabs(want[k]) < negligible_error(run, k))
                error = 0;
            if (both_finite)
                tally->peak = greater(greater(fabs(got[k]), fabs(want[k])), tally->peak);
            tally->worst = greater(error, tally->worst);
            const size_t count = tally->records.count;
            if (error > (count ? 1.02 * tally->records.items[count - 1].error : 0))
                PUSH(arena, tally->records, (Record){got[0], error});
        }
    }
}

// Infinity if it never does.
static double time_of_passing(const Tally *tally) {
    const double limit = TOLERABLE_ERROR * tally->peak;
    if (!(tally->worst > limit))
        return INFINITY;
    size_t k = 0;
    while (k + 1 < tally->records.count && tally->records.items[k].error <= limit)
        k++;
    return tally->records.items[k].time;
}

static void show_estimate(const Solution *run, const Tally *tallies) {
    double worst = 0, earliest = INFINITY;
    size_t first = 0;
    for (size_t k = 0; k < run->rows.names.count; k++) {
        worst = greater(tallies[k].worst / tallies[k].peak, worst);
        const double time = time_of_passing(&tallies[k]);
        first = time < earliest ? k : first;
        earliest = lesser(time, earliest);
    }
    char rounded[NUMBER_SIZE];
    snprintf(rounded, sizeof rounded, "%.1e", worst);
    number_parse(rounded, &worst);
    fprintf(stderr, "estimated error: %s\n", number_text(worst).text);
    const char *remedy = "use a smaller --rtol; if that only puts it off, the model magnifies "
                         "errors, as a chaotic one does";
    if (run->job.system->field)
        remedy = "use a finer --grid";
    else if (request_has(&run->job.request, OPTION_STEP))
        remedy = "use a smaller --step";
    else if (request_has(&run->job.request, OPTION_ATOL))
        remedy = "use a smaller --atol or --rtol";
    if (earliest < INFINITY)
        warn_user("from t = %.6g on, the error in '%s' is more than 1e-3 of its peak; %s", earliest,
                  run->rows.names.items[first], remedy);
}

static bool compare(Arena *arena, const Job *job, const Schedule *schedule,
                    const Integration settings[2], Error *error) {
    Solution *both = NEW(arena, Solution, 2);
    for (size_t k = 0; k < 2; k++)
        if (!open_solution(arena, job, k == 1, &both[k], error) ||
            !rows_start(&both[k].rows, &settings[k], error))
            return false;
    Tally *tallies = NEW(arena, Tally, both->rows.names.count);
    for (uint64_t row = 0; row < schedule->row_count && !both->rows.moment.stopped; row++) {
        for (size_t k = 0; k < 2; k++)
            if (!rows_visit(&both[k].rows, schedule_row_time(schedule, row), error))
                return false;
        compare_rows(arena, &both[0], &both[1], tallies);
    }
    show_estimate(both, tallies);
    return true;
}

// If the unrelated method fails or stalls, any will have to do, at a tolerance less tight.
bool verify_run(const Job *job, const Schedule *schedule, Error *error) {
    Integration settings[2] = {schedule->integration};
    settings[0].progress = NULL;
    settings[0].quiet = true;
    settings[1] = reference_settings(job->system, settings[0]);
    for (int attempt = 0; attempt < 2; attempt++) {
        Arena *scratch = arena_child(job->arena);
        const bool compared = compare(scratch, job, schedule, settings, error);
        arena_free(scratch);
        if (compared || error->status == STATUS_INTERRUPTED)
            return compared;
        settings[1].method = METHOD_AUTO;
        settings[1].rtol = greater(settings[0].rtol / 10, settings[1].rtol);
        settings[1].most_evaluations *= 10;
    }
    warn_user("the run could not be verified, so it may be wrong: solved more finely, %s",
              error->message);
    return true;
}
