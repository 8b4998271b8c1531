// The commands that need a model's source, and so are not in native executables.
#pragma once

#include "compiler/driver/compiled.h"
#include "runtime/commands/command.h"

typedef struct {
    const char *bio;
    bool is_imported; // from SBML
    Words files;      // of submodels
} SourceText;

// A copy that lives in another arena.
SourceText source_text_copy(Arena *arena, const SourceText *text);

typedef struct {
    const char *path;
    SourceText text;        // empty until the file has been read
    const Request *request; // as typed
    const char *expression; // that the command takes, or NULL
    Compiled *compiled;
    Job job;
    bool is_for_figure;
} SourceJob;

// The steps of any command. The first takes the command's expression, and checks its options.
bool source_prepare(CommandId id, SourceJob *source, Request *request, Error *error);
bool source_compile(Arena *arena, SourceJob *source, Error *error);
bool source_perform(Arena *arena, CommandId id, SourceJob *source, Error *error);

bool command_build(SourceJob *source, Error *error);
bool command_check(SourceJob *source, Error *error);
bool command_derive(SourceJob *source, Error *error);
bool command_r0(SourceJob *source, Error *error);
bool command_jacobian(SourceJob *source, Error *error);
