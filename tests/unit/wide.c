// The functions on lanes, against the C library's in extended precision.
#include "runtime/base/wide.h"
#include "tests/support/harness.h"

static void check(double got, long double want, double units) {
    if (isnan(want) || isinf((double)want))
        assert_true(isnan(want) ? isnan(got) : got == (double)want);
    else
        assert_within((double)(got - want), 0,
                      units * (nextafter(fabs((double)want), INFINITY) - fabs((double)want)));
}

static void check_all(const double *x, const double *y) {
    double exps[LANES], logs[LANES], powers[2 * LANES];
    for (int lane = 0; lane < LANES; lane++) {
        logs[lane] = powers[lane] = x[lane];
        exps[lane] = powers[LANES + lane] = y[lane];
    }
    bio_wide_exp(exps);
    bio_wide_log(logs);
    bio_wide_pow(powers);
    for (int lane = 0; lane < LANES; lane++) {
        const long double power = powl(x[lane], y[lane]);
        check(exps[lane], expl(y[lane]), 2);
        check(logs[lane], logl(x[lane]), 2);
        check(powers[lane], power, 2 + 3 * fmin(fabs(log(fabs((double)power))), 750));
    }
}

TEST(errors_are_within_their_bounds) {
    uint64_t seed = 5;
    for (int trial = 0; trial < 200000; trial++) {
        double x[LANES], y[LANES];
        for (int lane = 0; lane < LANES; lane++) {
            x[lane] = exp(pow(10, 9 * next_random(&seed) - 6.13) * (trial % 2 ? 1 : -1));
            y[lane] = pow(10, 5 * next_random(&seed) - 2.12) * (trial / 2 % 2 ? 1 : -1);
        }
        check_all(x, y);
    }
}

TEST(special_values_are_the_c_library_s) {
    static const double values[] = {0,       -1,       1,         2,   -2.5,  5e-324,
                                    1.7e308, INFINITY, -INFINITY, NAN, 709.7, -745};
    for (size_t i = 0; i < COUNT_OF(values) * COUNT_OF(values); i++)
        check_all((double[LANES]){3, values[i / COUNT_OF(values)], 0.5},
                  (double[LANES]){0.3, values[i % COUNT_OF(values)], 2});
}

RUN_TESTS(CASE(errors_are_within_their_bounds), CASE(special_values_are_the_c_library_s))
