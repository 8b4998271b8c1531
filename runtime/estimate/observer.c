#include "runtime/estimate/observer.h"

Observer observer_new(System *system, const Observable *observables, size_t count) {
    Observer observer = {system, solver_new(system), observables, count};
    for (size_t k = 0; k < count; k++) {
        if (observables[k].kind == KIND_OUTPUT && !observer.outputs)
            observer.outputs = NEW(system->arena, double, system->model->output_count);
        if (observables[k].kind == KIND_LET && !observer.lets)
            observer.lets = NEW(system->arena, double, system->model->let_count);
    }
    return observer;
}

bool observer_read(Observer *observer, double time, double *values, Error *error) {
    System *system = observer->system;
    const Model *model = system->model;
    const Moment *moment = &observer->moment;
    if (!solver_advance(observer->solver, time, &observer->moment, error))
        return false;
    if (observer->outputs)
        system_evaluate(system, KERNEL_OUTPUTS, moment->t, moment->y, observer->outputs);
    if (observer->lets)
        system_evaluate(system, KERNEL_LETS, moment->t, moment->y, observer->lets);
    const double *const sources[KIND_COUNT] = {moment->y, observer->outputs, observer->lets,
                                               system->parameters};
    const size_t counts[KIND_COUNT] = {system->n, model->output_count, model->let_count,
                                       model->parameter_count};
    for (size_t k = 0; k < observer->count; k++) {
        const Observable at = observer->observables[k];
        values[k] =
            sources[at.kind][at.index + (model->is_tangent
                                             ? counts[at.kind] / 2
                                             : 0)]; // NOLINT(clang-analyzer-core.NullDereference)
    }
    return true;
}
