// The mixture of rates that keeps a solution on some switching surfaces. Private to sliding.c.
#pragma once

#include "runtime/integrate/stepper.h"
#include "runtime/integrate/switches.h"

// Up to this many surfaces, every combination of sides is weighed. More must act additively.
enum { MOST_INTERACTING = 5 };

typedef struct {
    size_t leader; // the switch whose guard is kept constant
    double share;  // of the time spent on side 1
    bool attracts, is_new;
} Surface;

// A switch on a surface, and its mode on each side.
typedef struct {
    size_t number, surface;
    double modes[2];
} Sides;

typedef struct {
    Switches *switches;
    Flow smooth;
    LIST(Surface) surfaces;
    LIST(Sides) sides;
    LIST(size_t) followers; // switches whose guards read those modes; they are taken literally
    size_t corner_count;
    LIST(double) work;
    LIST(size_t) pivots;
} Blend;

// After any change to the lists.
void blend_prepare(Blend *blend);

// Also sets each surface's `share` and `attracts`.
void blend_rates(void *context, double t, const double *y, double *rates);

// False if there are too many surfaces for the way that they interact.
bool blend_is_valid(Blend *blend, double t, const double *y);
