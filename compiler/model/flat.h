// A model with its imports read, families expanded and names resolved: lists of quantities, and
// their expressions in one graph. It still says what the user wrote; compiler/kernels works out
// how to compute it.
#pragma once

#include "compiler/symbolic/graph.h"
#include "grammar/source.h"
#include "runtime/base/setting.h"
#include "runtime/model.h"

#define NO_NODE UINT32_MAX

typedef struct {
    Quantity quantity;
    Node node;       // what the name stands for: a variable, or a let's expression
    Node definition; // a parameter's formula or a species' initial value
    Node rate;       // a species' rate, residual or next value
    Node history;    // a species' values before the start, or NO_NODE
    Node own_rate;   // the part of `rate` that no reaction gives
    Span span;
    bool has_range;
    Node low, high; // else zero
} FlatQuantity;

typedef LIST(FlatQuantity) FlatQuantities;

typedef struct {
    Node variable, value;
    Span span;
} Assignment;

typedef struct {
    EventForm form;
    Node condition, lasting; // for `when`; it is called off if the second turns false
    Node priority;
    Node first, period, last; // for `at` and `every`; NO_NODE if not given
    LIST(Assignment) assignments;
    Span span;
} FlatEvent;

// A species in a reaction.
typedef struct {
    size_t species;
    Node coefficient;
    bool is_product;
} Participant;

typedef struct {
    Node rate;
    LIST(Participant) participants;
    Span span;
} FlatReaction;

typedef struct {
    const char *name;
    Node low, high, grid;
    bool periodic;
    Span span;
} FlatAxis;

typedef struct {
    size_t species, axis;
    Side side;
    bool is_value; // else `node` is the species' derivative along the axis
    Node node;
    Span span;
} FlatBoundary;

typedef struct {
    const char *name;
    Span span;
} UnusedName;

typedef struct {
    Node excess; // at most zero, or zero
    Node size;   // against which that is small or large
    bool is_equation, at_end;
    Span span;
} FlatConstraint;

typedef struct {
    Node node;
    bool is_integral; // else a final value
} GoalTerm;

// In the objective and in constraints at the end, term k is variable k of BANK_RESULT.
typedef struct {
    bool stated, maximises, free_end;
    Node objective, horizon[2];
    LIST(GoalTerm) terms;
    LIST(FlatConstraint) constraints;
} FlatGoal;

typedef struct {
    Graph *graph;
    FlatGoal goal;
    Nodes controls;          // what their names stand for, in the order of the parameters
    Node expression;         // the one that was read with the model, if any
    LIST(UnusedName) unused; // of those that the model's own file declares
    size_t dimensions;
    FlatAxis axes[MOST_DIMENSIONS];
    unsigned curvature;
    LIST(FlatBoundary) boundaries;
    FlatQuantities species, parameters, outputs, lets;
    Nodes definition_order; // parameters and species, each after those that its definition uses
    LIST(FlatReaction) reactions; // as written; the species' rates include them
    Nodes drains;                 // by Drain, once a plan has found them
    LIST(FlatEvent) events;
    Nodes captures; // in an assignment, capture k is variable k of BANK_RATE
    LIST(Input) inputs;
    LIST(Span) lookbacks; // where each delayed time is first written
    Map lookback_numbers;
    LIST(Default) defaults;
    Nodes default_numbers;
    double taylor_order; // from `simulate`, not yet checked; 0 if not given
    LIST(const char *) files;
    bool discrete;
} FlatModel;

// Reads and checks a model, showing its diagnostics on standard error. The settings matter only
// where a parameter shapes the model, as the size of a family does.
// Imports and tables are found relative to `path`. `expression` is text to read in the model's
// names, or NULL.
bool flat_model_parse(Arena *arena, const char *path, const char *text, Settings settings,
                      const char *expression, FlatModel *model, Error *error);

// A copy whose expressions stay as they are when the original's are rewritten.
FlatModel flat_model_copy(Arena *arena, const FlatModel *model);

void flat_add_lookback(FlatModel *model, Node time, Span span);
Span lookback_span(const FlatModel *model, Node time);

// NULL if that end has no condition for the species.
const FlatBoundary *flat_boundary(const FlatModel *model, size_t species, size_t axis, Side side);

// By position in the parameters, and then the species.
static inline FlatQuantity *quantity_at(const FlatModel *model, size_t position) {
    const size_t parameters = model->parameters.count;
    return position < parameters ? &model->parameters.items[position]
                                 : &model->species.items[position - parameters];
}

// The parameter or species that a variable stands for.
FlatQuantity *flat_quantity(const FlatModel *model, Node variable);
