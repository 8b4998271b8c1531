// Conservation laws at the end of a run. Every method keeps them to rounding, but that is rounding
// of the largest amounts that have passed. If all members of a law dwindle, they are lost in it.
#pragma once

#include "runtime/integrate/system.h"

typedef struct {
    double t;
    const double *state;
    const double *peaks; // the greatest size that each species has had
} Ending;

// How many species have dwindled so far.
size_t drift_candidates(const System *system, Ending ending);

// A quick test, which is false for nearly every run.
bool drift_is_possible(System *system, Ending ending);

typedef struct {
    const char *law; // as text; NULL if none has drifted too far
    size_t member;   // the one that is worth most
    double drift;    // in that one's units
} Drift;

Drift drift_find(Arena *arena, System *system, const double *initial, Ending ending);
