// The command line, rows and columns, and the safety of output.
#include "tests/support/programs.h"

#include <fcntl.h>

#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

static const char decay[] = "parameter k = 1; species x = 1; let flux = k*x; x' = -flux";
static const char oscillator[] = "species x = 1, v = 0; x' = v; v' = -x";

TEST(rows) {
    assert_int_equal(run(decay, "").rows, 201);
    assert_contains(run(decay, "--every 0.1 --to 0.35 --columns k").out,
                    "t,k\n0,1\n0.1,1\n0.2,1\n0.3,1\n0.35,1\n");
    assert_string_equal(run(decay, "--every 0.1 --to 0.3 --columns t").out,
                        "t\n0\n0.1\n0.2\n0.3\n");
    assert_string_equal(run(decay, "--from -1 --to 0.2 --points 4 --columns t").out,
                        "t\n-1\n-0.6\n-0.2\n0.2\n");
    assert_string_equal(run(decay, "--times 1,1,20 --columns t").out, "t\n1\n1\n20\n");
    assert_string_equal(run(decay, "--to 0").out, "t,x\n0,1\n");
    assert_near(last(run(decay, "--from 5 --to 6 --columns flux"), "flux"), exp(-1), 1e-7);
}

TEST(rows_do_not_change_the_solution) {
    FOR_EACH (method, adaptive_methods)
        assert_near(at(run(oscillator, format("%s --every 0.01", *method)), 7.3, "x"),
                    at(run(oscillator, format("%s --to 10 --times 7.3", *method)), 7.3, "x"), 0);
}

TEST(wrong_command_lines) {
    static const char *const cases[][2] = {{"--too 5", "--to"},
                                           {"--to", "needs a value"},
                                           {"--to nan", "finite"},
                                           {"--to 1,5", "point"},
                                           {"--set k=1,5", "point"},
                                           {"--set kk=1", "'k'"},
                                           {"--set flux=1", "computed"},
                                           {"--points 1", "whole"},
                                           {"--every 0", "positive"},
                                           {"--times 2,1", "order"},
                                           {"--times 5 --to 4", "after"},
                                           {"--every 1 --points 3", "both"},
                                           {"--from 20", "backwards"},
                                           {"--method rk4", "--step"},
                                           {"--method tsit", "tsit5"},
                                           {"--method bdf --step 1", "bdf"},
                                           {"--rtol 0", "rtol"},
                                           {"--atol -1", "negative"},
                                           {"--columns y", "'y'"},
                                           {"--json", "run does not take"},
                                           {"k=2", "--set"},
                                           {"--method rk4 --step 1 --order 3", "taylor"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_fails(run(decay, cases[i][0]), 2, cases[i][1]);
    assert_fails(bioc(""), 2, "name a model");
    assert_fails(bioc("rnu model.bio"), 2, "'run'");
    assert_fails(bioc("model.bio -o table.csv"), 2, "bioc run");
}

TEST(every_door_and_any_order) {
    const char *table = run(decay, "--to 2").out;
    assert_string_equal(bioc("--to=2 run model.bio").out, table);
    assert_string_equal(bioc("--jit model.bio --to 2").out, table);
    assert_contains(bioc("--help").out, "jacobian");
    assert_contains(bioc("run --help").out, "example:");
    assert_contains(bioc("--version").out, "bioc " BIOC_VERSION);
    assert_fails(run(decay, "--stats --method tsit5"), 0, "generated steps");
}

TEST(names_stay_text) {
    assert_string_equal(
        run("species `=cmd()` = 1, `a,\"b` = 2; `=cmd()` -> `a,\"b` @ 0", "--to 0 --set `a,\"b`=3")
            .out,
        "t,'=cmd(),\"a,\"\"b\"\n0,1,3\n");
}

TEST(a_failure_leaves_the_older_file) {
    write_file("result.csv", "old\n");
    assert_fails(run("species x = 1; x' = x^2", "--to 2 --every 0.3 -o result.csv"), 3,
                 "result.csv.partial");
    assert_string_equal(read_file("result.csv"), "old\n");
    assert_contains(read_file("result.csv.partial"), "\n0.9,");
    assert_fails(run("species x = y", "-o result.csv"), 1, "'y'");
    assert_string_equal(read_file("result.csv"), "old\n");
    assert_false(has_temporary_files());
}

TEST(inputs_are_never_overwritten) {
    write_file("u.csv", "t,u\n0,1\n");
    assert_int_equal(symlink("model.bio", "link"), 0);
    assert_fails(run(decay, "-o link"), 2, "input");
    assert_fails(bioc("model.bio -o link"), 2, "input");
    assert_string_equal(read_file("model.bio"), decay);
    assert_fails(run("input u = \"u.csv\"; species x = 0; x' = u", "-o ./u.csv"), 2, "input");
}

TEST(links_modes_and_devices_survive) {
    struct stat status;
    write_file("real.csv", "old");
    assert_int_equal(chmod("real.csv", 0640) | symlink("real.csv", "alias.csv"), 0);
    assert_succeeds(run(decay, "--to 0 -o alias.csv"));
    assert_string_equal(read_file("real.csv"), "t,x\n0,1\n");
    assert_true(stat("real.csv", &status) == 0 && (status.st_mode & 0777) == 0640);
    assert_succeeds(run(decay, "-o /dev/null"));
    assert_true(stat("/dev/null", &status) == 0 && S_ISCHR(status.st_mode));
    assert_fails(run(decay, "-o /dev/full"), 1, "No space");
    assert_fails(run(decay, "-o nowhere/x.csv"), 1, "nowhere/x.csv");
}

TEST(rows_stream_and_a_closed_pipe_is_quiet) {
    int ends[2];
    char start[4];
    write_file("model.bio", decay);
    assert_int_equal(pipe2(ends, O_CLOEXEC), 0);
    const pid_t child = launch(BIOC_PROGRAM, "run model.bio --points 1e12", ends[1]);
    assert_int_equal(read(ends[0], start, sizeof start), sizeof start);
    assert_int_equal(close(ends[0]) | close(ends[1]), 0);
    const Outcome o = finish(child);
    assert_succeeds(o);
    assert_string_equal(o.err, "");
}

TEST(an_interrupt_keeps_the_rows_so_far) {
    write_file("model.bio", oscillator);
    const pid_t child =
        launch(BIOC_PROGRAM, "run model.bio --to 1e9 --points 1000 -o long.csv", -1);
    await_output(child);
    assert_int_equal(kill(child, SIGINT), 0);
    assert_fails(finish(child), 130, "interrupted");
    assert_contains(read_file("long.csv.partial"), "t,x,v\n");
    assert_null(read_file("long.csv"));
    assert_false(has_temporary_files());
}

RUN_TESTS(CASE(rows), CASE(rows_do_not_change_the_solution), CASE(wrong_command_lines),
          CASE(every_door_and_any_order), CASE(names_stay_text),
          CASE(a_failure_leaves_the_older_file), CASE(inputs_are_never_overwritten),
          CASE(links_modes_and_devices_survive), CASE(rows_stream_and_a_closed_pipe_is_quiet),
          CASE(an_interrupt_keeps_the_rows_so_far))
