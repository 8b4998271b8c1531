// The table of declared names, and which declaration a use of a name means.
#include "compiler/model/builder.h"

#include "compiler/model/library.h"

#include <string.h>

static const Entry *entry_of(const Symbol *symbol) {
    return symbol->declarers.items[0].entry;
}

StatementKind symbol_kind(const Symbol *symbol) {
    return entry_of(symbol)->statement.kind;
}

const char *symbol_noun(const Symbol *symbol) {
    static const char *const nouns[] = {
        [STATEMENT_PARAMETER] = "a parameter", [STATEMENT_DELAY] = "a delay",
        [STATEMENT_SPECIES] = "a species",     [STATEMENT_LET] = "a 'let'",
        [STATEMENT_OUTPUT] = "an output",      [STATEMENT_INPUT] = "an input",
        [STATEMENT_SPACE] = "a coordinate",    [STATEMENT_FUNCTION] = "a function",
        [STATEMENT_CONTROL] = "a control"};
    return nouns[symbol_kind(symbol)];
}

static Symbol *winner(const Builder *builder, const char *name) {
    const size_t number = map_get(&builder->symbol_numbers, (const void *)&name, sizeof name);
    return number == MAP_ABSENT ? NULL : builder->symbols.items[number];
}

static bool is_builtin(const char *name) {
    return is_builtin_function(name) || string_equal(name, "e") || string_equal(name, "pi") ||
           string_equal(name, "inf") || string_equal(name, "t");
}

// A model's names replace those of the files that it imports, there too. But they do not change
// what the standard library means, nor what a built-in name means in another file.
Symbol *find_symbol(const Builder *builder, const Syntax *name) {
    Symbol *symbol = winner(builder, name->text);
    const Source *source = name->span.source;
    if (!symbol || source == builder->main_source || source == builder->expression_source)
        return symbol;
    if (map_get(&builder->libraries, (const void *)&source, sizeof(Source *)) != MAP_ABSENT) {
        while (symbol && !entry_of(symbol)->in_library)
            symbol = symbol->hidden;
        return symbol;
    }
    const bool only_in_model = entry_of(symbol)->depth == 0 && !symbol->hidden;
    return only_in_model && is_builtin(name->text) ? NULL : symbol;
}

static void report_twice(Builder *builder, const Syntax *name, const Symbol *symbol) {
    report_error(builder->diagnostics, name->span, "'%s' is declared twice", name->text);
    report_hint(builder->diagnostics, "it is already %s, at %s", symbol_noun(symbol),
                span_place(builder->arena, symbol->span).position);
}

static void check_time_name(Builder *builder, const Syntax *name, StatementKind kind) {
    if (!string_equal(name->text, "t"))
        return;
    if (kind == STATEMENT_SPECIES || kind == STATEMENT_OUTPUT || kind == STATEMENT_SPACE ||
        kind == STATEMENT_CONTROL)
        report_error(builder->diagnostics, name->span, "'t' is the name of the time column");
    else
        report_warning(builder->diagnostics, name->span, "this hides time, which is also 't'");
    report_hint(builder->diagnostics, "choose another name");
}

// The standard library lies below every file, so a name that it gains can clash with nobody's.
static size_t rank_of(const Entry *entry) {
    return entry->in_library ? SIZE_MAX : entry->depth;
}

