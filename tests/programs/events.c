// Events, switches and inputs, with every method. Expected values are closed forms.
#include "tests/support/programs.h"

static void assert_every_method(const char *model, const char *options, const char *name,
                                double want) {
    FOR_EACH (method, adaptive_methods)
        assert_near(last(run(model, format("%s %s", *method, options)), name), want, 2e-6);
    assert_near(last(run(model, format("--step 0.007 %s", options)), name), want, 2e-6);
}

TEST(doses_and_changes_of_parameter) {
    static const char model[] = "parameter k = 0.1, loss = -k; species A = 0; A' = loss*A\n"
                                "every 8 from 0 until 16 { A = A + 100 }; at 30 { k = 0 }";
    assert_every_method(model, "--to 40", "A", 100 * (exp(-3) + exp(-2.2) + exp(-1.4)));
    assert_near(at(run(model, "--to 40 --every 1"), 0, "A"), 100, 0);
    assert_near(at(run(model, "--to 8"), 8, "A"), 100 + 100 * exp(-0.8), 1e-7);
    assert_near(last(run(model, "--from 4 --to 8"), "A"), 100, 0);
}

TEST(schedules) {
    const Outcome o = run("species n = 0; every 0.1 { n = n + 1 }", "--every 0.1 --to 100");
    for (size_t row = 0; row <= 1000; row++)
        assert_near(cell(o, row, "n"), (double)row, 0);
    assert_near(last(run("species n = 0; every 1/3 until 2 { n = n + 1 }", ""), "n"), 6, 0);
    assert_near(
        last(run("parameter p = 1; species s = 0; every p { s = t; p = 2*p }", "--to 20"), "s"), 15,
        0);
    assert_near(last(run("parameter T = 1; species n = 0; at T { n = n + 1; T = T + 2 }", ""), "n"),
                5, 0);
    assert_near(
        last(run("parameter a = 1, b = 2*a; species x = 0; x' = b; at 1 { b = 5 }; at 2 { a = 9 }",
                 "--to 3"),
             "x"),
        12, 1e-12);
    assert_fails(run("parameter p = 0; species n = 0\nevery p { n = 1 }", ""), 1, "model.bio:2:");
}

TEST(events_together_fire_in_file_order) {
    static const char model[] =
        "species x = 0, b = 0, p = 1, q = 2; x' = 1\nwhen x > 5.002 { b = b + 1 }\n"
        "when 2*x > 10.004 { b = 10*b; p = q; q = p }; when b > 5 { b = b + 100 }; output y = b + "
        "1000*p";
    assert_every_method(model, "--to 100", "y", 2110);
    assert_near(last(run("species x = 1; at 2 { x = x + 1 }; when t >= 2 { x = 3*x }; every 2 "
                         "until 2 { x = x + 1 }",
                         ""),
                     "x"),
                7, 0);
}

TEST(conditions_fire_as_they_turn_true) {
    assert_near(
        last(run("species x = 1, n = 0; x' = 1; when x > 0 { n = 1 }; when t >= 0 { n = 2 }", ""),
             "n"),
        0, 0);
    assert_every_method("species x = 0, n = 0; x' = 1; when x > 0 { n = n + 1 }; when x == 2.5 { n "
                        "= n + 10 }; when t == 3 { n = n + 100 }",
                        "", "n", 111);
    assert_every_method(
        "species x = 1, v = 0, n = 0; x' = v; v' = -x; when x < 0 and v < 0 { n = n + 1 }",
        "--to 30", "n", 5);
    assert_every_method(
        "species V = 0, n = 0; V' = 2 - V; when V > 1 { V = 0; n = n + 1 }; output y = n + V",
        "--to 5", "y", 9 - 2 * exp(7 * M_LN2 - 5));
}

TEST(stop_ends_the_table_there) {
    static const char battle[] = "species R = 2, B = 1; R' = -B; B' = -R; when B <= 0 { stop }";
    assert_every_method(battle, "", "t", atanh(0.5));
    assert_int_equal(run(battle, "--every 0.25").rows, 4);
    assert_int_equal(run("species x = 0; x' = 1; at 0.5 { stop }", "--every 0.25").rows, 3);
}

TEST(nothing_brief_is_missed) {
    assert_every_method("species x = 0; x' = if 500 < t < 500.001 then 1000 else 0", "--to 950",
                        "x", 1);
    assert_every_method("species x = 0; x' = if mod(t - 6, 100) < 0.01 then 100 else 0", "--to 950",
                        "x", 10);
    assert_every_method("species x = 0; x' = 1000*max(0, 1 - 1000*abs(t - 333))", "--to 950", "x",
                        1);
    assert_every_method("species x = 0; x' = if sin(t) > 0.999999 then 1 else 0", "--to 630", "x",
                        101 * 2 * acos(0.999999));
    assert_every_method("species x = 0, n = 0; x' = 1; when (x - 7)^2 < 1e-10 { n = n + 1 }",
                        "--to 100", "n", 1);
    assert_every_method("species x = 0, y = 0; x' = 1; y' = if abs(x - 70) < 1e-3 then 500 else 0",
                        "--to 100", "y", 1);
    assert_every_method("species x = 0, y = 0; x' = 1; y' = floor(x) + ceil(-x/2) + sign(x - 3)",
                        "", "y", 45 - 20 + 4);
}

