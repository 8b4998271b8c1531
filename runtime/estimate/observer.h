// A solver, and some named values that are read from its run.
#pragma once

#include "runtime/integrate/solver.h"

typedef enum { KIND_SPECIES, KIND_OUTPUT, KIND_LET, KIND_PARAMETER, KIND_COUNT } QuantityKind;

typedef struct {
    QuantityKind kind;
    size_t index;
} Observable;

typedef struct {
    System *system;
    Solver *solver;
    const Observable *observables;
    size_t count;
    double *outputs, *lets; // NULL unless one is observed
    Moment moment;
} Observer;

Observer observer_new(System *system, const Observable *observables, size_t count);

// Advances the run. From a tangent model, the values are the observables' derivatives.
bool observer_read(Observer *observer, double time, double *values, Error *error);
