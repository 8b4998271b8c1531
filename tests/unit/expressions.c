// Seeded random expressions: generated code against the evaluator, derivatives against differences,
// intervals against points, and printing against parsing.
#include "compiler/driver/formula.h"
#include "compiler/kernels/draft.h"
#include "compiler/llvm/jit.h"
#include "compiler/symbolic/derivative.h"
#include "compiler/symbolic/tidy.h"
#include "runtime/base/number.h"
#include "runtime/base/script.h"
#include "tests/support/harness.h"

enum { SPECIES = 3, PARAMETERS = 2, EXPRESSIONS = 1500 };

static const char declarations[] =
    "parameter a = 0.7, `b c` = 1.3; species x = 1, y = 1, z = 1; x' = 0; y' = 0; z' = 0\n";
static const double parameters[PARAMETERS] = {0.7, 1.3};

static size_t pick(uint64_t *seed, size_t count) {
    return (size_t)(next_random(seed) * (double)count);
}

static const char *random_text(uint64_t *seed, int depth) {
    static const char *const leaves[] = {"x",     "y", "z",   "x", "y", "t", "a",
                                         "`b c`", "2", "0.5", "3", "1", "0", "1e-3"};
    static const char *const functions[] = {
        "-",    "exp",   "log",   "log10", "log2", "sqrt",  "abs",  "sign", "floor",
        "ceil", "sin",   "cos",   "tan",   "asin", "acos",  "atan", "sinh", "cosh",
        "tanh", "asinh", "acosh", "atanh", "erf",  "gamma", "-"};
    static const char *const operators[] = {"+", "-", "*", "/", "+", "-", "*", "/", "^"},
                             *const pairs[] = {"min", "max", "mod"};
    static const char *const relations[] = {"<", "<=", ">", ">=", "==", "!="};
    if (depth == 0)
        return leaves[pick(seed, COUNT_OF(leaves))];
    const size_t kind = pick(seed, 12), which = pick(seed, 1000);
    const char *a = random_text(seed, depth - 1),
               *b = random_text(seed, (int)pick(seed, (size_t)depth));
    if (kind < 7)
        return format("(%s) %s (%s)", a, operators[which % COUNT_OF(operators)], b);
    if (kind < 10)
        return which % 5 ? format("%s(%s)", functions[which / 5 % COUNT_OF(functions)], a)
                         : format("(%s)^%d", a, (int)(which % 7) - 3);
    if (kind < 11)
        return format("%s(%s, %s)", pairs[which % COUNT_OF(pairs)], a, b);
    return format("if %s (%s) %s y %s then %s else (%s)", which % 4 ? "" : "not", b,
                  relations[which % COUNT_OF(relations)],
                  which % 5   ? ""
                  : which % 2 ? "and x < z"
                              : "or t < z",
                  a, b);
}

typedef struct {
    FlatModel model;
    Node *nodes;
} Sample;

static Sample parse_outputs(const char *const *texts) {
    Text source = {.arena = test_arena()};
    Sample sample = {.nodes = NEW(test_arena(), Node, EXPRESSIONS)};
    Error error;
    text_add(&source, declarations);
    for (size_t i = 0; i < EXPRESSIONS; i++)
        text_printf(&source, "output o%zu = %s\n", i, texts[i]);
    assert_true(flat_model_parse(test_arena(), "random.bio", source.items, (Settings){0}, NULL,
                                 &sample.model, &error));
    for (size_t i = 0; i < EXPRESSIONS; i++)
        sample.nodes[i] = sample.model.outputs.items[i].node;
    return sample;
}

static Sample random_sample(uint64_t seed) {
    const char *texts[EXPRESSIONS];
    for (size_t i = 0; i < EXPRESSIONS; i++)
        texts[i] = random_text(&seed, 1 + (int)(i % 5));
    return parse_outputs(texts);
}

static double *values_at(const Sample *sample, const Node *nodes, const double *state) {
    double *values = NEW(test_arena(), double, EXPRESSIONS);
    formula_values(&(Point){&sample->model, 0.377, state, parameters}, nodes, EXPRESSIONS, values);
    return values;
}

static const char *text_of(const Sample *sample, Node node) {
    return formula_text(test_arena(), &sample->model, node, NOTATION_BIO);
}

