// Reaction-diffusion. Expected values are closed forms; the output `error` is the distance from
// one.
#include "tests/support/programs.h"

static double largest_error(Outcome o) {
    double largest = 0;
    assert_succeeds(o);
    assert_true(o.rows > 0);
    for (size_t row = 0; row < o.rows; row++)
        largest =
            isnan(cell(o, row, "error")) ? INFINITY : fmax(largest, fabs(cell(o, row, "error")));
    return largest;
}

static void assert_second_order(const char *model) {
    const double coarse = largest_error(run(model, "--times 0.3 --grid 41 --rtol 1e-9"));
    const double fine = largest_error(run(model, "--times 0.3 --grid 81 --rtol 1e-9"));
    assert_within(log2(coarse / fine), 2, 0.15);
    assert_true(fine < 5e-3);
}

// Each geometry has a solution with diffusivity u, by way of a source, under each kind of boundary.
TEST(second_order_for_each_geometry_and_boundary) {
    static const char *const geometries[] = {"slab", "cylinder", "sphere"};
    static const char *const conditions[] = {
        "u = exact", "diff(u, x) = slope",
        "u*diff(u, x) + 2*u = exact*slope + 2*exact + (u - exact)*SIGN"};
    for (size_t g = 0; g < COUNT_OF(geometries); g++)
        for (size_t c = 0; c < COUNT_OF(conditions); c++)
            for (int hollow = 0; hollow < 2; hollow++) {
                const char *inner = hollow || !g ? format("boundary x = a: %s", conditions[c]) : "";
                assert_second_order(
                    format("parameter a = %g; space x in [a, 2], geometry = %s; let SIGN = if x > "
                           "1 then -1 else 3\n"
                           "let exact = 2 + cos(x)*exp(-t), slope = -sin(x)*exp(-t), by_x = if x > "
                           "0 then slope/x else -exp(-t)\n"
                           "species u = exact; diffusion u = u; u' = 2 - exact - (slope^2 + "
                           "exact*(2 - exact) + %zu*exact*by_x)\n"
                           "boundary x = 2: %s\n%s\noutput error = u - exact",
                           hollow ? 0.5 : 0, geometries[g], g, conditions[c], inner));
            }
}

TEST(second_order_with_closed_and_joined_ends) {
    assert_second_order("space x in [0, pi]; species u = cos(x); u' = laplacian(u); output error = "
                        "u - cos(x)*exp(-t)");
    assert_second_order("space x in [0, 2*pi], periodic = true; species u = sin(x); u' = "
                        "div(grad(u) - 2*u); output error = u - sin(x - 2*t)*exp(-t)");
    assert_second_order(
        "space x in [0, 1]; species u = exp(x); u' = div(grad(u) - u); output error = u - exp(x)");
    assert_second_order("space r in [0, 4.493409457909064], geometry = sphere; let mode = if r > 0 "
                        "then sin(r)/r else 1\n"
                        "species u = mode; diffusion u = 1; output error = u - mode*exp(-t)");
    assert_second_order("space x in [0, pi]; species u = cos(x); u' = diff(diff(u, x), x); output "
                        "error = diff(u^2, x) + sin(2*x)*exp(-2*t)");
}

TEST(second_order_in_a_plane) {
    static const char axes[] = "space x in [0, pi]; space y in [0, 1]\n";
    assert_second_order(format("%slet exact = cos(x)*exp(2*y + 3*t); species u = exact; diffusion "
                               "u = 1; output error = (u - exact)/20\n"
                               "boundary y = 0: u = exact; boundary y = 1: diff(u, y) - 2*u = 0",
                               axes));
    assert_second_order("space x in [0, 2*pi], periodic = true; space y in [0, 2*pi], periodic = "
                        "true; species u = sin(x + y)\n"
                        "let flux = [2*diff(u, x) + diff(u, y)/2, diff(u, y) + diff(u, x)/2] - [1, "
                        "2]*u; u' = div(flux)\n"
                        "output error = u - sin(x + y - 3*t)*exp(-4*t) + dot(grad(u), [1, -1])");
}

TEST(elliptic_components) {
    assert_second_order("space x in [0, pi]; species u = cos(x), w = 0; u' = w; algebraic w: w - "
                        "laplacian(w) = laplacian(u)\n"
                        "output error = u - cos(x)*exp(-t/2)");
    assert_second_order("space x in [0, 1]; species c = 0; algebraic c: laplacian(c) = c; boundary "
                        "x = 0: c = 1 + t\n"
                        "output error = c - (1 + t)*cosh(1 - x)/cosh(1)");
    assert_within(largest_error(run("space x in [0, pi], grid = 21; space y in [0, pi], grid = 21; "
                                    "species u = cos(x)*cos(y), w = 0\n"
                                    "u' = -w; algebraic w: w - laplacian(w) = 3*u; output error = "
                                    "w - exp(-t)*cos(x)*cos(y)",
                                    "--times 1")),
                  0, 3e-3);
}

