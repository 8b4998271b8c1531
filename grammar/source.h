// Source files, spans within them, and the diagnostics that point at spans.
#pragma once

#include "runtime/base/map.h"
#include "runtime/base/text.h"

#include <stdio.h>

enum { SOURCE_LIMIT_MIB = 64 };

typedef struct Source Source;

// Byte offsets into one file. Lines and columns are worked out only for a report.
typedef struct {
    Source *source;
    uint32_t start, end;
} Span;

struct Source {
    const char *path, *text;
    size_t length;
    LIST(uint32_t) line_starts;       // filled on first use
    size_t known_offset, known_width; // the last place found, and the width of its line up to there
};

typedef struct {
    Span span;
    bool is_error;
    const char *message, *hint;
    size_t order;
} Diagnostic;

// Start as {.arena = a, .seen = {.arena = a}}. Only the first report at a span is kept, so a
// statement with a thousand copies is reported once.
typedef struct {
    Arena *arena;
    LIST(Diagnostic) list;
    Map seen;
    size_t error_count, warning_count;
    size_t last; // the entry that a hint would go to, or MAP_ABSENT
} Diagnostics;

Span span_join(Span first, Span last);
size_t span_line(Arena *arena, Span span);
static inline bool span_equal(Span a, Span b) {
    return a.source == b.source && a.start == b.start && a.end == b.end;
}

Place span_place(Arena *arena, Span span);

// The span's text, cut short if it is long.
const char *span_text(Arena *arena, Span span);

void report_error(Diagnostics *diagnostics, Span span, const char *format, ...) PRINTF_LIKE(3);
void report_warning(Diagnostics *diagnostics, Span span, const char *format, ...) PRINTF_LIKE(3);

// Adds a hint to the report just made.
void report_hint(Diagnostics *diagnostics, const char *format, ...) PRINTF_LIKE(2);

// True once no further errors would be shown.
bool diagnostics_full(const Diagnostics *diagnostics);

// Shows the errors in file order, or the warnings if there are no errors.
void diagnostics_show(Diagnostics *diagnostics, FILE *stream);