static Kernel *kernel_of(const Sample *sample, size_t first, size_t count, Finish finish) {
    Draft draft = {.arena = test_arena(), .graph = sample->model.graph};
    draft_store(&draft, BANK_RESULT, 0, sample->nodes + first, count);
    return draft_finish(test_arena(), &draft, finish);
}

static Frame frame_for(const Kernel *kernel, const double *state) {
    Frame frame = {{[BANK_CLOCK] = NEW(test_arena(), double, CLOCK_COUNT),
                    [BANK_STATE] = (double *)state,
                    [BANK_PARAMETER] = (double *)parameters,
                    [BANK_HOISTED] = NEW(test_arena(), double, kernel->prologue.store_count),
                    [BANK_RESULT] = NEW(test_arena(), double, EXPRESSIONS),
                    [BANK_SCRATCH] = NEW(test_arena(), double, kernel->scratch_size)}};
    tape_evaluate(&kernel->prologue, &frame,
                  NEW(test_arena(), double, kernel->prologue.length + 1));
    return frame;
}

static void check_code(const Sample *sample, Jit *jit, size_t first, size_t count) {
    static const double states[][SPECIES] = {
        {0.31, 0.83, 1.7}, {-1, 0, 2}, {NAN, 1e300, -INFINITY}};
    Kernel *kernel = kernel_of(sample, first, count, (Finish){true, cpu_host_level() >= CPU_AVX2});
    Error error;
    assert_true(jit_compile(jit, kernel, &error));
    for (size_t s = 0; s < COUNT_OF(states); s++) {
        const Frame compiled = frame_for(kernel, states[s]),
                    evaluated = frame_for(kernel, states[s]),
                    scripted = frame_for(kernel, states[s]);
        const Script *script = script_new(test_arena(), &kernel->body);
        script ? script_run(script, &scripted) : kernel->native(&scripted);
        kernel->native(&compiled);
        tape_evaluate(&kernel->body, &evaluated, NEW(test_arena(), double, kernel->body.length));
        for (size_t i = 0; i < count; i++) {
            const double got = compiled.banks[BANK_RESULT][i],
                         want = evaluated.banks[BANK_RESULT][i];
            set_context(text_of(sample, sample->nodes[first + i]));
            assert_near(isnan(got) ? 1234 : got, isnan(want) ? 1234 : want, 0);
            const double again = scripted.banks[BANK_RESULT][i];
            assert_true(isnan(want) ? isnan(again) : number_bits(again) == number_bits(want));
        }
    }
}

TEST(generated_code_gives_the_evaluators_bits) {
    Target target;
    Error error;
    assert_true(target_find(test_arena(), NULL, &target, &error));
    Jit *jit = jit_new(test_arena(), target);
    const Sample sample = random_sample(1);
    for (size_t first = 0; first < EXPRESSIONS; first += EXPRESSIONS / 3)
        check_code(&sample, jit, first, EXPRESSIONS / 3);
    Sample large = random_sample(2);
    const Node *roots = arena_copy(test_arena(), large.nodes, EXPRESSIONS, sizeof(Node));
    derive_along(large.model.graph, roots, EXPRESSIONS, NODE_ONE, roots + 7, large.nodes);
    check_code(&large, jit, 0, EXPRESSIONS);
}

static const double usual_state[SPECIES] = {0.3141, 0.8271, 1.7319};

static Node *derivatives_by_x(const Sample *sample) {
    Node *derivatives = NEW(test_arena(), Node, EXPRESSIONS);
    derive_along(sample->model.graph, sample->nodes, EXPRESSIONS, NODE_ZERO,
                 (Node[SPECIES]){NODE_ONE}, derivatives);
    return derivatives;
}

static const double *values_beside(const Sample *sample, double shift) {
    return values_at(sample, sample->nodes,
                     (double[SPECIES]){usual_state[0] + shift, usual_state[1], usual_state[2]});
}

