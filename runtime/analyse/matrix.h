// Dense matrices by rows, through GSL. Rows and columns are scaled first, so that no result depends
// on the units of the species. Each function destroys the matrix that it is given.
#pragma once

#include "runtime/base/arena.h"

#include <complex.h>
#undef I

typedef double complex Complex;

#ifndef CMPLX // glibc hides it from clang
#define CMPLX(real, imaginary) __builtin_complex((double)(real), (double)(imaginary))
#endif

// `b` has n rows of `columns` numbers, and is replaced by the solution. False if `a` is singular.
bool matrix_solve(Arena *arena, double *a, size_t n, double *b, size_t columns);

// The least-squares solution that is shortest against the unknowns' sizes, which may be NULL.
// Returns the rank.
size_t matrix_least_norm(Arena *arena, double *a, size_t n, const double *sizes, double *b);

double matrix_determinant(Arena *arena, double *a, size_t n);

// `size` is set to the norm of the balanced matrix, to which the rounding errors are in proportion.
bool matrix_eigenvalues(Arena *arena, double *a, size_t n, Complex *values, double *size);

// The trace of a^-1 b. Infinite if `a` is singular.
Complex matrix_trace_of_quotient(Arena *arena, Complex *a, const Complex *b, size_t n);
