// What every method offers the driver: a step with an error estimate, and dense output.
#pragma once

#include "runtime/integrate/dense.h"
#include "runtime/integrate/system.h"

// The rates as a stepper sees them. They are the model's own unless something stands between:
// the solution of algebraic equations, or the blend that slides along a switch.
typedef struct {
    System *system;
    void (*between)(void *context, double t, const double *y, double *rates);
    void *context;
} Flow;

static inline void flow_rates(const Flow *flow, double t, const double *y, double *rates) {
    if (flow->between)
        flow->between(flow->context, t, y, rates);
    else
        system_rates(flow->system, t, y, rates);
}

static inline void flow_rates_then(const Flow *flow, double t, const double *y, double *rates,
                                   Sequel then) {
    if (flow->between) {
        flow->between(flow->context, t, y, rates);
        then.run(then.context, 0, flow->system->n, 0);
    } else {
        system_rates_then(flow->system, t, y, rates, &then);
    }
}

typedef struct {
    Flow flow;
    double t, end;
    double limit;     // a stepper that sizes its own steps may move `end` up to here
    bool exact;       // unless this is set
    bool fixed;       // no error control
    bool fresh;       // the step does not continue smoothly from the last
    bool retried;     // an attempt from this time has been rejected
    bool is_resolved; // the attempt has passed the test of resolution.h by itself
    bool has_rate, has_next_rate;
    double *y, *next, *rate, *next_rate;
    double rtol;
    const double *atol;
    double proposal; // for the next attempt's length
} Step;

static inline const double *step_rate(Step *step) {
    if (!step->has_rate)
        flow_rates(&step->flow, step->t, step->y, step->rate);
    step->has_rate = true;
    return step->rate;
}

typedef struct Stepper Stepper;

struct Stepper {
    MethodId method;
    unsigned order;
    double reach; // as in Method
    // Fills `next` and `proposal`. False means "try a smaller step"; a proposal of 0, "give up".
    bool (*attempt)(Stepper *stepper, Step *step);
    // For the attempt just made. It is valid until the next.
    const Dense *(*interpolate)(Stepper *stepper, const Step *step);
    // The bends (see StepView) of some unknowns in that attempt. NULL without species.
    void (*bend)(Stepper *stepper, const Step *step, size_t first, size_t end, double *bends);
};

Stepper *explicit_new(System *system, MethodId method);
Stepper *rosenbrock_new(System *system, MethodId method);
Stepper *taylor_new(System *system, size_t slot);
Stepper *idle_new(System *system);
Stepper *bdf_new(System *system);
Stepper *trapezoid_new(System *system);
