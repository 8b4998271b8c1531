// Delay equations. Expected values are closed forms, or from the method of steps with SciPy.
#include "tests/support/programs.h"

#include <gsl/gsl_sf_bessel.h>

static void assert_every_method(const char *model, const char *options, const char *name,
                                double want) {
    FOR_EACH (method, adaptive_methods)
        assert_near(last(run(model, format("%s %s", *method, options)), name), want, 2e-6);
    FOR_EACH (method, fixed_methods)
        assert_near(last(run(model, format("%s %s", *method, options)), name), want, 2e-6);
}

// The solution of x' = a*x(t - tau) with a history of 1.
static double linear_solution(double a, double tau, double t) {
    double sum = 1;
    for (int k = 1; k < 100 && t > (k - 1) * tau; k++)
        sum += pow(a * (t - (k - 1) * tau), k) / tgamma(k + 1);
    return sum;
}

TEST(constant_lags_of_any_length) {
    static const char model[] = "delay tau = 1; species x = 1; x' = x(t - tau)";
    static const double lags[] = {20, 1, 0.3, 0.004, 1e-9, 0};
    for (size_t i = 0; i < COUNT_OF(lags); i++)
        assert_every_method(model, format("--to 4 --set tau=%g", lags[i]), "x",
                            linear_solution(1, lags[i], 4));
    assert_true(statistic(run(model, "--set tau=1e-6 --stats"), "steps") < 100);
    assert_near(last(run(model, "--from -3 --to 1"), "x"), linear_solution(1, 1, 4), 1e-7);
}

TEST(several_lags) {
    assert_every_method(
        "species a = 1, b = 1, c = 1; a' = a(t - 1); b' = a(t - 1) + b(t - 0.2); c' = b", "--to 5",
        "c", 190.34420194);
    assert_near(
        last(run("species x = 1; x' = sum(x(t - 1 - sqrt(i)/10) for i in 1..30)/30", "--to 1"),
             "x"),
        2, 1e-10);
}

TEST(jumps_echo) {
    assert_every_method("species x = 1; history x = 0; x' = -x(t - 1)", "--to 3", "x", -0.5);
    assert_every_method(
        "species d = 0, x = 0; let twice = 2*d; x' = twice(t - 1.5); at 1 { d = 3 }", "--to 3", "x",
        3);
    assert_every_method("parameter k = 1; species x = 0; let u = k; x' = u(t - 1); at 1 { k = 5 }",
                        "--to 3", "x", 7);
    assert_every_method("species y = 0, x = 0; y' = 0; history y = if -0.5 < t < -0.499 then 1000 "
                        "else 0; x' = y(t - 1)",
                        "--to 2", "x", 1);
    assert_every_method("species x = 1, s = 0; x' = 1; when x(t - 1) > 2.5 { s = t }", "--to 4",
                        "s", 2.5);
    assert_every_method(
        "species x = 0, z = 0; x' = z; algebraic z: z = 1 + z(t - 1)/2; history z = 0", "--to 3",
        "x", 4.25);
    assert_near(at(run("species x = 1; x' = -x; output y = x(t - 2)", ""), 5, "y"), exp(-3), 1e-7);
}

TEST(a_spike_in_the_past_is_not_stepped_over) {
    FOR_EACH (method, adaptive_methods)
        assert_near(last(run("species s = -50, x = exp(60 - 60*sqrt(26)), y = 1; s' = 1\n"
                             "x' = -0.6*s/sqrt(1 + s^2/100)*x; y' = x(t - 1e5)",
                             format("%s --to 2e5", *method)),
                         "y"),
                    1 + 20 * gsl_sf_bessel_K1_scaled(60), 2e-5);
}

TEST(varying_lags) {
    assert_every_method(
        "species y = 0; history y = sin(t); y' = cos(t) + y(t - 1 - y^2) - sin(t - 1 - sin(t)^2)",
        "--to 4", "y", sin(4));
    assert_every_method("species p = 1; p' = -p(t/2)", "--to 4", "p", -0.17482793294);
    assert_every_method("species y = 1; history y = exp(t); y' = y(t - sin(t)^2)*exp(sin(t)^2)",
                        "--to 4", "y", exp(4));
    assert_every_method("species x = 1; x' = x(floor(t))", "--to 3", "x", 8);
    // Paul's problem: a jump in the history meets a lag that depends on the state.
    assert_every_method("species y = 1; history y = 0.5; y' = y(y + 0*t)", "--from 2 --to 5.5", "y",
                        4 - 2 * log(1 + 4 + 2 * M_LN2 - 5.5));
}

TEST(stiff_delays) {
    static const char *const methods[] = {"auto", "rodas5p", "bdf"};
    static const char model[] =
        "parameter c = 0.5; delay tau = 1e-4; species y = 1; history y = cos(t)\n"
        "y' = -sin(t) - 1e6*(y - cos(t)) + c*(y(t - tau) - cos(t - tau))";
    static const char *const settings[] = {"c=0.5", "c=5e5", "c=5e5,tau=1", "c=-5e5,tau=1e-8"};
    FOR_EACH (method, methods)
        FOR_EACH (setting, settings) {
            const Outcome o =
                run(model, format("--to 50 --stats --method %s --set %s", *method, *setting));
            assert_near(last(o, "y"), cos(50), 1e-6);
            assert_true(statistic(o, "steps") < 10000);
        }
}

TEST(chains_of_stages) {
    static const char model[] = "delay tau = 1; species N = 1; N' = 1.8*N*(1 - N(t - tau)/2)";
    const Outcome o = run(model, "--to 20 --delay-chain 20");
    assert_string_equal(o.header, "t,N");
    assert_near(last(o, "N"), 0.78016747147, 1e-6);
    assert_near(last(run(model, "--to 20"), "N"), 0.41060123092, 1e-6);
    assert_near(last(run(model, "--to 1 --delay-chain 3 --set tau=0"), "N"), 2 / (1 + exp(-1.8)),
                1e-7);
}

TEST(memory_does_not_grow_with_the_run) {
    static const char model[] =
        "species x = 1.2; x' = 0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x; every 50 { x = x*1.001 }";
    const Outcome shorter = run(model, "--to 1e5"), longer = run(model, "--to 1e6");
    assert_succeeds(longer);
    assert_true(longer.megabytes < shorter.megabytes + 4);
}

TEST(the_future_is_an_error_at_the_term) {
    assert_fails(run("species x = 1\nx' = x(t + 1)", ""), 1, "model.bio:2:");
    assert_fails(run("parameter a = 1; species x = 1\nx' = x(t - a)", "--set a=-1"), 1,
                 "model.bio:2:");
    assert_fails(run("delay tau = 1; species x = 1\nx' = x(t - tau)", "--set tau=-1"), 2, "tau");
    assert_fails(run("species x = 1\nx' = -x(2*t - 3)", ""), 3, "model.bio:2:7: error: at t = 3 ");
    assert_fails(run("species x = 1, y = 1; y' = -1\nx' = -x(t - y)", ""), 3, "future");
}

RUN_TESTS(CASE(constant_lags_of_any_length), CASE(several_lags), CASE(jumps_echo),
          CASE(a_spike_in_the_past_is_not_stepped_over), CASE(varying_lags), CASE(stiff_delays),
          CASE(chains_of_stages), CASE(memory_does_not_grow_with_the_run),
          CASE(the_future_is_an_error_at_the_term))
