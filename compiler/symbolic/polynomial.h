// Sums of products of powers of nodes, with like terms collected. The form that tidy.c works in.
#pragma once

#include "compiler/symbolic/graph.h"

typedef struct {
    Node base;
    double exponent; // a whole number, never 0
} Factor;

typedef struct {
    double coefficient;
    size_t count;
    const Factor *factors; // sorted by base
} Term;

// Terms keep the order in which they first appeared.
typedef struct {
    size_t count;
    const Term *terms;
} Polynomial;

Term term_of(Arena *arena, Node base, double exponent);
Term term_multiply(Arena *arena, Term a, Term b);
Term term_power(Arena *arena, Term a, double exponent);

// Each base at the least exponent that it has in any term, with absence counting as 0.
Term polynomial_common_factor(Arena *arena, Polynomial p);

Polynomial polynomial_of(Arena *arena, Term term);
Polynomial polynomial_add(Arena *arena, Polynomial a, Polynomial b);
Polynomial polynomial_multiply(Arena *arena, Polynomial a, Polynomial b);
