// The order that each method shows when its fixed step is quartered: at the ends of steps, between
// them, and across the jumps of a delay equation.
#include "tests/support/programs.h"

static const struct {
    const char *method;
    double order, dense_order; // between steps, the global error is of this order
    double step;               // in the range where that order shows
} cases[] = {
    {"euler", 1, 1, 0.01},
    {"heun", 2, 2, 0.02},
    {"midpoint", 2, 2, 0.02},
    {"ralston", 2, 2, 0.02},
    {"rk4", 4, 4, 0.04},
    {"bs3", 3, 3, 0.02},
    {"dopri5", 5, 5, 0.05},
    {"tsit5", 5, 5, 0.05},
    {"dop853", 8, 8, 0.2},
    {"rodas5p", 5, 5, 0.05},
    {"taylor --order 3", 3, 3, 0.02},
    {"taylor --order 7", 7, 7, 0.1},
};

// The model's output `error` is its distance from the closed form.
static double largest_error(const char *model, const char *method, double step, double every) {
    const Outcome o =
        run(model, format("--method %s --step %.17g --every %.17g", method, step, every));
    double largest = 0;
    assert_succeeds(o);
    for (size_t row = 0; row < o.rows; row++)
        largest = fmax(largest, fabs(cell(o, row, "error")));
    return largest;
}

static void assert_order(const char *model, size_t i, double every, double order) {
    const double coarse = largest_error(model, cases[i].method, cases[i].step * 2, every);
    const double observed =
        log2(coarse / largest_error(model, cases[i].method, cases[i].step / 2, every)) / 2;
    assert_within(fmin(observed, order), order, 0.35);
    assert_true(observed < order + 1.2);
}

static const char smooth[] =
    "species x = 1, y = 0; x' = -2*y + x*(1 - x^2 - y^2); y' = 2*x + sin(2*t) - y\n"
    "output error = abs(x - cos(2*t)) + abs(y - sin(2*t)); simulate to = 2";

TEST(at_the_ends_of_steps) {
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_order(smooth, i, 1, cases[i].order);
}

TEST(between_steps) {
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_order(smooth, i, 0.00137, cases[i].dense_order);
}

// The history jumps, and the lag is a multiple of no step.
TEST(across_the_jumps_of_a_delay) {
    static const char model[] =
        "delay tau = 1.7345; species x = 1; history x = 0; x' = -2*x + 3*x(t - tau); simulate to = "
        "8\n"
        "output error = x - sum(if t > k*tau then (3*(t - k*tau))^k/gamma(k + 1)*exp(-2*(t - "
        "k*tau)) else 0 for k in 1..5) - exp(-2*t)";
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_order(model, i, 0.00137, cases[i].order);
}

TEST(with_a_lag_shorter_than_the_step) {
    static const char model[] =
        "delay tau = 1e-5; species x = 0; history x = sin(3*t); simulate to = 2\n"
        "x' = 3*cos(3*t) + sin(3*(t - tau)) - x(t - tau); output error = x - sin(3*t)";
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_order(model, i, 0.00137, cases[i].order);
}

RUN_TESTS(CASE(at_the_ends_of_steps), CASE(between_steps), CASE(across_the_jumps_of_a_delay),
          CASE(with_a_lag_shorter_than_the_step))
