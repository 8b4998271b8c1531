#include "runtime/integrate/blend.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

#include <gsl/gsl_linalg.h>
#include <string.h>

// A corner is a choice of side for each surface. With few surfaces its number has a bit for each.
// With many, corner c has only surface c - 1 on side 1. This one has them all there.
#define FAR_CORNER SIZE_MAX

typedef struct {
    double *rates, *slopes; // by corner
    double *matrix, *residual, *saved_modes;
} Work;

static Work work_of(const Blend *blend) {
    const size_t k = blend->surfaces.count, corners = blend->corner_count + 1;
    Work work = {.rates = blend->work.items};
    work.slopes = work.rates + corners * blend->switches->system->n;
    work.matrix = work.slopes + corners * k;
    work.residual = work.matrix + k * k;
    work.saved_modes = work.residual + k;
    return work;
}

static bool is_additive(const Blend *blend) {
    return blend->surfaces.count > MOST_INTERACTING;
}

void blend_prepare(Blend *blend) {
    const System *system = blend->switches->system;
    const size_t k = blend->surfaces.count;
    blend->corner_count = is_additive(blend) ? k + 1 : (size_t)1 << k;
    RESERVE(system->arena, blend->work,
            (blend->corner_count + 1) * (system->n + k) + k * k + k + blend->switches->count);
    RESERVE(system->arena, blend->pivots, k);
}

static bool side_of(const Blend *blend, size_t corner, size_t surface) {
    return corner == FAR_CORNER ||
           (is_additive(blend) ? corner == surface + 1 : corner >> surface & 1);
}

static void visit_corner(const Blend *blend, size_t corner, double t, const double *y,
                         double *rates, double *slopes) {
    Switches *switches = blend->switches;
    for (size_t k = 0; k < blend->sides.count; k++) {
        const Sides *sides = &blend->sides.items[k];
        switch_set_mode(switches, sides->number,
                        sides->modes[side_of(blend, corner, sides->surface)]);
    }
    for (bool again = blend->followers.count > 0; again;) {
        again = false;
        switches_evaluate(switches, t, y, NULL);
        for (size_t k = 0; k < blend->followers.count; k++) {
            const size_t j = blend->followers.items[k];
            again |=
                switch_set_mode(switches, j, switch_literal_mode(switches, j, switches->guards[j]));
        }
    }
    flow_rates(&blend->smooth, t, y, rates);
    switches_evaluate(switches, t, y, rates);
    for (size_t s = 0; s < blend->surfaces.count; s++)
        slopes[s] = switches->slopes[blend->surfaces.items[s].leader];
}

static void visit_corners(const Blend *blend, double t, const double *y, bool with_far_corner) {
    Switches *switches = blend->switches;
    const Work work = work_of(blend);
    for (size_t j = 0; j < switches->count; j++)
        work.saved_modes[j] = switch_mode(switches, j);
    for (size_t c = 0; c < blend->corner_count + with_far_corner; c++)
        visit_corner(blend, c < blend->corner_count ? c : FAR_CORNER, t, y,
                     work.rates + c * switches->system->n, work.slopes + c * blend->surfaces.count);
    for (size_t j = 0; j < switches->count; j++)
        switch_set_mode(switches, j, work.saved_modes[j]);
}

// A corner's weight, or its derivative by the share of surface `by` if there is one of that number.
static double weight(const Blend *blend, size_t corner, size_t by) {
    const Surface *surfaces = blend->surfaces.items;
    const size_t k = blend->surfaces.count;
    double result = 1;
    if (!is_additive(blend))
        for (size_t s = 0; s < k; s++) {
            const bool side = side_of(blend, corner, s);
            result *= s == by ? 2 * side - 1 : side ? surfaces[s].share : 1 - surfaces[s].share;
        }
    else if (by < k)
        result = corner ? corner == by + 1 : -1;
    else if (corner)
        result = surfaces[corner - 1].share;
    else
        for (size_t s = 0; s < k; s++)
            result -= surfaces[s].share;
    return result;
}

static void linearise(const Blend *blend, const Work *work) {
    const size_t k = blend->surfaces.count;
    memset(work->matrix, 0, (k * k + k) * sizeof(double));
    for (size_t c = 0; c < blend->corner_count; c++)
        for (size_t by = 0; by <= k; by++) {
            const double factor = weight(blend, c, by);
            for (size_t s = 0; s < k && factor != 0; s++)
                *(by < k ? &work->matrix[s * k + by] : &work->residual[s]) +=
                    factor * work->slopes[c * k + s];
        }
    for (size_t s = 0; s < k; s++)
        blend->surfaces.items[s].attracts = work->matrix[s * k + s] < 0;
}

// One step of Newton's method towards slopes of zero. Returns its size.
static double improve_shares(const Blend *blend, const Work *work) {
    const size_t k = blend->surfaces.count;
    linearise(blend, work);
    gsl_matrix_view matrix = gsl_matrix_view_array(work->matrix, k, k);
    gsl_vector_view move = gsl_vector_view_array(work->residual, k);
    gsl_permutation pivots = {k, blend->pivots.items};
    int sign;
    bool singular = gsl_linalg_LU_decomp(&matrix.matrix, &pivots, &sign) != GSL_SUCCESS;
    for (size_t s = 0; s < k; s++)
        singular |= work->matrix[s * k + s] == 0;
    singular = singular || gsl_linalg_LU_svx(&matrix.matrix, &pivots, &move.vector) != GSL_SUCCESS;
    for (size_t s = 0; s < k; s++)
        blend->surfaces.items[s].share -= singular ? NAN : work->residual[s];
    return singular ? NAN : vector_largest(work->residual, k);
}

void blend_rates(void *context, double t, const double *y, double *rates) {
    enum { MOST_ITERATIONS = 30 };
    const Blend *blend = context;
    const Work work = work_of(blend);
    const size_t k = blend->surfaces.count, n = blend->switches->system->n;
    visit_corners(blend, t, y, false);
    for (size_t s = 0; s < k; s++)
        blend->surfaces.items[s].share = 0.5;
    const bool is_linear = k == 1 || is_additive(blend);
    double move = improve_shares(blend, &work);
    for (int i = 0; i < MOST_ITERATIONS && !is_linear && move > 1e-9; i++)
        move = improve_shares(blend, &work);
    for (size_t s = 0; s < k && !is_linear && move > 1e-9; s++)
        blend->surfaces.items[s].share = NAN;
    // Differences from the first corner keep a rate that no switch touches exactly as it is.
    vector_copy(rates, work.rates, n);
    for (size_t c = 1; c < blend->corner_count; c++) {
        const double factor = weight(blend, c, k);
        for (size_t i = 0; i < n; i++)
            rates[i] += factor * (work.rates[c * n + i] - work.rates[i]);
    }
    for (size_t i = 0; i < n; i++) // and what cancels to rounding is zero
        if (fabs(rates[i]) < 0x1p-50 * fabs(work.rates[i]))
            rates[i] = 0;
}

bool blend_is_valid(Blend *blend, double t, const double *y) {
    if (!is_additive(blend))
        return true;
    const double *rates = work_of(blend).rates;
    const size_t n = blend->switches->system->n;
    visit_corners(blend, t, y, true);
    for (size_t i = 0; i < n; i++) {
        double excess = rates[blend->corner_count * n + i] - rates[i], size = fabs(rates[i]);
        for (size_t c = 1; c < blend->corner_count; c++) {
            excess -= rates[c * n + i] - rates[i];
            size += fabs(rates[c * n + i]);
        }
        if (fabs(excess) > 1e-10 * size)
            return false;
    }
    return true;
}
