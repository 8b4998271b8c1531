#include "compiler/symbolic/polynomial.h"

#include "runtime/base/map.h"
#include "runtime/base/number.h"

#include <float.h>

Term term_of(Arena *arena, Node base, double exponent) {
    return (Term){1, 1, arena_copy(arena, &(Factor){base, exponent}, 1, sizeof(Factor))};
}

// Joins the factors of two terms base by base. A missing one has exponent 0.
static Term merge(Arena *arena, Term a, Term b, double (*join)(double, double)) {
    Factor *factors = NEW(arena, Factor, a.count + b.count);
    size_t count = 0;
    for (size_t i = 0, j = 0; i < a.count || j < b.count;) {
        const bool from_a = j == b.count || (i < a.count && a.factors[i].base <= b.factors[j].base);
        const bool from_b = i == a.count || (j < b.count && b.factors[j].base <= a.factors[i].base);
        const Node base = from_a ? a.factors[i].base : b.factors[j].base;
        const double left = from_a ? a.factors[i++].exponent : 0;
        const double exponent = join(left, from_b ? b.factors[j++].exponent : 0);
        if (exponent != 0)
            factors[count++] = (Factor){base, exponent};
    }
    return (Term){a.coefficient * b.coefficient, count, factors};
}

static double plus(double a, double b) {
    return a + b;
}

Term term_multiply(Arena *arena, Term a, Term b) {
    return merge(arena, a, b, plus);
}

Term term_power(Arena *arena, Term a, double exponent) {
    Factor *factors = arena_copy(arena, a.factors, a.count, sizeof(Factor));
    for (size_t i = 0; i < a.count; i++)
        factors[i].exponent *= exponent;
    return (Term){pow(a.coefficient, exponent), a.count, factors};
}

Term polynomial_common_factor(Arena *arena, Polynomial p) {
    Term common = p.terms[0];
    for (size_t i = 1; i < p.count; i++)
        common = merge(arena, common, p.terms[i], lesser);
    common.coefficient = 1;
    return common;
}

Polynomial polynomial_of(Arena *arena, Term term) {
    return (Polynomial){term.coefficient != 0, arena_copy(arena, &term, 1, sizeof term)};
}

static Polynomial collect(Arena *arena, Term *terms, size_t count) {
    Arena *scratch = arena_child(arena);
    Map positions = {.arena = scratch};
    LIST(double) key = {0};
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        key.count = 0;
        PUSH(scratch, key, 0);
        for (size_t k = 0; k < terms[i].count; k++) {
            PUSH(scratch, key, terms[i].factors[k].base);
            PUSH(scratch, key, terms[i].factors[k].exponent);
        }
        size_t *position = map_cell(&positions, key.items, key.count * sizeof(double));
        if (*position == MAP_ABSENT) {
            terms[ *position = distinct++] = terms[i];
            continue;
        }
        // What is left of two coefficients that differ only by rounding is zero.
        const double sum = terms[*position].coefficient + terms[i].coefficient;
        terms[*position].coefficient =
            fabs(sum) < 2 * DBL_EPSILON * fabs(terms[i].coefficient) ? 0 : sum;
    }
    arena_free(scratch);
    size_t kept = 0;
    for (size_t i = 0; i < distinct; i++)
        if (terms[i].coefficient != 0)
            terms[kept++] = terms[i];
    return (Polynomial){kept, terms};
}

Polynomial polynomial_add(Arena *arena, Polynomial a, Polynomial b) {
    Term *terms = NEW(arena, Term, a.count + b.count);
    for (size_t i = 0; i < a.count + b.count; i++)
        terms[i] = i < a.count ? a.terms[i] : b.terms[i - a.count];
    return collect(arena, terms, a.count + b.count);
}

Polynomial polynomial_multiply(Arena *arena, Polynomial a, Polynomial b) {
    Term *terms = NEW(arena, Term, a.count * b.count);
    for (size_t i = 0; i < a.count; i++)
        for (size_t j = 0; j < b.count; j++)
            terms[i * b.count + j] = term_multiply(arena, a.terms[i], b.terms[j]);
    return collect(arena, terms, a.count * b.count);
}
