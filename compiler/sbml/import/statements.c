// The text of the whole model, section by section.
#include "compiler/sbml/import/importer.h"

#include "runtime/base/number.h"
#include "runtime/commands/options.h"

#include <math.h>

typedef enum {
    SECTION_FUNCTIONS,
    SECTION_COMPARTMENTS,
    SECTION_PARAMETERS,
    SECTION_SPECIES,
    SECTION_CONCENTRATIONS,
    SECTION_RULES,
    SECTION_REACTIONS,
    SECTION_HISTORIES,
    SECTION_EVENTS,
    SECTION_RUN,
    SECTION_COUNT
} Section;

static const char *const headings[SECTION_COUNT] = {"Functions",
                                                    "Compartments",
                                                    "Parameters",
                                                    "Species, as amounts",
                                                    "Concentrations",
                                                    "Rules",
                                                    "Reactions, in amount per time",
                                                    "Before the start",
                                                    "Events",
                                                    "The run"};

// It keeps to one line.
const char *as_comment(Arena *arena, const char *text) {
    Text comment = {.arena = arena};
    for (bool gap = false; *text; text++) {
        const bool is_blank = (unsigned char)*text <= ' ' || *text == 0x7F;
        if (!is_blank)
            text_printf(&comment, "%s%c", gap && comment.count ? " " : "", *text);
        gap = is_blank;
    }
    return text_string(&comment);
}

static void declare(Importer *importer, Text *text, const char *keyword, const Symbol *symbol,
                    Formula value) {
    const char *label = SBase_getName(symbol->element);
    text_printf(text, "%s %s = %s", keyword, held_name(importer, symbol),
                formula_whole(importer, value));
    if (label && *label && !string_equal(label, symbol->name) &&
        !(symbol->id && string_equal(label, symbol->id)))
        text_printf(text, "  # %s", as_comment(importer->arena, label));
    text_add(text, "\n");
}

static void write_function(Importer *importer, Text *text, Symbol *function) {
    if (!function->rule || is_inlined(importer, function))
        return;
    const unsigned count = ASTNode_getNumChildren(function->rule) - 1;
    text_printf(text, "function %s(", spelled(importer, function->name));
    for (unsigned i = 0; i < count; i++)
        text_printf(text, "%s%s", i ? ", " : "",
                    argument_name(importer, ASTNode_getChild(function->rule, i)));
    text_printf(text, ") = %s\n",
                formula_of(importer, ASTNode_getChild(function->rule, count),
                           &(Context){function->element, .function = function})
                    .text);
}

static void write_reaction(Importer *importer, Text *text, const Symbol *reaction) {
    declare(importer, text, "let", reaction, rule_of(importer, reaction, NULL));
    if (!reaction->shares.count)
        return;
    for (int side = 0; side < 2; side++) {
        const char *joint = "";
        for (const Share *share = reaction->shares.items;
             share < reaction->shares.items + reaction->shares.count; share++) {
            if (share->is_product != side)
                continue;
            const char *count = coefficient_of(importer, share, &(Context){reaction->element}).text;
            const bool is_number = !share->variable && !share->species->factor &&
                                   share->number > 0 && isfinite(share->number);
            text_printf(text,
                        string_equal(count, "1") ? "%s%.0s%s "
                        : is_number              ? "%s%s %s "
                                                 : "%s(%s) %s ",
                        joint, count, spelled(importer, share->species->name));
            joint = "+ ";
        }
        text_add(text, side ? "@ " : "-> ");
    }
    text_printf(text, "%s\n", spelled(importer, reaction->name));
}

