// 1 - exp(-x), log(1 + x) and 1 - (1 + x)^p lose all their digits once x is below the rounding of
// 1, and a population that has crashed that far would not recover. Near zero they get another form.
#pragma once

#include "compiler/symbolic/walk.h"

// A Rewrite, whose context is the graph. The comparisons that it adds are not switches.
Node avoid_cancellation(void *context, Node node, const Node operands[3]);
