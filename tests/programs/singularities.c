// Removable singularities. Expected values are series and closed forms, or from SciPy's DOP853 with
// the rates written by way of exprel.
#include "tests/support/reports.h"

typedef struct {
    const char *formula;    // in x, which is singular at `place`
    double place, terms[3]; // its series there
} Limit;

static const Limit limits[] = {
    {"x/(1 - exp(-x))", 0, {1, 0.5, 1 / 12.0}},
    {"0.1*(x + 40)/(1 - exp(-(x + 40)/10))", -40, {1, 0.05, 1 / 1200.0}},
    {"0.1*(25 - x)/(exp(2.5 - 0.1*x) - 1)", 25, {1, 0.05, 1 / 1200.0}},
    {"(0.1*x + 4)/(1 - 1/e^(4 + x/10))", -40, {1, 0.05, 1 / 1200.0}},
    {"(x - half)/(k - k*exp((half - x)/k))", 3, {1, 0.25, 1 / 48.0}},
    {"(x - half)/(1 - exp(-(x - other)/k))", 3, {2, 0.5, 1 / 24.0}},
    {"(x - half)/(exp(x - half) + minus)", 3, {1, -0.5, 1 / 12.0}},
    {"1/(exp(x) - 1)*(2 - exp(x))*x", 0, {1, -1.5, 1 / 12.0}},
    {"(1 - exp(-k*x))/x", 0, {2, -2, 4 / 3.0}},
    {"x^2/(1 - exp(-x))^2", 0, {1, 1, 5 / 12.0}},
    {"(1 + x)*x/tanh(x)", 0, {1, 1, 1 / 3.0}},
    {"(1 + x)*sinh(k*x)/sinh(x)", 0, {2, 2, 1}},
    {"(1 + x)*sin(k*x)/x", 0, {2, 2, -4 / 3.0}},
    {"log(1 + k*x)/x", 0, {2, -2, 8 / 3.0}},
    {"(x - 1)/log(x)", 1, {1, 0.5, -1 / 12.0}},
};

static const char parameters[] = "parameter k = 2, half = 3, other = 3, minus = -1";

TEST(values_and_slopes_are_accurate_at_the_point_and_near_it) {
    static const double offsets[] = {0, 0x1p-40, -0x1p-30, 0x1p-22};
    for (const Limit *limit = limits; limit < limits + COUNT_OF(limits); limit++)
        for (const double *gap = offsets; gap < offsets + COUNT_OF(offsets); gap++) {
            const Outcome o =
                run(format("%s; species x = %.17g, y = 0; x' = 0; y' = %s; output f = %s",
                           parameters, limit->place + *gap, limit->formula, limit->formula),
                    "--times 1 --sensitivity x");
            const double *terms = limit->terms;
            const double value = terms[0] + *gap * (terms[1] + *gap * terms[2]);
            assert_near(last(o, "y"), value, 1e-13);
            assert_near(last(o, "f"), value, 1e-13);
            assert_near(last(o, "dy/dx(0)"), terms[1] + 2 * *gap * terms[2], 1e-10);
        }
}

TEST(zeros_that_do_not_coincide_are_left_alone) {
    const char *model =
        format("%s; species x = 3.5, y = 0; x' = 0; y' = %s", parameters, limits[5].formula);
    const Outcome o = run(model, "--times 1 --sensitivity half");
    assert_near(last(o, "dy/dhalf"), -1 / (1 - exp(-0.25)), 1e-10);
    assert_near(last(run(model, "--times 1 --set other=3.4999"), "y"), -0.5 / expm1(-5e-5), 1e-9);
    assert_fails(run(model, "--set other=3.5"), 3, "by zero");
}

