// The command `cycle`.
#include "runtime/analyse/cycle.h"
#include "runtime/base/process.h"
#include "runtime/commands/report.h"
#include "runtime/commands/schedule.h"
#include "runtime/commands/sketch.h"
#include "runtime/io/progress.h"

#include <string.h>

static void write_json(Output *output, const Model *model, const Cycle *cycle) {
    Json json = {.output = output};
    json_open(&json, NULL, '{');
    json_number(&json, "period", cycle->period);
    json_state(&json, "mean", model, cycle->mean);
    json_state(&json, "min", model, cycle->least);
    json_state(&json, "max", model, cycle->greatest);
    json_state(&json, "state", model, cycle->state);
    if (cycle->has_multipliers)
        json_roots(&json, "multipliers", &cycle->multipliers);
    else
        json_literal(&json, "multipliers", "null");
    json_close(&json, '}');
}

// A flow's cycle always has one multiplier of 1.
static const char *verdict(const Model *model, const Roots *multipliers) {
    size_t neutral = 0;
    for (size_t k = 0; k < multipliers->count; k++) {
        if (root_growth(multipliers, k) > 1e-5)
            return "unstable: a multiplier lies outside the unit circle";
        neutral += root_growth(multipliers, k) > -1e-5;
    }
    return neutral > !model->discrete ? "neutral: nearby orbits neither approach it nor leave"
                                      : "stable: nearby orbits approach it";
}

static void write_text(Arena *arena, Output *output, const Model *model, const Cycle *cycle) {
    int width = (int)strlen("species");
    for (size_t i = 0; i < model->visible_species; i++)
        width = (int)strlen(model->species[i].name) > width ? (int)strlen(model->species[i].name)
                                                            : width;
    output_printf(output, "%s a cycle of period %.9g.\n\n",
                  cycle->from_start ? "The initial state is on" : "The run settles on",
                  cycle->period);
    output_printf(output, "   %-*s%15s%15s%15s\n", width, "species", "mean", "min", "max");
    for (size_t i = 0; i < model->visible_species; i++) {
        const char *name = model->species[i].name;
        output_printf(output, "   %s%*s%15.7g%15.7g%15.7g\n", name,
                      width - (int)string_width(name, strlen(name)), "", cycle->mean[i],
                      cycle->least[i], cycle->greatest[i]);
    }
    if (!cycle->has_multipliers)
        return;
    output_text(output, "\n");
    report_line(output, "multipliers", "%s", roots_text(arena, &cycle->multipliers));
    report_line(output, "stability", "%s", verdict(model, &cycle->multipliers));
}

static void report_progress(void *context, double t) {
    if (progress_is_due(context))
        progress_show(context, NAN, "t = %.6g", t);
}

// The model's own method and tolerance are for its runs. A cycle needs tighter ones.
static bool read_settings(Job *job, Integration *settings, Error *error) {
    Schedule schedule;
    for (OptionId id = OPTION_POINTS; id <= OPTION_ATOL; id++)
        if (job->request.values[id].inherited || id == OPTION_STEP || id == OPTION_ORDER)
            job->request.values[id] = (OptionValue){0};
    if (!schedule_read(job, &schedule, error))
        return false;
    *settings = schedule.integration;
    settings->rtol = request_number(&job->request, OPTION_RTOL, 1e-12);
    settings->to = settings->to > settings->from ? settings->to : settings->from + 10;
    return true;
}

// Two turns. With delays a point is not a whole state, so the run is made again.
static bool draw_cycle(const Job *job, Integration settings, const Cycle *cycle, Error *error) {
    const Model *model = job->system->model;
    Job own = *job;
    Columns columns;
    system_inherit(own.system = system_new(job->arena, model), job->system);
    for (size_t i = 0; i < model->species_count && !model->lag_count; i++) {
        own.system->given[model->parameter_count + i] = cycle->state[i];
        own.system->given_pins[model->parameter_count + i] = 1;
    }
    const double start = model->lag_count ? cycle->found_at : 0;
    Solver *solver = solver_new(own.system);
    settings.from = 0;
    settings.to = start + 2 * cycle->period;
    return columns_read(&own, &columns, error) && solver_start(solver, &settings, error) &&
           sketch_run(sketch_new(job->figure, &columns, columns.names, (size_t[]){0},
                                 (Interval){start, settings.to}),
                      &columns, solver, NULL, NULL, error);
}

bool command_cycle(Job *job, Error *error) {
    const Model *model = job->system->model;
    Progress progress = progress_start();
    Integration settings;
    Steady steady;
    Cycle cycle;
    if (model->space.dimensions)
        return fail(error, STATUS_FILE, "cycle cannot handle this model, because it has space");
    catch_signals();
    Output *output = read_settings(job, &settings, error) &&
                             steady_start(&steady, job->arena, job->system, "cycle", error)
                         ? job_output(job, error)
                         : NULL;
    if (!output)
        return false;
    settings.progress = report_progress;
    settings.progress_context = &progress;
    const bool found = model->discrete ? cycle_of_map(&steady, &cycle, error)
                                       : cycle_of_flow(&steady, settings, &cycle, error);
    progress_clear(&progress);
    if (!found || (job->figure && !draw_cycle(job, settings, &cycle, error)))
        return false;
    request_has(&job->request, OPTION_JSON) ? write_json(output, model, &cycle)
                                            : write_text(job->arena, output, model, &cycle);
    return output_finish(output, error);
}
