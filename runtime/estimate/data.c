#include "runtime/estimate/data.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    Arena *arena;
    const Model *model;
    Data *data;
    Table table;
    double *times;
    Epoch epoch;
    bool *used; // by column
} Sheet;

// The species, and then the outputs.
static const char *candidate_name(const Model *model, size_t k) {
    return (k < model->visible_species ? model->species[k]
                                       : model->outputs[k - model->visible_species])
        .name;
}

static size_t place_of(const Sheet *sheet, size_t candidate) {
    Data *data = sheet->data;
    const size_t species = sheet->model->visible_species;
    const char *name = candidate_name(sheet->model, candidate);
    for (size_t k = 0; k < data->names.count; k++)
        if (data->names.items[k] == name)
            return k;
    PUSH(sheet->arena, data->names, name);
    PUSH(sheet->arena, data->observables,
         candidate < species ? (Observable){KIND_SPECIES, candidate}
                             : (Observable){KIND_OUTPUT, candidate - species});
    return data->names.count - 1;
}

// The name that a heading matches best, or SIZE_MAX.
static bool match_column(const Sheet *sheet, size_t column, size_t *candidate, Error *error) {
    const Model *model = sheet->model;
    size_t rival = *candidate = SIZE_MAX;
    int best = 0;
    for (size_t k = 0; k < model->visible_species + model->output_count; k++) {
        const int quality = table_match(&sheet->table, column, candidate_name(model, k));
        rival = quality > best ? SIZE_MAX : quality && quality == best ? k : rival;
        *candidate = quality > best ? k : *candidate;
        best = quality > best ? quality : best;
    }
    return rival == SIZE_MAX ||
           fail_at(error, STATUS_FILE, cell_place(&sheet->table, sheet->table.header.cells[column]),
                   "this column could be '%s' or '%s'; spell it as the model does",
                   candidate_name(model, *candidate), candidate_name(model, rival));
}

static bool read_column(Sheet *sheet, size_t column, size_t candidate, Error *error) {
    const Table *table = &sheet->table;
    const char *name = candidate_name(sheet->model, candidate);
    double *values, *deviations = NULL;
    size_t spread, other = SIZE_MAX;
    if (!table_find(table, string_format(sheet->arena, "%s_sd", name), &spread, error) ||
        (spread != NO_COLUMN && !match_column(sheet, spread, &other, error)) ||
        !table_numbers(table, column, &values, error))
        return false;
    if (spread != NO_COLUMN && other == SIZE_MAX &&
        !(sheet->used[spread] = table_numbers(table, spread, &deviations, error)))
        return false;
    sheet->used[column] = true;
    const size_t observable = place_of(sheet, candidate);
    for (size_t row = 0; row < table->row_count; row++) {
        if (isnan(values[row]))
            continue;
        if (isnan(sheet->times[row]))
            return fail_at(error, STATUS_FILE, cell_place(table, table_cell(table, row, 0)),
                           "this row has a value but no time");
        if (deviations && !(deviations[row] > 0))
            return fail_at(error, STATUS_FILE, cell_place(table, table_cell(table, row, spread)),
                           "a standard deviation must be positive, since it divides the residual");
        sheet->data->weighted += deviations != NULL;
        PUSH(sheet->arena, sheet->data->measurements,
             (Measurement){sheet->times[row], values[row], deviations ? 1 / deviations[row] : 1,
                           observable});
    }
    return true;
}

static const char *missing_hint(const Sheet *sheet, const char *heading) {
    Suggestion suggestion = {.wanted = heading};
    for (size_t k = 0; k < sheet->model->visible_species + sheet->model->output_count; k++)
        suggestion_offer(&suggestion, candidate_name(sheet->model, k));
    return suggestion_phrase(sheet->arena, &suggestion);
}

static bool is_model_name(const Sheet *sheet, size_t column) {
    size_t candidate;
    Error ignored;
    match_column(sheet, column, &candidate, &ignored);
    return candidate != SIZE_MAX &&
           table_match(&sheet->table, column, candidate_name(sheet->model, candidate)) > 2;
}

