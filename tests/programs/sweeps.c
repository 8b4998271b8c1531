// The command sweep. Expected values are closed forms.
#include "tests/support/programs.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static const char logistic[] =
    "parameter r = 1, K = 5; species N = 0.1; N' = r*N*(1 - N/K); simulate to = 4";

static Outcome sweep(const char *model, const char *options, double on_lanes) {
    const Outcome o = command("sweep", model, format("%s --stats", options));
    assert_succeeds(o);
    assert_near(statistic(o, "on lanes"), on_lanes, 0);
    return o;
}

TEST(a_grid_with_every_method) {
    FOR_EACH (method, adaptive_methods) {
        const bool is_wide =
            !strstr(*method, "bs3") && !strstr(*method, "dopri5") && !strstr(*method, "bdf");
        const Outcome o = sweep(
            logistic,
            format("--vary r=0.5:2:16 --vary K=0.01:10:4:log --report max,mean,min %s", *method),
            64 * is_wide);
        assert_string_equal(o.header, "r,K,N,max(N),mean(N),min(N),status");
        assert_near(cell(o, 6, "r") + cell(o, 6, "K"), 1.6, 0);
        for (size_t row = 0; row < 64; row++) {
            const double r = cell(o, row, "r"), k = cell(o, row, "K"),
                         end = k / (1 + (10 * k - 1) * exp(-4 * r));
            assert_near(cell(o, row, "N"), end, 1e-6);
            assert_near(cell(o, row, "max(N)") + cell(o, row, "min(N)"), end + 0.1, 1e-6);
            assert_near(cell(o, row, "mean(N)"), k / (4 * r) * log(1 + (exp(4 * r) - 1) / (10 * k)),
                        1e-6);
        }
    }
}

TEST(extremes_between_steps_and_of_outputs) {
    static const char spring[] =
        "parameter w = 1; species x = 0, v = 1; x' = v; v' = -w^2*x; output high = if x*w > 0.5 "
        "then 1 else 0, e = x*v; simulate to = 2*pi";
    const Outcome both[] = {sweep(spring, "--vary w=1,2,5 --report min,max,mean --columns x", 3),
                            sweep(spring, "--vary w=1,2,5 --report min,max,mean", 0)};
    for (size_t i = 0; i < 6; i++) {
        assert_near(cell(both[i / 3], i % 3, "max(x)") * cell(both[i / 3], i % 3, "w"), 1, 1e-7);
        assert_near(cell(both[i / 3], i % 3, "min(x)") * cell(both[i / 3], i % 3, "w"), -1, 1e-7);
    }
    assert_near(cell(both[1], 2, "max(e)"), 0.1, 1e-7);
    assert_near(cell(both[1], 2, "mean(high)"), 1 / 3.0, 1e-6);
}

TEST(lanes_keep_small_and_stiff_things_accurate) {
    const Outcome stiff = sweep("parameter k = 1; species y = 1; y' = -sin(t) - k*(y - cos(t))",
                                "--vary k=0.1:1e9:21:log", 21);
    const Outcome deep = sweep("parameter k = 1; species x = 1e-9, y = 0; x' = k*(t - 5)*x; y' = "
                               "exp(-k)*log(2 + k*t)^k*x^0.5*0 + k^t",
                               "--vary k=2:12:11 --columns x,y", 11);
    const Outcome bent =
        sweep("parameter n = 1; species x = 1, y = 1; x' = -x^n; y' = exp(-y)*n - y*log(y)*0",
              "--vary n=1.5:3.5:9", 9);
    for (size_t row = 0; row < 21; row++)
        assert_near(cell(stiff, row, "y"), cos(10), 1e-6);
    for (size_t row = 0; row < 9; row++) {
        const double k = cell(deep, row, "k"), n = cell(bent, row, "n");
        assert_near(cell(deep, row, "x"), 1e-9, 1e-5);
        assert_near(cell(deep, row, "y"), (pow(k, 10) - 1) / log(k), 1e-6);
        assert_near(cell(bent, row, "x"), pow(1 + 10 * (n - 1), 1 / (1 - n)), 1e-6);
        assert_near(cell(bent, row, "y"), log(M_E + 10 * n), 1e-6);
    }
}

