// Differential dynamic programming (Mayne, 1966): a Riccati sweep gives each interval's Newton step
// and its feedback on the state, at a cost linear in the intervals. The controls' bounds are a
// primal-dual logarithmic barrier, which keeps singular arcs smooth as it fades.
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/control/curvature.h"
#include "runtime/control/search.h"

// A step keeps at least this share of the distance to a bound.
#define KEPT 0.005

struct Newton {
    Curvature curvature;
    double *gains; // by control and interval: by state, then the step itself
    double *duals; // by choice: at its low and its high bound
    double *later, *factor;
    double span_step;
    double damping; // against the worth
};

static Interval bounds_of(const Course *course, size_t choice) {
    return course->problem->bounds[choice_kind(course, choice)];
}

static bool is_pinned(Interval bounds) {
    return !(bounds.low < bounds.high);
}

Newton *newton_new(Search *search) {
    const Problem *problem = search->problem;
    const size_t choices = search->course->choices;
    const Newton newton = {curvature_new(search->arena, problem, &search->adjoint),
                           NEW(search->arena, double, choices *(problem->states + 1)),
                           NEW(search->arena, double, 2 * choices),
                           NEW(search->arena, double, problem->width * problem->width),
                           NEW(search->arena, double, problem->controls * problem->controls)};
    return arena_copy(search->arena, &newton, 1, sizeof newton);
}

static double barrier_merit(const Search *search, const Course *course) {
    double sum = 0;
    for (size_t i = 0; i < course->choices; i++) {
        const Interval bounds = bounds_of(course, i);
        const double size = course->problem->sizes[choice_kind(course, i)];
        const double below = (course->plan[i] - bounds.low) / size,
                     above = (bounds.high - course->plan[i]) / size;
        if (!is_pinned(bounds) &&
            (isfinite(below) || isfinite(above))) // with one bound, it must not push without end
            sum += choice_weight(course, i) * (isinf(below)   ? above - log(above)
                                               : isinf(above) ? below - log(below)
                                                              : -log(below * above));
    }
    return course_merit(&search->prices, course) + search->prices.barrier * sum;
}

// What the bounds and the damping add for one choice.
static Price price_of_bounds(const Search *search, size_t choice, double damping) {
    const Course *course = search->course;
    const Interval bounds = bounds_of(course, choice);
    const double size = course->problem->sizes[choice_kind(course, choice)],
                 barrier = search->prices.barrier, weight = choice_weight(course, choice);
    const double gaps[] = {course->plan[choice] - bounds.low, bounds.high - course->plan[choice]};
    Price price = {.curvature = weight * damping / size / size};
    if (is_pinned(bounds))
        return (Price){.curvature = 1e200};
    for (size_t side = 0; side < 2; side++) {
        double *dual = &search->newton->duals[2 * choice + side];
        if (isinf(gaps[side]))
            continue;
        *dual = *dual == 0 ? barrier / gaps[side]
                           : lesser(greater(*dual, 1e-3 * barrier / gaps[side]),
                                    1e3 * barrier / gaps[side]);
        price.slope += (side ? 1 : -1) * weight * barrier *
                       (1 / gaps[side] - (isinf(gaps[1 - side]) ? 1 / size : 0));
        price.curvature += weight * *dual / gaps[side];
    }
    return price;
}

// Replaces the m rows of `b` by -a^-1 b, by Cholesky's method. False unless `a` is positive
// definite.
static bool solve_definite(double *a, size_t m, double *b, size_t columns) {
    for (size_t i = 0; i < m; i++) {
        for (size_t j = 0; j <= i; j++) {
            double sum = a[i * m + j];
            for (size_t k = 0; k < j; k++)
                sum -= a[i * m + k] * a[j * m + k];
            if (i == j && !(sum > 1e-14 * a[i * m + i] && sum > 0))
                return false;
            a[i * m + j] = i == j ? sqrt(sum) : sum / a[j * m + j];
        }
        for (size_t c = 0; c < columns; c++) {
            double sum = -b[i * columns + c];
            for (size_t k = 0; k < i; k++)
                sum -= a[i * m + k] * b[k * columns + c];
            b[i * columns + c] = sum / a[i * m + i];
        }
    }
    for (size_t i = m; i-- > 0;)
        for (size_t c = 0; c < columns; c++) {
            for (size_t k = i + 1; k < m; k++)
                b[i * columns + c] -= a[k * m + i] * b[k * columns + c];
            b[i * columns + c] /= a[i * m + i];
        }
    return true;
}

