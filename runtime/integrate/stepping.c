// One accepted step: its size, its retries, and where a switch cuts it short.
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/control.h"
#include "runtime/integrate/driver.h"
#include "runtime/integrate/noise.h"
#include "runtime/integrate/past.h"

Path last_path(Solver *solver) {
    const Step *step = &solver->step;
    if (!solver->dense)
        solver->dense = solver->stepper->interpolate(solver->stepper, step);
    return (Path){solver->dense, solver->algebraic, step->t, step->end, step->y, step->next};
}

// The end of the last step becomes the start of the next.
static inline void roll_over(Solver *solver) {
    Step *step = &solver->step;
    double *const y = step->y, *const rate = step->rate;
    step->t = solver->t;
    step->y = step->next;
    step->next = y;
    step->rate = step->next_rate;
    step->next_rate = rate;
    step->has_rate = step->has_next_rate;
    step->fresh = solver->restarted;
    step->retried = solver->restarted = false;
}

static inline void choose_end(Solver *solver) {
    Step *step = &solver->step;
    const double h =
        greater(lesser(solver->step_size, solver->limit.longest), 0x1p-51 * fabs(step->t));
    step->end = step->t + h;
    if (__builtin_expect(step->t + 1.02 * h >= solver->stop, false))
        step->end = solver->stop;
    step->limit = step->retried
                      ? step->end
                      : lesser(solver->stop, greater(step->end, step->t + solver->limit.longest));
    step->exact = false;
}

static void choose_fixed_end(Solver *solver) {
    Step *step = &solver->step;
    const double near = 2 * time_resolution(solver->system, step->t);
    const double next = tick(solver->grid, tick_after(solver->grid, step->t + near));
    step->limit = step->end = next + near >= solver->stop ? solver->stop : next;
    step->exact = true;
}

bool examine_attempt(Solver *solver) {
    Step *step = &solver->step;
    const size_t n = solver->system->n;
    double cut = INFINITY;
    if (step->fixed && vector_first_unbounded(step->next, n) < n)
        return false;
    if (step->fixed && solver->system->field) { // as the textbook schemes do
        system_impose(solver->system, step->end, step->next);
        step->has_next_rate &= !solver->system->model->forced;
    }
    if (solver->algebraic && !algebraic_solve(solver->algebraic, step->end, step->next))
        return false;
    if (solver->scan) {
        const Path path = last_path(solver);
        cut = scan_step(solver->scan, &path);
        if (solver->sliding && sliding_is_active(solver->sliding))
            cut = lesser(cut, sliding_exit(solver->sliding, &path, lesser(cut, step->end)));
        if (cut < step->end) {
            path_state(&path, cut, solver->work);
            vector_copy(step->next, solver->work, n);
            step->has_next_rate = false;
        }
    }
    const double end = lesser(cut, step->end);
    if (solver->system->model->has_roots && !roots_are_sound(solver, end, step->next))
        return false;
    if (solver->system->model->denominator_count && !step->fixed && crosses_pole(solver, end))
        return false;
    if (solver->system->past)
        record_step(solver, end);
    solver->t = end;
    solver->pending = cut < INFINITY;
    solver->restarted = cut < step->end;
    return true;
}

static inline bool sees_all(Solver *solver) {
    const bool is_clear = solver->step.is_resolved && solver->limit.longest == INFINITY;
    return !solver->resolution || is_clear || !may_hide_pulse(solver);
}

static bool attempt_with_checks(Solver *solver) {
    Step *step = &solver->step;
    step->is_resolved = false;
    if (!(solver->system->past ? attempt_with_lags(solver)
                               : solver->stepper->attempt(solver->stepper, step)))
        return false;
    if (!sees_all(solver))
        return false;
    if (examine_attempt(solver))
        return true;
    step->proposal = (step->end - step->t) / 2;
    return false;
}

// The step may have shrunk because of noise, of a species that is followed too far, or of
// stiffness. `tried` counts the calls for this step.
static bool try_remedy(Solver *solver, size_t *tried) {
    const double long_step = 1e-6 * (solver->settings.to - solver->settings.from);
    if (!(*tried)++ &&
        allow_for_noise(&solver->tolerance, &solver->spectrum, &solver->step, long_step, true))
        return true;
    return tolerance_relax(&solver->tolerance) || turn_stiff(solver);
}

