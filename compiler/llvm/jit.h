// Compiles kernels into this process.
#pragma once

#include "compiler/llvm/target.h"
#include "runtime/model.h"

typedef struct Jit Jit;

// The code lives as long as the arena. LLVM is not started until a kernel needs it.
Jit *jit_new(Arena *arena, Target target);

// Sets the kernel's native code.
bool jit_compile(Jit *jit, Kernel *kernel, Error *error);
