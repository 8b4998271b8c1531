// Which variable each algebraic rule determines: a matching by augmenting paths.
#include "compiler/sbml/import/importer.h"

typedef struct {
    const Rule_t *rule;
    Symbols candidates;
    size_t visit;
} Equation;

typedef struct {
    Importer *importer;
    Equation *equations;
    Map seen, owners; // from a symbol to an equation
} Matching;

static void offer(Matching *matching, size_t number, Symbol *symbol);

static void offer_all(Matching *matching, size_t number, Math math, const Symbol *reaction) {
    if (ASTNode_getType(math) == AST_NAME)
        offer(matching, number, find_symbol(matching->importer, reaction, ASTNode_getName(math)));
    for (unsigned i = 0; i < ASTNode_getNumChildren(math); i++)
        offer_all(matching, number, ASTNode_getChild(math, i), reaction);
}

static void offer(Matching *matching, size_t number, Symbol *symbol) {
    size_t *seen = map_cell(&matching->seen, (const void *)&symbol, sizeof(Symbol *));
    if (!symbol || *seen == number)
        return;
    *seen = number;
    if (symbol->cause == BY_ASSIGNMENT && symbol->rule)
        offer_all(matching, number, symbol->rule, symbol->reaction);
    else if (symbol->cause == BY_NOTHING && !symbol->is_constant && !symbol->is_assigned &&
             symbol->kind != SYMBOL_FUNCTION)
        PUSH(matching->importer->arena, matching->equations[number].candidates, symbol);
}

// Where there is a choice, the likeliest is a variable without a value, and the least likely a
// boundary species.
static int unlikeliness(const Symbol *symbol) {
    return !symbol->has_value && !symbol->initial
               ? 0
               : 1 + (symbol->kind == SYMBOL_SPECIES &&
                      Species_getBoundaryCondition(symbol->element));
}
static bool find_owner(Matching *matching, size_t number, size_t visit) {
    Equation *equation = &matching->equations[number];
    if (equation->visit == visit)
        return false;
    equation->visit = visit;
    for (int pass = 0; pass <= 2; pass++)
        for (size_t i = 0; i < equation->candidates.count; i++) {
            Symbol *symbol = equation->candidates.items[i];
            const size_t owner =
                map_get(&matching->owners, (const void *)&symbol, sizeof(Symbol *));
            if (unlikeliness(symbol) != pass ||
                (owner != MAP_ABSENT && !find_owner(matching, owner, visit)))
                continue;
            *map_cell(&matching->owners, (const void *)&symbol, sizeof(Symbol *)) = number;
            symbol->cause = BY_ALGEBRA;
            symbol->rule = Rule_getMath(equation->rule);
            return true;
        }
    return false;
}

void match_algebraic_rules(Importer *importer) {
    const Map empty = {.arena = importer->arena};
    Matching matching = {
        importer, NEW(importer->arena, Equation, Model_getNumRules(importer->model)), empty, empty};
    size_t count = 0;
    for (unsigned i = 0; i < Model_getNumRules(importer->model); i++) {
        const Rule_t *rule = Model_getRule(importer->model, i);
        if (!Rule_isAlgebraic(rule) || !Rule_getMath(rule))
            continue;
        matching.equations[count].rule = rule;
        offer_all(&matching, count++, Rule_getMath(rule), NULL);
    }
    for (size_t i = 0; i < count; i++)
        if (!find_owner(&matching, i, i + 1))
            report_broken(importer->document, matching.equations[i].rule,
                          "this algebraic rule holds no variable that is left for it to determine");
    for (const Equation *equation = matching.equations; equation < matching.equations + count;
         equation++)
        for (size_t i = 0; i < equation->candidates.count; i++)
            if (equation->candidates.items[i]->cause == BY_NOTHING)
                caution(importer->document, equation->rule,
                        "this rule could also determine '%s', which is taken to stay constant",
                        equation->candidates.items[i]->name);
}
