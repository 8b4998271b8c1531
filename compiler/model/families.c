// Loops, and the members that a declaration expands to.
#include "compiler/model/builder.h"

typedef struct {
    const Symbol *symbol;
    double indices[MOST_INDICES];
    size_t rank;
} MemberKey;

static size_t key_size(const MemberKey *key) {
    return offsetof(MemberKey, indices) + key->rank * sizeof(double);
}

static const char *member_name(Arena *arena, const MemberKey *key) {
    if (!key->rank)
        return key->symbol->name;
    char indices[24 * MOST_INDICES];
    size_t length = 0;
    for (size_t i = 0; i < key->rank; i++)
        length += (size_t)snprintf(indices + length, sizeof indices - length, "%c%lld",
                                   i ? ',' : '[', (long long)key->indices[i]);
    return string_format(arena, "%s%s]", key->symbol->name, indices);
}

bool count_declarations(Builder *builder, Span span, double count) {
    if ((double)builder->declarations + count > DECLARATION_LIMIT)
        halt(builder, span, "1,000,000 declarations");
    return !builder->halted;
}

// Visits each copy, and returns false if a range is not known or a visit returns false. The work
// ahead is judged from the first copy, so that a refusal comes at once.
bool for_each_copy(Builder *builder, const Syntax *loop, const Scope *scope, const Syntax *body,
                   CopyVisitor visit, void *context) {
    if (!loop)
        return visit(builder, scope, context);
    double first, last;
    const bool has_first = lower_index(builder, loop->first, scope, &first);
    if (!lower_index(builder, loop->last, scope, &last) || !has_first)
        return false;
    const double outer_copies = builder->copies;
    const size_t count = last < first ? 0 : (size_t)(last - first + 1);
    builder->copies *= (double)count;
    if (builder->copies * (body ? body->size : 1) > NODE_LIMIT)
        halt(builder, loop->span, body ? "50,000,000 expression nodes" : "1,000,000 declarations");
    if (++builder->depth > (size_t)8 * NESTING_LIMIT)
        halt(builder, loop->span, "1,000 levels of nesting");
    bool going = !builder->halted;
    for (size_t i = 0; going && i < count; i++) {
        const Scope inner = {loop->text, graph_constant(builder->graph, first + (double)i), scope};
        going =
            for_each_copy(builder, loop->next, &inner, body, visit, context) && !builder->halted;
    }
    builder->depth--;
    builder->copies = outer_copies;
    return going;
}

bool for_each_statement_copy(Builder *builder, const Statement *statement, CopyVisitor visit,
                             void *context) {
    return for_each_copy(builder, syntax_items(statement->loops), NULL,
                         statement->value ? statement->value : statement->items, visit, context);
}

static bool lower_indices(Builder *builder, const Syntax *name, const Scope *scope,
                          MemberKey *key) {
    bool known = true;
    for (const Syntax *index = name->first; index; index = index->next) {
        if (key->rank == MOST_INDICES) {
            report_error(builder->diagnostics, index->span, "a family takes at most 8 indices");
            return false;
        }
        known &= lower_index(builder, index, scope, &key->indices[key->rank++]);
    }
    return known;
}

typedef struct {
    MemberKey key;
    Member member;
} Candidate;

typedef struct {
    Arena *scratch;
    Symbol *symbol;
    const Declarer *declarer;
    size_t copy;
    LIST(Candidate) found;
} Expansion;

static const Scope *keep_scope(Arena *arena, const Scope *scope) {
    if (!scope)
        return NULL;
    const Scope kept = {scope->name, scope->node, keep_scope(arena, scope->outer)};
    return arena_copy(arena, &kept, 1, sizeof kept);
}

// Each level of a list adds an index that counts from 1.
static bool expand_value(Builder *builder, Expansion *expansion, MemberKey key, const Syntax *value,
                         const Scope *scope) {
    if (value->kind != SYNTAX_LIST) {
        const Member member = {.symbol = expansion->symbol,
                               .declarer = expansion->declarer,
                               .value = value,
                               .scope = scope,
                               .copy = expansion->copy};
        PUSH(expansion->scratch, expansion->found, (Candidate){key, member});
        return count_declarations(builder, value->span, (double)expansion->found.count);
    }
    if (key.rank++ == MOST_INDICES) {
        report_error(builder->diagnostics, value->span, "a family takes at most 8 indices");
        return false;
    }
    const size_t width = value->first->kind == SYNTAX_LIST ? syntax_child_count(value->first) : 0;
    for (const Syntax *item = value->first; item; item = item->next) {
        if ((item->kind == SYNTAX_LIST ? syntax_child_count(item) : 0) != width) {
            report_error(builder->diagnostics, item->span,
                         "the rows of a list must all be as long as the first");
            return false;
        }
        key.indices[key.rank - 1]++;
        if (!expand_value(builder, expansion, key, item, scope))
            return false;
    }
    return true;
}

