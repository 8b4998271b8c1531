#include "tests/support/programs.h"

#include <fcntl.h>
#include <glob.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

// A hang fails its own test.
#ifdef SANITIZED
enum { MOST_SECONDS = 200 };
#else
enum { MOST_SECONDS = 20 };
#endif

const char *const adaptive_methods[8] = {
    "--method auto",   "--method bs3 --rtol 1e-9", "--method dopri5",  "--method tsit5",
    "--method dop853", "--method taylor",          "--method rodas5p", "--method bdf --rtol 1e-9",
};

const char *const fixed_methods[5] = {
    "--method heun --step 2e-4",
    "--method midpoint --step 2e-4",
    "--method ralston --step 2e-4",
    "--method rk4 --step 0.007",
    "--method taylor --order 5 --step 0.013",
};

pid_t launch(const char *program, const char *arguments, int descriptor) {
    LIST(char *) words = {0};
    PUSH(test_arena(), words, format("%s", program));
    for (char *word = strtok(format("%s", arguments), " "); word; word = strtok(NULL, " ")) {
        for (char *space = word; (space = strchr(space, '~'));)
            *space = ' ';
        PUSH(test_arena(), words, word);
    }
    PUSH(test_arena(), words, NULL);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO,
                                     access("stdin", F_OK) ? "/dev/null" : "stdin", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "stdout",
                                     O_WRONLY | O_CREAT | O_TRUNC, 0600);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "stderr",
                                     O_WRONLY | O_CREAT | O_TRUNC, 0600);
    if (descriptor >= 0)
        posix_spawn_file_actions_adddup2(&actions, descriptor, STDOUT_FILENO);
    pid_t child;
    const int failure = posix_spawnp(&child, program, &actions, NULL, words.items, environ);
    posix_spawn_file_actions_destroy(&actions);
    assert_int_equal(failure, 0);
    prlimit(child, RLIMIT_CPU, &(struct rlimit){MOST_SECONDS, MOST_SECONDS},
            NULL); // it may have ended already
    return child;
}

static void read_table(Outcome *outcome) {
    const size_t length = strcspn(outcome->out, "\n");
    LIST(const char *) names = {0};
    LIST(double) cells = {0};
    outcome->header = string_copy(test_arena(), outcome->out, length);
    for (const char *name = outcome->header; name < outcome->header + length;) {
        const bool quoted = *name == '"';
        const size_t size = strcspn(name + quoted, quoted ? "\"" : ",");
        PUSH(test_arena(), names, string_copy(test_arena(), name + quoted, size));
        name += size + (quoted ? 3 : 1);
    }
    char *end;
    for (const char *text = outcome->out + length; *text; text = end) {
        const double value = strtod(text + 1, &end);
        if (strncmp(text, ",ok\n", 4) == 0) { // a sweep's status counts as zero
            end += 2;
        } else if (end == text + 1)
            break;
        PUSH(test_arena(), cells, value);
    }
    outcome->names = names.items;
    outcome->columns = names.count;
    outcome->cells = cells.items;
    outcome->rows = names.count ? cells.count / names.count : 0;
}

Outcome finish(pid_t child) {
    int status;
    struct rusage usage;
    assert_int_equal(wait4(child, &status, 0, &usage), child);
    Outcome outcome = {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                       read_file("stdout"), read_file("stderr"), (double)usage.ru_maxrss / 1024};
#ifdef SANITIZED
    outcome.megabytes =
        0; // a sanitizer holds on to what is freed, so only the plain build is measured
#endif
    read_table(&outcome);
    return outcome;
}

static bool matches(const char *pattern) {
    glob_t found;
    const bool any = glob(pattern, 0, NULL, &found) == 0;
    globfree(&found);
    return any;
}

bool has_temporary_files(void) {
    return matches(".bioc-*") || matches("bioc-??????");
}

void await_output(pid_t child) {
    enum { DESCRIPTORS = 64 };
    const char *nameless = format("%s/#", getcwd((char[4096]){0}, 4096));
    for (int tries = 0; !matches(".bioc-*"); tries++) {
        char path[64], target[4096] = "";
        snprintf(path, sizeof path, "/proc/%d/fd/%d", child, tries % DESCRIPTORS);
        if (readlink(path, target, sizeof target - 1) > 0 && strstr(target, nameless))
            return;
        assert_true(tries < 600000);
        usleep(100);
    }
}

Outcome execute(const char *program, const char *arguments) {
    set_context(format("%s %s", program, arguments));
    return finish(launch(program, arguments, -1));
}

Outcome bioc(const char *arguments) {
    return execute(BIOC_PROGRAM, arguments);
}

Outcome command(const char *name, const char *model, const char *options) {
    write_file("model.bio", model);
    const Outcome outcome = bioc(format("%s model.bio %s", name, options));
    set_context(format("%s %s on\n%.600s", name, options, model));
    return outcome;
}

Outcome run(const char *model, const char *options) {
    return command("run", model, options);
}

double cell(Outcome outcome, size_t row, const char *name) {
    for (size_t column = 0; column < outcome.columns && row < outcome.rows; column++)
        if (string_equal(outcome.names[column], name))
            return outcome.cells[row * outcome.columns + column];
    fail_check(format("no row %zu of '%s' under %s: %s", row, name, outcome.header, outcome.err),
               __FILE__, __LINE__);
}

double last(Outcome outcome, const char *name) {
    assert_succeeds(outcome);
    return cell(outcome, outcome.rows - 1, name);
}

double at(Outcome outcome, double t, const char *name) {
    assert_succeeds(outcome);
    size_t row = 0;
    while (cell(outcome, row, "t") != t)
        row++;
    return cell(outcome, row, name);
}

double statistic(Outcome outcome, const char *name) {
    assert_succeeds(outcome);
    const char *line = strstr(outcome.err, format("\n%s ", name));
    return line ? strtod(line + strlen(name) + 1, NULL) : 0;
}

void check_failure(Outcome outcome, int status, const char *part, const char *file, int line) {
    if (outcome.status != status)
        fail_check(format("status %d, but wanted %d: %s", outcome.status, status, outcome.err),
                   file, line);
    check_contains(outcome.err, part, file, line);
}
