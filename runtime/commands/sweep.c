// The command `sweep`. Under MPI the runs are dealt to the ranks in blocks, and rank 0 writes all
// rows.
#include "runtime/commands/sweep.h"

#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/commands/plan_file.h"
#include "runtime/commands/statistics.h"
#include "runtime/ensemble/cluster.h"
#include "runtime/ensemble/workers.h"
#include "runtime/io/csv.h"
#include "runtime/io/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { MESSAGE_BYTES = 1 << 20 };

typedef struct {
    Output *output; // NULL except on rank 0
    size_t rank, ranks;
    char *buffer;
    uint64_t total, done, failures;
    uint64_t doubts; // among this rank's runs
    Error doubt;     // the first
    Progress progress;
    Error error;
} Sink;

static void gather_block(Sink *sink, size_t rank) {
    for (Envelope envelope = {0}; !envelope.ends_block;) {
        bio_cluster.receive(rank, &envelope, sizeof envelope);
        for (size_t left = envelope.bytes, part; left; left -= part) {
            bio_cluster.receive(rank, sink->buffer,
                                part = left < MESSAGE_BYTES ? left : MESSAGE_BYTES);
            output_bytes(sink->output, sink->buffer, part);
        }
        sink->done += envelope.runs;
        sink->failures += envelope.failures;
    }
}

static bool receive(void *context, const Parcel *parcel) {
    Sink *sink = context;
    const Text *rows = &parcel->rows;
    if (parcel->doubts && !sink->doubts)
        sink->doubt = parcel->doubt;
    sink->doubts += parcel->doubts;
    if (sink->rank) {
        bio_cluster.send(
            &(Envelope){parcel->count, parcel->failures, rows->count, parcel->ends_block},
            sizeof(Envelope));
        for (size_t at = 0; at < rows->count; at += MESSAGE_BYTES)
            bio_cluster.send(rows->items + at,
                             rows->count - at < MESSAGE_BYTES ? rows->count - at : MESSAGE_BYTES);
        return true;
    }
    output_bytes(sink->output, rows->items, rows->count);
    sink->done += parcel->count;
    sink->failures += parcel->failures;
    for (size_t rank = 1; rank < sink->ranks && parcel->ends_block && sink->done < sink->total;
         rank++)
        gather_block(sink, rank);
    if (progress_is_due(&sink->progress)) {
        progress_clear(&sink->progress);
        output_flush(sink->output);
        progress_show(&sink->progress, (double)sink->done / (double)sink->total,
                      "%" PRIu64 " of %" PRIu64 " runs", sink->done, sink->total);
    }
    return output_check(sink->output, &sink->error);
}

static bool read_sweep(Job *job, Sweep *sweep, Error *error) {
    Request *request = &job->request;
    Schedule schedule;
    Columns columns;
    double lanes = 8;
    if (!sweep_read_runs(job, &sweep->runs, error) ||
        !schedule_read_with_plan(job, &schedule, error) || !columns_read(job, &columns, error))
        return false;
    if ((lanes = request_number(request, OPTION_LANES, lanes)) != 1 && lanes != 8)
        return request_refuse(request, OPTION_LANES, error, "must be 8 or 1");
    if (request_has(request,
                    OPTION_CONTROLS)) // so that each run's own settings keep the plan's end
        request->values[OPTION_TO] = (OptionValue){
            true, "", arena_copy(job->arena, &schedule.integration.to, 1, sizeof(double)), 1};
    sweep->integration = schedule.integration;
    sweep->uses_lanes = lanes > 1;
    sweep->columns = columns.names.count - 1 - job->system->model->space.dimensions;
    for (size_t i = 0; i < sweep->runs.varied.count; i++)
        PUSH(job->arena, sweep->names, sweep->runs.varied.items[i].name);
    for (size_t k = columns.names.count - sweep->columns; k < columns.names.count; k++)
        PUSH(job->arena, sweep->names, columns.names.items[k]);
    return sweep_read_reports(job, sweep, error) &&
           (!job->figure || sweep_prepare_figure(sweep, error));
}

