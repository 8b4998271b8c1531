// Every method on the same problems. Expected values are closed forms, or from SciPy's Radau and
// DOP853 at a tolerance of 1e-13.
#include "tests/support/programs.h"

static void for_every_method(void (*check)(const char *method)) {
    FOR_EACH (method, adaptive_methods)
        check(*method);
    FOR_EACH (method, fixed_methods)
        check(*method);
}

static void check_smooth(const char *method) {
    const Outcome o = run("species N = 0.1, a = 0, b = 1, c = 1\nN' = N*(1 - N/5); a' = exp(-a); "
                          "b' = b^0.25; c' = cos(t)/c",
                          format("%s --to 3 --every 0.0371", method));
    assert_succeeds(o);
    for (size_t row = 0; row < o.rows; row++) {
        const double t = cell(o, row, "t");
        assert_near(cell(o, row, "N"), 5 / (1 + 49 * exp(-t)), 1e-6);
        assert_near(cell(o, row, "a"), log1p(t), 1e-6);
        assert_near(cell(o, row, "b"), pow(1 + 0.75 * t, 4.0 / 3), 1e-6);
        assert_near(cell(o, row, "c"), sqrt(1 + 2 * sin(t)), 1e-6);
    }
}

static void check_large(const char *method) {
    const Outcome o = run("species x[i] = if i == 1 then 1 else 0 for i in 1..400; x[i] -> x[i+1] "
                          "@ x[i] for i in 1..399",
                          format("%s --to 3 --times 2.2 --columns x[4]", method));
    assert_near(last(o, "x[4]"), pow(2.2, 3) / 6 * exp(-2.2), 1e-6);
}

static void check_algebraic(const char *method) {
    const Outcome o = run("species x = 1, z = 7, w = 0; x' = -z^2; algebraic z: z^3 = x^3; "
                          "algebraic w: w + z = sin(t)\n"
                          "at 2 { x = 2 }",
                          format("%s --to 3 --times 0,1.234,2,3", method));
    assert_near(at(o, 0, "z"), 1, 1e-10);
    assert_near(at(o, 1.234, "w"), sin(1.234) - 1 / 2.234, 1e-6);
    assert_near(at(o, 2, "z"), 2, 1e-10);
    assert_near(at(o, 3, "z"), 2.0 / 3, 1e-6);
}

TEST(smooth_problems) {
    for_every_method(check_smooth);
}

TEST(models_too_large_to_unroll) {
    for_every_method(check_large);
}

TEST(algebraic_equations) {
    for_every_method(check_algebraic);
}

