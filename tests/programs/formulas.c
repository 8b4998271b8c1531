// The commands that reason about formulas: check, derive and r0. Answers were worked by hand.
#include "tests/support/reports.h"

#define assert_laws(model, laws)                                                                   \
    assert_string_equal(json_at(report("check", model, ""), "conserved"), laws)
#define assert_positive(model, verdict)                                                            \
    assert_contains(json_at(report("check", model, ""), "positive"), verdict)

TEST(conservation_laws) {
    assert_laws("species S = 9, I = 1, R = 0; S' = -S*I; I' = I*(S - 2); R' = 2*I",
                "[{\"S\": 1, \"I\": 1, \"R\": 1}]");
    assert_laws("species E = 1, S = 1, C = 0, P = 0; E + S -> C @ 1e9*E*S; C -> E + P @ 1e-3*C",
                "[{\"E\": 1, \"C\": 1}, {\"S\": 1, \"C\": 1, \"P\": 1}]");
    assert_laws("species D = 0, M = 1; 2 M -> D @ M^2", "[{\"D\": 2, \"M\": 1}]");
    assert_laws("parameter Y = 0.25; species S = 1, X = 1; X' = S*X; S' = -S*X/Y",
                "[{\"S\": 1, \"X\": 4}]");
    assert_laws("species a = 1, b = 0; a -> b @ 1e9*(a - b); b -> @ b", "[]");
    assert_laws("species a = 1, b = 0; a -> b @ a; a' = if 500 < t < 500.001 then 1 else 0", "[]");
    assert_laws("species a = 1, b = 0; a -> b @ a; a' = exp(-(t - 500)^2)", "[]");
    assert_laws("species a = 1, b = 0; a' = -a; b' = a(t - 1)", "[]");
    assert_laws("species a = 1, b = 0; a -> b @ a; at 1 { a = a/2; b = b + a/2 }",
                "[{\"a\": 1, \"b\": 1}]");
    assert_laws("species a = 1, b = 0; a -> b @ a; at 1 { a = a + 1 }", "[]");
    assert_laws("space x in [0, 1]; species a = x, b = 0; a -> b @ a; diffusion a = 1 + b",
                "[{\"a\": 1, \"b\": 1}]");
    assert_laws("space x in [0, 1]; species a = x; diffusion a = 1; boundary x = 0: a = 1", "[]");
    assert_laws("species a = 1, b = 0; next a = a/2; next b = b + a/2", "[{\"a\": 1, \"b\": 1}]");
}

TEST(positivity) {
    assert_positive(
        "species S = 9, I = 1; S -> I @ S*I/(S + I); I -> @ sqrt(I); -> S @ 1 + sin(t)^2", "true");
    assert_positive("species x = 1, y = 1; x' = 1 - x; y' = x - y - 0.1", "false");
    assert_positive("species x = 1; x' = -x(t - 1)", "false");
    assert_positive("species x = 1; x' = x*(1 - x(t - 1))", "true");
    assert_positive("species x = -1; x' = x", "false");
    assert_positive("species x = 1, y = 1; x' = y^2 - 2*y + 1.5; y' = 0", "null");
    assert_positive("species x = 1; next x = 2*x*(1 - x)", "false");
    assert_positive("species x = 1; next x = x*exp(1 - x)", "true");
    assert_positive("species x = 1; x' = -x; every 1 { x = x + 1 }", "true");
    assert_positive("species x = 1; x' = -x; every 1 { x = x - 1 }", "null");
    assert_positive("parameter k = 1; species x = 1; x' = k - x; at 1 { k = -1 }", "null");
    assert_positive("space x in [0, 1]; species n = 1, c = 1; n' = div(grad(n) - n*grad(c)); c' = "
                    "laplacian(c) + n - c; boundary x = 1: diff(c, x) = 1 - c",
                    "true");
    assert_positive(
        "space x in [0, 1]; species c = 1; diffusion c = 1; boundary x = 1: diff(c, x) = -1",
        "null");
}

TEST(unused_names) {
    static const char model[] =
        "import kinetics; parameter a = 1, spare = 2; let idle = a; species x = 1; x' = -a*x";
    assert_string_equal(json_at(report("check", model, ""), "unused"), "[\"spare\", \"idle\"]");
    assert_fails(command("check", model, ""), 0, "model.bio:1:35: warning: 'spare' is never used");
}