// An initial assignment holds at all times up to the start.
static void write_state(Importer *importer, Text *sections, Text *own, Symbol *symbol) {
    const Context context = {symbol->element};
    unsigned traits = math_traits(importer, symbol->initial, NULL);
    if (symbol->compartment)
        traits |= symbol_traits(importer, symbol->compartment);
    const bool is_written_out =
        (traits & (TRAIT_DELAYED | TRAIT_RATE)) || symbol->kind == SYMBOL_COMPARTMENT;
    const char *name = held_name(importer, symbol);
    declare(importer, own, "species", symbol,
            start_of(importer, symbol, is_written_out ? "t" : NULL));
    if (symbol->cause == BY_ALGEBRA)
        text_printf(&sections[SECTION_RULES], "algebraic %s: %s = 0\n", name,
                    rule_of(importer, symbol, NULL).text);
    else if (symbol->cause == BY_RATE_RULE || (symbol->cause == BY_NOTHING && !symbol->is_assigned))
        text_printf(&sections[SECTION_RULES], "%s' = %s\n", name,
                    held_rate_of(importer, symbol, &context).text);
    if ((traits & TRAIT_TIMED) && importer->has_delays && symbol->cause != BY_ALGEBRA)
        text_printf(&sections[SECTION_HISTORIES], "history %s = %s\n", name,
                    start_of(importer, symbol, "t").text);
}

static void write_quantity(Importer *importer, Text *sections, Symbol *symbol) {
    Text *own = &sections[symbol->kind == SYMBOL_COMPARTMENT ? SECTION_COMPARTMENTS
                          : symbol->kind == SYMBOL_SPECIES   ? SECTION_SPECIES
                                                             : SECTION_PARAMETERS];
    const bool is_turned = is_held_as_concentration(symbol);
    if (symbol->cause == BY_ASSIGNMENT) {
        declare(importer, &sections[SECTION_RULES],
                symbol->is_output && !is_turned ? "output" : "let", symbol,
                rule_of(importer, symbol, NULL));
    } else if (is_state(importer, symbol)) {
        write_state(importer, sections, is_turned ? &sections[SECTION_CONCENTRATIONS] : own,
                    symbol);
    } else if (symbol->has_value || symbol->initial || symbol->kind != SYMBOL_PARAMETER ||
               symbol->is_assigned) {
        const Formula value = start_of(importer, symbol, NULL);
        declare(importer, own,
                string_equal(value.text, "0/0") && !symbol->is_assigned ? "let" : "parameter",
                symbol, value);
    }
    if (!symbol->compartment)
        return;
    const char *amount = spelled(importer, symbol->name),
               *concentration = spelled(importer, symbol->concentration),
               *size = spelled(importer, symbol->compartment->name);
    if (is_turned)
        text_printf(own, "%s %s = %s*%s\n", symbol->is_output ? "output" : "let", amount,
                    concentration, size);
    else
        text_printf(&sections[SECTION_CONCENTRATIONS], "let %s = %s/%s\n", concentration, amount,
                    size);
}

static void check_value(Importer *importer, const Symbol *symbol) {
    if (symbol->has_value || symbol->initial || symbol->cause >= BY_ASSIGNMENT ||
        symbol->kind >= SYMBOL_REACTION)
        return;
    if (symbol->kind == SYMBOL_COMPARTMENT || symbol->kind == SYMBOL_STOICHIOMETRY) {
        if (symbol->is_used)
            caution(importer->document, symbol->element, "'%s' has no value, and is taken as 1",
                    symbol->name);
    } else if (symbol->is_used || symbol->is_assigned || symbol->cause != BY_NOTHING ||
               symbol->kind == SYMBOL_SPECIES) {
        refuse(importer->document, symbol->element, "'%s' has no value", symbol->name);
    }
}

