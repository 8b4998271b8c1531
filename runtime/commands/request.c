#include "runtime/commands/request.h"

#include "runtime/base/number.h"
#include "runtime/base/text.h"

// The first of some characters outside brackets and backticks, or the end.
static const char *find_outside(const char *text, const char *characters) {
    bool quoted = false;
    for (int depth = 0; *text; text++) {
        quoted ^= *text == '`';
        if (quoted)
            continue;
        depth += (*text == '[' || *text == '(') - (*text == ']' || *text == ')');
        if (depth <= 0 && strchr(characters, *text))
            break;
    }
    return text;
}

Words split_list(Arena *arena, const char *text) {
    Words items = {0};
    for (const char *end;; text = end + 1) {
        end = find_outside(text, ",");
        PUSH(arena, items, string_trimmed(arena, text, (size_t)(end - text)));
        if (!*end)
            return items;
    }
}

bool name_covers(const char *name, const char *quantity) {
    const size_t length = strlen(name);
    return strncmp(quantity, name, length) == 0 && (!quantity[length] || quantity[length] == '[');
}

const char *plain_name(Arena *arena, const char *text) {
    Text name = {.arena = arena};
    bool quoted = false, in_index = false;
    for (; *text; text++) {
        quoted ^= *text == '`';
        in_index |= !quoted && *text == '[';
        if (*text != '`' && !(in_index && *text == ' '))
            text_add_bytes(&name, text, 1);
    }
    return string_composed(arena, text_string(&name));
}

static bool read_number(const char *text, const char *option, double *value, Error *error) {
    static const char minus[] = "\u2212";
    const bool negated = strncmp(text, minus, strlen(minus)) == 0;
    if (!number_parse(text + (negated ? strlen(minus) : 0), value))
        return fail(error, STATUS_USAGE, "--%s: '%.80s' is not a finite number%s", option, text,
                    strchr(text, ',') ? "; write decimals with a point" : "");
    *value = negated ? -*value : *value;
    return true;
}

// A list sets the members of a family, from 1.
static bool add_setting(Request *request, const char *name, const char *indices, const char *value,
                        Error *error) {
    enum { LONGEST_INDICES = 200 };
    Arena *arena = request->arena;
    const size_t length = strlen(value);
    if (length > 1 && value[0] == '[' && value[length - 1] == ']' &&
        strlen(indices) < LONGEST_INDICES) {
        const Words items = split_list(arena, string_copy(arena, value + 1, length - 2));
        for (size_t i = 0; i < items.count; i++)
            if (!add_setting(request, name, string_format(arena, "%s,%zu", indices, i + 1),
                             items.items[i], error))
                return false;
        return true;
    }
    Setting setting = {*indices ? string_format(arena, "%s[%s]", name, indices + 1) : name,
                       INFINITY};
    if (!string_equal(value, "inf") && !read_number(value, "set", &setting.value, error))
        return false;
    PUSH(arena, request->settings, setting);
    return true;
}

static bool read_settings(Request *request, const char *text, Error *error) {
    Arena *arena = request->arena;
    const Words items = split_list(arena, text);
    for (size_t i = 0; i < items.count; i++) {
        const char *item = items.items[i], *equals = find_outside(item, "=");
        if (!*equals || equals == item)
            return fail(error, STATUS_USAGE, "--set: expected NAME=VALUE, but found '%.80s'%s",
                        item,
                        i && *item >= '0' && *item <= '9' ? "; write decimals with a point" : "");
        const char *name = plain_name(arena, string_trimmed(arena, item, (size_t)(equals - item)));
        if (!add_setting(request, name, "", string_trimmed(arena, equals + 1, strlen(equals + 1)),
                         error))
            return false;
    }
    return true;
}

static bool read_value(Request *request, OptionId id, const char *text, Error *error) {
    const OptionInfo *option = &option_table[id];
    OptionValue *value = &request->values[id];
    *value = (OptionValue){true, text};
    if (option->type == OPTION_FLAG)
        return true;
    if (id == OPTION_VARY)
        PUSH(request->arena, request->varies, text);
    if (id == OPTION_START)
        PUSH(request->arena, request->starts, text);
    if (option->type == OPTION_WORD)
        return id != OPTION_SET || read_settings(request, text, error);
    const Words items =
        option->type == OPTION_NUMBERS ? split_list(request->arena, text) : (Words){&text, 1, 1};
    double *numbers = NEW(request->arena, double, items.count);
    value->numbers = numbers;
    for (; value->count < items.count; value->count++)
        if (!read_number(items.items[value->count], option->name, &numbers[value->count], error))
            return false;
    return true;
}

static bool find_option(Arena *arena, const char *argument, OptionId *found, Error *error) {
    const bool is_long = argument[1] == '-';
    const char *name = argument + 1 + is_long;
    Suggestion suggestion = {.wanted = string_copy(arena, name, strcspn(name, "="))};
    for (*found = 0; *found < OPTION_COUNT; ++*found) {
        const OptionInfo *option = &option_table[*found];
        if (is_long ? string_equal(option->name, suggestion.wanted)
                    : name[0] == option->letter && !name[1])
            return true;
        suggestion_offer(&suggestion, option->name);
        if (string_equal(option->name, suggestion.wanted))
            suggestion = (Suggestion){suggestion.wanted, option->name};
    }
    return fail(error, STATUS_USAGE, "there is no option '%.80s'; %s", argument,
                suggestion.best ? string_format(arena, "did you mean '--%s'?", suggestion.best)
                                : "try --help");
}

