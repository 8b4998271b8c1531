// What constraints add to the objective: an augmented Lagrangian. An inequality has a slack with a
// logarithmic barrier, which is minimised out; that leaves a smooth function of the excess.
#pragma once

#include "runtime/control/course.h"

typedef struct {
    double barrier;
    double *penalties;   // by constraint
    double *offsets;     // by constraint: what the discretisation misses of its excess
    double *multipliers; // by constraint at the end, then by interval, point and path constraint
} Prices;

typedef struct {
    double value, slope, curvature; // by the function's value
} Price;

// Of one of the functions at the end, the objective included; or of a path constraint at a point,
// counted over all intervals. The second is for the point's share of the time.
Price price_at_end(const Prices *prices, const Course *course, size_t function);
Price price_on_path(const Prices *prices, const Course *course, size_t point, size_t function);

// Their sum, which is what is made least.
double course_merit(const Prices *prices, const Course *course);
