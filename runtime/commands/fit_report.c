#include "runtime/commands/fit_report.h"

#include "runtime/base/number.h"
#include "runtime/commands/report.h"

#include <ctype.h>

static const Quantity *quantity_of(const FitReport *report, size_t k) {
    const Model *model = report->system->model;
    const size_t position = report->inputs.positions[k];
    return position < model->parameter_count ? &model->parameters[position]
                                             : &model->species[position - model->parameter_count];
}

static bool is_at_bound(const FitReport *report, size_t k) {
    return report->fit.point[k] <= report->estimation.ranges[k].low ||
           report->fit.point[k] >= report->estimation.ranges[k].high;
}

static double interval_end(const FitReport *report, size_t k, double side) {
    return report->fit.point[k] +
           side * report->uncertainty.quantile * report->uncertainty.errors[k];
}

void fit_write_json(const FitReport *report, Output *output) {
    const Uncertainty *uncertainty = &report->uncertainty;
    const size_t p = report->inputs.count;
    Json json = {.output = output};
    json_open(&json, NULL, '{');
    json_open(&json, "estimates", '{');
    for (size_t k = 0; k < p; k++) {
        json_open(&json, quantity_of(report, k)->name, '{');
        json_number(&json, "value", report->fit.point[k]);
        json_number(&json, "stderr", uncertainty->errors[k]);
        json_numbers(&json, "interval",
                     (double[]){interval_end(report, k, -1), interval_end(report, k, 1)}, 2);
        json_bool(&json, "at_bound", is_at_bound(report, k));
        json_close(&json, '}');
    }
    json_close(&json, '}');
    json_number(&json, "sse", report->fit.sse);
    json_number(&json, "aic", uncertainty->aic);
    json_bool(&json, "converged", report->fit.converged);
    json_bool(&json, "identifiable", !uncertainty->group_count);
    json_open(&json, "confounded", '[');
    for (size_t group = 1; group <= uncertainty->group_count; group++) {
        json_open(&json, NULL, '[');
        for (size_t k = 0; k < p; k++)
            if (uncertainty->groups[k] == group)
                json_string(&json, NULL, quantity_of(report, k)->name);
        json_close(&json, ']');
    }
    json_close(&json, ']');
    json_open(&json, "correlations", '[');
    for (size_t k = 0; k < p; k++)
        json_numbers(&json, NULL, uncertainty->correlations + k * p, p);
    json_close(&json, ']');
    json_number(&json, "observations", (double)report->data.measurements.count);
    json_number(&json, "iterations", (double)report->fit.iterations);
    json_number(&json, "agreeing_starts", (double)report->agreeing);
    json_string(&json, "first_date", report->data.epoch.text);
    json_close(&json, '}');
}

static void write_name(Output *output, const char *name, int width) {
    output_printf(output, "   %s%*s", name, width - (int)string_width(name, strlen(name)), "");
}

static void write_estimates(const FitReport *report, Output *output) {
    enum { MOST_CORRELATED = 12 };
    const Uncertainty *uncertainty = &report->uncertainty;
    const size_t p = report->inputs.count;
    int width = 4;
    for (size_t k = 0; k < p; k++)
        width = (int)greater(width, (double)strlen(report->inputs.names[k]));
    output_printf(output, "   %-*s%15s%13s   95%% interval\n", width, "name", "estimate",
                  "std. error");
    for (size_t k = 0; k < p; k++) {
        write_name(output, report->inputs.names[k], width);
        output_printf(output, "%15.7g", report->fit.point[k]);
        if (isnan(uncertainty->errors[k]))
            output_printf(output, "%13s", "unknown");
        else
            output_printf(output, "%13.4g   %.5g to %.5g", uncertainty->errors[k],
                          interval_end(report, k, -1), interval_end(report, k, 1));
        output_text(output, is_at_bound(report, k) ? "   (at the end of its range)\n" : "\n");
    }
    size_t known = 0;
    for (size_t k = 0; k < p; k++)
        known += !uncertainty->groups[k];
    if (known < 2 || known > MOST_CORRELATED)
        return;
    output_text(output, "\nCorrelations:\n");
    for (size_t k = 0; k < p; k++) {
        if (uncertainty->groups[k])
            continue;
        write_name(output, report->inputs.names[k], width);
        for (size_t j = 0; j <= k; j++)
            if (!uncertainty->groups[j])
                output_printf(output, "%8.3f", uncertainty->correlations[k * p + j]);
        output_text(output, "\n");
    }
}

static void write_doubts(const FitReport *report, Output *output) {
    const Uncertainty *uncertainty = &report->uncertainty;
    const size_t p = report->inputs.count;
    for (size_t group = 1; group <= uncertainty->group_count; group++) {
        Text names = {.arena = report->arena};
        size_t count = 0;
        for (size_t k = 0; k < p; k++)
            if (uncertainty->groups[k] == group)
                text_printf(&names, "%s%s", count++ ? ", " : "", report->inputs.names[k]);
        output_printf(
            output,
            count > 1
                ? "\nThe data cannot tell %s apart: other values fit as well. Fix one, or measure "
                  "more.\n"
                : "\nThe data say nothing about %s: near this value it has no effect on them.\n",
            names.items);
    }
    for (size_t k = 0; k < p; k++)
        for (size_t j = 0; j < k; j++)
            if (fabs(uncertainty->correlations[k * p + j]) > 0.999)
                output_printf(output, "\nThe data can barely tell %s and %s apart.\n",
                              report->inputs.names[j], report->inputs.names[k]);
}

