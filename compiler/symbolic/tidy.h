// Rewrites an expression as a person would write it: like terms collected, common factors
// cancelled, a quotient's derivative over one denominator. The result is equal in algebra but not
// in rounding, so it is for showing, not for generated code.
#pragma once

#include "compiler/symbolic/graph.h"

Node tidy_expression(Graph *graph, Node node);

// The terms of a sum, collected but otherwise untouched: t - (t - tau) gives tau.
Node collect_terms(Graph *graph, Node node);
