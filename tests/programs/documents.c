// The commands of the README and the tutorial run, on the files as they stand at that point of the
// text. A block's opening line may name the file that it is added to.
#include "runtime/commands/command.h"
#include "tests/support/programs.h"

#include <unistd.h>

// The quotes are for a shell, and hold no spaces.
static const char *without_quotes(const char *line) {
    Text text = {.arena = test_arena()};
    for (; *line; line++)
        if (*line != '"')
            text_printf(&text, "%c", *line);
    return text.items;
}

static void run_line(const char *line) {
    const char *program = string_copy(test_arena(), line, strcspn(line, " ")),
               *arguments = line + strlen(program);
    if (string_equal(program, "./bootstrap")) { // it cannot run within the tests that it runs
        assert_contains(
            read_file(SOURCE_FOLDER "/.ci/run"),
            format("\n./bootstrap %.*s", (int)strcspn(arguments + 1, " "), arguments + 1));
        return;
    }
    const Outcome o = execute(string_equal(program, "bioc") ? BIOC_PROGRAM : program, arguments);
    assert_succeeds(o);
    assert_null(strstr(o.err, "warning"));
}

static size_t follow_document(const char *path) {
    const char *block = "";
    size_t count = 0;
    for (const char *text = read_file(path); *text; text += strcspn(text, "\n") + 1) {
        const char *line = string_copy(test_arena(), text, strcspn(text, "\n"));
        if (strncmp(line, "```", 3) == 0) {
            block = line + 3;
        } else if (strchr(block, ' ')) {
            const char *file = strchr(block, ' ') + 1, *before = read_file(file);
            write_file(file, format("%s%s\n", before ? before : "", line));
        } else if (string_equal(block, "sh")) {
            run_line(without_quotes(string_trimmed(test_arena(), line, strcspn(line, "#"))));
            count++;
        }
    }
    return count;
}

TEST(the_tutorial_runs_without_a_warning) {
    assert_true(follow_document(SOURCE_FOLDER "/docs/tutorial.md") >= 15);
}

TEST(so_does_the_readme) {
    assert_int_equal(
        symlink(BUILD_FOLDER, "build") | symlink(SOURCE_FOLDER "/examples", "examples"), 0);
    assert_true(follow_document(SOURCE_FOLDER "/README.md") >= 8);
}

TEST(the_manual_has_every_command_and_option) {
    const char *manual = read_file(SOURCE_FOLDER "/man/bioc.1");
    for (CommandId id = 0; id < COMMAND_COUNT; id++)
        assert_contains(manual, format(".It Cm %s", commands[id].name));
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        assert_contains(manual, format(" -%s", option_table[id].name));
}

RUN_TESTS(CASE(the_tutorial_runs_without_a_warning), CASE(so_does_the_readme),
          CASE(the_manual_has_every_command_and_option))
