// Runs a field's kernels over its grid. A kernel has a variant for each kind of node: inside, on an
// edge or at a corner. It reads streams, which are arrays by node.
#pragma once

#include "runtime/base/pool.h"
#include "runtime/field/grid.h"

typedef struct Sweep Sweep;

struct Field {
    System *system;
    Grid grid;
    Sweep **sweeps;   // by KernelId
    Pool *pool;       // NULL if the grid is too small to share
    size_t stamp;     // of the evaluation under way; streams are filled once in each
    double *observed; // the species' places, unused, and then the integrals
    double *guards, *still;
    struct Filled *integrals, *recalled, *past_bounds;
};

// Gives the system its unknowns. `counts` is as in grid_start.
bool field_start(System *system, const double *counts, Error *error);

// Result k goes to the block of nodes at results + k*nodes. `then` may be NULL.
void field_evaluate(Field *field, size_t id, double t, const double *y, double *results,
                    const Sequel *then);

// For each variant's results, the blocks that they go to instead.
void field_redirect(Field *field, size_t id, size_t variant, const size_t *blocks);

// NULL if there is none.
const Kernel *field_kernel(Field *field, size_t id, size_t variant);

// After `field_prepare`, evaluates the tape at one node, and leaves its values in the system.
void field_prepare(Field *field, size_t id, double t, const double *y);
const double *field_at_node(Field *field, size_t id, size_t node);

// What the guards take for the state.
const double *field_observe(Field *field, double t, const double *y);

void field_act(Field *field, size_t event, double t, double *y);
