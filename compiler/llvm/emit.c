// A tape as LLVM IR. LLVM's time grows faster than a function's length, so a long tape is cut into
// parts, which hand values on through BANK_SCRATCH.
#include "compiler/llvm/emit.h"

#include "runtime/base/text.h"
#include "runtime/base/wide.h"

#include <string.h>

enum { TUNED_PART = 600, QUICK_PART = 500 };

static bool is_leaf(const Instruction *instruction) {
    return operations[instruction->op].arity == 0;
}

static LLVMValueRef element(const Emitter *emitter, LLVMTypeRef type, LLVMValueRef base,
                            size_t index) {
    LLVMValueRef offset =
        LLVMConstInt(LLVMInt64TypeInContext(emitter->module->context), index, false);
    return LLVMBuildInBoundsGEP2(emitter->builder, type, base, &offset, 1, "");
}

// No part stores to what it loads. Saying so lets LLVM reload a value instead of spilling it.
LLVMValueRef emit_load(const Emitter *emitter, LLVMTypeRef type, LLVMValueRef base, size_t index) {
    LLVMContextRef context = emitter->module->context;
    LLVMValueRef value =
        LLVMBuildLoad2(emitter->builder, type, element(emitter, type, base, index), "");
    LLVMSetAlignment(value, sizeof(double));
    if (emitter->module->tuned)
        LLVMSetMetadata(
            value,
            LLVMGetMDKindIDInContext(context, "invariant.load", (unsigned)strlen("invariant.load")),
            LLVMMetadataAsValue(context, LLVMMDNodeInContext2(context, NULL, 0)));
    return value;
}

LLVMValueRef frame_field(Emitter *emitter, size_t field) {
    if (!emitter->fields[field])
        emitter->fields[field] =
            emit_load(emitter, emitter->module->pointer, emitter->frame, field);
    return emitter->fields[field];
}

static LLVMValueRef constant(const Emitter *emitter, double value) {
    return LLVMConstReal(emitter->real, value);
}

// Variables and values from earlier parts are loaded where they are first needed.
static LLVMValueRef value_at(Emitter *emitter, uint32_t position) {
    const Instruction *instruction = &emitter->tape->code[position];
    Slot *slot = &emitter->slots[position];
    if (instruction->op == OP_CONSTANT)
        return constant(emitter, instruction_number(instruction));
    if (slot->part != emitter->part) {
        const bool is_variable = instruction->op == OP_VARIABLE;
        slot->part = emitter->part;
        slot->value =
            emit_load(emitter, emitter->real,
                      frame_field(emitter, is_variable ? instruction->operands[0] : BANK_SCRATCH),
                      is_variable ? instruction->operands[1] : slot->scratch - 1);
    }
    return slot->value;
}

LLVMValueRef number_at(Emitter *emitter, uint32_t position) {
    LLVMValueRef value = value_at(emitter, position);
    return LLVMTypeOf(value) == emitter->real
               ? value
               : LLVMBuildUIToFP(emitter->builder, value, emitter->real, "");
}

static LLVMValueRef truth_at(Emitter *emitter, uint32_t position) {
    LLVMValueRef value = value_at(emitter, position);
    return LLVMTypeOf(value) == emitter->real
               ? LLVMBuildFCmp(emitter->builder, LLVMRealUNE, value, constant(emitter, 0), "")
               : value;
}

// LLVM must not swap a library function for its own idea of it: the tape would then differ.
static LLVMValueRef call(const Emitter *emitter, const char *name, LLVMValueRef *arguments,
                         unsigned count) {
    const Module *module = emitter->module;
    LLVMTypeRef real = LLVMTypeOf(arguments[0]), reals[] = {real, real, real};
    LLVMTypeRef type = LLVMFunctionType(real, reals, count, false);
    LLVMValueRef result = LLVMBuildCall2(emitter->builder, type,
                                         module_function(module, name, type), arguments, count, "");
    if (strncmp(name, "llvm.", strlen("llvm.")) != 0)
        LLVMAddCallSiteAttribute(
            result, (LLVMAttributeIndex)LLVMAttributeFunctionIndex,
            LLVMCreateEnumAttribute(
                module->context, LLVMGetEnumAttributeKindForName("nobuiltin", strlen("nobuiltin")),
                0));
    return result;
}

static LLVMValueRef call_lookup(Emitter *emitter, LLVMValueRef code, LLVMValueRef time) {
    const Module *module = emitter->module;
    LLVMTypeRef types[] = {module->pointer, module->real, module->real};
    LLVMValueRef arguments[] = {frame_field(emitter, offsetof(Frame, context) / sizeof(void *)),
                                code, time};
    return LLVMBuildCall2(emitter->builder, LLVMFunctionType(module->real, types, 3, false),
                          frame_field(emitter, offsetof(Frame, lookup) / sizeof(void *)), arguments,
                          3, "");
}

