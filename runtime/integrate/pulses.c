// The driver's use of resolution.h: it refuses a step that may hide a pulse, and limits the next.
#include "runtime/integrate/driver.h"

static const Dense *polynomial(void *context) {
    return last_path(context).dense;
}

static void fill_bends(void *context, size_t first, size_t end, double *bends) {
    Solver *solver = context;
    const Step *step = &solver->step;
    if (solver->stepper->bend && !solver->dense) {
        solver->stepper->bend(solver->stepper, step, first, end, bends);
        return;
    }
    // The polynomial of bdf is centred on the end of the step, and the others on its start.
    const Dense *dense = polynomial(solver);
    dense_bends(dense, dense->origin == step->t ? step->end : step->t, first, end, bends);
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
    const Step *step = &solver->step;
    const double h = step->end - step->t;
    if (!solver->resolution || step->fixed || solver->is_blind)
        return false;
    if (resolution_holds(solver->resolution, step, (StepShape){fill_bends, polynomial, solver})) {
        solver->limit = limit_after_success(solver->limit, h);
        solver->blind_steps = 0;
        return false;
    }
    const double shortest = greater(64 * time_resolution(solver->system, step->t),
                                    1e-20 * (solver->settings.to - solver->settings.from));
    if (h <= shortest) {
        take_blind_step(solver);
        return false;
    }
    solver->limit = limit_after_refusal(h);
    return true;
}
