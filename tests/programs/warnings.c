// A run is right, or says that it may not be: the warnings, their absence, and --verify.
#include "tests/support/reports.h"

#include <stdlib.h>

#define assert_quiet(outcome) assert_string_equal((outcome).err, "")

static void assert_warns(Outcome outcome, const char *place, const char *part) {
    assert_succeeds(outcome);
    assert_contains(outcome.err, format("%swarning: ", place));
    assert_contains(outcome.err, part);
}

// log(x) falls to -depth at t = 1, and is back at 0 at t = 2.
static const char crash[] =
    "parameter depth = 1000\nspecies x = 1\nx' = 2*depth*(t - 1)*x\nsimulate to = 2";

TEST(underflow_matters_if_the_species_recovers) {
    FOR_EACH (method, adaptive_methods) {
        if (strstr(*method, "bs3")) // which needs a million steps
            continue;
        assert_warns(run(crash, *method), "model.bio:2:9: ", "'x' has underflowed");
        assert_quiet(run(crash, format("%s --to 1.2", *method)));
    }
    const Outcome shallow = run(crash, "--set depth=600");
    assert_near(last(shallow, "x"), 1, 1e-4);
    assert_quiet(shallow);
    assert_warns(command("sweep", crash, "--vary depth=10,900,1000"), "",
                 "with depth = 900, 'x' has");
    assert_contains(command("sweep", crash, "--vary depth=10,900,1000").err,
                    "2 runs have had a warning");
    assert_warns(
        run(format("%s; space r in [0, 1], grid = 5; diffusion x = 1", crash), "--set depth=100"),
        "", "give --atol 1e-280");
}

TEST(also_if_it_grows_only_by_way_of_another) {
    static const char model[] =
        "species E = 1, I = 1; parameter b = 0; E' = b*I - 2*E; I' = E - I\n"
        "at 1000 { b = 8 }; simulate to = 1800";
    assert_warns(run(model, ""), "", "has underflowed");
    assert_warns(run(model, "--method rodas5p"), "", "has underflowed");
}

TEST(but_not_if_it_decays_or_is_brought_back) {
    assert_quiet(run("species x = 1; x' = -x", "--to 5000"));
    assert_quiet(run("species x = 1; x' = (30*cos(2*pi*t) - 5)*x", "--to 400"));
    assert_quiet(run("species x = 1; x' = -x; every 1000 { x = x + 1 }", "--to 5000"));
    assert_quiet(run("species x = 1; x' = (if t > 1000 then 1 else 0) - x", "--to 2000"));
}

TEST(a_frequency_that_nears_one_and_returns) {
    static const char allele[] =
        "parameter s = 0.2\nspecies p = 0.5\np' = s*sin(2*pi*t/365)*p*(1 - p)\nsimulate to = 365";
    assert_warns(run(allele, ""), "model.bio:2:9: ", "'p' has come so near to 1");
    assert_warns(command("sweep", allele, "--vary s=0.05,0.2"), "", "with s = 0.2, 'p' has");
    const Outcome mild = run(allele, "--set s=0.05");
    assert_near(last(mild, "p"), 0.5, 1e-5);
    assert_quiet(mild);
    assert_quiet(run(allele, "--set p=1"));
    assert_quiet(run("species p = 0.5; p' = (1 + 3*sin(2*pi*t))*p*(1 - p)", "--to 2000"));
}

TEST(however_the_rate_is_written) {
    static const char *const rates[] = {"p' = s*p - s*p^2",
                                        "p' = s*p*(1 - p^2)",
                                        "p' = -s*p*log(p)",
                                        "p' = s*p*(1 - (p/2)^3)",
                                        "species c = 0; c' = s - c; p' = c*p - c*p^2",
                                        "species q = 1; algebraic q: p + q = 1; p' = s*p*q"};
    for (size_t k = 0; k < COUNT_OF(rates); k++) {
        const char *model =
            format("parameter s = 1; species p = 0.01; at 60 { s = -1 }\n%s", rates[k]);
        assert_warns(run(model, "--to 120"), "", "'p' has come so near to");
        assert_quiet(run(model, "--to 61"));
    }
}

