// What a step could pass over or stall on, in forms that manufactured.c does not make. Expected
// values are closed forms.
#include "tests/support/reports.h"

#include <gsl/gsl_sf_bessel.h>

TEST(births_in_a_short_season_balance_deaths) {
    const char *model =
        format("species N = 1000; N' = (%.17g*exp(-100*cos(pi*t)^2) - 1)*N; simulate to = 20",
               1 / gsl_sf_bessel_I0_scaled(50));
    FOR_EACH (method, adaptive_methods)
        assert_near(last(run(model, *method), "N"), 1000, 1e-5);
}

TEST(a_gate_on_an_oscillator_opens_at_each_crest) {
    static const char model[] =
        "species c = 1, s = 0, A = 1; c' = -2*pi*s; s' = 2*pi*c; A' = exp(-500*(1 + c))";
    FOR_EACH (method, adaptive_methods)
        assert_near(last(run(model, *method), "A"), 1 + 10 * gsl_sf_bessel_I0_scaled(500), 2e-5);
}

TEST(pulses_in_a_history_and_in_an_algebraic_equation) {
    const double area = 1e-3 * sqrt(M_PI);
    assert_near(
        last(run("species x = 0, y = 0; history x = exp(-((t + 3)/1e-3)^2); x' = 0; y' = x(t - 8)",
                 ""),
             "y"),
        area, 1e-6);
    assert_near(
        last(run("species z = 0, y = 0; algebraic z: z = exp(-((t - 7)/1e-3)^2); y' = z", ""), "y"),
        area, 1e-6);
}

TEST(pulses_in_a_boundary_an_integral_and_a_switch_of_a_field) {
    static const char space[] =
        "space x in [0, 1], grid = 11; species u = 1; output total = space_integral(u)";
    const double area = 1e-3 * sqrt(M_PI);
    assert_near(
        last(
            run(format(
                    "%s; diffusion u = 1; boundary x = 1: diff(u, x) = 1000*exp(-((t - 7)/1e-3)^2)",
                    space),
                ""),
            "total"),
        1 + 1000 * area, 1e-6);
    assert_near(
        last(run(format(
                     "%s; species p = x; p' = 1; u' = 1000*exp(-((space_integral(p) - 7)/1e-3)^2)",
                     space),
                 ""),
             "total"),
        1 + 1000 * area, 1e-6);
    assert_near(
        last(run(format("%s; species p = x; p' = 1; u' = if 7 < p < 7.001 then 1000 else 0", space),
                 ""),
             "total"),
        2, 1e-4);
}

// The best plan is constant on the interval that has the pulse: u*sqrt(pi) - 0.2*u^2.
TEST(a_control_is_used_in_a_pulse_between_the_meshs_points) {
    const char *json =
        report("optimize",
               "control u = 0 in [0, 10]; species x = 0; x' = u*exp(-((t - 3.3255)/8e-4)^2)/8e-4\n"
               "maximize final(x) - integral(u^2)",
               "--intervals 50");
    assert_near(number_in(json, "objective"), M_PI / 0.8, 1e-5);
}

// From 200 intervals to 400 the objective hardly changes. The optimum, u = min(10, 500*pulse), is
// integrated by SciPy's quad.
TEST(intervals_whose_ends_miss_a_pulse_are_not_enough) {
    const char *json =
        report("optimize",
               "control u = 0 in [0, 10]; species x = 0; x' = u*exp(-((t - 62.4)/0.16)^2)\n"
               "maximize final(x) - 0.001*integral(u^2); simulate to = 200",
               "");
    assert_near(number_in(json, "objective"), 2.7618377, 2e-4);
}

// The chain passes on 1001^-n to the mode that grows, so N is half grown at t = n*log(1001).
TEST(a_seed_that_comes_through_a_long_chain_of_zeros_grows) {
    for (int n = 15; n <= 75; n += 30) {
        const char *model =
            format("species x[i] = 0 for i in 1..%d; species N = 0\n"
                   "x[1]' = 1 - 1000*x[1]; x[i]' = x[i - 1] - 1000*x[i] for i in 2..%d\n"
                   "N' = x[%d] + N*(1 - N)",
                   n, n, n);
        assert_near(last(run(model, format("--times %.17g", n * log(1001))), "N"), 0.5, 1e-4);
    }
}

TEST(a_report_finds_a_pulse_that_only_an_output_has) {
    const Outcome o = command(
        "sweep", "parameter c = 7; species x = 0; x' = 1; output f = exp(-((x - c)/1e-3)^2)",
        "--vary c=6.77,7.1 --report max,mean");
    assert_near(last(o, "max(f)"), 1, 1e-8);
    assert_near(last(o, "mean(f)"), 1e-4 * sqrt(M_PI), 1e-4);
}

TEST(a_model_without_species_locates_its_switches) {
    static const char counter[] = "parameter n = 0; output count = n; when %s { n = n + 1 }";
    assert_near(last(run(format(counter, "sin(10*t) < 0"), "--to 100 --points 2"), "count"), 159,
                0);
    // The two waves are at their crests together once in each 20*pi.
    assert_near(
        last(run(format(counter, "cos(t) + cos(1.1*t) > 1.9999"), "--from 1 --to 1e5 --points 2"),
             "count"),
        floor(1e5 / (20 * M_PI)), 0);
    const Outcome o =
        run("parameter n = 0; let now = n; output early = now(t - 1); every 2 { n = n + 1 }",
            "--every 0.5");
    assert_near(at(o, 4.5, "early"), 1, 0);
    assert_near(at(o, 5.5, "early"), 2, 0);
}

