// A kernel under construction: which graph nodes go to which places. Finishing it makes the tapes.
#pragma once

#include "compiler/symbolic/walk.h"
#include "runtime/model.h"

// Kernels up to this many instructions get fused multiply-adds and LLVM's full code generator.
enum { TUNED_KERNEL_SIZE = 8000 };

// Start as {.arena = a, .graph = g}. The arena is for scratch work.
typedef struct {
    Arena *arena;
    Graph *graph;
    Nodes values;
    LIST(Store) stores;
} Draft;

typedef struct {
    bool hoist;  // move what depends on parameters alone into the prologue
    bool fuse;   // the processor has fused multiply-add
    bool staged; // keep the order in which the nodes were made
} Finish;

void draft_store(Draft *draft, Bank bank, size_t first, const Node *values, size_t count);

// The variables first..first + count - 1 of a bank.
Node *draft_load(const Draft *draft, Bank bank, size_t first, size_t count);
Node draft_clock(const Draft *draft, ClockSlot slot);

Kernel *draft_finish(Arena *arena, Draft *draft, Finish finish);

// Small whole powers become products, and computed_as its second form.
void reduce_strength(Graph *graph, Node *roots, size_t count);
