// The lanes of one method. Every array holds LANES numbers where a single run has one. Private to
// this folder.
#pragma once

#include "runtime/base/wide.h"
#include "runtime/ensemble/lanes.h"

typedef struct {
    Call *call; // NULL if it is not needed
    Frame frame;
} WideCall;

enum {
    CALL_STEP,
    CALL_SUM,
    CALL_DENSE,
    CALL_RADICAND,
    CALL_DENOMINATORS,
    CALL_UNRESOLVED,
    CALL_UNSEEN,
    CALL_CEILINGS,
    CALL_COUNT
};

typedef struct {
    MethodId method;
    unsigned order, degree; // the second of the polynomial
    double reach;
    size_t n, denominator_count;
    const Model *model;
    Integration settings;
    double share; // of a peak, for an automatic atol
    WideCall calls[CALL_COUNT];
    double *clock, *parameters, *y, *next, *rate, *next_rate, *atol, *peak, *floor;
    double *terms, *norms, *watched, *denominators, *ceilings;
    double *summaries; // NULL unless they are wanted
    // The sizes are of the attempt just made, and of the next. Flags are 0 or 1.
    double *t, *end, *size, *fraction, *accepted, *last_error, *last_size, *retried;
    double *attempts, *alarm; // a lane is looked at when the first reaches the second
    double *trouble;
    // For the check of runtime/integrate/resolution.h. The last two are a StepLimit.
    double least; // below which a species may have underflowed
    KeptStages kept;
    bool always_interpolates; // else CALL_DENSE is only for samples
    double *stages, *views, *unseen, *span_clock, *longest, *growth;
} Convoy;

// So that the loops over lanes are compiled for their caller's processor.
#define INLINE static inline __attribute__((always_inline))

INLINE void run(const Convoy *convoy, size_t which) {
    convoy->calls[which].call->native(&convoy->calls[which].frame);
}

// Refuses the attempts that may hide a pulse.
void convoy_check_resolution(const Convoy *convoy);

// Takes steps on all lanes until one has ended, is in trouble or has reached its alarm.
void convoy_advance(Convoy *convoy);
