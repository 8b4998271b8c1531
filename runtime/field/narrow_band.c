// The band solver for up to four species that do not diffuse into each other. A column of a block
// is one vector. Each node waits on the one before, so elimination starts from both ends at once
// and meets in the middle, which keeps the processor twice as busy.
#include "runtime/base/vector.h"
#include "runtime/field/band.h"

#define SPECIALISED static inline __attribute__((always_inline))
#define EACH(i, count)                                                                             \
    _Pragma("GCC unroll 4") for (size_t i = 0; (i) < (count);                                      \
                                 (i)++) // NOLINT(bugprone-macro-parentheses)

typedef double Column
    __attribute__((vector_size(NARROW * sizeof(double)), aligned(sizeof(double))));

// A node's three blocks. Only m columns of each are stored.
SPECIALISED Column *block_of(const Band *band, size_t node, size_t which, size_t m) {
    return (Column *)band->factors + (node * BANDS + which) * m;
}

// By Gauss-Jordan elimination on columns, which destroys `a`.
SPECIALISED bool invert(Column *a, Column *inverse, const size_t m) {
    static const Column identity[NARROW] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}};
    bool regular = true;
    EACH (j, m)
        inverse[j] = identity[j];
    EACH (k, m) {
        EACH (j, m)
            if (j > k && __builtin_expect(fabs(a[j][k]) > 8 * fabs(a[k][k]), false)) {
                const Column held = a[k], held_inverse = inverse[k];
                a[k] = a[j], inverse[k] = inverse[j];
                a[j] = held, inverse[j] = held_inverse;
            }
        regular &= a[k][k] != 0;
        const double scale = 1 / a[k][k];
        a[k] *= scale, inverse[k] *= scale;
        EACH (j, m)
            if (j != k) {
                const double factor = a[j][k];
                a[j] -= factor * a[k], inverse[j] -= factor * inverse[k];
            }
    }
    return regular;
}

#define GATHER(value, m)                                                                           \
    ((Column){value(0), (m) > 1 ? value(1) : 0, (m) > 2 ? value(2) : 0, (m) > 3 ? value(3) : 0})

// Eliminates the neighbours that are flagged as done.
SPECIALISED bool reduce_node(const Band *band, size_t node, double shift, double weight,
                             bool below_done, bool above_done, const size_t m) {
    const bool *algebraic = band->system->algebraic;
    const double *const *entries = band->entries;
    Column gains = {-weight, -weight, -weight, -weight}, shifts = {shift, shift, shift, shift},
           centre[NARROW], inverse[NARROW];
#define GAIN_AT(i) (algebraic[(i) * band->nodes + node] ? -1 : -weight)
#define SHIFT_AT(i) (algebraic[(i) * band->nodes + node] ? 0 : shift)
    if (algebraic)
        gains = GATHER(GAIN_AT, m), shifts = GATHER(SHIFT_AT, m);
#define BELOW_AT(i) entries[(BELOW * m + (i)) * m + (i)][node]
#define ABOVE_AT(i) entries[(ABOVE * m + (i)) * m + (i)][node]
#define CENTRE_AT(i) entries[(CENTRE * m + (i)) * m + j][node]
#define UNIT_AT(i) (double)((i) == j)
    const Column below = gains * GATHER(BELOW_AT, m), above = gains * GATHER(ABOVE_AT, m);
    EACH (j, m) {
        centre[j] = gains * GATHER(CENTRE_AT, m) + shifts * GATHER(UNIT_AT, m);
        if (below_done)
            centre[j] -= below * block_of(band, node - 1, ABOVE, m)[j];
        if (above_done)
            centre[j] -= above * block_of(band, node + 1, BELOW, m)[j];
    }
    const bool regular = invert(centre, inverse, m);
    Column *blocks = block_of(band, node, BELOW, m);
    EACH (j, m) {
        blocks[BELOW * m + j] = inverse[j] * below[j];
        blocks[CENTRE * m + j] = inverse[j];
        blocks[ABOVE * m + j] = inverse[j] * above[j];
    }
    return regular;
}

