// The command `check`.
#include "compiler/driver/positivity.h"
#include "compiler/driver/source_commands.h"
#include "compiler/kernels/steady.h"
#include "runtime/base/process.h"
#include "runtime/commands/report.h"

typedef struct {
    Steady steady;
    const FlatModel *flat;
    const Model *model;
    Positivity positivity;
    Words features;
    LIST(Quantity) parameters, controls;
    LIST(double) values; // of the parameters
} Findings;

static void add_feature(Findings *findings, bool present, const char *name) {
    if (present)
        PUSH(findings->steady.arena, findings->features, name);
}

static void list_features(Findings *findings) {
    const Model *model = findings->model;
    bool switches = false, timed = false;
    for (size_t j = 0; j < model->switch_count; j++)
        switches |= model->switches[j].in_rates && model->switches[j].kind <= SWITCH_FLOOR;
    Jets jets = model_jets(findings->steady.arena, findings->flat);
    Node *rates = rates_of_change(findings->steady.arena, findings->flat);
    jets_expand(&jets, rates, model->species_count);
    for (size_t i = 0; i < model->species_count; i++)
        timed |= graph_depends(findings->flat->graph, rates[i], ON_TIME);
    add_feature(findings, model->space.dimensions, "space");
    add_feature(findings, model->lag_count, "delays");
    add_feature(findings, model->algebraic, "algebraic equations");
    add_feature(findings, model->event_count, "events");
    add_feature(findings, switches, "switches");
    add_feature(findings, model->input_count, "inputs");
    add_feature(findings, timed, "forcing in time");
    add_feature(findings, model->goal.control_count, "controls");
    add_feature(findings, model->goal.stated, "an objective");
    for (size_t i = 0; i < model->parameter_count; i++)
        if (model->parameters[i].is_control) {
            PUSH(findings->steady.arena, findings->controls, model->parameters[i]);
        } else {
            PUSH(findings->steady.arena, findings->parameters, model->parameters[i]);
            PUSH(findings->steady.arena, findings->values, findings->steady.system->parameters[i]);
        }
}

static void json_names(Json *json, const char *key, const Quantity *list, size_t count) {
    json_open(json, key, '[');
    for (size_t i = 0; i < count; i++)
        json_string(json, NULL, list[i].name);
    json_close(json, ']');
}

static void json_laws(Json *json, const Steady *steady) {
    if (!steady->laws.law_of) {
        json_literal(json, "conserved", "null");
        return;
    }
    const double *laws = laws_readable(steady->arena, &steady->laws);
    json_open(json, "conserved", '[');
    for (size_t k = 0; k < steady->laws.count; k++) {
        json_open(json, NULL, '{');
        for (size_t i = 0; i < steady->n; i++)
            if (laws[k * steady->n + i] != 0)
                json_number(json, steady->system->model->species[i].name, laws[k * steady->n + i]);
        json_close(json, '}');
    }
    json_close(json, ']');
}

static void write_json(Output *output, const Findings *findings) {
    static const char *const verdicts[] = {"true", "null", "false"};
    const Model *model = findings->model;
    Json json = {.output = output};
    json_open(&json, NULL, '{');
    json_string(&json, "kind", model->discrete ? "map" : "flow");
    json_open(&json, "features", '[');
    for (size_t k = 0; k < findings->features.count; k++)
        json_string(&json, NULL, findings->features.items[k]);
    json_close(&json, ']');
    json_names(&json, "species", model->species, model->species_count);
    json_names(&json, "parameters", findings->parameters.items, findings->parameters.count);
    json_names(&json, "controls", findings->controls.items, findings->controls.count);
    json_names(&json, "outputs", model->outputs, model->output_count);
    json_laws(&json, &findings->steady);
    json_literal(&json, "positive", verdicts[findings->positivity.verdict]);
    json_open(&json, "unused", '[');
    for (size_t k = 0; k < findings->flat->unused.count; k++)
        json_string(&json, NULL, findings->flat->unused.items[k].name);
    json_close(&json, ']');
    json_close(&json, '}');
}

static void write_text(Output *output, const Findings *findings) {
    static const char *const verdicts[] = {"Positive: no species can turn negative",
                                           "Positivity is not settled: ", "Not positive: "};
    const Model *model = findings->model;
    const Steady *steady = &findings->steady;
    output_printf(output, "A %s of %zu species", model->discrete ? "map" : "flow",
                  model->species_count);
    for (size_t k = 0; k < findings->features.count; k++)
        output_printf(output, "%s%s",
                      !k                                 ? ", with "
                      : k + 1 < findings->features.count ? ", "
                                                         : " and ",
                      findings->features.items[k]);
    output_text(output, ".\n\n");
    report_line(output, "species", "%s", state_text(steady->arena, model, steady->start));
    const Model parameters = {.species = findings->parameters.items,
                              .visible_species = findings->parameters.count};
    report_line(output, "parameters", "%s",
                findings->parameters.count
                    ? state_text(steady->arena, &parameters, findings->values.items)
                    : "none");
    output_text(output, "\n");
    report_laws(output, steady);
    if (!steady->laws.count)
        output_text(output, steady->laws.law_of
                                ? "No sum of species is conserved.\n"
                                : "The model is too large for a search for conservation laws.\n");
    output_printf(output, "%s%s.\n", verdicts[findings->positivity.verdict],
                  findings->positivity.reason ? findings->positivity.reason : "");
}

bool command_check(SourceJob *source, Error *error) {
    const Job *job = &source->job;
    Findings findings = {.flat = &source->compiled->plan->written, .model = job->system->model};
    for (size_t k = 0; k < findings.flat->unused.count; k++) {
        const Place place = span_place(job->arena, findings.flat->unused.items[k].span);
        fprintf(stderr, "%s: warning: '%s' is never used\n%s", place.position,
                findings.flat->unused.items[k].name, place.excerpt);
    }
    if (!steady_describe(&findings.steady, job->arena, job->system, error))
        return false;
    findings.positivity = judge_positivity(findings.flat, &findings.steady,
                                           request_number(&job->request, OPTION_FROM, 0));
    list_features(&findings);
    catch_signals();
    Output *output = job_output(job, error);
    if (output)
        (request_has(&job->request, OPTION_JSON) ? write_json : write_text)(output, &findings);
    return output && output_finish(output, error);
}
