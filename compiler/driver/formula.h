// A model's expressions as they are shown to people, and their values at a point.
#pragma once

#include "compiler/model/flat.h"
#include "compiler/symbolic/print.h"

// A quantity's name as it would be typed, or in LaTeX.
const char *spell_name(Arena *arena, const char *name, Notation notation);

// NULL if it is too long to write out.
const char *formula_text(Arena *arena, const FlatModel *model, Node node, Notation notation);

typedef struct {
    const FlatModel *model;
    double t;
    const double *state, *parameters;
} Point;

// Earlier values come from the history, or are those of the point.
void formula_values(const Point *point, const Node *nodes, size_t count, double *values);
