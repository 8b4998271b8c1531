// The driver's use of resolution.h: it refuses a step that may hide a pulse, and limits the next.
#include "runtime/base/vector.h"
#include "runtime/integrate/driver.h"

static const Dense *polynomial(void *context) {
    return last_path(context).dense;
}

// A field's kernels find their own. A lag that is not linear in time is taken at the ends.
static void find_lag_times(Solver *solver) {
    System *system = solver->system;
    const Step *step = &solver->step;
    const Model *model = system->model;
    double *ends = solver->lag_ends;
    bool has_ends = false;
    for (size_t lag = 0; lag < model->lag_count && !system->field; lag++) {
        const size_t guard = model->lags[lag].segment;
        double first = delayed_time(solver, lag),
               last = first + solver->switches->slopes[guard] * (step->end - step->t);
        if (model->switches[guard].guard != GUARD_STEADY) {
            if (!has_ends) {
                system_evaluate(system, KERNEL_LAGS, step->t, step->y, ends);
                system_evaluate(system, KERNEL_LAGS, step->end, step->next,
                                ends + model->lag_count);
            }
            has_ends = true;
            first = ends[lag];
            last = ends[model->lag_count + lag];
        }
        solver->lag_times[lag] = (Interval){lesser(first, last), greater(first, last)};
    }
}

static const double *find_unseen(Solver *solver) {
    const Attempt attempt = {.stepper = solver->stepper,
                             .lag_times = solver->lag_times,
                             .polynomial = polynomial,
                             .context = solver};
    if (solver->step.is_resolved)
        return NULL;
    if (solver->system->past)
        find_lag_times(solver);
    return resolution_unseen(solver->resolution, &solver->step, &attempt);
}

// What is unseen of a rate acts for the whole step. That of an algebraic equation acts at once.
static double acting_time(const Step *step, size_t unknown) {
    const bool *algebraic = step->flow.system->algebraic;
    return algebraic && algebraic[unknown] ? 1 : step->end - step->t;
}

static bool is_negligible(const Step *step, const double *unseen) {
    for (size_t i = 0; unseen && i < step->flow.system->n; i++) {
        const double size = greater(fabs(step->y[i]), fabs(step->next[i]));
        if (!(acting_time(step, i) * unseen[i] <= step->atol[i] + step->rtol * size))
            return false;
    }
    return true;
}

// A fixed step cannot be refused. Each species keeps the most that one may have missed, to be held
// against its peak at the end.
static void note_fixed_step(Solver *solver) {
    const System *system = solver->system;
    const Step *step = &solver->step;
    const double *unseen = find_unseen(solver);
    for (size_t i = 0; i < system->model->species_count; i++) {
        Oversight *own = &solver->oversights[i];
        const size_t first = i * system->nodes;
        const double missed =
            unseen ? acting_time(step, first) * vector_largest(unseen + first, system->nodes) : 0;
        own->peak = greater(vector_largest(step->next + first, system->nodes), own->peak);
        if (missed > own->missed && missed < INFINITY) {
            own->missed = missed;
            own->time = step->t;
        }
    }
}

void audit_fixed_steps(Solver *solver) {
    const double noticeable = 0.05;
    for (size_t i = 0; i < solver->system->model->species_count; i++) {
        const Oversight *own = &solver->oversights[i];
        if (own->missed > noticeable * own->peak)
            solver_warn(solver, solver->oversights, system_declaration(solver->system, i),
                        "just after t = %.6g the rate of '%s' changes so sharply that a step of %g "
                        "may miss it; use a smaller --step, or an adaptive method",
                        own->time, solver->system->model->species[i].name, solver->settings.step);
    }
}

// Some rates have no bound at one instant, as log(t) has none at zero. A few very short steps get
// past that. If they do not, the check is of no use for this model.
static void take_blind_step(Solver *solver) {
    enum { MOST_BLIND_STEPS = 200 };
    if (++solver->blind_steps < MOST_BLIND_STEPS)
        return;
    solver->limit = NO_STEP_LIMIT;
    solver->is_blind = true;
    solver_warn(solver, &solver->is_blind, NULL,
                "from t = %.6g on the rates cannot be bounded over a step, so a narrow pulse in "
                "them could be missed; look for a division by nearly zero, and check the run with "
                "--verify",
                solver->step.t);
}

bool may_hide_pulse(Solver *solver) {
    Step *step = &solver->step;
    const double h = step->end - step->t;
    if (step->fixed)
        note_fixed_step(solver);
    if (step->fixed || solver->is_blind)
        return false;
    if (is_negligible(step, find_unseen(solver))) {
        solver->limit = limit_after_success(solver->limit);
        solver->blind_steps = 0;
        return false;
    }
    if (h <= shortest_telling_step(solver)) {
        take_blind_step(solver);
        return false;
    }
    solver->limit = limit_after_refusal(h);
    step->proposal = solver->limit.longest;
    return true;
}
