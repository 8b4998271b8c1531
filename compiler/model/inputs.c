// Measured forcings: `input light = "light.csv"`.
#include "compiler/model/builder.h"

#include "runtime/base/number.h"
#include "runtime/io/table.h"

static bool choose_column(Builder *builder, const Table *table, const Member *member,
                          size_t *column, Error *error) {
    if (!table_find(table, member->name, column, error))
        return false;
    if (*column != NO_COLUMN && *column > 0)
        return true;
    if (table->column_count < 2)
        return fail(error, STATUS_FILE, "'%s' needs a column of times and a column of values",
                    table->path);
    *column = 1;
    if (table->column_count > 2)
        report_warning(builder->diagnostics, member->value->span,
                       "no column is headed '%s', so the second one%s%s is used", member->name,
                       table->header.count ? ", " : "",
                       table->header.count
                           ? string_format(builder->arena, "'%s',", table->header.cells[1].text)
                           : "");
    return true;
}

// Rows without a value are passed over. Two rows at one time make a jump.
static bool keep_rows(const Table *table, double *times, double *values, size_t *count,
                      Error *error) {
    *count = 0;
    for (size_t row = 0; row < table->row_count; row++) {
        if (isnan(values[row]))
            continue;
        const Cell cell = table_cell(table, row, 0);
        if (isnan(times[row]))
            return fail_at(error, STATUS_FILE, cell_place(table, cell), "this row has no time");
        if (*count && times[row] < times[*count - 1])
            return fail_at(error, STATUS_FILE, cell_place(table, cell),
                           "time %s comes after %s; sort the rows by time",
                           number_text(times[row]).text, number_text(times[*count - 1]).text);
        times[*count] = times[row];
        values[(*count)++] = values[row];
    }
    return *count || fail(error, STATUS_FILE, "the column in '%s' has no values", table->path);
}

static bool load(Builder *builder, Arena *scratch, const Member *member, const char *path,
                 Input *input, Error *error) {
    Table table;
    size_t column;
    double *times, *values;
    Epoch epoch;
    if (!table_read(scratch, path, &table, error) ||
        !choose_column(builder, &table, member, &column, error) ||
        !table_times(&table, &times, &epoch, error) ||
        !table_numbers(&table, column, &values, error) ||
        !keep_rows(&table, times, values, &input->count, error))
        return false;
    if (epoch.text)
        report_warning(builder->diagnostics, member->value->span,
                       "the dates in this table count as days since %s", epoch.text);
    input->times = arena_copy(builder->arena, times, input->count, sizeof(double));
    input->values = arena_copy(builder->arena, values, input->count, sizeof(double));
    return true;
}

Node read_input(Builder *builder, const Member *member) {
    const Syntax *value = member->value;
    if (value->kind != SYNTAX_STRING) {
        report_error(builder->diagnostics, value->span, "an input needs a file name in quotes");
        report_hint(builder->diagnostics, "for a formula, use 'let'");
        return builder->unknown;
    }
    const char *path = path_beside(builder->arena, value->span.source->path, value->text);
    Arena *scratch = arena_child(builder->arena);
    Input input = {.name = member->name};
    Error error;
    const bool loaded = load(builder, scratch, member, path, &input, &error);
    arena_free(scratch);
    if (!loaded) {
        report_error(builder->diagnostics, value->span, "%s%s%s", error.position,
                     error.position[0] ? ": " : "", error.message);
        return builder->unknown;
    }
    const double code = lookup_encode(LOOKUP_INPUT, (uint32_t)builder->model->inputs.count);
    PUSH(builder->arena, builder->model->inputs, input);
    PUSH(builder->arena, builder->model->files, path);
    return graph_binary(builder->graph, OP_LOOKUP, graph_constant(builder->graph, code), NODE_TIME);
}
