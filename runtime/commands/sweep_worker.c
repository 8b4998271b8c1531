// One thread of a sweep: a parcel's runs go on lanes if they can, and else one by one.
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/base/wide.h"
#include "runtime/commands/schedule.h"
#include "runtime/commands/summary.h"
#include "runtime/commands/sweep.h"
#include "runtime/io/csv.h"

// A solver and all that goes with it. It is made afresh when an old one could affect the next run.
typedef struct {
    Job job;
    Integration integration;
    Columns columns;
    Summary summary;
} Bench;

typedef struct {
    Sweep *sweep;
    System *system;
    Fleet *fleet;
    Columns columns; // for what the lanes give
    Bench *bench;
    bool has_own_settings; // a run's span or grid follows its parameters
    LIST(double) results;
    LIST(Fate) fates;
    double *row;
} Worker;

static bool reads_parameters(System *system, size_t id) {
    const Tape *tape = &system_call(system, id)->kernel->body;
    for (size_t i = 0; i < tape->length; i++)
        if (tape->code[i].op == OP_VARIABLE)
            return true;
    return false;
}

static bool open_bench(Worker *worker, const double *point, Error *error) {
    const Sweep *sweep = worker->sweep;
    Arena *arena = arena_child(worker->system->arena);
    Bench *bench = worker->bench = NEW(arena, Bench, 1);
    Job *job = &bench->job;
    Schedule schedule = {sweep->integration};
    *job = (Job){arena, sweep->job->request, system_new(arena, worker->system->model)};
    job->request.arena = arena;
    job->system->is_single_threaded = sweep->shares_cores;
    system_inherit(job->system, worker->system);
    runs_apply(&sweep->runs, point, job->system);
    if (worker->has_own_settings &&
        (!job_settle(job, error) || !schedule_read(job, &schedule, error)))
        return false;
    bench->integration = schedule.integration;
    bench->integration.plan = sweep->integration.plan;
    bench->integration.quiet = true;
    if (!columns_read(job, &bench->columns, error))
        return false;
    bench->summary = summary_new(arena, &bench->columns, solver_new(job->system));
    return true;
}

// `results` is laid out as a Summary's.
static void spread_results(const Worker *worker, const double *results) {
    const Sweep *sweep = worker->sweep;
    for (size_t k = 0; k <= sweep->report_count; k++)
        vector_copy(worker->row + sweep->runs.varied.count + k * sweep->columns,
                    results + (k ? 1 + sweep->reports[k - 1] : 0) * sweep->columns, sweep->columns);
}

// The parcel keeps its first warning, with the values that led to it.
static void note_doubt(const Worker *worker, const double *point, Parcel *parcel) {
    const Error *doubt = solver_doubt(worker->bench->summary.solver);
    if (!doubt || parcel->doubts++)
        return;
    Arena *scratch = arena_child(worker->system->arena);
    Text values = {.arena = scratch};
    for (size_t k = 0; k < worker->sweep->runs.varied.count; k++)
        text_printf(&values, "%s = %.6g, ", worker->sweep->names.items[k], point[k]);
    fail_at(&parcel->doubt, STATUS_OK, (Place){doubt->position, doubt->excerpt}, "with %.300s%s",
            text_string(&values), doubt->message);
    arena_free(scratch);
}

static bool run_alone(Worker *worker, const double *point, Parcel *parcel, Error *error) {
    bool done = worker->bench || open_bench(worker, point, error);
    Bench *bench = worker->bench;
    runs_apply(&worker->sweep->runs, point, bench->job.system);
    if ((done = done && summary_run(&bench->summary, &bench->integration,
                                    worker->sweep->report_count, error))) {
        spread_results(worker, bench->summary.results);
        note_doubt(worker, point, parcel);
    }
    if (!done || worker->has_own_settings || bench->job.system->has_factorised) {
        arena_free(bench->job.arena);
        worker->bench = NULL;
    }
    return done;
}

