// Dates in a table's time column. The order of day, month and year is whichever makes every cell a
// date. If two orders do, and disagree, that is an error.
#include "runtime/io/table.h"

#include "runtime/base/number.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

typedef struct {
    long value;
    size_t digits; // 0 for the name of a month
} Field;

typedef struct {
    Field fields[3];
    double seconds; // after midnight, in UTC if the cell names its zone
} Date;

// Positions of the year, month and day.
typedef struct {
    int year, month, day;
} Order;

static const char *read_month(const char *at, Field *field) {
    static const char *const months[] = {"january",   "february", "march",    "april",
                                         "may",       "june",     "july",     "august",
                                         "september", "october",  "november", "december"};
    size_t length = 0;
    while (isalpha((unsigned char)at[length]))
        length++;
    for (size_t i = 0; length >= 3 && i < COUNT_OF(months); i++)
        if (strncasecmp(at, months[i], length) == 0) {
            *field = (Field){(long)i + 1, 0};
            return at + length;
        }
    return NULL;
}

static const char *read_field(const char *at, Field *field) {
    if (!isdigit((unsigned char)*at))
        return read_month(at, field);
    char *end;
    field->value = strtol(at, &end, 10);
    field->digits = (size_t)(end - at);
    return field->digits <= 4 ? end : NULL;
}

static bool read_zone(const char *at, double *seconds) {
    if (*at != '+' && *at != '-')
        return !*at || string_equal(at, "Z") || string_equal(at, "UTC");
    char *end;
    long hours = strtol(at + 1, &end, 10), minutes = 0;
    if (end - at == 5) {
        minutes = hours % 100;
        hours /= 100;
    } else if (*end == ':') {
        minutes = strtol(end + 1, &end, 10);
    }
    *seconds += (*at == '+' ? -60 : 60) * (60 * (double)hours + (double)minutes);
    return !*end;
}

static bool read_clock(const char *at, double *seconds) {
    *seconds = 0;
    if (!*at)
        return true;
    char *end;
    long hours = strtol(at, &end, 10);
    if (*end != ':' || hours < 0 || hours > 24)
        return false;
    *seconds = 60 * (double)strtol(end + 1, &end, 10);
    if (*end == ':')
        *seconds += strtod(end + 1, &end);
    at = end + strspn(end, " ");
    const bool afternoon = strcasecmp(at, "PM") == 0;
    if (afternoon || strcasecmp(at, "AM") == 0) {
        hours = hours % 12 + (afternoon ? 12 : 0);
        at += 2;
    }
    const bool in_range = *seconds >= 0 && *seconds <= 3600;
    *seconds += 3600 * (double)hours;
    return in_range && read_zone(at, seconds);
}

static bool read_date(const char *at, Date *date) {
    for (size_t i = 0; i < 3; i++) {
        at = read_field(at, &date->fields[i]);
        if (!at)
            return false;
        at += strspn(at, i < 2 ? "-/., " : "T, ");
    }
    return read_clock(at, &date->seconds);
}

// Seconds since 1970, or NaN if it is no date in this order.
static double date_seconds(const Date *date, Order order) {
    const Field year = date->fields[order.year], month = date->fields[order.month];
    const Field day = date->fields[order.day];
    if ((year.digits != 4 && (year.digits != 2 || order.year == 0)) || !day.digits)
        return NAN;
    const long since_1900 =
        year.digits == 4 ? year.value - 1900 : year.value + (year.value < 69 ? 100 : 0);
    struct tm time = {
        .tm_year = (int)since_1900, .tm_mon = (int)month.value - 1, .tm_mday = (int)day.value};
    const time_t midnight = timegm(&time);
    const bool exists = time.tm_mon == month.value - 1 && time.tm_mday == day.value;
    return exists ? (double)midnight + date->seconds : NAN;
}

// Returns the row that is not a date in this order, or the number of rows.
static size_t days_in_order(const Table *table, Order order, double *days, Epoch *earliest) {
    double least = INFINITY;
    for (size_t row = 0; row < table->row_count; row++) {
        const Cell cell = table_cell(table, row, 0);
        Date date;
        days[row] = read_date(cell.text, &date) ? date_seconds(&date, order) : NAN;
        if (isnan(days[row]) && !cell_is_missing(cell))
            return row;
        if (days[row] < least) {
            least = days[row];
            *earliest = (Epoch){cell.text, least / 86400};
        }
    }
    for (size_t row = 0; row < table->row_count; row++)
        days[row] = (days[row] - least) / 86400;
    return table->row_count;
}

static bool read_dates(const Table *table, double **values, Epoch *epoch, Error *error) {
    static const Order orders[] = {{0, 1, 2}, {2, 1, 0}, {2, 0, 1}};
    size_t furthest = 0;
    *values = NULL;
    for (size_t i = 0; i < COUNT_OF(orders); i++) {
        double *days = NEW(table->arena, double, table->row_count);
        Epoch earliest = {0};
        const size_t reached = days_in_order(table, orders[i], days, &earliest);
        furthest = reached > furthest ? reached : furthest;
        if (reached < table->row_count)
            continue;
        for (size_t row = 0; *values && row < table->row_count; row++)
            if (fabs(days[row] - (*values)[row]) > 0)
                return fail_at(error, STATUS_FILE, cell_place(table, table_cell(table, row, 0)),
                               "the date '%s' could have its day or its month first; write dates "
                               "as YYYY-MM-DD",
                               table_cell(table, row, 0).text);
        earliest.day = *values && earliest.day != epoch->day ? NAN : earliest.day;
        *values = days;
        *epoch = earliest;
    }
    return *values ||
           fail_at(error, STATUS_FILE, cell_place(table, table_cell(table, furthest, 0)),
                   "'%.60s' is not a date like those above it; write dates as YYYY-MM-DD",
                   table_cell(table, furthest, 0).text);
}

bool table_times(const Table *table, double **values, Epoch *epoch, Error *error) {
    size_t row = 0;
    while (row + 1 < table->row_count && cell_is_missing(table_cell(table, row, 0)))
        row++;
    Date date;
    *epoch = (Epoch){0};
    if (table_numbers(table, 0, values, error))
        return true;
    return read_date(table_cell(table, row, 0).text, &date) &&
           read_dates(table, values, epoch, error);
}
