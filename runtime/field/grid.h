// The nodes of a field. The first axis runs fastest, and each species has a block of all nodes.
#pragma once

#include "runtime/integrate/system.h"

#define MOST_UNKNOWNS 1e8

typedef struct {
    Arena *arena;
    const Space *space;
    size_t counts[MOST_DIMENSIONS], nodes; // an axis that is absent has one node
    double lows[MOST_DIMENSIONS], highs[MOST_DIMENSIONS], spacings[MOST_DIMENSIONS];
    double *arrays[STREAM_OPENING - STREAM_NODE + 1][2], *volumes; // made when first needed
} Grid;

// `counts` overrides the model's, unless it is NULL.
bool grid_start(Grid *grid, System *system, const double *counts, Error *error);

static inline size_t grid_position(const Grid *grid, size_t node, size_t axis) {
    return axis ? node / grid->counts[0] : node % grid->counts[0];
}

static inline Side grid_side(const Grid *grid, size_t position, size_t axis) {
    return grid->counts[axis] == 1              ? SIDE_INNER
           : position == 0                      ? SIDE_LOW
           : position + 1 == grid->counts[axis] ? SIDE_HIGH
                                                : SIDE_INNER;
}

size_t grid_variant(const Grid *grid, size_t node);

// How far a stream's node is from one of this variant, in the order of storage.
ptrdiff_t grid_shift(const Grid *grid, size_t variant, Stream stream);

// By node, for a stream that belongs to the grid.
const double *grid_array(Grid *grid, Stream stream);
const double *grid_volumes(Grid *grid);
double grid_integral(Grid *grid, const double *values);
double grid_mean(Grid *grid, const double *values);

// "x = 0.5, y = 1"
const char *grid_place(const Grid *grid, size_t node);
