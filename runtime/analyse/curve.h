// Points on a curve of steady states, as one parameter varies. A point is the species and then the
// parameter. Distances weigh each by its own size, so they do not depend on units.
#pragma once

#include "runtime/analyse/stability.h"

typedef struct {
    Steady *steady;
    size_t n;        // species
    size_t position; // of the parameter in the system's given values
    Interval span;
    double *sizes; // by species, over the whole diagram
    bool laws_vary;
    double value; // that the system has now
    Modes modes;
    const Form *forms;
    double *weights, *matrix, *residual, *other;
} Curve;

void curve_start(Curve *curve, Steady *steady, size_t position, Interval span);

// False if the model is not defined at that value.
bool curve_set(Curve *curve, double value, Error *error);

// Sets `weights` for the neighbourhood of a point.
void curve_weigh(Curve *curve, const double *point);
double curve_dot(const Curve *curve, const double *a, const double *b);
double curve_distance(const Curve *curve, const double *a, const double *b);

// Newton's method, at right angles to `direction`. Returns its iterations, or 0 if it fails.
int curve_correct(Curve *curve, const double *direction, double *point);

// The unit tangent on the side of `direction`.
bool curve_tangent(Curve *curve, const double *point, const double *direction, double *tangent);

// At a branch point, a unit vector across the tangent along which the other curve lies.
bool curve_crossing(Curve *curve, const double *point, const double *tangent, double *across);
