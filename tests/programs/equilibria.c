// Equilibria and their stability. Expected values are closed forms.
#include "tests/support/reports.h"

#include <gsl/gsl_linalg.h>

static const char *equilibria(const char *model, const char *options, size_t count, bool complete) {
    const char *json = report("equilibria", model, options);
    set_context(format("%s\n%s", model, json));
    assert_near((double)length_of(json, "equilibria"), (double)count, 0);
    assert_contains(json_at(json, "complete"), complete ? "true" : "false");
    return json_at(json, "equilibria");
}

#define assert_word(json, path, word)                                                              \
    assert_contains(format("<%s>", json_at(json, path)), "<" word ">")

TEST(a_worked_example) {
    static const char model[] =
        "species P = 0.5, Z = 0.5; P' = P*(2 - P) - P^2*Z/(1 + P^2); Z' = 2*P^2*Z/(1 + P^2) - Z";
    const char *list = equilibria(model, "", 3, true);
    assert_word(list, "0.type", "saddle");
    assert_near(number_in(list, "1.eigenvalues.0.0"), 0.6, 1e-12);
    assert_word(list, "2.stability", "stable");
    assert_word(list, "2.type", "focus");
    assert_near(number_in(list, "2.state.Z"), 2, 1e-12);
    assert_near(number_in(list, "2.polynomial.1") + number_in(list, "2.hurwitz.1"), 2, 1e-12);
    assert_contains(command("equilibria", model, "").out,
                    "λ^2 + λ + 1\n   Routh-Hurwitz  D1 = 1, D2 = 1: all positive");
    assert_succeeds(command("build", model, "-o model"));
    assert_string_equal(json_at(execute("./model", "equilibria --json").out, "equilibria"), list);
}

enum { MOST = 5 };

// Solves the linear equations of the species in a subset. False unless all come out positive.
static bool solve_subset(size_t n, const double a[MOST][MOST], const double *r, unsigned subset,
                         double *x) {
    double matrix[MOST * MOST] = {0};
    size_t order[MOST];
    int sign;
    for (size_t i = 0; i < n; i++) {
        x[i] = subset >> i & 1 ? r[i] : 0;
        for (size_t j = 0; j < n; j++)
            matrix[i * n + j] = subset >> i & subset >> j & 1 ? a[i][j] : i == j;
    }
    gsl_matrix_view view = gsl_matrix_view_array(matrix, n, n);
    gsl_vector_view solution = gsl_vector_view_array(x, n);
    gsl_linalg_LU_decomp(&view.matrix, &(gsl_permutation){n, order}, &sign);
    gsl_linalg_LU_svx(&view.matrix, &(gsl_permutation){n, order}, &solution.vector);
    for (size_t i = 0; i < n; i++)
        if (subset >> i & 1 && !(x[i] > 0))
            return false;
    return true;
}

static bool is_listed(const char *list, size_t n, const double *x, const double *units) {
    for (size_t k = 0; k < length_of(list, ""); k++) {
        bool same = true;
        for (size_t i = 0; i < n && same; i++)
            same = fabs(number_in(list, format("%zu.state.x%zu", k, i)) / units[i] - x[i]) <=
                   1e-9 * x[i];
        if (same)
            return true;
    }
    return false;
}

// Half have predators as well as competitors, and each species has units of its own.
TEST(random_lotka_volterra_systems_match_linear_algebra) {
    uint64_t seed = 11;
    for (size_t trial = 0; trial < 80; trial++) {
        const size_t n = 2 + trial % (MOST - 1);
        double a[MOST][MOST], r[MOST], units[MOST], x[MOST];
        Text model = {.arena = test_arena()};
        for (size_t i = 0; i < n; i++)
            units[i] = pow(10, trial % 3 ? round(24 * next_random(&seed) - 12) : 0);
        for (size_t i = 0; i < n; i++) {
            r[i] = 2 * next_random(&seed) - 0.5;
            text_printf(&model, "species x%zu = %g; x%zu' = %.17g*x%zu", i, units[i], i, r[i], i);
            for (size_t j = 0; j < n; j++) {
                a[i][j] = next_random(&seed) - (trial / 4 % 2 && i != j ? 0.5 : 0);
                text_printf(&model, " - %.17g*x%zu*x%zu", a[i][j] / units[j], i, j);
            }
            text_add(&model, "\n");
        }
        const char *list = json_at(report("equilibria", model.items, ""), "equilibria");
        size_t count = 0;
        for (unsigned subset = 0; subset < 1U << n; subset++)
            if (solve_subset(n, (const double(*)[MOST])a, r, subset, x) && ++count)
                assert_near(is_listed(list, n, x, units), 1, 0);
        assert_near((double)length_of(list, ""), (double)count, 0);
    }
}