// Numbers and expressions may start with a minus, and "-" alone is standard output.
static bool looks_like_option(const char *argument) {
    return argument[0] == '-' && argument[1] && !strchr("0123456789.", argument[1]) &&
           (argument[1] == '-' || !strpbrk(argument + 1, " +-*/^("));
}

bool request_parse(Arena *arena, size_t count, const char *const *arguments, Request *request,
                   Error *error) {
    *request = (Request){arena};
    bool options_over = false;
    for (size_t i = 0; i < count; i++) {
        const char *argument = arguments[i];
        OptionId id;
        if (options_over || !looks_like_option(argument)) {
            PUSH(arena, request->words, argument);
            continue;
        }
        if ((options_over = string_equal(argument, "--")))
            continue;
        if (!find_option(arena, argument, &id, error))
            return false;
        const OptionInfo *option = &option_table[id];
        const char *value = strchr(argument, '=') ? strchr(argument, '=') + 1 : NULL;
        if (option->type == OPTION_FLAG && value)
            return fail(error, STATUS_USAGE, "--%s takes no value", option->name);
        if (option->type != OPTION_FLAG && !value && i + 1 < count &&
            strncmp(arguments[i + 1], "--", 2) != 0)
            value = arguments[++i];
        if (option->type != OPTION_FLAG && (!value || !*value))
            return fail(error, STATUS_USAGE, "--%s needs a value: --%s %s", option->name,
                        option->name, option->value);
        if (!read_value(request, id, value ? value : "", error))
            return false;
    }
    return true;
}

// A choice of rows replaces any other. So does a choice of method, with its step and order, and a
// list of times replaces the end.
static bool is_overridden(const Request *request, const Request *lower, OptionId id) {
    const bool has_times = request_has(request, OPTION_TIMES);
    switch (id) {
    case OPTION_POINTS:
    case OPTION_EVERY:
    case OPTION_TIMES:
        return request_has(request, OPTION_POINTS) || request_has(request, OPTION_EVERY) ||
               has_times ||
               (id == OPTION_TIMES &&
                (request_has(request, OPTION_TO) || request_has(request, OPTION_FROM)));
    case OPTION_TO:
        return has_times;
    case OPTION_STEP:
    case OPTION_ORDER: {
        const char *method = request->values[OPTION_METHOD].word;
        if (!method || (request_has(lower, OPTION_METHOD) &&
                        string_equal(method, lower->values[OPTION_METHOD].word)))
            return false;
        if (id == OPTION_ORDER)
            return !string_equal(method, "taylor");
        return method_named(method) == METHOD_COUNT || methods[method_named(method)].error_power;
    }
    default:
        return false;
    }
}

void request_inherit(Request *request, const Request *lower) {
    const Request upper = *request;
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (!request_has(&upper, id) && !is_overridden(&upper, lower, id)) {
            request->values[id] = lower->values[id];
            request->values[id].inherited = true;
        }
    request->settings.items = NULL;
    request->settings.count = request->settings.capacity = 0;
    for (size_t i = 0; i < lower->settings.count + upper.settings.count; i++)
        PUSH(request->arena, request->settings,
             i < lower->settings.count ? lower->settings.items[i]
                                       : upper.settings.items[i - lower->settings.count]);
}

void request_inherit_defaults(Request *request, System *system) {
    const Model *model = system->model;
    Request defaults = {0};
    double *numbers =
        NEW(request->arena, double, system_call(system, KERNEL_DEFAULTS)->kernel->body.store_count);
    system_evaluate(system, KERNEL_DEFAULTS, 0, NULL, numbers);
    for (const Default *entry = model->defaults; entry < model->defaults + model->default_count;
         entry++) {
        for (OptionId id = 0; id < OPTION_COUNT; id++)
            if (string_equal(option_table[id].name, entry->option))
                defaults.values[id] =
                    (OptionValue){true, entry->word, numbers, entry->count, &entry->place};
        numbers += entry->count;
    }
    request_inherit(request, &defaults);
}

bool request_refuse(const Request *request, OptionId id, Error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const char *message = string_vformat(request->arena, format, arguments);
    va_end(arguments);
    const Place *place = request->values[id].place;
    return place ? fail_at(error, STATUS_FILE, *place, "'%s' %s", option_table[id].name, message)
                 : fail(error, STATUS_USAGE, "--%s %s", option_table[id].name, message);
}

bool request_whole(const Request *request, OptionId id, double least, double most, double *value,
                   Error *error) {
    *value = request_number(request, id, *value);
    return !request_has(request, id) ||
           (*value >= least && *value <= most && *value == floor(*value)) ||
           request_refuse(request, id, error, "must be a whole number from %g to %g, but is %s",
                          least, most, number_text(*value).text);
}
