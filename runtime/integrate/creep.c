// Straight lines over the last few units of rounding, where no method can make a step.
#include "runtime/base/vector.h"
#include "runtime/integrate/driver.h"
#include "runtime/integrate/past.h"

// Makes the attempt a line with the slopes in step->rate.
static void draw_line(Solver *solver, double h) {
    Step *step = &solver->step;
    const size_t n = solver->system->n;
    if (!solver->line.terms)
        solver->line =
            (Dense){n, 1, .scale = 1, .terms = NEW(solver->system->arena, double, 2 * n)};
    solver->line.origin = step->t;
    vector_copy(solver->line.terms, step->y, n);
    vector_copy(solver->line.terms + n, step->rate, n);
    step->end = lesser(step->t + h, solver->stop);
    dense_state(&solver->line, step->end, step->next);
    solver->dense = &solver->line;
    if (solver->system->past)
        past_guess(solver->system->past, &solver->line);
}

static bool keep_line(Solver *solver) {
    if (!examine_attempt(solver))
        return false;
    solver->step.has_next_rate = false;
    solver->restarted = true;
    solver->step.proposal = 0;
    return true;
}

bool creep_across_switch(Solver *solver) {
    Step *step = &solver->step;
    const size_t n = solver->system->n;
    const double h = 64 * time_resolution(solver->system, step->t);
    if (!solver->scan || h == 0 || vector_first_unbounded(step_rate(step), n) < n)
        return false;
    draw_line(solver, h);
    const Path path = last_path(solver);
    return scan_step(solver->scan, &path) < INFINITY && keep_line(solver);
}

// The rates a little later. Each round lets one more species in a chain leave zero.
static void rates_after(Solver *solver, double h, double *rates) {
    enum { ROUNDS = 4 };
    Step *step = &solver->step;
    const size_t n = solver->system->n;
    vector_copy(rates, step_rate(step), n);
    for (int round = 0; round < ROUNDS; round++) {
        vector_keep_finite(rates, n);
        vector_sum(solver->work, 1, step->y, h, rates, n);
        flow_rates(&step->flow, step->t + h, solver->work, rates);
    }
}

// A rate that grows towards the instant may have no limit there, or an area that the line misses.
bool creep_past_gap(Solver *solver) {
    Step *step = &solver->step;
    const size_t n = solver->system->n;
    const double h = shortest_telling_step(solver);
    double *near = solver->spectrum.rates, *far = solver->spectrum.base;
    if (!step->fresh || vector_first_unbounded(step_rate(step), n) == n)
        return false;
    rates_after(solver, h, near);
    rates_after(solver, 1000 * h, far);
    for (size_t i = 0; i < n; i++)
        if (!(fabs(near[i]) <= 1.001 * fabs(far[i]) && isfinite(far[i])))
            return false;
    vector_copy(step->rate, near, n);
    draw_line(solver, h);
    step->has_rate = false;
    return keep_line(solver);
}
