// Cells to numbers. A cell such as 1,234 has two readings, so the rest of its column, or failing
// that of the table, must show which mark is the decimal one.
#include "runtime/io/table.h"

#include "runtime/base/number.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { POINT = 1, COMMA = 2, EITHER = POINT | COMMA, LONGEST_NUMBER = 400 };

static size_t digit_run(const char *text) {
    return strspn(text, "0123456789");
}

// The bytes of a mark that groups thousands.
static size_t group_mark(const char *at, char decimal) {
    if (*at == (decimal == '.' ? ',' : '.') || *at == ' ' || *at == '\'')
        return 1;
    const bool wide = strncmp(at, "\xE2\x80\xAF", 3) == 0 || strncmp(at, "\xE2\x80\x89", 3) == 0 ||
                      strncmp(at, "\xE2\x80\x99", 3) == 0;
    return wide ? 3 : 0;
}

static bool read_with(const char *text, char decimal, double *value) {
    char plain[LONGEST_NUMBER + 1];
    size_t length = 0;
    if (strlen(text) > LONGEST_NUMBER)
        return false;
    const bool wide_minus = strncmp(text, "\xE2\x88\x92", 3) == 0;
    if (wide_minus || *text == '-' || *text == '+') {
        plain[length++] = *text == '+' ? '+' : '-';
        text += wide_minus ? 3 : 1;
    }
    size_t run = digit_run(text);
    const bool may_group = run >= 1 && run <= 3 && *text != '0';
    for (;;) {
        memcpy(plain + length, text, run);
        length += run;
        text += run;
        const size_t mark = group_mark(text, decimal);
        if (!may_group || !mark || digit_run(text + mark) != 3)
            break;
        text += mark;
        run = 3;
    }
    if (*text == decimal) {
        plain[length++] = '.';
        text++;
    }
    memcpy(plain + length, text, strlen(text) + 1);
    return !strchr(text, '.') && number_parse(plain, value);
}

// The decimal marks under which the cell is a number.
static int readings(Cell cell, double *with_point, double *with_comma) {
    if (!strpbrk(cell.text, ".,") && read_with(cell.text, '.', with_point)) {
        *with_comma = *with_point;
        return EITHER;
    }
    return (read_with(cell.text, '.', with_point) ? POINT : 0) |
           (read_with(cell.text, ',', with_comma) ? COMMA : 0);
}

// The marks that some cell of the column insists on.
static int column_evidence(const Table *table, size_t column) {
    int evidence = 0;
    for (size_t row = 0; row < table->row_count; row++) {
        double with_point, with_comma;
        const int marks = readings(table_cell(table, row, column), &with_point, &with_comma);
        evidence |= marks == EITHER ? 0 : marks;
    }
    return evidence;
}

static int decimal_mark(const Table *table, size_t column) {
    int evidence = column_evidence(table, column);
    if (evidence)
        return evidence;
    for (size_t other = 0; other < table->column_count; other++)
        evidence |= column_evidence(table, other);
    return evidence ? evidence : EITHER;
}

// Most cells have no comma, and no point that could group thousands.
static bool is_plainly_decimal(const char *text) {
    const char *point = strchr(text, '.');
    return !strchr(text, ',') && (!point || digit_run(point + 1) != 3);
}

bool table_numbers(const Table *table, size_t column, double **values, Error *error) {
    *values = NEW(table->arena, double, table->row_count);
    int mark = 0; // worked out when a cell needs it
    for (size_t row = 0; row < table->row_count; row++) {
        const Cell cell = table_cell(table, row, column);
        double with_point = NAN, with_comma = NAN;
        if (is_plainly_decimal(cell.text) && number_parse(cell.text, &(*values)[row]))
            continue;
        int marks = cell_is_missing(cell) ? POINT : readings(cell, &with_point, &with_comma);
        if (!marks)
            return fail_at(error, STATUS_FILE, cell_place(table, cell), "'%.60s' is not a number",
                           cell.text);
        if (marks == EITHER && with_point != with_comma) {
            marks = mark = mark ? mark : decimal_mark(table, column);
            if (marks == EITHER && table->separator != ';' && !strchr(cell.text, ','))
                marks = POINT; // only a semicolon suggests that points may group thousands
            if (marks == EITHER)
                return fail_at(error, STATUS_FILE, cell_place(table, cell),
                               "'%s' could be %s or %s; save the table without marks between "
                               "thousands, and write one number with another count of decimals",
                               cell.text, number_text(with_point).text,
                               number_text(with_comma).text);
        }
        (*values)[row] = marks & POINT ? with_point : with_comma;
    }
    return true;
}
