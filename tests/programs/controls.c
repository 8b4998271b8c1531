// Optimal control. Expected values are closed forms, unless a comment names their source.
#include "tests/support/reports.h"

static const char quadratic[] =
    "species x = 1; control u = 0; x' = u; minimize integral(x^2 + u^2); simulate to = 1";

static const char *check_optimum(const char *model, const char *options, double want,
                                 double share) {
    const char *json = report("optimize", model, options);
    assert_near(number_in(json, "objective"), want, share);
    assert_contains(json_at(json, "converged"), "true");
    return json;
}

TEST(the_regulator_with_its_costate) {
    check_optimum(quadratic, "", tanh(1), 1e-5);
    check_optimum(quadratic, "--optimizer descent", tanh(1), 1e-5);
    check_optimum(quadratic, "--intervals 1", 13 / 16.0, 1e-8);
    check_optimum(quadratic, "--from 3 --to 5 --set x=2", 4 * tanh(2), 1e-4);
    const Outcome o = command("optimize", quadratic, "--every 0.125");
    assert_string_equal(o.header, "t,x,u,lambda_x");
    for (size_t row = 0; row < o.rows; row++) {
        const double left = 1 - cell(o, row, "t");
        assert_within(cell(o, row, "u"), -sinh(left) / cosh(1), 3e-3);
        assert_within(cell(o, row, "lambda_x"), 2 * sinh(left) / cosh(1), 1e-4);
    }
    assert_near(cell(command("optimize",
                             "species x = 1; control u = 0; x' = u; maximize -integral(x^2 + u^2)",
                             "--to 1"),
                     0, "lambda_x"),
                -2 * tanh(1), 1e-4);
}

TEST(units_offsets_and_instability_do_not_matter) {
    check_optimum("species x = 1e-9; control u = 0; x' = 1e6*u; minimize integral(x^2 + (1e6*u)^2)",
                  "--to 1", 1e-18 * tanh(1), 1e-5);
    check_optimum("species x = 1e9; control u = 0; x' = u/1e6; minimize integral(x^2 + (u/1e6)^2)",
                  "--to 1", 1e18 * tanh(1), 1e-5);
    check_optimum("species x = 1; control u = 0; x' = u; minimize 1e6 + integral(x^2 + u^2)",
                  "--to 1", 1e6 + tanh(1), 1e-10);
    check_optimum("species x = 1; control u = 0; x' = x + u; minimize integral(x^2 + u^2)",
                  "--to 15", 1 + M_SQRT2, 1e-4);
    check_optimum("species x = 0; control u = 0 in [-1, 1]; x' = u^2; maximize final(x)", "--to 1",
                  1, 1e-8);
    assert_within(
        number_in(report("optimize",
                         "species x = 0; control u = 0; x' = u; minimize (final(x) - 1)^2", ""),
                  "objective"),
        0, 1e-10);
}

TEST(constraints_of_each_kind) {
    check_optimum("species x = 0, v = 1; control u = 0; x' = v; v' = u; minimize integral(u^2/2); "
                  "subject to x <= 1/9; subject to final(x) == 0 and final(v) == -1",
                  "--to 1", 4, 1e-4);
    static const char budget[] =
        "species x = 0; control u = 0; x' = t*u; maximize final(x); subject to integral(u^2) <= 3";
    check_optimum(budget, "--to 1", 1, 1e-5);
    check_optimum(budget, "--to 1 --optimizer descent", 1, 1e-5);
    check_optimum("species x = 1, y = 1; control a = 0.5 in [0, 1], b = 0.5 in [0, 1]; x' = a*x; "
                  "y' = b*x; maximize final(y); subject to a + b == 1",
                  "--to 4", 1 + exp(3), 1e-6);
    check_optimum("species x[i] = 0 for i in 1..3; control u[i] = 0 for i in 1..3; x[i]' = u[i] "
                  "for i in 1..3; minimize integral(sum(u[i]^2 for i in 1..3))\n"
                  "subject to i <= final(x[i]) <= 9 for i in 1..3",
                  "--to 1", 14, 1e-6);
    check_optimum(
        "species x = 0; control u = 0 in [0, 1], w = 0 in [2, 2]; x' = u*w; maximize final(x)",
        "--to 1", 2, 1e-8);
}