TEST(textbook_formulas) {
    static const struct {
        const char *method;
        double y;
    } cases[] = {{"euler", 1.231},           {"heun", 1.2708337658},
                 {"midpoint", 1.2700662292}, {"ralston", 1.2703219896},
                 {"rk4", 1.2735625427},      {"taylor --order 2", 1.2692994587},
                 {"taylor --order 1", 1.231}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_near(last(run("species y = 1; y' = y^2 + t",
                             format("--to 0.2 --step 0.1 --method %s", cases[i].method)),
                         "y"),
                    cases[i].y, 1e-10);
    assert_near(last(run("species y = 1; y' = y", "--to 1 --step 0.4 --method euler"), "y"),
                1.4 * 1.4 * 1.2, 1e-15);
    assert_fails(run("species y = 1; y' = -30*y", "--step 0.1 --method euler"), 0, "stable");
}

TEST(taylor_reaches_rounding_with_every_function) {
    static const char *const pairs[][2] = {
        {"cos(x)", "sin(x)"},
        {"1/cos(x)^2", "tan(x)"},
        {"tan(x)", "-log(cos(x))"},
        {"asin(x)", "x*asin(x) + sqrt(1 - x^2)"},
        {"acos(x)", "x*acos(x) - sqrt(1 - x^2)"},
        {"atan(x)", "x*atan(x) - log(1 + x^2)/2"},
        {"tanh(x)", "log(cosh(x))"},
        {"sinh(x)", "cosh(x)"},
        {"asinh(x)", "x*asinh(x) - sqrt(x^2 + 1)"},
        {"atanh(x)", "x*atanh(x) + log(1 - x^2)/2"},
        {"acosh(x + 2)", "(x + 2)*acosh(x + 2) - sqrt((x + 2)^2 - 1)"},
        {"erf(x)", "x*erf(x) + exp(-x^2)/sqrt(pi)"},
        {"x^x*(log(x) + 1)", "x^x"},
        {"2^x", "2^x/log(2)"},
        {"log10(x)/log2(x)", "x*log10(2)"},
        {"gamma(x + 1)/gamma(x)", "x^2/2"},
        {"sqrt(x)", "x^1.5/1.5"}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        for (int order = 0; order <= 1; order++) {
            const Outcome o =
                run(format("species x = 0.2, y = 0; x' = 1; y' = %s; output exact = %s",
                           pairs[i][0], pairs[i][1]),
                    format("--to 0.5 --method taylor --rtol 1e-15 --atol 1e-15 %s",
                           order ? "--order 90" : ""));
            assert_near(last(o, "y"), last(o, "exact") - cell(o, 0, "exact"), 1e-13);
        }
}

TEST(taylor_is_not_fooled_by_vanishing_terms) {
    assert_near(last(run("species x = 0; x' = 41*t^40", "--to 1 --method taylor"), "x"), 1, 1e-6);
    assert_near(last(run("species x = 0; x' = sqrt(t)", "--to 1 --method taylor"), "x"), 2.0 / 3,
                1e-7);
}

TEST(stiff_problems) {
    static const char *const methods[] = {"auto", "rodas5p", "bdf"};
    static const char *const robertson[] = {"C' = 3e7*B^2", "algebraic C: A + B + C = 1"};
    FOR_EACH (method, methods) {
        FOR_EACH (third, robertson) {
            const Outcome o = run(format("species A = 1, B = 0, C = 0; A' = -0.04*A + 1e4*B*C; B' "
                                         "= 0.04*A - 1e4*B*C - 3e7*B^2; %s",
                                         *third),
                                  format("--times 40,4e5 --stats --method %s", *method));
            assert_near(at(o, 40, "B"), 9.1855347646e-06, 1e-6);
            assert_near(last(o, "A"), 0.004938274521, 1e-6);
            assert_true(statistic(o, "steps") + statistic(o, "rejected") < 2500);
        }
        const Outcome o = run("species x = 2, v = 0; x' = v; v' = 1000*(1 - x^2)*v - x",
                              format("--to 2000 --method %s", *method));
        assert_near(last(o, "x"), 1.7061677322, 1e-6);
        assert_near(at(run("species y = 1; y' = -sin(t) - 1e8*(y - cos(t))",
                           format("--method %s", *method)),
                       7.35, "y"),
                    cos(7.35), 1e-6);
    }
}

TEST(auto_follows_stiffness_both_ways) {
    const Outcome o =
        run("species y = 0, s = 0, c = 1; s' = c; c' = -s; y' = -s - 1e6*exp(-t)*(y - c)",
            "--to 3000 --stats --rtol 1e-9");
    assert_within(last(o, "y"), cos(3000), 1e-4);
    assert_contains(o.err, "rodas5p");
    assert_true(statistic(o, "jacobians") < 3000 && statistic(o, "steps") < 20000);
}

TEST(a_large_stiff_chain_goes_to_bdf) {
    const Outcome o =
        bioc("run " SOURCE_FOLDER "/tests/bench/models/chain.bio --set n=400 --stats");
    assert_near(last(o, "probe"), exp(100 * log(100) - 100 - lgamma(101)), 1e-6);
    assert_contains(o.err, "bdf");
}

TEST(an_explicit_method_on_a_stiff_model_gives_advice) {
    static const char *const methods[] = {"bs3", "tsit5", "dop853", "taylor"};
    FOR_EACH (method, methods)
        assert_fails(
            run("species y = 0; y' = 1e9*(cos(t) - y)", format("--to 1000 --method %s", *method)),
            3, "stiff");
}

TEST(units_do_not_cost_accuracy) {
    FOR_EACH (method, adaptive_methods) {
        const Outcome o = run("species A = 1e-15, B = 0, N = 1e9; A -> B @ 1e15*A^2; N' = -N/50",
                              format("%s --to 100", *method));
        assert_near(last(o, "A"), 1e-15 / 101, 1e-6);
        assert_near(at(o, 0.5, "B"), 1e-15 / 3, 1e-6);
        assert_near(last(run("species x = 1; x' = (t - 15)*x", format("%s --to 30", *method)), "x"),
                    1, 1e-4); // falls to 1e-49
    }
    assert_near(last(run("parameter a = log(2)/4.5e9, b = log(2)/0.0657; species U = 1, T = 0; U "
                         "-> T @ a*U; T -> @ b*T",
                         "--to 4.5e9"),
                     "T"),
                0.5 * 0.0657 / 4.5e9, 1e-6);
}

TEST(a_long_span_does_not_cost_accuracy) {
    static const char options[] = "--to 1e13 --times 4";
    assert_near(last(run("species x = 0; x' = 1/(1 + x)", options), "x"), 2, 1e-7);
    assert_near(last(run("space z in [0, 1]; species x = 0; x' = 1/(1 + x)", options), "x"), 2,
                1e-7);
    // By the method of steps: 1 + t + (t - 1)^2/2 + (t - 2)^3/6 + (t - 3)^4/24.
    assert_near(last(run("species x = 1; x' = x(t - 1)", options), "x"), 10.875, 1e-7);
    static const char glass[] = "species x = 0.9; x' = 2*x(t - 2)/(1 + x(t - 2)^8.4) - x";
    assert_near(last(run(glass, "--to 1e13 --times 6"), "x"), 1.07671341650, 1e-8); // SciPy
}

TEST(rounding_in_a_rate_does_not_stall_a_run) {
    const Outcome o = run("species x = 1, y = 3, d = 0; x' = cos(t)*x; y' = cos(t)*y; d' = 3*x - y",
                          "--to 100 --stats");
    assert_within(last(o, "d"), 0, 1e-9);
    assert_true(statistic(o, "steps") < 5000);
}

TEST(smooth_pulses_are_not_stepped_over) {
    FOR_EACH (method, adaptive_methods)
        assert_near(last(run("species x = 1; x' = exp(-((t - 700)/0.01)^2)/0.01",
                             format("%s --to 1000", *method)),
                         "x"),
                    1 + sqrt(M_PI), 1e-6);
}

TEST(roots_of_what_has_run_out) {
    FOR_EACH (method, adaptive_methods) {
        const Outcome o =
            run("species h = 1, z = 0; h' = -sqrt(h); z' = z^0.5*h; output r = sqrt(h)",
                format("%s --to 5", *method));
        assert_near(at(o, 1, "h"), 0.25, 1e-6);
        assert_within(last(o, "h"), 0, 1e-10);
        assert_within(last(o, "r"), 0, 1e-5);
        assert_fails(run("species x = 1, y = 0; x' = -1; y' = sqrt(x)", *method), 3,
                     "the rate of 'y' is not a number: it takes sqrt(-");
    }
}

TEST(failures_name_the_time_the_species_and_the_cause) {
    FOR_EACH (method, adaptive_methods) {
        const Outcome o = run("species calm = 1, boom = 1; calm' = -calm; boom' = boom^2",
                              format("%s --to 2 --every 0.3", *method));
        assert_fails(o, 3, "'boom' blows up");
        assert_int_equal(o.rows, 4);
        assert_fails(run("species x = 1; x' = x^2", format("%s --to 1", *method)), 3, "blows up");
        assert_fails(run("species x = 1; x' = 100*x", *method), 3, "'x'");
        assert_fails(run("species x = 1; x' = -1/x", *method), 3, "'x'");
        assert_fails(run("species x = 1, y = 1; x' = -1; y' = log(x)", *method), 3, "'y'");
    }
    assert_fails(run("species x = 0, y = 1; x' = 1; y' = y/x", ""), 3,
                 "at t = 0 the rate of 'y' is infinite: it divides 1 by zero");
    assert_fails(run("species x = 1; x' = x^2", "--step 0.1"), 3, "'x'");
    assert_fails(run("species x = 1, z = 1; x' = -1; algebraic z: z^2 = x", ""), 3, "'z'");
    assert_fails(run("species x = 1, z = 1; x' = z; algebraic z: x = t", ""), 1, "'z'");
    assert_fails(run("species x = 1; x' = -1; output y = log(x)", ""), 0, "'y' is not a number");
}

TEST(poles_are_not_leapt_at_loose_tolerances) {
    static const char *const loose[] = {"--rtol 1e-3", "--atol 1e-6", "--rtol 1e-3 --atol 1e-3"};
    FOR_EACH (method, adaptive_methods) {
        FOR_EACH (tolerance, loose) {
            assert_fails(run("species x = 1; x' = -1/x", format("%s %s", *method, *tolerance)), 3,
                         "'x'");
            assert_within(last(run("species S = 1; S' = -S/(1e-4 + S)",
                                   format("%s %s --to 3", *method, *tolerance)),
                               "S"),
                          0, 1e-2);
        }
        assert_near(
            last(run("species x = -1, y = 0; x' = 1; y' = sin(x)/x", format("%s --to 2", *method)),
                 "y"),
            2 * 0.946083070367183, 1e-6);
    }
}

TEST(maps) {
    const Outcome o = run(
        "species a = 1, b = 1; next a = b; next b = a + b; at 8 { b = 0 }; when a > 100 { stop }",
        "--to 50");
    assert_near(at(o, 7, "a"), 21, 0);
    assert_near(last(o, "t"), 13, 0);
    assert_near(last(run("species x = 1; history x = 0; next x = x + x(t - 1)", "--to 10"), "x"),
                89, 0);
    assert_near(
        last(run("species x = 0; next x = x + (if mod(t, 3) == 0 then 1 else 0)", "--to 10"), "x"),
        4, 0);
    assert_fails(run("species x = 2; next x = x^2", "--to 50"), 3, "'x'");
    assert_fails(run("species x = 2; next x = x", "--every 0.5"), 2, "whole");
    assert_fails(run("species x = 2; next x = x", "--method rk4 --step 1"), 2, "map");
    assert_fails(run("species x = 2; next x = x(t - 0.5)", ""), 1, "whole");
}

// The solution is sin(t). With 300 copies the step is not generated.
TEST(rows_between_steps_are_accurate_near_the_limit_of_stability) {
    static const char model[] = "parameter k = 1, n = 1; species x[i] = 0 for i in 1..n\n"
                                "x[i]' = cos(t) - k*(x[i] - sin(t)) for i in 1..n";
    static const char *const settings[] = {"k=20", "k=30", "k=50", "k=80", "k=50,n=300"};
    FOR_EACH (setting, settings) {
        const Outcome o = run(
            model,
            format("--method dop853 --rtol 1e-6 --atol 1e-6 --points 2001 --columns x[1] --set %s",
                   *setting));
        assert_succeeds(o);
        for (size_t row = 0; row < o.rows; row++)
            assert_within(cell(o, row, "x[1]"), sin(cell(o, row, "t")), 1e-5);
    }
}

TEST(a_species_that_is_never_made_stays_exactly_zero) {
    const Outcome o = run(
        "species a[i] = 1e6 for i in 1..60; species none = 0, bound = 0\n"
        "a[i] -> a[i + 1] @ 10^mod(i, 5)*a[i] for i in 1..59; a[60] -> a[1] @ a[60]\n"
        "a[i] + none -> bound @ 1e-3*a[i]*none for i in 1..60; bound -> none + a[3] @ 1e4*bound",
        "--to 100 --stats");
    assert_true(statistic(o, "factorisations") > 0);
    assert_near(last(o, "none"), 0, 0);
    assert_near(last(o, "bound"), 0, 0);
}

RUN_TESTS(CASE(a_species_that_is_never_made_stays_exactly_zero),
          CASE(rows_between_steps_are_accurate_near_the_limit_of_stability), CASE(smooth_problems),
          CASE(models_too_large_to_unroll), CASE(algebraic_equations), CASE(textbook_formulas),
          CASE(taylor_reaches_rounding_with_every_function),
          CASE(taylor_is_not_fooled_by_vanishing_terms), CASE(stiff_problems),
          CASE(auto_follows_stiffness_both_ways), CASE(a_large_stiff_chain_goes_to_bdf),
          CASE(an_explicit_method_on_a_stiff_model_gives_advice), CASE(units_do_not_cost_accuracy),
          CASE(a_long_span_does_not_cost_accuracy), CASE(rounding_in_a_rate_does_not_stall_a_run),
          CASE(smooth_pulses_are_not_stepped_over), CASE(roots_of_what_has_run_out),
          CASE(failures_name_the_time_the_species_and_the_cause),
          CASE(poles_are_not_leapt_at_loose_tolerances), CASE(maps))
