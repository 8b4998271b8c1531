// A command line, parsed. Values come in layers: the command line over the options given to
// `build`, over the model's `simulate`.
#pragma once

#include "runtime/base/setting.h"
#include "runtime/commands/options.h"
#include "runtime/integrate/system.h"

typedef LIST(const char *) Words;

typedef struct {
    bool given;
    const char *word; // as typed
    const double *numbers;
    size_t count;
    const Place *place; // if it comes from the model
    bool inherited;     // from a lower layer
} OptionValue;

typedef struct {
    Arena *arena;
    Words words; // that are not options
    OptionValue values[OPTION_COUNT];
    LIST(Setting) settings;
    Words starts, varies; // each value of --start and of --vary
} Request;

bool request_parse(Arena *arena, size_t count, const char *const *arguments, Request *request,
                   Error *error);

// Takes from a lower layer what this one does not settle.
void request_inherit(Request *request, const Request *lower);
void request_inherit_defaults(Request *request, System *system);

static inline bool request_has(const Request *request, OptionId id) {
    return request->values[id].given;
}

static inline double request_number(const Request *request, OptionId id, double otherwise) {
    return request_has(request, id) ? request->values[id].numbers[0] : otherwise;
}

static inline Settings request_settings(const Request *request) {
    return (Settings){request->settings.items, request->settings.count};
}

// Removes the first word. NULL if there is none.
static inline const char *request_take_word(Request *request) {
    if (!request->words.count)
        return NULL;
    request->words.count--;
    return *request->words.items++;
}

// A whole number in a range; `*value` is left as it is if the option is absent.
bool request_whole(const Request *request, OptionId id, double least, double most, double *value,
                   Error *error);

// Fails with the option's name before the message, at the place where the value was given.
bool request_refuse(const Request *request, OptionId id, Error *error, const char *format, ...)
    PRINTF_LIKE(4);

// Splits at commas outside brackets and backticks.
Words split_list(Arena *arena, const char *text);

// Whether a name is that of a quantity, or of its family.
bool name_covers(const char *name, const char *quantity);

// A name as the model spells it: without backticks or spaces in its indices.
const char *plain_name(Arena *arena, const char *text);
