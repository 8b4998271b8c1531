// Writing SBML. bioc has libSBML validate each file, so these check what the files mean.
#include "tests/support/programs.h"

#include <glob.h>

static void assert_same_run(const char *path, const char *settings) {
    const Outcome want = bioc(format("run %s %s", path, settings));
    assert_succeeds(want);
    assert_succeeds(bioc(format("export %s %s -o m.xml", path, settings)));
    assert_succeeds(bioc("import m.xml -o again.bio"));
    const Outcome got = bioc("run again.bio");
    set_context(path);
    assert_string_equal(got.header, want.header);
    assert_int_equal(got.rows, want.rows);
    for (size_t column = 0; column < want.columns; column++) {
        double size = 0;
        for (size_t row = 0; row < want.rows; row++)
            size = fmax(size, fabs(want.cells[row * want.columns + column]));
        for (size_t k = column; k < want.rows * want.columns; k += want.columns)
            assert_within(got.cells[k], want.cells[k], 1e-6 * size);
    }
}

TEST(every_example_comes_back_or_is_refused_by_name) {
    glob_t found;
    size_t count = 0;
    assert_int_equal(glob(SOURCE_FOLDER "/examples/*/*.bio", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *text = read_file(found.gl_pathv[i]);
        const char *obstacle = strstr(text, "\nspace ")     ? "space"
                               : strstr(text, "\ncontrol ") ? "controls"
                               : strstr(text, "\nnext ")    ? "next"
                               : strstr(text, "{ stop }")   ? "stop"
                                                            : NULL;
        if (obstacle)
            assert_fails(bioc(format("export %s", found.gl_pathv[i])), 1, obstacle);
        else
            assert_same_run(found.gl_pathv[i], "");
        count += !obstacle;
    }
    globfree(&found);
    assert_true(count >= 5);
}

TEST(each_feature_comes_back) {
    static const char *const models[] = {
        "parameter k = 0.30000000000000004, β = 2*k; species `a<b & \"c\"` = 1, x[1] = k, x_1 = 2; "
        "let g = β*x[1]\n"
        "output `2y` = g + (t > 3); 2 x[1] -> (k) x_1 @ g*`a<b & \"c\"`; x[1]' = 1; `a<b & \"c\"`' "
        "= -sign(g)*mod(t, 2)/20",
        "parameter k = 1, loss = k/10, T = 2, U = 9; species A = 0; A' = -loss*A; every 0.7 from "
        "-1 until 6 { A = A + 1 }\n"
        "every 3 { A = A/2 }; at T { k = 2*k; T = T + 3; U = 1 }; at U { A = 9 }; at -1 { A = 50 "
        "}; at 0 { A = A + 2 }",
        "parameter k = 1; species x = 0, y = 0; x' = k; when x > 1 after 2 while x > 1 priority 1 "
        "{ y = at_trigger(x) }\n"
        "when x >= 0 initially false { y = 3 }; when t > 5 { x = 0 }",
        "parameter k = 1; species x = 2, y = x; let g = k*x; history x = 1 + t; x' = -g(t - 1); y' "
        "= -y(t - 2)",
        "parameter k = 1; species x = 1, z = 0; x' = -z; algebraic z: z^3 + z = k*x; simulate from "
        "= 2, times = [3, 4], columns = [z, k]",
        "parameter k = 1; input light = \"light.csv\"; species x = 0; x' = light + k*light(t - 1); "
        "simulate method = rk4, step = 0.1"};
    write_file("light.csv", "t,light\n1,2\n3,0\n3,5\n4,1\n");
    FOR_EACH (model, models) {
        write_file("model.bio", *model);
        assert_same_run("model.bio", "");
        assert_same_run("model.bio", "--set k=0.5");
    }
}

TEST(reactions_stay_reactions) {
    const Outcome o = command(
        "export",
        "parameter k = 0.30000000000000004; species E = 1, S = 1, P = 0; 2 S -> P @ k*E*S", "");
    assert_contains(o.out, "<speciesReference species=\"S\" stoichiometry=\"2\"");
    assert_contains(o.out, "<modifierSpeciesReference species=\"E\"/>");
    assert_contains(o.out, "value=\"0.30000000000000004\"");
}

TEST(what_sbml_cannot_say_is_refused) {
    static const char *const cases[][2] = {
        {"x' = erf(x)", "erf"},
        {"parameter p = 1; every p { p = 2*p; x = 1 }", "every"},
        {"parameter a = 1, b = a; x' = b; at 1 { a = 2 }; at 2 { b = 3 }", "'b'"},
        {"when t > 1 after 1 while t < 3 { x = 2 }", "while"},
        {"when t > 1 after 1 { x = x + at_trigger(x) }", "both its trigger"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_fails(command("export", format("species x = 1; %s", cases[i][0]), ""), 1,
                     cases[i][1]);
}

RUN_TESTS(CASE(every_example_comes_back_or_is_refused_by_name), CASE(each_feature_comes_back),
          CASE(reactions_stay_reactions), CASE(what_sbml_cannot_say_is_refused))
