// Interval arithmetic with outward rounding. A result encloses the operation's values at those
// points of its operands where it is defined; if there are none, both ends are NaN.
#pragma once

#include "runtime/base/operation.h"

#include <math.h>

typedef struct {
    double low, high;
} Interval;

#define WHOLE_LINE ((Interval){-INFINITY, INFINITY})

Interval interval_value(Op op, Interval a, Interval b, Interval c);
Interval interval_hull(Interval a, Interval b);

static inline Interval interval_point(double x) {
    return (Interval){x, x};
}

static inline Interval interval_around(double centre, double radius) {
    return (Interval){centre - radius, centre + radius};
}
