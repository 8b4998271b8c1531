// Points that fill the unit cube evenly: a Sobol sequence, whose digits a seed shifts. Beyond the
// 40 dimensions that GSL has one for, further coordinates are random.
#pragma once

#include "runtime/base/arena.h"

#include <stdint.h>

typedef struct Design Design;

Design *design_new(Arena *arena, size_t dimensions, uint32_t seed);

// Each coordinate is strictly between 0 and 1.
void design_next(Design *design, double *point);
