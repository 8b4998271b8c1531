// Vectors for CVODE. Debian compiles SUNDIALS without optimisation, so the operations that CVODE
// spends its time in are replaced. The norm is the maximum, since a mean over many species would
// hide the error in a few.
//
// A step makes some thirty sums in a row over the same few vectors. They are queued, and done
// together a cacheful at a time when a value is next needed.
#pragma once

#include <sundials/sundials_nvector.h>

enum { MOST_QUEUED = 48 };

// out = a*x + b*y, without the terms whose vector is NULL; with neither, out = a.
typedef struct {
    double a, b, *out;
    const double *x, *y;
} QueuedSum;

typedef struct {
    struct _generic_N_Vector_Ops own;
    size_t n, count;
    QueuedSum sums[MOST_QUEUED];
} VectorQueue;

// NULL if memory runs out. Clones share the queue, which must outlive them all.
N_Vector bdf_vector_new(VectorQueue *queue, size_t n, SUNContext context);
double *bdf_vector_data(N_Vector vector);
