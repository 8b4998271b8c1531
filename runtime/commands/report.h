// What the reports of the analyses share.
#pragma once

#include "runtime/analyse/roots.h"
#include "runtime/base/text.h"
#include "runtime/io/json.h"

// {species: value}
void json_state(Json *json, const char *key, const Model *model, const double *values);

// [[re, im], ...]
void json_roots(Json *json, const char *key, const Roots *roots);
void json_numbers(Json *json, const char *key, const double *values, size_t count);

// "x = 1, y = 2", cut short if it is very long.
const char *state_text(Arena *arena, const Model *model, const double *values);

// "-0.5 ± 0.866i, -2"
const char *roots_text(Arena *arena, const Roots *roots);

// A labelled line of a report, indented under its heading.
void report_line(Output *output, const char *label, const char *format, ...) PRINTF_LIKE(3);
void report_matrix(Arena *arena, Output *output, const char *label, const double *matrix, size_t n);
void report_laws(Output *output, const Steady *steady);
