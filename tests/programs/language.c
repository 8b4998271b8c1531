// What models mean. Expected values are closed forms.
#include "tests/support/programs.h"

#include <sys/stat.h>

static double value_of(const char *expression) {
    return last(run(format("species x = 0; x' = 0; output y = %s", expression), "--to 0"), "y");
}

TEST(operators_bind_as_in_mathematics) {
    assert_near(value_of("-2^2"), -4, 0);
    assert_near(value_of("2^-1 + 1/2"), 1, 0);
    assert_near(value_of("2^3^2 + 2**2"), 516, 0);
    assert_near(value_of("8/4/2 - 1 - 1"), -1, 0);
    assert_near(value_of("if not 1 > 2 and 1 < 2 < 3 or 0 then 5 else 6"), 5, 0);
    assert_near(value_of("if 3 > 2 > 2 then 5 else 6 + 1"), 7, 0);
    assert_near(value_of("1.5e3 + .5 + 5. + 1E-1"), 1505.6, 1e-15);
}

TEST(built_in_functions) {
    assert_near(value_of("mod(-1, 3) + 10*mod(1, -3)"), -18, 0);
    assert_near(value_of("ln(e^2) + log10(1000) + log2(8)"), 8, 1e-15);
    assert_near(value_of("min(3, 1, 2) + max(3, 7) + abs(-2) + sign(-9)"), 9, 0);
    assert_near(value_of("floor(-1.5) + ceil(1.2) + gamma(5) + erf(inf)"), 25, 1e-15);
    assert_near(value_of("asinh(sinh(1)) + acosh(cosh(2)) + atanh(tanh(0.5)) + 4*atan(1)"),
                3.5 + M_PI, 1e-14);
    assert_near(value_of("sum(i*j for i in 1..3, j in 1..i) + product(k for k in 1..4)"), 49, 0);
    assert_near(value_of("sum(i for i in 1..0) + product(i for i in 1..0)"), 1, 0);
}

TEST(statements_continue_and_come_in_any_order) {
    const Outcome o = run("dE/dt = a\n  + b -\n c  # comment\n\n  * 2\noutput y = if t > 0\n then "
                          "(1 +\n 2)\n else 0\n"
                          "species E = 0; parameter a = 1,\n b =\n 2*a, c = 4",
                          "--to 1");
    assert_near(last(o, "E"), -5, 1e-12);
    assert_near(last(o, "y"), 3, 0);
}

TEST(keywords_and_built_ins_are_free_names) {
    const Outcome o =
        run("parameter gamma = 2, e = 3, to = 4, from = 5, sum = 6, `k on` = 7, β = 8\n"
            "species delay = 0, at = 0, species = 0, control = 0, space = 1\n"
            "delay' = gamma*e; at' = to + from; species' = sum + `k on`; control' = β; space -> @ "
            "space",
            "--to 1");
    assert_near(last(o, "delay") + last(o, "at") + last(o, "species") + last(o, "control"), 36,
                1e-12);
    assert_near(last(o, "space"), exp(-1), 1e-7);
}

TEST(pasted_and_resaved_text) {
    static const char wide[] = "\xFF\xFEs\0p\0e\0c\0i\0e\0s\0 \0x\0=\0001\0\r\0\n\0x\0'\0=\0-\0x\0";
    assert_near(
        last(run("\xEF\xBB\xBFspecies\u00A0x = 1\r\nx\u2019 = \u22122\u00D7x\u00B73\r\n", "--to 1"),
             "x"),
        exp(-6), 1e-7);
    assert_near(last(run("species x = 1 # caf\xE9\rx\x92 = -x", "--to 1"), "x"), exp(-1), 1e-7);
    write_bytes("wide.bio", wide, sizeof wide - 1);
    assert_near(last(bioc("run wide.bio --to 1"), "x"), exp(-1), 1e-7);
}

TEST(computed_parameters_follow_what_is_set) {
    static const char model[] =
        "species N = K/50; parameter r = 2*half, half = 0.5, K = 5; N' = r*N*(1 - N/K)";
    assert_near(last(run(model, "--set K=20,half=1 --to 3"), "N"), 20 / (1 + 49 * exp(-6)), 1e-7);
    assert_near(last(run(model, "--set r=3 --set half=9 --set N=1 --to 1"), "N"),
                5 / (1 + 4 * exp(-3)), 1e-7);
}

