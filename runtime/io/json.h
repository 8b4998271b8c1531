// JSON, written as it goes. Start it as {.output = o}. A key is NULL within an array and at the
// top.
#pragma once

#include "runtime/io/output.h"

typedef struct {
    Output *output;
    unsigned depth;
    bool follows; // something precedes the next value in its object or array
} Json;

// The bracket is '{' or '[', and then '}' or ']'.
void json_open(Json *json, const char *key, char bracket);
void json_close(Json *json, char bracket);

void json_string(Json *json, const char *key, const char *text); // null if it is NULL
void json_number(Json *json, const char *key, double value);     // null if it is not finite
void json_literal(Json *json, const char *key, const char *word);
void json_bool(Json *json, const char *key, bool value);