TEST(a_branch_need_not_be_defined_past_its_switch) {
    assert_every_method("species x = 1, y = 0; x' = -1; y' = if x > 0 then sqrt(x)^5 else 1",
                        "--to 2", "y", 1 + 1 / 3.5);
    FOR_EACH (method, adaptive_methods)
        assert_near(last(run("species x = 1, y = 0; x' = -1; y' = if x > 0 then x*log(x) else 1",
                             format("%s --to 2", *method)),
                         "y"),
                    0.75, 1e-6);
}

TEST(sliding) {
    static const char harvest[] =
        "species y = 0.6, c = 0; let h = if y > 2.6 then 4 else 0; y' = 2*y*(1 - y/5) - h; c' = h";
    const double arrival = log(2.6 * 4.4 / (2.4 * 0.6)) / 2;
    assert_every_method(harvest, "--to 20", "c", (20 - arrival) * 2 * 2.6 * 2.4 / 5);
    assert_true(statistic(run(harvest, "--to 1e6 --stats"), "steps") < 100);
    // Dry friction holds until the force passes 1, at t = pi/6.
    assert_every_method("species v = 0; v' = 2*sin(t) - sign(v)", "--to 1.5", "v",
                        2 * (cos(M_PI / 6) - cos(1.5)) - (1.5 - M_PI / 6));
    // A moving surface, one surface under two names, and a dose that knocks the solution off.
    assert_every_method("species x = 1; x' = -2*sign(x - sin(t))", "", "x", sin(10));
    assert_every_method("parameter a = 1, b = 1; species x = 0, z = 0; x' = if x > a then -1 else "
                        "1; z' = if x/b > 1 then 1 else 0",
                        "", "z", 4.5);
    assert_every_method("species x = 0.5; x' = -sign(x - 1); at 5 { x = 4 }", "--to 7", "x", 2);
    assert_every_method("species x = 1, y = 2, z = 0; x' = -sign(x); y' = 0.5 - sign(y); z' = if x "
                        "> 0 and y > 0 then 1 else 0",
                        "", "z", 1 + 1.5 + 6 * 0.375);
    assert_every_method("species x[i] = i for i in 1..8; x[i]' = if x[i] > 0.5 then -1 else 1 for "
                        "i in 1..8; output s = sum(x[i] for i in 1..8)",
                        "", "s", 4);
}

// A block on a spring sticks and slips many times. The value is from SciPy, piece by piece.
TEST(stick_and_slip) {
    FOR_EACH (method, adaptive_methods)
        assert_near(last(run("species v = 0, x = 0; v' = 1.3*sin(t) - sign(v) - x; x' = v",
                             format("%s --to 40", *method)),
                         "x"),
                    0.40070736509, 2e-6);
}

TEST(stiff_sliding) {
    const Outcome o =
        run("species x = 0, y = 0; x' = if x > 1 then -1 else 1; y' = 1e7*(x + sin(t) - y)",
            "--to 20 --stats");
    assert_near(last(o, "y"), 1 + sin(20), 1e-6);
    assert_true(statistic(o, "steps") < 5000);
}

TEST(endless_events_are_a_clear_failure) {
    static const char ball[] =
        "parameter c = 0.8; species h = 1, v = 0; h' = v; v' = -2\nwhen h < 0 { v = -c*v }";
    FOR_EACH (method, adaptive_methods) {
        assert_near(last(run(ball, format("%s --to 1.8", *method)), "h"), 0.64, 1e-6);
        assert_fails(run(ball, *method), 3, "piles up without end");
        assert_fails(run(ball, format("%s --set c=0.05", *method)), 3, "model.bio:2:");
    }
    assert_fails(
        run("species x = 0; at 1 { x = 1 }; when x > 0.5 { x = -1 }; when x < -0.5 { x = 1 }", ""),
        3, "without end");
    assert_fails(run("species x = 0; x' = 1; when x > 1e-12 { x = 0 }", ""), 3,
                 "cannot reach its end");
    assert_fails(run("species x = 0; x' = 1; at 1 { x = log(-x) }", ""), 3, "'x'");
}

TEST(inputs) {
    static const char model[] = "input light = \"light.csv\"; species x = 0; x' = light";
    write_file("light.csv",
               "time,other,light\n0,9,0\n40,9,0\n40.1,9,100\n40.2,9,0\n90,9,0\n100,9,2\n");
    assert_every_method(model, "--from -5 --to 110", "x", 40);
    write_file("light.csv", "Lamp 3\n\"day\";\"lux\"\r\n0;1,5\r\n2;1,5\r\n2;0\r\n3;NA\r\n4;1\r\n");
    assert_near(last(run(model, "--to 5"), "x"), 5, 1e-10);
    write_file("light.csv", "t,light\n0,1\n1,oops\n");
    assert_fails(run(model, ""), 1, "light.csv:3:3");
    write_file("light.csv", "t,light\n#REF!,1\n1,2\n");
    assert_fails(run(model, ""), 1, "light.csv:2:1");
}

