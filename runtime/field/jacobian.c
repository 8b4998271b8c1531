#include "runtime/field/jacobian.h"

#include "runtime/base/vector.h"

#include <stdlib.h>
#include <string.h>

static size_t block_of(FieldJacobian *jacobian, const FieldEntry *entry, size_t variant) {
    Arena *arena = jacobian->field->system->arena;
    size_t block = 0;
    while (block < jacobian->entries.count &&
           memcmp(&jacobian->entries.items[block], entry, sizeof *entry) != 0)
        block++;
    if (block == jacobian->entries.count) {
        PUSH(arena, jacobian->entries, *entry);
        PUSH(arena, jacobian->variants, 0U);
    }
    jacobian->variants.items[block] |= 1U << variant;
    return block;
}

static void gather_entries(FieldJacobian *jacobian) {
    Field *field = jacobian->field;
    for (int pass = 0; pass < 2; pass++) // the first finds how many entries there are
        for (size_t v = 0; v < VARIANT_COUNT; v++) {
            const Kernel *kernel = field_kernel(field, KERNEL_JACOBIAN, v);
            if (!kernel)
                continue;
            jacobian->rows = kernel->body.store_count - kernel->entry_count;
            jacobian->blocks[v] = NEW(field->system->arena, size_t, kernel->body.store_count);
            for (size_t k = 0; k < kernel->body.store_count; k++)
                jacobian->blocks[v][k] = k < kernel->entry_count
                                             ? block_of(jacobian, &kernel->entries[k], v)
                                             : jacobian->entries.count + k - kernel->entry_count;
            field_redirect(field, KERNEL_JACOBIAN, v, jacobian->blocks[v]);
        }
}

// The integrals change with time too. Each comes after those within it.
static void add_change_of_integrals(FieldJacobian *jacobian) {
    Grid *grid = &jacobian->field->grid;
    const size_t count = jacobian->entries.count,
                 species = jacobian->field->system->model->species_count;
    for (size_t row = species; row < jacobian->rows; row++) {
        const double pace = grid_integral(grid, field_jacobian_block(jacobian, count + row));
        for (size_t e = 0; e < count; e++) {
            const FieldEntry *entry = &jacobian->entries.items[e];
            double *by_time = field_jacobian_block(jacobian, count + entry->row);
            if (entry->by.kind == STREAM_INTEGRAL && entry->by.index == row - species)
                vector_sum(by_time, 1, by_time, pace, field_jacobian_block(jacobian, e),
                           grid->nodes);
        }
    }
}

void field_jacobian_update(FieldJacobian *jacobian, double t, const double *y) {
    jacobian->field->system->statistics.jacobians++;
    field_evaluate(jacobian->field, KERNEL_JACOBIAN, t, y, jacobian->values, NULL);
    vector_keep_finite(jacobian->values,
                       (jacobian->entries.count + jacobian->rows) * jacobian->field->grid.nodes);
    add_change_of_integrals(jacobian);
}

Linear *field_linear_new(Field *field) {
    const Space *space = field->grid.space;
    FieldJacobian *jacobian = NEW(field->system->arena, FieldJacobian, 1);
    jacobian->field = field;
    gather_entries(jacobian);
    jacobian->values = NEW(field->system->arena, double,
                           (jacobian->entries.count + jacobian->rows) * field->grid.nodes);
    bool banded = space->dimensions == 1 && !space->axes[0].periodic &&
                  jacobian->rows == field->system->model->species_count;
    for (size_t e = 0; e < jacobian->entries.count; e++)
        banded &= abs(jacobian->entries.items[e].by.offsets[0]) <= 1;
    return banded ? band_new(jacobian) : assembled_new(jacobian);
}
