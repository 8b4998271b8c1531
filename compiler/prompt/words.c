#include "compiler/prompt/session.h"

#include "grammar/syntax.h"

#include <glob.h>
#include <string.h>

bool split_line(Arena *arena, const char *line, Words *words, Error *error) {
    *words = (Words){0};
    for (const char *at = line; *(at += strspn(at, " \t\r\n")) && *at != '#';) {
        Text word = {.arena = arena};
        char quote = '\0';
        for (int depth = 0; *at && (quote || depth > 0 || !strchr(" \t\r\n", *at)); at++) {
            const bool toggles = quote ? *at == quote : strchr("'\"`", *at) != NULL;
            depth += quote ? 0 : (*at == '[' || *at == '(') - (*at == ']' || *at == ')');
            if (!toggles || *at == '`')
                text_add_bytes(&word, at, 1);
            if (toggles)
                quote = (char)(quote ? '\0' : *at);
        }
        if (quote)
            return fail(error, STATUS_USAGE, "the %c in this line is never closed", quote);
        // The expression of `derive` needs no quotes, so its words are joined again.
        const bool goes_on = words->count == 2 && string_equal(words->items[0], "derive") &&
                             strncmp(words->items[1], "--", 2) != 0 &&
                             strncmp(text_string(&word), "--", 2) != 0 &&
                             !string_equal(text_string(&word), "-o");
        if (goes_on)
            words->items[1] = string_format(arena, "%s %s", words->items[1], text_string(&word));
        else
            PUSH(arena, *words, text_string(&word));
    }
    return true;
}

typedef struct {
    Arena *arena;
    const char *prefix;
    Words found;
} Completion;

static void offer(Completion *completion, const char *word) {
    if (strncmp(word, completion->prefix, strlen(completion->prefix)) == 0)
        PUSH(completion->arena, completion->found, word);
}

static void offer_names(Completion *completion, const Quantity *list, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const char *name = list[i].name;
        offer(completion,
              syntax_is_plain_name(string_copy(completion->arena, name, strcspn(name, "[")))
                  ? name
                  : string_format(completion->arena, "`%s`", name));
    }
}

static void release_paths(void *paths) {
    globfree(paths);
}

static void offer_files(Completion *completion) {
    glob_t *paths = NEW(completion->arena, glob_t, 1);
    arena_defer(completion->arena, release_paths, paths);
    if (glob(string_format(completion->arena, "%s*", completion->prefix), GLOB_MARK, NULL, paths) ==
        0)
        for (size_t i = 0; i < paths->gl_pathc; i++)
            offer(completion, paths->gl_pathv[i]);
}

// The option whose value is being typed, or OPTION_COUNT.
static OptionId option_before(const Words *earlier) {
    const char *last = earlier->items[earlier->count - 1];
    OptionId id = 0;
    while (id < OPTION_COUNT && !(option_table[id].type != OPTION_FLAG && last[0] == '-' &&
                                  (last[1] == '-' ? string_equal(last + 2, option_table[id].name)
                                                  : last[1] && last[1] == option_table[id].letter)))
        id++;
    return id;
}

Words complete_line(Arena *arena, const Model *model, const char *before_cursor, size_t *start) {
    const char *space = strrchr(before_cursor, ' '), *word = space ? space + 1 : before_cursor;
    Completion completion = {arena, word};
    Words earlier;
    Error ignored;
    if (!split_line(arena, string_copy(arena, before_cursor, (size_t)(word - before_cursor)),
                    &earlier, &ignored))
        return (Words){0};
    const CommandId id = earlier.count && string_equal(earlier.items[0], "plot")
                             ? COMMAND_RUN
                             : take_command(&(Request){.words = earlier});
    const OptionId option = earlier.count ? option_before(&earlier) : OPTION_COUNT;
    if (!earlier.count || string_equal(earlier.items[0], "help")) {
        for (size_t i = 0; i < COMMAND_COUNT + PROMPT_COMMAND_COUNT; i++)
            offer(&completion,
                  i < COMMAND_COUNT ? commands[i].name : prompt_commands[i - COMMAND_COUNT][0]);
    } else if (word[0] == '-' && id != COMMAND_COUNT) {
        for (OptionId each = 0; each < OPTION_COUNT; each++)
            if (commands[id].options & OPTION_BIT(each))
                offer(&completion, string_format(arena, "--%s", option_table[each].name));
    } else if (option == OPTION_METHOD) {
        for (MethodId method = 0; method < METHOD_COUNT; method++)
            offer(&completion, methods[method].name);
    } else if (option == OPTION_COUNT ? id == COMMAND_FIT
                                      : string_equal(option_table[option].value, "FILE")) {
        offer_files(&completion);
    } else {
        for (const char *at = word; *at; at++)
            completion.prefix = strchr(",=+-*/^(", *at) ? at + 1 : completion.prefix;
        offer_names(&completion, model->species, model->visible_species);
        offer_names(&completion, model->parameters, model->parameter_count);
        offer_names(&completion, model->outputs, model->output_count);
        offer_names(&completion, model->lets, model->let_count);
    }
    *start = (size_t)(completion.prefix - before_cursor);
    return completion.found;
}