TEST(delayed_events_queue_up_and_remember) {
    // sin(t) passes 1/2 upward at pi/6 and each 2*pi later, so two firings are pending at once.
    static const char model[] =
        "parameter d = 8; species x = 0, then_x = 0, now_x = 0; x' = 1\n"
        "when sin(x) > 0.5 after d { then_x = then_x + at_trigger(x); now_x = now_x + x }";
    assert_every_method(model, "--to 16", "then_x", M_PI / 3 + 2 * M_PI);
    assert_every_method(model, "--to 16", "now_x", M_PI / 3 + 2 * M_PI + 16);
    assert_near(last(run(model, "--to 16 --set d=0"), "now_x"), M_PI / 2 + 6 * M_PI, 1e-8);
    assert_fails(run(model, "--set d=-1"), 3, "delay is -1");
    assert_near(last(run("species n = 0; next n = n; when t >= 2 after 3 { n = t }", ""), "n"), 5,
                0);
    assert_fails(run("species x = 1; x' = at_trigger(x)", ""), 1, "at_trigger");
    assert_fails(run("species x = 1; at 1 after 2 { x = 2 }", ""), 1, "found 'after'");
}

TEST(a_delayed_event_has_exact_sensitivities) {
    // It is triggered at 1/v, and fires d*v later.
    const Outcome o = run("parameter v = 2, d = 0.3; species x = 0, y = 0; x' = v; y' = -y\n"
                          "when x > 1 after d*v { y = at_trigger(t)*x }",
                          "--to 3 --sensitivity v,d");
    const double y = 0.5 * 2.2 * exp(-1.9);
    assert_near(last(o, "y"), y, 1e-7);
    assert_near(last(o, "dy/dd"), y * (4 / 2.2 + 2), 1e-6);
    assert_near(last(o, "dy/dv"), y * (-0.5 + 1.2 / 2.2 - 0.25 + 0.3), 1e-5);
    assert_string_equal(o.err, "");
}

TEST(a_firing_can_be_called_off) {
    static const char model[] = "parameter d = 1; species n = 0; when sin(t) > 0.5 after d while "
                                "sin(t) > 0.5 { n = n + 1 }";
    assert_near(last(run(model, "--to 10 --set d=2"), "n"), 2, 0);
    assert_near(last(run(model, "--to 10 --set d=2.1"), "n"), 0, 0);
}

TEST(events_at_the_start_and_warnings) {
    const Outcome o =
        run("species a = 1, b = 1; when a > 0 initially false { b = 2 }; when a > 0 { b = 3 }\n"
            "when sin(t) < -0.5 { warn } # too low",
            "--to 20");
    assert_near(at(o, 0, "b"), 2, 0);
    assert_near(last(o, "b"), 2, 0);
    assert_contains(o.err, "warning: at t = 3.665191");
    assert_null(strstr(strstr(o.err, "too low") + 1, "too low"));
}

TEST(priorities) {
    // The last event is set off by the third, and then outranks those that were waiting.
    assert_near(
        last(run("species n = 0; at 1 { n = 10*n + 1 }; at 1 priority 1 { n = 10*n + 2 }\n"
                 "at 1 priority 5 - n { n = 10*n + 3 }; when n == 3 priority 2 { n = 10*n + 4 }",
                 ""),
             "n"),
        3421, 0);
    const Outcome o = run("species last = 0, wins = 0; every 1 priority 1 { last = 0 }\n"
                          "every 1 priority 1 { last = 1 }; every 1 { wins = wins + last }",
                          "--to 10000");
    assert_within(last(o, "wins"), 5000, 200); // four standard deviations
}

TEST(a_dose_follows_a_time_that_an_event_moves) {
    const Outcome o = run("parameter late = 5, later = late + 1; species x = 0; x' = 0\n"
                          "at 1 { late = 7 }; at later { x = t }",
                          "");
    assert_near(last(o, "x"), 8, 0);
}

RUN_TESTS(CASE(a_dose_follows_a_time_that_an_event_moves),
          CASE(delayed_events_queue_up_and_remember), CASE(a_delayed_event_has_exact_sensitivities),
          CASE(a_firing_can_be_called_off), CASE(events_at_the_start_and_warnings),
          CASE(priorities), CASE(doses_and_changes_of_parameter), CASE(schedules),
          CASE(events_together_fire_in_file_order), CASE(conditions_fire_as_they_turn_true),
          CASE(stop_ends_the_table_there), CASE(nothing_brief_is_missed),
          CASE(a_branch_need_not_be_defined_past_its_switch), CASE(sliding), CASE(stick_and_slip),
          CASE(stiff_sliding), CASE(endless_events_are_a_clear_failure), CASE(inputs))
