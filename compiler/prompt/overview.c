// What the prompt says about the model and about itself.
#include "compiler/prompt/session.h"

#include "runtime/base/number.h"
#include "runtime/base/process.h"

static void list_names(const char *noun, const Quantity *list, size_t count) {
    enum { MOST_NAMED = 8 };
    if (count)
        printf("; %s", noun);
    for (size_t i = 0; i < count && i < MOST_NAMED; i++)
        printf("%s %s", i ? "," : "", list[i].name);
    if (count > MOST_NAMED)
        printf(" and %zu more", count - MOST_NAMED);
}

void show_greeting(Arena *arena, const Session *session) {
    const Model *model = &session->loaded.source.compiled->model;
    const char *events = model->event_count
                             ? string_format(arena, " and %zu event%s", model->event_count,
                                             model->event_count > 1 ? "s" : "")
                             : "";
    printf("%s: %s%s%s", session->path,
           model->discrete    ? "a map"
           : model->lag_count ? "delay equations"
                              : "differential equations",
           model->space.dimensions ? " in space" : "", events);
    list_names("species", model->species, model->visible_species);
    list_names("parameters", model->parameters, model->parameter_count);
    printf(".\nType 'help' for the commands. Tab completes, and Ctrl-D leaves.\n");
    fflush(stdout);
}

static void write_values(const Job *job, Output *output, const char *heading, const Quantity *list,
                         size_t count, const double *values, size_t first) {
    const size_t nodes = first < job->system->model->parameter_count ? 1 : job->system->nodes;
    for (size_t i = 0; i < count; i++) {
        Interval range = interval_point(values[i * nodes]);
        for (size_t node = 1; node < nodes; node++)
            range = interval_hull(range, interval_point(values[i * nodes + node]));
        output_printf(output, "%-11s%s = %s", i ? "" : heading, list[i].name,
                      list[i].is_control && range.low == CONTROL_UNSET
                          ? "its guess in time"
                          : number_text(range.low).text);
        if (range.high > range.low)
            output_printf(output, " to %s", number_text(range.high).text);
        output_text(output, job->system->given_pins[first + i] != 0 ? "   (set)\n" : "\n");
    }
}

bool show_values(const Job *job, const Request *settings, Error *error) {
    System *system = job->system;
    const Model *model = system->model;
    double *state = NEW(job->arena, double, system->n);
    Output *output = output_open(job->arena, (Destination){0}, error);
    if (!system_initial_state(system, request_number(&job->request, OPTION_FROM, 0), state, error))
        return false;
    write_values(job, output, "parameter", model->parameters, model->parameter_count,
                 system->parameters, 0);
    write_values(job, output, "species", model->species, model->visible_species, state,
                 model->parameter_count);
    const char *heading = "simulate";
    for (OptionId id = OPTION_FROM; id <= OPTION_CONTROLS; id++) {
        const OptionValue *value = &job->request.values[id];
        if (!value->given)
            continue;
        output_printf(output, "%-11s%s = %s", heading, option_table[id].name,
                      value->count ? "" : value->word);
        for (size_t k = 0; k < value->count; k++)
            output_printf(output, "%s%s", k ? ", " : "", number_text(value->numbers[k]).text);
        output_text(output, request_has(settings, id) ? "   (set)\n" : "\n");
        heading = "";
    }
    return output_finish(output, error);
}

bool show_prompt_help(Arena *arena, const char *topic, Error *error) {
    const CommandId id = take_command(&(Request){.words = {&topic, topic != NULL}});
    if (id != COMMAND_COUNT)
        return show_help(arena, "", id, error);
    Output *output = output_open(arena, (Destination){0}, error);
    for (CommandId each = 0; each < COMMAND_COUNT; each++)
        output_printf(output, "  %-21s%s\n", commands[each].name, commands[each].summary);
    for (size_t i = 0; i < PROMPT_COMMAND_COUNT; i++)
        output_printf(output, "%s  %-21s%s\n", i ? "" : "\n",
                      string_format(arena, "%s %s", prompt_commands[i][0], prompt_commands[i][1]),
                      prompt_commands[i][2]);
    return output_finish(output, error);
}
