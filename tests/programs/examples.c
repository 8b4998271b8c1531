// The commands at the head of each example, against what is known apart from bioc.
#include "tests/support/reports.h"

#include <glob.h>
#include <stdlib.h>
#include <unistd.h>

// What a command must give. A subject that starts with a dot is a path in its JSON. Otherwise it is
// a column in the last row, or in the row that follows "#".
typedef struct {
    const char *example;
    size_t command; // from 0
    const char *subject;
    double value, tolerance; // relative, unless the value is 0
} Fact;

typedef LIST(Fact) Facts;

#define ADD_FACTS(facts, ...)                                                                      \
    add_facts(facts, (Fact[]){__VA_ARGS__}, COUNT_OF(((Fact[]){__VA_ARGS__})))

static void add_facts(Facts *facts, const Fact *items, size_t count) {
    for (size_t i = 0; i < count; i++)
        PUSH(test_arena(), *facts, items[i]);
}

static void facts_of_growth(Facts *facts) {
    ADD_FACTS(facts, {"exponential", 0, "t", M_LN2 / 0.02, 1e-7},
              {"logistic", 0, "N", 5 / (1 + 49 * exp(-10)), 1e-7},
              {"harvest", 0, ".points.0.parameter", 0.25, 1e-8},
              {"animal", 0, "m", pow(4 - 3 * exp(-7.5), 4), 1e-7},
              {"discrete_logistic", 0, ".points.0.parameter", 2, 1e-8},
              {"discrete_logistic", 1, ".max.X", (4.2 + sqrt(0.84)) / 4.4, 1e-8},
              {"euler_chaos", 0, "X", 1, 1e-9},
              {"euler_chaos", 1, "X", (4.2 - sqrt(0.84)) / 4.4, 1e-9},
              // At r*h = 3 the map is conjugate to doubling an angle.
              {"euler_chaos", 2, "X#20", 4.0 / 3 * pow(sin(0x1p20 * asin(sqrt(0.075))), 2), 1e-7},
              {"lake", 0, "c", 3 + 7 * exp(-3 * 48 / 28.0), 1e-7},
              {"uranium", 0, "Th", 0.5 * 24 / 365 / 4.5e9, 1e-6},
              {"linear", 0, "X", 1 + 3 + 2 + 1 / 6.0, 1e-8},
              {"wille_baker", 0, "y1", 1 + 5 + 16 / 2.0 + 27 / 6.0 + 16 / 24.0 + 1 / 120.0, 1e-7},
              {"mackey_glass", 0, ".points.0.parameter", acos(-0.25) / sqrt(0.15), 1e-7});
}

static void facts_of_communities(Facts *facts) {
    ADD_FACTS(facts, {"lotka_volterra", 0, "V", 1.2 - 0.8 * M_LN2, 1e-6},
              {"pesticide", 0, ".mean.pest", 120, 1e-7}, {"pesticide", 1, ".mean.pest", 100, 1e-7},
              {"logistic_prey", 0, "predator", 90, 1e-6},
              {"enrichment", 0, ".points.1.parameter", 3, 1e-8}, {"food_chain", 0, "V", 0, 1e-12},
              {"community", 0, "x[3]", 0.394 / 0.364, 1e-6}, {"two_prey", 0, "slow", 0, 1e-9},
              {"two_prey", 0, "predator", 0.8, 1e-6}, {"bistable", 0, "x", 4, 1e-6},
              {"bistable", 1, "y", 10, 1e-6}, {"coexistence", 0, "x", 2.5, 1e-6},
              {"gause", 0, "slow", 6.069, 1e-6}, {"symbiosis", 0, "y", 3, 1e-6},
              {"juveniles", 0, "young", 320, 1e-6},
              {"aimed_fire", 0, "R", sqrt(66454.0 * 66454 - 0.0544 / 0.0106 * 18274 * 18274), 1e-7},
              {"guerrilla", 0, "B", 100 - 2e-5 * 1000 * 1000 / (2 * 0.5), 1e-7},
              {"random_fire", 0, "R", 400, 1e-7});
}

