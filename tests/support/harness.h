// What every test program has: cmocka, an arena, a scratch folder as its working directory, and
// comparisons of doubles.
#pragma once

#include "runtime/base/text.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

// cmocka's macro would hide the project's function of the same name.
#include <cmocka.h>
#undef fail

#define TEST(name) static void name(__attribute__((unused)) void **state)
#define CASE(name) cmocka_unit_test(name)
#define RUN_TESTS(...)                                                                             \
    int main(void) {                                                                               \
        const struct CMUnitTest tests[] = {__VA_ARGS__};                                           \
        return run_test_program(__FILE__, tests, COUNT_OF(tests));                                 \
    }

int run_test_program(const char *name, const struct CMUnitTest *tests, size_t count);

// It lives until the program ends.
Arena *test_arena(void);
#define format(...) string_format(test_arena(), __VA_ARGS__)

void write_file(const char *path, const char *text);
void write_bytes(const char *path, const char *bytes, size_t length);
const char *read_file(const char *path); // NULL if there is none

// Within a share of the wanted value, or within a distance of it.
#define assert_near(got, want, share) check_close(got, want, share, 0, __FILE__, __LINE__)
#define assert_within(got, want, distance) check_close(got, want, 0, distance, __FILE__, __LINE__)
#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)
void check_close(double got, double want, double share, double distance, const char *file,
                 int line);
void check_contains(const char *text, const char *part, const char *file, int line);

// Printed if a check fails, to say what was being tried.
void set_context(const char *text);
_Noreturn void fail_check(const char *message, const char *file, int line);

// Uniform in [0, 1), from a seed that it updates.
double next_random(uint64_t *seed);