// A difference counts only where two sizes of it agree.
TEST(derivatives_match_differences) {
    const Sample sample = random_sample(3);
    const double h = 1e-5, *exact = values_at(&sample, derivatives_by_x(&sample), usual_state);
    const double *beside[] = {values_beside(&sample, -2 * h), values_beside(&sample, -h),
                              values_beside(&sample, h), values_beside(&sample, 2 * h)};
    size_t compared = 0;
    for (size_t i = 0; i < EXPRESSIONS; i++) {
        const double fine = (beside[2][i] - beside[1][i]) / (2 * h),
                     coarse = (beside[3][i] - beside[0][i]) / (4 * h);
        if (!(fabs(fine - coarse) < 1e-6 * fabs(fine)) || fabs(fine) < 1e-4 * fabs(beside[1][i]))
            continue;
        set_context(text_of(&sample, sample.nodes[i]));
        if (!isnan(exact[i])) { // as where an infinite part is later divided away
            assert_near(exact[i], fine, 1e-5);
            compared++;
        }
    }
    assert_true(compared > EXPRESSIONS / 4);
}

static size_t count_agreement(const Sample *sample, const Node *shown, const Node *meant,
                              double tolerance) {
    const char *texts[EXPRESSIONS];
    for (size_t i = 0; i < EXPRESSIONS; i++)
        texts[i] = text_of(sample, shown[i]);
    const Sample again = parse_outputs(texts);
    const double *got = values_at(&again, again.nodes, usual_state),
                 *want = values_at(sample, meant, usual_state);
    size_t compared = 0;
    for (size_t i = 0; i < EXPRESSIONS; i++)
        if (isfinite(want[i]) && fabs(want[i]) < 1e6 && !isnan(got[i])) {
            set_context(format("%s, shown as %s", text_of(sample, meant[i]), texts[i]));
            assert_within(got[i], want[i], tolerance * (1 + fabs(want[i])));
            compared++;
        }
    return compared;
}

TEST(printed_expressions_parse_to_the_same_values) {
    const Sample sample = random_sample(4);
    assert_true(count_agreement(&sample, sample.nodes, sample.nodes, 1e-11) > EXPRESSIONS * 3 / 4);
}

TEST(tidying_keeps_the_value) {
    const Sample sample = random_sample(5);
    Node *raw = derivatives_by_x(&sample), *tidy = NEW(test_arena(), Node, EXPRESSIONS);
    for (size_t i = 0; i < EXPRESSIONS; i++) {
        raw[i] = strstr(text_of(&sample, raw[i]), "polygamma") ? NODE_ZERO : raw[i];
        tidy[i] = tidy_expression(sample.model.graph, raw[i]);
    }
    assert_true(count_agreement(&sample, tidy, raw, 1e-8) > EXPRESSIONS * 3 / 4);
}

TEST(intervals_enclose_points) {
    const Sample sample = random_sample(6);
    const Kernel *kernel = kernel_of(&sample, 0, EXPRESSIONS, (Finish){0});
    Interval box[SPECIES], *work = NEW(test_arena(), Interval, kernel->body.length),
                           ranges[EXPRESSIONS];
    double point[SPECIES], *values = NEW(test_arena(), double, kernel->body.length);
    const Frame frame = frame_for(kernel, point);
    uint64_t seed = 7;
    for (int trial = 0; trial < 300; trial++) {
        for (size_t i = 0; i < SPECIES; i++) {
            box[i] = interval_around(6 * next_random(&seed) - 3,
                                     pow(10, 1 - trial % 5) * next_random(&seed));
            point[i] = trial % 7 ? box[i].low + next_random(&seed) * (box[i].high - box[i].low)
                                 : box[i].low;
        }
        tape_enclose(&kernel->body, &frame, &(IntervalFrame){.banks[BANK_STATE] = box}, work,
                     ranges);
        tape_evaluate(&kernel->body, &frame, values);
        bool *defined = NEW(test_arena(), bool, kernel->body.length);
        for (size_t k = 0; k < kernel->body.length; k++) {
            defined[k] = isfinite(values[k]);
            for (unsigned j = 0; j < operations[kernel->body.code[k].op].arity; j++)
                defined[k] &= defined[kernel->body.code[k].operands[j]];
            if (defined[k] && !(work[k].low <= values[k] && values[k] <= work[k].high))
                fail_check(format("operation %u gave %g, outside [%g, %g]", kernel->body.code[k].op,
                                  values[k], work[k].low, work[k].high),
                           __FILE__, __LINE__);
        }
    }
}

RUN_TESTS(CASE(generated_code_gives_the_evaluators_bits), CASE(derivatives_match_differences),
          CASE(printed_expressions_parse_to_the_same_values), CASE(tidying_keeps_the_value),
          CASE(intervals_enclose_points))
