// The syntax tree of a .bio file, and the parser that makes it.
#pragma once

#include "grammar/source.h"

enum { NESTING_LIMIT = 1000 };

typedef enum {
    SYNTAX_NUMBER,
    SYNTAX_STRING,
    SYNTAX_NAME,       // children: its indices
    SYNTAX_CALL,       // children: a name, then the arguments
    SYNTAX_REDUCTION,  // children: a name, the body, then loops
    SYNTAX_LIST,       // [a, b, c]
    SYNTAX_SUM,        // these five are flat, and each child after the first has a joint
    SYNTAX_PRODUCT,    //
    SYNTAX_COMPARISON, //
    SYNTAX_AND,        //
    SYNTAX_OR,         //
    SYNTAX_POWER,
    SYNTAX_NEGATE,
    SYNTAX_NOT,
    SYNTAX_IF,
    SYNTAX_LOOP,    // text: the index; children: first, last
    SYNTAX_BINDING, // children: a name, its value, then low and high or loops, if any
    SYNTAX_TERM,    // of a reaction; children: a name, then its coefficient if any
} SyntaxKind;

typedef enum {
    JOINT_NONE,
    JOINT_PLUS,
    JOINT_MINUS,
    JOINT_TIMES,
    JOINT_OVER,
    JOINT_LESS,
    JOINT_LESS_EQUAL,
    JOINT_GREATER,
    JOINT_GREATER_EQUAL,
    JOINT_EQUAL,
    JOINT_NOT_EQUAL,
} Joint;

typedef struct Syntax Syntax;
struct Syntax {
    uint8_t kind, joint;
    bool bracketed;
    uint16_t depth;
    uint32_t size; // nodes in this subtree
    Span span;
    union {
        double number;
        const char *text; // interned: equal names have equal pointers
    };
    Syntax *first, *last, *next;
};

typedef enum {
    STATEMENT_PARAMETER, // items: bindings, for these seven and `history` and `simulate`
    STATEMENT_DELAY,
    STATEMENT_CONTROL,
    STATEMENT_SPECIES,
    STATEMENT_LET,
    STATEMENT_OUTPUT,
    STATEMENT_INPUT,
    STATEMENT_SPACE,    // items: one binding, with the range; other: bindings of its options
    STATEMENT_FUNCTION, // target, items: the arguments' names, value
    STATEMENT_HISTORY,
    STATEMENT_SIMULATE,
    STATEMENT_IMPORT,    // target: a name or a string
    STATEMENT_RATE,      // target, value
    STATEMENT_NEXT,      // items: bindings
    STATEMENT_ALGEBRAIC, // target, value = other
    STATEMENT_REACTION,  // items -> other @ value
    STATEMENT_DIFFUSION, // items: bindings
    STATEMENT_BOUNDARY,  // target = items: value = other. Here `items` is the place, not a list
    STATEMENT_MAXIMIZE,  // value
    STATEMENT_MINIMIZE,
    STATEMENT_SUBJECT, // target: the word `to`; value
    STATEMENT_HORIZON, // from value to other
    STATEMENT_WHEN,    // value, other: clauses as bindings, items: actions as bindings or names
    STATEMENT_AT,
    STATEMENT_EVERY,
} StatementKind;

// `items`, `loops` and a reaction's or event's `other` are lists, or NULL.
typedef struct {
    StatementKind kind;
    Span span;
    const Syntax *target, *items, *value, *other, *loops;
} Statement;

typedef LIST(Statement) Statements;

// What all the files of one compilation share. Start it with syntax_context.
typedef struct {
    Arena *arena;
    Diagnostics diagnostics;
    Map name_numbers;
    LIST(const char *) names;
    Map doubtful;   // names in statements that did not parse: not to be reported as unknown
    bool abandoned; // a limit was passed, and the rest of a file was not read
} SyntaxContext;

SyntaxContext *syntax_context(Arena *arena);
const char *syntax_intern(SyntaxContext *context, const char *bytes, size_t length);

// Returns the statements that parsed, and reports the rest.
Statements syntax_parse(SyntaxContext *context, Source *source);

size_t syntax_child_count(const Syntax *node);

// The first child of a list that may be NULL.
const Syntax *syntax_items(const Syntax *list);

// True if the name can be written without backticks.
bool syntax_is_plain_name(const char *name);
