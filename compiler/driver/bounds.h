// Bounds on a model's expressions, by interval arithmetic.
#pragma once

#include "compiler/model/flat.h"
#include "runtime/integrate/system.h"

typedef struct {
    const FlatModel *model;
    Interval time;
    const Interval *state, *parameters, *place; // the last is by axis
} Region;

// The expression may hold no delays and no derivatives in space.
Interval bounds_of(const Region *region, Node node);

// The system's parameters, as points.
Interval *parameter_points(Arena *arena, const System *system);
