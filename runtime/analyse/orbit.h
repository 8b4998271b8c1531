// Follows a run step by step, watching for its returns to a plane through an earlier point.
#pragma once

#include "runtime/analyse/cycle.h"

typedef struct {
    Solver *solver;
    size_t n;
    Stretch stretch; // the step that holds the present
    double t, end;
    size_t steps;
    double *state;
    double *anchor, *normal; // of the plane
    double *heading, *flow;  // the motion at the anchor, and now
    double anchored_at;
    Cycle since; // extremes since then, and in `mean` the integrals
} Orbit;

Orbit orbit_new(Arena *arena, Solver *solver, size_t n);
bool orbit_start(Orbit *orbit, const Integration *settings, Error *error);

// Puts the plane through the present point, across the flow. `sizes` weigh the species.
void orbit_anchor(Orbit *orbit, const double *sizes);

// Goes on to the next time that the plane is crossed as it was at the anchor, or until `limit`, or
// for `steps` more steps. `returned` says whether it was the first.
bool orbit_advance(Orbit *orbit, double limit, size_t steps, bool *returned, Error *error);
