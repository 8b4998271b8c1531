// The command fit. A straight line has closed forms, and the yeast's optimum is from SciPy.
#include "tests/support/reports.h"

static const char line[] = "parameter b = 1; species x = 1; x' = b";
static const char yeast[] = "parameter r = 1, K = 10; species x = 9.6; x' = r*x*(1 - x/K)";

static const char *fit(const char *model, const char *table, const char *options) {
    write_file("data.csv", table);
    return report("fit", model, format("data.csv %s", options));
}

static double estimate(const char *json, const char *name) {
    return number_in(json, format("estimates.%s.value", name));
}

static const char *sampled(const char *header, double (*curve)(double), double step, int count) {
    Text text = {.arena = test_arena()};
    text_printf(&text, "%s\n", header);
    for (int i = 1; i <= count; i++)
        text_printf(&text, "%.17g,%.17g\n", i * step, curve(i * step));
    return text.items;
}

TEST(a_line_has_the_textbook_statistics) {
    const char *json = fit(line, "t,x\n0,1\n1,0\n2,-3\n3,-3\n", "--estimate x,b");
    assert_near(estimate(json, "b"), -1.5, 1e-6);
    assert_near(estimate(json, "x"), 1, 1e-6);
    assert_near(number_in(json, "sse"), 1.5, 1e-9);
    assert_near(number_in(json, "estimates.b.stderr"), sqrt(0.75 / 5), 1e-6);
    assert_near(number_in(json, "estimates.b.interval.1"), -1.5 + 4.30265273 * sqrt(0.75 / 5),
                1e-4);
    assert_near(number_in(json, "correlations.0.1"), -1.5 / sqrt(3.5), 1e-6);
    assert_near(number_in(json, "aic"), 4 * log(1.5 / 4) + 4, 1e-6);
    const char *pasted = strstr(command("fit", line, "data.csv --estimate x,b").out, "parameter b");
    assert_near(last(run(format("%s\nx' = b", pasted), "--to 2"), "x"), -2, 1e-5);
}

TEST(weights_files_and_gaps) {
    assert_near(estimate(fit(line, "t,x,x_sd\n1,2,1\n1,7,2\n", "--estimate b"), "b"), 2, 1e-6);
    write_file("more.csv", "t,twice,note\n2,NA,\n1,8,fine\n");
    const char *model = format("%s; output twice = 2*x", line);
    assert_near(estimate(fit(model, "t,x\n1,9\n3,\n", "more.csv --estimate b"), "b"), 4, 1e-6);
    assert_fails(command("fit", model, "more.csv --estimate b"), 0, "'note' matches no species");
    write_file("more.csv", "date,x\n2024-03-02,7\n");
    const char *dated =
        fit(line, "date,X (cells)\n29.2.2024,3\n28.2.2024,1\n", "more.csv --estimate b");
    assert_near(estimate(dated, "b"), 2, 1e-6);
    assert_string_equal(json_at(dated, "first_date"), "28.2.2024");
}

TEST(ranges_hold) {
    const char *json = fit("parameter b = 1 in [0.5, 2]; species x = 1; x' = b",
                           "t,x\n0,0\n1,5\n2,10\n", "--estimate x,b");
    assert_near(estimate(json, "b"), 2, 0);
    assert_near(estimate(json, "x"), 3, 1e-6);
    assert_contains(json_at(json, "estimates.b.at_bound"), "true");
    assert_near(estimate(fit("parameter b = 2 in [0.5, 2]; species x = 1; x' = b",
                             "t,x\n1,2\n2,3\n", "--estimate b"),
                         "b"),
                1, 1e-6);
    assert_near(estimate(fit("parameter b = 1e-12 in [1e-15, 1]; species x = 0; x' = 1e6*b",
                             "t,x\n1,2\n2,4\n", "--estimate b"),
                         "b"),
                2e-6, 1e-6);
}

static double near_blow_up(double t) {
    return 1 / (1 - 0.099 * t);
}

static double dose(double t) {
    return t < 2.3 ? 0 : 5 * exp(2.3 - t);
}

static double wave(double t) {
    return sin(7 * t);
}

TEST(awkward_models) {
    assert_near(estimate(fit("parameter k = 0.02; species x = 1; x' = k*x^2",
                             sampled("t,x", near_blow_up, 1, 10), "--estimate k"),
                         "k"),
                0.099, 1e-6);
    assert_near(estimate(fit("parameter when = 2.1; species x = 0; x' = -x; at when { x = 5 }",
                             sampled("t,x", dose, 1, 6), "--estimate when"),
                         "when"),
                2.3, 1e-6);
    assert_near(estimate(fit("delay tau = 0.5; species x = 1; x' = x(t - tau)",
                             "t,x\n1.5,2.625\n2,3.5\n", "--estimate tau"),
                         "tau"),
                1, 1e-6);
    assert_near(estimate(fit("parameter r = 1; species x = 1; next x = r*x", "t,x\n1,3\n3,27\n",
                             "--estimate r"),
                         "r"),
                3, 1e-6);
}

