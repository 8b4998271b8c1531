// The tutorial's commands run, on the model as it stands at that point of the text.
#include "tests/support/programs.h"

// The quotes are for a shell, and hold no spaces.
static const char *without_quotes(const char *line) {
    Text text = {.arena = test_arena()};
    for (; *line; line++)
        if (*line != '"')
            text_printf(&text, "%c", *line);
    return text.items;
}

static void run_line(const char *line) {
    const char *arguments = strchr(line, ' ');
    const bool is_bioc = strncmp(line, "bioc ", strlen("bioc ")) == 0;
    const Outcome o = execute(is_bioc ? BIOC_PROGRAM
                                      : string_copy(test_arena(), line, (size_t)(arguments - line)),
                              arguments);
    assert_succeeds(o);
    assert_string_equal(o.err, "");
}

TEST(every_command_runs_without_a_warning) {
    Text model = {.arena = test_arena()};
    const char *block = "";
    size_t commands = 0;
    for (const char *text = read_file(SOURCE_FOLDER "/docs/tutorial.md"); *text;
         text += strcspn(text, "\n") + 1) {
        const char *line = string_copy(test_arena(), text, strcspn(text, "\n"));
        if (strncmp(line, "```", 3) == 0) {
            block = line + 3;
        } else if (string_equal(block, "bio")) {
            text_printf(&model, "%s\n", line);
            write_file("flu.bio", model.items);
        } else if (string_equal(block, "sh")) {
            run_line(without_quotes(line));
            commands++;
        }
    }
    assert_true(commands >= 8);
}

RUN_TESTS(CASE(every_command_runs_without_a_warning))
