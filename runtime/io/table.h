// Tables of numbers as people save them: separated by commas, semicolons, tabs or spaces; with
// decimal commas, quotes, a title above the header, empty rows and missing cells. What has two
// readings is an error, never a guess.
#pragma once

#include "runtime/base/text.h"

#include <stdint.h>

typedef struct {
    const char *text; // trimmed, without quotes
    uint32_t line, column;
} Cell;

typedef struct {
    const Cell *cells;
    size_t count;
} TableRow;

typedef struct {
    Arena *arena;
    const char *path;
    char separator;
    TableRow header;       // no cells if the table has no header
    TableRow upper_header; // a row of as many cells above that, which may then hold units
    size_t column_count, row_count;
    const TableRow *rows;
} Table;

#define NO_COLUMN SIZE_MAX

bool table_read(Arena *arena, const char *path, Table *table, Error *error);

// Finds the column that a name heads, or NO_COLUMN. Failing an exact match, a unit in brackets
// may follow the name, and failing that the letter case may differ. Two equal matches are an error.
bool table_find(const Table *table, const char *name, size_t *column, Error *error);

// How well a column's heading matches a name: 0 for not at all.
int table_match(const Table *table, size_t column, const char *name);

// A column's numbers by row, with NaN for a missing cell.
bool table_numbers(const Table *table, size_t column, double **values, Error *error);

typedef struct {
    const char *text; // of the earliest date; NULL if the times are numbers
    double day;       // since 1970
} Epoch;

// The first column. If it holds dates, they count as days since the earliest.
bool table_times(const Table *table, double **values, Epoch *epoch, Error *error);

// An empty cell if the row is too short.
Cell table_cell(const Table *table, size_t row, size_t column);
bool cell_is_missing(Cell cell);
Place cell_place(const Table *table, Cell cell);
