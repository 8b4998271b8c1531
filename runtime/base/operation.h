// The operations that expressions are made of: one table row each, with its name and value.
// Truth is 1 and falsehood 0.
#pragma once

#include <stdint.h>

typedef enum {
    OP_CONSTANT,
    OP_VARIABLE,
    OP_ADD,
    OP_SUBTRACT,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_NEGATE,
    OP_FMA, // a*b + c with one rounding
    OP_POWER,
    OP_LESS,
    OP_LESS_EQUAL,
    OP_EQUAL,
    OP_NOT_EQUAL,
    OP_AND,
    OP_OR,
    OP_NOT,
    OP_SELECT,      // if a then b else c
    OP_CLAMP,       // b if a < b, else a; unlike max it is not a switch
    OP_COMPUTED_AS, // two forms of one value: a is shown, b is computed
    OP_DELAYED,     // a at time b; only in a model as written, never in a tape
    OP_SLOPE,       // of a along axis b; these three are likewise never in a tape
    OP_DIVERGENCE,  // the part of a flux a's divergence along axis b
    OP_INTEGRAL,    // of a over the domain
    OP_LOOKUP,      // what the runtime holds under the code a, at time b
    OP_MIN,
    OP_MAX,
    OP_ABS,
    OP_SIGN,
    OP_FLOOR,
    OP_CEIL,
    OP_MOD,
    OP_SQRT,
    OP_EXP,
    OP_LOG,
    OP_LOG10,
    OP_LOG2,
    OP_SIN,
    OP_COS,
    OP_TAN,
    OP_ASIN,
    OP_ACOS,
    OP_ATAN,
    OP_SINH,
    OP_COSH,
    OP_TANH,
    OP_ASINH,
    OP_ACOSH,
    OP_ATANH,
    OP_ERF,
    OP_BERNOULLI, // a/(exp(a) - 1); the compiler writes it, and the language does not have it
    OP_GAMMA,
    OP_POLYGAMMA,
    OP_COUNT
} Op;

// How a function of one argument behaves on its domain. Its interval rule follows from this.
typedef enum { SHAPE_OTHER, SHAPE_RISING, SHAPE_FALLING, SHAPE_VALLEY } Shape;

typedef struct {
    const char *name; // as a function in the language, or NULL
    unsigned arity;
    const char *symbol; // the C function that generated code calls, or NULL
    double (*unary)(double);
    double (*binary)(double, double);
    Shape shape;
    double least, greatest; // the domain, for a shape other than SHAPE_OTHER
} Operation;

extern const Operation operations[OP_COUNT];

// The value of any operation but a constant, a variable, a delay or a lookup.
double operation_value(Op op, double a, double b, double c);

// Functions that the C library lacks. Generated code calls them by these names.
double bio_mod(double a, double b);
double bio_bernoulli(double x);
double bio_polygamma(double order, double x);

// The code of an OP_LOOKUP. Adding one to a code asks for the derivative by time.
typedef enum {
    LOOKUP_INPUT,          // an input table
    LOOKUP_PAST,           // a delayed species
    LOOKUP_TRIAL,          // the same species as guessed for the step being tried
    LOOKUP_PAST_PARAMETER, // a parameter as it was before events changed it
} LookupKind;

typedef struct {
    LookupKind kind;
    uint32_t index, derivative;
} Lookup;

static inline double lookup_encode(LookupKind kind, uint32_t index) {
    return (double)((int64_t)index << 12 | (int64_t)kind << 10);
}

static inline Lookup lookup_decode(double code) {
    const int64_t bits = (int64_t)code;
    return (Lookup){(LookupKind)(bits >> 10 & 3), (uint32_t)(bits >> 12), (uint32_t)(bits & 1023)};
}
