// The prompt, through a pipe and through a pseudo-terminal.
#include "tests/support/reports.h"

#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static const char logistic[] =
    "parameter rate = 1, K = 5\nspecies N = 0.1\nN' = rate*N*(1 - N/K)\n";

static Outcome converse(const char *model, const char *lines) {
    write_file("model.bio", model);
    write_file("stdin", lines);
    const Outcome outcome = bioc("--jit -i model.bio");
    unlink("stdin");
    return outcome;
}

TEST(a_piped_command_prints_what_it_would_anyway) {
    static const char *const lines[][2] = {
        {"run", "--every 2"}, {"equilibria", "--json"},      {"jacobian", ""},
        {"check", ""},        {"bifurcate", "--vary K=1:2"}, {"phase", ""},
        {"derive", "log(N)"}};
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        const Outcome o =
            converse(logistic, format("# a comment\n\nset rate = 2 K=3\n%s %s\nquit\nnonsense\n",
                                      lines[i][0], lines[i][1]));
        assert_succeeds(o);
        assert_string_equal(
            o.out, command(lines[i][0], logistic, format("%s --set rate=2,K=3", lines[i][1])).out);
    }
}

TEST(settings_last_and_mistakes_change_nothing) {
    const Outcome o = converse(logistic, "set K=20, to=3\nset K=1,Q=2\nset to=-1\nrun --set rate=9 "
                                         "-o /dev/null\nruns\nrun 'open\nrun\n");
    assert_fails(o, 1, "did you mean 'run'");
    assert_contains(o.err, "never closed");
    assert_near(cell(o, o.rows - 1, "N"), 20 / (1 + 199 * exp(-3)), 1e-7);
    assert_near(last(converse(logistic, "set K=20\nreset\nrun --to 99\n"), "N"), 5, 1e-7);
    assert_contains(converse(logistic, "set K=20\nshow\n").out, "K = 20   (set)");
    static const char family[] =
        "parameter n = 2; species x[i] = i for i in 1..n; x[i]' = 1 for i in 1..n";
    assert_string_equal(converse(family, "set n=3\nrun\n").header, "t,x[1],x[2],x[3]");
    assert_string_equal(
        converse(family, "set n=3\nreset\nrun --set n=1 -o /dev/null\nrun\n").header,
        "t,x[1],x[2]");
}

TEST(set_does_not_recompile) {
    const Outcome o = converse(logistic, "run -o /dev/null\nset K=7\nrun --stats\n");
    assert_contains(o.err, "compile time    0.000 ms");
}

static double megabytes_after(size_t reloads) {
    Text lines = {.arena = test_arena()};
    for (size_t i = 0; i < reloads; i++)
        text_add(&lines, "reload\nset K=6\nrun --method euler --step 1 -o /dev/null\n");
    const Outcome o = converse(logistic, lines.items);
    assert_succeeds(o);
    return o.megabytes;
}

TEST(memory_stays_flat_over_reloads) {

    assert_within(megabytes_after(1000), megabytes_after(20), 1.5);
}

typedef struct {
    int terminal;
    pid_t child;
} Person;

// Types, and returns all that appears up to the awaited text.
static const char *type(const Person *person, const char *keys, const char *awaited) {
    enum { PATIENCE_MS = 20000 };
    Text seen = {.arena = test_arena()};
    assert_int_equal(write(person->terminal, keys, strlen(keys)), strlen(keys));
    while (!string_ends_with(text_string(&seen), awaited)) {
        char byte;
        if (poll(&(struct pollfd){person->terminal, POLLIN}, 1, PATIENCE_MS) != 1 ||
            read(person->terminal, &byte, 1) != 1)
            fail_check(format("awaited '%s', but saw:\n%s", awaited, text_string(&seen)), __FILE__,
                       __LINE__);
        text_add_bytes(&seen, &byte, 1);
    }
    return seen.items;
}

static const char *enter(const Person *person, const char *keys) {
    type(person, format("%s\n", keys), "\n");
    return type(person, "", "bioc> ");
}

static Person sit_down(const char *locale, const char *no_colour) {
    Person person;
    write_file("model.bio", logistic);
    person.child = forkpty(&person.terminal, NULL, NULL, &(struct winsize){30, 70});
    if (!person.child) {
        const char *const settings[] = {"TERM=xterm", format("LANG=%s", locale),
                                        format("NO_COLOR=%s", no_colour),
                                        format("XDG_STATE_HOME=%s", get_current_dir_name()), NULL};
        execle(BIOC_PROGRAM, "bioc", "--jit", "model.bio", NULL, settings);
        _exit(127);
    }
    return person;
}

static int leave(const Person *person) {
    int status = -1;
    waitpid(person->child, &status, 0);
    close(person->terminal);
    return status;
}

TEST(a_person_explores_a_model) {
    const Person person = sit_down("C.UTF-8", "");
    const char *opening = type(&person, "", "bioc> ");
    assert_contains(opening, "parameters rate, K");
    assert_contains(opening, "\033[38;5;");
    assert_contains(opening, "┤");
    enter(&person, "se\tra\t=50");
    assert_contains(enter(&person, "run"), "At t = 10: N = 5\r");
    assert_contains(enter(&person, "run --times 0"), "t,N\r\n0,0.1");
    assert_contains(enter(&person, "\033[A"), "t,N\r\n0,0.1");
    assert_contains(enter(&person, "help run"), "--every");
    write_file("model.bio", "parameter rate = 1; species N = 0; N' = rate*cos(t)");
    assert_contains(enter(&person, "run --to 1"), "N = 42.07355");
    write_file("model.bio", "parameter rate = 1; species N = 0; N' = rat");
    const char *kept = enter(&person, "run --to 1");
    assert_contains(kept, "'rat' is not declared");
    assert_contains(kept, "N = 42.07355");
    type(&person, "run --to 1e9\n", " s)\r");
    assert_contains(type(&person, "\003", "bioc> "), "interrupted");
    for (size_t i = 0; i < 50; i++) { // at whatever moment the editor is caught
        type(&person, "half a line", i % 2 ? "line" : "half");
        type(&person, "\003", "bioc> ");
    }
    assert_contains(enter(&person, "show"), "rate = 50");
    type(&person, "\004", "\n");
    assert_int_equal(leave(&person), 0);
    assert_contains(read_file("bioc/history"), "show");
}

TEST(a_plain_terminal_gets_plain_text_that_fits) {
    const Person person = sit_down("C", "1");
    type(&person, "", "Ctrl-D leaves.\r\n");
    const char *plot = type(&person, "", "At t = 10");
    size_t lines = 0;
    for (const char *line = plot; *line;
         line += strcspn(line, "\n") + (strchr(line, '\n') != NULL), lines++)
        assert_in_range(strcspn(line, "\r"), 1, 70);
    for (const char *at = plot; *at; at++)
        assert_true(*at >= ' ' || *at == '\r' || *at == '\n');
    assert_in_range(lines, 20, 30);
    type(&person, "", "bioc> ");
    kill(person.child, SIGTERM);
    assert_int_not_equal(leave(&person), 0);
}

RUN_TESTS(CASE(a_piped_command_prints_what_it_would_anyway),
          CASE(settings_last_and_mistakes_change_nothing), CASE(set_does_not_recompile),
          CASE(memory_stays_flat_over_reloads), CASE(a_person_explores_a_model),
          CASE(a_plain_terminal_gets_plain_text_that_fits))
