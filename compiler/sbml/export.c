// A model as SBML Level 3 Version 2. Species are amounts in one compartment of size 1.
#include "compiler/sbml/exporter.h"

#include "compiler/sbml/protocol.h"
#include "compiler/symbolic/walk.h"
#include "runtime/commands/columns.h"

#include <string.h>

static const char *naming(const Exporter *exporter, const char *id, const char *name) {
    return string_format(exporter->arena, "id=\"%s\" name=\"%s\"", id,
                         xml_text(exporter->arena, name));
}

static void write_rule(Exporter *exporter, const char *tag, const char *id, Node node) {
    const bool is_start = string_equal(tag, "initialAssignment");
    write_math(exporter, &exporter->lists[is_start ? XML_STARTS : XML_RULES],
               (MathElement){tag,
                             id ? string_format(exporter->arena, " %s=\"%s\"",
                                                is_start ? "symbol" : "variable", id)
                                : NULL,
                             string_equal(tag, "assignmentRule") ? id : NULL, 6},
               node);
}

Node add_variable(Exporter *exporter, const char *name, double value) {
    const Node node =
        graph_variable(exporter->graph, BANK_PARAMETER, exporter->model.parameters.count);
    PUSH(exporter->arena, exporter->model.parameters, (FlatQuantity){.quantity.assigned = true});
    name_node(exporter, node, fresh_id(exporter, name));
    text_printf(&exporter->lists[XML_PARAMETERS],
                "      <parameter id=\"%s\" value=\"%s\" constant=\"false\"/>\n",
                id_of(exporter, node), xml_number(exporter->arena, value));
    return node;
}

// Names that are ids already keep their spelling. Returns the ids of the outputs and then the lets.
static Words name_quantities(Exporter *exporter) {
    const FlatModel *model = &exporter->model;
    const FlatQuantities *const lists[] = {&model->outputs, &model->lets, &model->parameters,
                                           &model->species};
    LIST(const FlatQuantity *) all = {0};
    for (size_t k = 0; k < COUNT_OF(lists); k++)
        for (size_t i = 0; i < lists[k]->count; i++)
            PUSH(exporter->arena, all, &lists[k]->items[i]);
    const Words ids = {NEW(exporter->arena, const char *, all.count),
                       model->outputs.count + model->lets.count};
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = 0; i < all.count; i++) {
            const char *name = all.items[i]->quantity.name;
            if (!ids.items[i] &&
                (pass ||
                 !name[strspn(name,
                              "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")]))
                ids.items[i] = fresh_id(exporter, name);
        }
    for (size_t i = ids.count; i < ids.count + all.count; i++)
        name_node(exporter, all.items[i % all.count]->node, ids.items[i % all.count]);
    return ids;
}

static void write_lets(Exporter *exporter, Words ids) {
    const FlatModel *model = &exporter->model;
    for (size_t i = 0; i < ids.count; i++) {
        const FlatQuantity *let = i < model->outputs.count
                                      ? &model->outputs.items[i]
                                      : &model->lets.items[i - model->outputs.count];
        text_printf(&exporter->lists[XML_PARAMETERS], "      <parameter %s constant=\"false\"/>\n",
                    naming(exporter, ids.items[i], let->quantity.name));
        write_rule(exporter, "assignmentRule", ids.items[i], let->node);
    }
}

static void write_parameters(Exporter *exporter) {
    const System *system = exporter->job->system;
    bool *is_target = NEW(exporter->arena, bool, exporter->model.parameters.count);
    for (const Event *event = system->model->events;
         event < system->model->events + system->model->event_count; event++)
        for (size_t k = 0; k < event->pin_count; k++)
            is_target[event->pins[k]] = true;
    for (size_t i = 0; i < exporter->model.parameters.count; i++) {
        const FlatQuantity *parameter = &exporter->model.parameters.items[i];
        const char *id = id_of(exporter, parameter->node);
        const bool is_computed = system->given_pins[i] == 0 &&
                                 !graph_is_constant(exporter->graph, parameter->definition);
        const bool follows = is_computed && is_reached(exporter, parameter->definition, NULL);
        text_printf(&exporter->lists[XML_PARAMETERS],
                    "      <parameter %s value=\"%s\" constant=\"%s\"/>\n",
                    naming(exporter, id, parameter->quantity.name),
                    xml_number(exporter->arena, system->parameters[i]),
                    follows || is_target[i] ? "false" : "true");
        if (follows && is_target[i])
            obstruct(
                exporter,
                string_format(exporter->arena,
                              "'%s', which events change both directly and through its formula",
                              parameter->quantity.name));
        if (is_computed)
            write_rule(exporter, follows ? "assignmentRule" : "initialAssignment", id,
                       parameter->definition);
    }
}

