#include "compiler/model/builder.h"

#include <string.h>

FlatQuantity *flat_quantity(const FlatModel *model, Node variable) {
    const bool is_species = graph_is_variable(model->graph, variable, BANK_STATE);
    return &(is_species ? model->species : model->parameters)
                .items[graph_index(model->graph, variable)];
}

void flat_add_lookback(FlatModel *model, Node time, Span span) {
    size_t *number = map_cell(&model->lookback_numbers, &time, sizeof time);
    if (*number == MAP_ABSENT) {
        *number = model->lookbacks.count;
        PUSH(model->graph->arena, model->lookbacks, span);
    }
}

Span lookback_span(const FlatModel *model, Node time) {
    const size_t number = map_get(&model->lookback_numbers, &time, sizeof time);
    return model->lookbacks.items[number == MAP_ABSENT ? 0 : number];
}

static void build(Builder *builder, Source *source) {
    read_modules(builder, source);
    if (builder->halted || builder->syntax->abandoned)
        return;
    declare_symbols(builder);
    count_axes(builder);
    resolve_declarations(builder);
    build_axes(builder);
    build_boundaries(builder);
    build_events(builder);
    build_equations(builder);
    build_goal(builder);
    build_defaults(builder);
    check_fields(builder);
    check_assignments(builder);
    const FlatModel *model = builder->model;
    bool has_columns = model->species.count || model->outputs.count;
    for (size_t i = 0; i < model->defaults.count; i++)
        has_columns |= string_equal(model->defaults.items[i].option, "columns");
    if (!builder->diagnostics->error_count && !has_columns) {
        report_error(builder->diagnostics, (Span){source, 0, 0}, "the model has no species");
        report_hint(builder->diagnostics, "declare one and give its rate: species N = 1; N' = -N");
    }
}

static void list_unused(const Builder *builder) {
    for (size_t i = 0; i < builder->symbols.count; i++) {
        const Symbol *symbol = builder->symbols.items[i];
        const StatementKind kind = symbol_kind(symbol);
        if (!symbol->used && symbol->span.source == builder->main_source && !symbol->hidden &&
            kind != STATEMENT_SPECIES && kind != STATEMENT_OUTPUT && kind != STATEMENT_SPACE)
            PUSH(builder->arena, builder->model->unused, (UnusedName){symbol->name, symbol->span});
    }
}

// It is parsed as a statement of its own, and its names mean what they do in the model.
static void read_expression(Builder *builder, const char *expression) {
    Source *source = NEW(builder->arena, Source, 1);
    const char *text = string_format(builder->arena, "let _ = %s", expression);
    *source = (Source){.path = "expression", .text = text, .length = strlen(text)};
    builder->expression_source = source;
    const Statements statements = syntax_parse(builder->syntax, source);
    if (statements.count == 1 && !statements.items[0].loops &&
        !statements.items[0].items->first->next)
        builder->model->expression =
            lower_whole(builder, statements.items[0].items->first->last, NULL, 0, "");
    else if (!builder->diagnostics->error_count)
        report_error(builder->diagnostics, (Span){source, 0, (uint32_t)source->length},
                     "expected one expression");
}

bool flat_model_parse(Arena *arena, const char *path, const char *text, Settings settings,
                      const char *expression, FlatModel *model, Error *error) {
    *model = (FlatModel){.graph = graph_new(arena), .lookback_numbers.arena = arena};
    Source *source = NEW(arena, Source, 1);
    *source = (Source){.path = path, .text = text, .length = strlen(text)};
    const Map empty = {.arena = arena};
    Builder builder = {.arena = arena,
                       .graph = model->graph,
                       .model = model,
                       .syntax = syntax_context(arena),
                       .main_source = source,
                       .libraries = empty,
                       .symbol_numbers = empty,
                       .member_numbers = empty,
                       .settings = empty,

                       .calls = empty,
                       .setting_list = settings,
                       .unknown = graph_stand_in(model->graph, ON_UNKNOWN, 0),
                       .copies = 1};
    builder.diagnostics = &builder.syntax->diagnostics;
    for (size_t i = 0; i < settings.count; i++)
        *map_cell(&builder.settings, settings.items[i].name, strlen(settings.items[i].name)) = i;
    build(&builder, source);
    list_unused(&builder);
    const bool is_sound = !builder.diagnostics->error_count;
    if (is_sound && expression)
        read_expression(&builder, expression);
    diagnostics_show(builder.diagnostics, stderr);
    return !builder.diagnostics->error_count ||
           fail_silently(error, is_sound ? STATUS_USAGE : STATUS_FILE);
}

static void *copy_growable(Arena *arena, const void *items, size_t count, size_t *capacity,
                           size_t size) {
    *capacity = 0;
    void *copy = arena_reserve(arena, NULL, capacity, count, size);
    return count ? memcpy(copy, items, count * size) : copy;
}

FlatModel flat_model_copy(Arena *arena, const FlatModel *model) {
    FlatModel copy = *model;
#define DETACH(list)                                                                               \
    ((list).items =                                                                                \
         copy_growable(arena, (list).items, (list).count, &(list).capacity, sizeof *(list).items))
    DETACH(copy.species);
    DETACH(copy.parameters);
    DETACH(copy.outputs);
    DETACH(copy.lets);
    DETACH(copy.definition_order);
    DETACH(copy.drains);
    DETACH(copy.events);
    DETACH(copy.captures);
    DETACH(copy.boundaries);
    DETACH(copy.lookbacks);
    for (size_t i = 0; i < copy.events.count; i++)
        DETACH(copy.events.items[i].assignments);
#undef DETACH
    copy.lookback_numbers = (Map){.arena = arena}; // these only place later reports
    return copy;
}

const FlatBoundary *flat_boundary(const FlatModel *model, size_t species, size_t axis, Side side) {
    for (size_t k = 0; k < model->boundaries.count; k++) {
        const FlatBoundary *boundary = &model->boundaries.items[k];
        if (boundary->species == species && boundary->axis == axis && boundary->side == side)
            return boundary;
    }
    return NULL;
}
