#include "runtime/io/json.h"

#include <math.h>

static void write_quoted(Output *output, const char *text) {
    output_text(output, "\"");
    for (; *text; text++)
        if (*text == '"' || *text == '\\')
            output_printf(output, "\\%c", *text);
        else if ((unsigned char)*text < ' ')
            output_printf(output, "\\u%04x", (unsigned)*text);
        else
            output_bytes(output, text, 1);
    output_text(output, "\"");
}

// Each key of the outermost object starts a line.
static void begin_value(Json *json, const char *key) {
    if (json->follows)
        output_text(json->output, json->depth == 1 ? "," : ", ");
    if (json->depth == 1)
        output_text(json->output, "\n  ");
    if (key) {
        write_quoted(json->output, key);
        output_text(json->output, ": ");
    }
    json->follows = true;
}

void json_open(Json *json, const char *key, char bracket) {
    begin_value(json, key);
    output_bytes(json->output, &bracket, 1);
    json->depth++;
    json->follows = false;
}

void json_close(Json *json, char bracket) {
    json->follows = true;
    if (--json->depth)
        output_bytes(json->output, &bracket, 1);
    else
        output_printf(json->output, "\n%c\n", bracket);
}

void json_string(Json *json, const char *key, const char *text) {
    begin_value(json, key);
    text ? write_quoted(json->output, text) : output_text(json->output, "null");
}

void json_literal(Json *json, const char *key, const char *word) {
    begin_value(json, key);
    output_text(json->output, word);
}

void json_bool(Json *json, const char *key, bool value) {
    json_literal(json, key, value ? "true" : "false");
}

void json_number(Json *json, const char *key, double value) {
    begin_value(json, key);
    if (isfinite(value))
        output_number(json->output, value, '\0');
    else
        output_text(json->output, "null");
}
