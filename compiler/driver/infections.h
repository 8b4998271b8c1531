// The terms of the infected species' rates, divided into new infections and the rest.
//
// A term is a new infection if it adds to its species, is not a transfer from another infected
// one, and either comes of a contact (it holds a species that is not infected, or is not linear) or
// is its own species' offspring. If no term is, all that adds to the first infected species counts.
#pragma once

#include "compiler/driver/formula.h"

typedef struct {
    size_t row; // among the infected
    Node node;  // with its sign
    bool is_new;
} RateTerm;

typedef struct {
    Arena *arena;
    const FlatModel *model;
    size_t count;
    const size_t *infected;
    const Node *at_rest; // by species: zero if it is infected, else itself
    Point point;         // the state without disease
    LIST(RateTerm) terms;
} Infections;

// `rates` are by species, without delays.
void infections_split(Infections *infections, const Node *rates);

// A term's derivative by an infected species, where all are zero.
Node infections_slope(const Infections *infections, Node term, size_t column);