static LLVMValueRef call_intrinsic(const Emitter *emitter, const char *name,
                                   LLVMValueRef *arguments, unsigned count) {
    Arena *arena = emitter->module->arena;
    return call(emitter,
                emitter->lanes ? string_format(arena, "llvm.%s.v%uf64", name, emitter->lanes)
                               : string_format(arena, "llvm.%s.f64", name),
                arguments, count);
}

static LLVMValueRef call_scalar(Emitter *emitter, Op op, LLVMValueRef *x) {
    return op == OP_LOOKUP ? call_lookup(emitter, x[0], x[1])
                           : call(emitter, operations[op].symbol, x, operations[op].arity);
}

// Lane by lane, so that the bits are those of the evaluator.
static LLVMValueRef call_library(Emitter *emitter, Op op, LLVMValueRef *x) {
    LLVMValueRef result =
        emitter->lanes ? LLVMGetPoison(emitter->real) : call_scalar(emitter, op, x);
    for (unsigned lane = 0; lane < emitter->lanes; lane++) {
        LLVMValueRef index = LLVMConstInt(LLVMInt32TypeInContext(emitter->module->context), lane,
                                          false),
                     scalars[3] = {0};
        for (unsigned k = 0; k < operations[op].arity; k++)
            scalars[k] = LLVMBuildExtractElement(emitter->builder, x[k], index, "");
        result = LLVMBuildInsertElement(emitter->builder, result, call_scalar(emitter, op, scalars),
                                        index, "");
    }
    return result;
}

// The arguments go through memory, which makes the call the same for every processor.
static LLVMValueRef call_wide(Emitter *emitter, Op op, LLVMValueRef *x) {
    LLVMBuilderRef builder = emitter->builder;
    const char *name = string_format(emitter->module->arena, "bio_wide_%s", operations[op].symbol);
    if (!emitter->arguments)
        emitter->arguments = LLVMBuildAlloca(builder, LLVMArrayType2(emitter->real, 2), "");
    for (unsigned k = 0; k < operations[op].arity; k++)
        LLVMBuildStore(builder, x[k], element(emitter, emitter->real, emitter->arguments, k));
    LLVMBuildCall2(builder, emitter->module->kernel_type,
                   module_function(emitter->module, name, emitter->module->kernel_type),
                   &emitter->arguments, 1, "");
    return LLVMBuildLoad2(builder, emitter->real, emitter->arguments, "");
}

// `yes` if a stands in the relation to b, else `no`.
static LLVMValueRef pick(const Emitter *emitter, LLVMValueRef a, LLVMRealPredicate relation,
                         LLVMValueRef b, LLVMValueRef yes, LLVMValueRef no) {
    return LLVMBuildSelect(emitter->builder, LLVMBuildFCmp(emitter->builder, relation, a, b, ""),
                           yes, no, "");
}

static LLVMValueRef emit_function(Emitter *emitter, Op op, LLVMValueRef x[3]) {
    LLVMValueRef zero = constant(emitter, 0);
    switch (op) {
    case OP_FMA:
        return call_intrinsic(emitter, "fma", x, 3);
    case OP_ABS:
        return call_intrinsic(emitter, "fabs", x, 1);
    case OP_SQRT:
        return call_intrinsic(emitter, "sqrt", x, 1);
    case OP_CLAMP:
        return pick(emitter, x[0], LLVMRealOLT, x[1], x[1], x[0]);
    case OP_MIN:
    case OP_MAX:
        return pick(
            emitter, x[0], LLVMRealUNO, x[0], x[0],
            pick(emitter, x[0], op == OP_MIN ? LLVMRealOLT : LLVMRealOGT, x[1], x[0], x[1]));
    case OP_SIGN:
        return pick(emitter, x[0], LLVMRealOGT, zero, constant(emitter, 1),
                    pick(emitter, x[0], LLVMRealOLT, zero, constant(emitter, -1), x[0]));
    default:
        return (emitter->is_wide && (op == OP_EXP || op == OP_LOG || op == OP_POWER)
                    ? call_wide
                    : call_library)(emitter, op, x);
    }
}

static LLVMValueRef emit_logic(Emitter *emitter, const Instruction *instruction) {
    const uint32_t *at = instruction->operands;
    LLVMValueRef first = truth_at(emitter, at[0]);
    if (instruction->op == OP_NOT)
        return LLVMBuildNot(emitter->builder, first, "");
    if (instruction->op != OP_SELECT)
        return LLVMBuildBinOp(emitter->builder, instruction->op == OP_AND ? LLVMAnd : LLVMOr, first,
                              truth_at(emitter, at[1]), "");
    LLVMValueRef yes = number_at(emitter, at[1]);
    return LLVMBuildSelect(emitter->builder, first, yes, number_at(emitter, at[2]), "");
}