// Once nearly all are infected, S falls at the rate 2.5. The product underflows long before S does.
TEST(a_ratio_of_dying_species_is_followed_as_far_as_it_can_be) {
    static const char model[] =
        "species S = 100, I = 1; S' = 0.5*S - 3*S*I/(S + I); I' = 3*S*I/(S + I) - I";
    const Outcome o = run(model, "--times 50,100");
    assert_near(last(o, "S") / at(o, 50, "S"), exp(-2.5 * 50), 1e-4);
    const Outcome beyond = run(model, "--times 2000");
    assert_within(last(beyond, "S"), 0, 1e-200);
    assert_quiet(beyond);
    assert_warns(run("parameter b = 3; species S = 100, I = 1; S' = 0.5*S - b*S*I/(S + I); I' = "
                     "b*S*I/(S + I) - I\n"
                     "at 1000 { b = 0 }",
                     "--times 6000"),
                 "", "'S' has underflowed");
}

// Problem E5 of Enright and Hull.
static const char pyrolysis[] = "parameter A = 7.89e-10, B = 1.1e7, C = 1.13e3, M = 1e6\n"
                                "species y1 = 1.76e-3, y2 = 0, y3 = 0, y4 = 0\n"
                                "y1' = -A*y1 - B*y1*y3; y2' = A*y1 - M*C*y2*y3\n"
                                "y3' = A*y1 - B*y1*y3 - M*C*y2*y3 + C*y4; y4' = B*y1*y3 - C*y4";

TEST(a_law_that_drifts_past_its_members) {
    assert_warns(run(pyrolysis, "--times 1e13"), "", "y2 - y3 - y4 should be conserved");
    assert_warns(command("sweep", pyrolysis, "--to 1e13 --vary M=1e6,2e6"), "",
                 "should be conserved");
    assert_quiet(run(pyrolysis, "--times 1e5"));
    assert_quiet(run("species A = 1, B = 0, C = 0; A -> B @ A; B -> C @ 2*B", "--to 200"));
}

TEST(a_reaction_that_takes_more_than_there_is) {
    static const char slip[] =
        "parameter k = 0.5\nspecies A = 10, B = 0\nA -> B @ k\nsimulate to = 40";
    const Outcome o = run(slip, "");
    assert_near(last(o, "A"), -10, 1e-12);
    assert_warns(o, "model.bio:3:10: ", "at t = 20 this reaction makes 'A' negative");
    assert_warns(command("sweep", slip, "--vary k=0.1,0.5"),
                 "model.bio:3:10: ", "with k = 0.5, at t = 20");
    assert_warns(run(format("%s\nspace x in [0, 1]", slip), ""), "model.bio:3:10: ", "negative");
    assert_succeeds(command("build", slip, "-o model"));
    assert_string_equal(execute("./model", "").err, o.err);
    assert_quiet(run(slip, "--to 19"));
    assert_quiet(run("species A = 10 in [-inf, inf]; A -> @ 1", "--to 40"));
    assert_quiet(run("species A = 10; A -> @ if A > 0 then 1 else 0", "--to 40"));
    assert_quiet(run("species A = 10; A -> @ 1 - exp(-100*A)", "--to 40"));
}

TEST(a_condition_that_is_never_false) {
    assert_warns(run("species x = 1; x' = 1\nwhen x > 0 { x = 0 }", ""),
                 "model.bio:2:1: ", "never fires");
    assert_warns(run("species x = 0; x' = -x; when t < 1 { x = 100 }", ""), "",
                 "true only at the start");
    assert_quiet(run("species x = 1; x' = 1; when x > 0 initially false { x = 5 }", ""));
    assert_quiet(run("species x = 1; x' = -1; when x > 0 { x = 5 }", ""));
    assert_quiet(run("species x = 1; x' = 1; when x < 0 { x = 5 }", ""));
}

TEST(a_fit_warns_only_at_its_estimates) {
    static const char model[] = "parameter k = 5; species A = 10; A -> @ k";
    write_file("slow.csv", "t,A\n1,9\n2,8\n4,6\n");
    write_file("fast.csv", "t,A\n1,6\n2,2\n4,-6\n");
    assert_quiet(command("fit", model, "slow.csv --estimate k"));
    assert_warns(command("fit", model, "fast.csv --estimate k --set k=1"), "",
                 "at t = 2.5 this reaction");
}

