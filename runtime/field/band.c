// The band solver for one dimension: block tridiagonal elimination, with a block for each node.
// Pivots are chosen within a block. The loops are compiled for each small number of species.
#include "runtime/field/jacobian.h"

#define SPECIALISED static inline __attribute__((always_inline))

enum { BELOW, CENTRE, ABOVE, BANDS, FEW_SPECIES = 4 };

typedef struct {
    Linear linear;
    FieldJacobian *jacobian;
    System *system;
    size_t m, nodes;
    const double **entries; // by band, row and column: an array by node
    bool diagonal;          // no species is coupled to another across nodes
    double *factors;        // by node and band: S^-1 L, S^-1, S^-1 U, for the reduced block S
    double *work, *solution;
} Band;

static void update(Linear *linear, double t, const double *y) {
    field_jacobian_update(((Band *)linear)->jacobian, t, y);
}

// By Gauss-Jordan elimination, which destroys `a`.
SPECIALISED bool invert(double *restrict a, double *restrict inverse, const size_t m) {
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
                a[i * m + j] -= factor * a[k * m + j], inverse[i * m + j] -= factor * inverse[k * m + j];
        }
    }
    return true;
}

SPECIALISED void load_blocks(const Band *band, size_t node, double shift, double weight, double *restrict blocks, const size_t m, const bool diagonal) {
    const bool *algebraic = band->system->algebraic;
    for (size_t i = 0; i < m; i++) {
        const bool is_algebraic = algebraic && algebraic[i * band->nodes + node];
        for (size_t b = 0; b < BANDS; b++)
            for (size_t j = 0; j < m; j++)
                if (!diagonal || b == CENTRE || i == j)
                    blocks[(b * m + i) * m + j] = (is_algebraic ? -1 : -weight) * band->entries[(b * m + i) * m + j][node];
        blocks[(CENTRE * m + i) * m + i] += is_algebraic ? 0 : shift;
    }
}

// Entry (i, j) of a*b. Only the terms from `first` to `end` can be other than zero.
SPECIALISED double product(const double *a, const double *b, size_t i, size_t j, size_t first, size_t end, const size_t m) {
    double sum = a[i * m + first] * b[first * m + j];
    for (size_t k = first + 1; k < end; k++)
        sum += a[i * m + k] * b[k * m + j];
    return sum;
}

SPECIALISED bool eliminate(const Band *band, double shift, double weight, const size_t m, const bool diagonal) {
    double few[(BANDS + 1) * FEW_SPECIES * FEW_SPECIES], *blocks = m <= FEW_SPECIES ? few : band->work;
    const size_t size = m * m;
    double *below = blocks, *centre = blocks + size, *above = blocks + 2 * size, *inverse = blocks + 3 * size;
    for (size_t node = 0; node < band->nodes; node++) {
        double *restrict factors = band->factors + node * BANDS * size;
        load_blocks(band, node, shift, weight, blocks, m, diagonal);
        for (size_t i = 0; i < m && node; i++)
            for (size_t j = 0; j < m; j++)
                centre[i * m + j] -= product(below, factors - size, i, j, diagonal ? i : 0, diagonal ? i + 1 : m, m);
        if (!invert(centre, inverse, m))
            return false;
        for (size_t i = 0; i < m; i++)
            for (size_t j = 0; j < m; j++) {
                factors[BELOW * size + i * m + j] = product(inverse, below, i, j, diagonal ? j : 0, diagonal ? j + 1 : m, m);
                factors[CENTRE * size + i * m + j] = inverse[i * m + j];
                factors[ABOVE * size + i * m + j] = product(inverse, above, i, j, diagonal ? j : 0, diagonal ? j + 1 : m, m);
            }
    }
    return true;
}

SPECIALISED double row_times(const double *row, const double *x, size_t stride, const size_t m) {
    double sum = row[0] * x[0];
    for (size_t j = 1; j < m; j++)
        sum += row[j] * x[j * stride];
    return sum;
}

SPECIALISED void substitute(const Band *band, double *restrict values, const size_t m) {
    double few[2 * FEW_SPECIES], *carried = m <= FEW_SPECIES ? few : band->work, *fresh = carried + m;
    const size_t size = m * m, nodes = band->nodes;
    for (size_t i = 0; i < m; i++)
        carried[i] = 0;
    for (size_t node = 0; node < nodes; node++) {
        const double *restrict factors = band->factors + node * BANDS * size;
        for (size_t i = 0; i < m; i++)
            fresh[i] = row_times(factors + CENTRE * size + i * m, values + node, nodes, m) - row_times(factors + BELOW * size + i * m, carried, 1, m);
        for (size_t i = 0; i < m; i++)
            values[i * nodes + node] = carried[i] = fresh[i];
    }
    for (size_t node = nodes - 1; node-- > 0;) {
        const double *restrict factors = band->factors + (node * BANDS + ABOVE) * size;
        for (size_t i = 0; i < m; i++)
            fresh[i] = values[i * nodes + node] - row_times(factors + i * m, carried, 1, m);
        for (size_t i = 0; i < m; i++)
            values[i * nodes + node] = carried[i] = fresh[i];
    }
}

static bool factor(Linear *linear, double shift, double weight) {
    const Band *band = (Band *)linear;
    band->system->statistics.factorisations++;
#define ELIMINATE(m) (band->diagonal ? eliminate(band, shift, weight, m, true) : eliminate(band, shift, weight, m, false))
    return band->m == 1 ? eliminate(band, shift, weight, 1, true) : band->m == 2 ? ELIMINATE(2) : band->m == 3 ? ELIMINATE(3) : band->m == 4 ? ELIMINATE(4) : ELIMINATE(band->m);
#undef ELIMINATE
}

static void solve(Linear *linear, double *values) {
    const Band *band = (Band *)linear;
    if (band->m == 1)
        substitute(band, values, 1);
    else if (band->m == 2)
        substitute(band, values, 2);
    else if (band->m == 3)
        substitute(band, values, 3);
    else if (band->m == 4)
        substitute(band, values, 4);
    else
        substitute(band, values, band->m);
}

Linear *band_new(FieldJacobian *jacobian) {
    System *system = jacobian->field->system;
    const size_t m = system->model->species_count, nodes = system->nodes;
    Band *band = NEW(system->arena, Band, 1);
    *band = (Band){{update, factor, solve, field_jacobian_block(jacobian, jacobian->entries.count), (double)(4 * m * m * m * nodes)},
                   jacobian, system, m, nodes, NEW(system->arena, const double *, BANDS * m * m), true,
                   NEW(system->arena, double, BANDS * m * m * nodes), NEW(system->arena, double, (BANDS + 1) * m * m)};
    const double *zeros = NEW(system->arena, double, nodes);
    for (size_t k = 0; k < BANDS * m * m; k++)
        band->entries[k] = zeros;
    for (size_t e = 0; e < jacobian->entries.count; e++) {
        const FieldEntry *entry = &jacobian->entries.items[e];
        band->entries[((size_t)(CENTRE + entry->by.offsets[0]) * m + entry->row) * m + entry->by.index] = field_jacobian_block(jacobian, e);
        band->diagonal &= !entry->by.offsets[0] || entry->row == entry->by.index;
    }
    return &band->linear;
}
