// What the roots say about a steady state.
#pragma once

#include "runtime/analyse/roots.h"

typedef struct {
    const Mode *mode;
    double growth, frequency;
    int sign;
} ModeGrowth;

typedef struct {
    bool known;        // false where the rates are not differentiable
    Linearised linear; // of the uniform mode
    Roots roots;
    int sign; // of the fastest growth in any mode
    LIST(ModeGrowth) modes;
    ModeGrowth fastest; // among the modes that are not uniform
} Stability;

// With `listed`, the modes come in order up to a few past the last that may grow. Otherwise only
// `fastest` is found, and its growth is a mere bound if it is far below zero.
bool stability_of(Arena *arena, Steady *steady, const Modes *modes, const double *x, bool listed,
                  Stability *stability, Error *error);

// Where several equilibria coincide, the root that is nearest to neutral is exactly so.
void stability_make_degenerate(Stability *stability);

const char *stability_word(const Stability *stability);
const char *stability_type(const Stability *stability);

// The monic characteristic polynomial, highest power first; NULL with delays or if it is too long.
double *characteristic_polynomial(Arena *arena, const Roots *roots);

// Its n leading Hurwitz determinants, which are all positive just if every root has a negative real
// part.
double *hurwitz_determinants(Arena *arena, const double *polynomial, size_t n);
