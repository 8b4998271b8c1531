// Finite volumes: an expression with derivatives in space becomes one in the values at a node and
// its neighbours. Each node owns the cell that reaches halfway to them, so those at the ends own
// half a cell. A flux is taken at the face between two nodes, the same from either side.
#pragma once

#include "compiler/kernels/plan.h"

#define NO_SPECIES SIZE_MAX

typedef struct {
    Plan *plan;
    Side sides[MOST_DIMENSIONS];
    size_t species; // whose equation this is; its default boundary closes the fluxes that hold it
    bool precise;   // derivatives at the ends take three nodes, not two
} Stencil;

// The result's leaves are variables of BANK_STREAM, numbered as in the plan's streams.
Node stencil_apply(Stencil stencil, Node node);

// Where the stencil's node has its species' value imposed, or NULL.
const FlatBoundary *stencil_imposed_value(Stencil stencil);

// fields.c
Stencil stencil_of(Plan *plan, size_t variant, size_t species);
bool is_constrained(Stencil stencil);

Node stream_variable(Plan *plan, Stream stream);