TEST(a_free_end) {
    static const char least_time[] =
        "species x = 0, v = 0; control u = 0 in [-1, 1]; x' = v; v' = u; minimize final(t); "
        "subject to final(x) == 1; subject to final(v) == 0; horizon in [0.1, 10]; simulate to = 5";
    assert_near(number_in(check_optimum(least_time, "", 2, 1e-5), "final_time"), 2, 1e-5);
    const Outcome o = command("optimize", least_time, "");
    for (size_t row = 0; row < o.rows; row++)
        assert_within(cell(o, row, "u"), 2 * row + 1 < o.rows ? 1 : -1, 1e-3);
    write_file("plan.csv", o.out);
    assert_near(last(run(least_time, "--controls plan.csv"), "x"), 1, 1e-5);
    check_optimum("species x = 1; x' = 1 - t; maximize final(x); horizon in [0, 5]", "--to 3", 1.5,
                  1e-8);
    // Goddard's rocket, with its singular arc. The height is from the COPS test set of Dolan and
    // More.
    check_optimum("species h = 1, v = 0, m = 1; control T = 1 in [0, 3.5]; h' = v; v' = (T - "
                  "310*v^2*exp(500*(1 - h)))/m - 1/h^2; m' = -2*T\n"
                  "maximize final(h); subject to final(m) >= 0.6; horizon in [0.01, 1]",
                  "--to 0.1", 1.01283, 1e-5);
}

// The best sustained yield is at half the capacity, and the plan gets there as fast as it can.
TEST(a_singular_arc_does_not_chatter) {
    const Outcome o = command("optimize",
                              "species y = 0.2; control h = 0 in [0, 1]; y' = y*(1 - y) - h*y; "
                              "maximize integral(h*y); subject to final(y) >= 0.5",
                              "");
    assert_within(at(o, 1, "h"), 0, 0);
    for (size_t row = 0; row < o.rows; row++)
        if (cell(o, row, "t") > log(4) + 0.5)
            assert_within(cell(o, row, "h"), 0.5, 1e-3);
}

TEST(stiffness_and_delays) {
    check_optimum("species x = 1, a = 0; control u = 0; a' = 1e8*(u - a); x' = a; minimize "
                  "integral(x^2 + u^2)",
                  "--to 1", tanh(1), 1e-5);
    // The costate is 1 + max(1 - t, 0), and the control is half of it.
    static const char delayed[] = "species x = 1, a = 0; control u = 0; x' = x(t - 1) + %s; a' = "
                                  "%s; maximize final(x) - integral(u^2)";
    check_optimum(format(delayed, "u", "0"), "--to 2", 3.5 + 5 / 6.0, 1e-5);
    check_optimum(format(delayed, "a", "1e7*(u - a)"), "--to 2", 3.5 + 5 / 6.0, 1e-5);
    check_optimum(format("%s; history x = 0", format(delayed, "u", "0")), "--to 2", 2 + 5 / 6.0,
                  1e-5);
    check_optimum("species x = 1; control u = 0 in [-3, 3]; x' = x(t - 0.3) + u; minimize "
                  "final(t); subject to final(x) == 0; horizon in [0.01, 5]",
                  "--to 1", sqrt(1.4) - 0.7, 1e-5);
}

