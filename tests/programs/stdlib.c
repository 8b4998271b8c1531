// Each function of the standard library, against its formula in C.
#include "tests/support/programs.h"

#include <glob.h>

typedef struct {
    const char *call;
    double value;
} Sample;

static const char imports[] =
    "import kinetics; import growth; import ecology; import epidemic; import forcing\n";

static const Sample samples[] = {
    {"monod(2, 3, 4)", 1},
    {"hill(2, 1, 3)", 8 / 9.0},
    {"hill(1e200, 1, 4)", 1},
    {"repression(2, 1, 3)", 1 / 9.0},
    {"repression(1, 2, 3)", 8 / 9.0},
    {"repression(1e10, 1, 4)", 1e-40},
    {"competitive(2, 6, 5, 1, 3)", 2},
    {"uncompetitive(2, 6, 5, 1, 3)", 10 / 7.0},
    {"noncompetitive(2, 6, 5, 1, 3)", 10 / 9.0},
    {"haldane(2, 5, 1, 4)", 2.5},
    {"logistic(2, 3, 8)", 4.5},
    {"gompertz(2, 3, 8)", 12 * M_LN2},
    {"gompertz(0, 3, 8)", 0},
    {"allee(2, 3, 8, 4)", -2.25},
    {"ricker(2, 2, 4)", 2 * M_E},
    {"holling1(2, 3)", 6},
    {"holling2(2, 3, 0.5)", 1.5},
    {"holling3(2, 3, 0.25)", 3},
    {"ivlev(2, 3, 0.5)", 3 - 3 / M_E},
    {"beddington(2, 4, 3, 0.5, 0.25)", 1.2},
    {"mass_action(2, 3, 5)", 30},
    {"standard_incidence(2, 3, 10, 5)", 3},
    {"standard_incidence(0, 0, 0, 5)", 0},
    {"saturated_incidence(2, 3, 5, 3)", 3},
    {"power_incidence(4, 3, 5, 2, 0.5)", 90},
    {"saturating_contact(1, 8, 3)", 2},
    {"pair_contact(4, 0.5)", 0.5},
    {"step(1, 2)", 0},
    {"step(2, 2)", 1},
    {"pulse(1, 1, 2)", 1},
    {"pulse(3, 1, 2)", 0},
    {"pulses(-4, 1, 2, 5)", 0},
    {"pulses(12, 1, 2, 5)", 1},
    {"pulses(14, 1, 2, 5)", 0},
    {"ramp(0, 1, 5)", 0},
    {"ramp(2, 1, 5)", 0.25},
    {"ramp(9, 1, 5)", 1},
    {"season(15, 0.2, 12, 3)", 1.2},
    {"season(9, 0.2, 12, 3)", 0.8},
};

TEST(functions_have_their_values) {
    Text model = {.arena = test_arena()};
    text_printf(&model, "%sspecies x = 0; x' = 0\n", imports);
    for (size_t i = 0; i < COUNT_OF(samples); i++)
        text_printf(&model, "output v%zu = %s\n", i, samples[i].call);
    const Outcome o = run(model.items, "--times 0");
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        set_context(samples[i].call);
        assert_near(last(o, format("v%zu", i)), samples[i].value, 1e-14);
    }
}

TEST(every_function_has_a_comment_a_sample_and_a_place_in_the_manual) {
    static const char marker[] = "\nfunction ";
    const char *manual = read_file(SOURCE_FOLDER "/man/bio.5");
    glob_t modules;
    assert_int_equal(glob(SOURCE_FOLDER "/stdlib/*.bio", 0, NULL, &modules), 0);
    for (size_t i = 0; i < modules.gl_pathc; i++)
        for (const char *at = read_file(modules.gl_pathv[i]); (at = strstr(at, marker));) {
            const char *comment = at;
            while (comment[-1] != '\n')
                comment--;
            assert_int_equal(*comment, '#');
            at += strlen(marker);
            const size_t length = strcspn(at, "(");
            assert_contains(manual, format(".It Fn %.*s ", (int)length, at));
            size_t k = 0;
            while (k < COUNT_OF(samples) && strncmp(samples[k].call, at, length + 1) != 0)
                k++;
            assert_true(k < COUNT_OF(samples));
        }
    globfree(&modules);
}

TEST(forcings_and_laws_integrate_exactly) {
    const Outcome o = run(format("%sspecies a = 0, b = 0, c = 0, n = 1, none = 0\n"
                                 "a' = pulses(t, 1, 1e-3, 7); b' = ramp(t, 1, 5) + step(t, 99); c' "
                                 "= season(t, 0.5, 20, 3)\n"
                                 "n' = gompertz(n, 0.02, 50); none' = gompertz(none, 1, 50)",
                                 imports),
                          "--to 100");
    assert_near(last(o, "a"), 15e-3, 1e-9);
    assert_near(last(o, "b"), 98, 1e-9);
    assert_near(last(o, "c"), 100, 1e-7);
    assert_near(last(o, "n"), 50 * pow(50, -exp(-2)), 1e-7);
    assert_near(last(o, "none"), 0, 0);
}

// So a function that is added to a module breaks no model.
TEST(a_users_names_and_the_librarys_do_not_clash) {
    write_file("mine.bio", "function step(a) = 7*a; parameter season = 2");
    static const char *const orders[] = {"import forcing; import \"mine.bio\"",
                                         "import \"mine.bio\"; import forcing"};
    FOR_EACH (order, orders)
        assert_near(last(run(format("%s; species x = 0; x' = step(season)", *order), ""), "x"), 140,
                    1e-12);
    const char *hiding = format("%sparameter pi = 0.3, exp = 2, min = 5, ramp = 1; species x = 0\n"
                                "x' = season(6, 1, 12, 0) + ricker(1, 0, 1)",
                                imports);
    assert_near(last(run(hiding, ""), "x"), 10, 1e-12);
}

RUN_TESTS(CASE(functions_have_their_values),
          CASE(every_function_has_a_comment_a_sample_and_a_place_in_the_manual),
          CASE(forcings_and_laws_integrate_exactly),
          CASE(a_users_names_and_the_librarys_do_not_clash))
