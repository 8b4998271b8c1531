// A field's Jacobian as a sparse matrix, for KLU. Each integral that the rates need is one more
// unknown with an algebraic row, so the matrix stays sparse.
#include "runtime/field/jacobian.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    int32_t column, row;
    size_t source; // in the blocks of values; SIZE_MAX for a place on the diagonal
} Triplet;

typedef struct {
    FieldJacobian *jacobian;
    size_t size;
    LIST(Triplet) triplets;
    int32_t *places; // by triplet, in the matrix
    Pattern pattern;
} Assembly;

static int32_t unknown_of(const Assembly *assembly, size_t row, size_t node) {
    const System *system = assembly->jacobian->field->system;
    const size_t species = system->model->species_count;
    return (int32_t)(row < species ? row * system->nodes + node : system->n + row - species);
}

static void list_triplets(Assembly *assembly) {
    const FieldJacobian *jacobian = assembly->jacobian;
    const Grid *grid = &jacobian->field->grid;
    const size_t species = jacobian->field->system->model->species_count;
    RESERVE(grid->arena, assembly->triplets,
            assembly->size + jacobian->entries.count * grid->nodes);
    if (assembly->triplets.capacity > INT32_MAX)
        arena_exhausted(grid->arena);
    for (size_t i = 0; i < assembly->size; i++)
        PUSH(grid->arena, assembly->triplets, (Triplet){(int32_t)i, (int32_t)i, SIZE_MAX});
    for (size_t e = 0; e < jacobian->entries.count; e++)
        for (size_t node = 0; node < grid->nodes; node++) {
            const FieldEntry *entry = &jacobian->entries.items[e];
            const size_t variant = grid_variant(grid, node),
                         column =
                             entry->by.index + (entry->by.kind == STREAM_INTEGRAL ? species : 0);
            if (jacobian->variants.items[e] >> variant & 1)
                PUSH(grid->arena, assembly->triplets,
                     (Triplet){unknown_of(assembly, column,
                                          node + (size_t)grid_shift(grid, variant, entry->by)),
                               unknown_of(assembly, entry->row, node), e * grid->nodes + node});
        }
}

static int by_place(const void *left, const void *right) {
    const Triplet *a = left, *b = right;
    return a->column != b->column ? a->column - b->column
           : a->row != b->row     ? a->row - b->row
                                  : (a->source > b->source) - (a->source < b->source);
}

static void compress(Assembly *assembly, Arena *arena) {
    const Triplet *triplets = assembly->triplets.items;
    int32_t *starts = NEW(arena, int32_t, assembly->size + 1),
            *rows = NEW(arena, int32_t, assembly->triplets.count), count = 0;
    qsort(assembly->triplets.items, assembly->triplets.count, sizeof(Triplet), by_place);
    assembly->places = NEW(arena, int32_t, assembly->triplets.count);
    for (size_t k = 0; k < assembly->triplets.count; k++) {
        if (!k || triplets[k].column != triplets[k - 1].column ||
            triplets[k].row != triplets[k - 1].row)
            rows[count++] = triplets[k].row;
        assembly->places[k] = count - 1;
        starts[triplets[k].column + 1] = count;
    }
    assembly->pattern = (Pattern){(size_t)count, starts, rows, assembly->size};
}

static void evaluate(void *context, double t, const double *y, double *values) {
    const Assembly *assembly = context;
    FieldJacobian *jacobian = assembly->jacobian;
    const size_t n = jacobian->field->system->n, nodes = jacobian->field->grid.nodes;
    const double *volumes = grid_volumes(&jacobian->field->grid);
    field_jacobian_update(jacobian, t, y);
    memset(values, 0, assembly->pattern.count * sizeof *values);
    for (size_t k = 0; k < assembly->triplets.count; k++) {
        const Triplet *triplet = &assembly->triplets.items[k];
        const bool is_integral = (size_t)triplet->row >= n;
        values[assembly->places[k]] +=
            triplet->source == SIZE_MAX ? -(double)is_integral
                                        : jacobian->values[triplet->source] *
                                              (is_integral ? volumes[triplet->source % nodes] : 1);
    }
    memcpy(values + assembly->pattern.count,
           field_jacobian_block(jacobian, jacobian->entries.count), n * sizeof *values);
}

Linear *assembled_new(FieldJacobian *jacobian) {
    System *system = jacobian->field->system;
    Assembly *assembly = NEW(system->arena, Assembly, 1);
    *assembly = (Assembly){jacobian, system->n + jacobian->rows - system->model->species_count};
    list_triplets(assembly);
    compress(assembly, system->arena);
    return sparse_new(system,
                      (SparseSource){assembly->size, assembly->pattern, evaluate, assembly});
}
