// The processor that code is generated for.
#pragma once

#include "runtime/base/arena.h"
#include "runtime/base/cpu.h"

// Code uses exactly the instructions of `level`, so an executable knows what to check for. The
// name only tunes the choice and order of instructions.
typedef struct {
    const char *name;
    CpuLevel level;
} Target;

// NULL or "native" means this machine.
bool target_find(Arena *arena, const char *name, Target *target, Error *error);
