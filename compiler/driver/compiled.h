// A model compiled in memory. Its kernels are made, and turned into machine code, as they are
// needed.
#pragma once

#include "compiler/kernels/plan.h"
#include "compiler/llvm/jit.h"
#include "runtime/commands/request.h"

typedef struct {
    Model model;
    Plan *plan;
    Target target;
    Jit *jit; // NULL once it has failed
    Kernel **kernels;
    bool *tried;
    double seconds;
} Compiled;

// Uses the request's options that shape the code. It rewrites the flat model. NULL on failure.
Compiled *compile_model(Arena *arena, FlatModel *flat, const Request *request, Error *error);

// NULL if the model has no such kernel.
Kernel *compiled_kernel(Compiled *compiled, size_t id);
