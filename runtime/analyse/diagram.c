// Pseudo-arclength continuation. A branch keeps one choice of which species are absent, so where an
// invader's branch crosses it the equations stay regular.
#include "runtime/analyse/diagram.h"

#include "runtime/analyse/equilibria.h"
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"

#include <stdlib.h>

#define LONGEST_STEP 0.015

typedef struct {
    Diagram *diagram;
    Curve *curve;
    Branch branch;
    Sample last;
    double step, margin_limit;
    bool ended, closed;
} Tracer;

static Sample new_sample(const Curve *curve, const double *point) {
    Arena *arena = arena_child(curve->steady->arena);
    return (Sample){arena, arena_copy(arena, point, curve->n + 1, sizeof(double)),
                    NEW(arena, double, curve->n + 1)};
}

static Interval range_of(const Curve *curve, size_t i) {
    return i < curve->n ? curve->steady->ranges[i] : curve->span;
}

// The first end of a range that the move passes, as a share of the move; above 1 if it passes none.
static double first_exit(const Curve *curve, const double *from, const double *to, size_t *which,
                         double *end) {
    double first = 2;
    for (size_t i = 0; i <= curve->n; i++) {
        const Interval range = range_of(curve, i);
        const double bound = to[i] < range.low ? range.low : range.high,
                     share = (bound - from[i]) / (to[i] - from[i]);
        if ((to[i] < range.low || to[i] > range.high) &&
            fabs(to[i] - bound) * curve->weights[i] > 1e-13 && share < first) {
            first = greater(share, 0);
            *which = i, *end = bound;
        }
    }
    return first;
}

// Moves `next` back to where the branch leaves the ranges, if it does. Returns Newton's iterations.
static int correct_within_ranges(Tracer *tracer, Sample *next) {
    Curve *curve = tracer->curve;
    const size_t size = curve->n + 1;
    size_t which = 0;
    double end = 0, *axis = NEW(next->arena, double, size);
    const bool leaves_span =
        next->point[curve->n] < curve->span.low || next->point[curve->n] > curve->span.high;
    int iterations = leaves_span ? 1 : curve_correct(curve, tracer->last.tangent, next->point);
    const double share =
        iterations ? first_exit(curve, tracer->last.point, next->point, &which, &end) : 2;
    tracer->ended = share <= 1;
    if (!tracer->ended)
        return iterations;
    vector_sum(next->point, 1 - share, tracer->last.point, share, next->point, size);
    next->point[which] = end;
    axis[which] = 1;
    iterations = share * tracer->step < 1e-9 ? 1 : curve_correct(curve, axis, next->point);
    next->point[which] = end;
    return first_exit(curve, tracer->last.point, next->point, &which, &end) < 1 ? 0 : iterations;
}

static bool try_step(Tracer *tracer, Sample *next) {
    Curve *curve = tracer->curve;
    const Sample *last = &tracer->last;
    vector_sum(next->point, 1, last->point, tracer->step, last->tangent, curve->n + 1);
    const int iterations = correct_within_ranges(tracer, next);
    if (!iterations || curve_distance(curve, next->point, last->point) > 1.02 * tracer->step)
        return false;
    if (!curve_tangent(curve, next->point, last->tangent, next->tangent))
        vector_copy(next->tangent, last->tangent, curve->n + 1);
    const double alignment = curve_dot(curve, next->tangent, last->tangent);
    if (alignment < 0.99 && !(tracer->ended && tracer->step < 1e-4))
        return false;
    tracer->step *= iterations <= 4 && alignment > 0.998 ? 1.6 : 1;
    return true;
}

// A corner, where a rate has a kink, is turned by a small step in the parameter or in one species.
static bool turn_corner(Tracer *tracer, Sample *next) {
    enum { MOST_TRIES = 24 };
    Curve *curve = tracer->curve;
    const Sample *last = &tracer->last;
    const size_t size = curve->n + 1;
    double *axis = NEW(next->arena, double, size);
    size_t which;
    double end;
    for (size_t tries = 1; tries <= size && tries < MOST_TRIES; tries++) {
        const size_t i = size - tries;
        vector_fill(axis, 0, size);
        axis[i] = copysign(1 / curve->weights[i], last->tangent[i]);
        vector_sum(next->point, 1, last->point, 1e-5, last->tangent, size);
        if (fabs(last->tangent[i]) * curve->weights[i] > 1e-3 &&
            curve_correct(curve, axis, next->point) &&
            curve_distance(curve, next->point, last->point) < 1e-3 &&
            first_exit(curve, last->point, next->point, &which, &end) > 1 &&
            curve_tangent(curve, next->point, axis, next->tangent)) {
            tracer->step = 1e-4;
            tracer->ended = false;
            return true;
        }
    }
    return false;
}

