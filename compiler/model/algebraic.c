// Algebraic equations have index 1 only if each can be matched with its own algebraic species.
#include "compiler/model/builder.h"

#include "compiler/symbolic/derivative.h"

#include <btf.h>

static void report_undetermined(Builder *builder, const FlatQuantity *species) {
    report_error(builder->diagnostics, species->span,
                 "the algebraic equations do not determine '%s'", species->quantity.name);
    report_hint(builder->diagnostics, "only index 1 is solved: the equations must contain the "
                                      "algebraic species themselves, one for each equation");
}

void check_algebraic_structure(Builder *builder) {
    const FlatQuantities *species = &builder->model->species;
    Node *residuals = NEW(builder->arena, Node, species->count);
    bool any = false;
    for (size_t i = 0; i < species->count; i++) {
        const bool algebraic = species->items[i].quantity.algebraic;
        residuals[i] = algebraic ? species->items[i].rate : species->items[i].node;
        any |= algebraic;
    }
    Jacobian jacobian;
    if (!any ||
        !derive_jacobian(builder->graph, residuals, species->count, NODE_LIMIT / 4, &jacobian))
        return;
    const int n = (int)species->count;
    int *starts = NEW(builder->arena, int, species->count + 1);
    int *rows = NEW(builder->arena, int, jacobian.pattern.count);
    for (int column = 0, count = 0; column < n; starts[++column] = count)
        for (int k = jacobian.pattern.column_starts[column];
             k < jacobian.pattern.column_starts[column + 1]; k++)
            if (jacobian.entries[k] != NODE_ZERO)
                rows[count++] = jacobian.pattern.rows[k];
    int *column_of_row = NEW(builder->arena, int, species->count);
    bool *matched = NEW(builder->arena, bool, species->count);
    double work;
    btf_maxtrans(n, n, starts, rows, 0, &work, column_of_row,
                 NEW(builder->arena, int, 5 * species->count));
    for (int row = 0; row < n; row++)
        if (column_of_row[row] >= 0)
            matched[column_of_row[row]] = true;
    for (int column = 0; column < n; column++)
        if (!matched[column])
            report_undetermined(builder, &species->items[column]);
}