TEST(reactions_add_to_rates) {
    const Outcome o = run("parameter n = 3; species A = 1, B = 0, C = 0\n2 A -> (n) B @ A; -> C @ "
                          "2; C' = 1; B + C -> B + C @ 5",
                          "--to 1");
    assert_near(last(o, "A"), exp(-2), 1e-7);
    assert_near(last(o, "B"), 1.5 * (1 - exp(-2)), 1e-7);
    assert_near(last(o, "C"), 3, 1e-12);
}

TEST(families) {
    static const char model[] = "parameter n = 3, a = [[1, 2], [3, 4]]\nspecies x[i] = if i == 1 "
                                "then 1 else 0 for i in 1..n\n"
                                "x[i]' = (if i > 1 then x[i-1] else 0) - x[i] for i in "
                                "1..n\noutput y[i, j] = a[i, j] for i in 1..2, j in i..2";
    const Outcome o = run(model, "--to 2 --set n=4,a[1,~2]=9");
    assert_string_equal(o.header, "t,x[1],x[2],x[3],x[4],\"y[1,1]\",\"y[1,2]\",\"y[2,2]\"");
    assert_near(last(o, "x[4]"), 8 * exp(-2) / 6, 1e-7);
    assert_near(last(o, "y[1,2]"), 9, 0);
    assert_near(last(run(model, "--set a=[[5,6],[7,8]] --columns y"), "y[2,2]"), 8, 0);
}

TEST(functions_and_imports) {
    assert_int_equal(mkdir("parts", 0700), 0);
    write_file("parts/rates.bio",
               "import \"more.bio\"\nparameter k = 1, m = 2\nfunction twice(x) = m*x");
    write_file("parts/more.bio", "function half(x) = x/2");
    const Outcome o = run("import kinetics\nimport \"parts/rates.bio\"\nparameter k = 3\nspecies x "
                          "= 1; x' = -half(twice(k))*x\n"
                          "output a = monod(2, 6, 1), b = hill(3, 1, 2), c = hill(1e200, 2e200, "
                          "8), d = hill(0, 1, 2)",
                          "--to 1");
    assert_near(last(o, "x"), exp(-3), 1e-7);
    assert_near(last(o, "a"), 4, 1e-15);
    assert_near(last(o, "b"), 0.9, 1e-15);
    assert_near(last(o, "c"), 1.0 / 257, 1e-14);
    assert_near(last(o, "d"), 0, 0);
}

TEST(simulate_gives_defaults) {
    static const char model[] = "parameter T = 1; species x = 1; x' = x; simulate to = 2*T, method "
                                "= euler, step = 0.5, points = 3";
    assert_near(last(run(model, ""), "x"), pow(1.5, 4), 1e-15);
    assert_near(last(run(model, "--set T=2 --step 1"), "x"), 16, 1e-15);
    assert_near(last(run(model, "--method tsit5"), "x"), exp(2), 1e-7);
    assert_int_equal(run(model, "--every 0.5").rows, 5);
}

TEST(warnings_do_not_stop_a_run) {
    assert_fails(run("species x = 1, y = 2; x' = -x", ""), 0, "'y'");
    assert_fails(run("species x = 1; x' = -e*x", ""), 0, "warning");
    assert_string_equal(run("species x = 1; x' = e^-x", "").err, "");
}

TEST(long_sums_and_deep_sharing_are_cheap) {
    Text sum = {.arena = test_arena()}, shared = sum;
    text_add(&sum, "species x = 0; x' = 0");
    for (int i = 0; i < 100000; i++)
        text_add(&sum, " + 1");
    assert_near(last(run(sum.items, "--to 1"), "x"), 1e5, 1e-12);
    assert_near(last(run("species x = 1; let a[0] = x; let a[i] = (max(a[i-1], 0) + abs(a[i-1]))/2 "
                         "for i in 1..60; x' = -a[60]",
                         "--to 1 --method rodas5p"),
                     "x"),
                exp(-1), 1e-7);
    text_add(&shared, "species x = p0; x' = 0; parameter p20000 = 0\n");
    for (int i = 0; i < 20000; i++)
        text_printf(&shared, "parameter p%d = p%d + 1\n", i, i + 1);
    assert_near(last(run(shared.items, "--set p20000=5"), "x"), 20005, 0);
}

RUN_TESTS(CASE(operators_bind_as_in_mathematics), CASE(built_in_functions),
          CASE(statements_continue_and_come_in_any_order),
          CASE(keywords_and_built_ins_are_free_names), CASE(pasted_and_resaved_text),
          CASE(computed_parameters_follow_what_is_set), CASE(reactions_add_to_rates),
          CASE(families), CASE(functions_and_imports), CASE(simulate_gives_defaults),
          CASE(warnings_do_not_stop_a_run), CASE(long_sums_and_deep_sharing_are_cheap))
