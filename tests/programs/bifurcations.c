// Bifurcations and cycles. Expected values are closed forms, or from SciPy where a comment says so.
#include "tests/support/reports.h"

typedef struct {
    const char *type;
    double parameter, frequency;
} Expected;

static const char *check_points(const char *model, const char *vary, const Expected *points,
                                size_t count) {
    const char *json = report("bifurcate", model, format("--vary %s", vary));
    set_context(format("%s\n%s", model, json));
    assert_near((double)length_of(json, "points"), (double)count, 0);
    for (size_t k = 0; k < count; k++) {
        assert_contains(json_at(json, format("points.%zu.type", k)), points[k].type);
        assert_within(number_in(json, format("points.%zu.parameter", k)), points[k].parameter,
                      1e-8 * (points[k].parameter != 0 ? fabs(points[k].parameter) : 1));
        if (points[k].frequency != 0)
            assert_near(number_in(json, format("points.%zu.frequency", k)), points[k].frequency,
                        1e-7);
    }
    return json;
}

#define POINTS(model, vary, ...)                                                                   \
    check_points(model, vary, (Expected[]){__VA_ARGS__}, COUNT_OF(((Expected[]){__VA_ARGS__})))

TEST(folds) {
    POINTS("parameter h = 0; species n = 1; n' = n*(1 - n) - h", "h=0.01:0.4", {"fold", 0.25});
    POINTS("parameter p = 0; species x = 1 in [-3, 3]; x' = p + x - x^3", "p=-1:1",
           {"fold", -2 / sqrt(27)}, {"fold", 2 / sqrt(27)});
    POINTS("parameter p = 0; species x = 1e-9; x' = p - 1e18*(x - 1e-9)^2 - 1", "p=1e-3:1e3",
           {"fold", 1});
    const char *isola = POINTS("parameter p = 0; species x = 1; x' = 1 - (x - 2)^2 - (p - 3)^2",
                               "p=0:5", {"fold", 2}, {"fold", 4});
    assert_near(number_in(isola, "branches"), 1, 0);
}

TEST(branch_points) {
    POINTS("parameter D = 1; species X = 0.1, S = 4; X' = S*X/(1 + S) - D*X; S' = D*(4 - S) - "
           "2*S*X/(1 + S)",
           "D=0.1:0.95", {"branch", 0.8});
    assert_near(number_in(POINTS("parameter p = 0; species x = 1 in [-3, 3]; x' = p*x - x^3",
                                 "p=-1:1", {"branch", 0}),
                          "branches"),
                2, 0);
    POINTS("parameter p = 0; species x = 1; x' = (x - p^2)*(2 - x - p)", "p=0.2:1.7",
           {"branch", 1});
    // A symmetric switch splits where u = 1, so a = 2.
    POINTS("parameter a = 1; species u = 1 in [0, 9], v = 2 in [0, 9]; u' = a/(1 + v^2) - u; v' = "
           "a/(1 + u^2) - v",
           "a=1:4", {"branch", 2});
    POINTS("species S = 9, I = 1; S -> I @ S*I; I -> S @ 4*I", "S=0:8", {"branch", 3});
    POINTS("parameter r = 1; species x = 1; x' = x*(r + 2*x - x^2)", "r=-2:1", {"fold", -1},
           {"branch", 0});
}

TEST(hopf_points) {
    POINTS("parameter K = 4; species x = 1, y = 1; x' = x*(1 - x/K) - x*y/(1 + x); y' = x*y/(1 + "
           "x) - y/2",
           "K=0.5:6", {"branch", 1}, {"hopf", 3, sqrt(1 / 6.0)});
    POINTS("parameter b = 1; species x = 1, y = 1; x' = 2 - (b + 1)*x + x^2*y; y' = b*x - x^2*y",
           "b=1:8", {"hopf", 5, 2});
    POINTS("parameter r = 1; species x = 1 in [-30, 30], y = 1 in [-30, 30], z = 1 in [-1, 50]; x' "
           "= 10*(y - x); y' = x*(r - z) - y; z' = x*y - 8/3*z",
           "r=0.5:30", {"branch", 1}, {"hopf", 470 / 19.0}, {"hopf", 470 / 19.0});
    POINTS("parameter p = 0; species x = 0 in [-1, 1], y = 0 in [-1, 1]; let g = 1e-5 - (p - "
           "0.5)^2; x' = g*x - y; y' = x + g*y",
           "p=0:1", {"hopf", 0.5 - sqrt(1e-5), 1}, {"hopf", 0.5 + sqrt(1e-5), 1});
}

