#include "runtime/integrate/dense.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/model.h"

void dense_state(const Dense *dense, double time, double *y) {
    enum { FEW = 12 };
    const size_t n = dense->n;
    if (n <= FEW || !dense->degree) {
        for (size_t i = 0; i < n; i++)
            y[i] = dense_value(dense, i, time);
        return;
    }
    const double x = (time - dense->origin) / dense->scale;
    const double *higher = dense->terms + dense->degree * n;
    for (size_t k = dense->degree; k-- > 0; higher = y)
        vector_sum(y, x, higher, 1, dense->terms + k * n, n);
}

// The terms of a derivative by time, and its degree.
static unsigned differentiate(const Dense *dense, size_t i, unsigned order, double *terms) {
    terms[0] = 0;
    if (order > dense->degree)
        return 0;
    for (unsigned k = order; k <= dense->degree; k++) {
        terms[k - order] = dense->terms[k * dense->n + i];
        for (unsigned j = 0; j < order; j++)
            terms[k - order] *= (k - j) / dense->scale;
    }
    return dense->degree - order;
}

double dense_derivative(const Dense *dense, size_t i, unsigned order, double time) {
    double terms[MAX_TAYLOR_ORDER + 1];
    const unsigned degree = differentiate(dense, i, order, terms);
    return dense_value(&(Dense){1, degree, dense->origin, dense->scale, terms}, 0, time);
}

// The polynomial is expanded about the middle of the range, where the bound is tightest.
Interval dense_range(const Dense *dense, size_t i, unsigned order, Interval time, Interval *slope) {
    double terms[MAX_TAYLOR_ORDER + 1];
    const unsigned degree = differentiate(dense, i, order, terms);
    const double radius = (time.high - time.low) / 2 / dense->scale;
    const double middle = (time.low - dense->origin) / dense->scale + radius;
    for (unsigned j = 0; j < degree; j++)
        for (unsigned k = degree; k-- > j;)
            terms[k] += middle * terms[k + 1];
    double spread = 0, slope_spread = 0;
    for (unsigned k = degree; k > 0; k--) {
        spread = (spread + fabs(terms[k])) * radius;
        if (k > 1)
            slope_spread = (slope_spread + k * fabs(terms[k])) * radius;
    }
    if (slope)
        *slope = interval_around(degree ? terms[1] / dense->scale : 0, slope_spread / dense->scale);
    return interval_around(terms[0], spread);
}

// A function whose second derivative is at most M has a bend of at most M*length^2/2.
Interval dense_bounds(const Dense *dense, size_t i, Interval time) {
    const double per_scale = 1 / dense->scale, first = (time.low - dense->origin) * per_scale,
                 last = (time.high - dense->origin) * per_scale;
    const double farthest = greater(fabs(first), fabs(last));
    double start = 0, end = 0, curvature = 0;
    for (size_t k = dense->degree + 1; k-- > 0;) {
        const double term = dense->terms[k * dense->n + i];
        start = start * first + term;
        end = end * last + term;
        if (k >= 2)
            curvature = curvature * farthest + (double)(k * (k - 1)) * fabs(term);
    }
    const double bend = curvature * (last - first) * (last - first) / 2;
    const double overshoot = greater(0, bend - fabs(end - start)) / 4;
    return (Interval){lesser(start, end) - overshoot, greater(start, end) + overshoot};
}
