// The stepper of a model without species. Its steps may be of any length, and serve only to have
// the switches searched for and the past recorded.
#include "runtime/integrate/stepper.h"

typedef struct {
    Stepper stepper;
    Dense dense;
    double no_terms;
} Idle;

static bool attempt(Stepper *stepper, Step *step) {
    (void)stepper;
    step->proposal = INFINITY;
    return true;
}

static const Dense *interpolate(Stepper *stepper, const Step *step) {
    Idle *self = (Idle *)stepper;
    self->dense =
        (Dense){.origin = step->t, .scale = step->end - step->t, .terms = &self->no_terms};
    return &self->dense;
}

Stepper *idle_new(System *system) {
    Idle *self = NEW(system->arena, Idle, 1);
    self->stepper =
        (Stepper){.method = METHOD_AUTO, .attempt = attempt, .interpolate = interpolate};
    return &self->stepper;
}
