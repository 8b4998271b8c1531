// The figures of `equilibria` and `bifurcate`.
#pragma once

#include "runtime/analyse/diagram.h"
#include "runtime/figure/figure.h"

// With space, the growth by mode; else the roots in the complex plane. Each call adds an
// equilibrium.
void draw_stability(Figure *figure, const Model *model, const double *state,
                    const Stability *stability);

void draw_diagram(Figure *figure, const Diagram *diagram, const char *parameter, Interval span);
