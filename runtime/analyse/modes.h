// The shapes in which a uniform state can be disturbed: the eigenfunctions of the Laplacian on a
// domain with closed or joined ends, from the longest waves to the shortest.
#pragma once

#include "runtime/integrate/system.h"

typedef struct {
    int indices[MOST_DIMENSIONS];
    double waves[MOST_DIMENSIONS]; // radians per unit of length
} Mode;

typedef struct {
    LIST(Mode) list; // the first is uniform; without space it is the only one
    double domain[MOST_DIMENSIONS][3];
} Modes;

// Start as zero. The list is made again only if the domain has changed.
void modes_update(Modes *modes, System *system);

double mode_wavenumber(const Mode *mode);
