// Mistakes in a model are refused at their place, with their cause.
#include "tests/support/programs.h"

#define assert_mistake(model, position, part)                                                      \
    do {                                                                                           \
        const Outcome outcome = run(model, "");                                                    \
        assert_fails(outcome, 1, "model.bio:" position);                                           \
        assert_contains(outcome.err, part);                                                        \
        assert_string_equal(outcome.out, "");                                                      \
    } while (0)

TEST(a_report_has_the_line_a_caret_and_a_hint) {
    assert_string_equal(run("parameter beta = 2\nspecies β = 1; β' = -betta*β\n", "").err,
                        "model.bio:2:22: error: 'betta' is not declared\n"
                        "  species β = 1; β' = -betta*β\n"
                        "                       ^~~~~\n"
                        "  hint: did you mean 'beta'?\n");
}

TEST(independent_mistakes_come_together) {
    const Outcome o = run(
        "parameter a = 1 +* 2\nspecies x = 1\nx' = -b*x\nlet c = 2x\nparameter p = q, q = p", "");
    assert_fails(o, 1, "model.bio:1:");
    assert_contains(o.err, "model.bio:3:");
    assert_contains(o.err, "model.bio:4:");
    assert_contains(o.err, "p -> q -> p");
}

TEST(syntax) {
    assert_mistake("species x = 1\nx' = 2x", "2:", "*");
    assert_mistake("species x = 1; parameter r = 1\nx' = r(1 - x)", "2:", "*");
    assert_mistake("species x = 1\nx' = x(1 - x)", "2:", "*");
    assert_mistake("species x = 1\nx' = (1 - x", "2:", "(");
    assert_mistake("species x = 1\nx' = if x > 1 then 0", "2:", "else");
    assert_mistake("species x = 1\nx -> 2 x", "2:", "@");
    assert_mistake("parameter in = 1", "1:", "reserved");
    assert_mistake("species x = 1 $ 2", "1:15", "$");
}

TEST(meaning) {
    assert_mistake("parameter a = [1]; function f(z) = 2*z; species x = 1; x' = f(a[2])",
                   "1:", "no a[2]");
    assert_mistake("species x = 1\nx' = x\nx' = -x", "3:", "x");
    assert_mistake("species x = 1\nparameter x = 2", "2:", "twice");
    assert_mistake("species x = 1\nparameter r = x\nx' = r", "2:", "parameter");
    assert_mistake("parameter r = 1; species x = 1\nr' = 1", "2:", "'r'");
    assert_mistake("species x = 1\nx' = sin(x, x)", "2:", "sin");
    assert_mistake("function f(x) = g(x)\nfunction g(x) = f(x)\nspecies y = 1; y' = f(y)", "", "f");
    assert_mistake("species x = 1, y = 1\nx' = 1\nnext y = y", "3:", "map");
    assert_mistake("species x[i] = 1 for i in 1..2\nx[i]' = x[i+1] for i in 1..2", "2:", "x[3]");
    assert_mistake("species x = 1; x' = 1\nsimulate too = 5", "2:", "'to'");
    assert_mistake("species x = 1; x' = 1\nsimulate method = rk5", "2:", "rk4");
    assert_mistake("species x = 1; x' = 1\nsimulate to = -5", "2:", "backwards");
    assert_mistake("import kinetic\nspecies x = 1", "1:", "kinetics");
    assert_mistake("", "1:", "no species");
}

TEST(values_that_are_not_numbers) {
    assert_fails(run("parameter a = -1, b = sqrt(a); species x = 1; x' = b", ""), 1, "'b'");
    assert_fails(run("parameter a = 0; species x = 1/a; x' = 1", ""), 1, "'x'");
}

TEST(files_that_cannot_be_read) {
    assert_fails(bioc("run missing.bio"), 1, "missing.bio");
    assert_fails(bioc("run ./"), 1, "./");
    assert_fails(bioc("run " BIOC_PROGRAM), 1, "bioc");
    assert_mistake("input u = \"missing.csv\"\nspecies x = 0; x' = u", "1:", "missing.csv");
}

RUN_TESTS(CASE(a_report_has_the_line_a_caret_and_a_hint), CASE(independent_mistakes_come_together),
          CASE(syntax), CASE(meaning), CASE(values_that_are_not_numbers),
          CASE(files_that_cannot_be_read))
