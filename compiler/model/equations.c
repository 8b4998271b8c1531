// How species change: rate equations, reactions, maps and algebraic equations; and their histories.
#include "compiler/model/builder.h"

// The statement that settles something about a species.
typedef struct {
    const Entry *entry;
    Span span;
    Node node;
} Claim;

typedef struct {
    Claim equation, history, reaction, diffusion;
    Nodes terms;
    Node coefficient; // in the reaction being read
} Change;

typedef struct {
    Change *changes; // by species
    const Entry *entry;
    const Statement *first_flow, *first_map;
    FlatReaction reaction; // being read
} Equations;

static Change *change_of(Builder *builder, const Equations *equations, const Syntax *name,
                         const Scope *scope) {
    const Member *member = find_target(builder, name, scope);
    if (!member)
        return NULL;
    if (symbol_kind(member->symbol) == STATEMENT_SPECIES)
        return &equations->changes[member->index];
    report_error(builder->diagnostics, name->span, "'%s' is %s, not a species", member->name,
                 symbol_noun(member->symbol));
    report_hint(builder->diagnostics, "declare it with: species %s = ...", member->name);
    return NULL;
}

// A statement in the model replaces one from an import.
static void claim(Builder *builder, const Equations *equations, const Change *change, Claim *held,
                  Claim new, const char *what) {
    if (!held->entry || new.entry->depth < held->entry->depth) {
        *held = new;
    } else if (new.entry->depth == held->entry->depth) {
        report_error(builder->diagnostics, new.span, "'%s' has more than one %s",
                     builder->model->species.items[change - equations->changes].quantity.name,
                     what);
        report_hint(builder->diagnostics, "the first is at %s",
                    span_place(builder->arena, held->span).position);
    }
}

static void add_equation(Builder *builder, Equations *equations, const Syntax *name,
                         const Scope *scope, Node node) {
    Change *change = change_of(builder, equations, name, scope);
    if (change)
        claim(builder, equations, change, &change->equation,
              (Claim){equations->entry, name->span, node}, "equation");
}

static void add_history(Builder *builder, Equations *equations, const Syntax *binding,
                        const Scope *scope) {
    const Node node = lower_whole(builder, binding->last, scope, ON_STATE | ON_PAST, "a history");
    Change *change = change_of(builder, equations, binding->first, scope);
    if (change)
        claim(builder, equations, change, &change->history,
              (Claim){equations->entry, binding->first->span, node}, "history");
}

static void add_side(Builder *builder, Equations *equations, const Syntax *side, Op op,
                     const Scope *scope) {
    for (const Syntax *term = syntax_items(side); term; term = term->next) {
        const Syntax *count = term->first->next;
        const Node coefficient = count ? lower_whole(builder, count, scope, 0, "") : NODE_ONE;
        Change *change = change_of(builder, equations, term->first, scope);
        if (!change)
            continue;
        change->coefficient = graph_binary(builder->graph, op, change->coefficient, coefficient);
        change->reaction = (Claim){equations->entry, term->first->span, NODE_ZERO};
        PUSH(builder->arena, equations->reaction.participants,
             (Participant){(size_t)(change - equations->changes), coefficient, op == OP_ADD});
    }
}

static void add_reaction(Builder *builder, Equations *equations, const Scope *scope) {
    const Statement *statement = &equations->entry->statement;
    const Node rate = lower_whole(builder, statement->value, scope, 0, "");
    equations->reaction = (FlatReaction){.rate = rate, .span = statement->value->span};
    add_side(builder, equations, statement->items, OP_SUBTRACT, scope);
    add_side(builder, equations, statement->other, OP_ADD, scope);
    PUSH(builder->arena, builder->model->reactions, equations->reaction);
    for (size_t i = 0; i < equations->reaction.participants.count; i++) {
        Change *change = &equations->changes[equations->reaction.participants.items[i].species];
        if (change->coefficient != NODE_ZERO)
            PUSH(builder->arena, change->terms,
                 graph_multiply(builder->graph, change->coefficient, rate));
        change->coefficient = NODE_ZERO;
    }
}

static void add_diffusion(Builder *builder, Equations *equations, const Syntax *binding,
                          const Scope *scope) {
    const Node coefficient = lower_whole(builder, binding->last, scope, 0, "");
    Change *change = change_of(builder, equations, binding->first, scope);
    if (!builder->model->dimensions) {
        report_error(builder->diagnostics, binding->span, "diffusion needs a model with space");
        report_hint(builder->diagnostics, "declare it: space x in [0, 1], grid = 101");
    } else if (!graph_depends(builder->graph, coefficient, ON_RUN) &&
               constant_value(builder, coefficient) < 0) {
        report_error(builder->diagnostics, binding->last->span,
                     "diffusion cannot be negative, but this is %g",
                     constant_value(builder, coefficient));
    } else if (change) {
        const Node species =
            graph_variable(builder->graph, BANK_STATE, (size_t)(change - equations->changes));
        claim(builder, equations, change, &change->diffusion,
              (Claim){equations->entry, binding->first->span,
                      diffusion_term(builder, binding->span, coefficient, species)},
              "diffusion");
    }
}