TEST(many_starts_find_the_deepest_basin) {
    static const char model[] = "parameter w = 1 in [0.5, 10]; species x = 0; x' = w*cos(w*t)";
    const char *table = sampled("t,x", wave, 0.1, 50),
               *json = fit(model, table, "--estimate w --starts 16 --threads 1");
    assert_true(number_in(fit(model, table, "--estimate w"), "sse") > 1);
    assert_near(estimate(json, "w"), 7, 1e-6);
    assert_string_equal(fit(model, table, "--estimate w --starts 16 --threads 5"), json);
    assert_succeeds(command("build", model, "-o model"));
    assert_string_equal(execute("./model", "fit data.csv --estimate w --starts 16 --json").out,
                        json);
}

TEST(what_cannot_be_told_apart_is_named) {
    static const char model[] =
        "parameter a = 1, b = 1, idle = 1; species x = 1, y = 0; x' = a*b; y' = idle";
    const char *json = fit(model, "t,x\n0,1\n1,3.1\n2,4.9\n3,7\n", "--estimate a,x,b,idle");
    assert_string_equal(json_at(json, "confounded"), "[[\"a\", \"b\"], [\"idle\"]]");
    assert_contains(json_at(json, "identifiable"), "false");
    assert_near(estimate(json, "a") * estimate(json, "b"), 1.98, 1e-6);
    assert_near(number_in(json, "estimates.x.stderr"), sqrt(0.009 * 0.7), 1e-5);
    assert_contains(command("fit", model, "data.csv --estimate a,b").out, "cannot tell a, b apart");
    assert_contains(json_at(fit(line, "t,x\n1,5\n", "--estimate b,x"), "identifiable"), "false");
}

TEST(the_yeast_as_people_save_it) {
    static const double counts[] = {9.6, 29, 71.1, 174.6, 350.7, 513.3, 594.4, 640.8, 655.9, 661.8};
    static const char *const forms[][3] = {
        {"t,x\n", "%d,%d.%d\n"},
        {"\xEF\xBB\xBFYeast;\r\n;\r\nTime; X \r\n", "%d;%d,%d\r\n;\r\n"},
        {"t\tx [\xB5g]\r", "%d\t%d.%d\r"},
        {"\"t\",\"x\"\n", "\"%d\",\"%d,%d\"\n"},
        {"day x\nd mg\n", "2021-05-1%d %d.%d\n"}};
    for (size_t k = 0; k < COUNT_OF(forms); k++) {
        Text table = {.arena = test_arena()};
        text_add(&table, forms[k][0]);
        for (int day = 9; day >= 0; day--)
            text_printf(&table, forms[k][1], day, (int)counts[day],
                        (int)lround(10 * counts[day]) % 10);
        const char *json = fit(yeast, table.items, "--estimate r,K");
        assert_near(estimate(json, "r"), 1.0802599584, 1e-6);
        assert_near(number_in(json, "estimates.K.stderr"), 2.4601, 1e-4);
    }
}

TEST(mistakes_name_their_place) {
    static const char *const cases[][2] = {
        {"t,x\n1,2\n2,3x\n", "data.csv:3:3"},  {"t,y\n1,2\n", "no column"},
        {"1,2\n2,3\n", "needs a header"},      {"t,x\n-1,2\n", "--from"},
        {"t,x,x_sd\n1,2,0\n", "data.csv:2:5"}, {"t,x\n1,2\n,3\n", "no time"},
        {"t,x,x\n1,2,3\n", "rename one"},      {"t,x\n1/2/2024,1\n2/2/2024,2\n", "month first"},
        {"t,x\n1,NA\n", "no values"},          {"t,x\n0,~1\n1,2\n", "data.csv:2:3"},
        {"id,t,x\n7,1,2\n", "first column"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("data.csv", cases[i][0]);
        assert_fails(command("fit", line, "data.csv --estimate b"), 1, cases[i][1]);
    }
    write_file("data.csv", "t,x\n5,2\n");
    assert_fails(command("fit", line, "data.csv"), 2, "--estimate");
    assert_fails(command("fit", line, "data.csv --estimate b -o data.csv"), 2, "is an input");
    assert_fails(
        command("fit", "parameter b = 1; species x = 1; x' = b*x^2", "data.csv --estimate b"), 3,
        "first guess");
}

RUN_TESTS(CASE(a_line_has_the_textbook_statistics), CASE(weights_files_and_gaps), CASE(ranges_hold),
          CASE(awkward_models), CASE(many_starts_find_the_deepest_basin),
          CASE(what_cannot_be_told_apart_is_named), CASE(the_yeast_as_people_save_it),
          CASE(mistakes_name_their_place))
