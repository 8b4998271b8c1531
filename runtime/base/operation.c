#include "runtime/base/operation.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_sf_psi.h>
#include <math.h>
#include <stddef.h>

double bio_mod(double a, double b) {
    const double rest = fmod(a, b);
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

double bio_bernoulli(double x) {
    if (x == 0 || x == INFINITY)
        return x == 0;
    // From 1 on the difference loses less than a bit, and exp is quicker than expm1.
    return x / (fabs(x) < 1 ? expm1(x) : exp(x) - 1);
}

double bio_polygamma(double order, double x) {
    if (!(order >= 0 && order <= 170 && order == floor(order) && x > -1e6 && isfinite(x)) ||
        (x <= 0 && x == floor(x)))
        return NAN;
    // GSL wants x > 0 for the higher orders, so climb there by the recurrence.
    const int climb = x < 0 ? (int)ceil(-x) : 0;
    double poles = 0;
    for (int i = 0; i < climb; i++)
        poles += tgamma(order + 1) * pow(-(x + i), -order - 1);
    gsl_sf_result result;
    return gsl_sf_psi_n_e((int)order, x + climb, &result) == GSL_SUCCESS ? result.val + poles : NAN;
}

static double sign_of(double x) {
    return x > 0 ? 1 : x < 0 ? -1 : x;
}

#define REAL_LINE -INFINITY, INFINITY

const Operation operations[OP_COUNT] = {
    [OP_ADD] = {.arity = 2},
    [OP_SUBTRACT] = {.arity = 2},
    [OP_MULTIPLY] = {.arity = 2},
    [OP_DIVIDE] = {.arity = 2},
    [OP_NEGATE] = {.arity = 1},
    [OP_FMA] = {.arity = 3},
    [OP_POWER] = {.arity = 2, .symbol = "pow", .binary = pow},
    [OP_LESS] = {.arity = 2},
    [OP_LESS_EQUAL] = {.arity = 2},
    [OP_EQUAL] = {.arity = 2},
    [OP_NOT_EQUAL] = {.arity = 2},
    [OP_AND] = {.arity = 2},
    [OP_OR] = {.arity = 2},
    [OP_NOT] = {.arity = 1},
    [OP_SELECT] = {.arity = 3},
    [OP_CLAMP] = {.arity = 2},
    [OP_COMPUTED_AS] = {.name = "computed_as", .arity = 2},
    [OP_DELAYED] = {.arity = 2},
    [OP_SLOPE] = {.arity = 2},
    [OP_DIVERGENCE] = {.arity = 2},
    [OP_INTEGRAL] = {.arity = 1},
    [OP_LOOKUP] = {.arity = 2},
    [OP_MIN] = {.name = "min", .arity = 2},
    [OP_MAX] = {.name = "max", .arity = 2},
    [OP_ABS] = {"abs", 1, NULL, fabs, NULL, SHAPE_VALLEY, REAL_LINE},
    [OP_SIGN] = {"sign", 1, NULL, sign_of, NULL, SHAPE_RISING, REAL_LINE},
    [OP_FLOOR] = {"floor", 1, "floor", floor, NULL, SHAPE_RISING, REAL_LINE},
    [OP_CEIL] = {"ceil", 1, "ceil", ceil, NULL, SHAPE_RISING, REAL_LINE},
    [OP_MOD] = {.name = "mod", .arity = 2, .symbol = "bio_mod", .binary = bio_mod},
    [OP_SQRT] = {"sqrt", 1, NULL, sqrt, NULL, SHAPE_RISING, 0, INFINITY},
    [OP_EXP] = {"exp", 1, "exp", exp, NULL, SHAPE_RISING, REAL_LINE},
    [OP_LOG] = {"log", 1, "log", log, NULL, SHAPE_RISING, 0, INFINITY},
    [OP_LOG10] = {"log10", 1, "log10", log10, NULL, SHAPE_RISING, 0, INFINITY},
    [OP_LOG2] = {"log2", 1, "log2", log2, NULL, SHAPE_RISING, 0, INFINITY},
    [OP_SIN] = {"sin", 1, "sin", sin, NULL, SHAPE_OTHER, REAL_LINE},
    [OP_COS] = {"cos", 1, "cos", cos, NULL, SHAPE_OTHER, REAL_LINE},
    [OP_TAN] = {"tan", 1, "tan", tan, NULL, SHAPE_OTHER, REAL_LINE},
    [OP_ASIN] = {"asin", 1, "asin", asin, NULL, SHAPE_RISING, -1, 1},
    [OP_ACOS] = {"acos", 1, "acos", acos, NULL, SHAPE_FALLING, -1, 1},
    [OP_ATAN] = {"atan", 1, "atan", atan, NULL, SHAPE_RISING, REAL_LINE},
    [OP_SINH] = {"sinh", 1, "sinh", sinh, NULL, SHAPE_RISING, REAL_LINE},
    [OP_COSH] = {"cosh", 1, "cosh", cosh, NULL, SHAPE_VALLEY, REAL_LINE},
    [OP_TANH] = {"tanh", 1, "tanh", tanh, NULL, SHAPE_RISING, REAL_LINE},
    [OP_ASINH] = {"asinh", 1, "asinh", asinh, NULL, SHAPE_RISING, REAL_LINE},
    [OP_ACOSH] = {"acosh", 1, "acosh", acosh, NULL, SHAPE_RISING, 1, INFINITY},
    [OP_ATANH] = {"atanh", 1, "atanh", atanh, NULL, SHAPE_RISING, -1, 1},
    [OP_ERF] = {"erf", 1, "erf", erf, NULL, SHAPE_RISING, REAL_LINE},
    [OP_BERNOULLI] = {NULL, 1, "bio_bernoulli", bio_bernoulli, NULL, SHAPE_FALLING, REAL_LINE},
    [OP_GAMMA] = {"gamma", 1, "tgamma", tgamma, NULL, SHAPE_OTHER, REAL_LINE},
    [OP_POLYGAMMA] = {.name = "polygamma",
                      .arity = 2,
                      .symbol = "bio_polygamma",
                      .binary = bio_polygamma},
};

double operation_value(Op op, double a, double b, double c) {
    switch (op) {
    case OP_ADD:
        return a + b;
    case OP_SUBTRACT:
        return a - b;
    case OP_MULTIPLY:
        return a * b;
    case OP_DIVIDE:
        return a / b;
    case OP_NEGATE:
        return -a;
    case OP_FMA:
        return fma(a, b, c);
    case OP_LESS:
        return a < b;
    case OP_LESS_EQUAL:
        return a <= b;
    case OP_EQUAL:
        return a == b;
    case OP_NOT_EQUAL:
        return a != b;
    case OP_AND:
        return a != 0 && b != 0;
    case OP_OR:
        return a != 0 || b != 0;
    case OP_NOT:
        return a == 0;
    case OP_SELECT:
        return a != 0 ? b : c;
    case OP_CLAMP:
        return a < b ? b : a;
    case OP_COMPUTED_AS:
        return b;
    case OP_MIN: // unlike fmin and fmax, these pass NaN on
        return a < b || isnan(a) ? a : b;
    case OP_MAX:
        return a > b || isnan(a) ? a : b;
    default:
        return operations[op].unary ? operations[op].unary(a) : operations[op].binary(a, b);
    }
}
