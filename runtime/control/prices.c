#include "runtime/control/prices.h"

#include <math.h>

static Price price_of(const Prices *prices, const Goal *goal, size_t constraint, double excess,
                      double multiplier) {
    const double penalty = prices->penalties[constraint], barrier = prices->barrier;
    const double shifted = excess + prices->offsets[constraint],
                 pull = multiplier + penalty * shifted;
    if (goal->constraints[constraint].is_equation || (barrier == 0 && pull > 0))
        return (Price){shifted * (multiplier + pull) / 2, pull, penalty};
    if (barrier == 0 || isinf(excess))
        return (Price){pull > 0 ? INFINITY : -multiplier * multiplier / (2 * penalty)};
    const double root = sqrt(pull * pull + 4 * penalty * barrier);
    const double slope = pull > 0 ? (pull + root) / 2 : 2 * penalty * barrier / (root - pull);
    const double residual = pull > 0 ? shifted + barrier / slope : (slope - multiplier) / penalty;
    return (Price){residual * (slope + multiplier) / 2 + barrier * log(slope), slope,
                   penalty * slope / root};
}

Price price_at_end(const Prices *prices, const Course *course, size_t function) {
    const Problem *problem = course->problem;
    return function ? price_of(prices, problem->goal, function - 1, course->ends[function],
                               prices->multipliers[function - 1])
                    : (Price){problem->sign * course->ends[0], problem->sign};
}

Price price_on_path(const Prices *prices, const Course *course, size_t point, size_t function) {
    const Goal *goal = course->problem->goal;
    const size_t count = goal->constraint_count - goal->end_count;
    const Price price = price_of(prices, goal, goal->end_count + function,
                                 course->path[2 * point * count + function],
                                 prices->multipliers[goal->end_count + point * count + function]);
    return (Price){course->h * price.value, course->h * price.slope, course->h * price.curvature};
}

double course_merit(const Prices *prices, const Course *course) {
    const Functions *parts = course->problem->parts;
    double merit = 0;
    for (size_t point = 0; point < course->mesh.intervals * course->points; point++)
        for (size_t k = 0; k < parts[PART_PATH].count; k++)
            merit += price_on_path(prices, course, point, k).value;
    for (size_t k = parts[PART_END].count; k-- > 0;)
        merit += price_at_end(prices, course, k).value;
    return merit;
}