TEST(plans_replay) {
    assert_succeeds(command("build", quadratic, "-o model"));
    const Outcome planned = command("optimize", quadratic, "--intervals 7");
    assert_int_equal(planned.rows, 8);
    assert_string_equal(execute("./model", "optimize --intervals 7").out, planned.out);
    write_file("plan.csv", planned.out);
    double total = 1;
    for (size_t row = 0; row < 7; row++)
        total += cell(planned, row, "u") / 7;
    assert_near(last(execute("./model", "--controls plan.csv"), "x"), total, 1e-14);
    assert_fails(run(quadratic, "--controls plan.csv -o plan.csv"), 2, "plan.csv");
    static const char guessed[] =
        "species x = 0, y = 0; control u = 2*t; x' = u; y' = u(t - 1); simulate to = 3";
    assert_near(last(run(guessed, ""), "x"), 9, 1e-8);
    assert_near(last(run(guessed, "--columns u"), "u"), 6, 0);
    assert_near(last(run(guessed, "--set u=2"), "x"), 6, 1e-8);
    write_file("plan.csv", "time;U\r\n0;1\r\n0,5;4\r\n2,5;0\r\n");
    FOR_EACH (method, adaptive_methods) {
        const Outcome o = run(guessed, format("--controls plan.csv %s", *method));
        assert_near(last(o, "x"), 8.5, 1e-6);
        assert_near(last(o, "y"), 7.5, 1e-6);
    }
    static const char *const broken[][2] = {{"t,u\n1,1\n", "starts at t = 1"},
                                            {"t,w\n0,1\n", "'u'"},
                                            {"t,u\n0,1\n1,NA\n", "plan.csv:3"},
                                            {"t,u\n0,1\n2,1\n1,1\n", "sort"}};
    for (size_t i = 0; i < COUNT_OF(broken); i++) {
        write_file("plan.csv", broken[i][0]);
        assert_fails(run(guessed, "--controls plan.csv"), 1, broken[i][1]);
    }
}

TEST(a_failure_names_the_constraint_and_keeps_the_plan) {
    static const char model[] = "species x = 0; control u = 0 in [0, 1]; x' = u; minimize "
                                "integral(u)\nsubject to x >= -1\nsubject to final(x) >= 2";
    const Outcome o = command("optimize", model, "--to 1");
    assert_fails(o, 3, "model.bio:3:12: error: the best plan misses this constraint by 1");
    assert_near(cell(o, o.rows - 1, "x"), 1, 1e-6);
    assert_fails(command("optimize", model, "--to 1 -o best.csv"), 3, "infeasible");
    assert_string_equal(read_file("best.csv"), o.out);
    assert_fails(command("optimize", model, "--to 0.5 -o best.csv"), 3, "best.csv.partial");
    assert_string_equal(read_file("best.csv"), o.out);
    assert_fails(command("optimize", "species x = 0; control u = 0; x' = u; maximize final(x)", ""),
                 3, "no bound");
    assert_fails(
        command("optimize", "species x = 1; control u = 0; x' = x^2 + u^2; minimize final(x)", ""),
        3, "blows up");
}

TEST(refusals_name_the_reason) {
    static const char *const cases[][2] = {
        {"x' = u; at 1 { x = 0 }", "events"},
        {"x' = u; space z in [0, 1]", "space"},
        {"next x = u", "difference equations"},
        {"algebraic x: x = u", "algebraic"},
        {"x' = if x > 1 then u else 0", "jumps"},
        {"x' = sign(u)", "jumps"},
        {"x' = u(t - 1)", "control is delayed"},
        {"x' = u + x(t/2)", "not constant"},
        {"x' = u; subject to final(x) <= x", "changes with time"},
        {"x' = u; subject to final(u) <= 1", "no final value"},
        {"x' = u; subject to x", "comparison"},
        {"x' = u; maximize final(x)", "more than one objective"},
        {"x' = integral(u)", "belongs directly"},
        {"x' = k; parameter k = 2*u", "cannot depend on a control"},
        {"x' = u; at 1 { u = 2 }", "a control"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_fails(
            command("optimize",
                    format("species x = 1; control u = 0; minimize integral(u^2); %s", cases[i][0]),
                    ""),
            1, cases[i][1]);
    assert_fails(command("optimize", "species x = 1; x' = -x", ""), 1, "needs an objective");
    assert_fails(command("optimize", quadratic, "--optimizer fast"), 2, "descent");
    assert_near(
        last(run("parameter control = 2, final = 3; species horizon = 1; horizon' = control*final",
                 "--to 1"),
             "horizon"),
        7, 1e-9);
}

RUN_TESTS(CASE(the_regulator_with_its_costate), CASE(units_offsets_and_instability_do_not_matter),
          CASE(constraints_of_each_kind), CASE(a_free_end), CASE(a_singular_arc_does_not_chatter),
          CASE(stiffness_and_delays), CASE(plans_replay),
          CASE(a_failure_names_the_constraint_and_keeps_the_plan), CASE(refusals_name_the_reason))
