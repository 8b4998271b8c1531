// An LLVM module being filled with kernels, and its way out as machine code.
#pragma once

#include "compiler/llvm/target.h"
#include "runtime/model.h"

typedef struct Module Module;

typedef struct {
    const char *bytes;
    size_t size;
} Bytes;

// The graph has done the optimising, so LLVM runs no passes on the IR. A tuned module gets its
// full instruction selection and register allocation; any other gets the fast ones.
Module *module_new(Arena *arena, Target target, bool tuned);
bool kernel_deserves_tuning(const Kernel *kernel);

// Adds `void name(const Frame *)`, and sets the kernel's scratch size.
void module_add_kernel(Module *module, const char *name, Kernel *kernel);

// A pointer within constant data: to a function, or if that is NULL, to an offset in the data.
typedef struct {
    size_t offset, target;
    const char *function;
} Relocation;

// The relocations must be in order of offset.
void module_add_data(Module *module, const char *name, Bytes data, const Relocation *relocations,
                     size_t count);

// These live as long as the module's arena.
bool module_object(Module *module, Bytes *object, Error *error);
Bytes module_text(Module *module);
