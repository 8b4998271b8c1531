// The instruction sets that generated code may use, and the test of this machine for them.
#pragma once

// Each level includes those before it.
typedef enum { CPU_BASELINE, CPU_SSE4, CPU_AVX, CPU_AVX2, CPU_AVX512 } CpuLevel;

CpuLevel cpu_host_level(void);
const char *cpu_level_name(CpuLevel level);
