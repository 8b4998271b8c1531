// The figure of a run: curves in time, or for a field, heat maps. It takes samples at times of its
// own.
#pragma once

#include "runtime/commands/columns.h"
#include "runtime/figure/figure.h"

typedef struct Sketch Sketch;

// Columns from each of `breaks` on go to a further panel; the list ends with 0. `names` are those
// of the rows that it will be given.
Sketch *sketch_new(Figure *figure, const Columns *columns, Words names, const size_t *breaks,
                   Interval span);

// Infinite once it has them all.
double sketch_next_time(const Sketch *sketch);

// The columns have been evaluated, at the next time or between samples. A field needs no row.
void sketch_add(Sketch *sketch, const double *row);

// Notes the last values.
void sketch_finish(Sketch *sketch);

// All of that for a run that has started. `complete` may fill in extra columns at each time.
bool sketch_run(Sketch *sketch, Columns *columns, Solver *solver,
                void (*complete)(const void *context, double time), const void *context,
                Error *error);
