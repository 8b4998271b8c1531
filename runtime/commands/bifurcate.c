// The command `bifurcate`.
#include "runtime/analyse/diagram.h"
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/commands/analysis_figures.h"
#include "runtime/commands/command.h"
#include "runtime/commands/report.h"
#include "runtime/io/csv.h"
#include "runtime/io/progress.h"

#include <stdio.h>

typedef struct {
    const char *name;
    size_t position;
    Interval span;
} Varied;

static bool read_varied(const Job *job, Varied *varied, Error *error) {
    const Model *model = job->system->model;
    const char *text = job->request.values[OPTION_VARY].word,
               *equals = text ? strrchr(text, '=') : NULL,
               *colon = equals ? strchr(equals, ':') : NULL;
    if (!colon || job->request.varies.count > 1 ||
        !number_parse(string_trimmed(job->arena, equals + 1, (size_t)(colon - equals - 1)),
                      &varied->span.low) ||
        !number_parse(string_trimmed(job->arena, colon + 1, strlen(colon + 1)),
                      &varied->span.high) ||
        varied->span.low == varied->span.high)
        return fail(
            error, STATUS_USAGE,
            "bifurcate needs one parameter and two different ends for it, as in --vary r=0.5:3");
    varied->span = (Interval){lesser(varied->span.low, varied->span.high),
                              greater(varied->span.low, varied->span.high)};
    varied->name =
        plain_name(job->arena, string_trimmed(job->arena, text, (size_t)(equals - text)));
    if (!system_find(job->system, varied->name, &varied->position, error))
        return false;
    if (varied->position >= model->parameter_count) {
        varied->name = string_format(job->arena, "%s(0)", varied->name);
        return true;
    }
    const Quantity *parameter = &model->parameters[varied->position];
    if (parameter->structural || (parameter->is_delay && (varied->span.low < 0 || model->discrete)))
        return fail(error, STATUS_USAGE, "'%s' cannot vary over this span, because %s",
                    varied->name,
                    parameter->structural ? "it shapes the model"
                    : model->discrete     ? "a map's lags are whole numbers"
                                          : "a delay is not negative");
    return true;
}

static void write_table(Arena *arena, Output *output, const Diagram *diagram, const char *name) {
    const Model *model = diagram->curve.steady->system->model;
    const size_t species = model->visible_species;
    double *row = NEW(arena, double, species + 3);
    csv_text(output, "branch", ',');
    csv_text(output, name, ',');
    for (size_t i = 0; i < species; i++)
        csv_text(output, model->species[i].name, ',');
    csv_text(output, "stable", '\n');
    for (size_t b = 0; b < diagram->branches.count; b++)
        for (size_t k = 0; k < diagram->branches.items[b].stations.count; k++) {
            const Station *station = &diagram->branches.items[b].stations.items[k];
            row[0] = (double)(b + 1);
            row[1] = station->point[diagram->curve.n];
            for (size_t i = 0; i < species; i++)
                row[2 + i] = station->point[i] + 0.0;
            row[2 + species] = station->stable;
            csv_row(output, row, species + 3);
        }
}

static void write_json(Output *output, const Diagram *diagram) {
    const Model *model = diagram->curve.steady->system->model;
    Json json = {.output = output};
    json_open(&json, NULL, '{');
    json_number(&json, "branches", (double)diagram->branches.count);
    json_open(&json, "points", '[');
    for (const Bifurcation *at = diagram->points.items;
         at < diagram->points.items + diagram->points.count; at++) {
        json_open(&json, NULL, '{');
        json_string(&json, "type", point_names[at->kind]);
        json_number(&json, "parameter", at->point[diagram->curve.n]);
        json_state(&json, "state", model, at->point);
        json_number(&json, "branch", (double)(at->branch + 1));
        if (at->kind == POINT_HOPF)
            json_number(&json, "frequency", at->frequency);
        if (model->space.dimensions)
            json_numbers(&json, "mode", (double[]){at->mode.indices[0], at->mode.indices[1]},
                         model->space.dimensions);
        json_close(&json, '}');
    }
    json_close(&json, ']');
    json_close(&json, '}');
}

static void show_points(Arena *arena, const Diagram *diagram, const char *name) {
    if (!diagram->points.count)
        fputs("no bifurcation in this span\n", stderr);
    for (const Bifurcation *at = diagram->points.items;
         at < diagram->points.items + diagram->points.count; at++) {
        fprintf(stderr, "%-7sat %s = %.9g, where %s", point_names[at->kind], name,
                at->point[diagram->curve.n],
                state_text(arena, diagram->curve.steady->system->model, at->point));
        if (at->kind == POINT_HOPF)
            fprintf(stderr, "; period %.6g", 2 * M_PI / at->frequency);
        if (mode_wavenumber(&at->mode) > 0)
            fprintf(stderr, "; wavelength %.6g", 2 * M_PI / mode_wavenumber(&at->mode));
        fputc('\n', stderr);
    }
}

static void report_progress(void *context, size_t branches) {
    if (progress_is_due(context))
        progress_show(context, NAN, "branch %zu", branches + 1);
}

bool command_bifurcate(Job *job, Error *error) {
    Varied varied = {0};
    Steady steady;
    Progress progress = progress_start();
    Diagram diagram = {.progress = report_progress, .context = &progress};
    if (!read_varied(job, &varied, error))
        return false;
    // The laws are taken at a value that is unlikely to be special.
    job->system->given[varied.position] =
        varied.span.low + 0.4671 * (varied.span.high - varied.span.low);
    job->system->given_pins[varied.position] = 1;
    catch_signals();
    Output *output =
        steady_start(&steady, job->arena, job->system, "bifurcate", error)
            ? (request_has(&job->request, OPTION_JSON) ? job_output : job_table)(job, error)
            : NULL;
    if (!output)
        return false;
    curve_start(&diagram.curve, &steady, varied.position, varied.span);
    const bool drawn = diagram_draw(&diagram, error),
               as_json = request_has(&job->request, OPTION_JSON);
    progress_clear(&progress);
    if (job->figure && diagram.branches.count)
        draw_diagram(job->figure, &diagram, varied.name, varied.span);
    if (!drawn && (as_json || !diagram.branches.count))
        return false;
    as_json ? write_json(output, &diagram) : write_table(job->arena, output, &diagram, varied.name);
    if (!drawn)
        output_abandon(output, error);
    const bool written = drawn && output_finish(output, error);
    if (written && !as_json)
        show_points(job->arena, &diagram, varied.name);
    return written;
}
