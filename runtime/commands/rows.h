// The rows of `run`: the named values at a time, and then their sensitivities.
#pragma once

#include "runtime/commands/columns.h"
#include "runtime/estimate/sensitivity.h"

typedef struct {
    Words names;
    Columns columns;
    Solver *solver;
    Moment moment; // of the last visit
    Inputs inputs; // of --sensitivity
    Sensitivity **sensitivities;
    double *row, *slopes;
    bool warned;
} Rows;

// The structure may not be moved afterwards.
bool rows_read(const Job *job, Rows *rows, Error *error);
bool rows_start(Rows *rows, const Integration *integration, Error *error);

// The times may not decrease.
bool rows_visit(Rows *rows, double time, Error *error);
const double *rows_at(Rows *rows, size_t node);

// The work of the run and of its sensitivities together.
Statistics rows_statistics(const Rows *rows);
