#include "runtime/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <utf8proc.h>

void text_add_bytes(Text *text, const char *bytes, size_t length) {
    RESERVE(text->arena, *text, text->count + length + 1);
    memcpy(text->items + text->count, bytes, length);
    text->count += length;
    text->items[text->count] = '\0';
}

void text_add(Text *text, const char *string) {
    text_add_bytes(text, string, strlen(string));
}

__attribute__((format(printf, 2, 0))) static void add_formatted(Text *text, const char *format,
                                                                va_list arguments) {
    char brief[256];
    va_list measured;
    va_copy(measured, arguments);
    const int length = vsnprintf(brief, sizeof brief, format, measured);
    va_end(measured);
    if (length < 0)
        arena_exhausted(text->arena);
    RESERVE(text->arena, *text, text->count + (size_t)length + 1);
    if ((size_t)length < sizeof brief)
        memcpy(text->items + text->count, brief, (size_t)length + 1);
    else
        vsnprintf(text->items + text->count, (size_t)length + 1, format, arguments);
    text->count += (size_t)length;
}

void text_printf(Text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add_formatted(text, format, arguments);
    va_end(arguments);
}

const char *text_string(const Text *text) {
    return text->count ? text->items : "";
}

char *string_copy(Arena *arena, const char *bytes, size_t length) {
    return memcpy(NEW(arena, char, length + 1), bytes, length);
}

char *string_trimmed(Arena *arena, const char *bytes, size_t length) {
    while (length && isspace((unsigned char)bytes[length - 1]))
        length--;
    while (length && isspace((unsigned char)*bytes)) {
        bytes++;
        length--;
    }
    return string_copy(arena, bytes, length);
}

char *string_vformat(Arena *arena, const char *format, va_list arguments) {
    Text text = {.arena = arena};
    add_formatted(&text, format, arguments);
    return text.items;
}

char *string_format(Arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *string = string_vformat(arena, format, arguments);
    va_end(arguments);
    return string;
}

bool string_equal(const char *a, const char *b) {
    return strcmp(a, b) == 0;
}

bool string_ends_with(const char *string, const char *ending) {
    const size_t length = strlen(string), tail = strlen(ending);
    return length >= tail && strcasecmp(string + length - tail, ending) == 0;
}

size_t string_width(const char *bytes, size_t length) {
    size_t width = 0;
    for (size_t i = 0; i < length; i++)
        width += ((unsigned char)bytes[i] & 0xC0) != 0x80;
    return width;
}

enum { LONGEST_COMPARED = 48 };

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

// In half edits: a change of letter case costs 1; an insertion, deletion, replacement or swap, 2.
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length) {
    size_t cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1];
    for (size_t i = 0; i <= a_length; i++)
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = 2 * (i + j);
                continue;
            }
            const size_t change = a[i - 1] == b[j - 1]                        ? 0
                                  : strncasecmp(a + i - 1, b + j - 1, 1) == 0 ? 1
                                                                              : 2;
            cost[i][j] =
                smaller(smaller(cost[i - 1][j], cost[i][j - 1]) + 2, cost[i - 1][j - 1] + change);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = smaller(cost[i][j], cost[i - 2][j - 2] + 2);
        }
    return cost[a_length][b_length];
}

void suggestion_offer(Suggestion *suggestion, const char *candidate) {
    const size_t wanted = strlen(suggestion->wanted), length = strlen(candidate);
    if (wanted > LONGEST_COMPARED || length > LONGEST_COMPARED || length > wanted + 2 ||
        wanted > length + 2)
        return;
    const size_t distance = strcasecmp(suggestion->wanted, candidate) == 0
                                ? 1
                                : edit_distance(suggestion->wanted, wanted, candidate, length);
    const size_t allowed = wanted + length <= 2 ? 1 : wanted <= 4 ? 2 : 4;
    if (distance <= allowed && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

const char *suggestion_phrase(Arena *arena, const Suggestion *suggestion) {
    return suggestion->best ? string_format(arena, "; did you mean '%s'?", suggestion->best) : "";
}

const char *string_composed(Arena *arena, const char *name) {
    if (string_width(name, strlen(name)) == strlen(name))
        return name;
    char *composed = (char *)utf8proc_NFC((const uint8_t *)name);
    if (!composed)
        return name;
    arena_defer(arena, free, composed);
    return composed;
}
