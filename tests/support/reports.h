// Reading bioc's JSON reports. A path is keys and indices joined by dots: "equilibria.0.state.x".
#pragma once

#include "tests/support/programs.h"

// Runs a command with --json, which must succeed.
const char *report(const char *name, const char *model, const char *options);

// The text of the value at a path, with a string's quotes taken off.
const char *json_at(const char *json, const char *path);
double number_in(const char *json, const char *path);
size_t length_of(const char *json, const char *path);