static const char neuron[] =
    "parameter V0 = -65; species V = V0, m = 0.05, h = 0.6, n = 0.32\n"
    "let am = 0.1*(V + 40)/(1 - exp(-(V + 40)/10)), an = 0.01*(V + 55)/(1 - exp(-(V + 55)/10))\n"
    "V' = -120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.387)\n"
    "m' = am*(1 - m) - 4*exp(-(V + 65)/18)*m\n"
    "h' = 0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))\n"
    "n' = an*(1 - n) - 0.125*exp(-(V + 65)/80)*n; simulate to = 5";

TEST(a_neuron_starts_where_its_rates_are_zero_over_zero) {
    FOR_EACH (method, adaptive_methods)
        assert_near(last(run(neuron, format("%s --set V0=-40", *method)), "V"), -75.586473213,
                    1e-7);
    assert_near(last(run(neuron, "--set V0=-55 --sensitivity V0"), "dV/dV0"), 0.089548062, 1e-5);
    const Outcome swept = command("sweep", neuron, "--vary V0=-55,-40 --stats");
    assert_near(cell(swept, 0, "V"), -76.089044279, 1e-7);
    assert_near(cell(swept, 1, "V"), -75.586473213, 1e-7);
    assert_true(statistic(swept, "on lanes") == 2);
    assert_succeeds(command("build", neuron, "-o model"));
    assert_near(last(execute("./model", "--set V0=-40"), "V"), -75.586473213, 1e-7);
}

TEST(initial_values_fields_and_equilibria_have_the_limit_too) {
    static const char gate[] =
        "parameter V = -40; function rate(v) = (v + 40)/(1 - exp(-(v + 40)/10))\n"
        "species m = rate(V); m' = rate(V) - 2*m";
    assert_near(at(run(gate, ""), 0, "m"), 10, 1e-15);
    assert_near(at(run("space r in [0, 1]; species u = sinh(2*r)/r; u' = 0", "--times 0"), 0, "u"),
                2, 1e-15);
    const char *json =
        report("equilibria", "species x = 1 in [-1, 1]; x' = 1 - x/(1 - exp(-x))", "");
    assert_within(number_in(json, "equilibria.0.state.x"), 0, 1e-12);
    assert_near(number_in(json, "equilibria.0.eigenvalues.0.0"), -0.5, 1e-10);
}

// S^0.1 falls in a straight line, and S stays at zero from t = 10.
TEST(a_power_law_runs_out) {
    static const char *const rates[] = {"S^p*S", "S/S^0.1", "(S/N)^p*S*N^p"};
    FOR_EACH (rate, rates)
        FOR_EACH (method, adaptive_methods) {
            const Outcome o =
                run(format("parameter p = -0.1, N = 4; species S = 1, I = 0; S -> I @ %s", *rate),
                    format("%s --times 5,20", *method));
            assert_near(at(o, 5, "S"), pow(0.5, 10), 1e-5);
            assert_near(last(o, "I"), 1, 1e-9);
            assert_string_equal(o.err, "");
        }
}

// exp(1000*(1 - x)) is infinite for most of the run.
TEST(a_logistic_tail_that_overflows_is_flat) {
    static const char model[] = "parameter c = 1; species x = 0, y = 0, z = 1; x' = 1\n"
                                "y' = 1/(1 + exp(1000*(c - x))); z' = 1e7*(1 + y - z)";
    const Outcome o = run(model, "--times 3 --sensitivity c");
    assert_near(last(o, "y"), 2, 1e-7);
    assert_near(last(o, "dy/dc"), -1, 1e-6);
}

TEST(a_rate_may_be_undefined_at_the_instant_where_it_begins) {
    static const char absorption[] = "parameter lag = 0; let s = t - lag; species C = 0\n"
                                     "C' = if s > 0 then exp(-log(s)^2/2)/(s*sqrt(2*pi)) else 0";
    FOR_EACH (method, adaptive_methods) {
        assert_near(last(run(absorption, format("%s --to 1", *method)), "C"), 0.5, 1e-6);
        assert_near(last(run(absorption, format("%s --set lag=2 --to 3", *method)), "C"), 0.5,
                    1e-6);
    }
    assert_fails(run("species x = 0; x' = 1/t", ""), 3, "divides 1 by zero");
    // The integral of t^n*log(t) from 0 to 1.
    assert_near(
        last(run("parameter n = 2; species x = 0; x' = exp(n*log(t))", "--to 1 --sensitivity n"),
             "dx/dn"),
        -1 / 9.0, 1e-6);
}

