// KLU's factors as one flat list of multiply-subtracts. When columns are short, as in a reaction
// network, that is quicker than KLU's own solve, which divides and loops for every column.
#pragma once

#include "runtime/base/arena.h"

#include <klu.h>

typedef struct {
    int32_t to, from;
    double factor;
} Elimination;

typedef struct {
    Arena *arena;
    size_t n;
    LIST(Elimination) eliminations;
    Elimination *results; // to = factor*from
    double *work;
} Substitution;

// False if the factors are too full for it to pay.
bool substitution_prepare(Substitution *substitution, klu_symbolic *ordering, klu_numeric *factors,
                          klu_common *common);
void substitution_solve(const Substitution *substitution, double *values);