SPECIALISED bool eliminate(const Band *band, double shift, double weight, const size_t m) {
    const size_t last = band->nodes - 1, middle = band->nodes / 2;
    bool regular = true;
    for (size_t k = 0; k < middle; k++) {
        regular &= reduce_node(band, k, shift, weight, k > 0, false, m);
        if (last - k > middle)
            regular &= reduce_node(band, last - k, shift, weight, false, k > 0, m);
    }
    return reduce_node(band, middle, shift, weight, true, true, m) && regular;
}

// *out = *from - block*x
SPECIALISED void subtract_product(Column *out, const Column *from, const Column *block,
                                  const Column *x, const size_t m) {
    Column even = *from - block[0] * (*x)[0];
    if (m > 2)
        even -= block[2] * (*x)[2];
    if (m > 1)
        even -= m > 3 ? block[1] * (*x)[1] + block[3] * (*x)[3] : block[1] * (*x)[1];
    *out = even;
}

typedef struct {
    Column *factors, *partial; // by node
    double *values;
    size_t nodes;
} Pass;

SPECIALISED void carry_inward(Pass pass, size_t node, size_t from, Column *carried,
                              const size_t m) {
    const Column *blocks = pass.factors + node * BANDS * m;
    Column own = blocks[CENTRE * m] * pass.values[node];
    EACH (j, m)
        if (j)
            own += blocks[CENTRE * m + j] * pass.values[j * pass.nodes + node];
    subtract_product(carried, &own, blocks + from * m, carried, m);
    pass.partial[node] = *carried;
}

SPECIALISED void carry_outward(Pass pass, size_t node, size_t from, Column *carried,
                               const size_t m) {
    subtract_product(carried, &pass.partial[node], pass.factors + (node * BANDS + from) * m,
                     carried, m);
    EACH (i, m)
        pass.values[i * pass.nodes + node] = (*carried)[i];
}

SPECIALISED void substitute(const Band *band, double *values, const size_t m) {
    const Pass pass = {block_of(band, 0, 0, m), block_of(band, band->nodes, 0, m), values,
                       band->nodes};
    const size_t last = pass.nodes - 1, middle = pass.nodes / 2;
    Column low = {0}, high = {0};
    for (size_t k = 0; k < middle; k++) {
        carry_inward(pass, k, BELOW, &low, m);
        if (last - k > middle)
            carry_inward(pass, last - k, ABOVE, &high, m);
    }
    carry_inward(pass, middle, BELOW, &low, m);
    carry_outward(pass, middle, ABOVE, &high, m);
    low = high;
    for (size_t k = 1; k <= middle; k++) {
        carry_outward(pass, middle - k, ABOVE, &low, m);
        if (middle + k <= last)
            carry_outward(pass, middle + k, BELOW, &high, m);
    }
}

VECTORISED static bool factor_band(const Band *band, double shift, double weight) {
    band->system->statistics.factorisations++;
    return band->m == 1   ? eliminate(band, shift, weight, 1)
           : band->m == 2 ? eliminate(band, shift, weight, 2)
           : band->m == 3 ? eliminate(band, shift, weight, 3)
                          : eliminate(band, shift, weight, 4);
}

VECTORISED static void solve_band(const Band *band, double *values) {
    if (band->m == 1)
        substitute(band, values, 1);
    else if (band->m == 2)
        substitute(band, values, 2);
    else if (band->m == 3)
        substitute(band, values, 3);
    else
        substitute(band, values, 4);
}

static bool factor(Linear *linear, double shift, double weight) {
    return factor_band((Band *)linear, shift, weight);
}

static void solve(Linear *linear, double *values) {
    solve_band((Band *)linear, values);
}

void use_narrow_band(Band *band) {
    band->linear.factor = factor;
    band->linear.solve = solve;
}
