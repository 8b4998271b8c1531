// The statements `when`, `at` and `every`.
#include "compiler/model/builder.h"

typedef struct {
    const Statement *statement;
    FlatEvent event;
    const Syntax *action;
    Map assigned; // from a member to the last event that assigned it
} EventReader;

static bool check_assignable(Builder *builder, const Member *member, const Syntax *name) {
    const StatementKind kind = symbol_kind(member->symbol);
    if (kind != STATEMENT_SPECIES && kind != STATEMENT_PARAMETER && kind != STATEMENT_DELAY) {
        report_error(builder->diagnostics, name->span,
                     "an event can assign only species and parameters, but '%s' is %s",
                     member->name, symbol_noun(member->symbol));
        return false;
    }
    return !is_unknown(builder, member->node);
}

static bool read_assignment(Builder *builder, const Scope *scope, void *context) {
    EventReader *reader = context;
    const Syntax *name = reader->action->first;
    const Node value = lower_whole(builder, name->next, scope, 0, "");
    const Member *member = find_target(builder, name, scope);
    if (!member || !check_assignable(builder, member, name))
        return true;
    size_t *last = map_cell(&reader->assigned, &member->serial, sizeof member->serial);
    if (*last == builder->model->events.count) {
        report_error(builder->diagnostics, name->span, "this event assigns '%s' twice",
                     member->name);
        report_hint(builder->diagnostics, "all right sides see the values from before the event");
    }
    *last = builder->model->events.count;
    flat_quantity(builder->model, member->node)->quantity.assigned = true;
    PUSH(builder->arena, reader->event.assignments, (Assignment){member->node, value, name->span});
    return true;
}

static void read_actions(Builder *builder, EventReader *reader, const Scope *scope) {
    for (const Syntax *action = reader->statement->items->first; action; action = action->next) {
        reader->action = action;
        if (action->kind == SYNTAX_BINDING)
            for_each_copy(builder, action->first->next->next, scope, action, read_assignment,
                          reader);
        else if (string_equal(action->text, "stop"))
            reader->event.stops = true;
        else
            report_error(builder->diagnostics, action->span,
                         "an action is an assignment, such as %s = 0, or 'stop'", action->text);
    }
}

static Node lower_time(Builder *builder, const Syntax *syntax, const Scope *scope) {
    const Node node = lower_whole(builder, syntax, scope, 0, "");
    if (graph_depends(builder->graph, node, ON_RUN)) {
        report_error(builder->diagnostics, syntax->span,
                     "the time of an event can depend only on parameters");
        report_hint(builder->diagnostics, "for a condition, use 'when'");
    }
    if (node == NODE_NAN)
        report_error(builder->diagnostics, syntax->span, "this time is not a number");
    return node;
}

static void read_clauses(Builder *builder, EventReader *reader, const Scope *scope) {
    FlatEvent *event = &reader->event;
    for (const Syntax *clause = syntax_items(reader->statement->other); clause;
         clause = clause->next) {
        const char *word = clause->first->text;
        Node *slot = string_equal(word, "from")    ? &event->first
                     : string_equal(word, "until") ? &event->last
                                                   : NULL;
        if (slot && *slot == NO_NODE)
            *slot = lower_time(builder, clause->last, scope);
        else
            report_error(builder->diagnostics, clause->first->span,
                         "'every' takes one 'from' and one 'until', but found '%s'", word);
    }
}

static bool read_event(Builder *builder, const Scope *scope, void *context) {
    EventReader *reader = context;
    const Statement *statement = reader->statement;
    FlatEvent *event = &reader->event;
    *event =
        (FlatEvent){.first = NO_NODE, .period = NO_NODE, .last = NO_NODE, .span = statement->span};
    if (statement->kind == STATEMENT_WHEN) {
        event->kind = EVENT_WHEN;
        event->condition = lower_truth(builder, statement->value, scope);
        report_misses(builder, event->condition);
    } else if (statement->kind == STATEMENT_AT) {
        event->kind = EVENT_AT;
        event->first = lower_time(builder, statement->value, scope);
    } else {
        event->kind = EVENT_EVERY;
        event->period = lower_time(builder, statement->value, scope);
        read_clauses(builder, reader, scope);
    }
    read_actions(builder, reader, scope);
    PUSH(builder->arena, builder->model->events, *event);
    builder->declarations++;
    return count_declarations(builder, statement->span, 0);
}

void build_events(Builder *builder) {
    EventReader reader = {.assigned.arena = builder->arena};
    for (size_t i = 0; i < builder->entries.count; i++) {
        reader.statement = &builder->entries.items[i].statement;
        if (reader.statement->kind >= STATEMENT_WHEN)
            for_each_statement_copy(builder, reader.statement, read_event, &reader);
    }
}

// This needs the whole model: which species are algebraic, and which parameters shape it.
void check_assignments(Builder *builder) {
    for (size_t i = 0; i < builder->model->events.count; i++) {
        const FlatEvent *event = &builder->model->events.items[i];
        for (size_t k = 0; k < event->assignments.count; k++) {
            const Assignment *assignment = &event->assignments.items[k];
            const Quantity *target = &flat_quantity(builder->model, assignment->variable)->quantity;
            if (target->algebraic || target->structural)
                report_error(builder->diagnostics, assignment->span,
                             "an event cannot assign '%s', because %s", target->name,
                             target->algebraic ? "its equation determines it"
                                               : "it sizes or indexes a family");
        }
    }
}
