// The commands that need a model's source, and so are not in native executables.
#pragma once

#include "compiler/driver/compiled.h"
#include "runtime/commands/command.h"

typedef struct {
    const char *path;
    const Request *request; // as typed
    const char *expression; // that the command takes, or NULL
    Compiled *compiled;
    Job job;
} SourceJob;

bool command_build(SourceJob *source, Error *error);
bool command_check(SourceJob *source, Error *error);
bool command_derive(SourceJob *source, Error *error);
bool command_r0(SourceJob *source, Error *error);
bool command_jacobian(SourceJob *source, Error *error);
