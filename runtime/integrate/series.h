// Taylor coefficients by recurrence. Every function's series follows from its derivative: if
// u = F(a) and g = F'(a), then k*u[k] = sum(j*a[j]*g[k - j]). So KERNEL_RECURRENCES is an ordinary
// tape for the rates in which such an instruction's third operand is the position of g. That may
// come later in the tape, as only its lower orders are needed.
#pragma once

#include "runtime/base/arena.h"
#include "runtime/base/tape.h"

#define NO_SLOPE UINT32_MAX

typedef enum {
    RULE_FIXED, // no terms beyond order 0
    RULE_TIME,
    RULE_STATE,
    RULE_LINEAR, // the operation itself, term by term
    RULE_SELECT,
    RULE_PRODUCT,
    RULE_QUOTIENT,
    RULE_CHAIN,
} Rule;

// True for the operations that need g.
bool series_needs_slope(Op op);

// By instruction.
const Rule *series_rules(Arena *arena, const Tape *tape);

// The position of `a` for an instruction under RULE_CHAIN.
uint32_t series_argument(const Instruction *instruction, const Rule *rules);

typedef struct {
    const Tape *tape;
    const Rule *rules;
    size_t n;
    unsigned order;
    double *terms; // by instruction, then order
} Series;

Series series_new(Arena *arena, const Tape *tape, size_t n, unsigned order);

// Fills coefficients[k*n + i] for the expansion in (time - t)/h, from the frame's clock and state.
void series_expand(const Series *series, const Frame *frame, double *coefficients);
