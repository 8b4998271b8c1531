// Shrinks a box without losing any steady state in it. Each function returns false if there is
// none.
#pragma once

#include "runtime/analyse/steady.h"

// Carries "this factor is zero" backwards through each operation, and likewise for the laws. A
// species of FORM_RATE with a power taken out counts only where it cannot be zero.
bool contract_by_propagation(Steady *steady, const Form *forms, Interval *box);

// Krawczyk's interval form of Newton's method, if the box is finite and the rates smooth in it.
// No species may have a split left to choose. `unique` is set if that proves that the box holds at
// most one root. `smears` gets each species' share of the equations' spread, or NaN.
bool contract_by_newton(Steady *steady, const Form *forms, Interval *box, bool *unique,
                        double *smears);
