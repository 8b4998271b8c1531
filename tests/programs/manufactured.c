// Models that are made from their solutions, so that the answer is known by construction. Each
// solution is a sum of fronts and pulse trains of very different widths and sizes, hidden among
// other species. BIOC_SEEDS sets how many are tried.
#include "tests/support/programs.h"

#include <gsl/gsl_sf_bessel.h>
#include <stdlib.h>

// The run has this many equal parts, with a row after each. Every train has a pulse in each part.
enum { PARTS = 4 };

typedef enum {
    SHAPE_GAUSS,
    SHAPE_SECH,
    SHAPE_LORENTZ,
    SHAPE_LOGISTIC_BOX,
    SHAPE_TANH_BOX,
    SHAPE_SMOOTH_MAX,
    SHAPE_HILL,
    SHAPE_LOG_NORMAL,
    SHAPE_SINE_POWER,
    SHAPE_VON_MISES,
    SHAPE_COUNT
} ShapeKind;

// A function of s, which goes from 0 to PARTS, that rises by about 1 within the width.
typedef struct {
    ShapeKind kind;
    double centre, width;
} Front;

static double softplus(double z) {
    return z > 0 ? z + log1p(exp(-z)) : log1p(exp(z));
}

static double even_power(const Front *front) {
    return 2 * ceil(0.01 / (front->width * front->width));
}

static double front_value(const Front *front, double s) {
    const double w = front->width, z = (s - front->centre) / w, n = even_power(front);
    switch (front->kind) {
    case SHAPE_GAUSS:
        return erf(z);
    case SHAPE_SECH:
        return tanh(z);
    case SHAPE_LORENTZ:
        return atan(z);
    case SHAPE_LOGISTIC_BOX:
        return softplus(z + 1) - softplus(z - 1);
    case SHAPE_TANH_BOX:
        return softplus(2 * z + 2) - softplus(2 * z - 2);
    case SHAPE_SMOOTH_MAX:
        return z / sqrt(1 + z * z);
    case SHAPE_HILL:
        return 1 / (1 + pow((1 + front->centre) / (1 + s), 1 / w));
    case SHAPE_LOG_NORMAL:
        return erf(log((1 + s) / (1 + front->centre)) / w);
    case SHAPE_SINE_POWER: // Wallis's integral, at whole s
        return s * exp(lgamma((n + 1) / 2) - lgamma(n / 2 + 1)) / sqrt(M_PI) / w;
    default:
        return s * gsl_sf_bessel_I0_scaled(n) / w;
    }
}

// The derivative of that by s, as a biologist might write it.
static const char *front_slope(const Front *front) {
    const double c = front->centre, w = front->width;
    const char *z = format("((s - %.17g)/%.17g)", c, w);
    const char *ratio = format("((1 + s)/%.17g)", 1 + c);
    switch (front->kind) {
    case SHAPE_GAUSS:
        return format("2/sqrt(pi)*exp(-%s^2)/%.17g", z, w);
    case SHAPE_SECH:
        return format("sech(%s)^2/%.17g", z, w);
    case SHAPE_LORENTZ:
        return format("1/(1 + %s^2)/%.17g", z, w);
    case SHAPE_LOGISTIC_BOX:
        return format("(1/(1 + exp(-%s - 1)) - 1/(1 + exp(1 - %s)))/%.17g", z, z, w);
    case SHAPE_TANH_BOX:
        return format("(tanh(%s + 1) - tanh(%s - 1))/%.17g", z, z, w);
    case SHAPE_SMOOTH_MAX:
        return format("(1 + %s^2)^-1.5/%.17g", z, w);
    case SHAPE_HILL:
        return format("hill(%s, 1, %.17g)*repression(%s, 1, %.17g)/(1 + s)/%.17g", ratio, 1 / w,
                      ratio, 1 / w, w);
    case SHAPE_LOG_NORMAL:
        return format("2/sqrt(pi)*exp(-(log(%s)/%.17g)^2)/(1 + s)/%.17g", ratio, w, w);
    case SHAPE_SINE_POWER:
        return format("sin(pi*(s - %.17g))^%.17g/%.17g", c, even_power(front), w);
    default:
        return format("exp(%.17g*(cos(2*pi*(s - %.17g)) - 1))/%.17g", even_power(front), c, w);
    }
}