// Backticks do no harm to a name that could do without them.
static const char *as_written(Arena *arena, const char *name) {
    const char *index = strrchr(name, '[');
    const size_t length = index && index[1 + strspn(index + 1, "-0123456789,")] == ']'
                              ? (size_t)(index - name)
                              : strlen(name);
    bool plain = !isdigit((unsigned char)name[0]);
    for (size_t i = 0; i < length; i++)
        plain &= isalnum((unsigned char)name[i]) || name[i] == '_' || (unsigned char)name[i] > 127;
    return plain ? name : string_format(arena, "`%.*s`%s", (int)length, name, name + length);
}

static void write_declarations(const FitReport *report, Output *output) {
    static const char *const keywords[] = {"parameter", "delay", "species"};
    const Interval *declared = system_bounds(report->system);
    output_text(output, "\nFor the model:\n");
    for (size_t kind = 0; kind < COUNT_OF(keywords); kind++) {
        size_t count = 0;
        for (size_t k = 0; k < report->inputs.count; k++) {
            const Interval range = declared[report->inputs.positions[k]];
            if (kind != (report->inputs.positions[k] >= report->system->model->parameter_count
                             ? 2
                             : quantity_of(report, k)->is_delay))
                continue;
            output_printf(output, "%s %s = %.9g", count++ ? "," : keywords[kind],
                          as_written(report->arena, quantity_of(report, k)->name),
                          report->fit.point[k]);
            if (isfinite(range.low) || isfinite(range.high))
                output_printf(output, " in [%s, %s]", number_text(range.low).text,
                              number_text(range.high).text);
        }
        output_text(output, count ? "\n" : "");
    }
}

void fit_write_text(const FitReport *report, Output *output) {
    const Data *data = &report->data;
    output_printf(output, "%s %zu values of ",
                  report->fit.converged ? "Fitted to" : "NOT CONVERGED. The best fit found to",
                  data->measurements.count);
    for (size_t k = 0; k < data->names.count; k++)
        output_printf(output, "%s%s", k ? ", " : "", data->names.items[k]);
    output_printf(output, "%s, in %zu iterations.\n",
                  data->weighted ? ", weighted by their standard deviations" : "",
                  report->fit.iterations);
    if (data->epoch.text)
        output_printf(output, "Time is in days since %s.\n", data->epoch.text);
    if (report->starts > 1)
        output_printf(output, "%zu of %zu starts reached this fit.\n", report->agreeing,
                      report->starts);
    output_text(output, "\n");
    write_estimates(report, output);
    output_printf(output, "\nResidual sum of squares %.9g, AIC %.6g.\n", report->fit.sse,
                  report->uncertainty.aic);
    write_doubts(report, output);
    write_declarations(report, output);
}

static bool draw_curves(const FitReport *report, Residuals *residuals, Layer *const *curves,
                        Error *error) {
    enum { SAMPLES = 1000 };
    const Integration *span = &report->estimation.integration;
    if (!solver_start(residuals->observer.solver, span, error))
        return false;
    for (int k = 0; k <= SAMPLES; k++) {
        const double time = lesser(span->from + (span->to - span->from) * k / SAMPLES, span->to);
        if (!observer_read(&residuals->observer,
                           report->system->model->discrete ? round(time) : time, residuals->values,
                           error))
            return false;
        for (size_t i = 0; i < report->data.names.count; i++)
            layer_add(curves[i], residuals->observer.moment.t, residuals->values[i]);
    }
    return true;
}

bool fit_draw(const FitReport *report, Residuals *residuals, Figure *figure, Error *error) {
    enum { MANY = 400, MOST_SHOWN = 20000 };
    const Data *data = &report->data;
    const size_t count = data->names.count, total = data->measurements.count;
    const Integration *span = &report->estimation.integration;
    const char *time =
        data->epoch.text ? string_format(figure->arena, "days since %s", data->epoch.text) : "t";
    Panel *upper = figure_panel(figure, time, count == 1 ? data->names.items[0] : NULL),
          *lower = figure_panel(figure, time, data->weighted ? "(data - fit)/sd" : "data - fit");
    Layer **layers = NEW(figure->arena, Layer *, 3 * count),
          *level = panel_layer(lower, NULL, MARK_THIN, COLOUR_FAINT);
    double *values = NEW(figure->arena, double, total);
    const double margin = 0.02 * (span->to - span->from);
    upper->rulers[0].range = lower->rulers[0].range =
        (Interval){span->from - margin, span->to + margin};
    upper->rulers[1].is_log = figure->wants_log;
    layer_add(level, span->from - margin, 0);
    layer_add(level, span->to + margin, 0);
    for (size_t i = 0; i < count; i++) {
        const Mark mark = total > MANY ? MARK_SPECKS : MARK_DOTS + (Mark)(i % 4);
        layers[i] =
            panel_layer(upper, count == 1 ? "fit" : data->names.items[i], MARK_LINE, (int)i);
        layers[count + i] =
            panel_layer(upper, count == 1 ? "data" : NULL, mark, count == 1 ? COLOUR_INK : (int)i);
        layers[2 * count + i] = panel_layer(lower, NULL, mark, count == 1 ? COLOUR_INK : (int)i);
    }
    if (!residuals_at(residuals, report->fit.point, values, error))
        return false;
    for (size_t k = 0; k < total; k += 1 + total / MOST_SHOWN) {
        const Measurement *at = &data->measurements.items[k];
        layer_add(layers[count + at->observable], at->time, at->value);
        layer_add(layers[2 * count + at->observable], at->time, -values[k]);
    }
    return draw_curves(report, residuals, layers, error);
}
