// MathML as .bio expressions.
#include "compiler/sbml/import/importer.h"

#include "grammar/syntax.h"
#include "runtime/base/number.h"

#include <math.h>
#include <stdlib.h>

static const struct {
    ASTNodeType_t type;
    const char *name;
} plain_functions[] = {
    {AST_FUNCTION_ABS, "abs"},       {AST_FUNCTION_CEILING, "ceil"},
    {AST_FUNCTION_FLOOR, "floor"},   {AST_FUNCTION_EXP, "exp"},
    {AST_FUNCTION_LN, "ln"},         {AST_FUNCTION_SIN, "sin"},
    {AST_FUNCTION_COS, "cos"},       {AST_FUNCTION_TAN, "tan"},
    {AST_FUNCTION_SEC, "sec"},       {AST_FUNCTION_CSC, "csc"},
    {AST_FUNCTION_COT, "cot"},       {AST_FUNCTION_SINH, "sinh"},
    {AST_FUNCTION_COSH, "cosh"},     {AST_FUNCTION_TANH, "tanh"},
    {AST_FUNCTION_SECH, "sech"},     {AST_FUNCTION_CSCH, "csch"},
    {AST_FUNCTION_COTH, "coth"},     {AST_FUNCTION_ARCSIN, "asin"},
    {AST_FUNCTION_ARCCOS, "acos"},   {AST_FUNCTION_ARCTAN, "atan"},
    {AST_FUNCTION_ARCSEC, "asec"},   {AST_FUNCTION_ARCCSC, "acsc"},
    {AST_FUNCTION_ARCCOT, "acot"},   {AST_FUNCTION_ARCSINH, "asinh"},
    {AST_FUNCTION_ARCCOSH, "acosh"}, {AST_FUNCTION_ARCTANH, "atanh"},
    {AST_FUNCTION_ARCSECH, "asech"}, {AST_FUNCTION_ARCCSCH, "acsch"},
    {AST_FUNCTION_ARCCOTH, "acoth"},
};

// Operators that take any number of operands. `empty` is the value of none.
static const struct {
    ASTNodeType_t type;
    Level level;
    const char *joint;
    double empty;
} chains[] = {
    {AST_PLUS, LEVEL_SUM, " + ", 0},
    {AST_TIMES, LEVEL_PRODUCT, "*", 1},
    {AST_LOGICAL_AND, LEVEL_AND, " and ", 1},
    {AST_LOGICAL_OR, LEVEL_OR, " or ", 0},
    {AST_RELATIONAL_EQ, LEVEL_COMPARISON, " == ", 1},
    {AST_RELATIONAL_NEQ, LEVEL_COMPARISON, " != ", 1},
    {AST_RELATIONAL_LT, LEVEL_COMPARISON, " < ", 1},
    {AST_RELATIONAL_LEQ, LEVEL_COMPARISON, " <= ", 1},
    {AST_RELATIONAL_GT, LEVEL_COMPARISON, " > ", 1},
    {AST_RELATIONAL_GEQ, LEVEL_COMPARISON, " >= ", 1},
};

// What MathML has and .bio lacks is defined in the text.

static const struct {
    const char *name, *rest, *needs[3];
} helpers[HELPER_COUNT] = {
    {"factorial", "(n) = gamma(n + 1)", {"gamma"}},
    {"quotient", "(a, b) = if a/b < 0 then ceil(a/b) else floor(a/b)", {"ceil", "floor"}},
    {"rem", "(a, b) = a - b*(if a/b < 0 then ceil(a/b) else floor(a/b))", {"ceil", "floor"}},
    {"root", "(n, x) = if x < 0 and mod(n, 2) == 1 then -(-x)^(1/n) else x^(1/n)", {"mod"}},
    {"just_after",
     "(x) = x + 1e-13*abs(x) + 1e-100  # so that a row at x is before the event",
     {"abs"}},
};

void write_helpers(const Importer *importer, Text *text) {
    for (Helper k = 0; k < HELPER_COUNT; k++)
        if (importer->helpers[k])
            text_printf(text, "function %s%s\n", importer->helpers[k], helpers[k].rest);
}

