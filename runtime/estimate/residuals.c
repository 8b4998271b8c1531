#include "runtime/estimate/residuals.h"

#include "runtime/base/number.h"

Residuals residuals_new(System *system, const Estimation *estimation) {
    const Observable *observables = estimation->data->observables.items;
    const size_t count = estimation->data->observables.count;
    return (Residuals){estimation, observer_new(system, observables, count),
                       sensitivity_new(system, observables, count),
                       NEW(system->arena, double, count)};
}

static void set_point(const Residuals *residuals, const double *point) {
    System *system = residuals->observer.system;
    for (size_t k = 0; k < residuals->estimation->count; k++) {
        system->given[residuals->estimation->positions[k]] = point[k];
        system->given_pins[residuals->estimation->positions[k]] = 1;
    }
}

static bool is_new_time(const Data *data, size_t i) {
    return !i || data->measurements.items[i].time != data->measurements.items[i - 1].time;
}

bool residuals_at(Residuals *residuals, const double *point, double *results, Error *error) {
    const Data *data = residuals->estimation->data;
    set_point(residuals, point);
    if (!solver_start(residuals->observer.solver, &residuals->estimation->integration, error))
        return false;
    for (size_t i = 0; i < data->measurements.count; i++) {
        const Measurement *at = &data->measurements.items[i];
        if (is_new_time(data, i) &&
            !observer_read(&residuals->observer, at->time, residuals->values, error))
            return false;
        if (residuals->observer.moment.t < at->time)
            return fail(error, STATUS_NUMERICS,
                        "an event stops the run at t = %.9g, before the data end",
                        residuals->observer.moment.t);
        if (!(fabs(results[i] = (residuals->values[at->observable] - at->value) * at->weight) <
              1e140))
            return fail(error, STATUS_NUMERICS, "at t = %.9g '%s' is %s", at->time,
                        data->names.items[at->observable],
                        number_text(residuals->values[at->observable]).text);
    }
    return true;
}

bool residuals_slope(Residuals *residuals, const double *point, size_t unknown, double *results,
                     size_t stride, Error *error) {
    const Data *data = residuals->estimation->data;
    set_point(residuals, point);
    sensitivity_start(residuals->sensitivity, &residuals->estimation->integration,
                      residuals->estimation->positions[unknown]);
    for (size_t i = 0; i < data->measurements.count; i++) {
        const Measurement *at = &data->measurements.items[i];
        if (is_new_time(data, i) &&
            !sensitivity_at(residuals->sensitivity, at->time, residuals->values, error))
            return false;
        if (!isfinite(results[i * stride] = residuals->values[at->observable] * at->weight))
            return fail(error, STATUS_NUMERICS,
                        "at t = %.9g '%s' has no finite derivative by the estimates", at->time,
                        data->names.items[at->observable]);
    }
    return true;
}

double residuals_noise(const Estimation *estimation) {
    const Data *data = estimation->data;
    const double share = 30 * greater(estimation->integration.rtol, 1e-14);
    double sum = 0;
    for (const Measurement *at = data->measurements.items;
         at < data->measurements.items + data->measurements.count; at++)
        sum += at->value * at->weight * at->value * at->weight;
    return share * share * sum;
}