static bool read_copy(Builder *builder, const Scope *scope, void *context) {
    Equations *equations = context;
    const Statement *statement = &equations->entry->statement;
    if (statement->kind == STATEMENT_REACTION) {
        add_reaction(builder, equations, scope);
    } else if (statement->target) {
        Node node = lower_whole(builder, statement->value, scope, 0, "");
        if (statement->other)
            node = graph_subtract(builder->graph, node,
                                  lower_whole(builder, statement->other, scope, 0, ""));
        add_equation(builder, equations, statement->target, scope, node);
    } else {
        for (const Syntax *binding = statement->items->first; binding; binding = binding->next)
            if (statement->kind == STATEMENT_HISTORY)
                add_history(builder, equations, binding, scope);
            else if (statement->kind == STATEMENT_DIFFUSION)
                add_diffusion(builder, equations, binding, scope);
            else
                add_equation(builder, equations, binding->first, scope,
                             lower_whole(builder, binding->last, scope, 0, ""));
    }
    return true;
}

static void read_entry(Builder *builder, Equations *equations, const Entry *entry) {
    const StatementKind kind = entry->statement.kind;
    const bool is_flow = kind == STATEMENT_RATE || kind == STATEMENT_REACTION ||
                         kind == STATEMENT_DIFFUSION || kind == STATEMENT_ALGEBRAIC;
    if (!is_flow && kind != STATEMENT_NEXT && kind != STATEMENT_HISTORY)
        return;
    if (is_flow && !equations->first_flow)
        equations->first_flow = &entry->statement;
    if (kind == STATEMENT_NEXT && !equations->first_map)
        equations->first_map = &entry->statement;
    equations->entry = entry;
    for_each_statement_copy(builder, &entry->statement, read_copy, equations);
}

static void finish_species(Builder *builder, FlatQuantity *species, Change *change) {
    const Claim *equation = &change->equation;
    species->quantity.algebraic =
        equation->entry && equation->entry->statement.kind == STATEMENT_ALGEBRAIC;
    if (species->quantity.algebraic && change->terms.count) {
        report_error(builder->diagnostics, change->reaction.span,
                     "'%s' is algebraic, so a reaction cannot change it", species->quantity.name);
        report_hint(builder->diagnostics, "leave it out of the reaction");
    }
    if (species->quantity.algebraic && change->diffusion.entry) {
        report_error(builder->diagnostics, change->diffusion.span,
                     "'%s' is algebraic, so it has no rate to add diffusion to",
                     species->quantity.name);
        report_hint(builder->diagnostics, "put laplacian(%s) in its equation",
                    species->quantity.name);
    }
    if (change->diffusion.entry)
        PUSH(builder->arena, change->terms, change->diffusion.node);
    if (equation->entry)
        PUSH(builder->arena, change->terms, equation->node);
    species->rate =
        builder->model->discrete && !equation->entry
            ? species->node
            : graph_reduce(builder->graph, OP_ADD, change->terms.items, change->terms.count);
    species->own_rate = equation->node;
    if (change->history.entry)
        species->history = change->history.node;
    if (!change->terms.count && !change->reaction.entry && !species->quantity.assigned) {
        report_warning(builder->diagnostics, species->span,
                       "nothing changes '%s', so it stays constant", species->quantity.name);
        report_hint(builder->diagnostics, "give it a rate, or make it a parameter");
    }
}

void build_equations(Builder *builder) {
    FlatModel *model = builder->model;
    Equations equations = {.changes = NEW(builder->arena, Change, model->species.count)};
    for (size_t i = 0; i < builder->entries.count; i++)
        read_entry(builder, &equations, &builder->entries.items[i]);
    model->discrete = equations.first_map != NULL;
    if (equations.first_map && equations.first_flow) {
        report_error(builder->diagnostics, equations.first_map->span,
                     "a model is all maps ('next') or all flows");
        report_hint(builder->diagnostics, "there is a flow at %s; for jumps in a flow, use 'every'",
                    span_place(builder->arena, equations.first_flow->span).position);
    }
    for (size_t i = 0; i < model->species.count; i++)
        finish_species(builder, &model->species.items[i], &equations.changes[i]);
    if (!builder->diagnostics->error_count)
        check_algebraic_structure(builder);
}
