// Splitting a file into cells, and finding its header.
#include "runtime/io/table.h"

#include "runtime/base/text_file.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { TABLE_LIMIT_MIB = 2048, SAMPLED_LINES = 200 };

typedef struct {
    Table *table;
    const char *at, *line_start;
    uint32_t line;
    char *pool; // where the next cell's text goes
    LIST(Cell) cells;
    LIST(size_t) row_ends;
} Splitter;

Place cell_place(const Table *table, Cell cell) {
    return (Place){string_format(table->arena, "%s:%u:%u", table->path, cell.line, cell.column),
                   ""};
}

// A separator counts if most lines with digits in them have it outside quotes. Commas come after
// tabs and semicolons because they may be decimal marks.
static char detect_separator(const char *text) {
    static const char candidates[] = "\t;,|";
    size_t lines = 0, with[sizeof candidates] = {0};
    for (const char *at = text; *at && lines < SAMPLED_LINES;) {
        bool quoted = false, digits = false, seen[sizeof candidates] = {0};
        const bool comment = *at == '#';
        for (; *at && (quoted || *at != '\n'); at++) {
            quoted ^= *at == '"';
            digits |= isdigit((unsigned char)*at) != 0;
            const char *which = strchr(candidates, *at);
            const bool is_padding = *at == '\t' && (at[1] == '\n' || at == text || at[-1] == '\n');
            if (which && !quoted && !is_padding)
                seen[which - candidates] = true;
        }
        at += *at != '\0';
        for (size_t i = 0; digits && !comment && i < sizeof candidates; i++)
            with[i] += seen[i];
        lines += digits && !comment;
    }
    size_t most = 0;
    for (size_t i = 0; i < sizeof candidates; i++)
        most = with[i] > most ? with[i] : most;
    for (size_t i = 0; candidates[i] && 3 * most >= lines; i++)
        if (with[i] && 2 * with[i] > most)
            return candidates[i];
    return ' ';
}

static size_t space_length(const char *at, char separator) {
    if (*at == ' ' || (*at == '\t' && separator != '\t'))
        return 1;
    return strncmp(at, "\xC2\xA0", 2) == 0 ? 2 : 0;
}

static void advance(Splitter *splitter) {
    if (*splitter->at++ == '\n') {
        splitter->line++;
        splitter->line_start = splitter->at;
    }
}

static bool copy_quoted(Splitter *splitter) {
    for (splitter->at++; *splitter->at; advance(splitter)) {
        const bool is_quote = *splitter->at == '"';
        splitter->at += is_quote;
        if (is_quote && *splitter->at != '"')
            return true;
        *splitter->pool++ = (char)(*splitter->at == '\n' ? ' ' : *splitter->at);
    }
    return false;
}

static bool split_cell(Splitter *splitter, Error *error) {
    const char separator = splitter->table->separator;
    while (space_length(splitter->at, separator))
        splitter->at += space_length(splitter->at, separator);
    Cell cell = {splitter->pool, splitter->line,
                 (uint32_t)(splitter->at - splitter->line_start) + 1};
    if (*splitter->at == '"' && !copy_quoted(splitter))
        return fail_at(error, STATUS_FILE, cell_place(splitter->table, cell),
                       "this quote is never closed");
    while (*splitter->at && *splitter->at != '\n' && *splitter->at != separator) {
        const size_t space = space_length(splitter->at, separator);
        *splitter->pool++ = (char)(space ? ' ' : *splitter->at);
        splitter->at += space ? space : 1;
    }
    while (splitter->pool > cell.text && splitter->pool[-1] == ' ')
        splitter->pool--;
    *splitter->pool++ = '\0';
    cell.text += strspn(cell.text, " ");
    PUSH(splitter->table->arena, splitter->cells, cell);
    return true;
}