// Each item is a number or a name, whatever the annotation holds.
static void write_setting(Importer *importer, Text *text, const OptionInfo *option,
                          const char *value) {
    const bool is_list = option->type == OPTION_NUMBERS || string_equal(option->name, "columns");
    text_printf(text, "simulate %s = %s", option->name, is_list ? "[" : "");
    for (const char *at = value; *(at += strspn(at, " ")); at += strcspn(at, " ")) {
        const char *item = string_copy(importer->arena, at, strcspn(at, " "));
        const Symbol *symbol = is_list ? find_symbol(importer, NULL, item) : NULL;
        double number = 0;
        if (option->type == OPTION_WORD ? !symbol && strpbrk(item, "`\n\r") != NULL
                                        : !number_parse(item, &number))
            refuse(importer->document, importer->model, "the annotation has a bad value for '%s'",
                   option->name);
        text_printf(text, "%s%s", at == value + strspn(value, " ") ? "" : ", ",
                    option->type == OPTION_WORD ? spelled(importer, symbol ? symbol->name : item)
                                                : number_text(number).text);
    }
    text_add(text, is_list ? "]\n" : "\n");
}

// A model without species shows its other values.
static void write_run(Importer *importer, Text *text) {
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (option_table[id].in_simulate && run_setting(importer, option_table[id].name))
            write_setting(importer, text, &option_table[id],
                          run_setting(importer, option_table[id].name));
    Text columns = {.arena = importer->arena};
    for (size_t i = 0; i < importer->symbols.count; i++) {
        Symbol *symbol = importer->symbols.items[i];
        if (symbol->kind != SYMBOL_FUNCTION &&
            (is_state(importer, symbol) || (symbol->is_output && symbol->cause == BY_ASSIGNMENT)))
            return;
        if (symbol->has_value || symbol->initial || symbol->cause == BY_ASSIGNMENT)
            text_printf(&columns, "%s%s", columns.count ? ", " : "",
                        spelled(importer, symbol->name));
    }
    if (columns.count && !run_setting(importer, "columns"))
        text_printf(text, "simulate columns = [%s]\n", columns.items);
}

static void write_sections(Importer *importer, Text *sections) {
    for (Section k = 0; k < SECTION_COUNT; k++)
        sections[k] = (Text){.arena = importer->arena};
    importer->extras = (Text){.arena = importer->arena};
    importer->extra_count = importer->work = 0;
    importer->is_stale = false;
    for (size_t i = 0; i < importer->symbols.count; i++) {
        Symbol *symbol = importer->symbols.items[i];
        if (symbol->kind == SYMBOL_FUNCTION)
            write_function(importer, &sections[SECTION_FUNCTIONS], symbol);
        else if (symbol->kind == SYMBOL_REACTION)
            write_reaction(importer, &sections[SECTION_REACTIONS], symbol);
        else
            write_quantity(importer, sections, symbol);
    }
    write_events(importer, &sections[SECTION_EVENTS]);
    write_run(importer, &sections[SECTION_RUN]);
    write_helpers(importer, &sections[SECTION_FUNCTIONS]);
    text_add(&sections[SECTION_RULES], text_string(&importer->extras));
}

void write_model(Document *document, Text *text) {
    Arena *arena = document->arena;
    Importer importer = {arena, document, SBMLDocument_getModel(document->sbml),
                         .numbers.arena = arena, .names.arena = arena};
    Text sections[SECTION_COUNT];
    collect_symbols(&importer);
    if (!document->diagnostics.error_count)
        match_algebraic_rules(&importer);
    for (size_t i = 0; i < importer.symbols.count && !document->diagnostics.error_count; i++)
        symbol_traits(&importer, importer.symbols.items[i]);
    if (document->diagnostics.error_count)
        return;
    do
        write_sections(&importer, sections);
    while (importer.is_stale && !document->diagnostics.error_count);
    for (size_t i = 0; i < importer.symbols.count; i++)
        check_value(&importer, importer.symbols.items[i]);
    const char *title = Model_isSetName(importer.model) ? Model_getName(importer.model)
                                                        : Model_getId(importer.model);
    text_printf(text, "# %s, imported from SBML\n", title ? as_comment(arena, title) : "A model");
    for (Section k = 0; k < SECTION_COUNT; k++)
        if (sections[k].count)
            text_printf(text, "\n# %s\n%s", headings[k], sections[k].items);
}
