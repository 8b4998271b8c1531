// What a plan really achieves, according to the adaptive solver.
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/control/search.h"
#include "runtime/integrate/ticks.h"

static void make_plan(const Course *course, Optimum *optimum) {
    const Problem *problem = course->problem;
    const size_t intervals = course->mesh.intervals;
    double *times = NEW(problem->arena, double, intervals + 1);
    Integration *integration = &optimum->integration;
    if (problem->goal->free_end)
        integration->to = problem->from + course_span(course);
    const Ticks ticks = ticks_between(integration->from, integration->to, (double)intervals);
    for (size_t k = 0; k <= intervals; k++)
        times[k] = k < intervals ? tick(ticks, (double)k) : integration->to;
    optimum->plan =
        (ControlPlan){intervals, problem->controls, problem->parameters, times,
                      arena_copy(problem->arena, course->plan, course->choices, sizeof(double))};
    integration->plan = &optimum->plan;
}

bool replay_states(const Course *course, Solver *solver, Integration integration, double *states) {
    const size_t n = course->problem->system->n;
    Optimum trial = {.integration = integration};
    Moment moment;
    Error ignored;
    make_plan(course, &trial);
    trial.integration.quiet = true;
    if (!solver_start(solver, &trial.integration, &ignored))
        return false;
    for (size_t k = 0; k < course->mesh.intervals; k++) {
        if (!solver_advance(solver, trial.plan.times[k + 1], &moment, &ignored))
            return false;
        vector_copy(states + k * n, moment.y, n);
    }
    return true;
}

static void look_at_path(const Course *course, double time, double *values, double *excesses) {
    const Goal *goal = course->problem->goal;
    problem_evaluate(course->problem, PART_PATH, ORDER_VALUES, time, course->work, NULL, values);
    for (size_t k = goal->end_count; k < goal->constraint_count; k++) {
        const double value = values[k - goal->end_count];
        excesses[k] = greater(excesses[k], isnan(value)                       ? INFINITY
                                           : goal->constraints[k].is_equation ? fabs(value)
                                                                              : value);
    }
}

bool replay_course(const Course *course, Solver *solver, Optimum *optimum, double *excesses,
                   Error *error) {
    enum { LOOKS_PER_STEP = 4 };
    const Problem *problem = course->problem;
    const Goal *goal = problem->goal;
    const size_t looks = course->points ? LOOKS_PER_STEP * course->mesh.substeps : 1,
                 intervals = course->mesh.intervals;
    double *values = NEW(problem->arena, double, 2 * (1 + goal->constraint_count));
    make_plan(course, optimum);
    vector_fill(excesses, -INFINITY, goal->constraint_count);
    if (!solver_start(solver, &optimum->integration, error))
        return false;
    for (size_t k = 0; k < intervals; k++)
        for (size_t look = 0; look <= looks; look++) {
            const double *times = optimum->plan.times + k, share = (double)look / (double)looks;
            Moment moment;
            if (!solver_advance(solver,
                                look < looks ? times[0] + share * (times[1] - times[0]) : times[1],
                                &moment, error))
                return false;
            const double start = course_visit(course, k, 0),
                         end = course_visit(course, k, course->mesh.substeps);
            vector_copy(course->work, moment.y, problem->system->n);
            if (course->points)
                look_at_path(course, start + share * (end - start), values, excesses);
        }
    problem_evaluate(problem, PART_END, ORDER_VALUES, 1, course->work, NULL, values);
    optimum->objective = values[0];
    optimum->violation = 0;
    for (size_t k = 0; k < goal->constraint_count; k++) {
        excesses[k] = k < goal->end_count ? values[k + 1] : excesses[k];
        optimum->violation = greater(
            optimum->violation, goal->constraints[k].is_equation ? fabs(excesses[k]) : excesses[k]);
    }
    return true;
}
