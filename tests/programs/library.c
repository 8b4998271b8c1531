// Models built with --emit shared, loaded into this process.
#include "runtime/library/bioc.h"
#include "tests/support/programs.h"

#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>

typedef struct {
    BiocModel *model;
    __typeof__(bioc_open) *open;
    __typeof__(bioc_close) *close;
    __typeof__(bioc_error) *error;
    __typeof__(bioc_set) *set;
    __typeof__(bioc_get) *get;
    __typeof__(bioc_option) *option;
    __typeof__(bioc_count) *count;
    __typeof__(bioc_name) *name;
    __typeof__(bioc_run) *run;
    __typeof__(bioc_rates) *rates;
    __typeof__(bioc_jacobian) *jacobian;
} Library;

static Library load(const char *name, const char *model) {
    assert_succeeds(command("build", model, format("--emit shared -o %s.so", name)));
    void *file = dlopen(format("./%s.so", name), RTLD_NOW);
    if (!file)
        fail_check(dlerror(), __FILE__, __LINE__);
    Library l;
#define FIND(function) assert_non_null(*(void **)&l.function = dlsym(file, "bioc_" #function))
    FIND(open);
    FIND(close);
    FIND(error);
    FIND(set);
    FIND(get);
    FIND(option);
    FIND(count);
    FIND(name);
    FIND(run);
    FIND(rates);
    FIND(jacobian);
    assert_null(dlsym(file, "gsl_set_error_handler_off"));
    assert_non_null(l.model = l.open());
    return l;
}

static const char logistic[] =
    "parameter r = 1, K = 5; species N = K/50; N' = r*N*(1 - N/K); output half = N/2";

TEST(values_are_set_and_runs_are_those_of_the_command) {
    const Library l = load("logistic", logistic);
    double table[2][3], value;
    assert_int_equal(l.count(l.model, BIOC_COLUMNS), 3);
    assert_string_equal(l.name(l.model, BIOC_PARAMETERS, 1), "K");
    assert_null(l.name(l.model, BIOC_SPECIES, 1));
    assert_int_equal(l.set(l.model, "K", 7) | l.set(l.model, "K", 20) | l.get(l.model, "N", &value),
                     BIOC_OK);
    assert_near(value, 0.4, 1e-15);
    assert_int_equal(l.option(l.model, "rtol", "1e-11") |
                         l.run(l.model, (double[]){1, 3}, 2, table[0], NULL),
                     BIOC_OK);
    assert_near(table[1][2], 10 / (1 + 49 * exp(-3)), 1e-10);
    assert_near(table[1][1], last(run(logistic, "--set K=20 --rtol 1e-11 --times 1,3"), "N"), 0);
    assert_int_equal(l.set(l.model, "k", 1), BIOC_MISUSED);
    assert_contains(l.error(l.model), "did you mean 'K'");
    assert_int_equal(l.set(l.model, "K", NAN), BIOC_MISUSED);
    assert_int_equal(l.option(l.model, "rtol", "1,5"), BIOC_MISUSED);
    assert_int_equal(l.option(l.model, "plot", "x"), BIOC_MISUSED);
    assert_int_equal(l.run(l.model, (double[]){3, 1}, 2, table[0], NULL), BIOC_MISUSED);
    assert_int_equal(l.run(l.model, (double[]){NAN}, 1, table[0], NULL), BIOC_MISUSED);
    const size_t used = mallinfo2().uordblks;
    for (int i = 1; i < 2000; i++)
        assert_int_equal(l.set(l.model, "r", i) | l.option(l.model, "method", "bdf") |
                             l.rates(l.model, 0, &value, table[0]) |
                             l.run(l.model, (double[]){1}, 1, table[0], NULL),
                         BIOC_OK);
    assert_true(mallinfo2().uordblks < used + 200000);
    l.close(l.model);
}

TEST(rates_and_jacobian_follow_the_switches) {
    const Library l = load("switched", "parameter k = 3; species x = 1, y = 1\n"
                                       "x' = if t < 5 then -k*x*y else x^2; y' = max(x, 2) + "
                                       "sqrt(y)\nwhen t > 4 and k > 3 { stop }");
    double rates[2], matrix[4], table[3][3];
    size_t reached;
    assert_int_equal(l.rates(l.model, 0, (double[]){1, 4}, rates) |
                         l.jacobian(l.model, 0, (double[]){1, 4}, matrix),
                     BIOC_OK);
    assert_memory_equal(rates, ((double[]){-12, 4}), sizeof rates);
    assert_true(matrix[0] == -12 && matrix[1] == -3 && matrix[2] == 0 && matrix[3] == 0.25);
    assert_int_equal(l.jacobian(l.model, 5, (double[]){3, 4}, matrix), BIOC_OK);
    assert_true(matrix[0] == 6 && matrix[1] == 0 && matrix[2] == 1);
    assert_int_equal(l.rates(l.model, 0, (double[]){1, -4}, rates), BIOC_NUMERICS);
    assert_int_equal(l.set(l.model, "k", 4) |
                         l.run(l.model, (double[]){1, 8, 9}, 3, table[0], &reached),
                     BIOC_OK);
    assert_true(reached == 2 && fabs(table[1][0] - 4) < 1e-12 && isnan(table[2][1]));
    assert_int_equal(l.set(l.model, "k", 0) |
                         l.run(l.model, (double[]){5.5, 7}, 2, table[0], &reached),
                     BIOC_NUMERICS);
    assert_true(reached == 1 && fabs(table[0][1] - 2) < 1e-6);
    l.close(l.model);
}

enum { NODES = 41 };

typedef struct {
    Library library;
    double rate, table[NODES][3];
    int status;
} Errand;

static void *run_field(void *context) {
    Errand *errand = context;
    const Library *l = &errand->library;
    BiocModel *model = l->open();
    errand->status = l->set(model, "D", errand->rate) | l->option(model, "grid", "41") |
                     (l->count(model, BIOC_NODES) != NODES) |
                     l->run(model, (double[]){0.1}, 1, errand->table[0], NULL);
    l->close(model);
    return NULL;
}

TEST(fields_run_on_threads_of_their_own) {
    const Library l =
        load("field", "parameter D = 1; space x in [0, pi]; species u = cos(x); diffusion u = D");
    Errand errands[] = {{l, 1}, {l, 2}};
    pthread_t threads[COUNT_OF(errands)];
    for (size_t i = 0; i < COUNT_OF(errands); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, run_field, &errands[i]), 0);
    for (size_t i = 0; i < COUNT_OF(errands); i++) {
        pthread_join(threads[i], NULL);
        assert_int_equal(errands[i].status, 0);
        assert_near(errands[i].table[0][2], exp(-0.1 * errands[i].rate), 2e-4);
    }
    assert_int_equal(l.rates(l.model, 0, (double[]){1}, (double[]){0}), BIOC_REFUSED);
    assert_contains(l.error(l.model), "space");
    l.close(l.model);
}

RUN_TESTS(CASE(values_are_set_and_runs_are_those_of_the_command),
          CASE(rates_and_jacobian_follow_the_switches), CASE(fields_run_on_threads_of_their_own))
