// What the scanner, the token filter and the parser share. Private to this folder.
#pragma once

#include "grammar/syntax.h"

typedef struct {
    int kind;
    Span span;
    union {
        double number;
        const char *text;
    };
} Token;

typedef struct {
    SyntaxContext *context;
    Source *source;
    Statements statements;

    void *scanner;
    uint32_t read, scanned; // bytes given to the scanner, and consumed by it
    Token scanned_token;

    Token previous, current, ahead[2]; // the last two given to the parser, and the next
    size_t ahead_count;
    LIST(Token) open;             // unclosed brackets
    LIST(const char *) mentioned; // names in the present statement
    Token opening[2];             // its first two tokens
    size_t position;              // how many tokens it has so far
    Token unclosed;               // a bracket that was still open at its end
    bool broken;                  // it has a syntax error
    bool abandoned;               // a limit was passed, so the input ends here
} Parser;

// lexer.l
void scanner_open(Parser *parser);
Token scanner_next(Parser *parser);

// tokens.c
Token tokens_next(Parser *parser);
void tokens_mark_broken(Parser *parser);
void tokens_too_deep(Parser *parser, Span span);
void tokens_suggest_keyword(Suggestion *suggestion);

// names.c: the bytes at the start of `text` that make a name.
size_t name_length(const char *text, size_t length);
bool is_unicode_space(const char *text, size_t length);

// mistakes.c
void report_syntax_error(Parser *parser, const char *const *names, size_t count);

// syntax.c
Syntax *syntax_new(Parser *parser, SyntaxKind kind, Span span);
Syntax *syntax_text(Parser *parser, SyntaxKind kind, Span span, const char *text);
Syntax *syntax_add(Parser *parser, Syntax *parent, Syntax *child);
Syntax *syntax_adopt(Parser *parser, Syntax *parent, Syntax *list);
Syntax *syntax_node(Parser *parser, SyntaxKind kind, Span span, Syntax *first, Syntax *second);
Syntax *syntax_chain(Parser *parser, SyntaxKind kind, Syntax *left, Joint joint, Syntax *right);
Syntax *syntax_number(Parser *parser, Span span, double number);

// These check what the grammar leaves open. They return NULL or false after a report.
Syntax *syntax_leibniz(Parser *parser, Syntax *numerator, const char *denominator, Span span);
bool syntax_leibniz_apart(Parser *parser, const char *d, const char *denominator, Span span);
bool syntax_empty_side(Parser *parser, double number, Span span);
void syntax_finish(Parser *parser, Statement statement, Span span, const Syntax *loops);