TEST(an_integral_that_barely_passes_a_threshold) {
    assert_near(
        last(run("space x in [0, 1], grid = 5; species u = 0; u' = 2 - 2*t/3.37; parameter n = 0\n"
                 "output count = n; when space_integral(u) > 3.3699 { n = n + 1 }",
                 ""),
             "count"),
        1, 0);
}

static void assert_quick(const char *model, const char *options, const char *name, double want,
                         double most_steps) {
    const Outcome o = run(model, format("%s --points 2 --stats", options));
    assert_near(last(o, name), want, 1e-6);
    assert_true(statistic(o, "steps") + statistic(o, "rejected") < most_steps);
    assert_null(strstr(o.err, "warning"));
}

// With equal totals the complex is x + K/2 - sqrt(K*x + K^2/4), but intervals see terms of 1e12.
TEST(tight_binding_does_not_make_the_steps_short) {
    const double k = 1e-6, x = 30 - 20 * exp(-10);
    assert_quick("parameter K = 1e-6; species x = 10, y = 10, z = 0; x' = 30 - x; y' = 30 - y\n"
                 "z' = (30 - x)*K/2*(1 + (x + y)/K - sqrt((1 + (x + y)/K)^2 - 4*x*y/K^2))",
                 "", "z",
                 (x * x - 100) / 2 + k / 2 * (x - 10) -
                     2 / (3 * k) * (pow(k * x + k * k / 4, 1.5) - pow(10 * k + k * k / 4, 1.5)),
                 1000);
}

TEST(noise_in_a_rate_does_not_stall_the_run) {
    // The free form is a total less the others, and feeds a chain that ends up in its rounding.
    assert_quick("species a = 0.3, b = 0.3, m = 0, f = 0, y = 1; let free = 1 - a - b\n"
                 "a' = 3*free; b' = free; m' = free - m; f' = 2.5e5*m - 8*f; y' = -1e3*(y - 2)",
                 "--to 300", "a", 0.6, 20000);
    assert_quick("species x = 0; x' = tanh(50*(t - 20)) - tanh(50*(t - 21))",
                 "--to 100 --method rodas5p", "x", 2, 2000);
    // In Robertson's reactions, the rounding of two fast fluxes adds up in their slow total.
    assert_quick("species A = 1, B = 0, C = 0; A -> B @ 0.04*A; 2 B -> B + C @ 3e7*B^2; B + C -> A "
                 "+ C @ 1e4*B*C",
                 "--to 1e16 --rtol 1e-10", "C", 1, 50000);
    // The steady x does not depend on d, so that sensitivity tends to zero by cancellation.
    assert_quick("parameter lam = 1e7, be = 5e-10, d = 0.1, k = 500, a = 0.5, u = 5; species x = "
                 "1e9, y = 0, v = 1e9\n"
                 "x' = lam - d*x - be*x*v; y' = be*x*v - a*y; v' = k*y - u*v",
                 "--to 2500 --sensitivity d", "dv/dd", -2e9, 10000);
}

TEST(stats_count_the_steps_of_sensitivities) {
    static const char model[] = "parameter a = 0; species x = 1; x' = a*cos(100*t)";
    assert_true(statistic(run(model, "--stats"), "steps") < 50);
    assert_true(statistic(run(model, "--stats --sensitivity a"), "steps") > 300);
}

TEST(auto_changes_method_at_each_beat_without_waste) {
    const char *cell_model = read_file(SOURCE_FOLDER "/tests/bench/models/beeler_reuter.bio");
    const double own = statistic(run(cell_model, "--to 20000 --points 2 --stats"), "evaluations");
    assert_true(own <
                1.2 * statistic(run(cell_model, "--to 20000 --points 2 --stats --method rodas5p"),
                                "evaluations"));
}

TEST(dop853_is_accurate_between_its_first_steps) {
    const Outcome o = run("species u[i] = sin(pi*i/10) for i in 1..9\n"
                          "u[i]' = 100*((if i > 1 then u[i-1] else 0) - 2*u[i] + (if i < 9 then "
                          "u[i+1] else 0)) for i in 1..9",
                          "--to 0.3 --method dop853 --columns u[5]");
    for (size_t row = 0; row < o.rows; row++)
        assert_near(cell(o, row, "u[5]"), exp(-400 * pow(sin(M_PI / 20), 2) * cell(o, row, "t")),
                    1e-7);
}

RUN_TESTS(CASE(a_seed_that_comes_through_a_long_chain_of_zeros_grows),
          CASE(intervals_whose_ends_miss_a_pulse_are_not_enough),
          CASE(births_in_a_short_season_balance_deaths),
          CASE(a_gate_on_an_oscillator_opens_at_each_crest),
          CASE(pulses_in_a_history_and_in_an_algebraic_equation),
          CASE(pulses_in_a_boundary_an_integral_and_a_switch_of_a_field),
          CASE(a_control_is_used_in_a_pulse_between_the_meshs_points),
          CASE(a_report_finds_a_pulse_that_only_an_output_has),
          CASE(a_model_without_species_locates_its_switches),
          CASE(an_integral_that_barely_passes_a_threshold),
          CASE(tight_binding_does_not_make_the_steps_short),
          CASE(noise_in_a_rate_does_not_stall_the_run),
          CASE(stats_count_the_steps_of_sensitivities),
          CASE(auto_changes_method_at_each_beat_without_waste),
          CASE(dop853_is_accurate_between_its_first_steps))
