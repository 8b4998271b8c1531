#include "runtime/io/csv.h"

#include <string.h>

typedef void (*Writer)(void *sink, const char *bytes, size_t length);

static void write_field(Writer write, void *sink, const char *text) {
    const size_t length = strlen(text);
    const bool quoted =
        strpbrk(text, ",;\"\t\r\n") || (length && (text[0] == ' ' || text[length - 1] == ' '));
    const char first = text[strspn(text, " \t\r\n")];
    write(sink, "\"", quoted);
    write(sink, "'", first && strchr("=+-@", first));
    for (size_t i = 0; i < length; i++)
        write(sink, text[i] == '"' ? "\"\"" : text + i, text[i] == '"' ? 2 : 1);
    write(sink, "\"", quoted);
}

static void to_output(void *output, const char *bytes, size_t length) {
    output_bytes(output, bytes, length);
}

static void to_text(void *text, const char *bytes, size_t length) {
    text_add_bytes(text, bytes, length);
}

void csv_text(Output *output, const char *text, char after) {
    write_field(to_output, output, text);
    output_bytes(output, &after, 1);
}

void csv_add_field(Text *line, const char *text) {
    write_field(to_text, line, text);
}

void csv_header(Output *output, const char *const *names, size_t count) {
    for (size_t i = 0; i < count; i++)
        csv_text(output, names[i], i + 1 < count ? ',' : '\n');
}

void csv_row(Output *output, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        output_number(output, values[i], i + 1 < count ? ',' : '\n');
}
