// Algebraic species: Newton's method for their values, and their rates by implicit differentiation.
// With these, a method that knows nothing of constraints can integrate a model of index 1.
#pragma once

#include "runtime/integrate/system.h"

typedef struct Algebraic Algebraic;

// NULL if the Jacobian is too large.
Algebraic *algebraic_new(System *system);

// Moves the algebraic species onto their equations. Values that satisfy them to rounding are left
// exactly as they are. A failure leaves the state unchanged.
bool algebraic_solve(Algebraic *algebraic, double t, double *y);

// The same, but from other starting points too if need be.
bool algebraic_search(Algebraic *algebraic, double t, double *y, Error *error);

// By unknown, how far rounding in the equations moves their solution. Valid until the next call.
const double *algebraic_noise(Algebraic *algebraic, double t, const double *y);

// The rates of all species where the equations hold; NaN if they cannot be solved.
void algebraic_rates(Algebraic *algebraic, double t, const double *y, double *rates);
