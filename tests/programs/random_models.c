// Properties that any model must have, tried on random ones. BIOC_SEEDS sets how many.
#include "tests/support/programs.h"

#include <stdlib.h>

enum { MOST_SPECIES = 6 };

// One model can be written in many ways.
typedef struct {
    const char *prefix; // of the species' names
    bool is_shuffled, is_rescaled;
} Manner;

typedef struct {
    const char *text, *columns;
    size_t n;
    double units[MOST_SPECIES];
} RandomModel;

static size_t pick(uint64_t *seed, size_t count) {
    return (size_t)(next_random(seed) * (double)count);
}

// In terms of the pure numbers u0, u1, ... and s, the time. All are bounded, so the species are
// too.
static const char *random_source(uint64_t *seed, size_t n, bool may_lag) {
    const size_t j = pick(seed, n), k = pick(seed, n);
    const double a = 0.2 + next_random(seed);
    switch (pick(seed, may_lag ? 9 : 8)) {
    case 0:
        return format("hill(u%zu, %.3f, %zu)", j, a, 1 + k);
    case 1:
        return format("%.3f/(1 + u%zu^2)", a, j);
    case 2:
        return format("1 + sin(%.3f*s + u%zu)", 4 * a, j);
    case 3:
        return format("exp(-%.3f*u%zu*u%zu)", a, j, k);
    case 4:
        return format("(if mod(s, %.3f) < 0.1 then 2 else 0)", a);
    case 5:
        return format("min(max(u%zu - %.3f, 0), 1)", j, a / 2);
    case 6:
        return format("monod(u%zu, 2, %.3f)*tanh(u%zu)", j, a, k);
    case 7:
        return format("sqrt(%.3f + u%zu)/(1 + log(1 + u%zu) + u%zu)", a, j, k, j);
    default:
        return format("1/(1 + u%zu(t - %.3f*T)^4)", j, a);
    }
}

static RandomModel random_model(uint64_t number, Manner manner) {
    uint64_t seed = number * 7919 + 1, other_seed = number;
    next_random(&seed);
    const size_t n = 2 + pick(&seed, MOST_SPECIES - 1);
    const bool is_stiff = !pick(&seed, 3), may_lag = pick(&seed, 2);
    const char *x = manner.prefix;
    RandomModel model = {.n = n, .columns = format("%s0", x)};
    LIST(const char *) lines = {0};
#define ADD_LINE(...) PUSH(test_arena(), lines, format(__VA_ARGS__))
#define RANDOM_UNIT(most)                                                                          \
    (manner.is_rescaled ? pow(10, (most) * (2 * next_random(&other_seed) - 1)) : 1)
    ADD_LINE("import kinetics; parameter T = %.17g; let s = t/T; simulate to = 6*T",
             RANDOM_UNIT(9));
    for (size_t i = 0; i < n; i++) {
        const double start = pick(&seed, 4) ? next_random(&seed) : 0,
                     speed = is_stiff && i % 2 ? pow(10, 1 + 3 * next_random(&seed)) : 1;
        const char *first = random_source(&seed, n, may_lag),
                   *second = random_source(&seed, n, may_lag);
        model.units[i] = RANDOM_UNIT(15);
        model.columns = i ? format("%s,%s%zu", model.columns, x, i) : model.columns;
        ADD_LINE("parameter c%zu = %.17g; let u%zu = %s%zu/c%zu", i, model.units[i], i, x, i, i);
        ADD_LINE("species %s%zu = %.3f*c%zu", x, i, start, i);
        ADD_LINE("%s%zu' = %.4g*c%zu/T*(0.05 + %s + %s - u%zu)", x, i, speed, i, first, second, i);
        ADD_LINE("%s%zu -> @ %s%zu*u%zu/T", x, i, x, i, pick(&seed, n));
    }
    if (pick(&seed, 2))
        ADD_LINE("every 1.7123*T { %s0 = %s0/2 }", x, x);
    if (pick(&seed, 2))
        ADD_LINE("when u0 > 0.7 { %s0 = %s0/3 }", x, x);
    Text text = {.arena = test_arena()};
    for (; lines.count; lines.count--) {
        const size_t i = manner.is_shuffled ? pick(&other_seed, lines.count) : lines.count - 1;
        text_printf(&text, "%s\n", lines.items[i]);
        lines.items[i] = lines.items[lines.count - 1];
    }
    model.text = text.items;
    return model;
}

static Outcome run_model(const RandomModel *model, const char *options) {
    const Outcome outcome = run(model->text, format("--columns %s %s", model->columns, options));
    assert_succeeds(outcome);
    return outcome;
}

// The species are of order 1 in their units.
static void assert_agrees(const RandomModel *model, const char *options, Outcome plain,
                          double tolerance) {
    const Outcome other = run_model(model, options);
    assert_int_equal(other.rows, plain.rows);
    for (size_t row = 0; row < plain.rows; row++)
        for (size_t i = 0; i < model->n; i++)
            assert_within(cell(other, row, other.names[i + 1]) / model->units[i],
                          cell(plain, row, plain.names[i + 1]), tolerance);
}

static uint64_t seed_count(void) {
    const char *count = getenv("BIOC_SEEDS");
    return count ? strtoull(count, NULL, 10) : 16;
}

static const Manner plainly = {"x"};

TEST(all_methods_agree) {
    for (uint64_t seed = 0; seed < seed_count(); seed++) {
        const RandomModel model = random_model(seed, plainly);
        const Outcome tight = run_model(&model, "--rtol 1e-12");
        FOR_EACH (method, adaptive_methods)
            assert_agrees(&model, *method, tight, 1e-5);
    }
}

TEST(names_order_and_units_do_not_matter) {
    for (uint64_t seed = 0; seed < seed_count(); seed++) {
        const RandomModel model = random_model(seed, plainly),
                          renamed = random_model(seed, (Manner){"Ωmega_"}),
                          shuffled = random_model(seed, (Manner){"x", true}),
                          rescaled = random_model(seed, (Manner){"x", false, true});
        const Outcome plain = run_model(&model, "");
        assert_agrees(&renamed, "", plain, 0);
        assert_agrees(&shuffled, "", plain, 2e-6);
        assert_agrees(&rescaled, "", plain, 2e-6);
    }
}

TEST(rows_do_not_matter) {
    for (uint64_t seed = 0; seed < seed_count(); seed++) {
        const RandomModel model = random_model(seed, plainly);
        const Outcome few = run_model(&model, "--every 1.5"),
                      many = run_model(&model, "--every 0.0625");
        for (size_t row = 0; row < few.rows; row++)
            assert_memory_equal(few.cells + row * few.columns, many.cells + 24 * row * few.columns,
                                few.columns * sizeof(double));
    }
}

TEST(an_executable_gives_the_same_bits) {
    for (uint64_t seed = 0; seed < seed_count(); seed += 4) {
        const RandomModel model = random_model(seed, plainly);
        assert_succeeds(command("build", model.text, "-o model"));
        FOR_EACH (method, adaptive_methods)
            assert_string_equal(execute("./model", *method).out, run(model.text, *method).out);
    }
}

RUN_TESTS(CASE(all_methods_agree), CASE(names_order_and_units_do_not_matter),
          CASE(rows_do_not_matter), CASE(an_executable_gives_the_same_bits))
