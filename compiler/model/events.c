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

Node lower_capture(Builder *builder, const Syntax *call, const Scope *scope) {
    if (!builder->in_action || builder->call_depth || builder->model->dimensions) {
        report_error(builder->diagnostics, call->span, "at_trigger() %s",
                     builder->model->dimensions
                         ? "cannot be used in a model with space"
                         : "belongs on the right side of an event's assignment");
        return builder->unknown;
    }
    if (!check_argument_count(builder, call, 1, false))
        return builder->unknown;
    builder->in_action = false;
    const Node value = lower_whole(builder, call->last, scope, 0, "");
    builder->in_action = true;
    if (graph_is_constant(builder->graph, value) || is_unknown(builder, value))
        return value;
    PUSH(builder->arena, builder->model->captures, value);
    return graph_variable(builder->graph, BANK_RATE, builder->model->captures.count - 1);
}

static bool read_assignment(Builder *builder, const Scope *scope, void *context) {
    EventReader *reader = context;
    const Syntax *name = reader->action->first;
    builder->in_action = true;
    const Node value = lower_whole(builder, name->next, scope, 0, "");
    builder->in_action = false;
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
            reader->event.form.stops = true;
        else if (string_equal(action->text, "warn"))
            reader->event.form.warns = true;
        else
            report_error(builder->diagnostics, action->span,
                         "an action is an assignment, such as %s = 0, 'stop' or 'warn'",
                         action->text);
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

typedef enum {
    CLAUSE_FROM,
    CLAUSE_UNTIL,
    CLAUSE_PRIORITY,
    CLAUSE_AFTER,
    CLAUSE_WHILE,
    CLAUSE_INITIALLY,
    CLAUSE_COUNT
} Clause;

// Fills `values` by Clause.
static void find_clauses(Builder *builder, const Statement *statement, const Syntax **values) {
    static const char *const words[] = {"from", "until", "priority", "after", "while", "initially"};
    static const struct {
        Clause first, last;
        const char *text;
    } allowed[] = {
        [EVENT_WHEN] = {CLAUSE_PRIORITY, CLAUSE_INITIALLY,
                        "'when' takes one each of 'after', 'while', 'initially' and 'priority'"},
        [EVENT_AT] = {CLAUSE_PRIORITY, CLAUSE_PRIORITY, "'at' takes only one 'priority'"},
        [EVENT_EVERY] = {CLAUSE_FROM, CLAUSE_PRIORITY,
                         "'every' takes one each of 'from', 'until' and 'priority'"}};
    const size_t kind = statement->kind - STATEMENT_WHEN;
    for (const Syntax *clause = syntax_items(statement->other); clause; clause = clause->next) {
        Clause found = allowed[kind].first;
        while (found <= allowed[kind].last && !string_equal(words[found], clause->first->text))
            found++;
        if (found <= allowed[kind].last && !values[found])
            values[found] = clause->last;
        else
            report_error(builder->diagnostics, clause->first->span, "%s, but found '%s'",
                         allowed[kind].text, clause->first->text);
    }
}

// In a field this is worked out without its nodes.
static Node lower_number(Builder *builder, const Syntax *syntax, const Scope *scope) {
    return lower_whole(builder, syntax, scope, builder->model->dimensions ? ON_RUN & ~ON_TIME : 0,
                       "with space, an event's delay or priority");
}

static Node lower_condition(Builder *builder, const Syntax *syntax, const Scope *scope) {
    const Node node = lower_truth(builder, syntax, scope);
    report_misses(builder, node);
    return node;
}

static bool means_false(Builder *builder, const Syntax *word) {
    const char *text = word->kind == SYNTAX_NAME && !word->first ? word->text : "";
    if (!string_equal(text, "true") && !string_equal(text, "false"))
        report_error(builder->diagnostics, word->span, "expected true or false");
    return string_equal(text, "false");
}

static void read_clauses(Builder *builder, EventReader *reader, const Scope *scope) {
    FlatEvent *event = &reader->event;
    const Syntax *values[CLAUSE_COUNT] = {0};
    find_clauses(builder, reader->statement, values);
    if (values[CLAUSE_FROM])
        event->first = lower_time(builder, values[CLAUSE_FROM], scope);
    if (values[CLAUSE_UNTIL])
        event->last = lower_time(builder, values[CLAUSE_UNTIL], scope);
    if (values[CLAUSE_WHILE])
        event->lasting = lower_condition(builder, values[CLAUSE_WHILE], scope);
    if (values[CLAUSE_PRIORITY])
        event->priority = lower_number(builder, values[CLAUSE_PRIORITY], scope);
    if (values[CLAUSE_AFTER]) {
        const Node delay = lower_number(builder, values[CLAUSE_AFTER], scope);
        PUSH(builder->arena, builder->model->captures, delay);
    }
    event->form.has_priority = values[CLAUSE_PRIORITY] != NULL;
    event->form.is_delayed = values[CLAUSE_AFTER] != NULL;
    event->form.fires_at_start =
        values[CLAUSE_INITIALLY] && means_false(builder, values[CLAUSE_INITIALLY]);
}

static bool read_event(Builder *builder, const Scope *scope, void *context) {
    EventReader *reader = context;
    const Statement *statement = reader->statement;
    FlatEvent *event = &reader->event;
    *event = (FlatEvent){{(EventKind)(statement->kind - STATEMENT_WHEN),
                          .first_capture = builder->model->captures.count},
                         .lasting = NODE_ONE,
                         .first = NO_NODE,
                         .period = NO_NODE,
                         .last = NO_NODE,
                         .span = statement->span};
    if (statement->kind == STATEMENT_WHEN)
        event->condition = lower_condition(builder, statement->value, scope);
    else
        *(statement->kind == STATEMENT_AT ? &event->first : &event->period) =
            lower_time(builder, statement->value, scope);
    read_clauses(builder, reader, scope);
    read_actions(builder, reader, scope);
    event->form.capture_count = builder->model->captures.count - event->form.first_capture;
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
