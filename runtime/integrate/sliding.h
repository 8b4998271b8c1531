// Motion along switches that both sides push into. The rates are the blend of those on either side
// that keeps each guard constant (Filippov), with product weights where surfaces meet.
#pragma once

#include "runtime/integrate/scan.h"
#include "runtime/integrate/stepper.h"

typedef struct Sliding Sliding;

// `smooth` is the flow with the modes as they stand.
Sliding *sliding_new(Switches *switches, Flow smooth);
void sliding_clear(Sliding *sliding);

// The flow to integrate.
Flow sliding_flow(Sliding *sliding);
bool sliding_is_active(const Sliding *sliding);

// Before the modes are settled at a discontinuity: keeps those of the sliding switches.
void sliding_keep(Sliding *sliding, double t, const double *y);

// After it: decides what slides from here on, given the modes from before it. A surface that is
// left gets the mode of the side that the solution leaves to.
bool sliding_review(Sliding *sliding, double t, const double *y, const double *old_modes,
                    Error *error);

// The first time up to `end` at which one side no longer pushes into its surface, or infinity.
double sliding_exit(Sliding *sliding, const Path *path, double end);
