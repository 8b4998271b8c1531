// Every command on every kind of model, as the table in the manual says: a known answer, or a
// refusal that names the feature. Each model is an SIS epidemic that settles at 1 - g/b.
#include "tests/support/reports.h"

typedef struct {
    const char *text;
    const char *features[2]; // a refusal names one
    double slope;            // of x's rate by x, at the start
} Kind;

#define SIS "b*x*(1 - x) - (g + u)*x"
#define DELAYED_SIS "b*x(t - 0.25)*(1 - x) - (g + u)*x"
#define SPACE "space r in [0, 1], grid = 11; diffusion x = 0.1; "

// In the order of the manual's columns.
static const Kind kinds[] = {
    {"x' = " SIS, {0}, 0.6},
    {"species z = 0.9; z' = 1e6*(1 - x - z); x' = b*x*z - (g + u)*x", {0}, 0.8},
    {"x' = " SIS "; when x > 0.2 and t < 1.5 { x = 0.15 }", {"event"}, 0.6},
    {"next x = x + (" SIS ")/2", {"map", "'next'"}, 1.3},
    {"species z = 0.9; algebraic z: x + z = 1; x' = b*x*z - (g + u)*x", {"algebraic"}, 0.8},
    {"x' = " DELAYED_SIS, {"delay"}, -1.2},
    {SPACE "x' = " SIS, {"space"}},
    {SPACE "x' = " DELAYED_SIS, {"space", "delay"}},
};

static double reported(Outcome outcome, const char *path) {
    assert_succeeds(outcome);
    return number_in(outcome.out, path);
}

static void check_run(const Kind *kind, Outcome o) {
    (void)kind;
    assert_near(last(o, "x"), 0.5, 1e-7);
}
static void check_sensitivity(const Kind *kind, Outcome o) {
    (void)kind;
    assert_near(last(o, "dx/db"), 0.25, 1e-6);
}
static void check_build(const Kind *kind, Outcome o) {
    assert_succeeds(o);
    check_run(kind, execute("./model", ""));
}
static void check_export(const Kind *kind, Outcome o) {
    assert_succeeds(o);
    check_run(kind, bioc("run model.xml"));
}
static void check_check(const Kind *kind, Outcome o) {
    (void)kind;
    assert_string_equal(json_at(o.out, "species.0"), "x");
    assert_int_equal(length_of(o.out, "conserved"), 0);
}
static void check_jacobian(const Kind *kind, Outcome o) {
    assert_near(reported(o, "values.0.0"), kind->slope, 1e-12);
}
static void check_derive(const Kind *kind, Outcome o) {
    (void)kind;
    assert_string_equal(json_at(o.out, "conserved"), "false");
    assert_contains(json_at(o.out, "derivative"), "b*");
}

static void check_equilibria(const Kind *kind, Outcome o) {
    (void)kind;
    assert_near(reported(o, "equilibria.1.state.x"), 0.5, 1e-9);
    assert_string_equal(json_at(o.out, "equilibria.0.stability"), "unstable");
    assert_string_equal(json_at(o.out, "equilibria.1.stability"), "stable");
}

static void check_bifurcate(const Kind *kind, Outcome o) {
    (void)kind;
    assert_near(reported(o, "points.0.parameter"), 1, 1e-8);
}
static void check_cycle(const Kind *kind, Outcome o) {
    (void)kind;
    assert_fails(o, 3, "equilibrium");
}
static void check_r0(const Kind *kind, Outcome o) {
    (void)kind;
    assert_near(reported(o, "r0"), 2, 1e-9);
}
static void check_phase(const Kind *kind, Outcome o) {
    (void)kind;
    assert_succeeds(o);
    assert_contains(read_file("phase.svg"), ">x<");
}
static void check_fit(const Kind *kind, Outcome o) {
    (void)kind;
    assert_near(reported(o, "estimates.b.value"), 2.5, 1e-6);
}
static void check_optimize(const Kind *kind, Outcome o) {
    (void)kind;
    assert_near(at(o, 30, "u"), 0.8, 1e-4);
}
static void check_sweep(const Kind *kind, Outcome o) {
    (void)kind;
    assert_near(last(o, "x"), 2 / 3.0, 1e-7);
}