// Whether a point is on the stretch of curve between two stations.
static bool lies_between(Curve *curve, const double *a, const double *b, const double *point) {
    const size_t size = curve->n + 1;
    const double length = curve_distance(curve, a, b);
    if (curve_distance(curve, a, point) + curve_distance(curve, point, b) > 1.01 * length + 1e-7)
        return false;
    Arena *scratch = arena_child(curve->steady->arena);
    double *chord = NEW(scratch, double, size), *foot = NEW(scratch, double, size);
    vector_sum(chord, 1, b, -1, a, size);
    vector_sum(foot, 1, point, -1, a, size);
    vector_sum(foot, 1, a, curve_dot(curve, foot, chord) / (length * length + 1e-300), chord, size);
    const bool lies =
        curve_distance(curve, foot, point) < 1e-7 ||
        (curve_correct(curve, chord, foot) && curve_distance(curve, foot, point) < 1e-6);
    arena_free(scratch);
    return lies;
}

static void add_station(Tracer *tracer, const Sample *sample) {
    Arena *arena = tracer->curve->steady->arena;
    PUSH(arena, tracer->branch.stations,
         (Station){arena_copy(arena, sample->point, tracer->curve->n + 1, sizeof(double)),
                   sample->stability.known && sample->stability.sign < 0});
}

// A root that nears neutral might cross and come back within one step, so the steps shorten.
static void heed_margin(Tracer *tracer, const Sample *next, double length) {
    const double before = sample_margin(&tracer->last), after = sample_margin(next);
    const double limit = after < before
                             ? greater(0.7 * after / (before - after) * length, LONGEST_STEP / 30)
                             : LONGEST_STEP;
    tracer->step = lesser(lesser(limit, tracer->step), LONGEST_STEP);
}

static bool accept(Tracer *tracer, Sample *next, Error *error) {
    Curve *curve = tracer->curve;
    const double length = curve_distance(curve, tracer->last.point, next->point),
                 *first = tracer->branch.stations.items[0].point;
    tracer->closed = tracer->branch.stations.count > 8 &&
                     lies_between(curve, tracer->last.point, next->point, first);
    if (tracer->closed)
        vector_copy(next->point, first, curve->n + 1);
    if (!sample_examine(tracer->diagram, next, error) ||
        (length > 1e-9 &&
         !find_crossings(tracer->diagram, &tracer->last, next, &tracer->branch, error)))
        return false;
    if (length > 1e-9)
        add_station(tracer, next);
    heed_margin(tracer, next, length);
    for (size_t i = 0; i < curve->n; i++)
        tracer->ended |= fabs(next->point[i]) > 1e6 * curve->sizes[i];
    return true;
}

// Where a branch leaves the ranges through another branch, the last step has no regular equations.
static bool is_leaving(const Tracer *tracer, Sample *next) {
    size_t which;
    double end;
    vector_sum(next->point, 1, tracer->last.point, 1e-6, tracer->last.tangent,
               tracer->curve->n + 1);
    return first_exit(tracer->curve, tracer->last.point, next->point, &which, &end) <= 1;
}

static bool trace(Tracer *tracer, Error *error) {
    enum { MOST_STATIONS = 50000 };
    Curve *curve = tracer->curve;
    tracer->step = LONGEST_STEP / 4;
    for (tracer->ended = false; !tracer->ended && !tracer->closed;) {
        Sample *last = &tracer->last, next = new_sample(curve, last->point);
        if (interrupted)
            return fail(error, STATUS_INTERRUPTED, "interrupted");
        if (tracer->diagram->progress)
            tracer->diagram->progress(tracer->diagram->context, tracer->diagram->branches.count);
        curve_weigh(curve, last->point);
        vector_scale(last->tangent, 1 / sqrt(curve_dot(curve, last->tangent, last->tangent)),
                     last->tangent, curve->n + 1);
        bool stepped = try_step(tracer, &next);
        while (!stepped && (tracer->step /= 2) > 1e-7)
            stepped = try_step(tracer, &next);
        if ((!stepped && !turn_corner(tracer, &next)) ||
            tracer->branch.stations.count > MOST_STATIONS) {
            if (!is_leaving(tracer, &next))
                warn_user("branch %zu could not be followed beyond the value %.9g",
                          tracer->diagram->branches.count + 1, last->point[curve->n]);
            return true;
        }
        if (!accept(tracer, &next, error))
            return false;
        arena_free(last->arena);
        tracer->last = next;
    }
    // Where a species dies out, the branch without it goes on.
    PUSH(curve->steady->arena, tracer->diagram->seeds,
         arena_copy(curve->steady->arena, tracer->last.point, curve->n + 1, sizeof(double)));
    return true;
}

static void reverse(Branch *branch) {
    for (size_t i = 0, j = branch->stations.count - 1; i < j; i++, j--) {
        const Station held = branch->stations.items[i];
        branch->stations.items[i] = branch->stations.items[j];
        branch->stations.items[j] = held;
    }
}

