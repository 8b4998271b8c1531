// A field's kernel: its tape as the body of a loop over nodes, several at a time. What is the same
// at every node is worked out before the loop. The last pass overlaps the one before it, so there
// is no remainder.
#include "compiler/llvm/emit.h"

typedef struct {
    Emitter *emitter;
    const Kernel *kernel;
    bool *varies;           // by instruction
    LLVMValueRef *pointers; // the streams, then by store
} Loop;

static bool is_stream(const Instruction *instruction) {
    return instruction->op == OP_VARIABLE && instruction->operands[0] == BANK_STREAM;
}

static LLVMValueRef spread(const Emitter *emitter, LLVMValueRef value, unsigned lanes) {
    LLVMTypeRef index = LLVMInt32TypeInContext(emitter->module->context);
    LLVMValueRef empty = LLVMGetPoison(LLVMVectorType(emitter->real, lanes));
    LLVMValueRef first =
        LLVMBuildInsertElement(emitter->builder, empty, value, LLVMConstNull(index), "");
    return LLVMBuildShuffleVector(emitter->builder, first, empty,
                                  LLVMConstNull(LLVMVectorType(index, lanes)), "");
}

static void emit_preamble(const Loop *loop) {
    Emitter *emitter = loop->emitter;
    const Tape *tape = emitter->tape;
    const unsigned lanes = (unsigned)loop->kernel->lanes;
    for (uint32_t i = 0; i < tape->length; i++) {
        loop->varies[i] = is_stream(&tape->code[i]);
        for (unsigned k = 0; k < operations[tape->code[i].op].arity; k++)
            loop->varies[i] |= loop->varies[tape->code[i].operands[k]];
        if (!loop->varies[i])
            emitter->slots[i] =
                (Slot){operations[tape->code[i].op].arity ? emit_operation(emitter, &tape->code[i])
                                                          : number_at(emitter, i),
                       emitter->part};
    }
    for (uint32_t i = 0; i < tape->length && lanes > 1; i++)
        if (!loop->varies[i])
            emitter->slots[i].value = spread(emitter, number_at(emitter, i), lanes);
    for (size_t k = 0; k < loop->kernel->stream_count; k++)
        loop->pointers[k] =
            emit_load(emitter, emitter->module->pointer, frame_field(emitter, BANK_STREAM), k);
    for (size_t k = 0; k < tape->store_count; k++)
        loop->pointers[loop->kernel->stream_count + k] =
            emit_load(emitter, emitter->module->pointer, frame_field(emitter, BANK_RESULT),
                      tape->stores[k].index);
    if (lanes > 1) {
        emitter->lanes = lanes;
        emitter->real = LLVMVectorType(emitter->real, lanes);
    }
}

static LLVMValueRef address(const Loop *loop, size_t pointer, LLVMValueRef node) {
    return LLVMBuildGEP2(loop->emitter->builder, loop->emitter->module->real,
                         loop->pointers[pointer], &node, 1, "");
}

static void emit_body(const Loop *loop, LLVMValueRef node) {
    Emitter *emitter = loop->emitter;
    const Tape *tape = emitter->tape;
    for (uint32_t i = 0; i < tape->length; i++) {
        if (is_stream(&tape->code[i])) {
            emitter->slots[i] =
                (Slot){LLVMBuildLoad2(emitter->builder, emitter->real,
                                      address(loop, tape->code[i].operands[1], node), ""),
                       emitter->part};
            LLVMSetAlignment(emitter->slots[i].value, sizeof(double));
        } else if (loop->varies[i]) {
            emitter->slots[i] = (Slot){emit_operation(emitter, &tape->code[i]), emitter->part};
        }
    }
    for (size_t k = 0; k < tape->store_count; k++)
        LLVMSetAlignment(LLVMBuildStore(emitter->builder, number_at(emitter, tape->stores[k].value),
                                        address(loop, loop->kernel->stream_count + k, node)),
                         sizeof(double));
}

void emit_loop(Emitter *emitter, Arena *scratch, const char *name, const Kernel *kernel) {
    LLVMContextRef context = emitter->module->context;
    LLVMBuilderRef builder = emitter->builder;
    LLVMTypeRef size = LLVMInt64TypeInContext(context);
    LLVMValueRef function = module_begin_kernel(emitter->module, name);
    const Loop loop = {emitter, kernel, NEW(scratch, bool, kernel->body.length),
                       NEW(scratch, LLVMValueRef, kernel->stream_count + kernel->body.store_count)};
    emitter->frame = LLVMGetParam(function, 0);
    emitter->part = 1;
    emit_preamble(&loop);
    LLVMValueRef lanes = LLVMConstInt(size, kernel->lanes, false);
    LLVMValueRef first =
        emit_load(emitter, size, emitter->frame, offsetof(Frame, first) / sizeof(size_t));
    LLVMValueRef last = LLVMBuildSub(
        builder, emit_load(emitter, size, emitter->frame, offsetof(Frame, end) / sizeof(size_t)),
        lanes, "");
    LLVMBasicBlockRef blocks[] = {LLVMGetInsertBlock(builder),
                                  LLVMAppendBasicBlockInContext(context, function, ""),
                                  LLVMAppendBasicBlockInContext(context, function, "")};
    LLVMBuildBr(builder, blocks[1]);
    LLVMPositionBuilderAtEnd(builder, blocks[1]);
    LLVMValueRef counter = LLVMBuildPhi(builder, size, ""),
                 before_last = LLVMBuildICmp(builder, LLVMIntULT, counter, last, "");
    emit_body(&loop, LLVMBuildSelect(builder, before_last, counter, last, ""));
    LLVMAddIncoming(counter, (LLVMValueRef[]){first, LLVMBuildAdd(builder, counter, lanes, "")},
                    blocks, 2);
    LLVMBuildCondBr(builder, before_last, blocks[1], blocks[2]);
    LLVMPositionBuilderAtEnd(builder, blocks[2]);
    LLVMBuildRetVoid(builder);
}