LLVMValueRef emit_operation(Emitter *emitter, const Instruction *instruction) {
    static const LLVMOpcode arithmetic[] = {LLVMFAdd, LLVMFSub, LLVMFMul, LLVMFDiv};
    static const LLVMRealPredicate relations[] = {LLVMRealOLT, LLVMRealOLE, LLVMRealOEQ,
                                                  LLVMRealUNE};
    const Op op = instruction->op;
    if (op >= OP_AND && op <= OP_SELECT)
        return emit_logic(emitter, instruction);
    LLVMValueRef x[3] = {0};
    for (unsigned k = 0; k < operations[op].arity; k++)
        x[k] = number_at(emitter, instruction->operands[k]);
    if (op >= OP_ADD && op <= OP_DIVIDE)
        return LLVMBuildBinOp(emitter->builder, arithmetic[op - OP_ADD], x[0], x[1], "");
    if (op >= OP_LESS && op <= OP_NOT_EQUAL)
        return LLVMBuildFCmp(emitter->builder, relations[op - OP_LESS], x[0], x[1], "");
    return op == OP_NEGATE ? LLVMBuildFNeg(emitter->builder, x[0], "")
                           : emit_function(emitter, op, x);
}

static void store(Emitter *emitter, uint32_t position, size_t bank, size_t index) {
    LLVMValueRef value = number_at(emitter, position);
    LLVMSetAlignment(
        LLVMBuildStore(emitter->builder, value,
                       element(emitter, emitter->real, frame_field(emitter, bank), index)),
        sizeof(double));
}

static void emit_instruction(Emitter *emitter, uint32_t position) {
    const Instruction *instruction = &emitter->tape->code[position];
    Slot *slot = &emitter->slots[position];
    if (!is_leaf(instruction)) {
        slot->value = emit_operation(emitter, instruction);
        slot->part = emitter->part;
    }
    if (slot->scratch)
        store(emitter, position, BANK_SCRATCH, slot->scratch - 1);
    for (uint32_t next = slot->first_store; next; next = emitter->next_store[next - 1])
        store(emitter, position, emitter->tape->stores[next - 1].bank,
              emitter->tape->stores[next - 1].index);
}

static LLVMValueRef emit_part(Emitter *emitter, const char *name, size_t first, size_t end) {
    LLVMValueRef function = module_begin_kernel(emitter->module, name);
    emitter->frame = LLVMGetParam(function, 0);
    emitter->part++;
    emitter->arguments = NULL;
    memset((void *)emitter->fields, 0, sizeof emitter->fields);
    for (size_t i = first; i < end && i < emitter->tape->length; i++)
        emit_instruction(emitter, (uint32_t)i);
    LLVMBuildRetVoid(emitter->builder);
    return function;
}

static uint32_t assign_scratch(const Emitter *emitter, size_t part_size) {
    uint32_t count = 0;
    for (size_t i = 0; i < emitter->tape->length; i++) {
        const Instruction *instruction = &emitter->tape->code[i];
        for (unsigned k = 0; k < operations[instruction->op].arity; k++) {
            const uint32_t operand = instruction->operands[k];
            if (operand / part_size != i / part_size && !is_leaf(&emitter->tape->code[operand]) &&
                !emitter->slots[operand].scratch)
                emitter->slots[operand].scratch = ++count;
        }
    }
    return count;
}

void module_add_kernel(Module *module, const char *name, Kernel *kernel) {
    const Tape *tape = &kernel->body;
    module_needs_memory(module, (tape->length + tape->store_count) * (kernel->lanes   ? 20000
                                                                      : module->tuned ? 1000
                                                                                      : 400));
    Arena *scratch = arena_child(module->arena);
    Emitter emitter = {module,
                       module->builder,
                       tape,
                       NEW(scratch, Slot, tape->length),
                       .next_store = NEW(scratch, uint32_t, tape->store_count),
                       .real = kernel->is_wide ? LLVMVectorType(module->real, LANES) : module->real,
                       .lanes = kernel->is_wide ? LANES : 0,
                       .is_wide = kernel->is_wide};
    if (kernel->lanes) {
        emit_loop(&emitter, scratch, name, kernel);
        arena_free(scratch);
        return;
    }
    for (uint32_t i = 0; i < tape->store_count; i++) {
        emitter.next_store[i] = emitter.slots[tape->stores[i].value].first_store;
        emitter.slots[tape->stores[i].value].first_store = i + 1;
    }
    const size_t parts = 1 + tape->length / (module->tuned ? TUNED_PART : QUICK_PART);
    const size_t part_size = tape->length / parts + 1;
    kernel->scratch_size = assign_scratch(&emitter, part_size);
    LLVMValueRef *functions = NEW(scratch, LLVMValueRef, parts);
    for (size_t i = 0; i < parts; i++)
        functions[i] =
            emit_part(&emitter, parts == 1 ? name : string_format(scratch, "%s.%zu", name, i),
                      i * part_size, (i + 1) * part_size);
    if (parts > 1) {
        LLVMValueRef frame = LLVMGetParam(module_begin_kernel(module, name), 0);
        for (size_t i = 0; i < parts; i++) {
            LLVMSetLinkage(functions[i], LLVMInternalLinkage);
            LLVMBuildCall2(module->builder, module->kernel_type, functions[i], &frame, 1, "");
        }
        LLVMBuildRetVoid(module->builder);
    }
    arena_free(scratch);
}