// Entries arrive shallowest first, so the chain of hidden symbols is in that order too.
static void declare(Builder *builder, const Syntax *name, Declarer declarer) {
    const Statement *statement = &declarer.entry->statement;
    check_time_name(builder, name, statement->kind);
    Symbol *symbol = winner(builder, name->text), *above = NULL;
    while (symbol && rank_of(entry_of(symbol)) < rank_of(declarer.entry)) {
        above = symbol;
        symbol = symbol->hidden;
    }
    if (symbol && above)
        return; // both are hidden, so their clash does not matter
    if (symbol && (symbol_kind(symbol) != statement->kind || !name->first)) {
        report_twice(builder, name, symbol);
        return;
    }
    if (!symbol) {
        symbol = NEW(builder->arena, Symbol, 1);
        *symbol = (Symbol){.name = name->text, .span = name->span};
        if (above) {
            above->hidden = symbol;
        } else {
            *map_cell(&builder->symbol_numbers, (const void *)&name->text, sizeof name->text) =
                builder->symbols.count;
            PUSH(builder->arena, builder->symbols, symbol);
        }
    }
    PUSH(builder->arena, symbol->declarers, declarer);
}

static void declare_entry(Builder *builder, const Entry *entry) {
    const Statement *statement = &entry->statement;
    if (statement->kind == STATEMENT_FUNCTION) {
        declare(builder, statement->target, (Declarer){entry, NULL, 0});
    } else if (statement->kind < STATEMENT_FUNCTION) {
        size_t item = 0;
        for (const Syntax *binding = statement->items->first; binding; binding = binding->next)
            declare(builder, binding->first, (Declarer){entry, binding, item++});
    }
}

void declare_symbols(Builder *builder) {
    for (size_t depth = 0, left = builder->entries.count; left; depth++)
        for (size_t i = 0; i < builder->entries.count; i++)
            if (builder->entries.items[i].depth == depth) {
                if (!builder->entries.items[i].in_library)
                    declare_entry(builder, &builder->entries.items[i]);
                left--;
            }
    for (size_t i = 0; i < builder->entries.count; i++)
        if (builder->entries.items[i].in_library)
            declare_entry(builder, &builder->entries.items[i]);
}

// As in `rN` for `r*N`.
static const char *as_product(const Builder *builder, const char *name) {
    for (size_t cut = 1; name[cut] && cut < 40; cut++) {
        const char *left = syntax_intern(builder->syntax, name, cut);
        const char *right = syntax_intern(builder->syntax, name + cut, strlen(name + cut));
        if (winner(builder, left) && winner(builder, right))
            return string_format(builder->arena, "%s*%s", left, right);
    }
    return NULL;
}

static const char *library_with(const char *name) {
    const char *definition = NULL;
    for (size_t i = 0; i < library_module_count; i++)
        for (const char *text = (const char *)library_modules[i].text;
             (definition = strstr(text, "\nfunction ")); text = definition + 1) {
            const char *defined = definition + strlen("\nfunction ");
            if (strncmp(defined, name, strlen(name)) == 0 && defined[strlen(name)] == '(')
                return library_modules[i].name;
        }
    return NULL;
}

void report_unknown(Builder *builder, const Syntax *name, const Scope *scope) {
    Diagnostics *diagnostics = builder->diagnostics;
    size_t *doubted =
        map_cell(&builder->syntax->doubtful, (const void *)&name->text, sizeof name->text);
    if (*doubted != MAP_ABSENT || diagnostics_full(diagnostics))
        return;
    *doubted = 0; // one report for each name is enough
    report_error(diagnostics, name->span, "'%s' is not declared", name->text);
    Suggestion suggestion = {.wanted = name->text};
    for (; scope; scope = scope->outer)
        suggestion_offer(&suggestion, scope->name);
    for (size_t i = 0; i < builder->symbols.count; i++)
        suggestion_offer(&suggestion, builder->symbols.items[i]->name);
    suggest_builtins(&suggestion);
    const char *product = as_product(builder, name->text);
    if (library_with(name->text))
        report_hint(diagnostics, "add the line: import %s", library_with(name->text));
    else if (string_equal(name->text, "time"))
        report_hint(diagnostics, "time is 't'");
    else if (product || suggestion.best)
        report_hint(diagnostics, "did you mean '%s'?", product ? product : suggestion.best);
    else
        report_hint(diagnostics, "declare it with 'parameter', 'species' or 'let'");
}
