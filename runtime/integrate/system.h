// A compiled model with values for its parameters: the thing whose kernels can be run.
#pragma once

#include "runtime/base/arena.h"
#include "runtime/base/script.h"
#include "runtime/base/setting.h"
#include "runtime/integrate/method.h"

typedef struct Past Past;
typedef struct Field Field;

// Work on a range of unknowns, to be done as soon as their rates are known. Workers run at once.
typedef struct {
    void (*run)(void *context, size_t first, size_t end, size_t worker);
    void *context;
} Sequel;

// A kernel and the frame that it runs in. The caller points the frame at its inputs and results.
typedef struct {
    const Kernel *kernel;
    NativeCode native;
    const Script *script; // serves until there is native code
    Frame frame;
    size_t id, version, runs;
} Call;

typedef struct {
    size_t steps[METHOD_COUNT];
    bool generated[METHOD_COUNT]; // the method's step ran as one kernel
    size_t rejected, evaluations, jacobians, factorisations, events, switches;
} Statistics;

void statistics_add(Statistics *total, const Statistics *part);

static inline size_t statistics_steps(const Statistics *statistics) {
    size_t steps = 0;
    for (MethodId id = 0; id < METHOD_COUNT; id++)
        steps += statistics->steps[id];
    return steps;
}

typedef struct {
    Arena *arena;
    const Model *model;
    size_t n;              // unknowns
    size_t nodes;          // for each species; 1 unless they are fields
    Field *field;          // NULL unless they are
    const bool *algebraic; // by unknown; NULL if none is
    double *parameters;    // BANK_PARAMETER
    size_t version;        // goes up whenever that changes
    double *pinned, *overlap;
    double clock[CLOCK_COUNT];
    double *given, *given_pins; // by parameter, then by species: what each run starts from
    Call **calls;
    LIST(double) values; // of the tape last evaluated
    LIST(double) node_values, nudged;
    LIST(Interval) ranges, blurred;
    Past *past; // NULL without delays
    Statistics statistics;
    bool is_single_threaded; // a field may not share its work among the cores
    bool has_factorised;     // with pivots that a later run might use again
} System;

System *system_new(Arena *arena, const Model *model);

// The feature that keeps a model from being derived in this way, or NULL.
const char *derivation_obstacle(const Model *model, Derivation kind);

// Copies the given values to a system of the same model, or of a derived one.
void system_inherit(System *derived, const System *system);

// A system of a derived model, with the same given values. There must be no obstacle.
System *system_derive(Arena *arena, const System *system, Derivation kind);

// The position in `given` of a parameter or a species that a user may set.
bool system_find(const System *system, const char *name, size_t *position, Error *error);
bool system_set(System *system, Settings settings, Error *error);

// The declared ranges, by position in `given`, and then the horizon's.
const Interval *system_bounds(System *system);

// Undoes what events did to the parameters, and works out the computed ones.
bool system_reset(System *system, Error *error);
bool system_initial_state(System *system, double t, double *y, Error *error);

// Carries out an event's assignments.
void system_act(System *system, size_t event, double t, double *y);

// Sets the values that a field's boundaries give.
void system_impose(System *system, double t, double *y);

// Operations in one evaluation of the rates.
double system_cost(const System *system);

// For messages.
const char *system_name(const System *system, size_t unknown);
const Place *system_declaration(System *system, size_t species); // NULL for a hidden one

// NULL if the model has no such kernel.
Call *system_call(System *system, size_t id);
void system_run_slowly(System *system, Call *call);
void system_run_prologue(System *system, Call *call);

// Returns whether the call now has native code.
bool system_compile(System *system, Call *call);

// Runs the call's tape even if there is native code, which leaves every value in `values`.
void system_interpret(System *system, Call *call);

static inline void system_run(System *system, Call *call) {
    if (call->native && call->version == system->version)
        call->native(&call->frame);
    else
        system_run_slowly(system, call);
}

// Kernels do not write to the banks that they only read.
static inline void call_input(Call *call, Bank bank, const double *values) {
    call->frame.banks[bank] = (double *)values;
}

void system_evaluate(System *system, size_t id, double t, const double *y, double *result);
void system_rates(System *system, double t, const double *y, double *rates);

void system_rates_then(System *system, double t, const double *y, double *rates,
                       const Sequel *then);

// How far rounding of the time, the state and each operation can move each rate.
void system_rate_noise(System *system, double t, const double *y, double *noise);

// Evaluates a kernel that has no prologue over ranges. It fills in the clock and the lookups.
void system_enclose(System *system, size_t id, Interval time, IntervalFrame ranges,
                    Interval *results);

// Times this close together count as one instant.
static inline double time_resolution(const System *system, double t) {
    const double start = fabs(system->parameters[system->model->start_slot]);
    return 0x1p-49 * (fabs(t) > start ? fabs(t) : start);
}
