// How each part of the rates moves over one step: its values at the ends, and bounds in between.
//
// The runtime gives each species as a chord: its two ends, and a bend such that it stays within
// bend*x*(1 - x) of the straight line at the share x of the step. What is linear in time and the
// species is kept in that form, so that x - y is seen to stay small while both move. Anything else
// goes by interval arithmetic. Where that is blind to cancellation, as in b - sqrt(b^2 - 4*a*c),
// samples can narrow its bounds.
#pragma once

#include "compiler/kernels/plan.h"
#include "compiler/symbolic/enclosure.h"

typedef struct {
    Node start, end;
    Node bend; // NO_NODE unless it is linear
    Bounds range;
    bool has_samples;
    Node samples[INNER_SAMPLES];
    Node unseen; // how far it may be moved by what the step has not resolved
} Motion;

typedef struct {
    Arena *arena;
    Plan *plan;
    Graph *graph;
    Node length; // of the step
    Walk walk;
    // By position in the walk.
    bool *varies;
    bool *is_watched;        // a denominator in which the runtime looks for poles
    bool *is_sampled;        // to be set before it is traced, with all that it reads
    Motion *motions;         // filled by motions_trace
    LIST(FieldEntry) inputs; // as in Kernel.entries
} Motions;

// The roots are rates, or in a field what the stencils have made of them.
Motions motions_new(Arena *arena, Plan *plan, const Node *roots, size_t count);

// Works out one position, after its operands.
void motions_trace(Motions *motions, size_t position);

// Narrows the range to what the samples allow. That holds for a smooth function, so `unseen` must
// have been set, and is added.
void motion_narrow(Graph *graph, Motion *motion);