static void facts_of_epidemics(Facts *facts) {
    ADD_FACTS(facts, {"seir", 0, ".r0", 0.002 * 1000 * 0.2 / (0.22 * 0.27), 1e-9},
              {"endemic", 0, "S", (1 / 3.0 + 0.02) * 1e6, 1e-6}, {"sis", 0, "I", 600, 1e-6},
              {"newborn_vaccination", 0, ".points.0.parameter", 0.8, 1e-8},
              {"carriers", 0, ".r0", 0.3 / 0.201 * (1 + 0.2 * 0.01 / 0.005), 1e-8},
              {"mosquito", 0, ".points.0.parameter", 0.001 / 0.0225, 1e-8},
              {"mosquito", 1, ".r0", sqrt(22.5), 1e-8},
              {"saturating_contact", 0, ".points.0.parameter", 100, 1e-8});
}

static void facts_of_chemostats(Facts *facts) {
    const double survivors = 2 * exp(-0.25);
    ADD_FACTS(facts, {"monod", 0, ".points.0.parameter", 0.8, 1e-8},
              {"competitors", 0, "x[2]", 1.9, 1e-6},
              {"delayed_growth", 0, "S", 0.5 / (survivors - 0.5), 1e-6},
              {"unstirred", 1, "total#201", 1 + M_PI, 1e-6}, {"plankton", 0, "Z", 2, 1e-6},
              {"recycling", 0, "P", M_LN2, 1e-6}, {"food_web", 0, ".equilibria.2.state.X", 2, 1e-8},
              {"no_consumer", 0, "X", 16, 1e-6},
              {"photosynthetic_states", 0, "inhibited", 4 / 6.0, 1e-6},
              {"feedback", 0, "stock", 2.6, 1e-7});
}

static void facts_of_fields(Facts *facts) {
    const double wave = pow(sin(M_PI / 20), 2), frequency = sqrt((sqrt(10) - 1) / 2);
    ADD_FACTS(
        facts, {"heat", 0, "u#16", pow(1 - 1.6 * wave, 25), 1e-10},
        {"heat", 1, "u#16", pow((1 - 2 * wave) / (1 + 2 * wave), 10), 1e-9},
        {"oxygen", 0, "c#101", 0.5, 1e-7},
        {"delayed_logistic", 0, ".points.0.parameter", M_PI / 2, 1e-8},
        {"delayed_predator_prey", 0, ".points.0.parameter", atan(1 / frequency) / frequency, 1e-8},
        {"chemotaxis", 0, "cells", 1, 1e-7},
        {"chemotaxis", 0, "c#0", 1 + 0.1 / (1 + M_PI * M_PI), 1e-5},
        {"turing_spots", 0, "mean", 0.9, 1e-3},
        // The singular arc is where r*(1 - 2*y/K) + cost'(y)*growth/(cost - price) equals delta.
        {"fishery", 0, "stock#10", 2.655735598, 1e-4});
}

// The controls are the best plan with one switch, Pontryagin's boundary-value problem, and the run
// with each rate constant at its better bound.
static void facts_from_scipy(Facts *facts) {
    ADD_FACTS(facts, {"influenza", 0, "S", 21.023496097, 1e-6},
              {"hutchinson", 0, "N", 0.41060123092, 1e-6},
              {"euler_drift", 0, "V", 1.372556965, 1e-9},
              {"euler_drift", 1, "V", 0.65309928888, 1e-9},
              {"dynasties", 0, "rulers", 0.40291544989, 1e-6},
              {"convection", 0, "u#701", 0.62059597463, 1e-4},
              {"three_species", 0, "y2", 4.0670108429, 1e-3},
              {"degradation", 0, ".final_time", 6.9114, 1e-4},
              {"vaccination", 0, ".objective", 0.958438534, 1e-4},
              {"photosynthesis", 0, ".objective", 7.1329518688, 1e-6},
              {"yeast", 0, ".sse", 111.64153302, 1e-6},
              {"school", 0, ".estimates.gamma.value", 0.4434500859, 1e-5});
}