static const char *const kinds[] = {
    "parameter p = 1; species x = 1; x' = -p*x*(1 + 0*sin(t))",
    "parameter p = 1; species x = 0; x' = -p*x; at 0 { x = 1 }",
    "parameter p = 1; species x = 1; x' = -p*x(t - 1)*0 - p*x",
    "parameter p = 1; species x = 1, z = 0; x' = z; algebraic z: z = -p*x",
    "parameter p = 1; species x = 1; next x = x*exp(-p)",
    "parameter p = 1; space z in [0, p], grid = 9; species x = 1 + cos(pi*z/p); x' = -p*x; "
    "diffusion x = 1",
    "parameter p = 1; species x = 1; x' = -x; simulate to = 2*p",
    "parameter p = 1; species x = 1, c[1] = 0; species c[i] = 0 for i in 2..300; x -> c[1] @ p*x; "
    "c[i] -> c[i+1] @ 1e5*c[i] for i in 1..299"};

TEST(every_kind_of_model_gives_one_table_however_it_is_split) {
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const char *options = format("--vary p=0.5:2:%d --columns x --report max %s",
                                     i == 7 ? 4 : 70, strstr(kinds[i], "simulate") ? "" : "--to 2");
        const Outcome o = command("sweep", kinds[i], format("%s --threads 1", options));
        assert_near(last(o, "x"), exp(-4), 1e-6);
        assert_near(cell(o, 0, "max(x)"), 1 + (i == 5), 1e-6);
        assert_string_equal(command("sweep", kinds[i], format("%s --threads 3", options)).out,
                            o.out);
        const char *first = command("sweep", kinds[i], format("%s --shard 1/2", options)).out;
        assert_string_equal(
            format("%s%s", first,
                   strchr(command("sweep", kinds[i], format("%s --shard 2/2", options)).out, '\n') +
                       1),
            o.out);
    }
}

TEST(an_executable_shares_the_runs_among_ranks) {
    static const char model[] = "parameter r = 1; species N = 0.1; N' = r*exp(-N) + r^4*N^2/9";
    static const char options[] = "sweep --vary r=0.1:2:3001 --to 4";
    assert_succeeds(command("build", model, "--mpi -o model"));
    const Outcome alone = bioc(format("%s model.bio", options));
    assert_int_equal(alone.status, 3);
    assert_string_equal(execute("./model", options).out, alone.out);
    // Open MPI leaks, and has no sanitizer to show how its own threads agree.
    const Outcome shared = execute(
        "env", format("ASAN_OPTIONS=detect_leaks=0:exitcode=99 "
                      "TSAN_OPTIONS=ignore_noninstrumented_modules=1:detect_deadlocks=0:exitcode="
                      "99 mpirun --allow-run-as-root --oversubscribe --mca btl self,vader --mca "
                      "oob_tcp_if_include lo -n 3 ./model %s --threads 2 -o ranks.csv",
                      options));
    assert_fails(shared, 3, alone.err + strlen("bioc"));
    assert_string_equal(read_file("ranks.csv"), alone.out);
}

TEST(a_failure_marks_its_own_row) {
    const Outcome o = command("sweep", "parameter a = 0; species y = 1; y' = a*y^2",
                              "--vary a=0.5,1,2,0.75 --to 1");
    assert_fails(o, 3, "2 of 4 runs failed");
    assert_near(cell(o, 0, "a"), 0.5, 0);
    assert_contains(strstr(o.out, "\n2,nan,"), "'y'");
    assert_near(strtod(strstr(o.out, "\n0.75,") + 6, NULL), 4, 1e-6);
    assert_fails(command("sweep", "parameter K = 1; species S = 1; S' = -1 - 1e-9/(K + S)",
                         "--vary K=1,100 --rtol 1e-3"),
                 3, "1 of 2");
}

