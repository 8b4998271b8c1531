// What delays add to a step. Where a lag is shorter than the step, the step reads its own result,
// and is repeated until that stops changing.
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/driver.h"
#include "runtime/integrate/past.h"

#include <string.h>

// Exact for a lag that is linear in time. Any other is evaluated at every step by the scan.
double delayed_time(const Solver *solver, size_t lag) {
    const Switches *switches = solver->switches;
    const size_t j = solver->system->model->lags[lag].segment;
    return switches->guards[j] + switches->slopes[j] * (solver->step.t - switches->time);
}

static bool reads_last_segment(const Solver *solver, size_t lag) {
    const System *system = solver->system;
    return switch_mode(solver->switches, system->model->lags[lag].segment) ==
           (double)past_last_segment(system->past);
}

static void shorten(Solver *solver, double longest) {
    Step *step = &solver->step;
    const double end = step->t + longest;
    if (end < step->limit && longest > 1e3 * time_resolution(solver->system, step->t)) {
        step->limit = end;
        step->end = lesser(step->end, end);
    }
}

// A step may not pass over much detail in the past. And one that would be only a little longer than
// a lag is not worth its repeats.
static void fit_step_to_lags(Solver *solver) {
    const System *system = solver->system;
    Step *step = &solver->step;
    for (size_t lag = 0; lag < system->model->lag_count && !step->fixed; lag++) {
        const double time = delayed_time(solver, lag), length = step->t - time;
        const double slope = solver->switches->slopes[system->model->lags[lag].segment];
        if (slope > 0)
            shorten(solver, (past_detail_end(system->past, lag, time) - time) / slope);
        if (slope == 1 && step->end - step->t < 2.5 * length &&
            solver->stepper->method != METHOD_BDF)
            shorten(solver, length);
    }
    for (size_t lag = 0; lag < system->model->lag_count; lag++) {
        const double overlap = 1 - (step->t - delayed_time(solver, lag)) / (step->end - step->t);
        system->overlap[lag] =
            overlap > 1e-6 && reads_last_segment(solver, lag) ? lesser(overlap, 1) : 0;
    }
}

static double change_from(const Solver *solver, const double *previous) {
    const Step *step = &solver->step;
    const size_t n = solver->system->n;
    vector_sum(solver->row, 1, step->next, -1, previous, n);
    return vector_error(solver->row, step->y, step->next, step->atol,
                        step->fixed ? 1e-12 : greater(step->rtol, 1e-14), n);
}

// BDF reads its own predictor, which is as good as its error estimate.
static bool repeat_until_settled(Solver *solver) {
    enum { MOST_REPEATS = 8, MOST_FIXED_REPEATS = 60 };
    Step *step = &solver->step;
    Stepper *stepper = solver->stepper;
    double last_change = INFINITY;
    step->exact = true;
    for (int i = 0; i < (step->fixed ? MOST_FIXED_REPEATS : MOST_REPEATS); i++) {
        past_guess(solver->system->past, stepper->interpolate(stepper, step));
        vector_copy(solver->work, step->next, solver->system->n);
        if (!stepper->attempt(stepper, step))
            return false;
        const double change = change_from(solver, solver->work);
        if (change < 0.1 || (step->fixed && change >= last_change && change < 1e3))
            return true;
        if (!step->fixed && i > 1 && !(change < last_change))
            break;
        last_change = change;
    }
    step->proposal = (step->end - step->t) / 2;
    return false;
}

bool attempt_with_lags(Solver *solver) {
    Past *past = solver->system->past;
    Step *step = &solver->step;
    fit_step_to_lags(solver);
    if (!past_guess_onward(past, step->end - step->t)) {
        past_guess_line(past, step->t, step->y, NULL);
        past_guess_line(past, step->t, step->y, step_rate(step));
    }
    past_was_guessed(past);
    if (!solver->stepper->attempt(solver->stepper, step))
        return false;
    bool guessed = past_was_guessed(past);
    for (size_t lag = 0; lag < solver->system->model->lag_count; lag++)
        guessed |= solver->system->overlap[lag] != 0 && delayed_time(solver, lag) != step->t;
    if (guessed && solver->stepper->method != METHOD_BDF && !repeat_until_settled(solver))
        return false;
    const Path path = last_path(solver);
    memset(solver->system->overlap, 0, solver->system->model->lag_count * sizeof(double));
    if (solver->scan || solver->algebraic || solver->system->model->has_roots)
        past_guess(past, path.dense);
    return true;
}

void record_step(Solver *solver, double end) {
    past_add_step(solver->system->past, solver->dense, end);
}

bool check_lags(const Solver *solver, Error *error) {
    const Model *model = solver->system->model;
    const bool at_start = solver->t == solver->settings.from;
    for (size_t k = 0; k < model->lag_check_count; k++) {
        const LagCheck *check = &model->lag_checks[k];
        const double sign = switch_mode(solver->switches, check->sign);
        if (!(sign >= 0))
            return fail_at(
                error, at_start ? STATUS_FILE : STATUS_NUMERICS, check->place,
                isnan(sign) ? "at t = %.7g this time is not a number"
                            : "at t = %.7g this term reaches into the future: its lag is negative",
                solver->t);
    }
    return true;
}
