#include "compiler/llvm/target.h"

#include "runtime/base/text.h"

#include <llvm-c/Core.h>
#include <llvm-c/TargetMachine.h>
#include <stdio.h>
#include <string.h>

static const Target known_targets[] = {
    {"generic", CPU_BASELINE},      {"x86-64", CPU_BASELINE},       {"x86-64-v2", CPU_SSE4},
    {"x86-64-v3", CPU_AVX2},        {"x86-64-v4", CPU_AVX512},      {"core2", CPU_BASELINE},
    {"nehalem", CPU_SSE4},          {"westmere", CPU_SSE4},         {"sandybridge", CPU_AVX},
    {"ivybridge", CPU_AVX},         {"haswell", CPU_AVX2},          {"broadwell", CPU_AVX2},
    {"skylake", CPU_AVX2},          {"alderlake", CPU_AVX2},        {"raptorlake", CPU_AVX2},
    {"meteorlake", CPU_AVX2},       {"skylake-avx512", CPU_AVX512}, {"cascadelake", CPU_AVX512},
    {"icelake-client", CPU_AVX512}, {"icelake-server", CPU_AVX512}, {"tigerlake", CPU_AVX512},
    {"sapphirerapids", CPU_AVX512}, {"emeraldrapids", CPU_AVX512},  {"graniterapids", CPU_AVX512},
    {"znver1", CPU_AVX2},           {"znver2", CPU_AVX2},           {"znver3", CPU_AVX2},
    {"znver4", CPU_AVX512},         {"znver5", CPU_AVX512},
};

bool target_find(Arena *arena, const char *name, Target *target, Error *error) {
    if (!name || string_equal(name, "native")) {
        char *host = LLVMGetHostCPUName();
        char copy[64];
        snprintf(copy, sizeof copy, "%s", host);
        LLVMDisposeMessage(host);
        *target = (Target){string_copy(arena, copy, strlen(copy)), cpu_host_level()};
        return true;
    }
    Suggestion suggestion = {.wanted = name};
    for (size_t i = 0; i < COUNT_OF(known_targets); i++) {
        *target = known_targets[i];
        if (string_equal(name, target->name))
            return true;
        suggestion_offer(&suggestion, target->name);
    }
    return fail(
        error, STATUS_USAGE,
        "--cpu: there is no processor '%s'%s (x86-64 runs everywhere, and x86-64-v3 on most)", name,
        suggestion_phrase(arena, &suggestion));
}
