// Measurements from tables, matched to a model's species and outputs by name.
#pragma once

#include "runtime/estimate/observer.h"
#include "runtime/io/table.h"

typedef struct {
    double time, value;
    double weight;     // one over its standard deviation, if that is given
    size_t observable; // its place in the list
} Measurement;

typedef struct {
    LIST(Measurement) measurements; // in order of time
    LIST(Observable) observables;
    LIST(const char *) names; // by observable
    Epoch epoch;
    size_t weighted; // how many have a standard deviation
} Data;

// No measurement may be before `start`.
bool data_read(Arena *arena, const Model *model, const char *const *paths, size_t count,
               double start, Data *data, Error *error);
