// Eight numbers at a time. Each function gives a lane the same bits whatever its neighbours are,
// and on every processor.
#pragma once

enum { LANES = 8 };

// The loops over lanes in such a function become vector instructions.
#if defined(__SANITIZE_THREAD__) || (defined(SANITIZED) && defined(__clang__))
#define ON_LANES
#else
#define ON_LANES __attribute__((target_clones("arch=x86-64-v4", "avx2", "default")))
#endif
// NOLINTNEXTLINE(bugprone-macro-parentheses)
#define EACH_LANE(lane) _Pragma("omp simd") for (int lane = 0; lane < LANES; lane++)

// In place; a power's exponents follow its bases. Generated code calls these by name. The first two
// are within 2 units in the last place, and the third within 2 + 3*|log(result)|.
void bio_wide_exp(double *x);
void bio_wide_log(double *x);
void bio_wide_pow(double *x);
