// A model at rest: what its equilibria and conservation laws are worked out from.
#pragma once

#include "compiler/kernels/draft.h"
#include "compiler/kernels/plan.h"
#include "compiler/symbolic/jets.h"

enum { MOST_ANALYSED = 4000 }; // species; the analysis uses dense matrices

struct Resting {
    const char *refusal; // why the model has no equilibria to speak of, or NULL
    Jets jets;
    Node *rates;   // in jets
    Node *at_rest; // in species
    Node *lags;
};

const Resting *plan_resting(Plan *plan);

// By species: its rate, or for a map its change in one step.
Node *rates_of_change(Arena *arena, const FlatModel *model);
Jets model_jets(Arena *arena, const FlatModel *model);

// changes.c
bool draft_changes(Draft *draft, Plan *plan, Kernel *extras);
