// Makes a variable of each way in which an expression reads a species: now or at an earlier time,
// itself or a derivative in space, here or as its mean over the domain. Derivatives of compound
// expressions are worked out by the chain rule.
#pragma once

#include "compiler/symbolic/walk.h"
#include "runtime/base/map.h"
#include "runtime/model.h"

typedef struct {
    uint32_t species;
    uint32_t lag; // from 1; 0 for now
    uint32_t orders[MOST_DIMENSIONS];
    uint32_t mean;
} Jet;

// Jet k is variable k of BANK_STATE. The first are the species themselves.
typedef struct {
    Arena *arena;
    Graph *graph;
    Node volume; // of the domain
    LIST(Jet) list;
    Nodes times; // by lag
    Map numbers;
} Jets;

Jets jets_new(Arena *arena, Graph *graph, size_t species, Node volume);

// Earlier values must be those of species or parameters, not of whole expressions.
void jets_expand(Jets *jets, Node *roots, size_t count);

// At a state that is constant in time and space.
void jets_at_rest(Jets *jets, Node *roots, size_t count);

// With the variables of BANK_STATE replaced. A product with zero is taken to be zero.
void substitute_states(Graph *graph, Node *roots, size_t count, const Node *values);
