// The equations of a steady state. A rate is x^p*g(x), with the powers of its own species taken
// out, so each splits into two simpler cases. A conservation law replaces the rate of its pivot.
#pragma once

#include "runtime/integrate/laws.h"

// Which equation stands for a species.
typedef enum { FORM_RATE, FORM_ZERO, FORM_FACTOR } Form;

typedef struct {
    Arena *arena;
    System *system;
    size_t n;
    Interval *ranges;
    double *start;  // the initial values, or their means over space
    double *scales; // typical sizes
    Laws laws;
    double *totals;
    double *factors; // g, then p
    const Pattern *pattern;
    double *slopes, *state, *matrix;
    Interval *box, *enclosure;
    bool *needed; // by instruction of the factors' tape
} Steady;

// The ranges, the initial values, the scales and the laws, whatever kind of model it is.
bool steady_describe(Steady *steady, Arena *arena, System *system, Error *error);

// The same, but refuses a model that has no equilibria to speak of. `command` is for the message.
bool steady_start(Steady *steady, Arena *arena, System *system, const char *command, Error *error);

// After a change to the system's given values. The laws stay as they are.
bool steady_refresh(Steady *steady, Error *error);

static inline bool steady_splits(const Steady *steady, size_t i) {
    return steady->factors[steady->n + i] > 0 && steady->laws.law_of[i] == NO_LAW;
}

// NULL forms mean the rates.
void steady_residual(Steady *steady, const Form *forms, const double *x, double *residual);
void steady_jacobian(Steady *steady, const Form *forms, const double *x, double *matrix,
                     size_t stride);

// Encloses g over a box, in `enclosure`. Returns false if a rate may jump within the box.
bool steady_enclose(Steady *steady, const Interval *box);

// Whether every rate and law vanishes within this share of each species' value.
bool steady_holds(Steady *steady, const double *x, double share);

// What counts as a large change in each species, near x.
double *steady_sizes(Arena *arena, const Steady *steady, const double *x);

// Newton's method within the ranges. Where the equations are singular it takes the shortest steps.
bool steady_solve(Steady *steady, const Form *forms, double *x);

// Ever longer implicit steps of the model's own motion, which lead towards a stable state.
void steady_relax(Steady *steady, double *x);

// The forms under which a steady state is a simple root.
void steady_forms_at(const Steady *steady, const double *x, Form *forms);
