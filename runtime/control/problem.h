// An optimal control problem as numbers: its functions, its start, and the bounds of its controls.
// Time runs from 0 to 1. The states are the species, the integrals, and the span if that is free.
// A function's variables are the states, the controls and the delayed values.
#pragma once

#include "runtime/integrate/system.h"

typedef struct {
    size_t count;
    Call *calls[ORDER_COUNT];
} Functions;

typedef struct {
    Arena *arena;
    System *system; // of the scored model
    const Goal *goal;
    size_t states, controls, variables;
    size_t width; // states and controls
    Functions parts[PART_COUNT];
    size_t most_entries; // of any derivative
    double from, span;   // the second is a guess if the end is free
    double sign;         // times the objective is what is made least
    double *start;
    size_t *parameters; // by control
    Interval *bounds;   // by control, then of the span
    double *sizes;      // likewise: what counts as a large change
    double *lags;       // by delayed value
    const FieldEntry *delayed;
    bool path_reads_controls;
} Problem;

bool problem_start(Problem *problem, Arena *arena, const System *original, Interval span,
                   Error *error);

// The first guess at a time, within the bounds.
void problem_guess(const Problem *problem, double time, double *controls);

// Returns the kernel, whose entries say what any derivatives are. Curvatures need `weights`.
static inline const Kernel *problem_evaluate(const Problem *problem, GoalPart part, GoalOrder order,
                                             double time, const double *variables,
                                             const double *weights, double *results) {
    Call *call = problem->parts[part].calls[order];
    problem->system->clock[CLOCK_TIME] = time;
    problem->system->clock[CLOCK_STEP] = problem->span;
    call_input(call, BANK_STATE, variables);
    call_input(call, BANK_RATE, weights);
    call->frame.banks[BANK_RESULT] = results;
    system_run(problem->system, call);
    return call->kernel;
}
