// A table of data, with every column read as numbers and the first as times.
#include "runtime/io/table.h"
#include "tests/fuzz/fuzz.h"

#include <sys/mman.h>
#include <unistd.h>

static void close_file(void *descriptor) {
    close(*(const int *)descriptor);
}

static bool examine(Arena *arena, void *sample, Error *error) {
    int *file = NEW(arena, int, 1);
    *file = memfd_create("table", 0);
    arena_defer(arena, close_file, file);
    if (write(*file, ((Sample *)sample)->bytes, ((Sample *)sample)->size) < 0)
        abort();
    Table table;
    Epoch epoch;
    double *values;
    size_t found;
    if (!table_read(arena, string_format(arena, "/proc/self/fd/%d", *file), &table, error))
        return false;
    for (size_t column = 0; column < table.column_count; column++)
        table_numbers(&table, column, &values, error);
    table_find(&table, "x", &found, error);
    return table_times(&table, &values, &epoch, error);
}
