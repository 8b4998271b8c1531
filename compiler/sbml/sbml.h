// SBML to .bio text and back. libSBML is in a helper program, so that bioc does not pay to load it.
#pragma once

#include "compiler/model/flat.h"
#include "runtime/commands/command.h"

bool looks_like_xml(const char *text);

// `files` gets the paths of the other files that went into it.
bool sbml_import(const char *path, const Text *xml, const char **text, Words *files, Error *error);

// The model with the job's values and settings, as Level 3 that libSBML has validated.
bool sbml_export(const Job *job, const FlatModel *model, const char *title, Text *xml,
                 Error *error);

// Private to this folder.
bool run_helper(const char *task, const char *path, const Text *xml, Text *result, Error *error);
