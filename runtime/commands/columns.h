// The columns of a run's table: which named values they are, and their values at a moment.
#pragma once

#include "runtime/commands/command.h"
#include "runtime/estimate/observer.h"

typedef struct {
    const double *values;
    bool by_node;
    bool computed; // so it may be NaN
    bool jumps;    // as in Quantity
    bool warned;
    Observable observable; // unless it is time, place or an extra
} Column;

typedef struct {
    Words names; // from "t"
    LIST(Column) sources;
    System *system;
    double t, *state, *outputs, *lets;
    bool needs_outputs, needs_lets;
    double *row;
} Columns;

// The structure may not be moved afterwards.
bool columns_read(const Job *job, Columns *columns, Error *error);

// Values that a command works out itself. By default they follow the outputs.
typedef struct {
    const Quantity *quantities;
    size_t count;
    const double *values;
    bool with_controls; // before the outputs
} ExtraColumns;

bool columns_read_with(const Job *job, ExtraColumns extra, Columns *columns, Error *error);

// Given the solver, it mends or warns of an output that is not a number.
void columns_evaluate(Columns *columns, const Solver *solver, Moment moment);

// The rows of a moment: one, or one for each node with the last coordinate moving fastest.
const double *columns_row(Columns *columns, size_t number);