TEST(all_of_a_thousand) {
    const char *json =
        bioc("equilibria " SOURCE_FOLDER "/tests/bench/models/competition.bio --json").out;
    assert_int_equal(length_of(json, "equilibria"), 1024);
    assert_word(json, "complete", "true");
    assert_word(json, "equilibria.1023.stability", "stable");
}

TEST(close_multiple_and_absent_roots) {
    static const char harvest[] = "parameter nu = 0; species n = 1; n' = n*(1 - n) - nu";
    assert_near(number_in(equilibria(harvest, "--set nu=0.24999999", 2, true), "1.state.n"), 0.5001,
                1e-10);
    equilibria(harvest, "--set nu=0.2500001", 0, true);
    const char *fold = equilibria(harvest, "--set nu=0.25", 1, false);
    assert_word(fold, "0.stability", "marginal");
    assert_word(fold, "0.type", "degenerate");
    assert_word(equilibria("species x = 1; x' = x*(-x)", "", 1, true), "0.isolated", "true");
    assert_near(
        number_in(equilibria("species x = 1 in [-10, 10]; x' = sin(x)", "", 7, true), "1.state.x"),
        -3 * M_PI, 1e-12);
    assert_near(
        number_in(equilibria("species x = 1; x' = (x - 1e-9)*(1e9 - x)", "", 2, true), "0.state.x"),
        1e-9, 1e-12);
}

TEST(bistable_switches) {
    const char *toggle = equilibria("import kinetics; species u = 1 in [0, 20], v = 2 in [0, "
                                    "20]\nu' = 10*(1 - hill(v, 1, 2)) - u; v' = 10/(1 + u^2) - v",
                                    "", 3, true);
    assert_near(number_in(toggle, "0.state.u"), 5 - sqrt(24), 1e-10);
    assert_word(toggle, "1.type", "saddle");
    assert_near(
        number_in(equilibria("species x = 1; x' = min(2*x, 3) - x", "", 2, true), "1.state.x"), 3,
        1e-12);
    assert_contains(command("equilibria", "species x = 1; x' = if x > 2 then -1 else 1", "").out,
                    "jumps across zero");
    const char *growth =
        equilibria("species m = 1 in [0, 1000]; m' = 2*m^(3/4) - m/2", "", 2, false);
    assert_word(growth, "0.stability", "null");
    assert_near(number_in(growth, "1.eigenvalues.0.0"), -0.125, 1e-10);
}

TEST(laws_and_continua) {
    const char *binding = equilibria(
        "species E = 1, S = 3, C = 0; E + S -> C @ 1e6*E*S; C -> E + S @ 1e6*C", "", 1, true);
    assert_near(number_in(binding, "0.state.C"), (5 - sqrt(13)) / 2, 1e-12);
    assert_int_equal(length_of(binding, "0.eigenvalues"), 1);
    const char *sis =
        equilibria("species S = 9, I = 1; S' = I*(2 - S); I' = S*I - 2*I", "", 2, true);
    assert_near(number_in(sis, "1.state.I"), 8, 1e-12);
    const char *sir =
        equilibria("species S = 762, I = 1, R = 0; S -> I @ S*I/500; I -> R @ I/2", "", 1, false);
    assert_word(sir, "0.isolated", "false");
    assert_word(equilibria("species x = 1 in [0, 3], y = 1 in [0, 3]; x' = (4 - x^2 - y^2)*(y + "
                           "1); y' = (4 - x^2 - y^2)*(x + 1)",
                           "", 1, false),
                "0.isolated", "false");
    assert_word(equilibria("species U = 1, T = 0; U -> T @ 1e-10*U; T -> @ 10*T", "", 1, true),
                "0.stability", "stable");
    const char *constrained =
        equilibria("species x = 1, z = 1; x' = 2 - z; algebraic z: z = x^3 + x", "", 1, true);
    assert_near(number_in(constrained, "0.eigenvalues.0.0"), -4, 1e-12);
}

TEST(maps) {
    const char *ricker = equilibria("species x = 0.1; next x = x*exp(2.5*(1 - x))", "", 2, true);
    assert_near(number_in(ricker, "1.eigenvalues.0.0"), -1.5, 1e-12);
    assert_word(ricker, "1.stability", "unstable");
    const char *delayed = equilibria("species x = 0.1; next x = 1.5*x*(1 - x(t - 1))", "", 2, true);
    assert_near(number_in(delayed, "1.eigenvalues.0.1"), 0.5, 1e-12);
}

