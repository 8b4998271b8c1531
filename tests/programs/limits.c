// The language's limits, and a machine that runs short of something.
#include "tests/support/programs.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static const char epidemic[] = "parameter b = 2; species x = 0.1 in [0, 1]; x' = b*x*(1 - x) - x";

static Outcome limited(const char *limit, const char *arguments) {
    return execute("prlimit", format("%s env TMPDIR=%s " BIOC_PROGRAM " %s", limit,
                                     getcwd((char[4096]){0}, 4096), arguments));
}

static void assert_refused(const char *model, const char *limit) {
    write_file("model.bio", model);
    const Outcome o = limited("--as=2000000000", "run model.bio");
    assert_fails(o, 1, limit);
    assert_true(strlen(o.err) < 2000);
}

static const char *repeated(const char *start, const char *part, size_t count) {
    Text text = {.arena = test_arena()};
    for (text_add(&text, start); count; count--)
        text_add(&text, part);
    return text.items;
}

TEST(each_limit_is_named) {
    assert_refused(repeated(epidemic, "\n#234567", (64 << 20) / 8), "64 MiB");
    assert_fails(limited("--as=2000000000", "run /dev/zero"), 1, "64 MiB");
    static const char *const nestings[] = {
        "(", "-", "exp(", "2^", "not ", "[", "x[", "if 1 then ", "if 1 then 1 else "};
    FOR_EACH (nesting, nestings)
        assert_refused(format("%s1", repeated("species x = ", *nesting, 100000)), "1,000");
    assert_refused("species x[i] = 1 for i in 1..1e12", "1,000,000");
    assert_refused("species x[i, j] = 1 for i in 1..2000, j in 1..2000", "1,000,000");
    assert_refused("species x = sum(i*j for i in 1..1e6, j in 1..1e6)", "50,000,000");
    assert_refused("species x = 1; x' = sum(sum(sin(i*x + j) for i in 1..1e4) for j in 1..1e4)",
                   "50,000,000");
    assert_refused("space x in [0, 1], grid = 1e4; space y in [0, 1], grid = 1e4; species u = 1, v "
                   "= 1; diffusion u = 1, v = 1",
                   "100,000,000");
    Text tower = {.arena = test_arena()};
    text_add(&tower, "species x = 1; x' = f40(x); function f0(z) = sin(z)\n");
    for (int i = 0; i < 40; i++)
        text_printf(&tower, "function f%d(z) = f%d(f%d(z))\n", i + 1, i, i);
    assert_refused(tower.items, "50,000,000");
    write_file("other.bio", "import \"model.bio\"");
    assert_refused("import \"other.bio\"", "model.bio -> other.bio -> model.bio");
}

// Were any of this quadratic, it would take hours.
TEST(a_long_list_of_doses_on_one_line) {
    enum { DOSES = 100000 };
    Text model = {.arena = test_arena()};
    text_add(&model, "species x = 0; x' = 0; every 0.25 { x = x + 0.5 }");
    for (int i = 0; i < DOSES; i++)
        text_printf(&model, "; at %d/%d { x = x + 1 }", i * 7 % DOSES, DOSES);
    const Outcome o = run(model.items, "--to 1");
    assert_near(at(o, 0.5, "x"), DOSES / 2.0 + 2, 0);
    assert_near(last(o, "x"), DOSES + 2, 0);
}

TEST(a_long_chain_of_formulas_goes_through_sbml) {
    assert_succeeds(command("export",
                            "parameter p[i] = if i == 0 then 1 else p[i - 1] + 1 for i in 0..500; "
                            "species x = 0; x' = p[500]",
                            "-o chain.xml"));
    assert_near(last(bioc("run chain.xml"), "x"), 5010, 1e-12);
}

static void assert_unharmed(const char *path) {
    assert_string_equal(read_file(path), "old");
    assert_false(has_temporary_files());
}

// Each ends with the option that names its result.
static const char *const writers[] = {
    "run model.bio --to 1e4 --method rk4 --step 0.01 -o",
    "build model.bio -o",
    "build model.bio --emit shared -o",
    "export model.bio -o",
    "equilibria model.bio -o",
    "bifurcate model.bio --vary b=1:3 -o",
    "sweep model.bio --vary b=1:3:999 -o",
    "run model.bio -o /dev/null --plot",
    "phase model.bio -o",
};

TEST(memory_may_run_out_anywhere) {
    write_file("model.bio", epidemic);
    int least = 30; // below which the program cannot even be loaded
    while (limited(format("--as=%d000000", least), "--version").status)
        assert_true(++least < 500);
    FOR_EACH (writer, writers) {
        int status = 1;
        for (int megabytes = least + 1; status; megabytes += 4 + megabytes / 32) {
            write_file("old.svg", "old");
            const Outcome o =
                limited(format("--as=%d000000", megabytes), format("%s old.svg", *writer));
            assert_true(megabytes < 2000);
            if ((status = o.status)) {
                assert_fails(o, 1, "error");
                assert_unharmed("old.svg");
            }
        }
    }
    write_file("model.bio", "space x in [0, 1], grid = 9e7; species u = x; diffusion u = 1");
    assert_fails(limited("--as=2000000000", "run model.bio"), 1, "out of memory");
}

TEST(a_full_disk_or_a_closed_folder_harms_nothing) {
    write_file("model.bio", epidemic);
    FOR_EACH (writer, writers) {
        write_file("old.svg", "old");
        assert_fails(limited("--fsize=300", format("%s old.svg", *writer)), 1, "error");
        assert_unharmed("old.svg");
        assert_fails(bioc(format("%s /proc/new.svg", *writer)), 1, "cannot write /proc/new.svg");
    }
}

TEST(a_missing_linker_or_gnuplot_harms_nothing) {
    write_file("model.bio", epidemic);
    write_file("old.svg", "old");
    assert_fails(execute("env", "PATH=/nowhere " BIOC_PROGRAM " model.bio -o old.svg"), 1,
                 "C compiler");
    assert_fails(execute("env", "PATH=/nowhere " BIOC_PROGRAM " phase model.bio -o old.svg"), 1,
                 "gnuplot");
    assert_unharmed("old.svg");
}

TEST(a_signal_harms_nothing) {
    signal(SIGHUP, SIG_DFL); // the tests may be running under nohup
    static const char *const slow[] = {"run model.bio --to 1e12",
                                       "sweep model.bio --to 1e12 --vary k=1:2:99"};
    write_file("model.bio", "parameter k = 1; species x = 1, v = 0; x' = v; v' = -k*x");
    FOR_EACH (line, slow)
        for (const int *sent = (const int[]){SIGINT, SIGTERM, SIGHUP, 0}; *sent; sent++) {
            write_file("old.csv", "old");
            const pid_t child = launch(BIOC_PROGRAM, format("%s -o old.csv", *line), -1);
            await_output(child);
            assert_int_equal(kill(child, *sent), 0);
            assert_fails(finish(child), 130, "interrupted");
            assert_unharmed("old.csv");
        }
}

RUN_TESTS(CASE(a_long_chain_of_formulas_goes_through_sbml), CASE(a_long_list_of_doses_on_one_line),
          CASE(each_limit_is_named), CASE(memory_may_run_out_anywhere),
          CASE(a_full_disk_or_a_closed_folder_harms_nothing),
          CASE(a_missing_linker_or_gnuplot_harms_nothing), CASE(a_signal_harms_nothing))
