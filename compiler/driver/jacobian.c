// The command `jacobian`. A model with delays has one more matrix for each delayed time.
#include "compiler/driver/formula.h"
#include "compiler/driver/source_commands.h"
#include "compiler/symbolic/tidy.h"
#include "runtime/base/process.h"
#include "runtime/integrate/solver.h"
#include "runtime/io/json.h"

#include <string.h>

typedef struct {
    size_t row, column; // the columns of delayed time k start at (k + 1)*n
    const char *text;
    double value;
} Entry;

typedef struct {
    Arena *arena;
    const FlatModel *model;
    Graph *graph;
    size_t n;
    Notation notation;
    Nodes times;
    LIST(Entry) entries; // by row
    size_t *row_starts;
} Report;

// An earlier value becomes a species of its own, so that there is a derivative by it.
static Node separate(void *context, Node node, const Node operands[3]) {
    Report *report = context;
    Graph *graph = report->graph;
    if (graph_op(graph, node) != OP_DELAYED || !graph_is_variable(graph, operands[0], BANK_STATE))
        return graph_rebuild(graph, node, operands);
    size_t k = 0;
    while (k < report->times.count && report->times.items[k] != graph_operand(graph, node, 1))
        k++;
    if (k == report->times.count)
        PUSH(report->arena, report->times, graph_operand(graph, node, 1));
    return graph_variable(graph, BANK_STATE, (k + 1) * report->n + graph_index(graph, operands[0]));
}

static Node rejoin(void *context, Node node, const Node operands[3]) {
    const Report *report = context;
    Graph *graph = report->graph;
    if (!graph_is_variable(graph, node, BANK_STATE) || graph_index(graph, node) < report->n)
        return graph_rebuild(graph, node, operands);
    const size_t index = graph_index(graph, node);
    return graph_binary(graph, OP_DELAYED, graph_variable(graph, BANK_STATE, index % report->n),
                        report->times.items[index / report->n - 1]);
}

static bool differentiate(Report *report, Jacobian *jacobian, Error *error) {
    Node *rates = NEW(report->arena, Node, report->n);
    for (size_t i = 0; i < report->n; i++)
        rates[i] = report->model->species.items[i].rate;
    graph_rewrite(report->graph, rates, report->n, separate, report);
    const size_t size = report->n * (report->times.count + 1);
    Node *padded = NEW(report->arena, Node, size);
    for (size_t i = 0; i < report->n; i++)
        padded[i] = rates[i];
    if (!derive_jacobian(report->graph, padded, size, MOST_PARTIALS, jacobian))
        return fail(error, STATUS_FILE, "the Jacobian has too many entries to write out");
    graph_rewrite(report->graph, jacobian->entries, jacobian->pattern.count, rejoin, report);
    return true;
}

static bool add_entry(Report *report, const Point *point, Entry *entry, Node raw, Error *error) {
    const Node tidy = tidy_expression(report->graph, raw);
    if (isnan(entry->value)) // cancelling may have removed a 0/0
        formula_values(point, &tidy, 1, &entry->value);
    entry->text = formula_text(report->arena, report->model, tidy, report->notation);
    return entry->text ||
           fail(error, STATUS_FILE, "the derivative of the rate of '%s' is too long to write out",
                report->model->species.items[entry->row].quantity.name);
}

static bool gather(Report *report, const Point *point, Error *error) {
    Jacobian jacobian;
    if (!differentiate(report, &jacobian, error))
        return false;
    const Pattern *pattern = &jacobian.pattern;
    const size_t size = report->n * (report->times.count + 1);
    double *values = NEW(report->arena, double, pattern->count);
    formula_values(point, jacobian.entries, pattern->count, values);
    size_t *starts = report->row_starts = NEW(report->arena, size_t, size + 2);
    for (size_t k = 0; k < pattern->count; k++)
        starts[pattern->rows[k] + 2]++;
    for (size_t row = 0; row < size; row++)
        starts[row + 2] += starts[row + 1];
    RESERVE(report->arena, report->entries, pattern->count);
    for (size_t column = 0; column < size; column++)
        for (int32_t k = pattern->column_starts[column]; k < pattern->column_starts[column + 1];
             k++) {
            Entry *entry = &report->entries.items[starts[pattern->rows[k] + 1]++];
            *entry = (Entry){(size_t)pattern->rows[k], column, NULL, values[k]};
            if (!add_entry(report, point, entry, jacobian.entries[k], error))
                return false;
        }
    return true;
}

// `cursor` moves along the row, so columns must be asked for in order.
static Entry entry_at(const Report *report, size_t row, size_t column, size_t *cursor) {
    const size_t end = report->row_starts[row + 1];
    while (*cursor < end && report->entries.items[*cursor].column < column)
        ++*cursor;
    return *cursor < end && report->entries.items[*cursor].column == column
               ? report->entries.items[*cursor]
               : (Entry){row, column, "0", 0};
}

static const char *species_name(const Report *report, size_t i) {
    return report->model->species.items[i].quantity.name;
}

static const char *time_text(const Report *report, size_t block) {
    const char *text = formula_text(report->arena, report->model, report->times.items[block - 1],
                                    report->notation);
    return text ? text : "...";
}

