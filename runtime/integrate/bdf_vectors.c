#include "runtime/integrate/bdf_vectors.h"

#include "runtime/base/vector.h"

#include <nvector/nvector_serial.h>

double *bdf_vector_data(N_Vector vector) {
    return NV_DATA_S(vector);
}

static size_t length(N_Vector vector) {
    return (size_t)NV_LENGTH_S(vector);
}

static void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector out) {
    vector_sum(NV_DATA_S(out), a, NV_DATA_S(x), b, NV_DATA_S(y), length(out));
}

static void scale(double a, N_Vector x, N_Vector out) {
    if (a == 1)
        vector_copy(NV_DATA_S(out), NV_DATA_S(x), length(out));
    else
        vector_scale(NV_DATA_S(out), a, NV_DATA_S(x), length(out));
}

static void fill(double value, N_Vector out) {
    double *data = NV_DATA_S(out);
    for (size_t i = 0, n = length(out); i < n; i++)
        data[i] = value;
}

static double norm(N_Vector x, N_Vector weights) {
    return vector_largest_product(NV_DATA_S(x), NV_DATA_S(weights), length(x));
}

N_Vector bdf_vector_new(size_t n, SUNContext context) {
    N_Vector vector = N_VNew_Serial((sunindextype)n, context);
    if (vector) {
        vector->ops->nvlinearsum = linear_sum;
        vector->ops->nvscale = scale;
        vector->ops->nvconst = fill;
        vector->ops->nvwrmsnorm = norm;
    }
    return vector;
}