static const char *builtin(Importer *importer, const char *name) {
    give_way(importer, name);
    return name;
}

static const char *helper(Importer *importer, Helper which) {
    if (!importer->helpers[which])
        importer->helpers[which] = fresh_name(importer, helpers[which].name);
    for (const char *const *need = helpers[which].needs; *need; need++)
        give_way(importer, *need);
    return importer->helpers[which];
}

const char *spelled(Importer *importer, const char *name) {
    return syntax_is_plain_name(name) ? name : string_format(importer->arena, "`%s`", name);
}

// One that could hide a function takes another name.
const char *argument_name(Importer *importer, Math argument) {
    static const char *const others[] = {"min", "max",       "log10",    "log2", "sqrt", "pi",
                                         "inf", "factorial", "quotient", "rem",  "root"};
    const char *name = ASTNode_getName(argument) ? ASTNode_getName(argument) : "";
    const Symbol *same = find_symbol(importer, NULL, name);
    bool hides = same && same->kind == SYMBOL_FUNCTION;
    for (size_t i = 0; i < COUNT_OF(plain_functions) + COUNT_OF(others); i++)
        hides |= string_equal(
            name, i < COUNT_OF(others) ? others[i] : plain_functions[i - COUNT_OF(others)].name);
    return spelled(importer, hides ? string_format(importer->arena, "%s'", name) : name);
}

Formula formula_number(Importer *importer, double value) {
    if (isnan(value))
        return (Formula){"0/0", LEVEL_PRODUCT};
    if (isinf(value) && map_get(&importer->names, "inf", strlen("inf")) != MAP_ABSENT)
        return (Formula){value > 0 ? "1/0" : "-1/0", LEVEL_PRODUCT};
    return (Formula){string_format(importer->arena, "%s", number_text(value + 0.0).text),
                     value < 0 ? LEVEL_SIGN : LEVEL_ATOM};
}

const char *formula_within(Importer *importer, Formula formula, Level least) {
    return formula.level < least ? string_format(importer->arena, "(%s)", formula.text)
                                 : formula.text;
}

// Alone, [S] would declare a family.
const char *formula_whole(Importer *importer, Formula formula) {
    return formula.level == LEVEL_ATOM && formula.text[0] == '[' ? spelled(importer, formula.text)
                                                                 : formula.text;
}

Formula formula_join(Importer *importer, Formula left, const char *joint, Formula right,
                     Level level) {
    return (Formula){
        string_format(importer->arena, "%s%s%s",
                      formula_within(importer, left,
                                     level + (level == LEVEL_COMPARISON || level == LEVEL_POWER)),
                      joint, formula_within(importer, right, level + 1)),
        level};
}

static Formula child(Importer *importer, Math math, unsigned which, const Context *context) {
    if (which < ASTNode_getNumChildren(math))
        return formula_of(importer, ASTNode_getChild(math, which), context);
    report_broken(importer->document, context->element,
                  "an operator in this formula has too few arguments");
    return formula_number(importer, 0);
}

static void limit_arguments(Importer *importer, Math math, unsigned most, const Context *context) {
    if (ASTNode_getNumChildren(math) > most)
        report_broken(importer->document, context->element,
                      "an operator in this formula has too many arguments");
}

static Formula call(Importer *importer, const char *name, Math math, unsigned count,
                    const Context *context) {
    Text text = {.arena = importer->arena};
    limit_arguments(importer, math, count, context);
    text_printf(&text, "%s(", name);
    for (unsigned i = 0; i < count; i++)
        text_printf(&text, "%s%s", i ? ", " : "", child(importer, math, i, context).text);
    text_add(&text, ")");
    return (Formula){text.items, LEVEL_ATOM};
}

static Formula applied(Importer *importer, const char *name, Formula argument) {
    return (Formula){
        string_format(importer->arena, "%s(%s)", builtin(importer, name), argument.text),
        LEVEL_ATOM};
}

static Formula negation(Importer *importer, Formula formula) {
    return (Formula){
        string_format(importer->arena, "not %s", formula_within(importer, formula, LEVEL_ATOM)),
        LEVEL_NOT};
}

