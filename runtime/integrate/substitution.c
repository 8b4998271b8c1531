#include "runtime/integrate/substitution.h"

#include "runtime/base/vector.h"

typedef struct {
    int32_t *starts, *rows;
    double *values;
} Columns;

// With rows permuted and scaled, and columns permuted, the matrix is lower*upper + rest, where the
// rest lies above the diagonal blocks.
typedef struct {
    Columns lower, upper, rest;
    int32_t *row_order, *column_order, *blocks;
    double *scales; // by permuted row
} Factors;

static Columns new_columns(Arena *arena, size_t n, int32_t count) {
    return (Columns){NEW(arena, int32_t, n + 1), NEW(arena, int32_t, (size_t)count),
                     NEW(arena, double, (size_t)count)};
}

// The list works on the right side in its own order and scale, and leaves each pivot undivided.
static void add_column(Substitution *substitution, const Factors *factors, const Columns *part,
                       int32_t k, double factor) {
    for (int32_t at = part->starts[k]; at < part->starts[k + 1]; at++) {
        const int32_t row = part->rows[at];
        if (row != k)
            substitution->eliminations.items[substitution->eliminations.count++] =
                (Elimination){factors->row_order[row], factors->row_order[k],
                              part->values[at] * factors->scales[row] * factor};
    }
}

static void add_block(Substitution *substitution, const Factors *factors, int32_t first,
                      int32_t end) {
    for (int32_t k = first; k < end; k++)
        add_column(substitution, factors, &factors->lower, k, 1 / factors->scales[k]);
    for (int32_t k = end; k-- > first;) {
        int32_t at = factors->upper.starts[k + 1] - 1;
        while (factors->upper.rows[at] != k)
            at--;
        const double factor = 1 / (factors->upper.values[at] * factors->scales[k]);
        add_column(substitution, factors, &factors->upper, k, factor);
        add_column(substitution, factors, &factors->rest, k, factor);
        substitution->results[k] =
            (Elimination){factors->column_order[k], factors->row_order[k], factor};
    }
}

bool substitution_prepare(Substitution *substitution, klu_symbolic *ordering, klu_numeric *factors,
                          klu_common *common) {
    enum { SHORT_COLUMN = 24 };
    const size_t n = substitution->n,
                 count = (size_t)factors->lnz + (size_t)factors->unz + (size_t)factors->nzoff;
    if (count > SHORT_COLUMN * n)
        return false;
    if (!substitution->results) {
        substitution->results = NEW(substitution->arena, Elimination, n);
        substitution->work = NEW(substitution->arena, double, n);
    }
    RESERVE(substitution->arena, substitution->eliminations, count);
    substitution->eliminations.count = 0;
    Arena *scratch = arena_child(substitution->arena);
    const Factors f = {new_columns(scratch, n, factors->lnz),
                       new_columns(scratch, n, factors->unz),
                       new_columns(scratch, n, factors->nzoff),
                       NEW(scratch, int32_t, n),
                       NEW(scratch, int32_t, n),
                       NEW(scratch, int32_t, n + 1),
                       NEW(scratch, double, n)};
    const bool extracted =
        klu_extract(factors, ordering, f.lower.starts, f.lower.rows, f.lower.values, f.upper.starts,
                    f.upper.rows, f.upper.values, f.rest.starts, f.rest.rows, f.rest.values,
                    f.row_order, f.column_order, f.scales, f.blocks, common);
    for (int32_t block = ordering->nblocks; extracted && block-- > 0;)
        add_block(substitution, &f, f.blocks[block], f.blocks[block + 1]);
    arena_free(scratch);
    return extracted;
}

void substitution_solve(const Substitution *substitution, double *values) {
    double *work = substitution->work;
    vector_copy(work, values, substitution->n);
    const Elimination *step = substitution->eliminations.items;
    for (const Elimination *end = step + substitution->eliminations.count; step < end; step++)
        work[step->to] -= step->factor * work[step->from];
    for (step = substitution->results; step < substitution->results + substitution->n; step++)
        values[step->to] = step->factor * work[step->from];
}