TEST(neutral_saddles_and_centres_are_not_hopf_points) {
    check_points(
        "parameter p = 0; species x = 0 in [-1, 1], y = 0 in [-1, 1]; x' = p*x + y; y' = x",
        "p=-1:1", NULL, 0);
    check_points("parameter a = 1; species x = 2, y = 1; x' = a*x - x*y; y' = x*y - y", "a=0.5:2",
                 NULL, 0);
}

TEST(maps_delays_and_fields) {
    POINTS("parameter r = 1; species x = 0.1; next x = r*x*(1 - x)", "r=0.5:3.5", {"branch", 1},
           {"flip", 3});
    POINTS("parameter r = 1; species x = 0.1; next x = r*x*(1 - x(t - 1))", "r=1.5:2.5",
           {"hopf", 2, M_PI / 3});
    POINTS("delay tau = 1; species N = 1; N' = N*(1 - N(t - tau))", "tau=0:9",
           {"hopf", M_PI / 2, 1}, {"hopf", 2.5 * M_PI, 1});
    // Mode 2 of Schnakenberg's model is the first to grow: (0.8 - q)*(1 + d*q) = 1.8.
    const double q = pow(2 * M_PI / 10, 2);
    POINTS("parameter d = 20; space x in [0, 10]; species u = 1, v = 0.9; u' = 0.1 - u + u^2*v; v' "
           "= 0.9 - u^2*v; diffusion u = 1, v = d",
           "d=2:20", {"turing", (1.8 / (0.8 - q) - 1) / q});
    POINTS("parameter a = 1; space x in [0, pi]; species u = 1; u' = a*u*(1 - u(t - 1)); diffusion "
           "u = 0.5",
           "a=1:1.8", {"hopf", M_PI / 2});
}

TEST(the_table_follows_each_branch) {
    static const char model[] =
        "parameter h = 0; species n = 1; n' = min(n, 0.8 + n/5)*(2 - n) - h";
    const Outcome o = command("bifurcate", model, "--vary h=0:1.5");
    assert_fails(o, 0, "");
    assert_string_equal(o.header, "branch,h,n,stable");
    assert_true(o.rows > 60);
    for (size_t row = 0; row < o.rows; row++) {
        const double n = cell(o, row, "n");
        assert_within(fmin(n, 0.8 + n / 5) * (2 - n), cell(o, row, "h"), 1e-9);
        assert_true(fabs(n - 1) < 1e-3 || cell(o, row, "stable") == (n > 1));
    }
    assert_succeeds(command("build", model, "-o model"));
    assert_string_equal(execute("./model", "bifurcate --vary h=0:1.5").out, o.out);
    assert_fails(command("bifurcate", model, ""), 2, "--vary");
    assert_fails(command("bifurcate", model, "--vary k=0:1"), 2, "'k'");
}

static const char circle[] = "parameter m = 0.5, w = 2; species x = 0.1, y = 0, z = 1; let s = m - "
                             "x^2 - y^2; x' = s*x - w*y; y' = s*y + w*x; z' = x^2 - z";

TEST(cycles_of_flows) {
    static const double rates[] = {0.4, 1e-3, 3};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        const char *json = report("cycle", circle, format("--set m=%g", rates[i]));
        assert_near(number_in(json, "period"), M_PI, 1e-8);
        assert_near(number_in(json, "max.x"), sqrt(rates[i]), 1e-6);
        assert_near(number_in(json, "mean.z"), rates[i] / 2, 1e-6);
        assert_within(number_in(json, "multipliers.1.0"),
                      fmax(exp(-2 * rates[i] * M_PI), exp(-M_PI)), 1e-6);
    }
    assert_near(number_in(report("cycle", circle, "--set w=1e4"), "period"), 2e-4 * M_PI, 1e-8);
    assert_near(number_in(report("cycle", circle, "--set w=1e-3"), "period"), 2e3 * M_PI, 1e-7);
    const char *lotka = report("cycle",
                               "species x = 2, y = 1, z = 7; x' = 1.2*x - 0.6*x*y; y' = 0.3*x*y - "
                               "0.8*y; z' = -0.3*x*y + 0.8*y",
                               "");
    assert_near(number_in(lotka, "period"), 6.7075490137, 1e-9); // SciPy
    assert_near(number_in(lotka, "mean.x"), 8 / 3.0, 1e-9);
    assert_int_equal(length_of(lotka, "multipliers"), 2);
    assert_near(number_in(lotka, "multipliers.1.0"), 1, 1e-6);
    assert_near(
        number_in(report("cycle", "species x = 1, v = 0; x' = v; v' = -sign(x)", ""), "period"),
        4 * sqrt(2), 1e-9);
    // From SciPy: van der Pol's stiff oscillator, and Rossler's after its period has doubled.
    assert_near(
        number_in(report("cycle", "species x = 2, v = 0; x' = v; v' = 100*(1 - x^2)*v - x", ""),
                  "period"),
        162.8370711, 1e-7);
    assert_near(
        number_in(
            report(
                "cycle",
                "species x = 1, y = 1, z = 0; x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - 3.5)",
                ""),
            "period"),
        11.54521829, 1e-7);
}

