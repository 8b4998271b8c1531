// What each value depends on, and so how it must be declared.
#include "compiler/sbml/import/importer.h"

static bool is_argument(Math lambda, const char *name) {
    for (unsigned i = 0; lambda && i + 1 < ASTNode_getNumChildren(lambda); i++)
        if (ASTNode_getName(ASTNode_getChild(lambda, i)) &&
            string_equal(ASTNode_getName(ASTNode_getChild(lambda, i)), name))
            return true;
    return false;
}

// A concentration that is given outright does not need its compartment to start.
static unsigned meaning_traits(Importer *importer, Symbol *symbol) {
    const bool is_given = symbol->initial || symbol->cause == BY_ASSIGNMENT
                              ? symbol->means_concentration
                              : symbol->value_is_concentration;
    const unsigned traits = symbol_traits(importer, symbol);
    return symbol->means_concentration && !(is_given && symbol->compartment->progress == OPEN)
               ? traits | symbol_traits(importer, symbol->compartment)
               : traits;
}

static unsigned traits_within(Importer *importer, Math math, const Symbol *reaction, Math lambda) {
    const ASTNodeType_t type = ASTNode_getType(math);
    unsigned traits = type == AST_NAME_TIME          ? TRAIT_VARIES | TRAIT_TIMED
                      : type == AST_FUNCTION_DELAY   ? TRAIT_VARIES | TRAIT_DELAYED | TRAIT_JUMPS
                      : type == AST_FUNCTION_RATE_OF ? TRAIT_VARIES | TRAIT_JUMPS | TRAIT_RATE
                                                     : 0;
    const char *name = type == AST_NAME || type == AST_FUNCTION ? ASTNode_getName(math) : NULL;
    Symbol *symbol =
        name && !is_argument(lambda, name) ? find_symbol(importer, reaction, name) : NULL;
    if (symbol)
        traits |= meaning_traits(importer, symbol);
    for (unsigned i = 0; i < ASTNode_getNumChildren(math); i++)
        traits |= traits_within(importer, ASTNode_getChild(math, i), reaction, lambda);
    return traits;
}

unsigned math_traits(Importer *importer, Math math, const Symbol *reaction) {
    return math ? traits_within(importer, math, reaction, NULL) : 0;
}

// Of its definition at the start, and of its own changes.
unsigned symbol_traits(Importer *importer, Symbol *symbol) {
    if (symbol->progress == OPEN)
        report_broken(importer->document, symbol->element, "'%s' is defined in terms of itself",
                      symbol->name);
    if (symbol->progress != UNSEEN)
        return symbol->traits;
    symbol->progress = OPEN;
    unsigned traits =
        symbol->cause == BY_NOTHING || symbol->cause == BY_ASSIGNMENT ? 0 : TRAIT_VARIES;
    if (symbol->is_assigned || symbol->cause == BY_ALGEBRA)
        traits |= TRAIT_VARIES | TRAIT_JUMPS;
    if (symbol->kind == SYMBOL_FUNCTION && symbol->rule)
        traits |= traits_within(importer, symbol->rule, NULL, symbol->rule);
    else
        traits |=
            math_traits(importer, symbol->cause == BY_ASSIGNMENT ? symbol->rule : symbol->initial,
                        symbol->reaction);
    symbol->progress = KNOWN;
    return symbol->traits = traits;
}

// The rate of such a compartment is not known.
bool is_held_as_concentration(const Symbol *symbol) {
    return symbol->means_concentration &&
           (symbol->cause == BY_ASSIGNMENT ||
            (symbol->cause == BY_RATE_RULE && symbol->compartment->cause >= BY_ASSIGNMENT));
}

// A parameter in .bio would go on following its formula, so a constant that starts from something
// that varies is a species at rest.
bool is_state(Importer *importer, Symbol *symbol) {
    if (symbol->cause != BY_NOTHING)
        return symbol->cause != BY_ASSIGNMENT;
    unsigned traits = math_traits(importer, symbol->initial, NULL);
    if (symbol->initial ? symbol->means_concentration : symbol->value_is_concentration)
        traits |= symbol_traits(importer, symbol->compartment);
    return traits & TRAIT_VARIES;
}

// A function in .bio cannot see time.
bool is_inlined(Importer *importer, Symbol *function) {
    return symbol_traits(importer, function) & TRAIT_VARIES;
}
