// The part of a graph that some roots need, as a flat list. Every pass is a loop over one, so no
// depth of expression can exhaust the stack.
#pragma once

#include "compiler/symbolic/graph.h"

typedef struct {
    size_t count, root_count;
    Node *nodes;       // operands first, and all that one root needs before the next root's
    Instruction *code; // the same, with operands as positions in this list
    uint32_t *roots;   // positions
} Walk;

Walk graph_walk(Arena *arena, Graph *graph, const Node *roots, size_t root_count);

// The same, but in order of creation.
Walk graph_walk_in_order(Arena *arena, Graph *graph, const Node *roots, size_t root_count);

// Gives the image of a node whose operands have the images `operands`.
typedef Node (*Rewrite)(void *context, Node node, const Node operands[3]);

// Fills `images` by root.
void walk_rewrite(Graph *graph, const Walk *walk, Rewrite rewrite, void *context, Node *images);

// Replaces the roots by their images.
void graph_rewrite(Graph *graph, Node *roots, size_t count, Rewrite rewrite, void *context);

// What a Rewrite returns for a node that it has no rule for.
Node graph_rebuild(Graph *graph, Node node, const Node operands[3]);

// The roots with a time and a state put in. A NULL state leaves the species as they are.
void walk_substitute(Graph *graph, const Walk *walk, Node time, const Node *state, Node *images);
Node graph_at_time(Graph *graph, Node node, Node time);