TEST(a_condition_on_one_species_serves_anothers_equation) {
    assert_second_order("space x in [0, pi]; species u = sin(x), v = 0; u' = v; v' = laplacian(u)\n"
                        "boundary x = 0: u = 0; boundary x = pi: diff(u, x) = -cos(t); output "
                        "error = u - sin(x)*cos(t)");
}

TEST(integrals_in_rates_and_boundaries) {
    assert_second_order("space x in [0, 1]; species u = 1 + x^2*(3 - 2*x); u' = "
                        "-space_integral(u)*u; diffusion u = 1\n"
                        "output error = space_integral(u) - 1.5/(1 + 1.5*t) + space_integral((x - "
                        "space_integral(x))^2) - 1/12");
    // McKendrick's equation for ages, with births at age 0.
    assert_second_order("space a in [0, 2]; species n = exp(-a); n' = -diff(n, a) - n/2; boundary "
                        "a = 0: n = space_integral(n)/(1 - exp(-2))\n"
                        "output error = n - exp(t/2 - a)");
}

TEST(mass_is_conserved_to_rounding) {
    static const char *const spaces[] = {"[0, 1]", "[0, 1], geometry = sphere",
                                         "[0, 1], periodic = true",
                                         "[0, 1], grid = 24; space y in [0, 2], grid = 20"};
    FOR_EACH (space, spaces) {
        const Outcome o =
            run(format("space x in %s\nspecies n = 1 + x^2, c = x; diffusion c = 1; c' = n - c\n"
                       "n' = div((if x < 0.505 then 0.2 else 1)*n*grad(n) - n*grad(c)); output "
                       "cells = space_integral(n)",
                       *space),
                "--to 2 --points 2");
        assert_near(last(o, "cells"), cell(o, 0, "cells"), 1e-12);
    }
}

static const char heat[] = "parameter D = 1; space x in [0, 1], grid = 11; species u = sin(pi*x); "
                           "diffusion u = D; boundary x = 0: u = 0; boundary x = 1: u = 0\n";

TEST(every_method_solves_the_grids_equations) {
    static const char *const methods[] = {"auto",
                                          "bs3",
                                          "tsit5",
                                          "dop853",
                                          "rodas5p",
                                          "bdf",
                                          "rkc --rtol 1e-10",
                                          "rk4 --step 1e-3",
                                          "crank_nicolson --step 1e-4"};
    const char *model =
        format("%sspecies v = 1; v' = -v^2; boundary x = 0: v = 1/(1 + t)\n"
               "output error = abs(u - sin(pi*x)*exp(-400*sin(pi/20)^2*t)) + abs(v - 1/(1 + t))",
               heat);
    FOR_EACH (method, methods)
        assert_within(
            largest_error(run(model, format("--to 0.3 --every 0.0173 --method %s", *method))), 0,
            3e-7);
    assert_fails(run(heat, "--method taylor"), 1, "space");
}

// Each species feeds the next, and all decay as the grid's first mode.
TEST(band_solvers_for_any_number_of_species) {
    for (int m = 1; m <= 6; m++)
        for (int nodes = 10; nodes <= 11; nodes++) {
            const Outcome o = run(
                format("parameter m = %d; space x in [0, pi]; species u[i] = (if i == 1 then "
                       "cos(x) else 0) for i in 1..m\n"
                       "u[i]' = laplacian(u[i]) + 50*(if i > 1 then u[i-1] else 0) for i in 1..m\n"
                       "let h = pi/%d; output error = u[m]/(50*t)^(m - 1)*gamma(m) - "
                       "cos(x)*exp(-t*(2 - 2*cos(h))/h^2)",
                       m, nodes - 1),
                format("--times 1 --grid %d --method rodas5p --stats", nodes));
            assert_within(largest_error(o), 0, 1e-7);
            assert_true(statistic(o, "steps") < 1000);
        }
}

