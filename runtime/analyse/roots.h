// The roots of a characteristic equation, most unstable first: eigenvalues, a map's multipliers, or
// with delays the rightmost of infinitely many.
#pragma once

#include "runtime/analyse/linearise.h"
#include "runtime/analyse/matrix.h"

typedef struct {
    size_t count;
    Complex *values;
    double noise; // rounding in them
    bool discrete;
    bool endless;    // there are more to the left
    bool unresolved; // and perhaps to the right: the lag is too long for the collocation
} Roots;

bool roots_find(Arena *arena, const Linearised *linear, Roots *roots, Error *error);
void roots_sort(Roots *roots);

// The real part, or for a map the modulus less one.
double root_growth(const Roots *roots, size_t k);

// 1, -1, or 0 if the growth is within rounding of zero.
int root_sign(const Roots *roots, size_t k);
