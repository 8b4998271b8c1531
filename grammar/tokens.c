// The filter between scanner and parser. It decides which line ends end a statement, and which
// names are keywords: a word is one only at the start of a statement that could not be about a
// species of that name.
#include "grammar/parsing.h"

#include "parser.h"

#include <string.h>

static const struct {
    const char *word;
    int kind;
} keywords[] = {
    {"parameter", TOKEN_PARAMETER}, {"delay", TOKEN_DELAY},
    {"species", TOKEN_SPECIES},     {"let", TOKEN_LET},
    {"output", TOKEN_OUTPUT},       {"input", TOKEN_INPUT},
    {"function", TOKEN_FUNCTION},   {"history", TOKEN_HISTORY},
    {"simulate", TOKEN_SIMULATE},   {"import", TOKEN_IMPORT},
    {"next", TOKEN_NEXT},           {"algebraic", TOKEN_ALGEBRAIC},
    {"when", TOKEN_WHEN},           {"at", TOKEN_AT},
    {"every", TOKEN_EVERY},         {"space", TOKEN_SPACE},
    {"diffusion", TOKEN_DIFFUSION}, {"boundary", TOKEN_BOUNDARY},
    {"control", TOKEN_CONTROL},     {"maximize", TOKEN_MAXIMIZE},
    {"minimize", TOKEN_MINIMIZE},   {"maximise", TOKEN_MAXIMIZE},
    {"minimise", TOKEN_MINIMIZE},   {"subject", TOKEN_SUBJECT},
    {"horizon", TOKEN_HORIZON},
};

void tokens_suggest_keyword(Suggestion *suggestion) {
    for (size_t i = 0; i < COUNT_OF(keywords); i++)
        suggestion_offer(suggestion, keywords[i].word);
}

static int keyword_kind(Token token) {
    for (size_t i = 0; token.kind == TOKEN_NAME && i < COUNT_OF(keywords); i++)
        if (string_equal(token.text, keywords[i].word))
            return keywords[i].kind;
    return TOKEN_NAME;
}

static bool is_one_of(int kind, const char *characters) {
    return kind > 0 && kind < 128 && strchr(characters, kind);
}

static Token peek(Parser *parser, size_t distance) {
    while (parser->ahead_count <= distance)
        parser->ahead[parser->ahead_count++] = scanner_next(parser);
    return parser->ahead[distance];
}

static Token take(Parser *parser) {
    const Token token = peek(parser, 0);
    parser->ahead[0] = parser->ahead[1];
    parser->ahead_count--;
    return token;
}

static bool asks_for_more(int kind) {
    static const int operators[] = {
        TOKEN_IF,         TOKEN_THEN,          TOKEN_ELSE,  TOKEN_AND,      TOKEN_OR,
        TOKEN_NOT,        TOKEN_FOR,           TOKEN_IN,    TOKEN_ARROW,    TOKEN_DOTS,
        TOKEN_LESS_EQUAL, TOKEN_GREATER_EQUAL, TOKEN_EQUAL, TOKEN_NOT_EQUAL};
    for (size_t i = 0; i < COUNT_OF(operators); i++)
        if (kind == operators[i])
            return true;
    return is_one_of(kind, "+-*/^<>,=@:");
}

static bool carries_on(int kind) {
    return is_one_of(kind, "+-*/{") || kind == TOKEN_THEN || kind == TOKEN_ELSE ||
           kind == TOKEN_AND || kind == TOKEN_OR || kind == TOKEN_FOR;
}

// Such a line cannot continue a statement. Ending there keeps an unclosed bracket or a trailing
// operator from swallowing the rest of the file.
static bool plainly_new_statement(Parser *parser) {
    const Token first = peek(parser, 0), second = peek(parser, 1);
    if (first.kind != TOKEN_NAME)
        return false;
    if (second.kind == TOKEN_PRIME)
        return true;
    const bool is_clause = second.kind == TOKEN_NAME && parser->opening[0].kind == TOKEN_EVERY;
    return keyword_kind(first) != TOKEN_NAME && second.kind == TOKEN_NAME && !is_clause;
}

