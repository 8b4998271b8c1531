// The band solver for one dimension: block tridiagonal elimination, with a block for each node.
// Pivots are chosen within a block. narrow_band.c has a quicker form for the commonest case.
#include "runtime/field/band.h"

static void update(Linear *linear, double t, const double *y) {
    field_jacobian_update(((Band *)linear)->jacobian, t, y);
}

// By Gauss-Jordan elimination, which destroys `a`.
static bool invert(double *restrict a, double *restrict inverse, const size_t m) {
    for (size_t i = 0; i < m * m; i++)
        inverse[i] = i % (m + 1) == 0;
    for (size_t k = 0; k < m; k++) {
        for (size_t i = k + 1; i < m; i++)
            if (__builtin_expect(fabs(a[i * m + k]) > 8 * fabs(a[k * m + k]), false))
                for (size_t j = 0; j < m; j++) {
                    const double held = a[k * m + j], held_inverse = inverse[k * m + j];
                    a[k * m + j] = a[i * m + j], a[i * m + j] = held;
                    inverse[k * m + j] = inverse[i * m + j], inverse[i * m + j] = held_inverse;
                }
        if (a[k * m + k] == 0)
            return false;
        const double scale = 1 / a[k * m + k];
        for (size_t j = 0; j < m; j++)
            a[k * m + j] *= scale, inverse[k * m + j] *= scale;
        for (size_t i = 0; i < m; i++) {
            const double factor = a[i * m + k];
            for (size_t j = 0; j < m && i != k; j++)
                a[i * m + j] -= factor * a[k * m + j],
                    inverse[i * m + j] -= factor * inverse[k * m + j];
        }
    }
    return true;
}

static void load_blocks(const Band *band, size_t node, double shift, double weight,
                        double *restrict blocks, const size_t m, const bool diagonal) {
    const bool *algebraic = band->system->algebraic;
    for (size_t i = 0; i < m; i++) {
        const bool is_algebraic = algebraic && algebraic[i * band->nodes + node];
        for (size_t b = 0; b < BANDS; b++)
            for (size_t j = 0; j < m; j++)
                if (!diagonal || b == CENTRE || i == j)
                    blocks[(b * m + i) * m + j] =
                        (is_algebraic ? -1 : -weight) * band->entries[(b * m + i) * m + j][node];
        blocks[(CENTRE * m + i) * m + i] += is_algebraic ? 0 : shift;
    }
}

// Entry (i, j) of a*b. Only the terms from `first` to `end` can be other than zero.
static double product(const double *a, const double *b, size_t i, size_t j, size_t first,
                      size_t end, const size_t m) {
    double sum = a[i * m + first] * b[first * m + j];
    for (size_t k = first + 1; k < end; k++)
        sum += a[i * m + k] * b[k * m + j];
    return sum;
}

static bool factor(Linear *linear, double shift, double weight) {
    const Band *band = (Band *)linear;
    const size_t m = band->m, size = m * m;
    const bool diagonal = band->diagonal;
    double *below = band->work, *centre = below + size, *above = centre + size,
           *inverse = above + size;
    band->system->statistics.factorisations++;
    for (size_t node = 0; node < band->nodes; node++) {
        double *restrict factors = band->factors + node * BANDS * size;
        load_blocks(band, node, shift, weight, band->work, m, diagonal);
        for (size_t i = 0; i < m && node; i++)
            for (size_t j = 0; j < m; j++)
                centre[i * m + j] -=
                    product(below, factors - size, i, j, diagonal ? i : 0, diagonal ? i + 1 : m, m);
        if (!invert(centre, inverse, m))
            return false;
        for (size_t i = 0; i < m; i++)
            for (size_t j = 0; j < m; j++) {
                factors[BELOW * size + i * m + j] =
                    product(inverse, below, i, j, diagonal ? j : 0, diagonal ? j + 1 : m, m);
                factors[CENTRE * size + i * m + j] = inverse[i * m + j];
                factors[ABOVE * size + i * m + j] =
                    product(inverse, above, i, j, diagonal ? j : 0, diagonal ? j + 1 : m, m);
            }
    }
    return true;
}

// A row of a block times a node's species.
static double row_times(const Band *band, size_t node, size_t which, size_t row,
                        const double *values) {
    const double *factors = band->factors + ((node * BANDS + which) * band->m + row) * band->m;
    double sum = 0;
    for (size_t j = 0; j < band->m; j++)
        sum += factors[j] * values[j * band->nodes];
    return sum;
}

static void solve(Linear *linear, double *values) {
    const Band *band = (Band *)linear;
    const size_t m = band->m, nodes = band->nodes;
    for (size_t node = 0; node < nodes; node++) {
        for (size_t i = 0; i < m; i++)
            band->work[i] = row_times(band, node, CENTRE, i, values + node) -
                            (node ? row_times(band, node, BELOW, i, values + node - 1) : 0);
        for (size_t i = 0; i < m; i++)
            values[i * nodes + node] = band->work[i];
    }
    for (size_t node = nodes - 1; node-- > 0;)
        for (size_t i = 0; i < m; i++)
            values[i * nodes + node] -= row_times(band, node, ABOVE, i, values + node + 1);
}

Linear *band_new(FieldJacobian *jacobian) {
    System *system = jacobian->field->system;
    const size_t m = system->model->species_count, nodes = system->nodes;
    Band *band = NEW(system->arena, Band, 1);
    *band = (Band){{update, factor, solve, field_jacobian_block(jacobian, jacobian->entries.count),
                    (double)(4 * m * m * m * nodes)},
                   jacobian,
                   system,
                   m,
                   nodes,
                   NEW(system->arena, const double *, BANDS *m *m),
                   true,
                   NEW(system->arena, double, (BANDS * m + 1) * (m > NARROW ? m : NARROW) * nodes),
                   NEW(system->arena, double, (BANDS + 1) * m * m)};
    const double *zeros = NEW(system->arena, double, nodes);
    for (size_t k = 0; k < BANDS * m * m; k++)
        band->entries[k] = zeros;
    for (size_t e = 0; e < jacobian->entries.count; e++) {
        const FieldEntry *entry = &jacobian->entries.items[e];
        band->entries[((size_t)(CENTRE + entry->by.offsets[0]) * m + entry->row) * m +
                      entry->by.index] = field_jacobian_block(jacobian, e);
        band->diagonal &= !entry->by.offsets[0] || entry->row == entry->by.index;
    }
    if (band->diagonal && m <= NARROW)
        use_narrow_band(band);
    return &band->linear;
}