// Empty cells at the end of a row are dropped, and so are empty rows.
static bool split_row(Splitter *splitter, Error *error) {
    const size_t start = splitter->cells.count;
    for (;; splitter->at++) {
        if (!split_cell(splitter, error))
            return false;
        if (*splitter->at != splitter->table->separator)
            break;
    }
    if (*splitter->at)
        advance(splitter);
    while (splitter->cells.count > start && !*splitter->cells.items[splitter->cells.count - 1].text)
        splitter->cells.count--;
    if (splitter->cells.count > start)
        PUSH(splitter->table->arena, splitter->row_ends, splitter->cells.count);
    return true;
}

static bool starts_like_number(const char *text) {
    text += strncmp(text, "\xE2\x88\x92", 3) == 0 ? 3 : strspn(text, "+-.,");
    return isdigit((unsigned char)*text);
}

// A row of data starts with a number or a date, and has a number, or nothing, after it.
static bool is_data(TableRow row) {
    if (row.count == 1)
        return !row.cells[0].text[strspn(row.cells[0].text, "0123456789+-.,eE")];
    bool numbers = false, all_missing = true;
    for (size_t i = 1; i < row.count; i++) {
        numbers |= starts_like_number(row.cells[i].text);
        all_missing &= cell_is_missing(row.cells[i]);
    }
    const char *first = row.cells[0].text;
    return numbers ? strpbrk(first, "0123456789") || cell_is_missing(row.cells[0])
                   : all_missing && starts_like_number(first);
}

// A spreadsheet's errors, such as #DIV/0! and #N/A, also start with this sign.
static bool is_comment(TableRow row) {
    const char *text = row.cells[0].text;
    return text[0] == '#' && !cell_is_missing(row.cells[0]) &&
           !(isupper((unsigned char)text[1]) && !strchr(text, ' ') &&
             strchr("!?", text[strlen(text) - 1]));
}

static bool is_unit_row(TableRow row) {
    for (size_t i = 0; i < row.count; i++)
        if (!strchr("([", row.cells[i].text[0]))
            return false;
    return true;
}

// Under a header, a row is data if either its time or all of its other cells look like numbers.
static bool is_spoilt_data(TableRow row, TableRow above) {
    if (row.count < 2 || above.count != row.count || !*above.cells[1].text)
        return false;
    bool numbers = true;
    for (size_t i = 1; i < row.count; i++)
        numbers &= starts_like_number(row.cells[i].text);
    return numbers || (starts_like_number(row.cells[0].text) && !strpbrk(row.cells[0].text, " _"));
}

static bool find_header(Table *table, TableRow *rows, size_t count, Error *error) {
    size_t first = 0, kept = 0;
    while (first < count && (is_comment(rows[first]) || !is_data(rows[first])))
        first++;
    for (size_t i = 1; i < count && first == count; i++) // the first column may hold labels
        first = is_spoilt_data(rows[i], rows[i - 1]) ? i : count;
    if (first == count)
        return fail(error, STATUS_FILE, "'%s' has no rows of numbers", table->path);
    while (first >= 2 && is_spoilt_data(rows[first - 1], rows[first - 2]))
        first--;
    for (size_t i = first; i > 0 && !table->header.count; i--)
        if (!is_unit_row(rows[i - 1]) && (rows[i - 1].count > 1 || rows[first].count == 1)) {
            table->header = rows[i - 1];
            if (i > 1 && rows[i - 2].count == rows[i - 1].count && !is_comment(rows[i - 2]))
                table->upper_header = rows[i - 2];
        }
    for (size_t i = first; i < count; i++)
        if (!is_comment(rows[i]))
            rows[first + kept++] = rows[i];
    table->rows = rows + first;
    table->row_count = kept;
    table->column_count = table->header.count ? table->header.count : rows[first].count;
    for (size_t i = 0; i < kept; i++)
        if (table->rows[i].count > table->column_count)
            return fail_at(
                error, STATUS_FILE, cell_place(table, table->rows[i].cells[table->column_count]),
                "this row has %zu cells, but the table has %zu columns%s", table->rows[i].count,
                table->column_count,
                table->separator == ',' ? "; a number with a comma in it needs quotes" : "");
    return true;
}