static bool expand_copy(Builder *builder, const Scope *scope, void *context) {
    Expansion *expansion = context;
    const Syntax *name = expansion->declarer->binding->first;
    MemberKey key = {.symbol = expansion->symbol};
    expansion->copy++;
    const bool is_first = expansion->copy == 1 && !expansion->declarer->entry->statement.loops;
    return (is_first || count_declarations(builder, name->span, builder->copies / 2)) &&
           lower_indices(builder, name, scope, &key) &&
           expand_value(builder, expansion, key, name->next, keep_scope(builder->arena, scope));
}

static void add_member(Builder *builder, Symbol *symbol, const Candidate *candidate) {
    const Syntax *name = candidate->member.declarer->binding->first;
    const char *full_name = member_name(builder->arena, &candidate->key);
    size_t *number = map_cell(&builder->member_numbers, &candidate->key, key_size(&candidate->key));
    if (*number != MAP_ABSENT) {
        report_error(builder->diagnostics, name->span, "'%s' is declared twice", full_name);
        if (builder->members.items[*number]->declarer == candidate->member.declarer)
            report_hint(builder->diagnostics, "each copy needs its own index, as in %s[i]",
                        name->text);
        return;
    }
    if (symbol->member_count && symbol->rank != candidate->key.rank) {
        report_error(builder->diagnostics, name->span,
                     "'%s' is declared elsewhere with another number of indices", name->text);
        return;
    }
    Member *member = arena_copy(builder->arena, &candidate->member, 1, sizeof(Member));
    member->name = full_name;
    member->serial = *number = builder->members.count;
    PUSH(builder->arena, builder->members, member);
    symbol->rank = candidate->key.rank;
    symbol->last_member = member;
    if (!symbol->member_count++)
        symbol->first_member = member;
    builder->declarations++;
}

void expand_symbol(Builder *builder, Symbol *symbol) {
    Expansion expansion = {.scratch = arena_child(builder->arena), .symbol = symbol};
    bool complete = true;
    for (size_t i = 0; i < symbol->declarers.count; i++) {
        expansion.declarer = &symbol->declarers.items[i];
        expansion.copy = 0;
        complete &= for_each_copy(builder, syntax_items(expansion.declarer->entry->statement.loops),
                                  NULL, NULL, expand_copy, &expansion);
    }
    symbol->failed = !complete;
    for (size_t i = 0; complete && !builder->pending && i < expansion.found.count; i++)
        add_member(builder, symbol, &expansion.found.items[i]);
    arena_free(expansion.scratch);
}

static void report_rank(Builder *builder, const Symbol *symbol, const Syntax *name) {
    if (!symbol->rank) {
        report_error(builder->diagnostics, name->span, "'%s' is not a family, so it takes no index",
                     name->text);
        return;
    }
    report_error(builder->diagnostics, name->span, "the family '%s' takes %zu %s", name->text,
                 symbol->rank, symbol->rank == 1 ? "index" : "indices");
    report_hint(builder->diagnostics, "name a member, such as %s, or use sum(... for i in a..b)",
                symbol->first_member->name);
}

Member *find_member(Builder *builder, Symbol *symbol, const Syntax *name, const Scope *scope,
                    Node *stand_in) {
    MemberKey key = {.symbol = symbol};
    *stand_in = builder->unknown;
    const bool expanded = need(builder, (Task){symbol, NULL}, name->span);
    if (!lower_indices(builder, name, scope, &key) || !expanded || symbol->failed)
        return NULL;
    if (symbol->member_count && key.rank != symbol->rank) {
        report_rank(builder, symbol, name);
        return NULL;
    }
    const size_t number = map_get(&builder->member_numbers, &key, key_size(&key));
    if (number != MAP_ABSENT)
        return builder->members.items[number];
    *stand_in = graph_stand_in(builder->graph, ON_MISSING, builder->misses.count);
    PUSH(builder->arena, builder->misses,
         (Miss){name->span, symbol, member_name(builder->arena, &key)});
    return NULL;
}

Member *find_target(Builder *builder, const Syntax *name, const Scope *scope) {
    Symbol *symbol = find_symbol(builder, name);
    if (!symbol) {
        report_unknown(builder, name, NULL);
        return NULL;
    }
    if (symbol_kind(symbol) == STATEMENT_FUNCTION) {
        report_error(builder->diagnostics, name->span, "'%s' is a function", name->text);
        return NULL;
    }
    Node stand_in;
    Member *member = find_member(builder, symbol, name, scope, &stand_in);
    report_misses(builder, stand_in);
    return member;
}
