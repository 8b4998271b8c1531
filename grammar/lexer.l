/* Characters to tokens. Line ends and keywords get their meaning in tokens.c. */
%option reentrant noyywrap nounput noinput nodefault batch never-interactive 8bit warn
%option noyyalloc noyyrealloc noyyfree
%option prefix="scan_" extra-type="Parser *"

%top{
#include "grammar/parsing.h"
#include "parser.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
}

%{
#define YY_DECL static int scan(yyscan_t yyscanner)
#define YY_INPUT(buffer, count, room) count = (int)feed(yyextra, buffer, (size_t)(room))
#define YY_READ_BUF_SIZE (1 << 30)
#define YY_FATAL_ERROR(message) arena_exhausted(scan_get_extra(yyscanner)->context->arena)
#define YY_USER_ACTION yyextra->scanned_token.span.start = yyextra->scanned; \
                       yyextra->scanned += (uint32_t)yyleng;
#define KEEP_ONLY(count) do { yyextra->scanned -= (uint32_t)((size_t)yyleng - (count)); \
                              yyless((int)(count)); } while (0)

static size_t feed(Parser *parser, char *buffer, size_t room) {
    const size_t left = parser->source->length - parser->read;
    const size_t count = left < room ? left : room;
    memcpy(buffer, parser->source->text + parser->read, count);
    parser->read += (uint32_t)count;
    return count;
}

static int with_text(Parser *parser, int kind, const char *bytes, size_t length) {
    SyntaxContext *context = parser->context;
    const char *text = syntax_intern(context, bytes, length);
    const char *normal = kind == TOKEN_STRING ? text : string_composed(context->arena, text);
    parser->scanned_token.text =
        normal == text ? text : syntax_intern(context, normal, strlen(normal));
    return kind;
}

static int number(Parser *parser, const char *text) {
    char *plain = strstr(text, "\xE2") ? string_copy(parser->context->arena, text, strlen(text))
                                       : NULL;
    if (plain) { /* a typographic minus in the exponent */
        char *minus = strstr(plain, "\xE2");
        *minus = '-';
        memmove(minus + 1, minus + 3, strlen(minus + 3) + 1);
    }
    const double value = strtod(plain ? plain : text, NULL);
    const bool underflows = value == 0 && strcspn(text, "123456789") < strcspn(text, "eE");
    parser->scanned_token.number = value;
    return isinf(value) || underflows ? TOKEN_BAD_NUMBER : TOKEN_NUMBER;
}
%}

MINUS     "-"|"\xE2\x88\x92"|"\xE2\x80\x93"|"\xE2\x80\x90"|"\xE2\x80\x91"
TIMES     "*"|"\xC3\x97"|"\xC2\xB7"|"\xE2\x8B\x85"|"\xE2\x88\x97"|"\xE2\x88\x99"
PRIME     "'"|"\xE2\x80\x99"|"\xE2\x80\xB2"|"\xE2\x80\x98"|"\xC2\xB4"
EXPONENT  [eE]("+"|{MINUS})?[0-9]+
QUOTE_IN  "\xE2\x80\x9C"
QUOTE_OUT "\xE2\x80\x9D"
TAIL      [\x80-\xBF]
WIDE      [\xC0-\xFF]{TAIL}+

/* The parts of Unicode that hold letters and no operators. name_length has the last word. */
LATIN     \xC2[\xAA\xB5\xBA]|\xC3[\x80-\x96\x98-\xB6\xB8-\xBF]
LETTERISH {LATIN}|[\xC4-\xE1\xE4-\xF4]{TAIL}+|(\xE2[\x82-\x85\xB0-\xB7]|\xE3[\x81-\xBF]){TAIL}

%%

[ \t\f\v]+                  ;
"#"[^\n]*                   ;
\n                          return TOKEN_NEWLINE;
";"                         return TOKEN_END;

[0-9]+/".."                 |
[0-9]+("."[0-9]*)?{EXPONENT}? |
"."[0-9]+{EXPONENT}?        return number(yyextra, yytext);

"if"                        return TOKEN_IF;
"then"                      return TOKEN_THEN;
"else"                      return TOKEN_ELSE;
"and"                       return TOKEN_AND;
"or"                        return TOKEN_OR;
"not"                       return TOKEN_NOT;
"for"                       return TOKEN_FOR;
"in"                        return TOKEN_IN;

{MINUS}">"|"\xE2\x86\x92"   return TOKEN_ARROW;
{MINUS}                     return '-';
"**"                        return '^';
{TIMES}                     return '*';
"\xC3\xB7"|"\xE2\x88\x95"   return '/';
{PRIME}                     return TOKEN_PRIME;
"<="|"\xE2\x89\xA4"         return TOKEN_LESS_EQUAL;
">="|"\xE2\x89\xA5"         return TOKEN_GREATER_EQUAL;
"=="                        return TOKEN_EQUAL;
"!="|"\xE2\x89\xA0"         return TOKEN_NOT_EQUAL;
".."                        return TOKEN_DOTS;
"<->"|"<=>"|"&&"|"||"|"+="|"-="|"*="|"/="|":="|"=>"|"//"|"-->" return TOKEN_STRAY;
[+/^<>=@:,()\[\]{}]         return yytext[0];

"`"[^`\x00-\x1F]+"`"        return with_text(yyextra, TOKEN_QUOTED_NAME, yytext + 1, (size_t)yyleng - 2);
\"[^"\n]*\"                 return with_text(yyextra, TOKEN_STRING, yytext + 1, (size_t)yyleng - 2);
{QUOTE_IN}([^\n\xE2]|"\xE2"[^\x80]|"\xE2\x80"[^\x9D])*{QUOTE_OUT} {
                            return with_text(yyextra, TOKEN_STRING, yytext + 3, (size_t)yyleng - 6); }

([A-Za-z_]|{LETTERISH})([A-Za-z0-9_]|{LETTERISH})* {
    const size_t length = name_length(yytext, (size_t)yyleng);
    if (length == 0)
        return TOKEN_STRAY;
    KEEP_ONLY(length);
    return with_text(yyextra, TOKEN_NAME, yytext, length);
}

{WIDE}                      { if (!is_unicode_space(yytext, (size_t)yyleng)) return TOKEN_STRAY; }
.                           return TOKEN_STRAY;

%%

/* The scanner's memory comes from the arena. Each block starts with its size. */
void *scan_alloc(size_t size, yyscan_t scanner) {
    max_align_t *block = arena_allocate(scan_get_extra(scanner)->context->arena, 1,
                                        sizeof(max_align_t) + size);
    memcpy(block, &size, sizeof size);
    return block + 1;
}

void *scan_realloc(void *old, size_t size, yyscan_t scanner) {
    size_t old_size;
    memcpy(&old_size, (max_align_t *)old - 1, sizeof old_size);
    return memcpy(scan_alloc(size, scanner), old, old_size < size ? old_size : size);
}

void scan_free(void *block, yyscan_t scanner) {
    (void)block;
    (void)scanner;
}

void scanner_open(Parser *parser) {
    scan_lex_init_extra(parser, &parser->scanner);
}

Token scanner_next(Parser *parser) {
    Token *token = &parser->scanned_token;
    token->kind = parser->abandoned ? TOKEN_YYEOF : scan(parser->scanner);
    if (token->kind == TOKEN_YYEOF)
        token->span.start = parser->scanned;
    token->span.source = parser->source;
    token->span.end = parser->scanned;
    return *token;
}
