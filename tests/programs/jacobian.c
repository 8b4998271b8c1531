// The command `jacobian`. The matrices were worked by hand.
#include "tests/support/programs.h"

static const char plankton[] =
    "parameter a = 2, b = 1, c = 2, d = 1; species P = 1, Z = 2; let grazing = P^2*Z/(1 + b*P^2)\n"
    "P' = P*(a - P) - grazing; Z' = c*grazing - d*Z";

TEST(text_reads_as_a_person_would_write_it) {
    assert_string_equal(command("jacobian", plankton, "").out,
                        "d(P')/d(P) = a - 2*P - 2*P*Z/(1 + b*P^2)^2\n"
                        "d(P')/d(Z) = -P^2/(1 + b*P^2)\n"
                        "d(Z')/d(P) = 2*c*P*Z/(1 + b*P^2)^2\n"
                        "d(Z')/d(Z) = c*P^2/(1 + b*P^2) - d\n");
}

TEST(json_has_formulas_and_values) {
    const char *json = command("jacobian", plankton, "--json").out;
    assert_contains(json, "\"species\": [\"P\", \"Z\"]");
    assert_contains(json, "\"values\": [[-1, -0.5], [2, 0]]");
    assert_contains(
        command("jacobian", "parameter `a\"\\` = 1; species x = 1; x' = `a\"\\`*x", "--json").out,
        "[[\"`a\\\"\\\\`\"]]");
}

TEST(latex_keeps_names_as_text) {
    assert_contains(
        command("jacobian", "parameter beta = 1, K = 2; species x = 1; x' = beta*x/K", "--latex")
            .out,
        "\\frac{\\beta}{K}");
    assert_null(
        strstr(command("jacobian", "parameter `\\input{a}` = 1; species x = 1; x' = `\\input{a}`*x",
                       "--latex")
                   .out,
               "\\input"));
}

TEST(awkward_derivatives_are_finite) {
    static const char model[] = "import kinetics; parameter n = 2; species x = 0, y = -1\n"
                                "x' = 1 - x^n + hill(x, 1, 2); y' = if y > 0 then sqrt(y) else 0";
    assert_contains(command("jacobian", model, "--json").out, "\"values\": [[0, 0], [0, 0]]");
    assert_contains(command("jacobian", model, "--json --set n=1").out,
                    "\"values\": [[-1, 0], [0, 0]]");
    assert_contains(command("jacobian", model, "--json --set n=0").out,
                    "\"values\": [[0, 0], [0, 0]]");
}

TEST(delays_maps_and_equations) {
    static const char delayed[] = "species N = 2; history N = 4 + t; N' = N*(1 - N(t - 1))";
    assert_contains(command("jacobian", delayed, "").out, "d(N')/d(N(t - 1)) = -N\n");
    assert_contains(command("jacobian", delayed, "--json").out,
                    "\"values\": [[-2]],\n  \"delayed\": [{\"time\": \"t - 1\"");
    assert_contains(command("jacobian", "species x = 1; next x = x^2", "").out,
                    "d(next x)/d(x) = 2*x");
    assert_contains(
        command("jacobian", "species x = 4, z = 9; x' = z^2; algebraic z: 2*z = x", "--json").out,
        "[[0, 4], [-1, 2]]");
}

RUN_TESTS(CASE(text_reads_as_a_person_would_write_it), CASE(json_has_formulas_and_values),
          CASE(latex_keeps_names_as_text), CASE(awkward_derivatives_are_finite),
          CASE(delays_maps_and_equations))
