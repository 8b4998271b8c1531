// The one driver: it integrates a system with any method, through its events, switches and delays,
// and gives the state at the times that it is asked for. Those times never affect the steps.
#pragma once

#include "runtime/integrate/dense.h"
#include "runtime/integrate/system.h"

// Values for some controls. Each row holds from its time until the next row's.
typedef struct {
    size_t rows, columns;
    const size_t *parameters; // by column
    const double *times, *values;
} ControlPlan;

typedef struct {
    double from, to;
    MethodId method;
    double rtol, atol; // an atol of NaN follows the model's scales
    double step;       // 0 for adaptive steps
    // Called now and then with the time reached. May be NULL.
    void (*progress)(void *context, double t);
    void *progress_context;
    const ControlPlan *plan; // may be NULL
    size_t most_evaluations; // after about so many the run fails; 0 for no limit
    bool quiet;              // no warnings
} Integration;

typedef struct Solver Solver;

// Where a run has got to. It is valid until the solver is next used.
typedef struct {
    double t;
    const double *y;
    bool stopped; // by an event, at this time
} Moment;

// A system has one solver, which can make any number of runs.
Solver *solver_new(System *system);
bool solver_start(Solver *solver, const Integration *integration, Error *error);

// The times asked for may not decrease, nor pass the end. The moment is earlier only if the run
// has stopped.
bool solver_advance(Solver *solver, double time, Moment *moment, Error *error);

typedef struct {
    const Dense *dense;
    double start, end;
} Stretch;

// In place of solver_advance, for a flow: takes one step, which is valid until the next. Once the
// run has ended, the stretch has no polynomial.
bool solver_step(Solver *solver, Stretch *stretch, Error *error);

// The first warning that the run has had, even if it was quiet; or NULL.
const Error *solver_doubt(const Solver *solver);

// Whether the solution slides along a switch. A tangent model cannot follow that, and fails there.
bool solver_met_slide(const Solver *solver);

// The error allowed in an unknown that is near zero.
double solver_atol(const Solver *solver, size_t unknown);
