// --stats.
#pragma once

#include "runtime/integrate/system.h"

typedef struct {
    double started, compiling_before;
} Stopwatch;

Stopwatch stopwatch_start(const Model *model);

// Time that went into compiling since the watch was started does not count as solving.
void show_times(const Model *model, Stopwatch watch);

// The work of a run, and then the times.
void show_statistics(const Model *model, const Statistics *statistics, Stopwatch watch);
