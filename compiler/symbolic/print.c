#include "compiler/symbolic/print.h"

#include "compiler/symbolic/precedence.h"
#include "compiler/symbolic/walk.h"
#include "runtime/base/number.h"

#include <ctype.h>
#include <string.h>

static const struct {
    Level level;
    const char *spelling[2]; // by Notation
} infix[OP_COUNT] = {
    [OP_ADD] = {LEVEL_SUM, {" + ", " + "}},
    [OP_SUBTRACT] = {LEVEL_SUM, {" - ", " - "}},
    [OP_MULTIPLY] = {LEVEL_PRODUCT, {"*", " \\, "}},
    [OP_DIVIDE] = {LEVEL_PRODUCT, {"/", "/"}},
    [OP_LESS] = {LEVEL_COMPARISON, {" < ", " < "}},
    [OP_LESS_EQUAL] = {LEVEL_COMPARISON, {" <= ", " \\le "}},
    [OP_EQUAL] = {LEVEL_COMPARISON, {" == ", " = "}},
    [OP_NOT_EQUAL] = {LEVEL_COMPARISON, {" != ", " \\ne "}},
    [OP_AND] = {LEVEL_AND, {" and ", " \\land "}},
    [OP_OR] = {LEVEL_OR, {" or ", " \\lor "}},
};

typedef struct {
    Text *out;
    const Graph *graph;
    const Printer *printer;
    bool latex;
} Pen;

static void print_at(const Pen *pen, Node node, Level least);

static void put(const Pen *pen, const char *bio, const char *latex) {
    text_add(pen->out, pen->latex ? latex : bio);
}

static Level number_level(const Pen *pen, double value) {
    if (isnan(value) || (pen->latex && strchr(number_text(value).text, 'e')))
        return LEVEL_PRODUCT;
    return value < 0 ? LEVEL_SIGN : LEVEL_ATOM;
}

static Level level_of(const Pen *pen, Node node) {
    const Op op = graph_op(pen->graph, node);
    switch (op) {
    case OP_CONSTANT:
        return number_level(pen, graph_number(pen->graph, node));
    case OP_SELECT:
        return LEVEL_IF;
    case OP_NOT:
        return LEVEL_NOT;
    case OP_NEGATE: // -a*b reads back as (-a)*b, which is the same number
        return level_of(pen, graph_operand(pen->graph, node, 0)) == LEVEL_PRODUCT ? LEVEL_PRODUCT
                                                                                  : LEVEL_SIGN;
    case OP_POWER:
        return LEVEL_POWER;
    case OP_COMPUTED_AS:
        return level_of(pen, graph_operand(pen->graph, node, 0));
    default:
        return infix[op].spelling[0] ? infix[op].level : LEVEL_ATOM;
    }
}

static void print_number(const Pen *pen, double value) {
    const NumberText number = number_text(value);
    const char *exponent = strchr(number.text, 'e');
    if (isnan(value))
        put(pen, "0/0", "\\mathrm{NaN}");
    else if (pen->latex && isinf(value))
        text_add(pen->out, value < 0 ? "-\\infty" : "\\infty");
    else if (pen->latex && exponent)
        text_printf(pen->out, "%.*s \\times 10^{%s}", (int)(exponent - number.text), number.text,
                    exponent + 1);
    else
        text_add(pen->out, number.text);
}

// `x > 0` is held as `0 < x`, and is turned back.
static bool is_negative(const Graph *graph, Node node) {
    return graph_op(graph, node) == OP_NEGATE ||
           (graph_is_constant(graph, node) && graph_number(graph, node) < 0);
}

static void print_difference(const Pen *pen, Node a, Node negative) {
    print_at(pen, a, LEVEL_SUM);
    text_add(pen->out, " - ");
    if (graph_is_constant(pen->graph, negative))
        print_number(pen, -graph_number(pen->graph, negative));
    else
        print_at(pen, graph_operand(pen->graph, negative, 0), LEVEL_PRODUCT);
}

