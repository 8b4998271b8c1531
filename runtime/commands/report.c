#include "runtime/commands/report.h"

#include <stdio.h>
#include <string.h>

enum { LABEL_WIDTH = 15, MOST_SHOWN = 24 };

void json_state(Json *json, const char *key, const Model *model, const double *values) {
    json_open(json, key, '{');
    for (size_t i = 0; i < model->visible_species; i++)
        json_number(json, model->species[i].name, values[i] + 0.0);
    json_close(json, '}');
}

void json_numbers(Json *json, const char *key, const double *values, size_t count) {
    if (!values) {
        json_literal(json, key, "null");
        return;
    }
    json_open(json, key, '[');
    for (size_t i = 0; i < count; i++)
        json_number(json, NULL, values[i] + 0.0);
    json_close(json, ']');
}

// What is within rounding of the axis is on it.
static Complex cleaned(const Roots *roots, size_t k) {
    return !roots->discrete && !root_sign(roots, k) ? CMPLX(0, cimag(roots->values[k]))
                                                    : roots->values[k];
}

void json_roots(Json *json, const char *key, const Roots *roots) {
    json_open(json, key, '[');
    for (size_t k = 0; k < roots->count; k++)
        json_numbers(json, NULL, (double[]){creal(cleaned(roots, k)), cimag(roots->values[k])}, 2);
    json_close(json, ']');
}

const char *state_text(Arena *arena, const Model *model, const double *values) {
    Text text = {.arena = arena};
    for (size_t i = 0; i < model->visible_species && i < MOST_SHOWN; i++)
        text_printf(&text, "%s%s = %.7g", i ? ", " : "", model->species[i].name, values[i] + 0.0);
    if (model->visible_species > MOST_SHOWN)
        text_add(&text, ", ... (--json has them all)");
    return text_string(&text);
}

const char *roots_text(Arena *arena, const Roots *roots) {
    Text text = {.arena = arena};
    for (size_t k = 0; k < roots->count && k < MOST_SHOWN; k++) {
        const Complex root = cleaned(roots, k);
        if (cimag(root) < 0)
            continue;
        text_printf(&text, "%s%.6g", text.count ? ", " : "", creal(root) + 0.0);
        if (cimag(root) > 0)
            text_printf(&text, " ± %.6gi", cimag(root));
    }
    text_add(&text, !roots->count                                 ? "none"
                    : roots->endless || roots->count > MOST_SHOWN ? ", ..."
                                                                  : "");
    return text.items;
}

void report_line(Output *output, const char *label, const char *format, ...) {
    output_printf(output, "   %-*s", LABEL_WIDTH, label);
    va_list arguments;
    va_start(arguments, format);
    output_vprintf(output, format, arguments);
    va_end(arguments);
    output_text(output, "\n");
}

void report_matrix(Arena *arena, Output *output, const char *label, const double *matrix,
                   size_t n) {
    int width = 0;
    for (size_t k = 0; k < n * n; k++) {
        const int own = snprintf(NULL, 0, "%.5g", matrix[k] + 0.0);
        width = own > width ? own : width;
    }
    for (size_t i = 0; i < n; i++) {
        Text row = {.arena = arena};
        for (size_t j = 0; j < n; j++)
            text_printf(&row, " %*.5g ", width, matrix[i * n + j] + 0.0);
        report_line(output, i ? "" : label, "[%s]", text_string(&row));
    }
}

void report_laws(Output *output, const Steady *steady) {
    const double *laws = laws_readable(steady->arena, &steady->laws);
    for (size_t k = 0; k < steady->laws.count; k++) {
        double total = 0;
        for (size_t i = 0; i < steady->n; i++)
            total += laws[k * steady->n + i] * steady->start[i];
        output_printf(output, "Conserved%s: %s = %.10g\n",
                      steady->system->field ? " on average over space" : "",
                      law_text(steady->arena, steady->system->model, laws + k * steady->n), total);
    }
}
