// Running another program on some bytes. No shell is involved.
#pragma once

#include "runtime/base/text.h"

typedef struct {
    const char *const *arguments; // ending in NULL; the first is looked for on PATH
    const char *purpose;          // "cannot start gnuplot to ..."
    const char *remedy;           // for when it is missing
    bool is_ours;                 // its messages are shown as they are
} Program;

// A file of bioc's own: beside it in a build folder, or in lib/bioc of the prefix that it is
// installed under. `note` ends the message if it is missing.
const char *program_find_part(Arena *arena, const char *name, const char *note, Error *error);

// Gives it `input`, and adds what it writes to `result`. If it fails, its messages go into the
// error.
bool program_filter(const Program *program, const Text *input, Text *result, Error *error);