// Ranks have a thread each, unless more are asked for.
static void join_cluster(const Job *job, Sink *sink, Portion *portion, size_t *threads) {
    enum { BLOCKS_PER_RANK = 32, LARGEST_BLOCK = 4096 };
    const char *size = getenv("OMPI_COMM_WORLD_SIZE");
    if (!&bio_cluster && size && !string_equal(size, "1"))
        warn_user(
            "every rank is doing the whole sweep; to share it, build an executable with --mpi");
    if (!&bio_cluster || !(size || getenv("PMIX_RANK") || getenv("PMI_RANK")))
        return;
    if (!bio_cluster.start(&sink->rank, &sink->ranks) ||
        (sink->ranks > 1 && !request_has(&job->request, OPTION_THREADS)))
        *threads = 1;
    sink->buffer = NEW(job->arena, char, MESSAGE_BYTES);
    portion->block = (uint64_t)lesser(
        1 + (double)sink->total / (double)(sink->ranks * BLOCKS_PER_RANK), LARGEST_BLOCK);
    portion->stride = sink->ranks;
    portion->first += sink->rank * portion->block;
}

static bool write_table(Job *job, Sweep *sweep, Sink *sink, Portion portion, size_t threads,
                        Error *error) {
    if (job->figure && sink->ranks > 1)
        return request_refuse(&job->request, OPTION_PLOT, error,
                              "needs the whole sweep in one process");
    if (!sink->rank && !(sink->output = job_table(job, error)))
        return false;
    for (size_t k = 0; k <= sweep->names.count && !sink->rank; k++)
        csv_text(sink->output, k < sweep->names.count ? sweep->names.items[k] : "status",
                 k < sweep->names.count ? ',' : '\n');
    sweep->shares_cores = threads > 1 || sink->ranks > 1;
    sweep->relay = relay_new(job->arena, &sweep->runs, portion, threads, receive, sink);
    fail(&sink->error, STATUS_INTERRUPTED, "interrupted");
    const bool worked = workers_run(job->system, threads, sweep_work, sweep, error),
               complete = worked && relay_is_complete(sweep->relay);
    progress_clear(&sink->progress);
    *error = worked ? sink->error : *error;
    if (!complete && sink->output)
        output_abandon(sink->output, error);
    return complete && (sink->rank || output_finish(sink->output, error));
}

bool command_sweep(Job *job, Error *error) {
    const Stopwatch watch = stopwatch_start(job->system->model);
    Sweep sweep = {job};
    Sink sink = {.ranks = 1, .progress = progress_start()};
    Portion portion;
    size_t threads;
    if (!read_sweep(job, &sweep, error) ||
        !sweep_read_shard(job, sweep.runs.count, &portion, error) ||
        !job_threads(job, &threads, error))
        return false;
    sink.total = portion.end - portion.first;
    threads = threads <= sink.total ? threads : (size_t)sink.total + !sink.total;
    join_cluster(job, &sink, &portion, &threads);
    catch_signals();
    const bool written = write_table(job, &sweep, &sink, portion, threads, error);
    if (!written && sink.ranks > 1) {
        error_show(error, "sweep");
        bio_cluster.abort((int)error->status);
    }
    if (sink.doubts)
        warning_show(&sink.doubt);
    if (sink.doubts > 1)
        warn_user("%" PRIu64 " runs have had a warning, of which that is the first", sink.doubts);
    if (sink.buffer)
        bio_cluster.finish();
    if (written && job->figure)
        sweep_draw(&sweep);
    if (written && !sink.rank && request_has(&job->request, OPTION_STATS)) {
        fprintf(stderr, "%-16s%" PRIu64 "\n%-16s%" PRIu64 "\n%-16s%zu\n", "runs", sink.done,
                "on lanes", (uint64_t)sweep.on_lanes, "threads", threads);
        show_times(job->system->model, watch);
    }
    return written && (!sink.failures ||
                       fail(error, STATUS_NUMERICS,
                            "%" PRIu64 " of %" PRIu64 " runs failed; the column 'status' says why",
                            sink.failures, sink.total));
}
