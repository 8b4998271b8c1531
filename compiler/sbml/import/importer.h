// The state of turning an SBML model into .bio text. Private to this folder.
//
// A species is held as an amount, S, and its concentration is the `let` [S]. Where a rule gives
// the concentration and not the amount's rate, it is the other way round.
#pragma once

#include "compiler/sbml/import/document.h"
#include "compiler/symbolic/precedence.h"

typedef const ASTNode_t *Math;

typedef enum {
    SYMBOL_COMPARTMENT,
    SYMBOL_SPECIES,
    SYMBOL_PARAMETER,
    SYMBOL_LOCAL,
    SYMBOL_STOICHIOMETRY,
    SYMBOL_REACTION,
    SYMBOL_FUNCTION
} SymbolKind;

// What determines a value between events.
typedef enum { BY_NOTHING, BY_REACTIONS, BY_RATE_RULE, BY_ASSIGNMENT, BY_ALGEBRA } Cause;

// What a value may depend on, directly or not.
enum { TRAIT_VARIES = 1, TRAIT_TIMED = 2, TRAIT_DELAYED = 4, TRAIT_JUMPS = 8, TRAIT_RATE = 16 };

typedef struct Symbol Symbol;

// A species' part in a reaction.
typedef struct {
    Symbol *reaction, *species;
    Symbol *variable; // the coefficient, unless that is `number`
    double number;
    bool is_product;
} Share;

struct Symbol {
    SymbolKind kind;
    const void *element;
    const char *id;
    const char *name, *concentration; // in .bio, without backticks
    Cause cause;
    Math rule;        // for its cause; a reaction's law; a function's lambda
    Math initial;     // its initial assignment
    Symbol *reaction; // whose local parameters its rule sees
    double value;
    bool has_value, value_is_concentration;
    bool is_constant, is_assigned, is_used;
    bool is_output;
    Symbol *compartment, *factor; // NULL unless it is a species with a concentration, or a factor
    bool means_concentration;     // in formulas
    LIST(Share) shares;           // of a reaction or a species
    enum { UNSEEN, OPEN, KNOWN } progress;
    unsigned traits;
};

typedef LIST(Symbol *) Symbols;
typedef enum {
    HELPER_FACTORIAL,
    HELPER_QUOTIENT,
    HELPER_REM,
    HELPER_ROOT,
    HELPER_JUST_AFTER,
    HELPER_COUNT
} Helper;

typedef struct {
    Arena *arena;
    Document *document;
    Model_t *model;
    const XMLNode_t *run; // the annotation that `export` leaves, or NULL
    Symbols symbols;
    Map numbers; // by id; a local parameter's has its reaction's before it
    Map names;   // that are taken in .bio, to their symbols' numbers
    bool has_delays, delays_rates;
    bool is_stale; // a name has changed or a delay has turned up, so what has been written is out
                   // of date
    const char *helpers[HELPER_COUNT]; // the names of the functions that formulas have needed
    Text extras;                       // the lets that they have needed
    size_t extra_count, depth, work;
} Importer;

// The arguments of a function that is being written out in place.
typedef struct Context {
    const void *element; // for reports
    const Symbol *reaction;
    // Unless this is NULL, values are those at this time before the run, from their definitions.
    const char *early;
    const Symbol *function;
    Math call; // NULL in the function's own definition
    const struct Context *caller;
    bool is_trigger;
} Context;

// symbols.c
void collect_symbols(Importer *importer);
Symbol *find_symbol(const Importer *importer, const Symbol *reaction, const char *id);
const char *fresh_name(Importer *importer, const char *wanted);
void give_way(Importer *importer, const char *builtin); // renames a symbol that would hide it
const char *run_setting(const Importer *importer, const char *name); // NULL if there is none

// traits.c
unsigned math_traits(Importer *importer, Math math, const Symbol *reaction);
unsigned symbol_traits(Importer *importer, Symbol *symbol);
bool is_held_as_concentration(const Symbol *symbol);
bool is_state(Importer *importer, Symbol *symbol);
bool is_inlined(Importer *importer, Symbol *function);

// algebra.c
void match_algebraic_rules(Importer *importer);

// formulas.c
// Text in .bio, and how tightly it binds.
typedef struct {
    const char *text;
    Level level;
} Formula;

Formula formula_of(Importer *importer, Math math, const Context *context);
Formula formula_number(Importer *importer, double value);
Formula formula_join(Importer *importer, Formula left, const char *joint, Formula right,
                     Level level);
const char *formula_within(Importer *importer, Formula formula, Level least);
const char *formula_whole(Importer *importer, Formula formula); // to follow `=` in a declaration
const char *spelled(Importer *importer, const char *name);
const char *argument_name(Importer *importer, Math argument);
void write_helpers(const Importer *importer, Text *text);

// values.c
Formula value_of(Importer *importer, Symbol *symbol, const Context *context); // as formulas mean it
Formula held_from(Importer *importer, const Symbol *symbol, Formula value, const Context *context);
Formula start_of(Importer *importer, Symbol *symbol, const char *early); // of what is held
Formula rule_of(Importer *importer, const Symbol *symbol, const char *early);
Formula rate_of(Importer *importer, Symbol *symbol, const Context *context);
Formula held_rate_of(Importer *importer, Symbol *symbol, const Context *context);
Formula coefficient_of(Importer *importer, const Share *share, const Context *context);
const char *held_name(Importer *importer, const Symbol *symbol);

// events.c, statements.c
void write_events(Importer *importer, Text *text);
const char *as_comment(Arena *arena, const char *text);
void write_model(Document *document, Text *text);