static Formula binary(Importer *importer, Math math, const char *joint, Level level,
                      const Context *context) {
    limit_arguments(importer, math, 2, context);
    const Formula left = child(importer, math, 0, context);
    return formula_join(importer, left, joint, child(importer, math, 1, context), level);
}

// In SBML, t > 5 is still false at 5. In .bio, a row at 5 would show the values after the event.
static bool turns_after(ASTNodeType_t type, Math side, bool is_left) {
    return ASTNode_getType(side) == AST_NAME_TIME &&
           (is_left ? type == AST_RELATIONAL_GT || type == AST_RELATIONAL_LEQ
                    : type == AST_RELATIONAL_LT || type == AST_RELATIONAL_GEQ);
}

// libSBML nests a long sum to the left, which is followed here without recursion.
static Formula chain(Importer *importer, Math math, size_t kind, const Context *context) {
    const Level level = chains[kind].level;
    const bool is_arithmetic = level >= LEVEL_SUM;
    LIST(Math) operands = {0}; // last first
    for (bool goes_on = true; goes_on && ASTNode_getNumChildren(math);
         math = ASTNode_getChild(math, 0)) {
        goes_on = is_arithmetic &&
                  ASTNode_getType(ASTNode_getChild(math, 0)) == chains[kind].type &&
                  ASTNode_getNumChildren(ASTNode_getChild(math, 0));
        for (unsigned i = ASTNode_getNumChildren(math); i-- > (unsigned)goes_on;)
            PUSH(importer->arena, operands, ASTNode_getChild(math, i));
    }
    if (operands.count < 1U + (level == LEVEL_COMPARISON))
        return formula_number(importer, chains[kind].empty);
    if (operands.count == 1) {
        const Formula only = formula_of(importer, operands.items[0], context);
        return is_arithmetic ? only : negation(importer, negation(importer, only));
    }
    Text text = {.arena = importer->arena};
    for (size_t i = operands.count; i-- > 0;) {
        const bool is_first = i + 1 == operands.count;
        Formula operand = formula_of(importer, operands.items[i], context);
        if (context->is_trigger && operands.count == 2 &&
            turns_after(chains[kind].type, operands.items[1 - i], !is_first))
            operand = (Formula){string_format(importer->arena, "%s(%s)",
                                              helper(importer, HELPER_JUST_AFTER), operand.text),
                                LEVEL_ATOM};
        text_add(&text, is_first ? "" : chains[kind].joint);
        text_add(&text, formula_within(importer, operand,
                                       level + (!is_first || level == LEVEL_COMPARISON)));
    }
    return (Formula){text.items, level};
}

static Formula exclusive_or(Importer *importer, Math math, const Context *context) {
    Formula result = formula_number(importer, 0);
    for (unsigned i = 0; i < ASTNode_getNumChildren(math); i++) {
        Formula truth = child(importer, math, i, context);
        if (truth.level == LEVEL_IF || truth.level > LEVEL_COMPARISON)
            truth = formula_join(importer, truth, " != ", formula_number(importer, 0),
                                 LEVEL_COMPARISON);
        result = i ? formula_join(importer, result, " != ", truth, LEVEL_COMPARISON) : truth;
    }
    return result;
}

static Formula piecewise(Importer *importer, Math math, const Context *context) {
    const unsigned count = ASTNode_getNumChildren(math);
    Text text = {.arena = importer->arena};
    for (unsigned i = 0; i + 1 < count; i += 2) {
        const char *condition =
            formula_within(importer, child(importer, math, i + 1, context), LEVEL_OR);
        text_printf(&text, "if %s then %s else ", condition,
                    formula_within(importer, child(importer, math, i, context), LEVEL_OR));
    }
    const Formula last =
        count % 2 ? child(importer, math, count - 1, context) : formula_number(importer, NAN);
    text_add(&text, last.text);
    return (Formula){text.items, count > 1 ? LEVEL_IF : last.level};
}

