// The parts of the command `sweep`.
#pragma once

#include "runtime/commands/columns.h"
#include "runtime/ensemble/lanes.h"
#include "runtime/ensemble/relay.h"

#include <stdatomic.h>

typedef struct {
    const Job *job;
    Integration integration;
    Runs runs;
    Words names;    // of the table's columns but the last
    size_t columns; // that are taken from each run
    size_t reports[SUMMARY_COUNT], report_count;
    bool uses_lanes, shares_cores;
    Relay *relay;
    double *kept; // every row, if there is to be a figure
    atomic_uint_fast64_t on_lanes;
} Sweep;

// sweep_options.c
bool sweep_read_runs(Job *job, Runs *runs, Error *error);
bool sweep_read_reports(const Job *job, Sweep *sweep, Error *error);
bool sweep_read_shard(const Job *job, uint64_t count, Portion *portion, Error *error);

// sweep_worker.c: a WorkerJob.
bool sweep_work(System *system, void *sweep, size_t worker, Error *error);

// sweep_figure.c
bool sweep_prepare_figure(Sweep *sweep, Error *error);
void sweep_draw(const Sweep *sweep);
