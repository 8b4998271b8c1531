// The insides of a Module. Private to this folder.
#pragma once

#include "compiler/llvm/module.h"

#include <llvm-c/Core.h>
#include <llvm-c/TargetMachine.h>

struct Module {
    Arena *arena;
    Target target;
    bool tuned;
    LLVMContextRef context; // owns the module, and all types and values
    LLVMModuleRef module;
    LLVMBuilderRef builder;
    LLVMTypeRef real, pointer, kernel_type;
    size_t memory; // that LLVM may need for it
};

// LLVM ends the process when it runs out of memory, so room for this much more is sought first.
void module_needs_memory(Module *module, size_t bytes);

void llvm_initialise(void);

// Finds or declares a function.
LLVMValueRef module_function(const Module *module, const char *name, LLVMTypeRef type);

// Starts a function of the kernel type, with the builder in its body.
LLVMValueRef module_begin_kernel(const Module *module, const char *name);