// An output that is not a number is left to the ordinary solver, which can mend some.
static bool take_from_lanes(Worker *worker, const double *point, const double *results) {
    const Sweep *sweep = worker->sweep;
    Columns *columns = &worker->columns;
    double *row = worker->row + sweep->runs.varied.count;
    Error ignored;
    bool only_species = true;
    for (size_t k = 1; k <= sweep->columns; k++)
        only_species &= columns->sources.items[k].observable.kind == KIND_SPECIES;
    if (!only_species) {
        runs_apply(&sweep->runs, point, worker->system);
        system_reset(worker->system, &ignored);
        columns_evaluate(columns, NULL, (Moment){sweep->integration.to, results});
        vector_copy(row, columns_row(columns, 0) + 1, sweep->columns);
        return !isnan(vector_largest(row, sweep->columns));
    }
    for (size_t k = 0; k <= sweep->report_count; k++)
        for (size_t i = 1; i <= sweep->columns; i++)
            *row++ = results[(k ? 1 + sweep->reports[k - 1] : 0) * worker->system->n +
                             columns->sources.items[i].observable.index];
    return true;
}

static void write_row(const Worker *worker, Text *rows, const char *status) {
    const size_t count = worker->sweep->names.count;
    RESERVE(rows->arena, *rows, rows->count + count * NUMBER_SIZE);
    for (size_t k = 0; k < count; k++) {
        rows->count += number_format(rows->items + rows->count, worker->row[k]);
        rows->items[rows->count++] = ',';
    }
    status ? csv_add_field(rows, status) : text_add_bytes(rows, "ok", 2);
    text_add_bytes(rows, "\n", 1);
}

static bool fill(void *context, Parcel *parcel) {
    Worker *worker = context;
    Sweep *sweep = worker->sweep;
    const size_t width = sweep->runs.varied.count,
                 stride = worker->system->n * (sweep->report_count ? 1 + SUMMARY_COUNT : 1);
    uint64_t on_lanes = 0;
    if (worker->fleet) {
        RESERVE(worker->system->arena, worker->results, parcel->count * stride);
        RESERVE(worker->system->arena, worker->fates, parcel->count);
        fleet_run(worker->fleet, &(Batch){parcel->count, parcel->points.items,
                                          worker->results.items, worker->fates.items});
    }
    for (size_t k = 0; k < parcel->count && !interrupted; k++) {
        const double *point = parcel->points.items + k * width;
        Error error;
        const bool by_lanes = worker->fleet && worker->fates.items[k] == FATE_DONE &&
                              take_from_lanes(worker, point, worker->results.items + k * stride);
        const bool done = by_lanes || run_alone(worker, point, parcel, &error);
        if (!done)
            vector_fill(worker->row, NAN, sweep->names.count);
        vector_copy(worker->row, point, width);
        write_row(worker, &parcel->rows, done ? NULL : error.message);
        if (sweep->kept)
            vector_copy(sweep->kept + (parcel->first + k) * sweep->names.count, worker->row,
                        sweep->names.count);
        parcel->failures += !done;
        on_lanes += by_lanes;
    }
    atomic_fetch_add(&sweep->on_lanes, on_lanes);
    return !interrupted;
}

bool sweep_work(System *system, void *context, size_t number, Error *error) {
    Sweep *sweep = context;
    Worker worker = {sweep, system,
                     .has_own_settings = system->model->space.dimensions ||
                                         reads_parameters(system, KERNEL_DEFAULTS),
                     .row = NEW(system->arena, double, sweep->names.count)};
    bool uses_lanes = sweep->uses_lanes && !worker.has_own_settings;
    (void)number;
    Job job = {system->arena, sweep->job->request, system};
    job.request.arena = system->arena;
    if (uses_lanes && !columns_read(&job, &worker.columns, error))
        return false;
    for (size_t k = 1; k <= sweep->columns && uses_lanes && sweep->report_count; k++)
        uses_lanes = worker.columns.sources.items[k].observable.kind == KIND_SPECIES;
    worker.fleet = uses_lanes
                       ? fleet_new(system, &sweep->runs, &sweep->integration, sweep->report_count)
                       : NULL;
    relay_work(sweep->relay, system->arena, worker.fleet ? 4 * LANES : 1, fill, &worker);
    return true;
}
