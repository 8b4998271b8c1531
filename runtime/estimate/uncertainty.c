#include "runtime/estimate/uncertainty.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_linalg.h>

typedef struct {
    size_t rows, p;
    double *slopes;  // with columns of length 1, or 0 if the unknown has no effect
    double *lengths; // that they had
    double *axes, *singular_values;
} Basin;

// An effect is none if changing the unknown by its own size would be lost in the solver's error.
static bool measure_basin(Arena *arena, Residuals *residuals, const Fit *fit, Basin *basin,
                          Error *error) {
    const Estimation *estimation = residuals->estimation;
    const size_t p = estimation->count, measured = estimation->data->measurements.count,
                 rows = measured > p ? measured : p;
    *basin = (Basin){rows,
                     p,
                     NEW(arena, double, rows *p),
                     NEW(arena, double, p),
                     NEW(arena, double, p *p),
                     NEW(arena, double, p)};
    for (size_t k = 0; k < p; k++) {
        double sum = 0;
        if (!residuals_slope(residuals, fit->point, k, basin->slopes + k, p, error))
            return false;
        for (size_t i = 0; i < rows; i++)
            sum += basin->slopes[i * p + k] * basin->slopes[i * p + k];
        const double size = fit->point[k] != 0 && estimation->guess[k] != 0
                                ? greater(fabs(fit->point[k]), fabs(estimation->guess[k]))
                                : greater(fabs(fit->point[k]), 1);
        basin->lengths[k] =
            sum * size * size > 1e-3 * residuals_noise(estimation) ? sqrt(sum) : INFINITY;
        for (size_t i = 0; i < rows; i++)
            basin->slopes[i * p + k] /= basin->lengths[k];
    }
    gsl_matrix_view slopes = gsl_matrix_view_array(basin->slopes, rows, p),
                    axes = gsl_matrix_view_array(basin->axes, p, p);
    gsl_vector_view values = gsl_vector_view_array(basin->singular_values, p),
                    work = gsl_vector_view_array(NEW(arena, double, p), p);
    return gsl_linalg_SV_decomp(&slopes.matrix, &axes.matrix, &values.vector, &work.vector) ==
               GSL_SUCCESS ||
           fail(error, STATUS_NUMERICS, "the standard errors could not be worked out");
}

// Sums over the axes from `first` to `end`, of their products over the squared singular values or
// not.
static double along_axes(const Basin *basin, size_t i, size_t j, size_t first, size_t end,
                         bool weighted) {
    double sum = 0;
    for (size_t k = first; k < end; k++)
        sum += basin->axes[i * basin->p + k] * basin->axes[j * basin->p + k] /
               (weighted ? basin->singular_values[k] * basin->singular_values[k] : 1);
    return sum;
}

// Unknowns are confused with each other if the projection on the flat directions links them.
static void mark_group(const Basin *basin, size_t rank, size_t i, Uncertainty *uncertainty) {
    uncertainty->groups[i] = uncertainty->group_count;
    for (size_t j = 0; j < basin->p; j++)
        if (!uncertainty->groups[j] && fabs(along_axes(basin, i, j, rank, basin->p, false)) > 1e-4)
            mark_group(basin, rank, j, uncertainty);
}

bool uncertainty_of(Arena *arena, Residuals *residuals, const Fit *fit, Uncertainty *uncertainty,
                    Error *error) {
    Basin basin;
    if (!measure_basin(arena, residuals, fit, &basin, error))
        return false;
    const size_t p = basin.p;
    const double flat = greater(30 * lesser(residuals->estimation->integration.rtol, 1e-5), 1e-7),
                 n = (double)residuals->estimation->data->measurements.count;
    size_t rank = 0;
    while (rank < p && basin.singular_values[rank] > flat)
        rank++;
    const double freedom = n - (double)rank, variance = freedom > 0 ? fit->sse / freedom : NAN;
    *uncertainty = (Uncertainty){NEW(arena, double, p), NEW(arena, double, p *p),
                                 freedom > 0 ? gsl_cdf_tdist_Pinv(0.975, freedom) : NAN,
                                 n * log(fit->sse / n) + 2 * (double)p, NEW(arena, size_t, p)};
    for (size_t i = 0; i < p; i++)
        if (!uncertainty->groups[i] && along_axes(&basin, i, i, rank, p, false) > 1e-4 &&
            ++uncertainty->group_count)
            mark_group(&basin, rank, i, uncertainty);
    for (size_t i = 0; i < p; i++) {
        const double own = along_axes(&basin, i, i, 0, rank, true);
        uncertainty->errors[i] =
            uncertainty->groups[i] ? NAN : sqrt(variance * own) / basin.lengths[i];
        for (size_t j = 0; j < p; j++)
            uncertainty->correlations[i * p + j] =
                uncertainty->groups[i] || uncertainty->groups[j] ? NAN
                : i == j                                         ? 1
                         : along_axes(&basin, i, j, 0, rank, true) /
                               sqrt(own * along_axes(&basin, j, j, 0, rank, true));
    }
    return true;
}