TEST(a_fixed_step_that_may_miss_a_pulse) {
    static const char model[] = "species x = 1; x' = exp(-((t - 3.33)/0.002)^2)/0.002";
    assert_warns(run(model, "--step 0.1"), "model.bio:1:9: ", "just after t = 3.3 the rate of 'x'");
    assert_quiet(run(model, "--step 0.0005"));
}

TEST(a_column_that_shows_one_side_of_a_slide) {
    static const char model[] = "species x = 0; let catch = if x > 1 then 2 else 0; x' = 1 - catch";
    assert_warns(run(model, "--columns x,catch"), "", "'catch' shows its value on one side");
    assert_quiet(run(model, ""));
}

static double estimate_of(Outcome outcome) {
    assert_succeeds(outcome);
    assert_contains(outcome.err, "estimated error: ");
    return strtod(strstr(outcome.err, "estimated error: ") + strlen("estimated error: "), NULL);
}

// The model has an output that is the true error of a column whose peak is 1.
static void assert_estimates(const char *model, const char *options) {
    const Outcome truth = run(model, format("%s --columns error", options));
    double worst = 0;
    for (size_t row = 0; row < truth.rows; row++)
        worst = fmax(worst, fabs(cell(truth, row, "error")));
    assert_near(estimate_of(run(model, format("%s --columns u --verify", options))), worst, 0.2);
}

TEST(verify_estimates_the_true_error) {
    static const char logistic[] =
        "species u = 0.01; u' = u*(1 - u); output error = u - 1/(1 + 99*exp(-t))";
    static const char *const options[] = {
        "--method bs3 --rtol 1e-4",  "--method rodas5p --rtol 1e-5",
        "--method bdf --rtol 1e-5",  "--rtol 1e-6",
        "--method euler --step 0.1", "--atol 1e-3 --method tsit5"};
    FOR_EACH (option, options)
        assert_estimates(logistic, *option);
    assert_estimates(
        "species u = 1; history u = cos(t); u' = -u(t - pi/2); output error = u - cos(t)",
        "--rtol 1e-4");
    assert_estimates("space x in [0, 1], grid = 21; species u = cos(pi*x); diffusion u = 1\n"
                     "output error = u - cos(pi*x)*exp(-pi^2*t)",
                     "--to 0.3");
    assert_estimates("space x in [0, 2], grid = 20, periodic = true; space y in [0, 1], grid = 9\n"
                     "species u = cos(pi*x)*cos(pi*y); diffusion u = 1\n"
                     "output error = u - cos(pi*x)*cos(pi*y)*exp(-2*pi^2*t)",
                     "--to 0.2 --points 11");
}

TEST(verify_says_from_when_the_run_is_wrong) {
    static const char lorenz[] =
        "species x = 1, y = 1, z = 1; x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z";
    const Outcome brief = run(lorenz, "--to 5 --verify");
    assert_true(estimate_of(brief) < 1e-6);
    assert_null(strstr(brief.err, "warning"));
    assert_string_equal(brief.out, run(lorenz, "--to 5").out);
    assert_warns(run(lorenz, "--to 100 --verify"), "", "chaotic");
    // Euler's method gives 0.9^(10 t), which is first 1e-3 below exp(-t) in its first step.
    assert_warns(run("species x = 1; x' = -x", "--method euler --step 0.1 --every 0.1 --verify"),
                 "", "from t = 0.1 on, the error in 'x'");
    assert_null(strstr(run("species x = 1; x' = -x^0.3", "--times 5,10 --verify").err, "warning"));
    assert_fails(run("species x = 1; next x = 2*x", "--verify"), 2, "does not apply to a map");
}

RUN_TESTS(CASE(underflow_matters_if_the_species_recovers),
          CASE(also_if_it_grows_only_by_way_of_another),
          CASE(but_not_if_it_decays_or_is_brought_back),
          CASE(a_frequency_that_nears_one_and_returns), CASE(however_the_rate_is_written),
          CASE(a_ratio_of_dying_species_is_followed_as_far_as_it_can_be),
          CASE(a_law_that_drifts_past_its_members), CASE(a_reaction_that_takes_more_than_there_is),
          CASE(a_condition_that_is_never_false), CASE(a_fit_warns_only_at_its_estimates),
          CASE(a_fixed_step_that_may_miss_a_pulse), CASE(a_column_that_shows_one_side_of_a_slide),
          CASE(verify_estimates_the_true_error), CASE(verify_says_from_when_the_run_is_wrong))
