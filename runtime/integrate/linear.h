// The linear systems of implicit methods. A differential row of the matrix is that of
// shift*I - weight*J, and an algebraic row is that of -J.
#pragma once

#include "runtime/integrate/system.h"

typedef struct Linear Linear;

struct Linear {
    // Takes J and the derivative by time at a point. Entries that are not finite count as zero.
    void (*update)(Linear *linear, double t, const double *y);
    bool (*factor)(Linear *linear, double shift, double weight); // false if singular
    void (*solve)(Linear *linear, double *values);
    double *by_time;
    double factor_cost; // in operations
};

// NULL if the Jacobian has too many entries to hold.
Linear *linear_new(System *system);

// A Jacobian for KLU. Any unknowns beyond the system's are algebraic, with a right side of zero.
typedef struct {
    size_t size;
    Pattern pattern;
    // Writes the pattern's entries, then the system's derivatives by time.
    void (*evaluate)(void *context, double t, const double *y, double *values);
    void *context;
} SparseSource;

Linear *sparse_new(System *system, SparseSource source);
