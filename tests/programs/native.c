// Executables that bioc builds.
#include "tests/support/programs.h"

#include <unistd.h>

static void assert_same_numbers(const char *model, const char *options) {
    const Outcome jit = run(model, options), native = execute("./model", options);
    assert_succeeds(jit);
    assert_succeeds(native);
    assert_string_equal(native.out, jit.out);
}

TEST(every_method_gives_the_same_bits) {
    static const char model[] = "parameter a = 1.2, b = a/2; species x = 2, y = 1\nx' = a*x - "
                                "b*x*y + sin(t)/9; y' = 0.3*x^1.1*y - 0.8*y\n"
                                "output V = log(x*y)";
    assert_succeeds(command("build", model, "-o model"));
    FOR_EACH (method, adaptive_methods)
        assert_same_numbers(model, format("%s --set a=1.1 --to 30", *method));
    assert_same_numbers(model, "--step 0.01");
}

TEST(every_feature_gives_the_same_bits) {
    static const char *const models[] = {
        "input u = \"u.csv\"; delay tau = 0.7; parameter k = 1; species x = 1; history x = cos(t)\n"
        "x' = u - k*x(t - tau) - (if x > 1.2 then 3 else 0); every 2 { k = k*1.1 }; when x < 0.9 { "
        "x = x + 0.2 }",
        "species x = 1, z = 3; x' = -z; algebraic z: z^3 + z = x",
        "species x = 0.1; next x = 3.9*x*(1 - x)",
        "species x[i] = 1/i for i in 1..300; x[i] -> x[i+1] @ i^2*x[i]^2 for i in 1..299"};
    write_file("u.csv", "t,u\n0,1\n3,2\n6,0.5\n");
    FOR_EACH (model, models) {
        assert_succeeds(command("build", *model, "-o model"));
        assert_same_numbers(*model, "--to 20 --every 1");
    }
}

TEST(it_stands_alone) {
    write_file("u.csv", "t,u\n0,0\n2,2\n");
    assert_succeeds(command("", "input u = \"u.csv\"; parameter k = 1; species x = 0; x' = k*u",
                            "--set k=2 --to 3"));
    assert_int_equal(unlink("u.csv") | unlink("model.bio"), 0);
    assert_near(last(execute("./model", ""), "x"), 8, 1e-10);
    assert_near(last(execute("./model", "run --set k=1 --to 2"), "x"), 2, 1e-10);
    const char *libraries = execute("ldd", "model").out;
    assert_contains(libraries, "libc.so");
    assert_true(!strstr(libraries, "LLVM") && !strstr(libraries, "gsl") &&
                !strstr(libraries, "sundials") && !strstr(libraries, "klu"));
    assert_contains(execute("./model", "--help").out, "--rtol");
    assert_fails(execute("./model", "jacobian"), 2, "source");
    assert_fails(execute("./model", "-o model"), 2, "overwritten");
}

TEST(it_refuses_what_would_change_its_code) {
    assert_succeeds(command(
        "build",
        "parameter n = 2; species x[i] = 1 for i in 1..n; x[i]' = -x[i](t - 1) for i in 1..n",
        "--set n=3 --delay-chain 4 -o model"));
    assert_string_equal(execute("./model", "--set n=3 --delay-chain 4").header, "t,x[1],x[2],x[3]");
    assert_fails(execute("./model", "--set n=4"), 2, "rebuild it with --set n=4");
    assert_fails(execute("./model", "--delay-chain 5"), 2, "rebuild");
    assert_fails(execute("./model", "--method taylor --order 7"), 2, "--order 7");
}

TEST(other_targets_and_kinds) {
    static const char model[] = "species x = 1; x' = -x*floor(t)";
    assert_succeeds(command("build", model, "--cpu x86-64 -o model"));
    assert_near(last(execute("./model", "--to 3"), "x"), exp(-3), 1e-7);
    assert_contains(command("build", model, "--emit llvm -o -").out, "define void @bio_step_tsit5");
    assert_succeeds(command("build", model, "--emit object"));
    assert_contains(read_file("model.o"), "ELF");
    assert_fails(command("build", model, "--cpu haswel"), 2, "haswell");
    assert_fails(execute("env", "PATH=/nowhere " BIOC_PROGRAM " model.bio -o other"), 1,
                 "C compiler");
}

// Valgrind's processor has no AVX-512.
TEST(a_processor_without_its_instructions_gets_a_message) {
#ifdef SANITIZED
    skip();
#endif
    assert_succeeds(command("build", "species x = 1; x' = -x", "--cpu x86-64-v4 -o model"));
    assert_fails(execute("valgrind", "-q --tool=none ./model"), 1, "AVX-512, which this one lacks");
}

RUN_TESTS(CASE(every_method_gives_the_same_bits), CASE(every_feature_gives_the_same_bits),
          CASE(it_stands_alone), CASE(it_refuses_what_would_change_its_code),
          CASE(other_targets_and_kinds), CASE(a_processor_without_its_instructions_gets_a_message))
