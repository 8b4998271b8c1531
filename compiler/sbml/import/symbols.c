// The table of a model's ids: what each is, what determines it, and its name in .bio.
#include "compiler/sbml/import/importer.h"

#include "compiler/sbml/protocol.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *key_of(const Importer *importer, const Symbol *reaction, const char *id) {
    return reaction ? string_format(importer->arena, "%s %s", reaction->id, id) : id;
}

Symbol *find_symbol(const Importer *importer, const Symbol *reaction, const char *id) {
    const char *key = id ? key_of(importer, reaction, id) : "";
    const size_t number = map_get(&importer->numbers, key, strlen(key));
    return number != MAP_ABSENT ? importer->symbols.items[number]
           : reaction           ? find_symbol(importer, NULL, id)
                                : NULL;
}

// Without an id, nothing can refer to it.
static Symbol *add_symbol(Importer *importer, Symbol made) {
    Symbol *symbol = arena_copy(importer->arena, &made, 1, sizeof made);
    if (made.id) {
        const char *key =
            key_of(importer, made.kind == SYMBOL_LOCAL ? made.reaction : NULL, made.id);
        size_t *number = map_cell(&importer->numbers, key, strlen(key));
        if (*number != MAP_ABSENT)
            report_broken(importer->document, made.element, "the id '%s' is used twice", made.id);
        *number = importer->symbols.count;
    } else if (made.kind != SYMBOL_STOICHIOMETRY) {
        report_broken(importer->document, made.element, "this has no id");
        symbol->id = "";
    }
    PUSH(importer->arena, importer->symbols, symbol);
    return symbol;
}

static Symbol *need_symbol(Importer *importer, const void *element, const char *id,
                           SymbolKind first, SymbolKind last) {
    Symbol *symbol = find_symbol(importer, NULL, id);
    if (symbol && symbol->kind >= first && symbol->kind <= last)
        return symbol;
    report_broken(importer->document, element, "'%s' is not %s of the model", id ? id : "",
                  first != last                 ? "a variable"
                  : first == SYMBOL_SPECIES     ? "a species"
                  : first == SYMBOL_COMPARTMENT ? "a compartment"
                                                : "a parameter");
    return NULL;
}

// Level 1 does not say what is constant.
static bool has_constants(const Importer *importer) {
    return SBMLDocument_getLevel(importer->document->sbml) > 1;
}

static void add_parameter(Importer *importer, Parameter_t *parameter, Symbol *reaction) {
    add_symbol(importer, (Symbol){reaction ? SYMBOL_LOCAL : SYMBOL_PARAMETER, parameter,
                                  Parameter_getId(parameter), .reaction = reaction,
                                  .value = Parameter_getValue(parameter),
                                  .has_value = Parameter_isSetValue(parameter),
                                  .is_constant = reaction || (has_constants(importer) &&
                                                              Parameter_getConstant(parameter))});
}

static void add_species(Importer *importer, Species_t *species) {
    const bool is_amount = Species_isSetInitialAmount(species);
    const char *factor =
        Species_isSetConversionFactor(species)         ? Species_getConversionFactor(species)
        : Model_isSetConversionFactor(importer->model) ? Model_getConversionFactor(importer->model)
                                                       : NULL;
    add_symbol(
        importer,
        (Symbol){SYMBOL_SPECIES, species, Species_getId(species),
                 .value = is_amount ? Species_getInitialAmount(species)
                                    : Species_getInitialConcentration(species),
                 .has_value = is_amount || Species_isSetInitialConcentration(species),
                 .value_is_concentration = !is_amount, .is_constant = Species_getConstant(species),
                 .is_output = !importer->run,
                 .compartment = need_symbol(importer, species, Species_getCompartment(species),
                                            SYMBOL_COMPARTMENT, SYMBOL_COMPARTMENT),
                 .factor = factor ? need_symbol(importer, species, factor, SYMBOL_PARAMETER,
                                                SYMBOL_PARAMETER)
                                  : NULL});
}

static void add_share(Importer *importer, Symbol *reaction, SpeciesReference_t *reference,
                      bool is_product) {
    const bool is_third = SBMLDocument_getLevel(importer->document->sbml) > 2;
    const bool is_given = !is_third || SpeciesReference_isSetStoichiometry(reference);
    Share share = {reaction,
                   need_symbol(importer, reference, SpeciesReference_getSpecies(reference),
                               SYMBOL_SPECIES, SYMBOL_SPECIES),
                   .number = SpeciesReference_getStoichiometry(reference) /
                             SpeciesReference_getDenominator(reference),
                   is_product};
    const Math math =
        SpeciesReference_isSetStoichiometryMath(reference)
            ? StoichiometryMath_getMath(SpeciesReference_getStoichiometryMath(reference))
            : NULL;
    if (!share.species)
        return;
    if (math || !is_given || (is_third && SpeciesReference_isSetId(reference)))
        share.variable = add_symbol(
            importer, (Symbol){SYMBOL_STOICHIOMETRY, reference, SpeciesReference_getId(reference),
                               .name = string_format(importer->arena, "%s_%s", reaction->id,
                                                     share.species->id),
                               .cause = math ? BY_ASSIGNMENT : BY_NOTHING, .rule = math,
                               .value = share.number, .has_value = is_given,
                               .is_constant = is_third && SpeciesReference_getConstant(reference)});
    if (Species_getBoundaryCondition(share.species->element))
        return;
    if (share.species->is_constant)
        report_broken(importer->document, reference, "'%s' is constant, but a reaction changes it",
                      share.species->id);
    share.species->cause = BY_REACTIONS;
    PUSH(importer->arena, reaction->shares, share);
    PUSH(importer->arena, share.species->shares, share);
}