// Somewhere in this range, an unstable explicit step has an error estimate that looks small.
TEST(no_fluke_spoils_a_stiff_run_at_a_loose_tolerance) {
    static const char robertson[] =
        "species A = 1, B = 0, C = 0; A -> B @ 0.04*A; B -> C @ 3e7*B^2; B -> A @ 1e4*B*C";
    static const char *const options[] = {"--rtol 1e-3 --lanes 1", "--rtol 1e-4 --lanes 1",
                                          "--rtol 1e-4"};
    FOR_EACH (option, options)
        assert_succeeds(
            command("sweep", robertson, format("--vary A=0.5:1.5:2001 --to 1e5 %s", *option)));
}

TEST(tables_and_samples) {
    write_file("runs.csv", "id;K;N(0)\r\na;1;0,5\r\nb;2;2\r\n");
    const Outcome o = command("sweep", logistic, "--table runs.csv --vary r=0,2");
    assert_fails(o, 0, "'id' matches no parameter");
    assert_string_equal(o.header, "K,N(0),r,N,status");
    assert_near(cell(o, 1, "N"), 1 / (1 + exp(-8)), 1e-7);
    const Outcome sample = sweep(logistic, "--vary r=0:1,K=1:100:log --samples 64 --seed 3", 64);
    int cells[16] = {0};
    for (size_t row = 0; row < 64; row++)
        cells[4 * (int)(4 * cell(sample, row, "r")) + (int)(2 * log10(cell(sample, row, "K")))]++;
    for (size_t k = 0; k < COUNT_OF(cells); k++)
        assert_int_equal(cells[k], 4);
    assert_contains(sample.out,
                    strchr(command("sweep", logistic,
                                   "--vary r=0:1,K=1:100:log --samples 64 --seed 3 --shard 3/3")
                               .out,
                           '\n'));
    assert_string_not_equal(command("sweep", logistic, "--vary r=0:1,K=1:100:log --samples 64").out,
                            sample.out);
    static const char *const mistakes[] = {"",
                                           "--vary r=1:2",
                                           "--vary r=0:1:3:log",
                                           "--vary q=1,2",
                                           "--vary r=1 --vary r=2",
                                           "--vary r=1 --shard 3/2",
                                           "--vary r=1 --report sum",
                                           "--vary r=1:2:3 --samples 4"};
    for (size_t i = 0; i < COUNT_OF(mistakes); i++)
        assert_fails(command("sweep", logistic, mistakes[i]), 2, "error");
}

TEST(rows_stream_and_an_interrupt_keeps_them) {
    write_file("model.bio", logistic);
    const pid_t child =
        launch(BIOC_PROGRAM, "sweep model.bio --vary r=1:2:1e12 -o endless.csv", -1);
    sleep(2);
    kill(child, SIGINT);
    const Outcome o = finish(child);
    assert_fails(o, 130, "endless.csv.partial");
    assert_true(o.megabytes < 200 && string_ends_with(read_file("endless.csv.partial"), ",ok\n"));
}

TEST(figures) {
    assert_contains(command("sweep", logistic, "--vary r=0:2:30 --plot -").out, "1.5");
    assert_succeeds(command("sweep", logistic, "--vary r=0:2:30 --vary K=1,2,5 --plot map.svg"));
    assert_contains(read_file("map.svg"), "<image");
    assert_fails(command("sweep", logistic, "--vary r=1,K=1,N=1 --plot -"), 2, "one or two");
}

RUN_TESTS(CASE(a_grid_with_every_method), CASE(extremes_between_steps_and_of_outputs),
          CASE(lanes_keep_small_and_stiff_things_accurate),
          CASE(every_kind_of_model_gives_one_table_however_it_is_split),
          CASE(an_executable_shares_the_runs_among_ranks), CASE(a_failure_marks_its_own_row),
          CASE(no_fluke_spoils_a_stiff_run_at_a_loose_tolerance), CASE(tables_and_samples),
          CASE(rows_stream_and_an_interrupt_keeps_them), CASE(figures))