static void write_side(Exporter *exporter, const FlatReaction *reaction, bool is_product) {
    Text *text = &exporter->lists[XML_REACTIONS];
    const char *tag = is_product ? "listOfProducts" : "listOfReactants";
    size_t count = 0;
    for (const Participant *at = reaction->participants.items;
         at < reaction->participants.items + reaction->participants.count; at++) {
        if (at->is_product != is_product)
            continue;
        if (!count++)
            text_printf(text, "        <%s>\n", tag);
        text_printf(text, "          <speciesReference species=\"%s\" ",
                    id_of(exporter, exporter->model.species.items[at->species].node));
        if (graph_is_constant(exporter->graph, at->coefficient)) {
            text_printf(
                text, "stoichiometry=\"%s\" constant=\"true\"/>\n",
                xml_number(exporter->arena, graph_number(exporter->graph, at->coefficient)));
        } else {
            const char *id = fresh_id(exporter, "coefficient");
            text_printf(text, "id=\"%s\" constant=\"false\"/>\n", id);
            write_rule(exporter, "assignmentRule", id, at->coefficient);
        }
    }
    if (count)
        text_printf(text, "        </%s>\n", tag);
}

static void write_reaction(Exporter *exporter, const FlatReaction *reaction) {
    Text *text = &exporter->lists[XML_REACTIONS], modifiers = {.arena = exporter->arena};
    text_printf(text, "      <reaction id=\"%s\" reversible=\"true\">\n",
                fresh_id(exporter, "reaction"));
    write_side(exporter, reaction, false);
    write_side(exporter, reaction, true);
    const Walk walk = graph_walk(exporter->arena, exporter->graph, &reaction->rate, 1);
    for (size_t w = 0; w < walk.count; w++) {
        bool modifies = graph_is_variable(exporter->graph, walk.nodes[w], BANK_STATE);
        for (size_t k = 0; modifies && k < reaction->participants.count; k++)
            modifies = reaction->participants.items[k].species !=
                       graph_index(exporter->graph, walk.nodes[w]);
        if (modifies)
            text_printf(&modifiers, "          <modifierSpeciesReference species=\"%s\"/>\n",
                        id_of(exporter, walk.nodes[w]));
    }
    if (modifiers.count)
        text_printf(text, "        <listOfModifiers>\n%s        </listOfModifiers>\n",
                    modifiers.items);
    write_math(exporter, text, (MathElement){"kineticLaw", .indent = 8}, reaction->rate);
    text_add(text, "      </reaction>\n");
}

// An initial assignment holds before the start too, so it is where a history goes.
static void write_start(Exporter *exporter, const FlatQuantity *species, double value,
                        bool is_set) {
    Graph *graph = exporter->graph;
    const Node number = graph_constant(graph, value);
    Node start = is_set ? number : species->definition;
    if (exporter->model.lookbacks.count &&
        (species->history != NO_NODE || graph_depends(graph, start, ON_RUN)))
        start = graph_select(
            graph, graph_binary(graph, OP_LESS, NODE_TIME, graph_constant(graph, exporter->from)),
            species->history == NO_NODE ? number : species->history, start);
    if (!graph_is_constant(graph, start) && !species->quantity.algebraic)
        write_rule(exporter, "initialAssignment", id_of(exporter, species->node), start);
    else if (species->history != NO_NODE && species->quantity.algebraic)
        obstruct(exporter, "the history of an algebraic species");
}

static void write_species(Exporter *exporter, const double *start) {
    const FlatModel *model = &exporter->model;
    const char *compartment = fresh_id(exporter, "compartment");
    bool *reacts = NEW(exporter->arena, bool, model->species.count);
    text_printf(
        &exporter->lists[XML_COMPARTMENTS],
        "      <compartment id=\"%s\" spatialDimensions=\"3\" size=\"1\" constant=\"true\"/>\n",
        compartment);
    for (const FlatReaction *reaction = model->reactions.items;
         reaction < model->reactions.items + model->reactions.count; reaction++) {
        write_reaction(exporter, reaction);
        for (size_t k = 0; k < reaction->participants.count; k++)
            reacts[reaction->participants.items[k].species] = true;
    }
    for (size_t i = 0; i < model->species.count; i++) {
        const FlatQuantity *species = &model->species.items[i];
        const char *id = id_of(exporter, species->node);
        text_printf(
            &exporter->lists[XML_SPECIES],
            "      <species %s compartment=\"%s\" initialAmount=\"%s\" "
            "hasOnlySubstanceUnits=\"true\" boundaryCondition=\"false\" constant=\"false\"/>\n",
            naming(exporter, id, species->quantity.name), compartment,
            xml_number(exporter->arena, start[i]));
        write_start(exporter, species, start[i],
                    exporter->job->system->given_pins[model->parameters.count + i] != 0);
        if (species->quantity.algebraic)
            write_rule(exporter, "algebraicRule", NULL, species->rate);
        else if (!reacts[i])
            write_rule(exporter, "rateRule", id, species->rate);
        else if (species->own_rate != NODE_ZERO)
            write_reaction(exporter, &(FlatReaction){species->own_rate,
                                                     {&(Participant){i, NODE_ONE, true}, 1}});
    }
}