static void print_infix(const Pen *pen, Op op, Node a, Node b) {
    if (op == OP_ADD && (is_negative(pen->graph, a) || is_negative(pen->graph, b))) {
        const bool second = is_negative(pen->graph, b);
        print_difference(pen, second ? a : b, second ? b : a);
        return;
    }
    const Level level = infix[op].level;
    const bool turn = (op == OP_LESS || op == OP_LESS_EQUAL) &&
                      !graph_depends(pen->graph, a, ON_RUN) && graph_depends(pen->graph, b, ON_RUN);
    print_at(pen, turn ? b : a, level == LEVEL_COMPARISON ? level + 1 : level);
    if (turn)
        put(pen, op == OP_LESS ? " > " : " >= ", op == OP_LESS ? " > " : " \\ge ");
    else
        text_add(pen->out, infix[op].spelling[pen->printer->notation]);
    print_at(pen, turn ? a : b, pen->latex && op == OP_MULTIPLY ? LEVEL_POWER : level + 1);
}

static void print_between(const Pen *pen, const char *before, Node node, const char *after) {
    text_add(pen->out, before);
    print_at(pen, node, LEVEL_IF);
    text_add(pen->out, after);
}

static void print_call(const Pen *pen, Op op, Node a, Node b) {
    if (pen->latex && (op == OP_SQRT || op == OP_ABS)) {
        print_between(pen, op == OP_SQRT ? "\\sqrt{" : "\\left|", a,
                      op == OP_SQRT ? "}" : "\\right|");
        return;
    }
    text_printf(pen->out, pen->latex ? "\\operatorname{%s}\\left(" : "%s(", operations[op].name);
    print_at(pen, a, LEVEL_IF);
    if (operations[op].arity > 1)
        print_between(pen, ", ", b, "");
    put(pen, ")", "\\right)");
}

static void print_choice(const Pen *pen, Node condition, Node yes, Node no) {
    if (pen->latex) {
        print_between(pen, "\\begin{cases} ", yes, " & \\text{if } ");
        print_between(pen, "", condition, " \\\\ ");
        print_between(pen, "", no, " & \\text{otherwise} \\end{cases}");
    } else {
        print_between(pen, "if ", condition, " then ");
        print_between(pen, "", yes, " else ");
        print_at(pen, no, LEVEL_IF);
    }
}

static void print_bare(const Pen *pen, Node node) {
    const Op op = graph_op(pen->graph, node);
    const Node a = graph_operand(pen->graph, node, 0), b = graph_operand(pen->graph, node, 1);
    if (op == OP_CONSTANT) {
        print_number(pen, graph_number(pen->graph, node));
    } else if (node == NODE_TIME) {
        text_add(pen->out, "t");
    } else if (op == OP_VARIABLE || op == OP_LOOKUP) {
        text_add(pen->out, pen->printer->name(pen->printer->context, node, pen->printer->notation));
        if (op == OP_LOOKUP && b != NODE_TIME)
            print_between(pen, "(", b, ")");
    } else if (op == OP_DELAYED) {
        print_at(pen, a, LEVEL_ATOM);
        print_between(pen, "(", b, ")");
    } else if (op == OP_COMPUTED_AS) {
        print_bare(pen, a);
    } else if (op == OP_SELECT) {
        print_choice(pen, a, b, graph_operand(pen->graph, node, 2));
    } else if (op == OP_NOT || op == OP_NEGATE) {
        put(pen, op == OP_NOT ? "not " : "-", op == OP_NOT ? "\\lnot " : "-");
        print_at(pen, a, op == OP_NOT ? LEVEL_NOT : LEVEL_PRODUCT);
    } else if (op == OP_POWER && pen->latex) {
        text_add(pen->out, "{");
        print_at(pen, a, LEVEL_ATOM);
        print_between(pen, "}^{", b, "}");
    } else if (op == OP_POWER) {
        print_at(pen, a, LEVEL_ATOM);
        text_add(pen->out, "^");
        print_at(pen, b, LEVEL_ATOM);
    } else if (op == OP_DIVIDE && pen->latex) {
        print_between(pen, "\\frac{", a, "}");
        print_between(pen, "{", b, "}");
    } else if (infix[op].spelling[0]) {
        print_infix(pen, op, a, b);
    } else {
        print_call(pen, op, a, b);
    }
}