// Minimises over an interval's controls, which leaves the derivatives by its starting state.
static bool eliminate_controls(Search *search, size_t interval, double damping) {
    Newton *newton = search->newton;
    const size_t d = search->problem->states, m = search->problem->controls, w = d + m;
    const double *hessian = newton->curvature.hessian;
    double *gradient = search->adjoint.gradient, *gains = newton->gains + interval * m * (d + 1);
    for (size_t j = 0; j < m; j++) {
        const Price price = price_of_bounds(search, interval * m + j, damping);
        memcpy(newton->factor + j * m, hessian + (d + j) * w + d, m * sizeof(double));
        newton->factor[j * m + j] += price.curvature;
        memcpy(gains + j * (d + 1), hessian + (d + j) * w, d * sizeof(double));
        gains[j * (d + 1) + d] = gradient[d + j] += price.slope;
    }
    if (!solve_definite(newton->factor, m, gains, d + 1))
        return false;
    memcpy(newton->later, hessian, d * w * sizeof(double));
    for (size_t j = 0; j < m; j++, gains += d + 1) {
        search->promise -= gains[d] * gradient[d + j];
        for (size_t i = 0; i < d; i++) {
            gradient[i] += gains[i] * gradient[d + j];
            for (size_t k = 0; k < d; k++)
                newton->later[i * w + k] += hessian[i * w + d + j] * gains[k];
        }
    }
    return true;
}

static bool sweep_back(Search *search, double damping) {
    Newton *newton = search->newton;
    const Problem *problem = search->problem;
    const size_t d = problem->states, w = problem->width;
    search->promise = 0;
    adjoint_begin(&search->adjoint, search->course);
    curvature_at_end(&newton->curvature);
    vector_copy(newton->later, newton->curvature.hessian, d * w);
    for (size_t k = search->course->mesh.intervals; k-- > 0;) {
        adjoint_cross(&search->adjoint, k);
        curvature_cross(&newton->curvature, k, newton->later);
        if (!eliminate_controls(search, k, damping))
            return false;
    }
    if (!problem->goal->free_end)
        return isfinite(search->promise);
    const Price price = price_of_bounds(search, search->course->choices - 1, damping);
    const double slope = search->adjoint.gradient[d - 1] + price.slope,
                 curvature = newton->later[(d - 1) * w + d - 1] + price.curvature;
    newton->span_step = -slope / curvature;
    search->promise -= slope * newton->span_step;
    return curvature > 0 && isfinite(search->promise);
}

// Damps the step until its model has a minimum.
static bool find_step(Search *search, double worth) {
    Newton *newton = search->newton;
    for (int tries = 0; !sweep_back(search, newton->damping * worth); tries++) {
        newton->damping = greater(newton->damping * (tries < 2 ? 5 : 50), 1e-8);
        if (newton->damping > 1e30)
            return false;
    }
    return true;
}

static void move_choice(Search *search, size_t choice, double move) {
    const Interval bounds = bounds_of(search->course, choice);
    const double value = search->course->plan[choice];
    const double moved = lesser(greater(value + move, value - (1 - KEPT) * (value - bounds.low)),
                                value + (1 - KEPT) * (bounds.high - value));
    search->trial->plan[choice] = moved > bounds.low && moved < bounds.high ? moved : value;
}

