// The state of turning syntax trees into a flat model. Private to this folder.
//
// Statements come in any order, so declarations are worked out on demand. An attempt that meets
// something unfinished notes it as a task, carries on with a stand-in, and is repeated once its
// tasks are done. Chains of any length therefore need no recursion.
#pragma once

#include "compiler/model/flat.h"
#include "compiler/symbolic/spatial.h"
#include "grammar/syntax.h"

enum { DECLARATION_LIMIT = 1000000, MOST_INDICES = 8 };

// Names bound by loops and by a function's arguments.
typedef struct Scope {
    const char *name;
    Node node;
    const struct Scope *outer;
} Scope;

// A statement, and how many imports lie between it and the model's own file.
typedef struct {
    Statement statement;
    size_t depth;
    bool in_library;
} Entry;

typedef enum { UNSEEN, WAITING, DONE } Progress;

typedef struct {
    const Entry *entry;
    const Syntax *binding; // NULL for a function
    size_t item;           // its place in the statement
} Declarer;

// A declared name: one quantity, a family or a function.
typedef struct Symbol {
    const char *name;
    Span span;
    LIST(Declarer) declarers;
    struct Symbol *hidden; // the same name from a deeper import
    Progress progress;     // of expanding it into members
    bool failed, in_call, used;
    double operations; // in a function when it is written out; 0 until that has been needed
    size_t rank;       // how many indices it takes
    size_t member_count;
    struct Member *first_member, *last_member;
} Symbol;

typedef struct Member {
    Symbol *symbol;
    const Declarer *declarer;
    const char *name;
    const Syntax *value;
    const Scope *scope;
    size_t copy, serial; // which copy of the statement, and which of all members
    size_t index;        // in its list in the flat model
    Progress progress;
    Node node;
} Member;

typedef struct {
    Symbol *symbol;
    Member *member; // NULL to expand the symbol
} Task;

// A reference outside a family. It is an error only if no `if` on constants rules it out.
typedef struct {
    Span span;
    const Symbol *symbol;
    const char *name;
} Miss;

typedef struct {
    Arena *arena;
    Graph *graph;
    FlatModel *model;
    SyntaxContext *syntax;
    Diagnostics *diagnostics;
    const Source *main_source, *expression_source;
    Map libraries; // their sources
    LIST(Entry) entries;

    Map symbol_numbers, member_numbers, settings, calls;
    Settings setting_list;
    LIST(Symbol *) symbols;
    LIST(Member *) members;
    LIST(Task) tasks;
    LIST(Miss) misses;
    Nodes operands; // a stack shared by the expressions being lowered

    LIST(double) constant_values; // by node, as far as they have been needed
    LIST(bool) shaping;           // by node: its parameters have been marked as structural

    Node unknown;   // stands for what is unfinished or has been reported
    bool pending;   // this attempt met something unfinished
    bool halted;    // a limit was passed
    bool in_goal;   // integral() and final() may be used
    bool in_action; // at_trigger() may be used
    size_t attempt, depth, call_depth, work, declarations;
    const Syntax *outermost_call;
    size_t call_budget; // the work at which that call's size is looked into
    double copies;      // of the syntax being lowered, from the loops around it
} Builder;

// modules.c
void read_modules(Builder *builder, Source *source);
const char *path_beside(Arena *arena, const char *file, const char *name);

// symbols.c
void declare_symbols(Builder *builder);
Symbol *find_symbol(const Builder *builder, const Syntax *name);
StatementKind symbol_kind(const Symbol *symbol);
const char *symbol_noun(const Symbol *symbol);
void report_unknown(Builder *builder, const Syntax *name, const Scope *scope);

// families.c
typedef bool (*CopyVisitor)(Builder *builder, const Scope *scope, void *context);
bool for_each_copy(Builder *builder, const Syntax *loop, const Scope *scope, const Syntax *body,
                   CopyVisitor visit, void *context);
