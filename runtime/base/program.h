// Running another program on some bytes. No shell is involved.
#pragma once

#include "runtime/base/text.h"

typedef struct {
    const char *const *arguments; // ending in NULL; the first is looked for on PATH
    const char *purpose;          // "cannot start gnuplot to ..."
    const char *remedy;           // for when it is missing
} Program;

// Gives it `input`, and adds what it writes to `result`. If it fails, its messages go into the
// error.
bool program_filter(const Program *program, const Text *input, Text *result, Error *error);
