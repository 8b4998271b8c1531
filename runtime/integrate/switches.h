// The modes of a model's switches: setting them from the guards, and foreseeing when a guard that
// is linear in time will next change one.
#pragma once

#include "runtime/integrate/system.h"

typedef struct {
    System *system;
    size_t count;
    const Switch *list;
    size_t free_count; // of guards that cannot be foreseen
    double time;       // of the last evaluation
    double *guards, *slopes;
    double *kept;     // a mode is left alone while its guard has exactly this value
    bool *held;       // the mode is in the hands of sliding.c
    double *released; // the time at which it last left a slide
    double *still;    // rates of zero
    Interval *blurred_state, *blurred_rate, *ranges;
    double *noise;
} Switches;

Switches *switches_new(System *system);
void switches_start(Switches *switches);

// Fills `guards` and `slopes`. A NULL rate is zero.
void switches_evaluate(Switches *switches, double t, const double *y, const double *rate);

// Fills `noise` with how far rounding of the time and state can move each guard.
void switches_measure_noise(Switches *switches, double t, const double *y);

static inline double switch_mode(const Switches *switches, size_t j) {
    return switches->system->parameters[switches->list[j].slot];
}

static inline bool modes_equal(double a, double b) {
    return a == b || (isnan(a) && isnan(b));
}

// Returns whether that is a change.
bool switch_set_mode(Switches *switches, size_t j, double mode);

// The mode that a value of the guard stands for.
double switch_literal_mode(const Switches *switches, size_t j, double guard);

// The values of the guard that the present mode stands for.
Interval switch_cell(const Switches *switches, size_t j);

// A guard that is linear in time may be on a boundary at an instant, and leave it at once.
typedef enum { AT_INSTANT, AFTER_INSTANT } Phase;

// Brings every mode into line with its guard, and returns whether any changed.
bool switches_settle(Switches *switches, double t, const double *y, Phase phase);

// After settling: the next time at which a guard that is linear in time reaches a boundary.
double switches_next_time(const Switches *switches);