// A spreadsheet that puts the table lower or further right leaves empty columns before it.
static void drop_margin(TableRow *rows, size_t count) {
    size_t margin = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        size_t empty = 0;
        while (!*rows[i].cells[empty].text)
            empty++;
        margin = empty < margin ? empty : margin;
    }
    for (size_t i = 0; i < count; i++)
        rows[i] = (TableRow){rows[i].cells + margin, rows[i].count - margin};
}

bool table_read(Arena *arena, const char *path, Table *table, Error *error) {
    Text text;
    if (!text_file_read(arena, path, TABLE_LIMIT_MIB, &text, error))
        return false;
    *table = (Table){.arena = arena, .path = path, .separator = detect_separator(text.items)};
    Splitter splitter = {table, text.items, text.items, 1,
                         .pool = NEW(arena, char, text.count + 2)};
    if (text.count > 5 && strncasecmp(text.items, "sep=", 4) == 0 && text.items[5] == '\n') {
        table->separator = text.items[4]; // as Excel marks it
        splitter.at += 5;
    }
    while (*splitter.at)
        if (!split_row(&splitter, error))
            return false;
    TableRow *rows = NEW(arena, TableRow, splitter.row_ends.count);
    for (size_t i = 0, start = 0; i < splitter.row_ends.count; start = splitter.row_ends.items[i++])
        rows[i] = (TableRow){splitter.cells.items + start, splitter.row_ends.items[i] - start};
    drop_margin(rows, splitter.row_ends.count);
    return find_header(table, rows, splitter.row_ends.count, error);
}

// 0 for no match, and more for a closer one.
static int match_quality(const char *heading, const char *name) {
    const size_t length = strlen(name);
    heading +=
        heading[0] == '\'' && name[0] != '\''; // the mark that keeps a cell from being a formula
    if (strncasecmp(heading, name, length) != 0)
        return 0;
    const char *rest = heading + length;
    const char *unit = rest + strspn(rest, " ");
    const bool has_unit = *unit == '(' || (unit > rest && (*unit == '[' || *unit == '/')) ||
                          (*unit == '[' && !isdigit((unsigned char)unit[1]));
    if (*rest && !has_unit)
        return 0;
    return (strncmp(heading, name, length) == 0 ? 3 : 1) + !*rest;
}

int table_match(const Table *table, size_t column, const char *name) {
    const int own = match_quality(table->header.cells[column].text, name);
    const int upper =
        table->upper_header.count ? match_quality(table->upper_header.cells[column].text, name) : 0;
    return own > upper ? own : upper;
}

bool table_find(const Table *table, const char *name, size_t *column, Error *error) {
    int best = 0;
    size_t rival = NO_COLUMN;
    *column = NO_COLUMN;
    for (size_t i = 0; i < table->header.count; i++) {
        const int quality = table_match(table, i, name);
        if (quality > best) {
            best = quality;
            *column = i;
            rival = NO_COLUMN;
        } else if (quality && quality == best) {
            rival = i;
        }
    }
    return rival == NO_COLUMN ||
           fail_at(error, STATUS_FILE, cell_place(table, table->header.cells[rival]),
                   "columns %zu and %zu could both be '%s'; rename one", *column + 1, rival + 1,
                   name);
}

Cell table_cell(const Table *table, size_t row, size_t column) {
    const TableRow *cells = &table->rows[row];
    const Cell last = cells->cells[cells->count - 1];
    return column < cells->count ? cells->cells[column] : (Cell){"", last.line, last.column};
}

bool cell_is_missing(Cell cell) {
    static const char *const marks[] = {"",     "NA",   "N/A",  "#N/A",         "NaN",
                                        "null", "none", "n.d.", "ND",           "-",
                                        "--",   "?",    ".",    "\xE2\x80\x93", "\xE2\x80\x94"};
    if (isdigit((unsigned char)cell.text[cell.text[0] == '-']))
        return false;
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strcasecmp(cell.text, marks[i]) == 0)
            return true;
    return false;
}
