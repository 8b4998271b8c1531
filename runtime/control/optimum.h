// The best plan for a control problem that a local search finds.
#pragma once

#include "runtime/control/problem.h"
#include "runtime/integrate/solver.h"

typedef struct {
    size_t intervals; // 0 to choose them
    bool by_descent;  // the textbook's method, in place of the quickest
    Integration integration;
    void (*progress)(void *context, size_t iteration, double objective, double violation);
    void *context;
} Optimisation;

typedef struct {
    Integration integration;     // that replays the plan
    ControlPlan plan;            // with a row for each interval's start; the end follows its times
    double *costates;            // by boundary and state
    double objective, violation; // from the adaptive solver
    size_t iterations, steps;
    size_t swept; // intervals, over all iterations
    const char *optimizer;
    bool is_stiff;
    bool converged;
    Error shortfall; // why not
} Optimum;

// Fails only if there is no plan to show. The solver is that of the problem's system.
bool optimum_find(Problem *problem, Solver *solver, const Optimisation *settings, Optimum *optimum,
                  Error *error);
