#include "runtime/base/vector.h"

#include "runtime/base/number.h"

#include <math.h>
#include <string.h>

enum { BLOCK = 512, GROUP = 4 };

// Adds up to GROUP vectors to `from` in one pass.
static inline void add_group(double *out, const double *from, const double *w,
                             const double *const *v, size_t count, size_t first, size_t end) {
    const double *restrict a = v[0], *restrict b = v[1], *restrict c = v[2], *restrict d = v[3];
    const double wa = w[0], wb = w[1], wc = w[2], wd = w[3];
    if (count == 1)
        for (size_t i = first; i < end; i++)
            out[i] = from[i] + wa * a[i];
    else if (count == 2)
        for (size_t i = first; i < end; i++)
            out[i] = from[i] + (wa * a[i] + wb * b[i]);
    else if (count == 3)
        for (size_t i = first; i < end; i++)
            out[i] = from[i] + (wa * a[i] + wb * b[i] + wc * c[i]);
    else
        for (size_t i = first; i < end; i++)
            out[i] = from[i] + ((wa * a[i] + wb * b[i]) + (wc * c[i] + wd * d[i]));
}

VECTORISED void vector_combine(double *out, const double *base, const double *weights,
                               const double *const *vectors, size_t count, size_t n) {
    for (size_t first = 0; first < n; first += BLOCK) {
        const size_t end = first + BLOCK < n ? first + BLOCK : n;
        const double *from = base ? base : out;
        if (!base)
            memset(out + first, 0, (end - first) * sizeof *out);
        double w[GROUP] = {0};
        const double *v[GROUP] = {0};
        size_t held = 0;
        for (size_t j = 0; j < count; j++) {
            if (weights[j] != 0) {
                w[held] = weights[j];
                v[held++] = vectors[j];
            }
            if (held == GROUP || (held && j + 1 == count)) {
                add_group(out, from, w, v, held, first, end);
                from = out;
                held = 0;
            }
        }
        if (from != out)
            memcpy(out + first, from + first, (end - first) * sizeof *out);
    }
}

VECTORISED void vector_sum(double *out, double a, const double *x, double b, const double *y,
                           size_t n) {
    for (size_t i = 0; i < n; i++)
        out[i] = a * x[i] + b * y[i];
}

VECTORISED void vector_scale(double *out, double a, const double *x, size_t n) {
    for (size_t i = 0; i < n; i++)
        out[i] = a * x[i];
}

void vector_copy(double *out, const double *x, size_t n) {
    if (out != x)
        memcpy(out, x, n * sizeof *out);
}

// Magnitudes are ordered as their bits are, with NaN above infinity.
static inline int64_t larger_magnitude(int64_t largest, double x) {
    const int64_t bits = number_bits(x) & INT64_MAX;
    return bits > largest ? bits : largest;
}

VECTORISED double vector_largest(const double *x, size_t n) {
    int64_t largest = 0;
    for (size_t i = 0; i < n; i++)
        largest = larger_magnitude(largest, x[i]);
    return number_from_bits(largest);
}

VECTORISED double vector_largest_product(const double *x, const double *weights, size_t n) {
    int64_t largest = 0;
    for (size_t i = 0; i < n; i++)
        largest = larger_magnitude(largest, x[i] * weights[i]);
    return number_from_bits(largest);
}

VECTORISED double vector_error(const double *errors, const double *before, const double *after,
                               const double *atol, double rtol, size_t n) {
    int64_t largest = 0;
    for (size_t i = 0; i < n; i++)
        largest = larger_magnitude(
            largest, errors[i] / (atol[i] + rtol * greater(fabs(before[i]), fabs(after[i]))));
    return number_from_bits(largest);
}

size_t vector_first_unbounded(const double *x, size_t n) {
    size_t i = 0;
    while (i < n && isfinite(x[i]))
        i++;
    return i;
}

VECTORISED void vector_fill(double *out, double value, size_t n) {
    for (size_t i = 0; i < n; i++)
        out[i] = value;
}

void vector_keep_finite(double *x, size_t n) {
    for (size_t i = isfinite(vector_largest(x, n)) ? n : 0; i < n; i++)
        x[i] = isfinite(x[i]) ? x[i] : 0;
}
