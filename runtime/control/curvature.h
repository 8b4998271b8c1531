// Second derivatives of the merit by an interval's starting states and its controls.
#pragma once

#include "runtime/control/adjoint.h"

// Matrices have a column for each state and control.
typedef struct {
    const Adjoint *adjoint;
    double *hessian;
    double *motion;          // the derivatives of the variables at the node reached
    double *stage, *changes; // those of a stage's variables, and of each K
    double *product, *entries, *weights;
} Curvature;

Curvature curvature_new(Arena *arena, const Problem *problem, const Adjoint *adjoint);

// Of the functions at the end, by the states there.
void curvature_at_end(Curvature *curvature);

// For the interval that the adjoint has just crossed. `later` is the Hessian by the states at its
// end, and is laid out as `hessian` is.
void curvature_cross(Curvature *curvature, size_t interval, const double *later);
