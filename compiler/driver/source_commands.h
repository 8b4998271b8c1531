// The commands that need a model's source, and so are not in native executables.
#pragma once

#include "compiler/driver/compiled.h"
#include "runtime/commands/command.h"

typedef struct {
    const char *path;
    const Request *request; // as typed
    FlatModel written;      // before compiling rewrote its expressions
    Compiled *compiled;
    Job job;
} SourceJob;

bool command_build(SourceJob *source, Error *error);
bool command_jacobian(SourceJob *source, Error *error);
