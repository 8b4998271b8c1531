// Whether species that start at or above zero must stay there: each rate must not be negative where
// its own species is zero.
#pragma once

#include "compiler/model/flat.h"
#include "runtime/analyse/steady.h"

typedef enum { POSITIVITY_PROVED, POSITIVITY_UNKNOWN, POSITIVITY_DISPROVED } Verdict;

typedef struct {
    Verdict verdict;
    const char *reason; // unless it is proved
} Positivity;

// The model is as written, with its delays pushed inward.
Positivity judge_positivity(const FlatModel *model, const Steady *steady, double from);
