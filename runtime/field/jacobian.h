// A field's Jacobian, as one block of nodes for each entry of its stencil.
#pragma once

#include "runtime/field/field.h"
#include "runtime/integrate/linear.h"

typedef struct {
    Field *field;
    LIST(FieldEntry) entries;
    LIST(unsigned) variants; // by entry: a bit for each variant that has it
    size_t rows;             // the species, then the integrands that the rates need
    double *values;          // the entries' blocks, then each row's derivative by time
    size_t *blocks[VARIANT_COUNT];
} FieldJacobian;

// Entries that are not finite count as zero.
void field_jacobian_update(FieldJacobian *jacobian, double t, const double *y);

static inline double *field_jacobian_block(const FieldJacobian *jacobian, size_t block) {
    return jacobian->values + block * jacobian->field->grid.nodes;
}

// A band solver if each node is coupled only to the two beside it, and else KLU.
Linear *field_linear_new(Field *field);
Linear *band_new(FieldJacobian *jacobian);
Linear *assembled_new(FieldJacobian *jacobian);
