// Controls, the objective, its constraints and the horizon.
#include "compiler/model/builder.h"

#include "compiler/symbolic/walk.h"

// A control is a parameter that a plan sets. A guess that varies stands until it does.
void define_control(Builder *builder, Member *member) {
    Graph *graph = builder->graph;
    const Node guess =
        lower_whole(builder, member->value, member->scope, ON_RUN & ~ON_TIME, "a control's guess");
    if (builder->pending)
        return;
    FlatQuantity *flat = &builder->model->parameters.items[member->index];
    const bool varies = graph_depends(graph, guess, ON_TIME);
    flat->quantity.is_control = flat->quantity.assigned = true;
    flat->definition = varies ? graph_constant(graph, CONTROL_UNSET) : guess;
    flat->node = graph_variable(graph, BANK_PARAMETER, member->index);
    member->node =
        varies ? graph_select(graph, graph_binary(graph, OP_EQUAL, flat->node, flat->definition),
                              guess, flat->node)
               : flat->node;
    PUSH(builder->arena, builder->model->definition_order, flat->node);
}

static bool reads_control(const Builder *builder, Node node) {
    bool reads = false;
    if (!builder->model->controls.count || !graph_depends(builder->graph, node, ON_PARAMETER))
        return false;
    Arena *scratch = arena_child(builder->arena);
    const Walk walk = graph_walk(scratch, builder->graph, &node, 1);
    for (size_t i = 0; i < walk.count; i++)
        reads |= graph_is_variable(builder->graph, walk.nodes[i], BANK_PARAMETER) &&
                 flat_quantity(builder->model, walk.nodes[i])->quantity.is_control;
    arena_free(scratch);
    return reads;
}

static void check_constants(Builder *builder, const FlatQuantities *list) {
    for (const FlatQuantity *at = list->items; at < list->items + list->count; at++) {
        if (reads_control(builder, at->definition) || reads_control(builder, at->low) ||
            reads_control(builder, at->high) ||
            (at->history != NO_NODE && reads_control(builder, at->history))) {
            report_error(builder->diagnostics, at->span,
                         "'%s' is fixed before the run, so it cannot depend on a control",
                         at->quantity.name);
            report_hint(builder->diagnostics,
                        "for something that changes, use 'let'; for a limit, 'subject to'");
        }
        if (at->quantity.is_control && at->quantity.structural)
            report_error(builder->diagnostics, at->span,
                         "the control '%s' cannot size or index a family", at->quantity.name);
    }
}

// One whose guess varies is also a `let`, so that its column shows the guess.
static void list_controls(Builder *builder) {
    FlatModel *model = builder->model;
    for (size_t i = 0; i < builder->members.count; i++) {
        const Member *member = builder->members.items[i];
        if (symbol_kind(member->symbol) != STATEMENT_CONTROL)
            continue;
        PUSH(builder->arena, model->controls, member->node);
        if (graph_depends(builder->graph, member->node, ON_TIME))
            PUSH(builder->arena, model->lets,
                 (FlatQuantity){
                     .quantity.name = member->name, .node = member->node, .history = NO_NODE});
    }
    check_constants(builder, &model->parameters);
    check_constants(builder, &model->species);
}

bool is_goal_term(const char *name) {
    return string_equal(name, "integral") || string_equal(name, "final");
}

Node lower_goal_term(Builder *builder, const Syntax *call, const Scope *scope) {
    FlatGoal *goal = &builder->model->goal;
    const bool is_integral = string_equal(call->first->text, "integral");
    if (!builder->in_goal) {
        report_error(builder->diagnostics, call->span,
                     "%s() belongs directly in an objective or a constraint", call->first->text);
        if (is_integral)
            report_hint(builder->diagnostics,
                        "for a running total, declare a species with this rate");
        return builder->unknown;
    }
    if (!check_argument_count(builder, call, 1, false))
        return builder->unknown;
    builder->in_goal = false;
    const GoalTerm term = {
        lower_whole(builder, call->last, scope, is_integral ? 0 : ON_PAST, "a final value"),
        is_integral};
    builder->in_goal = true;
    if (!is_integral && reads_control(builder, term.node))
        report_error(builder->diagnostics, call->span, "a control has no final value");
    size_t k = 0;
    while (k < goal->terms.count && (goal->terms.items[k].node != term.node ||
                                     goal->terms.items[k].is_integral != is_integral))
        k++;
    if (k == goal->terms.count)
        PUSH(builder->arena, goal->terms, term);
    return is_unknown(builder, term.node) ? term.node
                                          : graph_variable(builder->graph, BANK_RESULT, k);
}

