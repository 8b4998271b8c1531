// The kernels that keep a step from leaping over a pulse; runtime/integrate/resolution.h runs them.
//
// A polynomial of low degree cannot hide between a method's samples. Any other function can, but
// only if it changes by a large factor within the step. It is then *unresolved*. One kernel says
// cheaply whether any function may be. The other bounds how far those that are can move each rate.
#pragma once

#include "compiler/kernels/motion.h"

// 1 if some function may be unresolved, else 0. NO_NODE if none ever can be.
Node motions_unresolved(Motions *motions);

// Traces every position, with its `unseen`. False if no function can ever be unresolved.
bool motions_trace_unseen(Motions *motions, bool uses_samples);

static inline Motion root_motion(const Motions *motions, size_t root) {
    return motions->motions[motions->walk.roots[root]];
}