// The roots of x' = a*x(t - tau) are W(a*tau)/tau, with Lambert's function on each branch.
TEST(delays) {
    static const char hutchinson[] =
        "parameter r = 1; delay tau = 1; species N = 1; N' = r*N*(1 - N(t - tau))";
    assert_near(number_in(equilibria(hutchinson, "", 2, true), "1.eigenvalues.0.0"),
                -0.31813150520476413, 1e-12);
    assert_near(number_in(equilibria(hutchinson, "", 2, true), "1.eigenvalues.2.1"),
                7.588631178472513, 1e-12);
    assert_near(
        number_in(equilibria(hutchinson, "--set r=1e6,tau=1e-6", 2, true), "1.eigenvalues.0.1"),
        1.3372357014306895e6, 1e-12);
    assert_near(number_in(equilibria(hutchinson, "--set tau=0", 2, true), "1.eigenvalues.0.0"), -1,
                1e-12);
    assert_near(number_in(equilibria(hutchinson, "--set tau=1e-3", 2, true), "1.eigenvalues.0.0"),
                -1.0010015026718857, 1e-10);
    assert_word(equilibria(hutchinson, "--set r=60", 2, true), "1.stability", "unstable");
    assert_word(equilibria("species x = 1; x' = 1 - 1e6*x - 5e5*x(t - 1)", "", 1, true),
                "0.stability", "stable");
    assert_word(equilibria("species x = 1; x' = 1 - 1e3*x - 2e3*x(t - 1)", "", 1, true),
                "0.stability", "unstable");
    assert_near(
        number_in(equilibria("species x = 1, y = 1; x' = -x; y' = x(t - 1 - y) - 2*y", "", 1, true),
                  "0.eigenvalues.1.0"),
        -2, 1e-10);
}

TEST(modes) {
    static const struct {
        const char *space;
        double wavenumber; // of mode 1
    } cases[] = {{"[0, 2]", M_PI / 2},
                 {"[0, 2], periodic = true", M_PI},
                 {"[0, 1], geometry = cylinder", 3.8317059702075123},
                 {"[0, 1], geometry = sphere", 4.493409457909064},
                 {"[1, 2], geometry = cylinder", 3.1965783808106347},
                 {"[0, 1]; space y in [0, 4]", M_PI / 4}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *list =
            equilibria(format("space x in %s\nspecies u = 0.5; u' = u*(1 - u); diffusion u = 1 + u",
                              cases[i].space),
                       "", 2, true);
        assert_near(number_in(list, "1.modes.1.growth"), -1 - 2 * pow(cases[i].wavenumber, 2),
                    1e-10);
    }
    const char *drift = equilibria(
        "space x in [0, 2*pi], periodic = true; species u = 1; u' = 1 - u + div(grad(u) - 3*u)", "",
        1, true);
    assert_near(number_in(drift, "0.modes.2.frequency"), 6, 1e-12);
    // Keller and Segel: cells gather when chi*n/(1 + k^2) exceeds their diffusivity.
    const char *cells =
        equilibria("space x in [0, pi]; species n = 3 + cos(x), c = 1; n' = div(grad(n) - "
                   "n*grad(c)); algebraic c: laplacian(c) - c + n = 0",
                   "", 1, true);
    assert_near(number_in(cells, "0.modes.1.growth"), 0.5, 1e-10);
    assert_word(cells, "0.stability", "unstable");
    const char *shared = equilibria(
        "space x in [0, 2]; species u = 1; u' = u*(1 - space_integral(u)); diffusion u = 1", "", 2,
        true);
    assert_near(number_in(shared, "1.modes.0.growth") + number_in(shared, "1.modes.1.growth"),
                -1 - M_PI * M_PI / 4, 1e-10);
}

TEST(a_large_model) {
    const char *list = equilibria("species x[i] = 1 for i in 1..150; -> x[1] @ 2; x[i] -> x[i+1] @ "
                                  "x[i]^2 for i in 1..149; x[150] -> @ x[150]",
                                  "", 1, false);
    assert_near(number_in(list, "0.state.x[77]"), sqrt(2), 1e-10);
    assert_near(number_in(list, "0.eigenvalues.0.0"), -1, 1e-10);
}

TEST(refusals_name_the_reason) {
    static const char *const cases[][2] = {
        {"species x = 1; x' = sin(t) - x", "depends on t"},
        {"species x = 1; x' = -x(t/2)", "lag depends on t"},
        {"species x = 1; x' = -x; at 1 { x = 2 }", "events"},
        {"space x in [0, 1]; species u = 1; u' = x - u", "place"},
        {"space x in [0, 1]; species u = 1; diffusion u = 1; boundary x = 0: u = 1",
         "neither closed"},
        {"space x in [0, 1]; species u = 1; u' = 1 - u + div(grad(u) - u)", "drifts"},
        {"species x = 1, z = 1; x' = 1 - z; algebraic z: z = x + z(t - 1)/2", "neutral"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_fails(command("equilibria", cases[i][0], ""), 1, cases[i][1]);
}

RUN_TESTS(CASE(a_worked_example), CASE(random_lotka_volterra_systems_match_linear_algebra),
          CASE(all_of_a_thousand), CASE(close_multiple_and_absent_roots), CASE(bistable_switches),
          CASE(laws_and_continua), CASE(maps), CASE(delays), CASE(modes), CASE(a_large_model),
          CASE(refusals_name_the_reason))
