// Works out every declaration, each after those that it needs.
#include "compiler/model/builder.h"

#include "runtime/base/number.h"

#include <stdlib.h>
#include <string.h>

static Progress *progress_of(Task task) {
    return task.member ? &task.member->progress : &task.symbol->progress;
}

static const char *task_name(Task task) {
    return task.member ? task.member->name : task.symbol->name;
}

// The waiting tasks on the stack are the chain that led to the present one.
static void report_cycle(Builder *builder, Task task, Span span) {
    Text chain = {.arena = builder->arena};
    const Progress *previous = NULL;
    for (size_t i = 0; i < builder->tasks.count && chain.count < 200; i++) {
        const Task link = builder->tasks.items[i];
        if (progress_of(link) == progress_of(task))
            chain.count = 0;
        if ((chain.count || progress_of(link) == progress_of(task)) &&
            *progress_of(link) == WAITING && progress_of(link) != previous) {
            text_printf(&chain, "%s -> ", task_name(link));
            previous = progress_of(link);
        }
    }
    report_error(builder->diagnostics, span, "'%s' is defined in terms of itself", task_name(task));
    report_hint(builder->diagnostics, "the cycle is %s%s%s", text_string(&chain),
                chain.count < 200 ? "" : "... -> ", task_name(task));
}

bool need(Builder *builder, Task task, Span span) {
    if (*progress_of(task) == WAITING && !diagnostics_full(builder->diagnostics))
        report_cycle(builder, task, span);
    if (*progress_of(task) == UNSEEN) {
        PUSH(builder->arena, builder->tasks, task);
        builder->pending = true;
    }
    return *progress_of(task) == DONE;
}

static bool is_parameter(const Member *member) {
    const StatementKind kind = symbol_kind(member->symbol);
    return kind == STATEMENT_PARAMETER || kind == STATEMENT_DELAY || kind == STATEMENT_CONTROL;
}

static FlatQuantities *list_of(const Builder *builder, const Member *member) {
    FlatModel *model = builder->model;
    if (is_parameter(member))
        return &model->parameters;
    const StatementKind kind = symbol_kind(member->symbol);
    return kind == STATEMENT_SPECIES  ? &model->species
           : kind == STATEMENT_OUTPUT ? &model->outputs
                                      : &model->lets;
}

static void add_quantity(Builder *builder, Member *member) {
    FlatQuantities *list = list_of(builder, member);
    const Quantity quantity = {.name = member->name,
                               .is_delay = symbol_kind(member->symbol) == STATEMENT_DELAY};
    member->index = list->count;
    PUSH(builder->arena, *list,
         (FlatQuantity){.quantity = quantity,
                        .history = NO_NODE,
                        .span = member->declarer->binding->first->span});
}

static void define_parameter(Builder *builder, Member *member) {
    const Node definition =
        lower_whole(builder, member->value, member->scope, ON_RUN, "a parameter");
    if (builder->pending)
        return;
    FlatQuantity *flat = &builder->model->parameters.items[member->index];
    const size_t setting = map_get(&builder->settings, member->name, strlen(member->name));
    flat->definition = definition;
    flat->quantity.value = setting == MAP_ABSENT ? constant_value(builder, definition)
                                                 : builder->setting_list.items[setting].value;
    member->node = flat->node = is_unknown(builder, definition)
                                    ? builder->unknown
                                    : graph_variable(builder->graph, BANK_PARAMETER, member->index);
    PUSH(builder->arena, builder->model->definition_order, flat->node);
    if (!graph_is_constant(builder->graph, definition))
        return;
    const double value = graph_number(builder->graph, definition);
    if (isnan(value) || (flat->quantity.is_delay && value < 0))
        report_error(builder->diagnostics, member->value->span, "'%s' is %s", member->name,
                     isnan(value) ? "not a number" : "a delay, so it may not be negative");
}

static void define_species(Builder *builder, Member *member) {
    const Node definition =
        lower_whole(builder, member->value, member->scope, ON_PAST, "an initial value");
    member->node = graph_variable(builder->graph, BANK_STATE, member->index);
    if (builder->pending || !builder->model->species.count)
        return; // an index has asked for it, and that is reported
    FlatQuantity *flat = &builder->model->species.items[member->index];
    flat->definition = definition;
    flat->node = member->node;
    PUSH(builder->arena, builder->model->definition_order, flat->node);
    if (graph_is_constant(builder->graph, definition) &&
        !isfinite(graph_number(builder->graph, definition)))
        report_error(builder->diagnostics, member->value->span, "the initial value of '%s' is %s",
                     member->name, number_text(graph_number(builder->graph, definition)).text);
}