static Facts all_facts(void) {
    Facts facts = {0};
    facts_of_growth(&facts);
    facts_of_communities(&facts);
    facts_of_epidemics(&facts);
    facts_of_chemostats(&facts);
    facts_of_fields(&facts);
    facts_from_scipy(&facts);
    return facts;
}

static void check_fact(const Fact *fact, const char *arguments, Outcome table) {
    const char *mark = strchr(fact->subject, '#');
    const double got =
        fact->subject[0] == '.'
            ? number_in(bioc(format("%s --json", arguments)).out, fact->subject + 1)
        : mark ? cell(table, strtoul(mark + 1, NULL, 10),
                      string_copy(test_arena(), fact->subject, (size_t)(mark - fact->subject)))
               : last(table, fact->subject);
    assert_within(got, fact->value, fact->tolerance * (fact->value == 0 ? 1 : fabs(fact->value)));
}

// Returns how many facts it has checked.
static size_t try_example(const char *file, Facts facts) {
    static const char marker[] = "# Try: bioc ";
    size_t checked = 0, command = 0;
    for (const char *line = read_file(file); (line = strstr(line, marker)); command++) {
        line += strlen(marker);
        const char *arguments = string_copy(test_arena(), line, strcspn(line, "\n"));
        const Outcome outcome = bioc(arguments);
        assert_succeeds(outcome);
        if (strstr(outcome.err, "warning")) // only where showing that is the example's point
            assert_contains(outcome.err, "is too long for");
        for (const Fact *fact = facts.items; fact < facts.items + facts.count; fact++)
            if (fact->command == command && string_equal(format("%s.bio", fact->example), file)) {
                check_fact(fact, arguments, outcome);
                checked++;
            }
    }
    return checked;
}

// The files have different names, so they can share a folder.
static glob_t copy_examples(void) {
    glob_t files;
    assert_int_equal(glob(SOURCE_FOLDER "/examples/*/*", 0, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++)
        write_file(strrchr(files.gl_pathv[i], '/') + 1, read_file(files.gl_pathv[i]));
    return files;
}

TEST(every_example_gives_what_is_known) {
    const Facts facts = all_facts();
    glob_t files = copy_examples();
    size_t total = 0;
    for (size_t i = 0; i < files.gl_pathc; i++)
        if (string_ends_with(files.gl_pathv[i], ".bio")) {
            const size_t checked = try_example(strrchr(files.gl_pathv[i], '/') + 1, facts);
            assert_true(checked > 0);
            total += checked;
        }
    globfree(&files);
    assert_int_equal(total, facts.count);
}

TEST(examples_show_what_they_say) {
    glob_t files = copy_examples();
    globfree(&files);
    const Outcome chain = bioc("run food_chain.bio --to 50 --set n=7");
    for (size_t row = 1; row < chain.rows; row++)
        assert_true(cell(chain, row, "V") < cell(chain, row - 1, "V"));
    const Outcome spots = bioc("run turing_spots.bio --grid 40 --times 4");
    double highest = 0;
    for (size_t row = 0; row < spots.rows; row++)
        highest = fmax(highest, cell(spots, row, "u"));
    assert_true(highest > 2);
    assert_null(strstr(bioc("derive food_chain.bio V").out, "if")); // its size has decided those
    assert_null(strstr(bioc("bifurcate mosquito.bio --vary m=0.01:2").err, "warning"));
    assert_succeeds(bioc("cycle dynasties.bio"));
    assert_fails(bioc("cycle dynasties.bio --set h=2"), 3, "");
}

RUN_TESTS(CASE(every_example_gives_what_is_known), CASE(examples_show_what_they_say))
