// What the tableau methods share: a step's stages, the kernels that fill them if the model is small
// enough, and the interpolant that is made from them.
#pragma once

#include "runtime/integrate/control.h"

typedef struct {
    System *system;
    MethodId method;
    const Tableau *tableau;
    Controller controller;
    Call *generated; // NULL if the model is too large
    bool looped;     // the last attempt did not use that
    double *block;
    const double *rows[MOST_STAGES];
    double *work;
    double norms[2];
    Dense dense;
} Stages;

void stages_start(Stages *stages, System *system, MethodId method);

static inline double *stages_row(const Stages *stages, size_t s) {
    return stages->block + s * stages->system->n;
}

static inline void stages_run_generated(Stages *stages, const Step *step) {
    System *system = stages->system;
    Call *call = stages->generated;
    system->clock[CLOCK_TIME] = step->t;
    system->clock[CLOCK_STEP] = step->end - step->t;
    call_input(call, BANK_STATE, step->y);
    call_input(call, BANK_RATE, step->rate);
    call_input(call, BANK_ATOL, step->atol);
    call->frame.banks[BANK_RESULT] = step->next;
    call->frame.banks[BANK_RESULT_RATE] = step->next_rate;
    system_run(system, call);
    system->statistics.generated[stages->method] = true;
    stages->looped = false;
}

// out = base + factor*sum(weights[j]*rows[j]) for j below `count`.
void stages_combine(const Stages *stages, double *out, const double *base, double factor,
                    const double *weights, size_t count);

// The squared error norm of factor*sum(weights[j]*rows[j]).
double stages_error(const Stages *stages, const Step *step, double factor, const double *weights);

const Dense *stages_interpolate(Stages *stages, const Step *step);