static Formula logarithm_or_root(Importer *importer, Math math, bool is_root,
                                 const Context *context) {
    const bool is_usual = ASTNode_getNumChildren(math) < 2;
    const Formula base =
        is_usual ? formula_number(importer, is_root ? 2 : 10) : child(importer, math, 0, context);
    const Formula argument = child(importer, math, !is_usual, context);
    limit_arguments(importer, math, 2, context);
    if (string_equal(base.text, "2") || (!is_root && string_equal(base.text, "10")))
        return applied(importer,
                       is_root               ? "sqrt"
                       : base.text[0] == '2' ? "log2"
                                             : "log10",
                       argument);
    return is_root
               ? (Formula){string_format(importer->arena, "%s(%s, %s)",
                                         helper(importer, HELPER_ROOT), base.text, argument.text),
                           LEVEL_ATOM}
               : formula_join(importer, applied(importer, "ln", argument), "/",
                              applied(importer, "ln", base), LEVEL_PRODUCT);
}

// Its position among the arguments of the function that is being written, or -1.
static int argument_position(const Context *context, Math name) {
    for (unsigned i = 0; context->function && ASTNode_getType(name) == AST_NAME &&
                         i + 1 < ASTNode_getNumChildren(context->function->rule);
         i++) {
        const char *own = ASTNode_getName(ASTNode_getChild(context->function->rule, i));
        if (own && ASTNode_getName(name) && string_equal(own, ASTNode_getName(name)))
            return (int)i;
    }
    return -1;
}

static Context caller_of(const Context *context) {
    Context caller = *context->caller;
    caller.early = context->early;
    return caller;
}

static Symbol *referent(Importer *importer, Math name, const Context *context, bool is_call) {
    const char *id = ASTNode_getName(name);
    Symbol *symbol = find_symbol(importer, is_call ? NULL : context->reaction, id);
    if (symbol && (symbol->kind == SYMBOL_FUNCTION) == is_call && (is_call || !context->function))
        return symbol;
    report_broken(importer->document, context->element, "the formula uses '%s', which is not %s",
                  id ? id : "",
                  is_call             ? "a function of the model"
                  : context->function ? "one of its arguments"
                                      : "a value in the model");
    return NULL;
}

// Before the start, a value rests unless its initial assignment holds the time.
static Formula rate_at_any_time(Importer *importer, Symbol *symbol, const Context *context) {
    const Formula rate = rate_of(importer, symbol, context);
    if (!importer->delays_rates)
        return rate;
    if (symbol_traits(importer, symbol) & TRAIT_TIMED)
        refuse(importer->document, context->element,
               "the delayed rate of '%s', which changes before the start, is not supported",
               symbol->name);
    return (Formula){string_format(importer->arena, "if %s < 0 then 0 else %s",
                                   context->early ? context->early : "t", rate.text),
                     LEVEL_IF};
}

static Formula named(Importer *importer, Math name, const Context *context, bool wants_rate) {
    const int position = argument_position(context, name);
    if (position >= 0 && !context->call)
        return (Formula){argument_name(importer, name), LEVEL_ATOM};
    if (position >= 0) {
        const Context caller = caller_of(context);
        return (wants_rate ? named(importer, ASTNode_getChild(context->call, (unsigned)position),
                                   &caller, true)
                           : child(importer, context->call, (unsigned)position, &caller));
    }
    Symbol *symbol = referent(importer, name, context, false);
    return !symbol ? formula_number(importer, 0)
                   : (wants_rate ? rate_at_any_time : value_of)(importer, symbol, context);
}

// Some tools write a random draw or a rate as a function whose body is only a stand-in.
static bool is_stand_in(const Symbol *function) {
    const XMLNode_t *annotation = SBase_getAnnotation((SBase_t *)function->element);
    for (unsigned i = 0; annotation && i < XMLNode_getNumChildren(annotation); i++) {
        const char *uri = XMLNode_getURI(XMLNode_getChild(annotation, (int)i));
        if (uri && strstr(uri, "sbml.org/annotations/"))
            return true;
    }
    return false;
}

static Formula function_call(Importer *importer, Math math, const Context *context) {
    Symbol *function = referent(importer, math, context, true);
    if (function && (!function->rule || is_stand_in(function)))
        refuse(importer->document, function->element, "the function '%s' %s", function->id,
               function->rule ? "stands for a random draw or an operator in its annotation, which "
                                "is not supported"
                              : "is used, but has no formula");
    if (!function || !function->rule)
        return formula_number(importer, 0);
    const unsigned count = ASTNode_getNumChildren(function->rule) - 1;
    if (!is_inlined(importer, function) || count != ASTNode_getNumChildren(math))
        return call(importer, spelled(importer, function->name), math, count, context);
    return child(importer, function->rule, count,
                 &(Context){context->element, NULL, context->early, function, math, context});
}