static void attempt(Builder *builder, Task task) {
    Member *member = task.member;
    if (!member) {
        const size_t before = builder->members.count;
        expand_symbol(builder, task.symbol);
        for (size_t i = before; i < builder->members.count; i++)
            if (is_parameter(builder->members.items[i]))
                add_quantity(builder, builder->members.items[i]);
    } else if (symbol_kind(task.symbol) == STATEMENT_CONTROL) {
        define_control(builder, member);
    } else if (is_parameter(member)) {
        define_parameter(builder, member);
    } else if (symbol_kind(task.symbol) == STATEMENT_SPECIES) {
        define_species(builder, member);
    } else if (symbol_kind(task.symbol) == STATEMENT_INPUT) {
        member->node = read_input(builder, member);
    } else if (symbol_kind(task.symbol) == STATEMENT_SPACE) {
        member->node = graph_variable(builder->graph, BANK_SPACE,
                                      find_axis(builder, task.symbol->name) % MOST_DIMENSIONS);
    } else {
        member->node = lower_any_shape(builder, member->value, member->scope, 0, "");
    }
}

static void complete(Builder *builder, Task goal) {
    PUSH(builder->arena, builder->tasks, goal);
    while (builder->tasks.count) {
        const Task task = builder->tasks.items[builder->tasks.count - 1];
        builder->pending = false;
        if (*progress_of(task) != DONE) {
            *progress_of(task) = WAITING;
            builder->attempt++;
            attempt(builder, task);
        }
        if (!builder->pending) {
            *progress_of(task) = DONE;
            builder->tasks.count--;
        }
    }
}

static int compare_sizes(size_t a, size_t b) {
    return (a > b) - (a < b);
}

static int compare_declarations(const void *left, const void *right) {
    const Member *a = *(Member *const *)left, *b = *(Member *const *)right;
    if (a->declarer->entry != b->declarer->entry)
        return a->declarer->entry < b->declarer->entry ? -1 : 1;
    if (a->copy != b->copy)
        return compare_sizes(a->copy, b->copy);
    if (a->declarer->item != b->declarer->item)
        return compare_sizes(a->declarer->item, b->declarer->item);
    return compare_sizes(a->serial, b->serial);
}

static void check_range(Builder *builder, const Member *member) {
    const Syntax *low_syntax = member->declarer->binding->first->next->next;
    if (!low_syntax)
        return;
    const Node low = lower_whole(builder, low_syntax, member->scope, ON_RUN, "a range");
    const Node high = lower_whole(builder, low_syntax->next, member->scope, ON_RUN, "a range");
    FlatQuantity *flat = &list_of(builder, member)->items[member->index];
    flat->has_range = true;
    flat->low = low;
    flat->high = high;
    if (graph_binary(builder->graph, OP_LESS_EQUAL, low, high) == NODE_ZERO)
        report_error(builder->diagnostics, span_join(low_syntax->span, low_syntax->next->span),
                     "a range goes from low to high");
}

void resolve_declarations(Builder *builder) {
    for (size_t i = 0; i < builder->symbols.count; i++)
        if (symbol_kind(builder->symbols.items[i]) != STATEMENT_FUNCTION)
            complete(builder, (Task){builder->symbols.items[i], NULL});
    const size_t count = builder->members.count;
    Member **members = (Member **)arena_copy(builder->arena, (const void *)builder->members.items,
                                             count, sizeof(Member *));
    qsort((void *)members, count, sizeof(Member *), compare_declarations);
    for (size_t i = 0; i < count; i++)
        if (!is_parameter(members[i]))
            add_quantity(builder, members[i]);
    for (size_t i = 0; i < count; i++) {
        complete(builder, (Task){members[i]->symbol, members[i]});
        if (symbol_kind(members[i]->symbol) != STATEMENT_CONTROL)
            list_of(builder, members[i])->items[members[i]->index].node = members[i]->node;
    }
    for (size_t i = 0; i < count; i++)
        check_range(builder, members[i]);
    for (size_t i = 0; i < builder->symbols.count; i++)
        if (symbol_kind(builder->symbols.items[i]) == STATEMENT_FUNCTION)
            check_function(builder, builder->symbols.items[i]);
}
