// The search for all steady states within the species' ranges.
#pragma once

#include "runtime/analyse/steady.h"

typedef struct {
    double *state;
    bool isolated;
    bool multiple; // several roots coincide here, as at a fold
} Equilibrium;

typedef struct {
    Steady *steady;
    LIST(Equilibrium) list;
    const char *doubt; // why there may be more; NULL if it is proved that there are not
    double effort;     // 1 for the full budget
    void (*progress)(void *context, size_t found);
    void *context;
} Equilibria;

// Start as {steady, .effort = 1}. The list comes out sorted. It is cut short by an interrupt.
void equilibria_find(Equilibria *found);

// The rest is private to this folder.

// Records a steady state unless it is known. Returns whether it is isolated.
bool equilibria_add(Equilibria *found, const double *x, bool multiple);

// proof.c: branch and prune. Sets `doubt` if it could not finish.
void equilibria_prove(Equilibria *found);
