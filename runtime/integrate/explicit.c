// Explicit Runge-Kutta methods.
#include "runtime/base/vector.h"
#include "runtime/integrate/stages.h"

#include <float.h>

typedef struct {
    Stepper stepper;
    Stages stages;
} Explicit;

static double step_by_loops(Stages *stages, const Step *step) {
    const Tableau *tableau = stages->tableau;
    const size_t last = tableau->stages - 1;
    const double h = step->end - step->t;
    stages->looped = true;
    stages->rows[0] = step->rate;
    stages->rows[last] = step->next_rate;
    for (size_t s = 1; s <= last; s++) {
        stages_combine(stages, step->next, step->y, h, tableau->a[s], s);
        flow_rates(&step->flow, step->t + tableau->c[s] * h, step->next,
                   s == last ? step->next_rate : stages_row(stages, s));
    }
    if (step->fixed)
        return 0;
    const double fine = stages_error(stages, step, h, tableau->error);
    if (tableau->coarse_error[0] == 0)
        return fine;
    const double coarse = stages_error(stages, step, h, tableau->coarse_error);
    return fine * fine / (fine + COARSE_ERROR_WEIGHT * coarse + DBL_MIN);
}

static bool attempt(Stepper *stepper, Step *step) {
    Stages *stages = &((Explicit *)stepper)->stages;
    step_rate(step);
    if (stages->generated && !step->flow.between) {
        stages_run_generated(stages, step);
        stages->system->statistics.evaluations += stages->tableau->stages - 1;
    } else {
        stages->norms[0] = step_by_loops(stages, step);
    }
    step->has_next_rate = true;
    return step->fixed || controller_judge(&stages->controller, step, stages->norms[0]);
}

static const Dense *interpolate(Stepper *stepper, const Step *step) {
    return stages_interpolate(&((Explicit *)stepper)->stages, step);
}

Stepper *explicit_new(System *system, MethodId method) {
    Explicit *self = NEW(system->arena, Explicit, 1);
    self->stepper =
        (Stepper){method, methods[method].order, methods[method].reach, attempt, interpolate};
    stages_start(&self->stages, system, method);
    return &self->stepper;
}
