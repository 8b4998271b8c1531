// The parameters and initial values that derivatives are taken by.
#include "runtime/base/text.h"
#include "runtime/commands/command.h"

#include <string.h>

static const char *why_not(const Model *model, const Quantity *quantity) {
    return quantity->structural                    ? "it shapes the model"
           : quantity->is_control                  ? "it is a control"
           : quantity->algebraic                   ? "its equation determines it"
           : quantity->is_delay && model->discrete ? "a map's lags are whole numbers"
                                                   : NULL;
}

bool job_inputs(const Job *job, OptionId id, Inputs *inputs, Error *error) {
    const Model *model = job->system->model;
    const Words items = split_list(job->arena, job->request.values[id].word);
    const size_t parameters = model->parameter_count, total = parameters + model->visible_species;
    size_t *positions = NEW(job->arena, size_t, total), unused;
    const char **names = NEW(job->arena, const char *, total);
    bool *taken = NEW(job->arena, bool, total);
    *inputs = (Inputs){0, positions, names};
    if (model->space.dimensions)
        return fail(error, STATUS_FILE, "--%s cannot handle a model with space",
                    option_table[id].name);
    for (size_t k = 0; k < items.count; k++) {
        const char *name = plain_name(job->arena, items.items[k]);
        name =
            string_ends_with(name, "(0)") ? string_copy(job->arena, name, strlen(name) - 3) : name;
        bool found = false;
        for (size_t i = 0; i < total; i++) {
            const Quantity *quantity =
                i < parameters ? &model->parameters[i] : &model->species[i - parameters];
            if (!name_covers(name, quantity->name))
                continue;
            if (why_not(model, quantity) || taken[i])
                return request_refuse(&job->request, id, error, "cannot take '%s', because %s",
                                      quantity->name,
                                      taken[i] ? "it is there twice" : why_not(model, quantity));
            found = taken[i] = true;
            names[inputs->count] = i < parameters
                                       ? quantity->name
                                       : string_format(job->arena, "%s(0)", quantity->name);
            positions[inputs->count++] = i;
        }
        if (!found)
            return system_find(job->system, name, &unused, error);
    }
    return true;
}
