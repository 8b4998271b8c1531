#include "runtime/commands/rows.h"

#include "runtime/base/text.h"
#include "runtime/base/vector.h"

static bool read_sensitivities(const Job *job, Rows *rows, Error *error) {
    const size_t count = rows->names.count - 1;
    if (!job_inputs(job, OPTION_SENSITIVITY, &rows->inputs, error))
        return false;
    Observable *observables = NEW(job->arena, Observable, count);
    for (size_t i = 0; i < count; i++) {
        observables[i] = rows->columns.sources.items[i + 1].observable;
        for (size_t k = 0; k < rows->inputs.count; k++)
            PUSH(job->arena, rows->names,
                 string_format(job->arena, "d%s/d%s", rows->columns.names.items[i + 1],
                               rows->inputs.names[k]));
    }
    rows->row = NEW(job->arena, double, rows->names.count);
    rows->slopes = NEW(job->arena, double, count);
    rows->sensitivities = NEW(job->arena, Sensitivity *, rows->inputs.count);
    for (size_t k = 0; k < rows->inputs.count; k++)
        rows->sensitivities[k] = sensitivity_new(job->system, observables, count);
    return true;
}

bool rows_read(const Job *job, Rows *rows, Error *error) {
    *rows = (Rows){0};
    if (!columns_read(job, &rows->columns, error))
        return false;
    for (size_t i = 0; i < rows->columns.names.count; i++)
        PUSH(job->arena, rows->names, rows->columns.names.items[i]);
    if (request_has(&job->request, OPTION_SENSITIVITY) && !read_sensitivities(job, rows, error))
        return false;
    rows->solver = solver_new(job->system);
    return true;
}

bool rows_start(Rows *rows, const Integration *integration, Error *error) {
    rows->warned = integration->quiet;
    for (size_t k = 0; k < rows->columns.sources.count; k++)
        rows->columns.sources.items[k].warned = integration->quiet;
    for (size_t k = 0; k < rows->inputs.count; k++)
        sensitivity_start(rows->sensitivities[k], integration, rows->inputs.positions[k]);
    return solver_start(rows->solver, integration, error);
}

static bool add_sensitivities(Rows *rows, double time, Error *error) {
    const size_t count = rows->columns.names.count - 1, inputs = rows->inputs.count;
    vector_copy(rows->row, columns_row(&rows->columns, 0), count + 1);
    for (size_t k = 0; k < inputs; k++) {
        if (!sensitivity_at(rows->sensitivities[k], time, rows->slopes, error))
            return false;
        for (size_t i = 0; i < count; i++) {
            rows->row[1 + count + i * inputs + k] = rows->slopes[i] + 0.0;
            if (!rows->warned && (rows->warned = isnan(rows->slopes[i])))
                warn_user("'%s' has no derivative by %s at t = %.9g",
                          rows->columns.names.items[i + 1], rows->inputs.names[k], time);
        }
    }
    return true;
}

bool rows_visit(Rows *rows, double time, Error *error) {
    if (!solver_advance(rows->solver, time, &rows->moment, error))
        return false;
    columns_evaluate(&rows->columns, rows->solver, rows->moment);
    return !rows->inputs.count || add_sensitivities(rows, time, error);
}

const double *rows_at(Rows *rows, size_t node) {
    return rows->inputs.count ? rows->row : columns_row(&rows->columns, node);
}

Statistics rows_statistics(const Rows *rows) {
    Statistics total = rows->columns.system->statistics;
    for (size_t k = 0; k < rows->inputs.count; k++)
        sensitivity_count_work(rows->sensitivities[k], &total);
    return total;
}
