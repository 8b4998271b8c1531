#include "compiler/llvm/jit.h"

#include "compiler/llvm/internal.h"
#include "runtime/base/text.h"
#include "runtime/base/wide.h"

#include <llvm-c/LLJIT.h>

struct Jit {
    Arena *arena;
    Target target;
    LLVMOrcLLJITRef engine;
    size_t kernel_count;
};

Jit *jit_new(Arena *arena, Target target) {
    return arena_copy(arena, &(Jit){.arena = arena, .target = target}, 1, sizeof(Jit));
}

// Consumes the result.
static bool succeeded(LLVMErrorRef result, Error *error) {
    if (!result)
        return true;
    char *message = LLVMGetErrorMessage(result);
    fail(error, STATUS_FILE, "LLVM could not load code: %s", message);
    LLVMDisposeErrorMessage(message);
    return false;
}

static void release_engine(void *engine) {
    LLVMConsumeError(LLVMOrcDisposeLLJIT(engine));
}

static LLVMOrcCSymbolMapPair function_at(const Jit *jit, const char *name, uintptr_t address) {
    return (LLVMOrcCSymbolMapPair){
        LLVMOrcLLJITMangleAndIntern(jit->engine, name),
        {address, {LLVMJITSymbolGenericFlagsExported | LLVMJITSymbolGenericFlagsCallable, 0}}};
}

// Generated code calls the very functions that the table of operations holds.
static bool define_functions(const Jit *jit, Error *error) {
    static const struct {
        const char *name;
        void (*function)(double *x);
    } wide[] = {{"bio_wide_exp", bio_wide_exp},
                {"bio_wide_log", bio_wide_log},
                {"bio_wide_pow", bio_wide_pow}};
    LLVMOrcCSymbolMapPair symbols[OP_COUNT + COUNT_OF(wide)];
    size_t count = 0;
    for (; count < COUNT_OF(wide); count++)
        symbols[count] = function_at(jit, wide[count].name, (uintptr_t)wide[count].function);
    for (Op op = 0; op < OP_COUNT; op++) {
        const Operation *row = &operations[op];
        if (row->symbol)
            symbols[count++] = function_at(
                jit, row->symbol, row->unary ? (uintptr_t)row->unary : (uintptr_t)row->binary);
    }
    // The unit takes the names, and the library takes the unit if it succeeds.
    LLVMOrcMaterializationUnitRef unit = LLVMOrcAbsoluteSymbols(symbols, count);
    if (succeeded(LLVMOrcJITDylibDefine(LLVMOrcLLJITGetMainJITDylib(jit->engine), unit), error))
        return true;
    LLVMOrcDisposeMaterializationUnit(unit);
    return false;
}

static bool start_engine(Jit *jit, Error *error) {
    llvm_initialise();
    if (!succeeded(LLVMOrcCreateLLJIT(&jit->engine, NULL), error))
        return false;
    arena_defer(jit->arena, release_engine, jit->engine);
    return define_functions(jit, error);
}

static bool load_object(const Jit *jit, Bytes object, const char *name, Kernel *kernel,
                        Error *error) {
    // The engine takes the buffer.
    LLVMMemoryBufferRef buffer =
        LLVMCreateMemoryBufferWithMemoryRangeCopy(object.bytes, object.size, name);
    LLVMOrcExecutorAddress address;
    if (!succeeded(LLVMOrcLLJITAddObjectFile(jit->engine, LLVMOrcLLJITGetMainJITDylib(jit->engine),
                                             buffer),
                   error) ||
        !succeeded(LLVMOrcLLJITLookup(jit->engine, &address, name), error))
        return false;
    kernel->native = (NativeCode)address; // NOLINT(performance-no-int-to-ptr)
    return true;
}

bool jit_compile(Jit *jit, Kernel *kernel, Error *error) {
    if (!jit->engine && !start_engine(jit, error))
        return false;
    Arena *scratch = arena_child(jit->arena);
    const char *name = string_format(scratch, "kernel_%zu", jit->kernel_count++);
    Module *module = module_new(scratch, jit->target, kernel_deserves_tuning(kernel));
    module_add_kernel(module, name, kernel);
    Bytes object;
    const bool done =
        module_object(module, &object, error) && load_object(jit, object, name, kernel, error);
    arena_free(scratch);
    return done;
}
