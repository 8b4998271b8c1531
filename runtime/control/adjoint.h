// The backward pass: the exact derivatives of a course's merit, an interval at a time.
#pragma once

#include "runtime/control/prices.h"

typedef struct {
    const Prices *prices;
    Course *course;
    double
        *gradient; // by the states where the pass has got to, then by the last interval's controls
    double *costates; // the first part of that, by boundary between intervals
    // For the last interval, by step and stage: the rates' derivatives, and h times their weights.
    double *slopes, *weights;
    double *pulls;                      // by stage: on its variables
    double *owed_states, *owed_changes; // by step: the pulls of later delayed values
    double *function_weights;
} Adjoint;

Adjoint adjoint_new(Arena *arena, const Prices *prices, const Course *course);

void adjoint_begin(Adjoint *adjoint, Course *course);

// The caller may change the gradient by the states between intervals.
void adjoint_cross(Adjoint *adjoint, size_t interval);

// A whole pass, which gives the gradient by the plan.
void adjoint_run(Adjoint *adjoint, Course *course, double *gradient);
