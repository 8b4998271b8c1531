// The insides of a Solver. Private to this folder.
//
// The last step runs from step.t to `t`, and step.next is the state at `t`. A discontinuity there
// is left pending until the run must pass it, so that rows within the step see the old parameters.
#pragma once

#include "runtime/field/transport.h"
#include "runtime/integrate/events.h"
#include "runtime/integrate/resolution.h"
#include "runtime/integrate/sliding.h"
#include "runtime/integrate/solver.h"
#include "runtime/integrate/spectrum.h"
#include "runtime/integrate/ticks.h"
#include "runtime/integrate/tolerance.h"

typedef struct Shifts Shifts;
typedef struct Ceilings Ceilings;

// What the periodic look at the run remembers.
typedef struct {
    size_t countdown, count;
    bool stiff, warned;
    size_t votes, votes_needed[2]; // for changing `stiff`; the second by its new value
    size_t changes, changed_at;    // of that, and `count` at the last
    double step_before;            // that one, and
    MethodId method_before;        // the method that it left
    double explicit_reach;         // of the explicit method that was last in use
    size_t rejected;               // by the last review
    bool is_noisy;                 // that review loosened a tolerance
    bool very_stiff;               // too much so for a stabilised explicit method
    TransportWatch transport;
    double checkpoint; // the time when the pace was last judged
    size_t work;       // since then
} Review;

// The growth of the species that have underflowed, as sampled so far.
typedef struct {
    size_t losses; // that have been noticed
    size_t samples;
    double sampled_at, due;
    double growth;         // at the last sample
    double gain, variance; // the logarithm of the factor by which they should have grown
} Underflow;

// The most that a fixed step may have missed of a species, and when.
typedef struct {
    double missed, time, peak;
} Oversight;

struct Solver {
    Step step;
    double t;
    double stop;      // the next time that no step may pass
    double step_size; // for the next attempt
    StepLimit limit;
    double steady_step; // beyond which this stepper's interpolant is poor; see review.c
    Stepper *stepper;
    const Dense *dense; // of the last step, once it has been needed
    bool has_step;      // else the state has jumped since
    bool pending, stopped, restarted;
    bool plain; // no step needs more than its error estimate and the check for pulses
    System *system;
    Integration settings;
    Ticks grid;      // of fixed steps
    size_t plan_row; // the next to take effect
    Tolerance tolerance;
    Review review;
    Spectrum spectrum;
    Stepper *steppers[METHOD_COUNT + TAYLOR_SLOTS];
    double factor_cost; // 0 until it has been needed
    Algebraic *algebraic;
    Switches *switches;
    Scan *scan;             // NULL if every guard can be foreseen
    Sliding *sliding;       // NULL if nothing can slide
    Resolution *resolution; // NULL if no pulse can hide in a step
    size_t blind_steps;     // in a row, that were too short to halve and still not resolved
    bool is_blind;          // there were so many of those that the check was given up
    Interval *lag_times;    // that the attempt has read,
    double *lag_ends;       // and room to work them out
    Oversight *oversights;  // by species
    Events *events;
    Shifts *shifts; // NULL unless the model is a tangent flow
    double *row, *work, *old_modes;
    double *denominators; // at the start of the step, then room for two more sets and two states
    Interval *ranges;
    Dense line;
    Underflow underflow;
    Ceilings *ceilings;
    double *initial;     // state, for the conservation laws
    double *drain_rates; // NULL until they have been needed
    bool is_audited;
    Error doubt;              // the run's first warning, unless its message is empty
    LIST(const void *) shown; // the subjects of the warnings shown so far, in any run
};

// solver.c: says that the result may be wrong. `subject` is any address that stands for the cause,
// which is shown once however many runs meet it. `place` may be NULL.
void solver_warn(Solver *solver, const void *subject, const Place *place, const char *format, ...)
    PRINTF_LIKE(4);

// stepping.c
bool take_step(Solver *solver, Error *error);
bool take_map_step(Solver *solver, Error *error);
Path last_path(Solver *solver);

// Looks for a switch in the attempt, and ends the step there. False if the step cannot stand.
bool examine_attempt(Solver *solver);

// Over a step this short, only rounding and singular points can show.
static inline double shortest_telling_step(const Solver *solver) {
    return greater(64 * time_resolution(solver->system, solver->step.t),
                   1e-20 * (solver->settings.to - solver->settings.from));
}

// creep.c: each makes a step if it can. A branch may be undefined just past its switch, so that no
// step reaches across. And a rate may be undefined at the one instant where it begins, as
// exp(-1/t)/t is, and yet have a limit.
bool creep_across_switch(Solver *solver);
bool creep_past_gap(Solver *solver);

// ceilings.c
Ceilings *ceilings_new(System *system); // NULL if the model has none
void ceilings_start(Ceilings *ceilings);
void watch_ceilings(Solver *solver);

// lags.c
double delayed_time(const Solver *solver, size_t lag);
bool attempt_with_lags(Solver *solver);
void record_step(Solver *solver, double end);
bool check_lags(const Solver *solver, Error *error);

// instant.c
bool follow_plan(Solver *solver); // whether a control has changed
bool begin_run(Solver *solver, Error *error);
bool pass_instant(Solver *solver, Error *error);

// shifts.c
Shifts *shifts_new(System *system);
void shifts_start(Solver *solver);
void shifts_approach(Solver *solver);
void shifts_cross(Solver *solver);
double shifts_of_trigger(Solver *solver, size_t event);
void shifts_before_event(Solver *solver, double shift);
void shifts_after_event(Solver *solver);
double shifts_latest(const Solver *solver);

// choice.c
bool check_method(Solver *solver, Error *error);
void choose_stepper(Solver *solver);
bool stiff_method_pays(Solver *solver, double explicit_steps);
bool factorising_pays(const Solver *solver, double evaluations);
bool turn_stiff(Solver *solver); // false if it cannot, or has already

// review.c
bool review_field(Solver *solver, const double *y, Error *error);
void review_start(Solver *solver);
bool review_run(Solver *solver, Error *error);
bool count_work(Solver *solver, size_t work, Error *error);

// audit.c, underflow.c: the first two follow a step, and the last the end of the run.
void watch_drains(Solver *solver);
void watch_underflow(Solver *solver);
void audit_run(Solver *solver);

// stiffness.c
typedef struct {
    double h, radius;
    double change; // the most that a species changes in a step, against its size
    double steps_left;
} Pace;

bool judge_stiffness(Solver *solver, Pace pace, Error *error);
void review_steady_step(Solver *solver);
void foresee_steady_step(Solver *solver);

// pulses.c
bool may_hide_pulse(Solver *solver);
void audit_fixed_steps(Solver *solver);

// poles.c
bool crosses_pole(Solver *solver, double end);

// diagnose.c
bool roots_are_sound(Solver *solver, double t, const double *y);
bool explain_failure(Solver *solver, Error *error);
bool check_ending(Solver *solver, Error *error);
