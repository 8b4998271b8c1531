// Running out of memory, at each request in turn, is a clean failure.
#include "compiler/driver/compiled.h"
#include "runtime/commands/command.h"
#include "tests/support/harness.h"

static bool compile_and_run(Arena *arena, void *context, Error *error) {
    static const char *const arguments[] = {"--to", "3", "--method", "bdf", "-o", "result.csv"};
    Request request;
    FlatModel flat;
    Job job;
    if (!request_parse(arena, COUNT_OF(arguments), arguments, &request, error) ||
        !flat_model_parse(arena, "model.bio", context, (Settings){0}, NULL, &flat, error))
        return false;
    const Compiled *compiled = compile_model(arena, &flat, &request, error);
    return compiled && job_start(arena, &compiled->model, &request, &job, error) &&
           command_run(&job, error);
}

TEST(every_request_may_fail) {
    static char model[] = "import kinetics; species x[i] = 1/i for i in 1..100; x[i]' = "
                          "-hill(x[i](t - 1), 1, 2) for i in 1..100\n"
                          "when x[1] < 0.5 { x[1] = 1 }";
    Error error;
    size_t allowance = 0;
    for (; !arena_run(compile_and_run, model, allowance, &error); allowance++) {
        assert_string_equal(error.message, "out of memory");
        assert_null(read_file("result.csv"));
    }
    assert_true(allowance > 50);
    assert_contains(read_file("result.csv"), "\n3,");
}

RUN_TESTS(CASE(every_request_may_fail))