static void write_json_block(const Report *report, Json *json, size_t block) {
    for (int numeric = 0; numeric < 2; numeric++) {
        json_open(json, numeric ? "values" : "matrix", '[');
        for (size_t row = 0; row < report->n; row++) {
            json_open(json, NULL, '[');
            for (size_t column = 0, cursor = report->row_starts[row]; column < report->n;
                 column++) {
                const Entry entry = entry_at(report, row, block * report->n + column, &cursor);
                numeric ? json_number(json, NULL, entry.value)
                        : json_string(json, NULL, entry.text);
            }
            json_close(json, ']');
        }
        json_close(json, ']');
    }
}

static void write_json(const Report *report, Output *output) {
    Json json = {.output = output};
    json_open(&json, NULL, '{');
    json_open(&json, "species", '[');
    for (size_t i = 0; i < report->n; i++)
        json_string(&json, NULL, species_name(report, i));
    json_close(&json, ']');
    write_json_block(report, &json, 0);
    json_open(&json, "delayed", '[');
    for (size_t block = 1; block <= report->times.count; block++) {
        json_open(&json, NULL, '{');
        json_string(&json, "time", time_text(report, block));
        write_json_block(report, &json, block);
        json_close(&json, '}');
    }
    json_close(&json, ']');
    json_close(&json, '}');
}

// `array` is used because the matrices of amsmath stop at ten columns.
static void write_latex(const Report *report, Output *output) {
    for (size_t block = 0; block <= report->times.count; block++) {
        output_printf(output, "J%s = \\left(\\begin{array}{*{%zu}{c}}\n",
                      block ? string_format(report->arena, "_{%s}", time_text(report, block)) : "",
                      report->n);
        for (size_t row = 0; row < report->n; row++) {
            for (size_t column = 0, cursor = report->row_starts[row]; column < report->n; column++)
                output_printf(output, "%s%s", column ? " & " : "  ",
                              entry_at(report, row, block * report->n + column, &cursor).text);
            output_text(output, row + 1 < report->n ? " \\\\\n" : "\n");
        }
        output_text(output, "\\end{array}\\right)\n");
    }
}

static const char *label(const Report *report, const Entry *entry) {
    Arena *arena = report->arena;
    const char *row = spell_name(arena, species_name(report, entry->row), NOTATION_BIO);
    size_t block = 0;
    while (entry->column >= (block + 1) * report->n)
        block++;
    const char *column =
        spell_name(arena, species_name(report, entry->column - block * report->n), NOTATION_BIO);
    const bool is_algebraic = report->model->species.items[entry->row].quantity.algebraic;
    const char *prefix = is_algebraic ? "algebraic " : report->model->discrete ? "next " : "";
    return string_format(arena, "d(%s%s%s)/d(%s%s)", prefix, row, *prefix ? "" : "'", column,
                         block ? string_format(arena, "(%s)", time_text(report, block)) : "");
}

static void write_text(const Report *report, Output *output) {
    enum { FULLY_SHOWN = 4 };
    const size_t count = report->row_starts[report->n];
    const bool in_full = report->n <= FULLY_SHOWN;
    LIST(Entry) shown = {0};
    for (size_t row = 0; row < report->n && in_full; row++)
        for (size_t column = 0, cursor = report->row_starts[row]; column < report->n; column++)
            PUSH(report->arena, shown, entry_at(report, row, column, &cursor));
    for (const Entry *entry = report->entries.items; entry < report->entries.items + count; entry++)
        if ((!in_full || entry->column >= report->n) && !string_equal(entry->text, "0"))
            PUSH(report->arena, shown, *entry);
    const char **labels = NEW(report->arena, const char *, shown.count);
    size_t width = 0;
    for (size_t k = 0; k < shown.count; k++) {
        labels[k] = label(report, &shown.items[k]);
        const size_t own = string_width(labels[k], strlen(labels[k]));
        width = own > width ? own : width;
    }
    for (size_t k = 0; k < shown.count; k++)
        output_printf(output, "%s%*s = %s\n", labels[k],
                      (int)(width - string_width(labels[k], strlen(labels[k]))), "",
                      shown.items[k].text);
    if (!in_full)
        output_text(output, "# all other entries are 0\n");
}

static bool find_start(const Job *job, Point *point, Error *error) {
    System *system = job->system;
    double *state = NEW(job->arena, double, system->n);
    point->t = request_number(&job->request, OPTION_FROM, 0);
    point->state = state;
    point->parameters = system->parameters;
    if (!system->algebraic)
        return system_initial_state(system, point->t, state, error);
    Solver *solver = solver_new(system);
    Moment moment;
    if (!solver_start(solver, &(Integration){point->t, point->t, METHOD_AUTO, 1e-8, NAN}, error) ||
        !solver_advance(solver, point->t, &moment, error))
        return false;
    point->state = moment.y;
    return true;
}

bool command_jacobian(SourceJob *source, Error *error) {
    const Job *job = &source->job;
    const bool latex = request_has(&job->request, OPTION_LATEX),
               json = request_has(&job->request, OPTION_JSON);
    if (latex && json)
        return fail(error, STATUS_USAGE, "give --latex or --json, not both");
    const FlatModel *model = &source->compiled->plan->written;
    if (model->dimensions)
        return fail(error, STATUS_FILE, "jacobian does not handle a model with space");
    Report report = {job->arena, model, model->graph, model->species.count,
                     latex ? NOTATION_LATEX : NOTATION_BIO};
    Point point = {.model = model};
    Output *output = find_start(job, &point, error) && gather(&report, &point, error)
                         ? job_output(job, error)
                         : NULL;
    if (!output)
        return false;
    catch_signals();
    (json ? write_json : latex ? write_latex : write_text)(&report, output);
    return output_finish(output, error);
}
