// Vectors for CVODE. Debian compiles SUNDIALS without optimisation, so the operations that CVODE
// spends its time in are replaced. The norm is the maximum, since a mean over many species would
// hide the error in a few.
#pragma once

#include <sundials/sundials_nvector.h>

// NULL if memory runs out. Clones have the same operations.
N_Vector bdf_vector_new(size_t n, SUNContext context);
double *bdf_vector_data(N_Vector vector);
