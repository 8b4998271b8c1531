#include "compiler/llvm/internal.h"

#include "compiler/kernels/draft.h"
#include "runtime/base/text.h"

#include <llvm-c/Analysis.h>
#include <llvm-c/Support.h>
#include <llvm-c/Target.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>

static const char triple[] = "x86_64-pc-linux-gnu";

static const char *features_of(CpuLevel level) {
    static const char *const features[] = {
        [CPU_BASELINE] = "",
        [CPU_SSE4] = "+sse4.2",
        [CPU_AVX] = "+avx",
        [CPU_AVX2] = "+avx2,+fma",
        [CPU_AVX512] = "+avx2,+fma,+avx512f,+avx512vl,+avx512dq",
    };
    return features[level];
}

// The machine scheduler's time is quadratic in a kernel's stores, and a tape is in a good order
// already.
static void initialise_once(void) {
    static const char *const options[] = {"bioc", "-enable-misched=false"};
    LLVMParseCommandLineOptions(COUNT_OF(options), options, NULL);
    LLVMInitializeNativeTarget();
    LLVMInitializeNativeAsmPrinter();
}

void llvm_initialise(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, initialise_once);
}

static void release_module(void *resource) {
    const Module *module = resource;
    LLVMDisposeBuilder(module->builder);
    LLVMContextDispose(module->context);
}

void module_needs_memory(Module *module, size_t bytes) {
    module->memory += bytes;
    void *room = mmap(NULL, module->memory, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (room == MAP_FAILED)
        arena_exhausted(module->arena);
    munmap(room, module->memory);
}

Module *module_new(Arena *arena, Target target, bool tuned) {
    enum { LEAST_MEMORY = 32 << 20 };
    module_needs_memory(&(Module){arena}, LEAST_MEMORY);
    llvm_initialise();
    Module *module = NEW(arena, Module, 1);
    *module =
        (Module){arena, target, tuned, .context = LLVMContextCreate(), .memory = LEAST_MEMORY};
    LLVMContextSetDiscardValueNames(module->context, true);
    module->module = LLVMModuleCreateWithNameInContext("model", module->context);
    module->builder = LLVMCreateBuilderInContext(module->context);
    arena_defer(arena, release_module, module);
    LLVMSetTarget(module->module, triple);
    module->real = LLVMDoubleTypeInContext(module->context);
    module->pointer = LLVMPointerTypeInContext(module->context, 0);
    module->kernel_type =
        LLVMFunctionType(LLVMVoidTypeInContext(module->context), &module->pointer, 1, false);
    return module;
}

bool kernel_deserves_tuning(const Kernel *kernel) {
    return kernel->body.length <= TUNED_KERNEL_SIZE;
}

LLVMValueRef module_function(const Module *module, const char *name, LLVMTypeRef type) {
    LLVMValueRef function = LLVMGetNamedFunction(module->module, name);
    return function ? function : LLVMAddFunction(module->module, name, type);
}

static void add_setting(const Module *module, LLVMValueRef function, const char *key,
                        const char *value) {
    LLVMAddAttributeAtIndex(function, (LLVMAttributeIndex)LLVMAttributeFunctionIndex,
                            LLVMCreateStringAttribute(module->context, key, (unsigned)strlen(key),
                                                      value, (unsigned)strlen(value)));
}

LLVMValueRef module_begin_kernel(const Module *module, const char *name) {
    LLVMValueRef function = module_function(module, name, module->kernel_type);
    add_setting(module, function, "tune-cpu", module->target.name);
    add_setting(module, function, "target-features", features_of(module->target.level));
    const unsigned no_unwinding = LLVMGetEnumAttributeKindForName("nounwind", strlen("nounwind"));
    LLVMAddAttributeAtIndex(function, (LLVMAttributeIndex)LLVMAttributeFunctionIndex,
                            LLVMCreateEnumAttribute(module->context, no_unwinding, 0));
    LLVMPositionBuilderAtEnd(module->builder,
                             LLVMAppendBasicBlockInContext(module->context, function, ""));
    return function;
}

// The data is a packed structure in which runs of bytes alternate with pointers.
void module_add_data(Module *module, const char *name, Bytes data, const Relocation *relocations,
                     size_t count) {
    const size_t parts = 2 * count + 1;
    module_needs_memory(module, 5 * data.size + 600 * count);
    LLVMValueRef *values = NEW(module->arena, LLVMValueRef, parts);
    LLVMTypeRef *types = NEW(module->arena, LLVMTypeRef, parts);
    for (size_t i = 0; i <= count; i++) {
        const size_t start = i ? relocations[i - 1].offset + sizeof(void *) : 0;
        const size_t end = i < count ? relocations[i].offset : data.size;
        values[2 * i] =
            LLVMConstStringInContext2(module->context, data.bytes + start, end - start, true);
        types[2 * i] = LLVMTypeOf(values[2 * i]);
        if (i < count)
            types[2 * i + 1] = module->pointer;
    }
    LLVMValueRef global =
        LLVMAddGlobal(module->module,
                      LLVMStructTypeInContext(module->context, types, (unsigned)parts, true), name);
    for (size_t i = 0; i < count; i++) {
        LLVMValueRef offset =
            LLVMConstInt(LLVMInt64TypeInContext(module->context), relocations[i].target, false);
        values[2 * i + 1] =
            relocations[i].function
                ? module_function(module, relocations[i].function, module->kernel_type)
                : LLVMConstGEP2(LLVMInt8TypeInContext(module->context), global, &offset, 1);
    }
    LLVMSetInitializer(global,
                       LLVMConstStructInContext(module->context, values, (unsigned)parts, true));
    LLVMSetGlobalConstant(global, true);
    LLVMSetAlignment(global, sizeof(max_align_t));
}

static bool fail_in_llvm(Error *error, char *message) {
    fail(error, STATUS_FILE, "LLVM could not generate code: %s", message);
    LLVMDisposeMessage(message);
    return false;
}

static void release_buffer(void *buffer) {
    LLVMDisposeMemoryBuffer(buffer);
}

bool module_object(Module *module, Bytes *object, Error *error) {
    char *message = NULL;
#ifndef NDEBUG
    if (LLVMVerifyModule(module->module, LLVMReturnStatusAction, &message))
        return fail_in_llvm(error, message);
    LLVMDisposeMessage(message);
#endif
    LLVMTargetRef target;
    if (LLVMGetTargetFromTriple(triple, &target, &message))
        return fail_in_llvm(error, message);
    LLVMTargetMachineRef machine =
        LLVMCreateTargetMachine(target, triple, "x86-64", features_of(module->target.level),
                                module->tuned ? LLVMCodeGenLevelLess : LLVMCodeGenLevelNone,
                                LLVMRelocPIC, LLVMCodeModelSmall);
    LLVMMemoryBufferRef buffer;
    const bool failed = LLVMTargetMachineEmitToMemoryBuffer(machine, module->module, LLVMObjectFile,
                                                            &message, &buffer);
    LLVMDisposeTargetMachine(machine);
    if (failed)
        return fail_in_llvm(error, message);
    arena_defer(module->arena, release_buffer, buffer);
    *object = (Bytes){LLVMGetBufferStart(buffer), LLVMGetBufferSize(buffer)};
    return true;
}

static void release_message(void *message) {
    LLVMDisposeMessage(message);
}

Bytes module_text(Module *module) {
    char *text = LLVMPrintModuleToString(module->module);
    arena_defer(module->arena, release_message, text);
    return (Bytes){text, strlen(text)};
}
