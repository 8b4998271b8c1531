// Expressions as text: valid .bio syntax, or LaTeX.
#pragma once

#include "compiler/symbolic/graph.h"
#include "runtime/base/text.h"

typedef enum { NOTATION_BIO, NOTATION_LATEX } Notation;

typedef struct {
    Notation notation;
    // The name of a variable or of an input's lookup, spelled for the notation.
    const char *(*name)(void *context, Node node, Notation notation);
    void *context;
} Printer;

// False if the expression is too large to read when written out without names for shared parts.
bool expression_is_printable(Graph *graph, Node node);

// The expression must be printable.
void print_expression(Text *out, const Graph *graph, Node node, const Printer *printer);

// "beta" for either that or β, or NULL.
const char *greek_letter(const char *name, size_t length);

// A name such as beta, k_on or x[2] as a LaTeX symbol. Any text is safe.
void print_latex_name(Text *out, const char *name);