// Only a species or a `let` has earlier values.
static Formula delayed(Importer *importer, Math math, const Context *context) {
    limit_arguments(importer, math, 2, context);
    const bool of_rate =
        context->function ||
        (math_traits(importer, ASTNode_getChild(math, 0), context->reaction) & TRAIT_RATE);
    importer->is_stale |= !importer->has_delays || (of_rate && !importer->delays_rates);
    importer->has_delays = true;
    importer->delays_rates |= of_rate;
    Context earlier = *context;
    const Formula now = {context->early ? context->early : "t", LEVEL_SUM};
    const char *time =
        formula_join(importer, now, " - ", child(importer, math, 1, context), LEVEL_SUM).text;
    earlier.early = context->early ? time : NULL;
    const Formula value = child(importer, math, 0, &earlier);
    if (context->early)
        return value;

    const Math subject = ASTNode_getChild(math, 0);
    Symbol *symbol = subject && ASTNode_getType(subject) == AST_NAME && !context->function
                         ? find_symbol(importer, context->reaction, ASTNode_getName(subject))
                         : NULL;
    const char *name = formula_whole(importer, value);
    if (!symbol || !(symbol->means_concentration || symbol->cause != BY_NOTHING)) {
        do
            name = string_format(importer->arena, "delayed_%zu", ++importer->extra_count);
        while (map_get(&importer->names, name, strlen(name)) != MAP_ABSENT);
        text_printf(&importer->extras, "let %s = %s\n", name, formula_whole(importer, value));
    }
    return (Formula){string_format(importer->arena, "%s(%s)", name, time), LEVEL_ATOM};
}

static Formula leaf(Importer *importer, Math math, const Context *context) {
    switch (ASTNode_getType(math)) {
    case AST_INTEGER:
        return formula_number(importer, (double)ASTNode_getInteger(math));
    case AST_REAL:
        return formula_number(importer, ASTNode_getReal(math));
    case AST_REAL_E: // libSBML would round it twice
        return formula_number(
            importer, strchr(number_text(ASTNode_getMantissa(math)).text, 'e') ||
                              !isfinite(ASTNode_getMantissa(math))
                          ? ASTNode_getReal(math)
                          : strtod(string_format(importer->arena, "%se%ld",
                                                 number_text(ASTNode_getMantissa(math)).text,
                                                 ASTNode_getExponent(math)),
                                   NULL));
    case AST_RATIONAL:
        return formula_join(importer, formula_number(importer, (double)ASTNode_getNumerator(math)),
                            "/", formula_number(importer, (double)ASTNode_getDenominator(math)),
                            LEVEL_PRODUCT);
    case AST_NAME:
        return named(importer, math, context, false);
    case AST_NAME_TIME:
        return context->early && !string_equal(context->early, "t")
                   ? (Formula){context->early, LEVEL_SUM}
                   : (Formula){"t", LEVEL_ATOM};
    case AST_NAME_AVOGADRO:
        return formula_number(importer, 6.02214179e23); // as Level 3 fixes it
    case AST_CONSTANT_E:
        return applied(importer, "exp", formula_number(importer, 1));
    case AST_CONSTANT_PI:
        return find_symbol(importer, NULL, "pi") ? formula_number(importer, M_PI)
                                                 : (Formula){builtin(importer, "pi"), LEVEL_ATOM};
    case AST_CONSTANT_TRUE:
    case AST_CONSTANT_FALSE:
        return formula_number(importer, ASTNode_getType(math) == AST_CONSTANT_TRUE);
    default:
        refuse(importer->document, context->element,
               "the formula uses '%s', which is not supported",
               ASTNode_getName(math) ? ASTNode_getName(math) : "an unknown operator");
        return formula_number(importer, 0);
    }
}

