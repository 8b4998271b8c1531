// The statement `simulate`. Its numbers may be formulas in the parameters, so the runtime checks
// their values; here only their form is checked.
#include "compiler/model/builder.h"

#include "runtime/commands/options.h"

static const char *word_of(Builder *builder, const Syntax *value) {
    if (value->kind == SYNTAX_STRING || (value->kind == SYNTAX_NAME && !value->first))
        return value->text;
    if (value->kind == SYNTAX_NAME)
        return span_text(builder->arena, value->span);
    if (value->kind != SYNTAX_LIST) {
        report_error(builder->diagnostics, value->span, "expected a name here");
        return "";
    }
    Text list = {.arena = builder->arena};
    for (const Syntax *item = value->first; item; item = item->next)
        text_printf(&list, item->first ? "%s%s" : "%s`%s`", list.count ? "," : "",
                    word_of(builder, item));
    return list.items;
}

static void read_default(Builder *builder, const OptionInfo *option, const Syntax *value) {
    FlatModel *model = builder->model;
    Default setting = {option->name, "", .place = span_place(builder->arena, value->span)};
    const bool is_list = option->type == OPTION_NUMBERS && value->kind == SYNTAX_LIST;
    if (option->type == OPTION_WORD)
        setting.word = word_of(builder, value);
    else
        for (const Syntax *item = is_list ? value->first : value; item; item = item->next) {
            const Node node = lower_whole(builder, item, NULL, ON_RUN, "a setting");
            if (option->shapes_code) {
                mark_structural(builder, node);
                model->taylor_order = constant_value(builder, node);
            }
            PUSH(builder->arena, model->default_numbers, node);
            setting.count++;
        }
    PUSH(builder->arena, model->defaults, setting);
}

static const OptionInfo *find_option(Builder *builder, const Syntax *name) {
    Suggestion suggestion = {.wanted = name->text};
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        if (!option_table[id].in_simulate)
            continue;
        if (string_equal(option_table[id].name, name->text) && !name->first)
            return &option_table[id];
        suggestion_offer(&suggestion, option_table[id].name);
    }
    report_error(builder->diagnostics, name->span, "'simulate' has no setting '%s'", name->text);
    if (suggestion.best)
        report_hint(builder->diagnostics, "did you mean '%s'?", suggestion.best);
    else
        report_hint(builder->diagnostics, "the span is set with 'from' and 'to'; see bio(5)");
    return NULL;
}

// A setting in the model replaces one from an import.
void build_defaults(Builder *builder) {
    const Syntax *values[OPTION_COUNT] = {0};
    size_t depths[OPTION_COUNT] = {0};
    for (size_t i = 0; i < builder->entries.count; i++) {
        const Entry *entry = &builder->entries.items[i];
        if (entry->statement.kind != STATEMENT_SIMULATE)
            continue;
        if (entry->statement.loops)
            report_error(builder->diagnostics, entry->statement.loops->span,
                         "'simulate' has no copies");
        for (const Syntax *binding = entry->statement.items->first; binding;
             binding = binding->next) {
            const OptionInfo *option = find_option(builder, binding->first);
            const size_t id = option ? (size_t)(option - option_table) : 0;
            if (option && values[id] && depths[id] == entry->depth)
                report_error(builder->diagnostics, binding->span, "'%s' is set twice",
                             option->name);
            if (option && (!values[id] || entry->depth < depths[id])) {
                values[id] = binding->last;
                depths[id] = entry->depth;
            }
        }
    }
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (values[id])
            read_default(builder, &option_table[id], values[id]);
}
