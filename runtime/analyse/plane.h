// The motion of one or two species, seen as a field of directions.
#pragma once

#include "runtime/analyse/steady.h"
#include "runtime/figure/figure.h"
#include "runtime/integrate/switches.h"

typedef struct {
    Steady *steady;
    Switches *switches;
    size_t axes[2]; // species; for a single one, the first is SIZE_MAX and stands for time
    double from;
    // How all species move with each axis, so that the conservation laws hold.
    double *lifts[2];
    bool is_closed; // nothing else affects the two rates
    Interval window[2];
    double *state, *rates;
} Plane;

// The steady must have been described.
Plane plane_new(Steady *steady, size_t across, size_t up, double from);

// Fills `state`.
void plane_lift(const Plane *plane, Spot at);

// For a map, the change in one step.
Spot plane_motion(const Plane *plane, Spot at);

// The rest need the window.
void plane_draw_directions(const Plane *plane, Layer *layer);
void plane_draw_nullcline(const Plane *plane, size_t axis, Layer *layer);
void plane_draw_separatrices(const Plane *plane, Spot saddle, Layer *stable, Layer *unstable);
