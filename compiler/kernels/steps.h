// Whole steps as graphs, with the model's rates inlined. Each drafting function returns false if
// the model is too large for that to pay; the runtime then loops over the same tables.
#pragma once

#include "compiler/kernels/draft.h"
#include "compiler/kernels/plan.h"
#include "runtime/integrate/method.h"

bool draft_explicit_step(Draft *draft, Plan *plan, const Method *method);
bool draft_rosenbrock_step(Draft *draft, Plan *plan, const Tableau *tableau);
bool draft_dense_output(Draft *draft, Plan *plan, const Tableau *tableau);
bool draft_series(Draft *draft, Plan *plan, unsigned order);
bool draft_series_sum(Draft *draft, Plan *plan, unsigned order);

// The tape that runtime/integrate/series.h describes, good up to `order`.
Tape recurrence_tape(Arena *arena, Plan *plan, unsigned order);

// What those share.

// Expressions ready to be copied in at any time and state.
Walk inlinable(const Draft *draft, const Node *roots, size_t count);
Node *inline_at(const Draft *draft, const Walk *walk, Node time, const Node *state);
Node stage_time(const Draft *draft, double fraction);

// start + scale*sum(weights[j]*stages[j][i]) for j below `count`, in order.
Node weighted_sum(Graph *graph, Node start, Node scale, const double *weights, Node *const *stages,
                  size_t count, size_t i);

// By species, factor/(atol + rtol*max(|before|, |after|)).
Node *error_weights(const Draft *draft, Node factor, const Node *before, const Node *after,
                    size_t n);
Node mean_square(const Draft *draft, const Node *errors, const Node *weights, size_t n);
