// The columns of a run's table: which named values they are, and their values at a moment.
#pragma once

#include "runtime/commands/command.h"
#include "runtime/integrate/solver.h"

typedef struct {
    Words names; // from "t"
    LIST(const double *) sources;
    System *system;
    double *state, *outputs, *lets;
    bool needs_outputs, needs_lets;
    bool *warned;
    double *values;
} Columns;

bool columns_read(const Job *job, Columns *columns, Error *error);

// Fills `values`.
void columns_evaluate(Columns *columns, const Solver *solver, Moment moment);