static const struct {
    const char *row, *command, *options;
    void (*check)(const Kind *kind, Outcome outcome);
} trials[] = {
    {"Cm run", "run", "", check_run},
    {"Fl -sensitivity", "run", "--sensitivity b", check_sensitivity},
    {"Cm build", "build", "-o model", check_build},
    {"Cm check", "check", "--json", check_check},
    {"Cm jacobian", "jacobian", "--json", check_jacobian},
    {"Cm derive", "derive", "log(x) --json", check_derive},
    {"Cm equilibria", "equilibria", "--json", check_equilibria},
    {"Cm bifurcate", "bifurcate", "--vary b=0.5:3 --json", check_bifurcate},
    {"Cm cycle", "cycle", "", check_cycle},
    {"Cm r0", "r0", "--infected x --json", check_r0},
    {"Cm phase", "phase", "-o phase.svg", check_phase},
    {"Cm fit", "fit", "data.csv --estimate b --json", check_fit},
    {"Cm optimize", "optimize", "--every 1", check_optimize},
    {"Cm sweep", "sweep", "--vary b=2,3", check_sweep},
    {"Cm export", "export", "-o model.xml", check_export},
};

static void check_refusal(const Kind *kind, Outcome o) {
    const char *other = kind->features[1];
    assert_non_null(kind->features[0]);
    assert_fails(o, 1, other && strstr(o.err, other) ? other : kind->features[0]);
}

TEST(every_command_meets_every_kind) {
    const char *table = strstr(read_file(SOURCE_FOLDER "/man/bioc.1"), "\n.Sh KINDS OF MODEL");
    write_file("data.csv", "t,x\n50,0.6\n55,0.6\n60,0.6\n");
    for (size_t i = 0; i < COUNT_OF(trials); i++) {
        const char *marker = format("\n.It %s Ta", trials[i].row);
        assert_contains(table, marker);
        const char *cells = strstr(table, marker);
        const char *goal = string_equal(trials[i].command, "optimize")
                               ? "control u = 0.5 in [0, 2]; minimize integral((x - 0.1)^2)"
                               : "parameter u = 0";
        for (const Kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
            cells = strstr(cells, " Ta ") + strlen(" Ta ");
            const char *model = format(
                "parameter b = 2, g = 1; species x = 0.1 in [0, 1]; simulate to = 60\n%s\n%s",
                kind->text, goal);
            (*cells == 'y' ? trials[i].check : check_refusal)(
                kind, command(trials[i].command, model, trials[i].options));
        }
    }
}

// The unit circle attracts, and is run round at an angular speed of 2.
TEST(cycles_are_found_in_stiff_and_algebraic_models) {
    static const char *const radii[] = {"z' = 1e6*(x^2 + y^2 - z)", "algebraic z: z = x^2 + y^2"};
    FOR_EACH (radius, radii) {
        const char *json = report(
            "cycle",
            format(
                "species x = 0.5, y = 0, z = 0.25; x' = x*(1 - z) - 2*y; y' = y*(1 - z) + 2*x; %s",
                *radius),
            "");
        assert_near(number_in(json, "period"), M_PI, 1e-7);
        assert_near(number_in(json, "max.x"), 1, 1e-6);
    }
}

TEST(r0_does_not_depend_on_how_the_rate_is_bracketed) {
    static const char *const rates[] = {"(6*S*I - 2*I)/tau - I", "(6*S - 2)*I/tau - I",
                                        "(2*I - 6*S*I)/-tau - I", "I*(2*(3*S - 1)/tau) - I"};
    FOR_EACH (rate, rates)
        assert_near(
            number_in(report("r0",
                             format("parameter tau = 2; species S = 1, I = 0; S' = -3*S*I; I' = %s",
                                    *rate),
                             "--infected I"),
                      "r0"),
            1.5, 1e-12);
}

RUN_TESTS(CASE(r0_does_not_depend_on_how_the_rate_is_bracketed),
          CASE(every_command_meets_every_kind),
          CASE(cycles_are_found_in_stiff_and_algebraic_models))
