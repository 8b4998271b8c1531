// The state of turning one tape into IR. Private to this folder.
#pragma once

#include "compiler/llvm/internal.h"

typedef struct {
    LLVMValueRef value;   // a double, or an i1 for a truth
    uint32_t part;        // the one that `value` belongs to, from 1
    uint32_t scratch;     // its place there plus one, if a later part needs it
    uint32_t first_store; // plus one
} Slot;

typedef struct {
    const Module *module;
    LLVMBuilderRef builder;
    const Tape *tape;
    Slot *slots;          // by instruction
    uint32_t *next_store; // by store: another of the same value, plus one
    uint32_t part;
    LLVMTypeRef real;       // a double, or a vector of them
    unsigned lanes;         // 0 for a plain double
    bool is_wide;           // the lanes are separate runs
    LLVMValueRef arguments; // room for those of a wide function
    LLVMValueRef frame, fields[sizeof(Frame) / sizeof(void *)];
} Emitter;

LLVMValueRef emit_load(const Emitter *emitter, LLVMTypeRef type, LLVMValueRef base, size_t index);
LLVMValueRef frame_field(Emitter *emitter, size_t field);
LLVMValueRef number_at(Emitter *emitter, uint32_t position);
LLVMValueRef emit_operation(Emitter *emitter, const Instruction *instruction);

// loop.c
void emit_loop(Emitter *emitter, Arena *scratch, const char *name, const Kernel *kernel);
