// The backward pass against differences, on random problems of every kind.
#include "compiler/driver/compiled.h"
#include "runtime/control/curvature.h"
#include "tests/support/harness.h"

static const char *random_term(uint64_t *seed, bool has_lags) {
    static const char *const factors[] = {"x",           "y",          "u",           "v",
                                          "sin(x + t)",  "exp(-y*u)",  "1/(2 + x^2)", "v^2",
                                          "x(t - 0.37)", "y(t - 0.02)"};
    const double choices = has_lags ? 10 : 8, weight = next_random(seed) - 0.5;
    const char *first = factors[(int)(choices * next_random(seed))];
    return format("%g*%s*%s", weight, first, factors[(int)(choices * next_random(seed))]);
}

static const char *random_model(uint64_t *seed, bool has_lags, bool is_free) {
    static const char *const heads[] = {"x' = u - x", "y' = v*x",
                                        "minimize final(x*t)*integral(u^2) + integral(y",
                                        "subject to integral(v*y"};
    static const char *const tails[] = {"", "", ")", ") == 0.1"};
    Text text = {.arena = test_arena()};
    text_printf(&text,
                "species x = 1, y = 0.5; control u = 0, v = 0; subject to final(y^2) <= 0.1; "
                "subject to x*%s >= 0.7; %s\n",
                next_random(seed) < 0.5 ? "y" : "cos(u)",
                is_free    ? "horizon in [1, 3]"
                : has_lags ? "history x = cos(t)"
                           : "");
    for (size_t k = 0; k < COUNT_OF(heads); k++) {
        text_add(&text, heads[k]);
        for (int term = 0; term < 3; term++)
            text_printf(&text, " + %s", random_term(seed, has_lags));
        text_printf(&text, "%s\n", tails[k]);
    }
    return text.items;
}

static Course *random_course(Arena *arena, uint64_t *seed, size_t trial) {
    FlatModel flat;
    Error error;
    Problem *problem = NEW(arena, Problem, 1);
    const char *text = random_model(seed, trial & 1, trial & 2);
    set_context(text);
    assert_true(flat_model_parse(arena, "model.bio", text, (Settings){0}, NULL, &flat, &error));
    const Compiled *compiled =
        compile_model(arena, arena_copy(arena, &flat, 1, sizeof flat), &(Request){arena}, &error);
    assert_true(problem_start(problem, arena, system_new(arena, &compiled->model),
                              (Interval){0.5, 2}, &error));
    Course *course = course_new(
        arena, problem, (Mesh){trial & 4 ? &scheme_implicit : &scheme_explicit, 5, 1 + trial % 3});
    for (size_t i = 0; i < course->choices; i++)
        course->plan[i] = next_random(seed) - (choice_kind(course, i) < 2 ? 0.5 : -1);
    assert_true(course_run(course));
    return course;
}

static Prices some_prices(Arena *arena) {
    static double penalties[] = {3, 2, 5}, offsets[3];
    return (Prices){0.01, penalties, offsets, NEW(arena, double, 100)};
}

static void move_and_run(Course *course, size_t choice, double move) {
    course->plan[choice] += move;
    assert_true(course_run(course));
}

TEST(gradients_match_differences) {
    uint64_t seed = 7;
    for (size_t trial = 0; trial < 48; trial++) {
        Arena *arena = arena_child(test_arena());
        Course *course = random_course(arena, &seed, trial);
        const Prices prices = some_prices(arena);
        Adjoint adjoint = adjoint_new(arena, &prices, course);
        double *gradient = NEW(arena, double, course->choices);
        adjoint_run(&adjoint, course, gradient);
        for (size_t i = 0; i < course->choices; i++) {
            move_and_run(course, i, 1e-5);
            const double above = course_merit(&prices, course);
            move_and_run(course, i, -2e-5);
            assert_within(gradient[i], (above - course_merit(&prices, course)) / 2e-5,
                          1e-7 * (1 + fabs(gradient[i])));
            move_and_run(course, i, 1e-5);
        }
        arena_free(arena);
    }
}

// Without any elimination, the sweep gives the Hessian by the first interval's controls.
TEST(curvatures_match_differences_of_gradients) {
    uint64_t seed = 8;
    for (size_t trial = 0; trial < 48; trial += 2) {
        Arena *arena = arena_child(test_arena());
        Course *course = random_course(arena, &seed, trial);
        const size_t d = course->problem->states, w = course->problem->width;
        const Prices prices = some_prices(arena);
        Adjoint adjoint = adjoint_new(arena, &prices, course);
        Curvature curvature = curvature_new(arena, course->problem, &adjoint);
        adjoint_begin(&adjoint, course);
        curvature_at_end(&curvature);
        for (size_t k = course->mesh.intervals; k-- > 0;) {
            adjoint_cross(&adjoint, k);
            curvature_cross(&curvature, k,
                            arena_copy(arena, curvature.hessian, w * w, sizeof(double)));
        }
        double *above = NEW(arena, double, course->choices),
               *below = NEW(arena, double, course->choices);
        move_and_run(course, 0, 1e-5);
        adjoint_run(&adjoint, course, above);
        move_and_run(course, 0, -2e-5);
        adjoint_run(&adjoint, course, below);
        for (size_t j = 0; j < 2; j++)
            assert_within(curvature.hessian[d * w + d + j], (above[j] - below[j]) / 2e-5,
                          1e-7 * (1 + fabs(above[j])));
        arena_free(arena);
    }
}

TEST(schemes_have_their_orders) {
    static const Scheme *const schemes[] = {&scheme_explicit, &scheme_implicit};
    for (size_t k = 0; k < 2 * COUNT_OF(schemes); k++) {
        const Scheme *scheme = schemes[k / 2];
        const double theta = k % 2 ? 1 : 0.3;
        double weights[MOST_SCHEME_STAGES], slopes[MOST_SCHEME_STAGES], ac[MOST_SCHEME_STAGES],
            sums[8] = {0};
        scheme_weights(scheme, theta, weights, slopes);
        for (size_t i = 0; i < scheme->stages; i++) {
            const double c = scheme->c[i];
            double acc = scheme->gamma * c * c, aac = 0;
            ac[i] = scheme->gamma * c;
            for (size_t j = 0; j < i; j++) {
                ac[i] += scheme->a[i][j] * scheme->c[j];
                acc += scheme->a[i][j] * scheme->c[j] * scheme->c[j];
                aac += scheme->a[i][j] * ac[j];
            }
            const double trees[] = {1,
                                    2 * c,
                                    3 * c * c,
                                    6 * ac[i],
                                    4 * c * c * c,
                                    8 * c * ac[i],
                                    12 * acc,
                                    24 * (aac + scheme->gamma * ac[i])};
            for (size_t tree = 0; tree < COUNT_OF(trees); tree++)
                sums[tree] += weights[i] * trees[tree];
            if (theta == 1)
                assert_within(weights[i], scheme->b[i], 1e-13);
        }
        for (size_t tree = 0; tree < (theta == 1 ? 8 : 4); tree++)
            assert_within(sums[tree], pow(theta, fmin((double)tree + 1, 3)), 1e-13);
    }
}

RUN_TESTS(CASE(gradients_match_differences), CASE(curvatures_match_differences_of_gradients),
          CASE(schemes_have_their_orders))