TEST(textbook_schemes) {
    const double s = pow(sin(M_PI / 20), 2);
    assert_near(cell(run(heat, "--times 0.1 --method ftcs --step 0.004"), 5, "u"),
                pow(1 - 1.6 * s, 25), 1e-12);
    assert_near(cell(run(heat, "--times 0.1 --method crank_nicolson --step 0.01"), 5, "u"),
                pow((1 - 2 * s) / (1 + 2 * s), 10), 1e-12);
    assert_string_equal(run(heat, "--to 0.1 --method ftcs --step 0.005").err, "");
    assert_fails(run(heat, "--to 0.1 --method ftcs --step 0.0051"), 0,
                 "the largest stable one there is about 0.005");
    // One node between an end that moves and one that does not, with a reaction.
    static const char three[] = "space x in [0, 2], grid = 3; species u = 0; diffusion u = 1; u' = "
                                "1 - u^2; boundary x = 0: u = t^3; boundary x = 2: u = 0";
    assert_near(cell(run(three, "--times 0.5 --method ftcs --step 0.25"), 1, "u"),
                0.25 + 0.25 * (1.0 / 64 - 0.5 + 1 - 0.0625), 1e-14);
    assert_near(cell(run(three, "--times 1 --method crank_nicolson --step 1"), 1, "u"), sqrt(7) - 2,
                1e-11);
}

TEST(delays_and_events) {
    assert_second_order("space x in [0, pi]; species u = cos(x); history u = cos(x)*exp(-t); u' = "
                        "laplacian(u(t - 0.1))/exp(0.1)/4\n"
                        "diffusion u = 0.75; output error = u - cos(x)*exp(-t)");
    static const char *const methods[] = {"auto", "rodas5p", "tsit5", "rkc --rtol 1e-10"};
    FOR_EACH (method, methods) {
        const char *options = format("--times 3 --grid 9 --method %s", *method);
        assert_within(
            largest_error(run("space x in [0, 1]; species u = 1, v = 1; history u = 0; u' = -u(t - "
                              "1); v' = -v(t - 1e-9); diffusion u = 1, v = 1\n"
                              "output error = abs(u + 0.5) + abs(v - exp(-t))",
                              options)),
            0, 1e-6);
        assert_within(
            largest_error(run(
                "parameter k = 0; space x in [0, 2]; species u = 0, s = 0; u' = if 1 < t < 1.001 "
                "then 1000*x else k\n"
                "at 2 { u = u + 1; k = space_integral(u) }; when space_integral(u) > 5 { s = t }\n"
                "output error = abs(u - (x + 3)) + abs(s - 2.25)",
                options)),
            0, 1e-6);
    }
}

TEST(a_delayed_field_forgets) {
    static const char model[] = "space x in [0, 3], grid = 300; species u = 1 + cos(x)/2; u' = "
                                "1.8*u*(1 - u(t - 1)); diffusion u = 0.1";
    const Outcome shorter = run(model, "--times 30 --rtol 1e-5"),
                  longer = run(model, "--times 600 --rtol 1e-5");
    assert_succeeds(longer);
    assert_true(longer.megabytes < shorter.megabytes + 25);
}

TEST(an_executable_takes_any_grid_and_gives_the_same_bits) {
    static const char *const models[] = {
        "parameter L = 1; space x in [0, L], geometry = cylinder; species u = 1; u' = laplacian(u) "
        "- sqrt(u(t - 0.01)) + space_integral(u); boundary x = L: u = 1 + sin(t)",
        "parameter L = 1; space x in [0, L]; space y in [0, 1], periodic = true; species u = "
        "x*sin(2*pi*y); u' = exp(-u); diffusion u = 0.01; output e = u^2"};
    FOR_EACH (model, models) {
        assert_succeeds(command("build", *model, "-o model"));
        const Outcome jit = run(*model, "--grid 131 --set L=2 --times 0.1");
        assert_succeeds(jit);
        assert_string_equal(execute("./model", "--grid 131 --set L=2 --times 0.1").out, jit.out);
        assert_string_equal(execute("taskset", "1 ./model --grid 131 --set L=2 --times 0.1").out,
                            jit.out);
    }
}

TEST(rows_go_node_by_node) {
    assert_string_equal(run("space x in [0, 0.2]; space y in [0, 3], periodic = true; species u = "
                            "x + y; u' = 0; boundary x = 0: u = 7",
                            "--to 0 --grid 3")
                            .out,
                        "t,x,y,u\n0,0,0,7\n0,0,1,7\n0,0,2,7\n0,0.1,0,0.1\n0,0.1,1,1.1\n0,0.1,2,2."
                        "1\n0,0.2,0,0.2\n0,0.2,1,1.2\n0,0.2,2,2.2\n");
    assert_near(last(run(heat, "--to 0 --set u=4 --columns D"), "D"), 1, 0);
    assert_near(cell(run(heat, "--to 0 --set u=4"), 3, "u"), 4, 0);
}