// P is 1 for good once S has run out.
TEST(sensitivities_go_on_past_a_singular_point) {
    const Outcome o = run("parameter k = 0.5; species S = 1, P = 0; S -> P @ k*S^0.3",
                          "--times 1,5 --sensitivity k");
    assert_near(at(o, 1, "dP/dk"), pow(0.65, 3 / 7.0), 1e-6);
    assert_within(last(o, "dP/dk"), 0, 1e-6);
    assert_contains(o.err, "the derivatives by 'k' are differences");
}

// After the crash these are x, to rounding, so x is back at 1e-20 at t = 120.
TEST(differences_from_one_keep_their_digits) {
    static const char *const forms[] = {
        "1 - exp(-x)",         "exp(x) - 1",       "log(1 + x)",
        "-log(1 - x)",         "1 - 1/(1 + x)",    "1 - (1 + x/k)^-k",
        "2*(sqrt(x + 1) - 1)", "(2^x - 1)/log(2)", "1 - 1/exp(x)"};
    for (size_t k = 0; k < COUNT_OF(forms); k++)
        FOR_EACH (method, adaptive_methods) {
            const char *model =
                format("%s; species x = 1e-20; x' = (%s) - (if t < 60 then 2*x else 0)", parameters,
                       forms[k]);
            assert_near(last(run(model, format("%s --times 120", *method)), "x"), 1e-20, 1e-4);
        }
}

// log(N) obeys a linear equation in the first, and N^0.02 in the second.
TEST(regrowth_that_is_not_quite_in_proportion) {
    const double low = log(1e12) - 300 + (300 - log(1e3)) * exp(-0.3);
    FOR_EACH (method, adaptive_methods) {
        const char *options = format("%s --times 475", *method);
        assert_near(
            last(run("species N = 1e9; N' = 0.01*N*log(1e12/N) - (if t < 30 then 3 else 0)*N",
                     options),
                 "N"),
            1e12 * exp((low - log(1e12)) * exp(-4.45)), 1e-5);
        assert_near(
            last(run("species N = 1; N' = if t < 100 then -N else 0.1*N^0.98", options), "N"),
            pow(exp(-2) + 0.002 * 375, 50), 1e-4);
    }
}

// The substrate lasts until X = 0.01 + 0.95*5, and then X decays.
TEST(a_weak_pole_is_not_leapt_over) {
    static const char model[] = "parameter K = 1; species S = 10, X = 0.01\n"
                                "S' = -2*X*S/(K + S); X' = X*S/(K + S) - 0.05*X";
    for (int digits = 7; digits <= 12; digits++)
        assert_near(last(run(model, format("--set K=1e-%d --to 60", digits)), "X"),
                    4.76 * exp(-0.05 * (60 - log(476) / 0.95)), 1e-6);
}

RUN_TESTS(CASE(differences_from_one_keep_their_digits),
          CASE(regrowth_that_is_not_quite_in_proportion), CASE(a_weak_pole_is_not_leapt_over),
          CASE(a_rate_may_be_undefined_at_the_instant_where_it_begins),
          CASE(sensitivities_go_on_past_a_singular_point),
          CASE(values_and_slopes_are_accurate_at_the_point_and_near_it),
          CASE(zeros_that_do_not_coincide_are_left_alone),
          CASE(a_neuron_starts_where_its_rates_are_zero_over_zero),
          CASE(initial_values_fields_and_equilibria_have_the_limit_too), CASE(a_power_law_runs_out),
          CASE(a_logistic_tail_that_overflows_is_flat))