bool for_each_statement_copy(Builder *builder, const Statement *statement, CopyVisitor visit,
                             void *context);
bool count_declarations(Builder *builder, Span span, double count);
void expand_symbol(Builder *builder, Symbol *symbol);

// The member that a name with indices means. If there is none, `*stand_in` says why.
Member *find_member(Builder *builder, Symbol *symbol, const Syntax *name, const Scope *scope,
                    Node *stand_in);

// The declared quantity that a statement is about, or NULL after a report.
Member *find_target(Builder *builder, const Syntax *name, const Scope *scope);

// resolve.c
void resolve_declarations(Builder *builder);
bool need(Builder *builder, Task task, Span span); // true if it is done already

// constants.c
double constant_value(Builder *builder, Node node);
void mark_structural(Builder *builder, Node node);

// Whether all within so many levels of the node is constant or has been marked.
bool is_structural(const Builder *builder, Node node, unsigned levels);
bool lower_index(Builder *builder, const Syntax *syntax, const Scope *scope, double *index);

// lower.c
Node lower(Builder *builder, const Syntax *syntax, const Scope *scope);
Node lower_name(Builder *builder, const Syntax *name, const Scope *scope);
Node lower_truth(Builder *builder, const Syntax *syntax, const Scope *scope);
Node reduce_operands(Builder *builder, Op op, size_t base);
void report_misses(Builder *builder, Node node);
void halt(Builder *builder, Span span, const char *limit);

// A whole expression, which may not depend on anything in `forbidden`. `what` names it.
Node lower_whole(Builder *builder, const Syntax *syntax, const Scope *scope, unsigned forbidden,
                 const char *what);

// The same, but it may be a vector.
Node lower_any_shape(Builder *builder, const Syntax *syntax, const Scope *scope, unsigned forbidden,
                     const char *what);

// space.c
void count_axes(Builder *builder);
void build_axes(Builder *builder);
size_t find_axis(const Builder *builder,
                 const char *name); // the model's dimensions if there is none
bool is_spatial_operator(const char *name);
void suggest_spatial_operators(Suggestion *suggestion);
Node lower_spatial(Builder *builder, const Syntax *call, const Scope *scope);
Node lower_vector(Builder *builder, const Syntax *list, const Scope *scope);
bool check_shape(Builder *builder, Span span, Node node, Rank wanted);
Node diffusion_term(Builder *builder, Span span, Node coefficient, Node species);

// boundaries.c
void build_boundaries(Builder *builder);
void check_fields(Builder *builder);

// calls.c
bool check_argument_count(Builder *builder, const Syntax *call, size_t wanted, bool or_more);
Node lower_call(Builder *builder, const Syntax *call, const Scope *scope);
Node lower_reduction(Builder *builder, const Syntax *call, const Scope *scope);
void check_function(Builder *builder, Symbol *symbol);
bool is_builtin_function(const char *name);
void suggest_builtins(Suggestion *suggestion);

// goal.c
void define_control(Builder *builder, Member *member);
bool is_goal_term(const char *name);
Node lower_goal_term(Builder *builder, const Syntax *call, const Scope *scope);
void build_goal(Builder *builder);

// inputs.c, equations.c, algebraic.c, events.c, defaults.c
Node read_input(Builder *builder, const Member *member);
void build_equations(Builder *builder);
void check_algebraic_structure(Builder *builder);
void build_events(Builder *builder);
Node lower_capture(Builder *builder, const Syntax *call, const Scope *scope);
void check_assignments(Builder *builder);
void build_defaults(Builder *builder);

static inline bool is_unknown(const Builder *builder, Node node) {
    return graph_depends(builder->graph, node, ON_UNKNOWN | ON_MISSING);
}

static inline const Scope *find_local(const Scope *scope, const char *name) {
    while (scope && scope->name != name)
        scope = scope->outer;
    return scope;
}