static bool read_columns(Sheet *sheet, Error *error) {
    const Table *table = &sheet->table;
    size_t matched = 0;
    for (size_t column = 1; column < table->header.count; column++)
        if ((table_match(table, column, "t") > 2 || table_match(table, column, "time")) &&
            !table_match(table, 0, "time") && table_match(table, 0, "t") <= 2 &&
            !is_model_name(sheet, column))
            return fail_at(error, STATUS_FILE, cell_place(table, table->header.cells[column]),
                           "time must be the first column; move this one there, or rename it");
    for (size_t column = 1; column < table->header.count; column++) {
        size_t candidate, own = column;
        if (!match_column(sheet, column, &candidate, error) ||
            (candidate != SIZE_MAX &&
             !table_find(table, candidate_name(sheet->model, candidate), &own, error)))
            return false;
        if (candidate != SIZE_MAX && (own == column || own == 0) && ++matched &&
            !read_column(sheet, column, candidate, error))
            return false;
    }
    for (size_t column = 1; column < table->header.count; column++)
        if (!sheet->used[column])
            warn_user("%s: the column '%.80s' matches no species or output, and is left out%s",
                      cell_place(table, table->header.cells[column]).position,
                      table->header.cells[column].text,
                      missing_hint(sheet, table->header.cells[column].text));
    return matched || fail(error, STATUS_FILE,
                           "no column of '%s' matches the model; it needs a header, with time "
                           "first and then names such as '%s'",
                           table->path, candidate_name(sheet->model, 0));
}

// All files' dates count from the earliest of them.
static bool align_times(Sheet *sheets, size_t count, double start, Data *data, Error *error) {
    for (size_t i = 0; i < count; i++) {
        if (!sheets[i].epoch.text != !sheets[0].epoch.text)
            return fail(error, STATUS_FILE,
                        "one of '%s' and '%s' has dates, and the other has numbers for its times",
                        sheets[0].table.path, sheets[i].table.path);
        if (count > 1 && isnan(sheets[i].epoch.day))
            return fail(error, STATUS_FILE,
                        "the date '%s' in '%s' could have its day or its month first; write dates "
                        "as YYYY-MM-DD",
                        sheets[i].epoch.text, sheets[i].table.path);
        data->epoch = !i || sheets[i].epoch.day < data->epoch.day ? sheets[i].epoch : data->epoch;
    }
    for (const Sheet *sheet = sheets; sheet < sheets + count; sheet++)
        for (size_t row = 0; row < sheet->table.row_count; row++)
            if ((sheet->times[row] += count > 1 ? sheet->epoch.day - data->epoch.day : 0) < start)
                return fail_at(error, STATUS_FILE,
                               cell_place(&sheet->table, table_cell(&sheet->table, row, 0)),
                               "this time is before the run starts at %g; give --from", start);
    return true;
}

// The order is total, so that no result depends on that of the rows.
static int by_time(const void *left, const void *right) {
    const Measurement *a = left, *b = right;
    const double keys[][2] = {{a->time, b->time},
                              {(double)a->observable, (double)b->observable},
                              {a->value, b->value},
                              {a->weight, b->weight}};
    for (size_t k = 0; k < COUNT_OF(keys); k++)
        if (keys[k][0] != keys[k][1])
            return keys[k][0] < keys[k][1] ? -1 : 1;
    return 0;
}

bool data_read(Arena *arena, const Model *model, const char *const *paths, size_t count,
               double start, Data *data, Error *error) {
    Arena *scratch = arena_child(arena);
    Sheet *sheets = NEW(scratch, Sheet, count);
    *data = (Data){0};
    for (size_t i = 0; i < count; i++) {
        Sheet *sheet = &sheets[i];
        *sheet = (Sheet){arena, model, data};
        if (!table_read(scratch, paths[i], &sheet->table, error) ||
            !table_times(&sheet->table, &sheet->times, &sheet->epoch, error))
            return false;
        sheet->used = NEW(scratch, bool, sheet->table.column_count);
    }
    if (!align_times(sheets, count, start, data, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!read_columns(&sheets[i], error))
            return false;
    if (!data->measurements.count)
        return fail(error, STATUS_FILE, "the columns of '%s' that match the model have no values",
                    paths[0]);
    if (data->weighted && data->weighted < data->measurements.count)
        warn_user(
            "some columns have a standard deviation and others do not; for those it counts as 1");
    data->epoch.text = data->epoch.text ? string_format(arena, "%s", data->epoch.text) : NULL;
    arena_free(scratch);
    qsort(data->measurements.items, data->measurements.count, sizeof(Measurement), by_time);
    return true;
}
