#include "runtime/estimate/sensitivity.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

struct Sensitivity {
    const System *system;
    Integration integration;
    size_t position;
    enum { UNSTARTED, BY_TANGENT, BY_DIFFERENCES } stage;
    Observer tangent, sides[2];
    double *below, gap;
};

Sensitivity *sensitivity_new(const System *system, const Observable *observables, size_t count) {
    const Sensitivity sensitivity = {
        system,
        .tangent =
            observer_new(system_derive(system->arena, system, DERIVED_TANGENT), observables, count),
        .below = NEW(system->arena, double, count)};
    return arena_copy(system->arena, &sensitivity, 1, sizeof sensitivity);
}

void sensitivity_start(Sensitivity *sensitivity, const Integration *integration, size_t position) {
    sensitivity->integration = *integration;
    sensitivity->position = position;
    sensitivity->stage = UNSTARTED;
}

// What has been set does not follow its formula, and nor does its twin.
static bool start_tangent(Sensitivity *sensitivity, Error *error) {
    const System *system = sensitivity->system;
    System *tangent = sensitivity->tangent.system;
    const size_t parameters = system->model->parameter_count;
    Integration integration = sensitivity->integration;
    system_inherit(tangent, system);
    for (size_t i = 0; i < parameters + system->n; i++) {
        const size_t twin = i < parameters ? parameters + i : i + parameters + 1 + system->n;
        tangent->given[twin] = i == sensitivity->position;
        tangent->given_pins[twin] = i == sensitivity->position || system->given_pins[i] != 0;
    }
    integration.quiet = true;
    sensitivity->stage = BY_TANGENT;
    return solver_start(sensitivity->tangent.solver, &integration, error);
}

static bool start_differences(Sensitivity *sensitivity, Error *error) {
    const System *system = sensitivity->system;
    const size_t position = sensitivity->position, parameters = system->model->parameter_count;
    Integration integration = sensitivity->integration;
    double *start = NEW(system->arena, double,
                        sensitivity->sides[0].system &&position < parameters ? 0 : system->n),
           values[2];
    integration.rtol = lesser(integration.rtol, 1e-12);
    integration.most_evaluations *= 10;
    integration.quiet = true;
    sensitivity->stage = BY_DIFFERENCES;
    for (size_t side = 0; side < 2; side++) {
        Observer *observer = &sensitivity->sides[side];
        if (!observer->system)
            *observer = observer_new(system_new(system->arena, system->model),
                                     sensitivity->tangent.observables, sensitivity->tangent.count);
        system_inherit(observer->system, system);
        if (!system_reset(observer->system, error) ||
            (position >= parameters &&
             !system_initial_state(observer->system, integration.from, start, error)))
            return false;
        const double value = position < parameters ? observer->system->parameters[position]
                                                   : start[position - parameters];
        observer->system->given[position] = values[side] =
            value != 0 ? value * (side ? 1 + 1e-5 : 1 - 1e-5) : 1e-7 * (double)side;
        observer->system->given_pins[position] = 1;
        if (!solver_start(observer->solver, &integration, error))
            return false;
    }
    sensitivity->gap = values[1] - values[0];
    return true;
}

static const char *input_name(const Sensitivity *sensitivity) {
    const Model *model = sensitivity->system->model;
    const size_t position = sensitivity->position, parameters = model->parameter_count;
    return position < parameters ? model->parameters[position].name
                                 : model->species[position - parameters].name;
}

bool sensitivity_at(Sensitivity *sensitivity, double time, double *slopes, Error *error) {
    if (sensitivity->stage != BY_DIFFERENCES) {
        if ((sensitivity->stage == BY_TANGENT || start_tangent(sensitivity, error)) &&
            observer_read(&sensitivity->tangent, time, slopes, error))
            return true;
        if (error->status != STATUS_NUMERICS || !start_differences(sensitivity, error))
            return false;
        if (!sensitivity->integration.quiet)
            warn_user("by t = %.6g %s, so from there on the derivatives by '%s' are differences, "
                      "good to about 1e-6",
                      time,
                      solver_met_slide(sensitivity->tangent.solver)
                          ? "the solution slides along a switch"
                          : "the equations for the derivatives meet a singular point",
                      input_name(sensitivity));
    }
    if (!observer_read(&sensitivity->sides[0], time, sensitivity->below, error) ||
        !observer_read(&sensitivity->sides[1], time, slopes, error))
        return false;
    for (size_t k = 0; k < sensitivity->tangent.count; k++)
        slopes[k] = (slopes[k] - sensitivity->below[k]) / sensitivity->gap;
    return true;
}

void sensitivity_count_work(const Sensitivity *sensitivity, Statistics *total) {
    statistics_add(total, &sensitivity->tangent.system->statistics);
    for (size_t side = 0; side < 2 && sensitivity->stage == BY_DIFFERENCES; side++)
        statistics_add(total, &sensitivity->sides[side].system->statistics);
}