static void add_reaction(Importer *importer, Reaction_t *reaction) {
    KineticLaw_t *law = Reaction_getKineticLaw(reaction);
    Symbol *symbol = add_symbol(importer, (Symbol){SYMBOL_REACTION, reaction,
                                                   Reaction_getId(reaction), .cause = BY_ASSIGNMENT,
                                                   .rule = law ? KineticLaw_getMath(law) : NULL});
    symbol->reaction = symbol;
    if (Reaction_getFast(reaction))
        refuse(importer->document, reaction, "'%s' is a fast reaction, and those are not supported",
               symbol->id);
    else if (!law)
        refuse(importer->document, reaction, "the reaction '%s' has no kinetic law", symbol->id);
    else if (!symbol->rule)
        caution(importer->document, reaction,
                "the kinetic law of '%s' is empty, so its rate is zero", symbol->id);
    for (unsigned i = 0; law && i < KineticLaw_getNumParameters(law); i++)
        add_parameter(importer, KineticLaw_getParameter(law, i), symbol);
    for (unsigned i = 0; i < Reaction_getNumReactants(reaction); i++)
        add_share(importer, symbol, Reaction_getReactant(reaction, i), false);
    for (unsigned i = 0; i < Reaction_getNumProducts(reaction); i++)
        add_share(importer, symbol, Reaction_getProduct(reaction, i), true);
}

static void add_elements(Importer *importer) {
    Model_t *model = importer->model;
    for (unsigned i = 0; i < Model_getNumFunctionDefinitions(model); i++) {
        FunctionDefinition_t *function = Model_getFunctionDefinition(model, i);
        add_symbol(importer, (Symbol){SYMBOL_FUNCTION, function, FunctionDefinition_getId(function),
                                      .rule = FunctionDefinition_getBody(function)
                                                  ? FunctionDefinition_getMath(function)
                                                  : NULL});
    }
    for (unsigned i = 0; i < Model_getNumCompartments(model); i++) {
        Compartment_t *compartment = Model_getCompartment(model, i);
        add_symbol(importer,
                   (Symbol){SYMBOL_COMPARTMENT, compartment, Compartment_getId(compartment),
                            .value = Compartment_getSize(compartment),
                            .has_value = Compartment_isSetVolume(compartment),
                            .is_constant =
                                has_constants(importer) && Compartment_getConstant(compartment)});
    }
    for (unsigned i = 0; i < Model_getNumParameters(model); i++)
        add_parameter(importer, Model_getParameter(model, i), NULL);
    for (unsigned i = 0; i < Model_getNumSpecies(model); i++)
        add_species(importer, Model_getSpecies(model, i));
    for (unsigned i = 0; i < Model_getNumReactions(model); i++)
        add_reaction(importer, Model_getReaction(model, i));
}

static Symbol *find_variable(Importer *importer, const void *element, const char *id,
                             bool changes) {
    Symbol *symbol = need_symbol(importer, element, id, SYMBOL_COMPARTMENT, SYMBOL_STOICHIOMETRY);
    if (symbol && changes && symbol->is_constant)
        report_broken(importer->document, element, "'%s' is constant, so this cannot change it",
                      id);
    return symbol;
}

// One without a formula has no effect.
static void add_rules(Importer *importer) {
    for (unsigned i = 0; i < Model_getNumRules(importer->model); i++) {
        const Rule_t *rule = Model_getRule(importer->model, i);
        Symbol *symbol = Rule_isAlgebraic(rule) || !Rule_getMath(rule)
                             ? NULL
                             : find_variable(importer, rule, Rule_getVariable(rule), true);
        if (!symbol)
            continue;
        if (symbol->cause != BY_NOTHING)
            report_broken(importer->document, rule,
                          "a reaction or another rule determines '%s' already", symbol->id);
        symbol->cause = Rule_isRate(rule) ? BY_RATE_RULE : BY_ASSIGNMENT;
        symbol->rule = Rule_getMath(rule);
    }
    for (unsigned i = 0; i < Model_getNumInitialAssignments(importer->model); i++) {
        InitialAssignment_t *entry = Model_getInitialAssignment(importer->model, i);
        Symbol *symbol =
            InitialAssignment_getMath(entry)
                ? find_variable(importer, entry, InitialAssignment_getSymbol(entry), false)
                : NULL;
        if (symbol && (symbol->initial || symbol->cause == BY_ASSIGNMENT))
            report_broken(importer->document, entry, "'%s' has its initial value already",
                          symbol->id);
        if (symbol)
            symbol->initial = InitialAssignment_getMath(entry);
    }
}

