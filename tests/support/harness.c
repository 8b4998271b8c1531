#include "tests/support/harness.h"

#include <ftw.h>
#include <gsl/gsl_errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static Arena *program_arena;
static const char *context_text = "";

typedef struct {
    const char *name;
    const struct CMUnitTest *tests;
    size_t count;
} Suite;

Arena *test_arena(void) {
    return program_arena;
}

static bool run_suite(Arena *arena, void *context, Error *error) {
    const Suite *suite = context;
    program_arena = arena;
    return _cmocka_run_group_tests(suite->name, suite->tests, suite->count, NULL, NULL) == 0 ||
           fail_silently(error, STATUS_FILE);
}

static int remove_entry(const char *path, const struct stat *status, int kind,
                        struct FTW *position) {
    (void)status, (void)kind, (void)position;
    return remove(path);
}

int run_test_program(const char *name, const struct CMUnitTest *tests, size_t count) {
    char folder[] = "/tmp/bioc-test-XXXXXX";
    Error error;
    gsl_set_error_handler_off();
    if (!mkdtemp(folder) || chdir(folder) != 0)
        return 1;
    const bool passed = arena_run(run_suite, &(Suite){name, tests, count}, SIZE_MAX, &error);
    return nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS) != 0 || !passed;
}

void write_bytes(const char *path, const char *bytes, size_t length) {
    FILE *file = fopen(path, "wb");
    if (!file)
        fail_check(format("cannot write %s", path), __FILE__, __LINE__);
    const size_t written = fwrite(bytes, 1, length, file);
    assert_int_equal(fclose(file), 0);
    assert_int_equal(written, length);
}

void write_file(const char *path, const char *text) {
    write_bytes(path, text, strlen(text));
}

const char *read_file(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file)
        return NULL;
    Text text = {.arena = program_arena};
    char block[BUFSIZ];
    for (size_t count = sizeof block; count == sizeof block;) {
        count = fread(block, 1, sizeof block, file);
        text_add_bytes(&text, block, count);
    }
    fclose(file);
    return text_string(&text);
}

void set_context(const char *text) {
    context_text = text;
}

_Noreturn void fail_check(const char *message, const char *file, int line) {
    print_error("%.800s\n", message);
    print_error("while trying: %.4000s\n", context_text);
    _fail(file, line);
    abort();
}

void check_close(double got, double want, double share, double distance, const char *file,
                 int line) {
    if (got != want && !(fabs(got - want) <= share * fabs(want) + distance))
        fail_check(format("got %.17g, but wanted %.17g", got, want), file, line);
}

void check_contains(const char *text, const char *part, const char *file, int line) {
    if (!text || !strstr(text, part))
        fail_check(format("\"%s\" is not in \"%s\"", part, text ? text : ""), file, line);
}

double next_random(uint64_t *seed) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (double)(*seed >> 11) * 0x1p-53;
}