static bool roll_out(Search *search, double share) {
    const Course *course = search->course;
    Course *trial = search->trial;
    const size_t d = search->problem->states, m = search->problem->controls;
    if (search->problem->goal->free_end)
        move_choice(search, course->choices - 1, share * search->newton->span_step);
    course_begin(trial);
    for (size_t k = 0; k < course->mesh.intervals; k++) {
        const size_t first = k * course->mesh.substeps * d;
        for (size_t j = 0; j < m; j++) {
            const double *gains = search->newton->gains + (k * m + j) * (d + 1);
            double move = share * gains[d];
            for (size_t i = 0; i < d; i++)
                move += gains[i] * (trial->states[first + i] - course->states[first + i]);
            move_choice(search, k * m + j, move);
        }
        if (!course_cross(trial, k))
            return false;
    }
    return course_end(trial);
}

static void update_duals(const Search *search) {
    for (size_t i = 0; i < 2 * search->course->choices; i++) {
        const Interval bounds = bounds_of(search->course, i / 2);
        const double value = search->course->plan[i / 2],
                     gap = i % 2 ? bounds.high - value : value - bounds.low;
        const double widening = (search->trial->plan[i / 2] - value) * (i % 2 ? -1 : 1);
        double *dual = &search->newton->duals[i];
        if (*dual != 0)
            *dual = greater((search->prices.barrier - *dual * widening) / gap, KEPT * *dual);
    }
}

static bool search_line(Search *search, double *merit) {
    enum { MOST_HALVINGS = 12 };
    Newton *newton = search->newton;
    for (int halvings = 0; halvings <= MOST_HALVINGS; halvings++) {
        const double share = ldexp(1, -halvings),
                     tried = roll_out(search, share) ? barrier_merit(search, search->trial) : NAN;
        if (tried < *merit - 1e-3 * share * search->promise) {
            *merit = tried;
            update_duals(search);
            search_accept_trial(search);
            newton->damping = halvings > 2              ? greater(4 * newton->damping, 1e-8)
                              : halvings                ? newton->damping
                              : newton->damping > 1e-12 ? newton->damping / 4
                                                        : 0;
            return true;
        }
    }
    newton->damping = greater(1e3 * newton->damping, 1e-3);
    return false;
}

// A barrier needs room on both sides.
static void step_inside(Search *search) {
    Course *course = search->course;
    const double share = lesser(search->prices.barrier / search_worth(search), 0.02);
    for (size_t i = 0; i < course->choices; i++) {
        const Interval bounds = bounds_of(course, i);
        const double room = share * course->problem->sizes[choice_kind(course, i)];
        const bool is_new =
            search->newton->duals[2 * i] == 0 && search->newton->duals[2 * i + 1] == 0;
        search->trial->plan[i] =
            is_new ? lesser(greater(course->plan[i], bounds.low + room), bounds.high - room)
                   : course->plan[i];
    }
    if (memcmp(search->trial->plan, course->plan, course->choices * sizeof(double)) != 0 &&
        course_run(search->trial))
        search_accept_trial(search);
}

void newton_minimise(Search *search, double tolerance) {
    enum { MOST_FAILURES = 4 };
    Newton *newton = search->newton;
    const double worth = search_worth(search);
    step_inside(search);
    double merit = barrier_merit(search, search->course), undamped_promise = INFINITY;
    for (int failures = 0, eased = 0; failures < MOST_FAILURES && search_goes_on(search);) {
        const double damping = newton->damping;
        if (!find_step(search, worth)) {
            search->promise = INFINITY;
            return;
        }
        undamped_promise = failures ? undamped_promise : search->promise;
        // Needless damping would hide how far the minimum is.
        const bool is_small = search->promise <= tolerance,
                   is_frank = newton->damping <= 1e-4 || newton->damping > damping || eased > 3;
        if (is_small && (is_frank || failures))
            break;
        failures = is_small || search_line(search, &merit) ? 0 : failures + 1;
        eased += is_small;
        newton->damping *= is_small ? 1e-3 : 1;
    }
    search->promise = undamped_promise;
}