static int innermost_bracket(const Parser *parser) {
    return parser->open.count ? parser->open.items[parser->open.count - 1].kind : 0;
}

// What a line end stands for: TOKEN_NEWLINE if nothing.
static int line_end_kind(Parser *parser) {
    while (peek(parser, 0).kind == TOKEN_NEWLINE)
        take(parser);
    if (parser->position == 0)
        return TOKEN_NEWLINE;
    if (peek(parser, 0).kind == TOKEN_YYEOF || plainly_new_statement(parser))
        return TOKEN_END;
    if (is_one_of(innermost_bracket(parser), "([") || asks_for_more(parser->current.kind) ||
        carries_on(peek(parser, 0).kind))
        return TOKEN_NEWLINE;
    return innermost_bracket(parser) == '{' ? TOKEN_SEPARATOR : TOKEN_END;
}

static Token meaningful_token(Parser *parser) {
    Token token = take(parser);
    if (token.kind == TOKEN_END && innermost_bracket(parser) == '{')
        token.kind = TOKEN_SEPARATOR;
    if (token.kind == TOKEN_NEWLINE) {
        token.kind = line_end_kind(parser);
        token.span = (Span){parser->source, parser->current.span.end, parser->current.span.end};
        if (token.kind == TOKEN_NEWLINE)
            token = take(parser);
    }
    if (token.kind == TOKEN_YYEOF && parser->position > 0)
        token.kind = TOKEN_END;
    if (token.kind == TOKEN_NAME && parser->position == 0) {
        const int next = peek(parser, 0).kind;
        if (next != TOKEN_PRIME && next != TOKEN_ARROW && !is_one_of(next, "+[/="))
            token.kind = keyword_kind(token);
    }
    if (token.kind == TOKEN_QUOTED_NAME)
        token.kind = TOKEN_NAME;
    return token;
}

static void doubt(Parser *parser, const char *name) {
    *map_cell(&parser->context->doubtful, (const void *)&name, sizeof name) = 0;
}

void tokens_mark_broken(Parser *parser) {
    parser->broken = true;
    for (size_t i = 0; i < parser->mentioned.count; i++)
        doubt(parser, parser->mentioned.items[i]);
    parser->abandoned |= diagnostics_full(&parser->context->diagnostics);
}

void tokens_too_deep(Parser *parser, Span span) {
    if (!parser->abandoned)
        report_error(&parser->context->diagnostics, span,
                     "this is nested deeper than the limit of 1,000 levels");
    parser->abandoned = parser->context->abandoned = true;
}

static void track(Parser *parser, Token token) {
    Arena *arena = parser->context->arena;
    if (parser->position < COUNT_OF(parser->opening))
        parser->opening[parser->position] = token;
    parser->position++;
    if (token.kind == TOKEN_NAME) {
        PUSH(arena, parser->mentioned, token.text);
        if (parser->broken)
            doubt(parser, token.text);
    } else if (is_one_of(token.kind, "([{")) {
        PUSH(arena, parser->open, token);
        if (parser->open.count > NESTING_LIMIT)
            tokens_too_deep(parser, token.span);
    } else if (is_one_of(token.kind, ")]}") && parser->open.count) {
        parser->open.count--;
    } else if (token.kind == TOKEN_END) {
        parser->unclosed =
            parser->open.count ? parser->open.items[parser->open.count - 1] : (Token){0};
        parser->open.count = parser->position = 0;
    }
}

Token tokens_next(Parser *parser) {
    if (parser->position == 0) {
        parser->broken = false;
        parser->mentioned.count = 0;
    }
    const Token token = meaningful_token(parser);
    track(parser, token);
    parser->previous = parser->current;
    parser->current = token;
    return token;
}
