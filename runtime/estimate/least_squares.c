// GSL's Levenberg-Marquardt method, in rounds. A step that leaves a range is cut back to it, and
// the next round holds that unknown for as long as the gradient pushes it outwards. The first
// rounds take logarithms of every unknown that is not zero, which copes with poor guesses.
#include "runtime/estimate/least_squares.h"

#include "runtime/analyse/matrix.h"
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"

#include <gsl/gsl_multifit_nlinear.h>

enum { FIRST_ITERATIONS = 60, MOST_ITERATIONS = 1000 };

typedef struct {
    Arena *arena;
    Residuals *residuals;
    const Estimation *estimation;
    size_t rows, p;
    Fit *fit;
    Error *error;
    bool is_early, has_failed;
    double *values, *slopes; // at the fit's point; the second by row and unknown
    double *sloped_at, *trial;
    // The round's unknowns, and for each coordinate x its value: origin*exp(x), or origin + unit*x.
    size_t *moving, moving_count;
    double *origins, *units;
    FitProgress progress;
    void *context;
} Descent;

static double sum_of_squares(const double *values, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i] * values[i];
    return sum;
}

// Returns whether the ranges cut it.
static bool place_trial(const Descent *descent, const gsl_vector *x) {
    bool cut = false;
    vector_copy(descent->trial, descent->fit->point, descent->p);
    for (size_t k = 0; k < descent->moving_count; k++) {
        const Interval range = descent->estimation->ranges[descent->moving[k]];
        const double at = gsl_vector_get(x, k),
                     value = descent->units[k] == 0 ? descent->origins[k] * exp(at)
                                                    : descent->origins[k] + descent->units[k] * at;
        descent->trial[descent->moving[k]] = lesser(greater(value, range.low), range.high);
        cut |= value < range.low || value > range.high;
    }
    return cut;
}

// A point that cannot be run, or that is a leap of many decades, is made to look very bad.
static int evaluate(const gsl_vector *x, void *context, gsl_vector *values) {
    Descent *descent = context;
    Error ignored;
    bool near = true;
    place_trial(descent, x);
    for (size_t k = 0; k < descent->moving_count; k++)
        near &= descent->units[k] != 0 || fabs(log(descent->trial[descent->moving[k]] /
                                                   descent->fit->point[descent->moving[k]])) < 3;
    if (!memcmp(descent->trial, descent->fit->point, descent->p * sizeof(double)))
        vector_copy(values->data, descent->values, descent->rows);
    else if (!near || !residuals_at(descent->residuals, descent->trial, values->data, &ignored))
        vector_fill(values->data, 1e145, descent->estimation->data->measurements.count);
    return interrupted ? GSL_EFAILED : GSL_SUCCESS;
}

static bool take_slopes(Descent *descent, const double *point) {
    if (!memcmp(point, descent->sloped_at, descent->p * sizeof(double)))
        return true;
    vector_copy(descent->sloped_at, point, descent->p);
    for (size_t k = 0; k < descent->p && !descent->has_failed; k++)
        descent->has_failed = !residuals_slope(descent->residuals, point, k, descent->slopes + k,
                                               descent->p, descent->error);
    return !descent->has_failed;
}

static int differentiate(const gsl_vector *x, void *context, gsl_matrix *slopes) {
    Descent *descent = context;
    place_trial(descent, x);
    if (!take_slopes(descent, descent->trial))
        return GSL_EFAILED;
    for (size_t k = 0; k < descent->moving_count; k++) {
        const size_t unknown = descent->moving[k];
        const double unit = descent->units[k] == 0 ? descent->trial[unknown] : descent->units[k];
        for (size_t i = 0; i < descent->rows; i++)
            slopes->data[i * slopes->tda + k] = unit * descent->slopes[i * descent->p + unknown];
    }
    return GSL_SUCCESS;
}

static double column_product(const Descent *descent, size_t unknown, const double *other,
                             size_t stride) {
    double sum = 0;
    for (size_t i = 0; i < descent->rows; i++)
        sum += descent->slopes[i * descent->p + unknown] * other[i * stride];
    return sum;
}

static void choose_coordinates(Descent *descent) {
    descent->moving_count = 0;
    for (size_t k = 0; k < descent->p; k++) {
        const Interval range = descent->estimation->ranges[k];
        const double value = descent->fit->point[k],
                     slope = column_product(descent, k, descent->values, 1),
                     size = sqrt(column_product(descent, k, descent->slopes + k, descent->p));
        if ((value <= range.low && slope >= 0) || (value >= range.high && slope <= 0) ||
            !isnormal(size))
            continue;
        const bool is_log = is_logarithmic(range) || (descent->is_early && value != 0);
        descent->origins[descent->moving_count] = value;
        descent->units[descent->moving_count] =
            is_log ? 0 : greater(sqrt(descent->fit->sse) / size, 1e-3 * fabs(value));
        descent->moving[descent->moving_count++] = k;
    }
}

