// Loops over long arrays of doubles. They give the same bits on every processor.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Compiles a function once for each width of vector, and picks one when the program loads.
#if defined(__SANITIZE_THREAD__) || (defined(SANITIZED) && defined(__clang__))
#define VECTORISED
#else
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#endif

// out = base + sum(weights[j]*vectors[j]). A NULL base is zero. A vector whose weight is zero is
// not read. `out` may be the base, but none of the vectors.
void vector_combine(double *out, const double *base, const double *weights,
                    const double *const *vectors, size_t count, size_t n);

// out = a*x + b*y, where `out` may be either.
void vector_sum(double *out, double a, const double *x, double b, const double *y, size_t n);
void vector_scale(double *out, double a, const double *x, size_t n);
void vector_copy(double *out, const double *x, size_t n);
void vector_fill(double *out, double value, size_t n);

// Sets what is infinite or NaN to zero.
void vector_keep_finite(double *x, size_t n);

// These maxima are NaN if any term is.
double vector_largest(const double *x, size_t n);
double vector_largest_product(const double *x, const double *weights, size_t n);

// The largest |error|/(atol + rtol*max(|before|, |after|)).
double vector_error(const double *errors, const double *before, const double *after,
                    const double *atol, double rtol, size_t n);

// The first position that is infinite or NaN, or n.
size_t vector_first_unbounded(const double *x, size_t n);
