// Strings in arenas, and the search for the name that a user probably meant.
#pragma once

#include "runtime/base/arena.h"

#include <stdarg.h>

// A growing string, always terminated once anything has been added. Start it as {.arena = a}.
typedef struct {
    Arena *arena;
    char *items;
    size_t count, capacity;
} Text;

void text_add_bytes(Text *text, const char *bytes, size_t length);
void text_add(Text *text, const char *string);
void text_printf(Text *text, const char *format, ...) PRINTF_LIKE(2);
const char *text_string(const Text *text);

char *string_copy(Arena *arena, const char *bytes, size_t length);
char *string_trimmed(Arena *arena, const char *bytes, size_t length);
char *string_format(Arena *arena, const char *format, ...) PRINTF_LIKE(2);
char *string_vformat(Arena *arena, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));
bool string_equal(const char *a, const char *b);
bool string_ends_with(const char *string, const char *ending); // in any letter case

// Unicode's composed form, so that an accented name is one name however it was typed.
const char *string_composed(Arena *arena, const char *name);

// Characters, not bytes, in the first `length` bytes of UTF-8.
size_t string_width(const char *bytes, size_t length);

// Start as {.wanted = name}, offer every candidate, and read `best`: NULL if none is close.
typedef struct {
    const char *wanted, *best;
    size_t distance;
} Suggestion;

void suggestion_offer(Suggestion *suggestion, const char *candidate);

// "; did you mean 'x'?", or nothing.
const char *suggestion_phrase(Arena *arena, const Suggestion *suggestion);
