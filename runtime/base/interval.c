#include "runtime/base/interval.h"

#include "runtime/base/number.h"

#include <float.h>
#include <stdbool.h>

#define EMPTY ((Interval){NAN, NAN})

static bool is_empty(Interval a) {
    return isnan(a.low);
}

static bool holds_zero(Interval a) {
    return a.low <= 0 && a.high >= 0;
}

// Moves each end out by `ulps` units in the last place. Zero stays zero: underflow is ignored.
static Interval outward(double low, double high, double ulps) {
    const double margin = ulps * DBL_EPSILON;
    return (Interval){isnan(low) ? -INFINITY : low * (low > 0 ? 1 - margin : 1 + margin),
                      isnan(high) ? INFINITY : high * (high > 0 ? 1 + margin : 1 - margin)};
}

// The allowance for the C library's functions.
static Interval between(double a, double b) {
    return outward(lesser(a, b), greater(a, b), 4);
}

Interval interval_hull(Interval a, Interval b) {
    return is_empty(b) ? a : (Interval){lesser(a.low, b.low), greater(a.high, b.high)};
}

static Interval add(Interval a, Interval b) {
    return outward(a.low + b.low, a.high + b.high, 1);
}

static Interval negate(Interval a) {
    return (Interval){-a.high, -a.low};
}

static double times(double a, double b) {
    return a == 0 || b == 0 ? 0 : a * b;
}

static Interval multiply(Interval a, Interval b) {
    const double p = times(a.low, b.low), q = times(a.low, b.high);
    const double r = times(a.high, b.low), s = times(a.high, b.high);
    return outward(lesser(lesser(p, q), lesser(r, s)), greater(greater(p, q), greater(r, s)), 1);
}

static Interval reciprocal(Interval a) {
    if (!holds_zero(a))
        return outward(1 / a.high, 1 / a.low, 1);
    if (a.low == 0 && a.high > 0)
        return outward(1 / a.high, INFINITY, 1);
    return a.high == 0 && a.low < 0 ? outward(-INFINITY, 1 / a.low, 1) : WHOLE_LINE;
}

static Interval magnitude(Interval a) {
    return (Interval){holds_zero(a) ? 0 : lesser(fabs(a.low), fabs(a.high)),
                      greater(fabs(a.low), fabs(a.high))};
}

static Interval whole_power(Interval a, double n) {
    if (n < 0)
        return reciprocal(whole_power(a, -n));
    if (fmod(n, 2) == 0)
        a = magnitude(a);
    return between(pow(a.low, n), pow(a.high, n));
}

static Interval power(Interval a, Interval b) {
    if (b.low == b.high && b.low == floor(b.low))
        return whole_power(a, b.low);
    if (a.low < 0 && floor(b.high) >= b.low) { // the exponent may be whole
        const double largest = power(magnitude(a), b).high;
        return (Interval){-largest, largest};
    }
    if (a.high < 0)
        return EMPTY;
    const double low = greater(a.low, 0);
    return interval_hull(between(pow(low, b.low), pow(low, b.high)),
                         between(pow(a.high, b.low), pow(a.high, b.high)));
}

// True if a may hold phase + k*period for a whole k.
static bool may_hold_phase(Interval a, double phase, double period) {
    const double slack = 8 * DBL_EPSILON * (magnitude(a).high + period);
    return !(floor((a.high + slack - phase) / period) < ceil((a.low - slack - phase) / period));
}

static Interval wave(double (*function)(double), Interval a, double crest) {
    const Interval ends = between(function(a.low), function(a.high));
    return (Interval){may_hold_phase(a, crest + M_PI, 2 * M_PI) ? -1 : greater(ends.low, -1),
                      may_hold_phase(a, crest, 2 * M_PI) ? 1 : lesser(ends.high, 1)};
}

static Interval modulo(Interval a, Interval b) {
    const Interval ratio = multiply(a, reciprocal(b));
    if (isfinite(ratio.low) && floor(ratio.low) == floor(ratio.high))
        return add(a, multiply(b, interval_point(-floor(ratio.low))));
    return interval_hull(b, interval_point(0));
}

static bool holds_pole(Interval a) {
    return a.low <= 0 && floor(a.high) >= a.low;
}

// Between poles, the size of gamma and each odd polygamma is convex, so greatest at an end.
static Interval convex_size(double at_low, double at_high, double least) {
    const Interval ends = outward(lesser(at_low, at_high), greater(at_low, at_high), 64);
    return interval_hull(ends, interval_point(copysign(least, at_low)));
}

