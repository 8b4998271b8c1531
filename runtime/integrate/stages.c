#include "runtime/integrate/stages.h"

#include "runtime/base/vector.h"

void stages_start(Stages *stages, System *system, MethodId method) {
    const Tableau *tableau = methods[method].tableau;
    const unsigned power = methods[method].error_power;
    const size_t n = system->n;
    *stages = (Stages){system,
                       method,
                       tableau,
                       controller_new(power ? power : 1, tableau->gamma != 0),
                       system_call(system, KERNEL_STEP + method),
                       .block = NEW(system->arena, double, tableau->dense_stages *n),
                       .work = NEW(system->arena, double, n),
                       .dense = {n, tableau->degree,
                                 .terms = NEW(system->arena, double, (tableau->degree + 1) * n)}};
    for (size_t s = 0; s < tableau->dense_stages; s++)
        stages->rows[s] = stages_row(stages, s);
    if (stages->generated) {
        stages->generated->frame.banks[BANK_STAGES] = stages->block;
        stages->generated->frame.banks[BANK_NORM] = stages->norms;
    }
}

void stages_combine(const Stages *stages, double *out, const double *base, double factor,
                    const double *weights, size_t count) {
    double scaled[MOST_STAGES];
    for (size_t j = 0; j < count; j++)
        scaled[j] = factor * weights[j];
    vector_combine(out, base, scaled, stages->rows, count, stages->system->n);
}

double stages_error(const Stages *stages, const Step *step, double factor, const double *weights) {
    stages_combine(stages, stages->work, NULL, factor, weights, stages->tableau->stages);
    const double error =
        vector_error(stages->work, step->y, step->next, step->atol, step->rtol, stages->system->n);
    return error * error;
}

static void interpolate_by_loops(Stages *stages, const Step *step) {
    const Tableau *tableau = stages->tableau;
    const size_t n = stages->system->n;
    const double h = step->end - step->t;
    for (size_t s = tableau->stages; s < tableau->dense_stages; s++) {
        stages_combine(stages, stages->work, step->y, h, tableau->a[s], s);
        flow_rates(&step->flow, step->t + tableau->c[s] * h, stages->work, stages_row(stages, s));
    }
    vector_copy(stages->dense.terms, step->y, n);
    for (unsigned d = 0; d < tableau->degree; d++)
        stages_combine(stages, stages->dense.terms + (d + 1) * n, NULL, tableau->gamma == 0 ? h : 1,
                       tableau->dense[d], tableau->dense_stages);
}

const Dense *stages_interpolate(Stages *stages, const Step *step) {
    System *system = stages->system;
    stages->dense.origin = step->t;
    stages->dense.scale = step->end - step->t;
    Call *call = stages->looped ? NULL : system_call(system, KERNEL_DENSE + stages->method);
    if (call) {
        system->clock[CLOCK_STEP] = stages->dense.scale;
        call_input(call, BANK_STAGES, stages->block);
        system_evaluate(system, call->id, step->t, step->y, stages->dense.terms);
        system->statistics.evaluations += stages->tableau->dense_stages - stages->tableau->stages;
    } else {
        interpolate_by_loops(stages, step);
    }
    return &stages->dense;
}
