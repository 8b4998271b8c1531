// The state of the band solver. Private to band.c and narrow_band.c.
#pragma once

#include "runtime/field/jacobian.h"

enum { BELOW, CENTRE, ABOVE, BANDS };
enum { NARROW = 4 }; // species that fit a vector register

typedef struct {
    Linear linear;
    FieldJacobian *jacobian;
    System *system;
    size_t m, nodes;
    const double **entries; // by band, row and column: an array by node
    bool diagonal;          // no species is coupled to another across nodes
    double *factors;        // by node and band: S^-1 L, S^-1 and S^-1 U, for the reduced block S
    double *work;
} Band;

void use_narrow_band(Band *band);
