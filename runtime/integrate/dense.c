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

// On [0, 1], a polynomial less its chord is -x*(1 - x) times another, whose coefficients are the
// sums of the first one's from the second, the third and so on to the last.
VECTORISED static void bends_of_many(const Dense *dense, double x, size_t first, size_t end,
                                     double *restrict bends) {
    enum { BLOCK = 64 };
    for (size_t start = first; start < end; start += BLOCK) {
        const size_t count = end - start < BLOCK ? end - start : BLOCK;
        double tails[BLOCK] = {0}, sums[BLOCK] = {0};
        for (size_t k = dense->degree; k >= 2; k--)
            for (size_t i = 0; i < count; i++) {
                tails[i] = dense->terms[k * dense->n + start + i] + x * tails[i];
                sums[i] = fabs(tails[i]) + fabs(x) * sums[i];
            }
        for (size_t i = 0; i < count; i++)
            bends[start + i] = x * x * sums[i];
    }
}

void dense_bends(const Dense *dense, double time, size_t first, size_t end, double *bends) {
    const double x = (time - dense->origin) / dense->scale;
    if (end > first + 1) {
        bends_of_many(dense, x, first, end, bends);
        return;
    }
    double tail = 0, sum = 0;
    for (size_t k = dense->degree; k >= 2; k--) {
        tail = dense->terms[k * dense->n + first] + x * tail;
        sum = fabs(tail) + fabs(x) * sum;
    }
    bends[first] = x * x * sum;
}
