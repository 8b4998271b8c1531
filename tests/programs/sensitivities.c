// run --sensitivity. Each expected value is the derivative of a closed form.
#include "tests/support/programs.h"

static void check(const char *model, const char *options, double by_a, double by_b) {
    const Outcome o = run(format("parameter a = 0.8, b = 0.5; %s", model),
                          format("--sensitivity a,b --times 2 %s", options));
    assert_within(last(o, "dx/da"), by_a, 2e-6 * (1 + fabs(by_a)));
    assert_within(last(o, "dx/db"), by_b, 2e-6 * (1 + fabs(by_b)));
}

static void check_with_every_method(const char *model, double by_a, double by_b) {
    FOR_EACH (method, adaptive_methods)
        check(model, *method, by_a, by_b);
}

TEST(parameters_initial_values_and_what_follows_them) {
    check_with_every_method("parameter k = a*b; species x = a^2; x' = -k*x",
                            (1.6 - 0.64) * exp(-0.8), -1.024 * exp(-0.8));
    check("parameter k = a*b; species x = a^2; x' = -k*x", "--set k=1,x=3", 0, 0);
    check("species x = 1; x' = a*x", "--method euler --step 1", 3.6, 0);
    check("species x = 0, y = -1, z = 0; x' = z^a + y^2*b^y", "", 0, -8);
    check("species x = 1; x' = -b*x^a", "", -5 * pow(0.8, 5) * (-5 * log(0.8) - 1.25),
          -2 * pow(0.8, 4));
    const Outcome o =
        run("parameter r = [1, 2]; species N = 3; N' = (r[1] - r[2])*N; output half = N/r[2]",
            "--to 1 --sensitivity r,N");
    assert_string_equal(o.header,
                        "t,N,half,dN/dr[1],dN/dr[2],dN/dN(0),dhalf/dr[1],dhalf/dr[2],dhalf/dN(0)");
    assert_near(last(o, "dN/dN(0)"), exp(-1), 1e-7);
    assert_near(last(o, "dhalf/dr[2]"), -2.25 * exp(-1), 1e-7);
    assert_succeeds(bioc("model.bio -o model"));
    assert_string_equal(execute("./model", "--to 1 --sensitivity r,N").out, o.out);
}

TEST(switches_move) {
    check_with_every_method("species x = 0; x' = if b < t < a then 3 else 1", 2, -2);
    check_with_every_method("species x = 0; x' = if x < b then a else 3", 3 * 0.5 / 0.64,
                            1 - 3 / 0.8);
    check("species x = 0; x' = if mod(t, a) < b then 1 else 0", "", -2, 2);
    check("species x = 0; x' = min(t, a)*b", "", 0.6, 1.28);
    check("species x = 0; x' = (if t > a then 1 else 0) + (if t > b + 0.3 then 5 else 0)", "", -1,
          -5);
    check("species x = 0, y = 1; y' = if y > b then -a else 1; x' = y", "", -0.125 / 0.64,
          2 - 0.5 / 0.8);
}

TEST(events_move) {
    check_with_every_method("species x = 0; x' = -x; at a { x = x + b*t }", 0.9 * exp(-1.2),
                            0.8 * exp(-1.2));
    check_with_every_method("species x = 0; x' = -x; every a { x = x + 1 }",
                            exp(-1.2) + 2 * exp(-0.4), 0);
    check("species x = 0; x' = -x; every a from b { x = x + 1 }", "", exp(-0.7),
          exp(-1.5) + exp(-0.7));
    check_with_every_method("species x = 0; x' = a; when x > b { x = 0 }", 2, -3);
    check("species x = 0; x' = a; when x > b { a = 2*a }", "", 4, -1);
    check("species x = 0, y = 0; x' = 1; y' = a; when y > b { y = 9 }; when y > 8 { x = 0 }", "",
          0.5 / 0.64, -1 / 0.8);
    check("species y = 0; y' = a; output x = t; when y > b { stop }", "", -0.5 / 0.64, 1 / 0.8);
}

TEST(lags_move) {
    // By the method of steps, with lags of 1 + b.
    check_with_every_method("species x = 1; x' = a*x(t - 1 - b)", 2 + 0.8 * 0.25, -0.64 * 0.5);
    check_with_every_method("species x = 1; history x = 0; x' = a*x(t - 1 - b)", 0.5, -0.8);
    check("species x = 0, y = 0; x' = y(t - b); at a { y = 3 }", "", -3, -3);
    check("species x = 0, y = 0; history y = a*t; x' = y(t - b)", "", -0.125, -0.4);
    check("parameter k = 0; species x = 0; let g = k; x' = g(t - b); at a { k = a }", "", 0.7 - 0.8,
          -0.8);
}

TEST(stiff_algebraic_and_discrete_models) {
    check("species x = 0; x' = 1e9*a*(b*t - x)", "", 0, 2);
    check_with_every_method(
        "species x = 1, z = 0; x' = -z; algebraic z: z = (if t < b then a else 0)*x",
        -0.5 * exp(-0.4), -0.8 * exp(-0.4));
    check("species x = b; next x = a*x^2", "", 3 * 0.64 * 0.0625, 4 * 0.512 * 0.125);
}

TEST(refusals_name_the_reason) {
    assert_fails(run("parameter rate = 1; species x = 1; x' = rate", "--sensitivity rat"), 2,
                 "did you mean 'rate'");
    assert_fails(
        run("parameter n = 1; species x[i] = 1 for i in 1..n; x[1]' = 1", "--sensitivity n"), 2,
        "shapes");
    assert_fails(run("parameter D = 1; space z in [0, 1]; species x = z; diffusion x = D",
                     "--sensitivity D"),
                 1, "space");
}

RUN_TESTS(CASE(parameters_initial_values_and_what_follows_them), CASE(switches_move),
          CASE(events_move), CASE(lags_move), CASE(stiff_algebraic_and_discrete_models),
          CASE(refusals_name_the_reason))
