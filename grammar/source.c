#include "grammar/source.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_ERRORS = 25, MOST_WARNINGS = 10, CONTEXT_BYTES = 100, QUOTED_BYTES = 60 };

Span span_join(Span first, Span last) {
    return (Span){first.source, first.start, last.end};
}

static void index_lines(Arena *arena, Source *source) {
    PUSH(arena, source->line_starts, 0);
    for (uint32_t i = 0; i < source->length; i++)
        if (source->text[i] == '\n')
            PUSH(arena, source->line_starts, i + 1);
}

size_t span_line(Arena *arena, Span span) {
    if (!span.source->line_starts.count)
        index_lines(arena, span.source);
    size_t low = 0, high = span.source->line_starts.count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        *(span.source->line_starts.items[middle] <= span.start ? &low : &high) = middle;
    }
    return low + 1;
}

static size_t character_start(const char *text, size_t offset) {
    while (offset && ((unsigned char)text[offset] & 0xC0) == 0x80)
        offset--;
    return offset;
}

// Control characters would disturb the terminal or shift the caret.
static void add_printable(Text *out, const char *bytes, size_t length) {
    for (size_t i = 0; i < length; i++)
        text_add_bytes(out, (unsigned char)bytes[i] < ' ' || bytes[i] == 0x7F ? " " : bytes + i, 1);
}

static const char *excerpt(Arena *arena, Span span, size_t line_start) {
    const char *text = span.source->text;
    const size_t first = span.start - line_start > CONTEXT_BYTES
                             ? character_start(text, span.start - CONTEXT_BYTES)
                             : line_start;
    size_t last = span.start;
    while (last < span.source->length && text[last] != '\n' && last < span.start + CONTEXT_BYTES)
        last++;
    last = character_start(text, last);
    const char *lead = first > line_start ? "  ..." : "  ";
    Text out = {.arena = arena};
    text_add(&out, lead);
    add_printable(&out, text + first, last - first);
    text_add(&out, last < span.source->length && text[last] != '\n' ? "...\n" : "\n");
    text_printf(&out, "%*s^", (int)(strlen(lead) + string_width(text + first, span.start - first)),
                "");
    const size_t marked = (span.end < last ? span.end : last) - span.start;
    for (size_t i = string_width(text + span.start, marked); i > 1; i--)
        text_add(&out, "~");
    text_add(&out, "\n");
    return out.items;
}

// One line may hold any number of statements, so this goes on from the last place if it can.
static size_t column_of(Span span, size_t line_start) {
    Source *source = span.source;
    const size_t known = source->known_offset;
    if (known >= line_start && known <= span.start)
        source->known_width += string_width(source->text + known, span.start - known);
    else if (known > span.start && !memchr(source->text + span.start, '\n', known - span.start))
        source->known_width -= string_width(source->text + span.start, known - span.start);
    else
        source->known_width = string_width(source->text + line_start, span.start - line_start);
    source->known_offset = span.start;
    return source->known_width + 1;
}

Place span_place(Arena *arena, Span span) {
    const size_t line = span_line(arena, span);
    const size_t start = span.source->line_starts.items[line - 1];
    const size_t column = column_of(span, start);
    return (Place){string_format(arena, "%s:%zu:%zu", span.source->path, line, column),
                   excerpt(arena, span, start)};
}

const char *span_text(Arena *arena, Span span) {
    const char *start = span.source->text + span.start;
    const size_t length = span.end - span.start;
    Text out = {.arena = arena};
    add_printable(&out, start,
                  length > QUOTED_BYTES ? character_start(start, QUOTED_BYTES) : length);
    text_add(&out, length > QUOTED_BYTES ? "..." : "");
    return out.items;
}

bool diagnostics_full(const Diagnostics *diagnostics) {
    return diagnostics->error_count >= MOST_ERRORS;
}

__attribute__((format(printf, 4, 0))) static void
report(Diagnostics *diagnostics, Span span, bool is_error, const char *format, va_list arguments) {
    diagnostics->last = MAP_ABSENT;
    const uintptr_t key[] = {(uintptr_t)span.source, span.start, is_error};
    size_t *seen = map_cell(&diagnostics->seen, key, sizeof key);
    if (*seen != MAP_ABSENT)
        return;
    *seen = 0;
    if (is_error ? diagnostics->error_count++ >= MOST_ERRORS
                 : diagnostics->warning_count++ >= MOST_WARNINGS)
        return;
    diagnostics->last = diagnostics->list.count;
    const char *message = string_vformat(diagnostics->arena, format, arguments);
    PUSH(diagnostics->arena, diagnostics->list,
         (Diagnostic){span, is_error, message, NULL, diagnostics->last});
}

void report_error(Diagnostics *diagnostics, Span span, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report(diagnostics, span, true, format, arguments);
    va_end(arguments);
}

void report_warning(Diagnostics *diagnostics, Span span, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report(diagnostics, span, false, format, arguments);
    va_end(arguments);
}

void report_hint(Diagnostics *diagnostics, const char *format, ...) {
    if (diagnostics->last >= diagnostics->list.count)
        return;
    va_list arguments;
    va_start(arguments, format);
    diagnostics->list.items[diagnostics->last].hint =
        string_vformat(diagnostics->arena, format, arguments);
    va_end(arguments);
}

static int compare_positions(const void *left, const void *right) {
    const Diagnostic *a = left, *b = right;
    if (a->span.source != b->span.source)
        return strcmp(a->span.source->path, b->span.source->path);
    if (a->span.start != b->span.start)
        return a->span.start < b->span.start ? -1 : 1;
    return a->order < b->order ? -1 : 1;
}

void diagnostics_show(Diagnostics *diagnostics, FILE *stream) {
    if (!diagnostics->list.count)
        return;
    qsort(diagnostics->list.items, diagnostics->list.count, sizeof(Diagnostic), compare_positions);
    for (size_t i = 0; i < diagnostics->list.count; i++) {
        const Diagnostic *entry = &diagnostics->list.items[i];
        if (diagnostics->error_count && !entry->is_error)
            continue;
        const Place place = span_place(diagnostics->arena, entry->span);
        fprintf(stream, "%s: %s: %.300s\n%s", place.position, entry->is_error ? "error" : "warning",
                entry->message, place.excerpt);
        if (entry->hint)
            fprintf(stream, "  hint: %.400s\n", entry->hint);
    }
    if (diagnostics_full(diagnostics))
        fprintf(stream, "stopped after %d errors\n", MOST_ERRORS);
    else if (!diagnostics->error_count && diagnostics->warning_count > MOST_WARNINGS)
        fprintf(stream, "and %zu more warnings\n", diagnostics->warning_count - MOST_WARNINGS);
}
