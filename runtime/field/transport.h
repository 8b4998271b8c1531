// Checks that the grid suits the diffusion and drift in the model, on a sample of its nodes.
#pragma once

#include "runtime/field/field.h"

typedef struct {
    double fastest; // the largest rate of decay that diffusion gives any mode of the grid
    bool warned;
} TransportWatch;

// Negative diffusion fails with the given status. Drift that outruns diffusion gets one warning.
bool transport_check(Field *field, double t, const double *y, double span, Status status,
                     TransportWatch *watch, Error *error);