// Tries smaller steps, and then the remedies for a step that has shrunk to nothing.
static bool retry(Solver *solver, Error *error) {
    Step *step = &solver->step;
    const double shortest =
        greater(0x1p-51 * fabs(step->t), 1e-100 * (solver->settings.to - solver->settings.from));
    size_t remedies = 0;
    if (creep_past_gap(solver))
        return true;
    do {
        solver->system->statistics.rejected++;
        // Rounding of the step's end must not undo the shrinking.
        solver->step_size = lesser(step->proposal, 0.9 * solver->step_size);
        step->retried = true;
        if (interrupted)
            return fail(error, STATUS_INTERRUPTED, "interrupted at t = %.9g", step->t);
        if (step->fixed)
            return explain_failure(solver, error);
        if (!(solver->step_size > shortest)) {
            if (creep_across_switch(solver))
                return true;
            if (!try_remedy(solver, &remedies))
                return explain_failure(solver, error);
            solver->step_size = 1e6 * shortest;
        }
        choose_end(solver);
        solver->dense = NULL;
    } while (!attempt_with_checks(solver));
    return true;
}

static bool begin_step(Solver *solver, Error *error) {
    Step *step = &solver->step;
    if (step->fresh) {
        tolerance_restart(&solver->tolerance, step, solver->settings.to - step->t);
        if (solver->system->model->has_roots && !roots_are_sound(solver, step->t, step->y))
            return explain_failure(solver, error);
    }
    if (solver->algebraic)
        tolerance_allow_for_equations(&solver->tolerance,
                                      algebraic_noise(solver->algebraic, step->t, step->y));
    if (solver->review.countdown == 0 && !review_run(solver, error))
        return false;
    if (solver->step_size == 0 && !step->fixed)
        solver->step_size = first_step_size(step, solver->settings.to, solver->stepper->order);
    if (solver->stepper->method == METHOD_DOP853 && !solver->spectrum.seeded && !step->fixed)
        foresee_steady_step(solver);
    return true;
}

// A stop that is within rounding of the present time is reached without a step.
static bool skip_to_stop(Solver *solver) {
    if (solver->stop - solver->t > 2 * time_resolution(solver->system, solver->t))
        return false;
    solver->t = solver->stop;
    solver->pending = solver->restarted = true;
    solver->has_step = false;
    return true;
}

static inline bool first_attempt(Solver *solver) {
    Step *step = &solver->step;
    if (step->fixed)
        choose_fixed_end(solver);
    else
        choose_end(solver);
    solver->dense = NULL;
    if (!solver->plain)
        return attempt_with_checks(solver);
    step->is_resolved = false;
    if (!solver->stepper->attempt(solver->stepper, step) || !sees_all(solver))
        return false;
    solver->t = step->end;
    return true;
}

// `wanted` is the step that would have been tried if no stop had been in the way.
static inline bool finish_step(Solver *solver, double wanted, Error *error) {
    const Step *step = &solver->step;
    solver->system->statistics.steps[solver->stepper->method]++;
    solver->has_step = true;
    solver->step_size = lesser(step->proposal, solver->steady_step);
    if (solver->system->model->drain_count)
        watch_drains(solver);
    if (solver->ceilings)
        watch_ceilings(solver);
    if (solver->tolerance.lost_count && !solver->shifts)
        watch_underflow(solver);
    if (solver->t < solver->stop)
        return true;
    if (!step->retried) // a step that was cut to fit says little about the next
        solver->step_size = greater(step->proposal, wanted);
    solver->pending = true;
    return solver->t < solver->settings.to || check_ending(solver, error);
}

bool take_step(Solver *solver, Error *error) {
    Step *step = &solver->step;
    if (skip_to_stop(solver))
        return true;
    roll_over(solver);
    if ((step->fresh || solver->review.countdown == 0) && !begin_step(solver, error))
        return false;
    solver->review.countdown--;
    if (solver->tolerance.automatic)
        tolerance_follow(&solver->tolerance, step);
    const double wanted = solver->step_size;
    if (!first_attempt(solver) && !retry(solver, error))
        return false;
    return finish_step(solver, wanted, error);
}

bool take_map_step(Solver *solver, Error *error) {
    System *system = solver->system;
    Step *step = &solver->step;
    roll_over(solver);
    system_rates(system, step->t, step->y, step->next);
    if (system->past && past_was_misread(system->past))
        return fail(error, STATUS_FILE,
                    "at t = %.9g a lag is not a whole number, but a map has only whole times",
                    step->t);
    if (vector_first_unbounded(step->next, system->n) < system->n)
        return explain_failure(solver, error);
    solver->t = step->t + 1;
    if (system->past)
        past_add_step(system->past, &(Dense){system->n, 0, step->t, 1, step->y}, solver->t);
    solver->pending = solver->switches->count || solver->t >= solver->stop;
    if (++system->statistics.steps[METHOD_AUTO] % 1024 == 0 && solver->settings.progress)
        solver->settings.progress(solver->settings.progress_context, solver->t);
    return true;
}
