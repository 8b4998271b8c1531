// The periodic orbit that a run is on, or settles on.
#pragma once

#include "runtime/analyse/roots.h"
#include "runtime/integrate/solver.h"

typedef struct {
    double period;
    double *state; // a point on it

    double *mean, *least, *greatest;
    bool has_multipliers;
    Roots multipliers; // without those of conservation laws
    bool from_start;   // the initial state is on it
    double found_at;   // with delays, when the run was at `state`
} Cycle;

// `settings` gives the method, the tolerances, and in its span a first guess at the transient.
bool cycle_of_flow(Steady *steady, Integration settings, Cycle *cycle, Error *error);
bool cycle_of_map(Steady *steady, Cycle *cycle, Error *error);

// The rest is private to this folder.

Cycle cycle_new(Arena *arena, size_t n);
// A run may only be passing such an equilibrium.
bool is_unstable(Steady *steady, const double *state);

bool fail_at_rest(Steady *steady, const double *state, Error *error);

// From a matrix over all species. `flow` is the direction of the orbit, or NULL for a map.
bool cycle_multipliers(const Steady *steady, double *monodromy, const double *flow, Cycle *cycle,
                       Error *error);
