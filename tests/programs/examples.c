// The command at the head of each example, against what is known apart from bioc.
#include "tests/support/reports.h"

static Outcome try_example(const char *name) {
    static const char marker[] = "# Try: bioc ";
    const char *text = read_file(format("%s/examples/%s.bio", SOURCE_FOLDER, name));
    assert_contains(text, marker);
    write_file(format("%s.bio", strchr(name, '/') + 1), text);
    const char *data = read_file(format("%s/examples/%s.csv", SOURCE_FOLDER, name));
    if (data)
        write_file(format("%s.csv", strchr(name, '/') + 1), data);
    const char *line = strstr(text, marker) + strlen(marker);
    return bioc(string_copy(test_arena(), line, strcspn(line, "\n")));
}

TEST(lotka_volterra_keeps_its_first_integral) {
    const Outcome o = try_example("predators/lotka_volterra");
    assert_near(last(o, "V"), 1.2 - 0.8 * M_LN2, 1e-6);
    assert_near(last(o, "prey"), 2.8851612106, 1e-6);
}

TEST(influenza_obeys_the_final_size_relation) {
    const Outcome o = try_example("epidemics/influenza");
    assert_near(last(o, "S"), 762 * exp(-2.18e-3 / 0.44 * last(o, "R")), 1e-6);
}

TEST(hutchinson_oscillates) {
    assert_near(last(try_example("delays/hutchinson"), "N"), 0.41060123092, 1e-6);
}

TEST(aimed_fire_follows_the_square_law) {
    assert_near(last(try_example("battles/aimed_fire"), "R"),
                sqrt(66454.0 * 66454 - 0.0544 / 0.0106 * 18274 * 18274), 1e-7);
}

TEST(oxygen_falls_as_a_parabola) {
    assert_near(cell(try_example("space/oxygen"), 101, "c"), 0.5, 1e-7);
}

TEST(turing_spots_grow_around_the_uniform_mean) {
    const Outcome o = try_example("space/turing_spots");
    double highest = 0;
    for (size_t row = 0; row < o.rows; row++)
        highest = fmax(highest, cell(o, row, "u"));
    assert_near(last(o, "mean"), 0.9, 1e-3);
    assert_true(highest > 2);
}

TEST(enrichment_destabilises) {
    assert_near(number_in(try_example("predators/enrichment").out, "points.1.parameter"), 3, 1e-8);
}

TEST(seir_has_the_textbook_r0) {
    assert_near(number_in(try_example("epidemics/seir").out, "r0"),
                0.002 * 1000 * 0.2 / (0.22 * 0.27), 1e-9);
}

// The singular arc is where r*(1 - 2*y/K) + cost'(y)*growth/(cost - price) equals delta.
TEST(the_fishery_holds_its_stock_on_the_singular_arc) {
    assert_near(at(try_example("control/fishery"), 10, "stock"), 2.655735598, 1e-4);
}

// From SciPy: the best plan with one switch, Pontryagin's boundary-value problem, and the run with
// each rate constant at its better bound.
TEST(other_controls_reach_their_optima) {
    assert_near(number_in(try_example("control/degradation").out, "final_time"), 6.9114, 1e-4);
    assert_near(number_in(try_example("control/vaccination").out, "objective"), 0.958438534, 1e-4);
    assert_near(number_in(try_example("control/photosynthesis").out, "objective"), 7.1329518688,
                1e-6);
}

// From SciPy.
TEST(the_fits_reach_their_least_squares) {
    assert_near(number_in(try_example("growth/yeast").out, "sse"), 111.64153302, 1e-6);
    assert_near(number_in(try_example("epidemics/school").out, "estimates.gamma.value"),
                0.4434500859, 1e-5);
}

RUN_TESTS(CASE(the_fits_reach_their_least_squares),
          CASE(the_fishery_holds_its_stock_on_the_singular_arc),
          CASE(other_controls_reach_their_optima), CASE(enrichment_destabilises),
          CASE(seir_has_the_textbook_r0), CASE(oxygen_falls_as_a_parabola),
          CASE(turing_spots_grow_around_the_uniform_mean),
          CASE(lotka_volterra_keeps_its_first_integral),
          CASE(influenza_obeys_the_final_size_relation), CASE(hutchinson_oscillates),
          CASE(aimed_fire_follows_the_square_law))