typedef enum { BY_TIME, BY_SPECIES, BY_DELAYED_SPECIES, BY_ALGEBRAIC_SPECIES, CLOCK_KINDS } Clock;

// x = size*(1 + gain*rise) or size*exp(gain*rise), where the rise is that of the fronts since s =
// 0.
typedef struct {
    Front fronts[2];
    double span, size;
    bool multiplies;
    const char *text;
} Case;

static size_t pick(uint64_t *seed, size_t count) {
    return (size_t)(next_random(seed) * (double)count);
}

static double decades(uint64_t *seed, double least, double most) {
    return pow(10, least + (most - least) * next_random(seed));
}

static const char *clock_text(Clock clock) {
    switch (clock) {
    case BY_TIME:
        return "let s = t/T";
    case BY_SPECIES:
        return "species p = 0; p' = 7/T; let s = p/7";
    case BY_DELAYED_SPECIES:
        return "species p = 0.3; p' = 1/T; history p = 0.3 + t/T; let s = p(t - 0.3*T)";
    default:
        return "species s = 0; algebraic s: s + s^3 = t/T + (t/T)^3";
    }
}

// None of these moves fast enough to make the steps short.
static const char *bystander_text(uint64_t *seed) {
    static const char *const texts[] = {
        "",
        "species a = 1, b = 0; a' = -b/T; b' = a/T",
        "species a = 1e9, b = 0; a -> b @ 1e6*(a - 2*b)/T",
        "species a = 1e-9, b = 0; a -> b @ a/T; b -> @ b^2/(1e-9 + b)/T",
    };
    return texts[pick(seed, COUNT_OF(texts))];
}

// Every shape comes first in turn.
static Case make_case(uint64_t number, Clock clock) {
    uint64_t seed = number * 104729 + clock + 1;
    next_random(&seed);
    Case made = {.span = decades(&seed, -3, 5)};
    made.size = decades(&seed, -12, 12);
    made.multiplies = pick(&seed, 2);
    for (size_t k = 0; k < COUNT_OF(made.fronts); k++) {
        Front *front = &made.fronts[k];
        front->kind = (ShapeKind)(k ? pick(&seed, SHAPE_COUNT) : number % SHAPE_COUNT);
        front->centre = 0.2 + (PARTS - 0.4) * next_random(&seed);
        front->width = decades(&seed, front->kind >= SHAPE_HILL ? -3 : -5, -1.5);
    }
    made.text =
        format("import kinetics\nparameter T = %.17g, gain = 0.25\n%s\n%s\nspecies x = %.17g\n"
               "x' = gain*(%s + %s)/T*%s\nsimulate to = %.17g, points = %d\n",
               made.span, clock_text(clock), bystander_text(&seed), made.size,
               front_slope(&made.fronts[0]), front_slope(&made.fronts[1]),
               made.multiplies ? "x" : format("%.17g", made.size), PARTS * made.span, PARTS + 1);
    return made;
}

static double rise(const Case *made, double s) {
    double sum = 0;
    for (size_t k = 0; k < COUNT_OF(made->fronts); k++)
        sum += front_value(&made->fronts[k], s) - front_value(&made->fronts[k], 0);
    return sum;
}

static double solution(const Case *made, double gain, double s) {
    return made->size * (made->multiplies ? exp(gain * rise(made, s)) : 1 + gain * rise(made, s));
}

static uint64_t seed_count(void) {
    const char *wanted = getenv("BIOC_SEEDS");
    return wanted ? strtoull(wanted, NULL, 10) : SHAPE_COUNT;
}