TEST(stiff_reactions_in_a_plane) {
    const Outcome o = run("space x in [0, pi]; space y in [0, 1]; species a = cos(x) + 2, b = 0; a "
                          "-> b @ 1e9*(a - b); diffusion a = 2\n"
                          "output error = a + b - 2 - cos(x)*exp(-t)",
                          "--times 1 --grid 30,5 --stats");
    assert_within(largest_error(o), 0, 1e-3);
    assert_true(statistic(o, "evaluations") < 2e5);
}

TEST(mistakes) {
    static const char *const cases[][2] = {
        {"boundary x = 0.5: u = 0", "not an end"},
        {"boundary x = 1: diff(u, x) = 0", "two conditions"},
        {"boundary y = 0: u = 0", "not a coordinate"},
        {"species v = 1; diffusion v = -D", "negative"},
        {"species v = 1; v' = div((x - 0.5)*grad(v))", "diffusion of 'v' is negative"},
        {"species v = 1; diffusion v = 1; boundary x = 0: diff(v, x)^2 = 1", "linear"},
        {"species v = 1; v' = 1; boundary x = 0: diff(v, x) = 1", "does not move"},
        {"species v = 1; v' = laplacian(laplacian(u))", "second order"},
        {"when u > 1 { stop }", "place to place"},
        {"at 1 { D = u }", "place to place"},
        {"parameter k = x", "place"},
        {"species v = 1; v' = u(t - x)", "lag"},
        {"space y in [0, 1]; species v = 1; v' = div(grad(v) - 2*v)", "vectors and numbers"},
        {"space y in [0, 1]; output g = grad(u)", "vector"},
        {"space y in [0, 1], geometry = sphere", "one dimension"},
        {"space y in [0, 1], periodic = true; boundary y = 0: u = 1", "periodic"},
        {"space y in [0, 1], grid = 1e8", "100,000,000"},
        {"space y in [0, 1], grid = 2.5", "whole"},
        {"space y in [0, D]; at 1 { D = 2 }", "domain"},
        {"space y in [0, 1]; space z in [0, 1]", "two dimensions"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_fails(run(format("%s%s", heat, cases[i][0]), ""), 1, cases[i][1]);
    assert_fails(run("space r in [0, 1], geometry = sphere; species u = 1; diffusion u = 1; "
                     "boundary r = 0: u = 1",
                     ""),
                 1, "centre");
    assert_fails(run("species u = 1; u' = laplacian(u)", ""), 1, "space");
    assert_fails(run("species u = 1; u' = -u", "--grid 5"), 2, "space");
}

TEST(troubles_in_a_run) {
    assert_fails(
        run("space x in [0, 1], grid = 21; species u = x; u' = div(0.001*grad(u) - u)", "--to 0.1"),
        0, "outruns");
    assert_string_equal(
        run("space x in [0, 1]; species u = max(0, 0.1 - x^2); diffusion u = u^2; u' = -sqrt(u)",
            "--to 1 --points 3 --rtol 1e-5")
            .err,
        "");
    assert_fails(
        run("space x in [0, 1]; species u = 1; diffusion u = 1 - t; u' = x", "--to 3 --points 2"),
        3, "negative");
    assert_fails(
        run("space x in [0, 1]; species u = 1 + x; diffusion u = 0.01; u' = u^2", "--points 2"), 3,
        "'u' (at x = 1) blows up");
    assert_fails(run("space x in [0, 1]; species u = 1; u' = log(x)", ""), 3,
                 "'u' (at x = 0) is infinite: it takes log(0)");
}

RUN_TESTS(CASE(second_order_for_each_geometry_and_boundary),
          CASE(second_order_with_closed_and_joined_ends), CASE(second_order_in_a_plane),
          CASE(elliptic_components), CASE(a_condition_on_one_species_serves_anothers_equation),
          CASE(integrals_in_rates_and_boundaries), CASE(mass_is_conserved_to_rounding),
          CASE(every_method_solves_the_grids_equations),
          CASE(band_solvers_for_any_number_of_species), CASE(textbook_schemes),
          CASE(delays_and_events), CASE(a_delayed_field_forgets),
          CASE(an_executable_takes_any_grid_and_gives_the_same_bits), CASE(rows_go_node_by_node),
          CASE(stiff_reactions_in_a_plane), CASE(mistakes), CASE(troubles_in_a_run))
