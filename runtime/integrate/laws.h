// Linear conservation laws, at the parameters' present values.
#pragma once

#include "runtime/integrate/system.h"

#define NO_LAW SIZE_MAX

// In reduced form: each law has a coefficient of 1 for its pivot, a species that no other law
// holds.
typedef struct {
    size_t n, count;
    double *weights; // by law, then species
    size_t *pivots;
    size_t *law_of; // by species: the law that it is the pivot of
} Laws;

// `scales` are typical sizes of the species. False if the model is too large.
bool laws_find(Arena *arena, System *system, const double *scales, Laws *laws);

// The same laws as a person would write them: with positive and whole coefficients where they can
// be. By law, then species.
double *laws_readable(Arena *arena, const Laws *laws);

// "S + 2*ES + P"
const char *law_text(Arena *arena, const Model *model, const double *weights);