// A missed front is an error of a tenth or more. Dozens of steps in each make one of a few 1e-6.
#define ACCURACY 2e-5

static void assert_solves(const Case *made, const char *options) {
    const Outcome o = run(made->text, options);
    assert_succeeds(o);
    assert_string_equal(o.err, "");
    for (size_t row = 0; row <= PARTS; row++)
        assert_near(cell(o, row, "x"), solution(made, 0.25, (double)row), ACCURACY);
}

TEST(auto_finds_every_front_on_every_clock) {
    for (uint64_t number = 0; number < seed_count(); number++)
        for (Clock clock = 0; clock < CLOCK_KINDS; clock++) {
            const Case made = make_case(number, clock);
            assert_solves(&made, "");
        }
}

// An explicit method cannot be asked to go through a stiff bystander.
TEST(so_does_every_adaptive_method) {
    for (uint64_t number = 0; number < seed_count(); number++) {
        const Case made = make_case(number, (Clock)(number % BY_ALGEBRAIC_SPECIES));
        FOR_EACH (method, adaptive_methods)
            if (!strstr(made.text, "1e6*") || strstr(*method, "rodas5p") || strstr(*method, "bdf"))
                assert_solves(&made, *method);
    }
}

TEST(a_loose_tolerance_misses_none) {
    for (uint64_t number = 0; number < seed_count(); number++) {
        const Case made = make_case(number, BY_SPECIES);
        assert_near(last(run(made.text, "--rtol 1e-4"), "x"), solution(&made, 0.25, PARTS), 2e-2);
    }
}

TEST(nor_do_lanes) {
    static const char *const lane_methods[] = {"auto", "tsit5", "rodas5p"};
    double on_lanes = 0;
    for (uint64_t number = 0; number < seed_count(); number++) {
        const Case made = make_case(number, (Clock)(number % 2));
        const char *method = strstr(made.text, "1e6*") ? "auto" : lane_methods[number % 3];
        const Outcome o =
            command("sweep", made.text,
                    format("--vary gain=0.1:0.5:9 --threads 1 --stats --method %s", method));
        assert_succeeds(o);
        on_lanes += statistic(o, "on lanes") / 9;
        for (size_t row = 0; row < o.rows; row++)
            assert_near(cell(o, row, "x"), solution(&made, cell(o, row, "gain"), PARTS), ACCURACY);
    }
    // Lanes hand back a run whose series overflows.
    assert_true(on_lanes > 0.6 * (double)seed_count());
}

// Without gain the pulses are in the sensitivity's rate alone.
TEST(nor_do_sensitivities) {
    for (uint64_t number = 0; number < seed_count(); number++) {
        const Case made = make_case(number, (Clock)(number % BY_ALGEBRAIC_SPECIES));
        const Outcome o = run(made.text, "--set gain=0 --sensitivity gain --columns x");
        assert_near(last(o, "dx/dgain"), made.size * rise(&made, PARTS), ACCURACY);
    }
}

// The solution is uniform, so the grid adds no error.
TEST(nor_do_fields) {
    static const char *const spaces[] = {
        "space r in [0, 1], grid = 5; diffusion x = 1/T",
        "space r in [0, 1], grid = 3; space q in [0, 1], grid = 3; diffusion x = 0.01/T",
    };
    for (uint64_t number = 0; number < seed_count(); number++) {
        const Case made = make_case(number, (Clock)(number % BY_ALGEBRAIC_SPECIES));
        const char *space = spaces[number % 4 == 0 && !strstr(made.text, "1e6*")];
        assert_near(last(run(format("%s%s", made.text, space), ""), "x"),
                    solution(&made, 0.25, PARTS), ACCURACY);
    }
}

RUN_TESTS(CASE(auto_finds_every_front_on_every_clock), CASE(so_does_every_adaptive_method),
          CASE(a_loose_tolerance_misses_none), CASE(nor_do_lanes), CASE(nor_do_sensitivities),
          CASE(nor_do_fields))
