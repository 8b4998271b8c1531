// The search of a step for the first time at which a guard leaves its mode's cell. Interval
// arithmetic on the dense output rules crossings out, so a brief one between two points is found.
#pragma once

#include "runtime/integrate/algebraic.h"
#include "runtime/integrate/dense.h"
#include "runtime/integrate/switches.h"

typedef struct Scan Scan;

// The state within a step. `algebraic` may be NULL.
typedef struct {
    const Dense *dense;
    Algebraic *algebraic;
    double start, end;
    const double *first, *last; // the states at those times
} Path;

void path_state(const Path *path, double time, double *y);

Scan *scan_new(Switches *switches);

// The first time at which some guard is beyond its cell, or infinity. A very long search may
// give an earlier time, from which to go on.
double scan_step(Scan *scan, const Path *path);
