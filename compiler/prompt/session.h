// The prompt: a compiled model that is kept between commands, with the settings made so far.
#pragma once

#include "compiler/driver/source_commands.h"

#include <sys/stat.h>

// `request` holds the options that the prompt starts with.
bool prompt_run(Arena *arena, const char *path, const Request *request, Error *error);

// The rest is private to this folder.

typedef struct {
    Arena *arena;
    SourceJob source;
    struct stat *stamps; // by file, when it was read
} Loaded;

typedef struct {
    Arena *arena;
    const char *path;
    const Request *first;
    Arena *request_arena;
    Request request; // the first, with what has been set since
    Loaded loaded;
    bool must_reload;
    bool on_terminal, has_erred, has_ended;
} Session;

// session.c

// Keeps the last good model if this fails.
bool session_load(Session *session, Error *error);

// Shows any mistake, and notes it.
void session_obey(Session *session, const char *line);

enum { PROMPT_COMMAND_COUNT = 7 };
extern const char *const prompt_commands[PROMPT_COMMAND_COUNT][3]; // name, operand and help

// words.c

// Splits at spaces, but not within quotes, backticks or brackets. Quotes are taken off.
bool split_line(Arena *arena, const char *line, Words *words, Error *error);

// Where the word before the cursor starts, and what it may become.
Words complete_line(Arena *arena, const Model *model, const char *before_cursor, size_t *start);

// overview.c
void show_greeting(Arena *arena, const Session *session);
bool show_values(const Job *job, const Request *settings, Error *error);
bool show_prompt_help(Arena *arena, const char *topic, Error *error);