// The fall in the sum of squares that a Gauss-Newton step in the round's unknowns foresees.
static double promise(const Descent *descent) {
    const size_t m = descent->moving_count;
    Arena *scratch = arena_child(descent->arena);
    double *normal = NEW(scratch, double, m *m), *gradient = NEW(scratch, double, m),
           *sizes = NEW(scratch, double, m), sum = 0;
    for (size_t j = 0; j < m; j++) {
        sizes[j] = sqrt(column_product(descent, descent->moving[j],
                                       descent->slopes + descent->moving[j], descent->p)) +
                   1e-300;
        gradient[j] = column_product(descent, descent->moving[j], descent->values, 1) / sizes[j];
        for (size_t k = 0; k <= j; k++)
            normal[j * m + k] = normal[k * m + j] =
                column_product(descent, descent->moving[j], descent->slopes + descent->moving[k],
                               descent->p) /
                    sizes[j] / sizes[k] +
                (j == k) * 1e-10;
    }
    double *step = arena_copy(scratch, gradient, m, sizeof(double));
    const bool solved = matrix_solve(scratch, normal, m, step, 1);
    for (size_t j = 0; j < m; j++)
        sum += step[j] * gradient[j];
    arena_free(scratch);
    return solved ? sum : INFINITY;
}

// Against what the solver's error could change it by.
static bool is_negligible(const Descent *descent, double fall, double share) {
    const double noise = residuals_noise(descent->estimation);
    return fall <= share * descent->fit->sse +
                       (share > 1e-8 ? noise + sqrt(noise * descent->fit->sse) : 1e-4 * noise);
}

static void release_workspace(void *workspace) {
    gsl_multifit_nlinear_free(workspace);
}

static void run_round(Descent *descent, size_t last_iteration) {
    Fit *fit = descent->fit;
    Arena *scratch = arena_child(descent->arena);
    gsl_multifit_nlinear_parameters options = gsl_multifit_nlinear_default_parameters();
    options.scale = gsl_multifit_nlinear_scale_levenberg;
    gsl_multifit_nlinear_fdf functions = {evaluate,      differentiate,         NULL,
                                          descent->rows, descent->moving_count, descent};
    const gsl_vector_view origin =
        gsl_vector_view_array(NEW(scratch, double, descent->moving_count), descent->moving_count);
    gsl_multifit_nlinear_workspace *workspace = gsl_multifit_nlinear_alloc(
        gsl_multifit_nlinear_trust, &options, descent->rows, descent->moving_count);
    if (!workspace)
        arena_exhausted(scratch);
    arena_defer(scratch, release_workspace, workspace);
    gsl_vector_set_zero(workspace->f);
    bool goes_on = gsl_multifit_nlinear_init(&origin.vector, &functions, workspace) == GSL_SUCCESS;
    while (goes_on && fit->iterations < last_iteration &&
           gsl_multifit_nlinear_iterate(workspace) == GSL_SUCCESS) {
        const bool cut = place_trial(descent, workspace->x);
        const double before = fit->sse;
        vector_copy(fit->point, descent->trial, descent->p);
        vector_copy(descent->values, workspace->f->data, descent->rows);
        fit->sse = sum_of_squares(descent->values, descent->rows);
        fit->iterations++;
        if (descent->progress)
            descent->progress(descent->context, fit);
        goes_on = !cut && !is_negligible(descent, promise(descent), 1e-12) &&
                  !is_negligible(descent, before - fit->sse, descent->is_early ? 1e-9 : 1e-13);
    }
    arena_free(scratch);
}

static void descend(Descent *descent) {
    Fit *fit = descent->fit;
    for (bool stalled = false;
         take_slopes(descent, fit->point) && !descent->has_failed && !interrupted;) {
        choose_coordinates(descent);
        const double before = fit->sse, fall = promise(descent);
        if (is_negligible(descent, fall, 1e-12) || stalled || fit->iterations >= MOST_ITERATIONS) {
            fit->converged = is_negligible(descent, fall, 1e-6);
            fail(descent->error, STATUS_NUMERICS,
                 "the fit did not converge: %s; try --starts 50, ranges, or a better guess",
                 stalled ? "no step improves it, yet it is not at a minimum"
                         : "the iterations ran out");
            return;
        }
        run_round(descent, descent->is_early ? FIRST_ITERATIONS : MOST_ITERATIONS);
        const bool is_stuck = is_negligible(descent, before - fit->sse, 1e-9);
        stalled = is_stuck && !descent->is_early;
        descent->is_early &= !is_stuck && fit->iterations < FIRST_ITERATIONS;
    }
}

void least_squares(Residuals *residuals, Fit *fit, FitProgress progress, void *context,
                   Error *error) {
    const Estimation *estimation = residuals->estimation;
    Arena *arena = arena_child(residuals->observer.system->arena);
    const size_t p = estimation->count, measured = estimation->data->measurements.count,
                 rows = measured > p ? measured : p;
    Descent descent = {arena,
                       residuals,
                       estimation,
                       rows,
                       p,
                       fit,
                       error,
                       true,
                       false,
                       NEW(arena, double, rows),
                       NEW(arena, double, rows *p),
                       NEW(arena, double, p),
                       NEW(arena, double, p),
                       NEW(arena, size_t, p),
                       0,
                       NEW(arena, double, p),
                       NEW(arena, double, p),
                       progress,
                       context};
    *fit = (Fit){fit->point, INFINITY};
    descent.sloped_at[0] = NAN;
    if (residuals_at(residuals, fit->point, descent.values, error)) {
        fit->sse = sum_of_squares(descent.values, rows);
        descend(&descent);
    }
    if (interrupted)
        fit->converged = fail(error, STATUS_INTERRUPTED, "interrupted");
    arena_free(arena);
}
