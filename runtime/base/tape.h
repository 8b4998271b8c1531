// Straight-line code over banks of doubles. A tape is what LLVM compiles; it can also be evaluated
// here, with the same result to the bit, or in interval arithmetic.
#pragma once

#include "runtime/base/interval.h"

#include <stddef.h>

typedef enum {
    BANK_CLOCK,     // indexed by ClockSlot
    BANK_STATE,     // the species
    BANK_PARAMETER, // the parameters, then the modes of the switches
    BANK_HOISTED,   // what a kernel's prologue computed from BANK_PARAMETER
    BANK_RATE,      // the rate of change of BANK_STATE
    BANK_ATOL,      // absolute tolerances by species
    BANK_STAGES,    // a step's stages, or its Taylor coefficients
    BANK_OVERLAP,   // by lag: how far it reaches into the step being tried, from 0 to 1
    BANK_PINNED,    // by parameter, then by species: nonzero if set and not to be computed
    BANK_SPACE,     // the coordinates, in a model as written
    BANK_STREAM,    // what a field's kernel reads at a node
    BANK_RESULT,
    BANK_RESULT_RATE,
    BANK_NORM,
    BANK_SCRATCH, // values passed between the parts of a split kernel
    BANK_COUNT
} Bank;

typedef enum { CLOCK_TIME, CLOCK_STEP, CLOCK_RTOL, CLOCK_FRACTION, CLOCK_COUNT } ClockSlot;

// Generated code reads this as an array of pointers. No bank that a compiled tape stores to may
// overlap what it loads.
typedef struct {
    double *banks[BANK_COUNT];
    double (*lookup)(void *context, double code, double time);
    void *context;
    // A field's compiled kernel loops over these nodes. For it, BANK_STREAM and BANK_RESULT hold
    // pointers to arrays by node.
    size_t first, end;
} Frame;

typedef struct {
    const Interval *banks[BANK_COUNT]; // where NULL, the points of the ordinary frame are used
    Interval (*lookup)(void *context, double code, Interval time);
} IntervalFrame;

// Operands are the positions of earlier instructions; unused ones are 0. A variable has its bank
// and index there instead, and a constant its bits.
typedef struct {
    uint32_t op;
    uint32_t operands[3];
} Instruction;

typedef struct {
    uint32_t value, bank, index;
} Store;

// Stores take effect after all instructions.
typedef struct {
    size_t length, store_count;
    const Instruction *code;
    const Store *stores;
} Tape;

Instruction instruction_constant(double value);
double instruction_number(const Instruction *instruction);

// `values` has room for one value per instruction.
void tape_evaluate(const Tape *tape, const Frame *frame, double *values);

// Stores go to `results` by their index, whatever their bank.
void tape_enclose(const Tape *tape, const Frame *frame, const IntervalFrame *ranges,
                  Interval *values, Interval *results);
