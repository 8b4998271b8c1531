// The default absolute tolerances, which follow the model's own scales.
//
// A species' tolerance is a small share of the largest value that it has had. One that starts at
// zero gets a scale from a probe of the rates. One that dwindles in proportion to itself, as a
// population does, may recover from any level, so it is followed with relative accuracy alone.
#pragma once

#include "runtime/integrate/stepper.h"

// Weights are reciprocals times a step, and must stay finite. In a ratio such as x^2*y/(x^2 + y^2),
// the products must not underflow either; the second level allows for four factors.
#define LEAST_ATOL 1e-280
#define LEAST_ATOL_IN_RATIOS 1e-70

typedef struct {
    size_t n, species;
    bool automatic;
    double share, depth;            // of the scale, ordinarily and when a species is followed down
    double blurred;                 // the level below which the rates are not the model's own
    double least;                   // to which any is
    double guessed_at, followed_at; // the times of the last probe for scales, and of the last step
    double *atol;
    double *peak, *guess, *floor;
    double *alarm; // falling below this prompts a look at the species
    bool *followed;
    size_t *lost; // from 1, in the order of falling below the level to which they can be followed
    size_t lost_count; // of those now, and
    size_t losses;     // in the whole run
    double *probe, *rates, *other_rates, *deeper_rates;
} Tolerance;

void tolerance_init(Tolerance *tolerance, System *system);

// An `atol` of NaN asks for the default.
void tolerance_start(Tolerance *tolerance, double rtol, double atol);

// At the start and after each discontinuity.
void tolerance_restart(Tolerance *tolerance, Step *step, double span);

// Before each step.
void tolerance_follow(Tolerance *tolerance, const Step *step);

// Keeps the tolerances above these levels of noise; earlier levels fade. Returns whether that has
// made any much looser.
bool tolerance_set_floors(Tolerance *tolerance, const Step *step, const double *levels);

// Keeps those of algebraic species above the rounding in their values, even if they were given.
void tolerance_allow_for_equations(Tolerance *tolerance, const double *noise);

// The error that earlier steps may have left in an unknown that is now near zero.
double tolerance_left_over(const Tolerance *tolerance, size_t unknown);

// Below this, a species that is followed down has hardly a digit right.
double tolerance_loss_level(const Tolerance *tolerance, size_t species);
void tolerance_note_size(Tolerance *tolerance, size_t species, double size);

// Stops following species down. Returns false if none was.
bool tolerance_relax(Tolerance *tolerance);

// What those do for fields, whose `peak`, `guess`, `alarm` and `followed` go by species.
void field_tolerance_restart(Tolerance *tolerance, Step *step, double span);
void field_tolerance_follow(Tolerance *tolerance, const Step *step);

// The rates a little ahead, or now if lags would read a past that is not yet there.
void probe_rates(const Step *step, double ahead, const double *y, double *rates);
