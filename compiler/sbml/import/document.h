// An SBML file read by libSBML, with its submodels flattened, and reports that point into it.
#pragma once

#include "grammar/source.h"

#include <sbml/SBMLTypes.h>

typedef struct {
    Arena *arena;
    Source source;
    Diagnostics diagnostics;
    SBMLDocument_t *sbml;
    LIST(const char *) other_files;
    bool is_broken; // a report says that it breaks a rule of SBML
} Document;

// These report what is wrong, and return whether nothing is.
bool document_read(Document *document, Arena *arena, const char *path, const Text *text);
bool document_flatten(Document *document);
bool document_validate(Document *document);

// `element` is any SBML object.
Span document_span(Document *document, const void *element);

#define refuse(document, element, ...)                                                             \
    report_error(&(document)->diagnostics, document_span(document, element), __VA_ARGS__)
#define report_broken(document, element, ...)                                                      \
    ((document)->is_broken = true, refuse(document, element, __VA_ARGS__))
#define caution(document, element, ...)                                                            \
    report_warning(&(document)->diagnostics, document_span(document, element), __VA_ARGS__)
