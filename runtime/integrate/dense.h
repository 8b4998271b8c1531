// The solution across a step, as a polynomial. Rows, roots and delays all read from one.
#pragma once

#include "runtime/base/interval.h"

#include <stddef.h>

// Unknown i is sum(terms[k*n + i]*((time - origin)/scale)^k).
typedef struct {
    size_t n;
    unsigned degree;
    double origin, scale;
    double *terms;
} Dense;

void dense_state(const Dense *dense, double time, double *y);
double dense_derivative(const Dense *dense, size_t i, unsigned order, double time);

// Bounds on a derivative of one unknown, and on the next one if `slope` is not NULL.
Interval dense_range(const Dense *dense, size_t i, unsigned order, Interval time, Interval *slope);

// Looser bounds on the unknown itself, which cost less.
Interval dense_bounds(const Dense *dense, size_t i, Interval time);

static inline double dense_value(const Dense *dense, size_t i, double time) {
    const double x = (time - dense->origin) / dense->scale;
    double value = dense->terms[dense->degree * dense->n + i];
    for (size_t k = dense->degree; k-- > 0;)
        value = value * x + dense->terms[k * dense->n + i];
    return value;
}