// The columns are listed by their ids.
static const char *column_ids(const Exporter *exporter, Words let_ids, Error *error) {
    Columns columns;
    Text list = {.arena = exporter->arena};
    if (!columns_read(exporter->job, &columns, error))
        return NULL;
    for (size_t k = 1; k < columns.sources.count; k++) {
        const Observable column = columns.sources.items[k].observable;
        const FlatQuantities *variables =
            column.kind == KIND_SPECIES ? &exporter->model.species : &exporter->model.parameters;
        text_printf(&list, "%s%s", k > 1 ? " " : "",
                    column.kind == KIND_OUTPUT ? let_ids.items[column.index]
                    : column.kind == KIND_LET
                        ? let_ids.items[exporter->model.outputs.count + column.index]
                        : id_of(exporter, variables->items[column.index].node));
    }
    return text_string(&list);
}

static bool write_run(const Exporter *exporter, Text *xml, Words let_ids, Error *error) {
    text_add(xml, "    <annotation>\n      <run xmlns=\"" RUN_NAMESPACE "\" outputs=\"");
    for (size_t i = 0; i < exporter->model.outputs.count; i++)
        text_printf(xml, "%s%s", i ? " " : "", let_ids.items[i]);
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        const OptionValue *value = &exporter->job->request.values[id];
        if (!option_table[id].in_simulate || !value->given)
            continue;
        const char *word =
            id == OPTION_COLUMNS ? column_ids(exporter, let_ids, error) : value->word;
        if (!word)
            return false;
        text_printf(xml, "\" %s=\"%s", option_table[id].name, xml_text(exporter->arena, word));
        for (size_t k = 0; k < value->count; k++)
            text_printf(xml, "%s%s", k ? " " : "", xml_number(exporter->arena, value->numbers[k]));
    }
    text_add(xml, "\"/>\n    </annotation>\n");
    return true;
}

static bool refuse(const char *obstacle, Error *error) {
    return fail(error, STATUS_FILE, "cannot export this model, because SBML cannot express %s",
                obstacle);
}

bool sbml_export(const Job *job, const FlatModel *model, const char *title, Text *xml,
                 Error *error) {
    static const char *const tags[XML_LIST_COUNT] = {
        "FunctionDefinitions", "Compartments",       "Species",
        "Parameters",          "InitialAssignments", "Rules",
        "Constraints",         "Reactions",          "Events"};
    if (model->dimensions || model->controls.count || model->goal.stated || model->discrete)
        return refuse(model->dimensions ? "fields in space"
                      : model->discrete ? "difference equations ('next')"
                                        : "controls and objectives",
                      error);
    const Map empty = {.arena = job->arena};
    Exporter exporter = {job->arena,
                         job,
                         flat_model_copy(job->arena, model),
                         model->graph,
                         request_number(&job->request, OPTION_FROM, 0),
                         .taken = empty,
                         .node_numbers = empty,
                         .input_ids = NEW(job->arena, const char *, model->inputs.count)};
    double *start = NEW(job->arena, double, model->species.count);
    if (!system_initial_state(job->system, exporter.from, start, error))
        return false;
    for (XmlList k = 0; k < XML_LIST_COUNT; k++)
        exporter.lists[k].arena = job->arena;
    const Words let_ids = name_quantities(&exporter);
    for (size_t i = 0; i < model->inputs.count; i++)
        write_input(&exporter, i);
    write_parameters(&exporter);
    write_lets(&exporter, let_ids);
    write_species(&exporter, start);
    export_events(&exporter);
    if (exporter.obstacle)
        return refuse(exporter.obstacle, error);
    text_printf(xml,
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<sbml "
                "xmlns=\"http://www.sbml.org/sbml/level3/version2/core\" level=\"3\" "
                "version=\"2\">\n  <model %s>\n",
                naming(&exporter, fresh_id(&exporter, title), title));
    if (!write_run(&exporter, xml, let_ids, error))
        return false;
    for (XmlList k = 0; k < XML_LIST_COUNT; k++)
        if (exporter.lists[k].count)
            text_printf(xml, "    <listOf%s>\n%s    </listOf%s>\n", tags[k],
                        exporter.lists[k].items, tags[k]);
    text_add(xml, "  </model>\n</sbml>\n");
    return run_helper("check", "the exported SBML", xml, &(Text){job->arena}, error);
}
