// Runs of a small smooth model, eight at a time, each with its own step size. A lane gives up on a
// run that is at all unusual, and the ordinary solver does that one. No run affects another.
#pragma once

#include "runtime/ensemble/runs.h"
#include "runtime/integrate/solver.h"

typedef enum { FATE_WAITING, FATE_STIFF, FATE_ALONE, FATE_DONE } Fate;

// A run's results are the final state and then, if they are wanted, these for each species.
enum { SUMMARY_LEAST, SUMMARY_GREATEST, SUMMARY_MEAN, SUMMARY_COUNT };

typedef struct {
    size_t count;
    const double *points; // by run
    double *results;
    Fate *fates;
} Batch;

typedef struct Fleet Fleet;

// NULL if the model or the method cannot use lanes.
Fleet *fleet_new(System *system, const Runs *runs, const Integration *integration, bool summarises);

// Leaves each fate as FATE_DONE or FATE_ALONE.
void fleet_run(Fleet *fleet, const Batch *batch);
