// The insides of a BiocModel. Private to this folder.
#pragma once

#include "runtime/base/text.h"
#include "runtime/commands/columns.h"
#include "runtime/integrate/switches.h"
#include "runtime/library/bioc.h"

#include <locale.h>

// The model with the caller's choices applied. It is made again after they change.
typedef struct {
    Job job;
    Columns columns;
    Switches *switches;
} View;

struct BiocModel {
    Arena *arena;
    locale_t locale; // in which numbers are read and written, whatever the caller's
    LIST(Setting) settings;
    Text options[OPTION_COUNT]; // as arguments; empty if unset
    Arena *view_arena;
    View *view; // NULL if it is out of date
    Error error;
};

// Carries out a call, and returns its status. The job gets an arena that it may use for the call.
int handle_perform(BiocModel *model, ArenaJob job, void *context);

// A new job with the caller's choices, and rows at these times if there are any.
bool handle_job(const BiocModel *model, Arena *arena, const double *times, size_t count, Job *job,
                Error *error);

// NULL if it fails.
View *handle_view(BiocModel *model, Error *error);
