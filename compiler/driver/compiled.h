// A model compiled in memory. Its kernels are made, and turned into machine code, as they are
// needed.
#pragma once

#include "compiler/kernels/plan.h"
#include "compiler/llvm/jit.h"
#include "runtime/commands/request.h"

typedef struct Compiled {
    Model model;
    struct Compiled *original; // itself, unless it is derived
    struct Compiled *derived[DERIVED_COUNT];
    Plan *plan;
    Target target;
    Jit *jit; // NULL once it has failed
    Kernel **kernels;
    bool *tried;
    double seconds;
} Compiled;

// Uses the request's options that shape the code. It rewrites the flat model. NULL on failure.
Compiled *compile_model(Arena *arena, FlatModel *flat, const Request *request, Error *error);

// NULL if derivation_obstacle names one.
Compiled *compiled_derived(Compiled *compiled, Derivation kind);

// NULL if the model has no such kernel.
Kernel *compiled_kernel(Compiled *compiled, size_t id);
