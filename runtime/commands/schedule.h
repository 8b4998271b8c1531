// The options that say how to integrate and when to take rows, checked and put together.
#pragma once

#include "runtime/commands/command.h"
#include "runtime/integrate/solver.h"
#include "runtime/integrate/ticks.h"

typedef struct {
    Integration integration;
    uint64_t row_count;
    const double *times; // if NULL, the rows are ticks, and the last is at the end
    Ticks ticks;
} Schedule;

bool schedule_read(const Job *job, Schedule *schedule, Error *error);
double schedule_row_time(const Schedule *schedule, uint64_t row);
