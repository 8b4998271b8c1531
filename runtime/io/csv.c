#include "runtime/io/csv.h"

#include <string.h>

void csv_text(Output *output, const char *text, char after) {
    const size_t length = strlen(text);
    const bool quoted =
        strpbrk(text, ",;\"\t\r\n") || (length && (text[0] == ' ' || text[length - 1] == ' '));
    const char first = text[strspn(text, " \t\r\n")];
    if (quoted)
        output_text(output, "\"");
    if (first && strchr("=+-@", first))
        output_text(output, "'");
    for (size_t i = 0; i < length; i++)
        output_bytes(output, text[i] == '"' ? "\"\"" : text + i, text[i] == '"' ? 2 : 1);
    if (quoted)
        output_text(output, "\"");
    output_bytes(output, &after, 1);
}

void csv_header(Output *output, const char *const *names, size_t count) {
    for (size_t i = 0; i < count; i++)
        csv_text(output, names[i], i + 1 < count ? ',' : '\n');
}

void csv_row(Output *output, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        output_number(output, values[i], i + 1 < count ? ',' : '\n');
}