static Formula by_type(Importer *importer, Math math, const Context *context) {
    const ASTNodeType_t type = ASTNode_getType(math);
    const unsigned count = ASTNode_getNumChildren(math);
    switch (type) {
    case AST_MINUS:
        return count != 1
                   ? binary(importer, math, " - ", LEVEL_SUM, context)
                   : (Formula){
                         string_format(importer->arena, "-%s",
                                       formula_within(importer, child(importer, math, 0, context),
                                                      LEVEL_POWER)),
                         LEVEL_SIGN};
    case AST_DIVIDE:
        return binary(importer, math, "/", LEVEL_PRODUCT, context);
    case AST_POWER:
    case AST_FUNCTION_POWER:
        return count == 2 && ASTNode_getType(ASTNode_getChild(math, 0)) == AST_CONSTANT_E
                   ? applied(importer, "exp", child(importer, math, 1, context))
                   : binary(importer, math, "^", LEVEL_POWER, context);
    case AST_LOGICAL_NOT:
        limit_arguments(importer, math, 1, context);
        return negation(importer, child(importer, math, 0, context));
    case AST_LOGICAL_XOR:
        return exclusive_or(importer, math, context);
    case AST_LOGICAL_IMPLIES:
        limit_arguments(importer, math, 2, context);
        return formula_join(importer, negation(importer, child(importer, math, 0, context)), " or ",
                            child(importer, math, 1, context), LEVEL_OR);
    case AST_FUNCTION_PIECEWISE:
        return piecewise(importer, math, context);
    case AST_FUNCTION_LOG:
    case AST_FUNCTION_ROOT:
        return logarithm_or_root(importer, math, type == AST_FUNCTION_ROOT, context);
    case AST_FUNCTION_MIN:
    case AST_FUNCTION_MAX:
        return count < 2
                   ? child(importer, math, 0, context)
                   : call(importer, builtin(importer, type == AST_FUNCTION_MIN ? "min" : "max"),
                          math, count, context);
    case AST_FUNCTION_FACTORIAL:
        return call(importer, helper(importer, HELPER_FACTORIAL), math, 1, context);
    case AST_FUNCTION_QUOTIENT:
    case AST_FUNCTION_REM:
        return call(importer,
                    helper(importer, type == AST_FUNCTION_REM ? HELPER_REM : HELPER_QUOTIENT), math,
                    2, context);
    case AST_FUNCTION_DELAY:
        return delayed(importer, math, context);
    case AST_FUNCTION_RATE_OF:
        limit_arguments(importer, math, 1, context);
        return count ? named(importer, ASTNode_getChild(math, 0), context, true)
                     : child(importer, math, 0, context);
    case AST_FUNCTION:
        return function_call(importer, math, context);
    default:
        return leaf(importer, math, context);
    }
}

static Formula by_table(Importer *importer, Math math, const Context *context) {
    for (size_t i = 0; i < COUNT_OF(chains); i++)
        if (chains[i].type == ASTNode_getType(math))
            return chain(importer, math, i, context);
    for (size_t i = 0; i < COUNT_OF(plain_functions); i++)
        if (plain_functions[i].type == ASTNode_getType(math))
            return call(importer, builtin(importer, plain_functions[i].name), math, 1, context);
    return by_type(importer, math, context);
}

// Writing definitions out in place can go round in a circle, or grow without bound.
Formula formula_of(Importer *importer, Math math, const Context *context) {
    enum { DEEPEST = 3 * NESTING_LIMIT, MOST_BYTES = 8 * SOURCE_LIMIT_MIB << 20 };
    if (importer->depth > DEEPEST || importer->work > MOST_BYTES) {
        if (!importer->document->diagnostics.error_count)
            report_broken(importer->document, context->element, "this formula %s",
                          importer->depth > DEEPEST
                              ? "refers to itself, or nests past the limit of 1,000 levels"
                              : "takes the model past the limit of 64 MiB");
        importer->work = SIZE_MAX / 2;
        return (Formula){"0", LEVEL_ATOM};
    }
    importer->depth++;
    const Formula formula = by_table(importer, math, context);
    importer->depth--;
    importer->work += strlen(formula.text) + 16;
    return formula;
}
