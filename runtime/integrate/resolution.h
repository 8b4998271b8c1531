// Keeps a step from leaping over a pulse in the rates. An error estimate knows only what the method
// sampled, so a step stands only if each steep function in the rates either changes little in it,
// or is bounded to matter less than the tolerance. compiler/kernels/steepness.h has the tests.
#pragma once

#include "runtime/base/number.h"
#include "runtime/integrate/stepper.h"

typedef struct Resolution Resolution;

// NULL if the rates have no steep function.
Resolution *resolution_new(System *system);

// What the check needs to know of an attempt, besides the step itself.
typedef struct {
    Stepper *stepper;
    const Interval *lag_times; // by lag: the times that it has read
    // The attempt's polynomial, which is asked for only if it is needed.
    const Dense *(*polynomial)(void *context);
    void *context;
} Attempt;

// By unknown, how far its rate may be moved between the samples of the attempt just made. NULL if
// every function is resolved.
const double *resolution_unseen(Resolution *resolution, const Step *step, const Attempt *attempt);

// The limit that this puts on the steps. It halves at each refusal. After that it grows, slowly at
// first, since the next step will probably be as hard.
typedef struct {
    double longest, growth;
} StepLimit;

#define NO_STEP_LIMIT ((StepLimit){.longest = INFINITY, .growth = 1})

static inline StepLimit limit_after_refusal(double h) {
    return (StepLimit){.longest = h / 2, .growth = 1.2};
}

static inline StepLimit limit_after_success(StepLimit limit) {
    return (StepLimit){.longest = limit.longest * limit.growth,
                       .growth = lesser(limit.growth * limit.growth, 1000)};
}

// An explicit step's bend follows from the most by which a stage's slope, per step, differs from
// the step's change. The factor would be 1 for a cubic, and 4/pi for half a wave.
static inline double bend_with_slope(double bend, double slope, double change) {
    return greater(1.5 * fabs(slope - change), bend);
}

// A species that moves by less than its absolute tolerance counts as still, since that is noise.
static inline bool is_still(double start, double end, double bend, double atol) {
    return fabs(end - start) + bend <= atol;
}