static void note_assignments(Importer *importer, Event_t *event) {
    for (unsigned i = 0; i < Event_getNumEventAssignments(event); i++) {
        const EventAssignment_t *entry = Event_getEventAssignment(event, i);
        Symbol *symbol =
            EventAssignment_getMath(entry)
                ? find_variable(importer, entry, EventAssignment_getVariable(entry), true)
                : NULL;
        if (symbol && symbol->cause == BY_ASSIGNMENT)
            report_broken(importer->document, entry, "a rule determines '%s', so an event cannot",
                          symbol->id);
        if (symbol)
            symbol->is_assigned = true;
    }
}

// There are only amounts in a compartment that is a point, or that `export` has made up.
static void settle_concentration(const Importer *importer, Symbol *species) {
    if (species->compartment && importer->run &&
        Species_getHasOnlySubstanceUnits(species->element) &&
        !Species_isSetInitialConcentration(species->element))
        species->compartment = NULL;
    const Symbol *compartment = species->compartment;
    if (compartment && Compartment_getSpatialDimensionsAsDouble(compartment->element) == 0 &&
        !compartment->has_value && !compartment->initial && compartment->cause == BY_NOTHING)
        species->compartment = NULL;
    species->value_is_concentration &= species->compartment != NULL;
    species->means_concentration =
        species->compartment && !Species_getHasOnlySubstanceUnits(species->element);
}

const char *fresh_name(Importer *importer, const char *wanted) {
    while (map_get(&importer->names, wanted, strlen(wanted)) != MAP_ABSENT ||
           string_equal(wanted, "t"))
        wanted = string_format(importer->arena, "%s_", wanted);
    *map_cell(&importer->names, wanted, strlen(wanted)) = MAP_ABSENT - 1;
    return wanted;
}

static void take_name(Importer *importer, size_t number, const char *wanted) {
    Symbol *symbol = importer->symbols.items[number];
    symbol->name = fresh_name(importer, wanted);
    *map_cell(&importer->names, symbol->name, strlen(symbol->name)) = number;
    if (symbol->compartment)
        symbol->concentration =
            fresh_name(importer, string_format(importer->arena, "[%s]", symbol->name));
    if (symbol->kind <= SYMBOL_PARAMETER && !string_equal(symbol->name, wanted))
        caution(importer->document, symbol->element,
                "'%s' is called '%s' here, because its name has another meaning", wanted,
                symbol->name);
}

void give_way(Importer *importer, const char *builtin) {
    const size_t number = map_get(&importer->names, builtin, strlen(builtin));
    if (number >= importer->symbols.count ||
        !string_equal(importer->symbols.items[number]->name, builtin))
        return;
    take_name(importer, number, builtin);
    importer->is_stale = true;
}

// Ids come first, so that no name that is made up takes one.
static void name_symbols(Importer *importer) {
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = 0; i < importer->symbols.count; i++) {
            const Symbol *symbol = importer->symbols.items[i];
            const char *given = importer->run ? SBase_getName(symbol->element) : NULL;
            const bool is_made_up =
                symbol->kind == SYMBOL_LOCAL || !symbol->id || string_equal(symbol->id, "t");
            if (is_made_up != (pass == 1))
                continue;
            take_name(importer, i,
                      symbol->kind == SYMBOL_LOCAL ? string_format(importer->arena, "%s_%s",
                                                                   symbol->reaction->id, symbol->id)
                      : given && *given && !strpbrk(given, "`\n\r") ? given
                      : symbol->id                                  ? symbol->id
                                                                    : symbol->name);
        }
}

const char *run_setting(const Importer *importer, const char *name) {
    char *value = importer->run ? XMLNode_getAttrValueByName(importer->run, name) : NULL;
    arena_defer(importer->arena, free, value);
    return value;
}

static void find_run(Importer *importer) {
    const XMLNode_t *annotation = SBase_getAnnotation((SBase_t *)importer->model);
    for (unsigned i = 0; annotation && i < XMLNode_getNumChildren(annotation); i++) {
        const XMLNode_t *child = XMLNode_getChild(annotation, (int)i);
        if (XMLNode_getURI(child) && string_equal(XMLNode_getURI(child), RUN_NAMESPACE))
            importer->run = child;
    }
}

void collect_symbols(Importer *importer) {
    find_run(importer);
    add_elements(importer);
    add_rules(importer);
    for (unsigned i = 0; i < Model_getNumEvents(importer->model); i++)
        note_assignments(importer, Model_getEvent(importer->model, i));
    for (size_t i = 0; i < importer->symbols.count; i++)
        settle_concentration(importer, importer->symbols.items[i]);
    for (const char *at = run_setting(importer, "outputs"); at && *(at += strspn(at, " "));
         at += strcspn(at, " ")) {
        Symbol *symbol =
            find_symbol(importer, NULL, string_copy(importer->arena, at, strcspn(at, " ")));
        if (symbol)
            symbol->is_output = true;
    }
    name_symbols(importer);
}
