#include "grammar/parsing.h"

#include "parser.h"

#include <string.h>

SyntaxContext *syntax_context(Arena *arena) {
    SyntaxContext *context = NEW(arena, SyntaxContext, 1);
    context->arena = context->diagnostics.arena = context->diagnostics.seen.arena = arena;
    context->name_numbers.arena = context->doubtful.arena = arena;
    return context;
}

const char *syntax_intern(SyntaxContext *context, const char *bytes, size_t length) {
    size_t *number = map_cell(&context->name_numbers, bytes, length);
    if (*number == MAP_ABSENT) {
        *number = context->names.count;
        PUSH(context->arena, context->names, string_copy(context->arena, bytes, length));
    }
    return context->names.items[*number];
}

Syntax *syntax_new(Parser *parser, SyntaxKind kind, Span span) {
    Syntax *node = NEW(parser->context->arena, Syntax, 1);
    *node = (Syntax){.kind = (uint8_t)kind, .size = 1, .span = span};
    return node;
}

Syntax *syntax_text(Parser *parser, SyntaxKind kind, Span span, const char *text) {
    Syntax *node = syntax_new(parser, kind, span);
    node->text = text;
    return node;
}

Syntax *syntax_add(Parser *parser, Syntax *parent, Syntax *child) {
    *(parent->last ? &parent->last->next : &parent->first) = child;
    parent->last = child;
    parent->size += child->size;
    // Brackets are counted by the token filter. Between two of them stand at most a few levels of
    // operators, which are not nesting in themselves.
    const bool nests = parent->kind == SYNTAX_POWER || parent->kind == SYNTAX_NEGATE ||
                       parent->kind == SYNTAX_NOT || parent->kind == SYNTAX_IF;
    if (child->depth + nests > NESTING_LIMIT)
        tokens_too_deep(parser, child->span);
    else if (child->depth + nests > parent->depth)
        parent->depth = (uint16_t)(child->depth + nests);
    return parent;
}

Syntax *syntax_adopt(Parser *parser, Syntax *parent, Syntax *list) {
    for (Syntax *child = list ? list->first : NULL; child; child = child->next)
        syntax_add(parser, parent, child);
    return parent;
}

Syntax *syntax_node(Parser *parser, SyntaxKind kind, Span span, Syntax *first, Syntax *second) {
    Syntax *node = syntax_add(parser, syntax_new(parser, kind, span), first);
    return second ? syntax_add(parser, node, second) : node;
}

Syntax *syntax_chain(Parser *parser, SyntaxKind kind, Syntax *left, Joint joint, Syntax *right) {
    Syntax *chain = left->kind == kind && !left->bracketed
                        ? left
                        : syntax_node(parser, kind, left->span, left, NULL);
    right->joint = (uint8_t)joint;
    chain->span = span_join(chain->span, right->span);
    return syntax_add(parser, chain, right);
}

Syntax *syntax_number(Parser *parser, Span span, double number) {
    Syntax *node = syntax_new(parser, SYNTAX_NUMBER, span);
    node->number = number;
    return node;
}

static bool require(Parser *parser, bool holds, Span span, const char *message, const char *hint) {
    if (!holds) {
        report_error(&parser->context->diagnostics, span, "%s", message);
        report_hint(&parser->context->diagnostics, "%s", hint);
        tokens_mark_broken(parser);
    }
    return holds;
}

bool syntax_empty_side(Parser *parser, double number, Span span) {
    return require(parser, number == 0, span, "a coefficient needs a species after it",
                   "for no species, leave the side empty or write 0");
}

bool syntax_leibniz_apart(Parser *parser, const char *d, const char *denominator, Span span) {
    return require(parser, string_equal(d, "d") && string_equal(denominator, "dt"), span,
                   "this is not a rate of change", "write dN/dt = ... or N' = ...");
}

// The species in dN/dt.
Syntax *syntax_leibniz(Parser *parser, Syntax *numerator, const char *denominator, Span span) {
    const bool has_d = numerator->text[0] == 'd' && numerator->text[1];
    if (!syntax_leibniz_apart(parser, has_d ? "d" : "", denominator, span))
        return NULL;
    numerator->text =
        syntax_intern(parser->context, numerator->text + 1, strlen(numerator->text + 1));
    numerator->span.start++;
    return numerator;
}

void syntax_finish(Parser *parser, Statement statement, Span span, const Syntax *loops) {
    statement.span = span;
    statement.loops = loops;
    if (!parser->abandoned)
        PUSH(parser->context->arena, parser->statements, statement);
}

Statements syntax_parse(SyntaxContext *context, Source *source) {
    Parser parser = {.context = context, .source = source};
    parser.current = (Token){.kind = TOKEN_END, .span = {source, 0, 0}};
    scanner_open(&parser);
    grammar_parse(&parser);
    return parser.statements;
}

size_t syntax_child_count(const Syntax *node) {
    size_t count = 0;
    for (const Syntax *child = syntax_items(node); child; child = child->next)
        count++;
    return count;
}

const Syntax *syntax_items(const Syntax *list) {
    return list ? list->first : NULL;
}