static bool is_known(Diagram *diagram, const Form *forms, const double *point) {
    Curve *curve = &diagram->curve;
    for (const Branch *branch = diagram->branches.items;
         branch < diagram->branches.items + diagram->branches.count; branch++) {
        const Station *stations = branch->stations.items;
        for (size_t k = 0; k < branch->stations.count &&
                           memcmp(branch->forms, forms, curve->n * sizeof(Form)) == 0;
             k++)
            if (lies_between(curve, stations[k ? k - 1 : 0].point, stations[k].point, point))
                return true;
    }
    return false;
}

static bool follow_seed(Diagram *diagram, double *seed, Error *error) {
    Curve *curve = &diagram->curve;
    const size_t n = curve->n;
    Form *forms = NEW(curve->steady->arena, Form, n);
    double *direction = NEW(curve->steady->arena, double, n + 1);
    bool is_within = true;
    curve_weigh(curve, seed);
    for (size_t i = 0; i <= n; i++) {
        direction[i] = (i < n ? 1e-3 * scatter(i) : 1) / curve->weights[i];
        seed[i] =
            i < n && fabs(seed[i]) < 1e-13 * curve->sizes[i] && steady_splits(curve->steady, i)
                ? 0
                : seed[i];
        is_within &= seed[i] >= range_of(curve, i).low && seed[i] <= range_of(curve, i).high;
    }
    steady_forms_at(curve->steady, seed, forms);
    curve->forms = forms;
    Tracer tracer = {diagram, curve, .branch.forms = forms};
    if (!is_within || is_known(diagram, forms, seed))
        return true;
    for (int side = -1; side <= 1 && !tracer.closed; side += 2) {
        tracer.last = new_sample(curve, seed);
        curve_weigh(curve, seed);
        if (!curve_tangent(curve, seed, direction, tracer.last.tangent))
            return true; // the seed is itself a branch point, and others lead to its branches
        vector_scale(tracer.last.tangent, side, tracer.last.tangent, n + 1);
        if (!sample_examine(diagram, &tracer.last, error))
            return false;
        side < 0 ? add_station(&tracer, &tracer.last) : reverse(&tracer.branch);
        if (!trace(&tracer, error))
            return false;
    }
    if (tracer.branch.stations.count > 1)
        PUSH(curve->steady->arena, diagram->branches, tracer.branch);
    return true;
}

// The search is made at several values, since a closed branch may reach neither end.
static bool sow(Diagram *diagram, Error *error) {
    static const double shares[] = {0.5137, 0, 1, 0.2471, 0.7609, 0.1193, 0.3797, 0.6343, 0.8831};
    Curve *curve = &diagram->curve;
    Steady *steady = curve->steady;
    const Interval span = curve->span;
    const bool by_ratios = span.low > 0 && span.high > 100 * span.low;
    const char *doubt = NULL;
    for (size_t k = 0; k < (curve->n > 40 ? 3 : COUNT_OF(shares)); k++) {
        const double value = shares[k] == 1 ? span.high
                             : by_ratios    ? span.low * pow(span.high / span.low, shares[k])
                                            : span.low + shares[k] * (span.high - span.low);
        Equilibria found = {steady, .effort = 0.1};
        if (!curve_set(curve, value, error))
            return false;
        equilibria_find(&found);
        doubt = k == 1 || k == 2 || !found.doubt ? doubt
                                                 : found.doubt; // an end is often a special case
        for (const Equilibrium *at = found.list.items; at < found.list.items + found.list.count;
             at++) {
            double *seed = NEW(steady->arena, double, curve->n + 1);
            for (size_t i = 0; i < curve->n; i++)
                curve->sizes[i] = greater(fabs(seed[i] = at->state[i]), curve->sizes[i]);
            seed[curve->n] = value;
            if (at->isolated && !at->multiple)
                PUSH(steady->arena, diagram->seeds, seed);
        }
    }
    for (size_t i = 0; i < curve->n; i++)
        curve->sizes[i] = curve->sizes[i] > 0 ? lesser(curve->sizes[i], 100 * steady->scales[i])
                                              : steady->scales[i];
    if (doubt)
        warn_user("branches may be missing: %s", doubt);
    return true;
}

static int by_parameter(const void *left, const void *right, void *position) {
    const double a = ((const Bifurcation *)left)->point[*(size_t *)position],
                 b = ((const Bifurcation *)right)->point[*(size_t *)position];
    return (a > b) - (a < b);
}

bool diagram_draw(Diagram *diagram, Error *error) {
    bool drawn = sow(diagram, error);
    for (size_t k = 0; k < diagram->seeds.count && drawn; k++)
        drawn = follow_seed(diagram, diagram->seeds.items[k], error);
    if (diagram->points.count)
        qsort_r(diagram->points.items, diagram->points.count, sizeof(Bifurcation), by_parameter,
                &diagram->curve.n);
    return drawn && (!interrupted || fail(error, STATUS_INTERRUPTED, "interrupted"));
}
