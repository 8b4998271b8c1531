// A symbol's value, start and rate as formulas, with amounts and concentrations told apart.
#include "compiler/sbml/import/importer.h"

#include "grammar/syntax.h"

static Formula times(Importer *importer, Formula a, Formula b) {
    return string_equal(a.text, "1")   ? b
           : string_equal(a.text, "0") ? a
                                       : formula_join(importer, a, "*", b, LEVEL_PRODUCT);
}

static Formula per(Importer *importer, Formula a, Formula b) {
    return formula_join(importer, a, "/", b, LEVEL_PRODUCT);
}

const char *held_name(Importer *importer, const Symbol *symbol) {
    return spelled(importer,
                   is_held_as_concentration(symbol) ? symbol->concentration : symbol->name);
}

Formula rule_of(Importer *importer, const Symbol *symbol, const char *early) {
    return symbol->rule ? formula_of(importer, symbol->rule,
                                     &(Context){symbol->element, symbol->reaction, early})
                        : formula_number(importer, 0);
}

// A missing value is reported only if the model turns out to need it.
static Formula given_start(Importer *importer, Symbol *symbol, const char *early,
                           bool as_concentration) {
    const Context context = {symbol->element, .early = early};
    const bool is_formula = symbol->initial || symbol->cause == BY_ASSIGNMENT;
    const Formula value = symbol->cause == BY_ASSIGNMENT ? rule_of(importer, symbol, early)
                          : symbol->initial
                              ? formula_of(importer, symbol->initial, &context)
                              : formula_number(importer, symbol->has_value ? symbol->value : 1);
    if ((is_formula ? symbol->means_concentration : symbol->value_is_concentration) ==
        as_concentration)
        return value;
    return (as_concentration ? per : times)(importer, value,
                                            value_of(importer, symbol->compartment, &context));
}

Formula start_of(Importer *importer, Symbol *symbol, const char *early) {
    return given_start(importer, symbol, early, is_held_as_concentration(symbol));
}

Formula value_of(Importer *importer, Symbol *symbol, const Context *context) {
    symbol->is_used = true;
    const bool is_fixed = symbol->cause == BY_NOTHING && !is_state(importer, symbol) &&
                          !(symbol->means_concentration &&
                            (symbol_traits(importer, symbol->compartment) & TRAIT_VARIES));
    if (context->early && !is_fixed && symbol->cause != BY_ALGEBRA)
        return given_start(importer, symbol, context->early, symbol->means_concentration);
    if (!symbol->means_concentration)
        return (Formula){spelled(importer, symbol->name), LEVEL_ATOM};
    symbol->compartment->is_used = true;
    const bool is_plain =
        syntax_is_plain_name(symbol->name) && string_ends_with(symbol->concentration, "]");
    return (Formula){is_plain ? symbol->concentration : spelled(importer, symbol->concentration),
                     LEVEL_ATOM};
}

Formula held_from(Importer *importer, const Symbol *symbol, Formula value, const Context *context) {
    return symbol->means_concentration && !is_held_as_concentration(symbol)
               ? times(importer, value, value_of(importer, symbol->compartment, context))
               : value;
}

Formula coefficient_of(Importer *importer, const Share *share, const Context *context) {
    const Formula count = share->variable ? value_of(importer, share->variable, context)
                                          : formula_number(importer, share->number);
    return share->species->factor
               ? times(importer, count, value_of(importer, share->species->factor, context))
               : count;
}

// The concentration times its compartment's rate.
static Formula dilution(Importer *importer, Symbol *symbol, const Context *context) {
    return times(importer, value_of(importer, symbol, context),
                 rate_of(importer, symbol->compartment, context));
}

static bool is_diluted(const Symbol *symbol) {
    return symbol->means_concentration && !is_held_as_concentration(symbol) &&
           symbol->compartment->cause != BY_NOTHING;
}

Formula held_rate_of(Importer *importer, Symbol *symbol, const Context *context) {
    if (symbol->cause == BY_RATE_RULE) {
        const Formula rate =
            held_from(importer, symbol, rule_of(importer, symbol, context->early), context);
        return is_diluted(symbol) ? formula_join(importer, rate, " + ",
                                                 dilution(importer, symbol, context), LEVEL_SUM)
                                  : rate;
    }
    Text sum = {.arena = importer->arena};
    for (const Share *share = symbol->shares.items;
         share < symbol->shares.items + symbol->shares.count; share++) {
        const Formula term = times(importer, coefficient_of(importer, share, context),
                                   value_of(importer, share->reaction, context));
        text_add(&sum, share->is_product ? sum.count ? " + " : "" : sum.count ? " - " : "-");
        text_add(&sum, formula_within(importer, term, LEVEL_PRODUCT));
    }
    return sum.count ? (Formula){sum.items, LEVEL_SUM} : formula_number(importer, 0);
}

Formula rate_of(Importer *importer, Symbol *symbol, const Context *context) {
    if (symbol->cause >= BY_ASSIGNMENT) {
        report_broken(
            importer->document, context->element,
            "this needs the rate of '%s', which an assignment or algebraic rule determines",
            symbol->name);
        return formula_number(importer, 0);
    }
    if (symbol->cause == BY_RATE_RULE)
        return rule_of(importer, symbol, context->early);
    Formula rate = held_rate_of(importer, symbol, context);
    if (is_diluted(symbol))
        rate = formula_join(importer, rate, " - ", dilution(importer, symbol, context), LEVEL_SUM);
    return symbol->means_concentration
               ? per(importer, rate, value_of(importer, symbol->compartment, context))
               : rate;
}