static Interval gamma_range(Interval a) {
    if (holds_pole(a))
        return WHOLE_LINE;
    const double at_low = tgamma(a.low), at_high = tgamma(a.high);
    const bool turns = !(bio_polygamma(0, a.low) * bio_polygamma(0, a.high) > 0);
    return convex_size(at_low, at_high, !turns ? at_low : a.low > 0 ? 0.8856031944 : 0);
}

static Interval polygamma_range(Interval order, Interval a) {
    if (order.low != order.high || holds_pole(a))
        return WHOLE_LINE;
    const double at_low = bio_polygamma(order.low, a.low);
    const bool turns = a.low < 0 && fmod(order.low, 2) == 1;
    return convex_size(at_low, bio_polygamma(order.low, a.high), turns ? 0 : at_low);
}

static Interval truth(bool always, bool never) {
    return (Interval){always, !never};
}

static bool is_true(Interval a) {
    return !holds_zero(a);
}

static bool is_false(Interval a) {
    return a.low == 0 && a.high == 0;
}

static Interval comparison(Op op, Interval a, Interval b) {
    const bool same = a.low == b.high && a.high == b.low;
    const bool apart = !(a.low <= b.high && b.low <= a.high);
    if (op == OP_LESS)
        return truth(a.high < b.low, !(a.low < b.high));
    if (op == OP_LESS_EQUAL)
        return truth(a.high <= b.low, !(a.low <= b.high));
    return op == OP_EQUAL ? truth(same, apart) : truth(apart, same);
}

static Interval shaped(Op op, Interval a) {
    const Operation *row = &operations[op];
    if (a.high < row->least || a.low > row->greatest)
        return EMPTY;
    if (row->shape == SHAPE_VALLEY)
        a = magnitude(a);
    const double first = row->unary(greater(a.low, row->least));
    const double last = row->unary(lesser(a.high, row->greatest));
    const bool exact = op == OP_ABS || op == OP_SIGN || op == OP_FLOOR || op == OP_CEIL;
    return exact ? (Interval){first, last} : between(first, last);
}

static Interval arithmetic(Op op, Interval a, Interval b, Interval c) {
    switch (op) {
    case OP_ADD:
        return add(a, b);
    case OP_SUBTRACT:
        return add(a, negate(b));
    case OP_MULTIPLY:
        return multiply(a, b);
    case OP_DIVIDE:
        return multiply(a, reciprocal(b));
    case OP_NEGATE:
        return negate(a);
    case OP_FMA:
        return add(multiply(a, b), c);
    case OP_POWER:
        return power(a, b);
    case OP_MIN:
        return (Interval){lesser(a.low, b.low), lesser(a.high, b.high)};
    case OP_MAX:
    case OP_CLAMP:
        return (Interval){greater(a.low, b.low), greater(a.high, b.high)};
    case OP_MOD:
        return modulo(a, b);
    case OP_SIN:
        return wave(sin, a, M_PI / 2);
    case OP_COS:
        return wave(cos, a, 0);
    case OP_TAN:
        return may_hold_phase(a, M_PI / 2, M_PI) ? WHOLE_LINE : between(tan(a.low), tan(a.high));
    case OP_GAMMA:
        return gamma_range(a);
    case OP_POLYGAMMA:
        return polygamma_range(a, b);
    default:
        return shaped(op, a);
    }
}

Interval interval_value(Op op, Interval a, Interval b, Interval c) {
    switch (op) {
    case OP_LESS:
    case OP_LESS_EQUAL:
    case OP_EQUAL:
    case OP_NOT_EQUAL:
        return comparison(op, a, b);
    case OP_AND:
        return truth(is_true(a) && is_true(b), is_false(a) || is_false(b));
    case OP_OR:
        return truth(is_true(a) || is_true(b), is_false(a) && is_false(b));
    case OP_NOT:
        return truth(is_false(a), is_true(a));
    case OP_SELECT:
        return is_true(a) ? b : is_false(a) ? c : interval_hull(b, c);
    case OP_COMPUTED_AS:
        return b;
    default:
        break;
    }
    const unsigned arity = operations[op].arity;
    if (is_empty(a) || (arity > 1 && is_empty(b)) || (arity > 2 && is_empty(c)))
        return EMPTY;
    return arithmetic(op, a, b, c);
}
