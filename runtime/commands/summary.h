// Columns' final values over a run, and their least, greatest and mean. A field counts as its mean
// over space, except that its extremes are over the nodes too.
#pragma once

#include "runtime/commands/columns.h"
#include "runtime/ensemble/lanes.h"

typedef struct {
    Columns *columns;
    Solver *solver;
    size_t first, count; // the columns after time and place
    double *results;     // the final values, and then by SUMMARY_ kind
    double *samples, *state;
    double rtol;
    Interval *ranges; // of the species, and then of the outputs or the lets
    size_t doubts;    // that intervals have raised in this step
} Summary;

Summary summary_new(Arena *arena, Columns *columns, Solver *solver);

// Makes the run. Only the final values are found unless it is `whole`.
bool summary_run(Summary *summary, const Integration *integration, bool whole, Error *error);