TEST(derivatives_along_the_flow) {
    static const char model[] = "parameter a = 1.2, b = 0.6, c = 0.3, e = 0.8; species x = 2, y = "
                                "1; x' = a*x - b*x*y; y' = c*x*y - e*y";
    assert_string_equal(report("derive", model, "c*x-e*log(x)+b*y-a*log(y)"),
                        "{\n  \"derivative\": \"0\",\n  \"conserved\": true\n}\n");
    assert_contains(json_at(report("derive", model, "x^e*y^a*exp(-c*x-b*y)"), "conserved"), "true");
    assert_contains(json_at(report("derive", model, "x^e*y^a*exp(-c*x-1.000001*b*y)"), "conserved"),
                    "false");
    assert_string_equal(json_at(report("derive", model, "-log(x)"), "derivative"), "b*y - a");
    assert_contains(command("derive", "species x = 1, y = 1; x' = -y - x^3; y' = x", "x^2+y^2").out,
                    "= -2*x^4\nIt is never positive");
    assert_string_equal(
        json_at(report("derive", "species x = 1; next x = 2*x", "x^2"), "derivative"), "3*x^2");
    assert_contains(
        json_at(report("derive", "species x = 1; x' = 0; at 1 { x = 2 }", "x"), "conserved"),
        "false");
    assert_contains(json_at(report("derive", "species x = 1; x' = 1", "floor(x)"), "conserved"),
                    "false");
    assert_fails(command("derive", model, "x+z"), 2, "'z'");
    assert_fails(command("derive", model, "x;species~q=1"), 2, "one expression");
    assert_fails(command("derive", model, ""), 2, "expression");
}

static const char *check_r0(const char *model, const char *infected, double want) {
    const char *json = report("r0", model, format("--infected %s", infected));
    set_context(format("%s\n%s", model, json));
    assert_near(number_in(json, "r0"), want, 1e-8);
    return json;
}

TEST(reproduction_numbers) {
    const char *sir = check_r0("parameter beta = 0.002, gamma = 0.5; species S = 750, I = 1; S' = "
                               "-beta*S*I; I' = I*(beta*S - gamma)",
                               "I", 3);
    assert_string_equal(json_at(sir, "formula"), "beta*S/gamma");
    assert_near(number_in(sir, "herd_immunity"), 2 / 3.0, 1e-12);
    check_r0("species I = 1, V = 0; I' = 0.01*(100 - I - V)*I - I/4; V' = 50 - V", "I", 2);
    check_r0("species E = 0, I = 1; E' = 0.01*(100 - E - I)*I - E; I' = E - I/4", "E,I", 4);
    check_r0("species S = 99, I = 1, R = 0; S -> I @ 3*S*I/(S + I + R); I -> R @ I; S -> R @ S; R "
             "-> S @ R",
             "I", 1.5);
    // Branches, and treatment that saturates, are transfers.
    check_r0("parameter p = 0.25; species S = 1, E = 0, I = 0.1, A = 0; S' = -S*(2*I + A); E' = "
             "S*(2*I + A) - E; I' = p*E - I; A' = (1 - p)*E - A/2",
             "E,I,A", 2);
    check_r0("species S = 1, I = 0.1, T = 0; S -> I @ S*(3*I + T); I -> T @ I/(1 + I); I -> @ I; T "
             "-> @ T",
             "I,T", 2);
    // Virions are made by infected cells, and used up in infecting others.
    check_r0("species T = 1, I = 0, V = 1; T' = 10 - T; T + V -> I @ 0.1*T*V; I -> @ I; -> V @ "
             "20*I; V -> @ 3*V",
             "I,V", 5);
    check_r0("species S = 1, I = 0.1; S' = 1 - S - 2*S*I; I' = 2*S*I + 0.5*I - I", "I", 2.5);
    check_r0("species S = 1, I = 0.1; next S = S - S*I; next I = I + S*I - I/4", "I", 4);
    check_r0("species S = 1, I = 0.1; S' = 1 - S - 4*S*I; I' = 2*S(t - 1)*I(t - 1) - I", "I", 2);
    const char *vector =
        check_r0("species x = 0.1, y = 0; x' = 8*y*(1 - x) - x; y' = x*(1 - y) - y/2", "x,y", 4);
    assert_string_equal(json_at(vector, "formula"), "null");
    check_r0("species S[i] = 1, I[i] = 0.1 for i in 1..2; S[i] -> I[i] @ S[i]*(I[i] + sum(I[j] for "
             "j in 1..2)) for i in 1..2; I[i] -> @ I[i] for i in 1..2",
             "I", 3);
}

TEST(r0_refusals) {
    assert_fails(command("r0", "species I = 1; I' = 1 - I", "--infected I"), 1,
                 "no state without disease");
    assert_fails(command("r0", "species S = 1, I = 1; S -> I @ S*I", "--infected I"), 3,
                 "not defined");
    assert_fails(command("r0", "species S = 1, I = 1; S' = 1; I' = S*I - I", "--infected I"), 3,
                 "does not settle");
    assert_fails(command("r0", "species S = 1, I = 1; S -> I @ S*I", "--infected J"), 2, "'J'");
    assert_fails(command("r0", "species S = 1, I = 1; S -> I @ S*I", ""), 2, "--infected");
}

RUN_TESTS(CASE(conservation_laws), CASE(positivity), CASE(unused_names),
          CASE(derivatives_along_the_flow), CASE(reproduction_numbers), CASE(r0_refusals))
