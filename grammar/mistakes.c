// The wording of syntax errors, with hints for the mistakes that people usually make.
#include "grammar/parsing.h"

#include "parser.h"

#include <string.h>

typedef struct {
    const char *const *names;
    size_t count;
} Expected;

static bool expects(Expected expected, const char *name) {
    for (size_t i = 0; i < expected.count; i++)
        if (string_equal(expected.names[i], name))
            return true;
    return false;
}

static const char *describe_expected(Arena *arena, Expected expected) {
    if (expects(expected, "'if'"))
        return "a value";
    const bool after_value = expects(expected, "'^'");
    Text text = {.arena = arena};
    size_t listed = 0;
    for (size_t i = 0; i < expected.count; i++) {
        const char *name = expected.names[i];
        if (after_value && (strpbrk(name, "+-*/^<>([!") || strstr("'and' 'or' '==' 'for'", name)))
            continue;
        if (++listed > 4)
            return NULL;
        text_printf(&text, "%s%s", text.count ? " or " : "", name);
    }
    if (after_value)
        text_add(&text, " or an operator");
    return text.items;
}

static const char *stray_hint(const char *text) {
    static const struct {
        const char *text, *hint;
    } hints[] = {
        {"&&", "write 'and'"},
        {"&", "write 'and'"},
        {"||", "write 'or'"},
        {"|", "write 'or', or abs(x) for a size"},
        {"!", "write 'not'"},
        {"%", "write mod(a, b); a comment starts with #"},
        {"//", "a comment starts with #"},
        {":=", "write '='"},
        {"+=", "write it out: x = x + ..."},
        {"-=", "write it out: x = x - ..."},
        {"*=", "write it out: x = x*..."},
        {"/=", "write it out: x = x/..."},
        {"<->", "write a reaction for each direction, or one with the net rate"},
        {"<=>", "write a reaction for each direction, or one with the net rate"},
        {"=>", "a reaction's arrow is '->', and 'at least' is '>='"},
        {"-->", "a reaction's arrow is '->'"},
        {"\"", "this quote is never closed"},
        {"`", "a name in backticks needs some text, and its closing backtick on the same line"},
        {"\xC2\xB2", "write ^2"},
        {"\xC2\xB3", "write ^3"},
    };
    for (size_t i = 0; i < COUNT_OF(hints); i++)
        if (string_equal(text, hints[i].text))
            return hints[i].hint;
    return NULL;
}

static bool report_bad_token(Parser *parser) {
    Diagnostics *diagnostics = &parser->context->diagnostics;
    const Token token = parser->current;
    const char *text = span_text(parser->context->arena, token.span);
    if (token.kind == TOKEN_BAD_NUMBER) {
        report_error(diagnostics, token.span, "%s is beyond the range of a double", text);

    } else if (token.kind == TOKEN_STRAY) {
        report_error(diagnostics, token.span, "'%s' has no meaning here", text);
        if (stray_hint(text))
            report_hint(diagnostics, "%s", stray_hint(text));
    } else if (token.kind == TOKEN_END && parser->unclosed.kind) {
        report_error(diagnostics, parser->unclosed.span, "this '%c' is never closed",
                     parser->unclosed.kind);
    } else {
        return false;
    }
    return true;
}

static bool report_bad_opening(Parser *parser) {
    Diagnostics *diagnostics = &parser->context->diagnostics;
    const Token first = parser->opening[0], second = parser->opening[1];
    if (first.kind != TOKEN_NAME || parser->position == 1)
        return false;
    if (second.kind == '=') {
        report_error(diagnostics, first.span, "'%s = ...' does not say what '%s' is", first.text,
                     first.text);
        report_hint(diagnostics,
                    "start with 'parameter', 'species' or 'let', or write %s' = ... "
                    "for a rate",
                    first.text);
    } else if (second.kind == '(' && !string_equal(first.text, "d")) {
        report_error(diagnostics, first.span, "a statement cannot start with '%s(...)'",
                     first.text);
        report_hint(diagnostics,
                    "write 'species %s = ...' for an initial value, or "
                    "'function %s(x) = ...'",
                    first.text, first.text);
    } else if ((second.kind == TOKEN_NAME || second.kind == TOKEN_STRING) &&
               !string_equal(first.text, "d")) {
        Suggestion suggestion = {.wanted = first.text};
        tokens_suggest_keyword(&suggestion);
        report_error(diagnostics, first.span, "'%s' does not start any statement", first.text);
        if (suggestion.best)
            report_hint(diagnostics, "did you mean '%s'?", suggestion.best);
    } else {
        return false;
    }
    return true;
}

static bool is_reserved(int kind) {
    return kind >= TOKEN_IF && kind <= TOKEN_IN;
}

static const char *usual_cause(const Parser *parser, Expected expected) {
    const int kind = parser->current.kind, previous = parser->previous.kind;
    const bool after_value = expects(expected, "'^'"), wants_value = expects(expected, "'if'");
    if (after_value && (kind == TOKEN_NAME || kind == TOKEN_NUMBER || kind == '('))
        return "multiplication needs a '*', and items in a list need a ','";
    if (after_value && kind == '=')
        return "to compare, write '=='";
    if (after_value && kind == TOKEN_PRIME)
        return "a rate of change cannot be used as a value; name the expression with 'let'";
    if (kind == '[' && previous == ']')
        return "write both indices in one pair of brackets: a[i, j]";
    if (kind == TOKEN_NUMBER && previous == ',' && !wants_value)
        return "decimals are written with a point: 0.5";
    if (kind == TOKEN_PRIME && previous == TOKEN_PRIME)
        return "write a second-order equation as two: x' = v and v' = ...";
    if (expects(expected, "'else'"))
        return "every 'if' needs an 'else'";
    if (expects(expected, "'@'"))
        return "a reaction ends with its rate: A -> B @ k*A";
    if (is_reserved(kind) && expects(expected, "a name"))
        return "this word is reserved; to use it as a name, put it in backticks";
    if (expects(expected, "'='") && (kind == TOKEN_END || kind == ','))
        return "every name needs a value: x = 1";
    return NULL;
}

void report_syntax_error(Parser *parser, const char *const *names, size_t count) {
    Diagnostics *diagnostics = &parser->context->diagnostics;
    Arena *arena = parser->context->arena;
    if (parser->abandoned)
        return;
    if (!report_bad_opening(parser) && !report_bad_token(parser)) {
        const Expected expected = {names, count};
        const Token token = parser->current;
        const char *found = token.span.start == token.span.end
                                ? "the end of the line"
                                : string_format(arena, "'%s'", span_text(arena, token.span));
        const char *wanted = describe_expected(arena, expected);
        if (wanted)
            report_error(diagnostics, token.span, "expected %s, but found %s", wanted, found);
        else
            report_error(diagnostics, token.span, "did not expect %s here", found);
        if (usual_cause(parser, expected))
            report_hint(diagnostics, "%s", usual_cause(parser, expected));
    }
    tokens_mark_broken(parser);
}
