#include "runtime/base/cpu.h"

CpuLevel cpu_host_level(void) {
    if (!__builtin_cpu_supports("sse4.2"))
        return CPU_BASELINE;
    if (!__builtin_cpu_supports("avx"))
        return CPU_SSE4;
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return CPU_AVX;
    if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512vl") ||
        !__builtin_cpu_supports("avx512dq"))
        return CPU_AVX2;
    return CPU_AVX512;
}

const char *cpu_level_name(CpuLevel level) {
    static const char *const names[] = {"x86-64", "SSE4.2", "AVX", "AVX2 and FMA", "AVX-512"};
    return names[level];
}