TEST(cycles_of_maps_and_delays) {
    static const char logistic[] = "parameter r = 3.2; species x = 0.1; next x = r*x*(1 - x)";
    const char *two = report("cycle", logistic, "");
    assert_near(number_in(two, "max.x"), (4.2 + sqrt(0.2 * 4.2)) / 6.4, 1e-10);
    assert_near(number_in(two, "multipliers.0.0"), 4 + 2 * 3.2 - 3.2 * 3.2, 1e-9);
    assert_near(number_in(report("cycle", logistic, "--set r=3.83"), "period"), 3, 0);
    assert_near(number_in(report("cycle", logistic, "--set r=3.55"), "period"), 8, 0);
    const char *relay = report("cycle", "species x = 0.3; x' = -sign(x(t - 1))", "");
    assert_near(number_in(relay, "period"), 4, 1e-9);
    assert_near(number_in(relay, "min.x"), -1, 1e-9);
    assert_near(
        number_in(report("cycle", "species N = 0.5; N' = 1.8*N*(1 - N(t - 1))", ""), "mean.N"), 1,
        1e-8);
}

// Mackey and Glass's orbit has two loops here, and one species returns to its value in each.
TEST(a_delayed_cycle_is_not_cut_short_at_its_first_loop) {
    static const char glass[] = "species x = 0.9; x' = 2*x(t - 2)/(1 + x(t - 2)^7.75) - x";
    const double period = number_in(report("cycle", glass, ""), "period");
    const Outcome o =
        run(glass, format("--times 2000,%.12g,%.12g", 2000 + period / 2, 2000 + period));
    assert_near(cell(o, 2, "x"), cell(o, 0, "x"), 1e-6);
    assert_true(fabs(cell(o, 1, "x") - cell(o, 0, "x")) > 1e-3);
}

TEST(no_cycle_is_a_failure) {
    assert_fails(command("cycle", circle, "--set m=-0.01"), 3, "equilibrium");
    assert_fails(command("cycle", circle, "--set x=0"), 3, "equilibrium");
    assert_fails(command("cycle", "species x = 0.1; x' = x*(1 - x)", ""), 3, "equilibrium x = 1");
    assert_fails(command("cycle", "species N = 0.5; N' = N*(1 - N(t - 1))", ""), 3, "equilibrium");
    assert_fails(command("cycle", "species x = 0.1; next x = 2.9*x*(1 - x)", ""), 3, "equilibrium");
    assert_fails(command("cycle", "species x = 0.1; next x = 3.9*x*(1 - x)", ""), 3, "chaotic");
    assert_fails(
        command(
            "cycle",
            "species x = 1, y = 1, z = 1; x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z",
            ""),
        3, "chaotic");
    assert_fails(command("cycle", "species x = 1; x' = 1", ""), 3, "no cycle");
    assert_fails(command("cycle", "species x = 1; x' = sin(t)", ""), 1, "depends on t");
}

RUN_TESTS(CASE(folds), CASE(branch_points), CASE(hopf_points),
          CASE(neutral_saddles_and_centres_are_not_hopf_points), CASE(maps_delays_and_fields),
          CASE(the_table_follows_each_branch), CASE(cycles_of_flows),
          CASE(cycles_of_maps_and_delays), CASE(a_delayed_cycle_is_not_cut_short_at_its_first_loop),
          CASE(no_cycle_is_a_failure))