static void print_at(const Pen *pen, Node node, Level least) {
    const bool bracketed = level_of(pen, node) < least;
    if (bracketed)
        put(pen, "(", "\\left(");
    print_bare(pen, node);
    if (bracketed)
        put(pen, ")", "\\right)");
}

void print_expression(Text *out, const Graph *graph, Node node, const Printer *printer) {
    print_at(&(Pen){out, graph, printer, printer->notation == NOTATION_LATEX}, node, LEVEL_IF);
}

bool expression_is_printable(Graph *graph, Node node) {
    enum { MOST_SYMBOLS = 5000000, DEEPEST = 2000 };
    Arena *scratch = arena_child(graph->arena);
    const Walk walk = graph_walk(scratch, graph, &node, 1);
    double *size = NEW(scratch, double, walk.count), *depth = NEW(scratch, double, walk.count);
    for (size_t i = 0; i < walk.count; i++) {
        const Instruction *instruction = &walk.code[i];
        const unsigned shown =
            instruction->op == OP_COMPUTED_AS ? 1 : operations[instruction->op].arity;
        size[i] = 1;
        for (unsigned k = 0; k < shown; k++) {
            size[i] += size[instruction->operands[k]];
            depth[i] = greater(depth[i], depth[instruction->operands[k]] + 1);
        }
    }
    const bool printable = size[walk.count - 1] <= MOST_SYMBOLS && depth[walk.count - 1] <= DEEPEST;
    arena_free(scratch);
    return printable;
}

const char *greek_letter(const char *name, size_t length) {
    static const char *const letters[][2] = {
        {"alpha", "α"},  {"beta", "β"},  {"gamma", "γ"},  {"delta", "δ"}, {"epsilon", "ε"},
        {"zeta", "ζ"},   {"eta", "η"},   {"theta", "θ"},  {"iota", "ι"},  {"kappa", "κ"},
        {"lambda", "λ"}, {"mu", "μ"},    {"mu", "µ"},     {"nu", "ν"},    {"xi", "ξ"},
        {"pi", "π"},     {"rho", "ρ"},   {"sigma", "σ"},  {"tau", "τ"},   {"upsilon", "υ"},
        {"phi", "φ"},    {"chi", "χ"},   {"psi", "ψ"},    {"omega", "ω"}, {"Gamma", "Γ"},
        {"Delta", "Δ"},  {"Theta", "Θ"}, {"Lambda", "Λ"}, {"Xi", "Ξ"},    {"Pi", "Π"},
        {"Sigma", "Σ"},  {"Phi", "Φ"},   {"Psi", "Ψ"},    {"Omega", "Ω"},
    };
    for (size_t i = 0; i < COUNT_OF(letters); i++)
        for (size_t k = 0; k < 2; k++)
            if (strlen(letters[i][k]) == length && memcmp(letters[i][k], name, length) == 0)
                return letters[i][0];
    return NULL;
}

static void print_latex_word(Text *out, const char *word, size_t length) {
    if (greek_letter(word, length)) {
        text_printf(out, "\\%s", greek_letter(word, length));
        return;
    }
    if ((length == 1 && isalpha((unsigned char)*word)) || strspn(word, "0123456789,-") >= length) {
        text_add_bytes(out, word, length);
        return;
    }
    text_add(out, "\\text{");
    for (size_t i = 0; i < length; i++)
        if (strchr("#$%&_{}", word[i]))
            text_printf(out, "\\%c", word[i]);
        else if (strchr("\\^~<>|", word[i]))
            text_printf(out, "\\texttt{\\char%d}", word[i]);
        else
            text_add_bytes(out, word + i, 1);
    text_add(out, "}");
}

void print_latex_name(Text *out, const char *name) {
    size_t end = strlen(name), stem = strcspn(name, "_["), subscript = stem + 1;
    if (name[stem] == '[' && name[end - 1] == ']') {
        end--;
    } else if (name[stem] != '_') {
        for (stem = end; stem > 0 && isdigit((unsigned char)name[stem - 1]);)
            stem--;
        subscript = stem;
    }
    if (stem == 0 || subscript >= end) {
        print_latex_word(out, name, strlen(name));
        return;
    }
    print_latex_word(out, name, stem);
    text_add(out, "_{");
    print_latex_word(out, name + subscript, end - subscript);
    text_add(out, "}");
}
