#include "runtime/analyse/orbit.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

enum { PARTS = 6 }; // in which a step is searched for a change of sign

Orbit orbit_new(Arena *arena, Solver *solver, size_t n) {
    return (Orbit){solver,
                   n,
                   .state = NEW(arena, double, n),
                   .anchor = NEW(arena, double, n),
                   .normal = NEW(arena, double, n),
                   .heading = NEW(arena, double, n),
                   .flow = NEW(arena, double, n),
                   .since = cycle_new(arena, n)};
}

static bool take_step(Orbit *orbit, Error *error) {
    return solver_step(orbit->solver, &orbit->stretch, error) &&
           (orbit->stretch.dense ||
            fail(error, STATUS_NUMERICS, "the run has ended at t = %.9g", orbit->stretch.end));
}

bool orbit_start(Orbit *orbit, const Integration *settings, Error *error) {
    if (!solver_start(orbit->solver, settings, error) || !take_step(orbit, error))
        return false;
    orbit->t = settings->from;
    orbit->end = settings->to;
    dense_state(orbit->stretch.dense, orbit->t, orbit->state);
    return true;
}

static void read_flow(const Orbit *orbit, double *flow) {
    for (size_t i = 0; i < orbit->n; i++)
        flow[i] = dense_derivative(orbit->stretch.dense, i, 1, orbit->t);
}

void orbit_anchor(Orbit *orbit, const double *sizes) {
    const size_t n = orbit->n;
    read_flow(orbit, orbit->heading);
    vector_copy(orbit->flow, orbit->heading, n);
    for (size_t i = 0; i < n; i++)
        orbit->normal[i] = orbit->heading[i] / sizes[i] / sizes[i];
    orbit->anchored_at = orbit->t;
    vector_copy(orbit->anchor, orbit->state, n);
    vector_copy(orbit->since.least, orbit->state, n);
    vector_copy(orbit->since.greatest, orbit->state, n);
    vector_fill(orbit->since.mean, 0, n);
}

// For a species its slope, and for i = n the distance from the plane.
static double watched(const Orbit *orbit, size_t i, double time) {
    if (i < orbit->n)
        return dense_derivative(orbit->stretch.dense, i, 1, time);
    double sum = 0;
    for (size_t j = 0; j < orbit->n; j++)
        sum += orbit->normal[j] * (dense_value(orbit->stretch.dense, j, time) - orbit->anchor[j]);
    return sum;
}

// The result is on the side of `high`.
static double bisect(const Orbit *orbit, size_t i, double low, double high) {
    const bool sign = watched(orbit, i, high) >= 0;
    for (int round = 0; round < (i < orbit->n ? 28 : 52); round++)
        *((watched(orbit, i, (low + high) / 2) >= 0) == sign ? &high : &low) = (low + high) / 2;
    return high;
}

static double integral(const Dense *dense, size_t i, double time) {
    const double x = (time - dense->origin) / dense->scale;
    double sum = 0;
    for (size_t k = dense->degree + 1; k-- > 0;)
        sum = (sum + dense->terms[k * dense->n + i] / (double)(k + 1)) * x;
    return sum * dense->scale;
}

static void move_to(Orbit *orbit, double time) {
    const Dense *dense = orbit->stretch.dense;
    Cycle *since = &orbit->since;
    for (size_t i = 0; i < orbit->n; i++) {
        const double slope = watched(orbit, i, time);
        const bool turns = (orbit->flow[i] >= 0) != (slope >= 0);
        orbit->flow[i] = slope;
        orbit->state[i] = dense_value(dense, i, time);
        const double inner =
            turns ? dense_value(dense, i, bisect(orbit, i, orbit->t, time)) : orbit->state[i];
        since->least[i] = lesser(lesser(inner, orbit->state[i]), since->least[i]);
        since->greatest[i] = greater(greater(inner, orbit->state[i]), since->greatest[i]);
        since->mean[i] += integral(dense, i, time) - integral(dense, i, orbit->t);
    }
    orbit->t = time;
}

bool orbit_advance(Orbit *orbit, double limit, size_t steps, bool *returned, Error *error) {
    bool behind = false;
    limit = lesser(limit, orbit->end);
    for (*returned = false; !*returned && orbit->t < limit && steps;) {
        if (orbit->t >= orbit->stretch.end) {
            orbit->steps++, steps--;
            if (!take_step(orbit, error))
                return false;
        }
        const double part = (orbit->stretch.end - orbit->stretch.start) / PARTS * 1.001;
        double time = lesser(lesser(orbit->t + part, orbit->stretch.end), limit);
        time = time > orbit->t ? time : orbit->stretch.end;
        const bool ahead = watched(orbit, orbit->n, time) >= 0;
        *returned = behind && ahead;
        behind = !ahead;
        move_to(orbit, *returned ? bisect(orbit, orbit->n, orbit->t, time) : time);
    }

    return true;
}