static bool varies(const Builder *builder, Node node) {
    return graph_depends(builder->graph, node, ON_RUN & ~ON_STEP) || reads_control(builder, node);
}

static void report_mixture(Builder *builder, Span span, const char *what) {
    report_error(builder->diagnostics, span, "%s is one number, but part of it changes with time",
                 what);
    report_hint(builder->diagnostics, "put that part in integral(...) or final(...)");
}

static bool is_fixed(const Builder *builder, Node node) {
    return !varies(builder, node) && !graph_depends(builder->graph, node, ON_STEP);
}

static void add_constraint(Builder *builder, Span span, Node left, Joint joint, Node right) {
    Graph *graph = builder->graph;
    const bool turned = joint == JOINT_GREATER || joint == JOINT_GREATER_EQUAL;
    const Node excess = graph_subtract(graph, turned ? right : left, turned ? left : right);
    const Node sizes[] = {graph_unary(graph, OP_ABS, left), graph_unary(graph, OP_ABS, right)};
    const Node size = is_fixed(builder, right)  ? sizes[1]
                      : is_fixed(builder, left) ? sizes[0]
                                                : graph_binary(graph, OP_MAX, sizes[0], sizes[1]);
    const bool at_end = graph_depends(graph, excess, ON_STEP) || !varies(builder, excess);
    if (joint == JOINT_NOT_EQUAL)
        report_error(builder->diagnostics, span, "a constraint takes <=, >= or ==");
    else if (at_end && varies(builder, excess))
        report_mixture(builder, span, "this constraint");
    else if (graph_depends(graph, excess, ON_PAST))
        report_error(builder->diagnostics, span,
                     "a constraint at all times cannot hold earlier values");
    PUSH(builder->arena, builder->model->goal.constraints,
         (FlatConstraint){excess, size, joint == JOINT_EQUAL, at_end, span});
}

static void read_condition(Builder *builder, const Syntax *condition, const Scope *scope) {
    if (condition->kind == SYNTAX_AND) {
        for (const Syntax *part = condition->first; part; part = part->next)
            read_condition(builder, part, scope);
        return;
    }
    if (condition->kind != SYNTAX_COMPARISON) {
        report_error(builder->diagnostics, condition->span,
                     "a constraint is a comparison, as in final(x) >= 2");
        return;
    }
    const Syntax *side = condition->first;
    for (Node left = lower_whole(builder, side, scope, 0, ""), right; side->next;
         left = right, side = side->next) {
        right = lower_whole(builder, side->next, scope, 0, "");
        add_constraint(builder, span_join(side->span, side->next->span), left, side->next->joint,
                       right);
    }
}

static bool read_statement(Builder *builder, const Scope *scope, void *context) {
    const Statement *statement = *(const Statement **)context;
    FlatGoal *goal = &builder->model->goal;
    const bool is_horizon = statement->kind == STATEMENT_HORIZON;
    builder->in_goal = !is_horizon;
    if (statement->kind == STATEMENT_SUBJECT) {
        if (!string_equal(statement->target->text, "to"))
            report_error(builder->diagnostics, statement->target->span,
                         "expected 'to' after 'subject'");
        read_condition(builder, statement->value, scope);
    } else if (is_horizon ? goal->free_end : goal->stated) {
        report_error(builder->diagnostics, statement->span, "the model has more than one %s",
                     is_horizon ? "horizon" : "objective");
    } else if (is_horizon) {
        goal->free_end = true;
        goal->horizon[0] = lower_whole(builder, statement->value, scope, ON_RUN, "the horizon");
        goal->horizon[1] = lower_whole(builder, statement->other, scope, ON_RUN, "the horizon");
    } else {
        goal->stated = true;
        goal->maximises = statement->kind == STATEMENT_MAXIMIZE;
        goal->objective = lower_whole(builder, statement->value, scope, 0, "");
        if (varies(builder, goal->objective))
            report_mixture(builder, statement->value->span, "an objective");
    }
    builder->in_goal = false;
    return true;
}

void build_goal(Builder *builder) {
    list_controls(builder);
    for (size_t i = 0; i < builder->entries.count; i++) {
        const Statement *statement = &builder->entries.items[i].statement;
        if (statement->kind >= STATEMENT_MAXIMIZE && statement->kind <= STATEMENT_HORIZON)
            for_each_statement_copy(builder, statement, read_statement, (void *)&statement);
    }
}
