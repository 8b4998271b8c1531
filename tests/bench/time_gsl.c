// Times GSL on problems written by hand in C. Each line of input is "PROBLEM STEPPER RTOL ATOL";
// the output is that of time_bioc.c, with one row at the end.
#include "runtime/base/arena.h"
#include "tests/bench/timing.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <stdio.h>
#include <string.h>

enum { MOST_SPECIES = 8 };

static int lotka_volterra(double t, const double *y, double *f, void *unused) {
    (void)t, (void)unused;
    f[0] = 1.2 * y[0] - 0.6 * y[0] * y[1];
    f[1] = 0.3 * y[0] * y[1] - 0.8 * y[1];
    return GSL_SUCCESS;
}

static int lorenz(double t, const double *y, double *f, void *unused) {
    (void)t, (void)unused;
    f[0] = 10 * (y[1] - y[0]);
    f[1] = y[0] * (28 - y[2]) - y[1];
    f[2] = y[0] * y[1] - 8.0 / 3 * y[2];
    return GSL_SUCCESS;
}

static int seir(double t, const double *y, double *f, void *unused) {
    (void)t, (void)unused;
    const double flows[] = {0.5 * y[0] * y[2], 0.2 * y[1], 0.1 * y[2], 0.01 * y[3]};
    for (size_t i = 0; i < 4; i++)
        f[i] = flows[(i + 3) % 4] - flows[i];
    return GSL_SUCCESS;
}

static int repressilator(double t, const double *y, double *f, void *unused) {
    (void)t, (void)unused;
    for (size_t i = 0; i < 3; i++) {
        const double repressor = y[3 + (i + 2) % 3];
        f[i] = 216 / (1 + repressor * repressor) + 0.216 - y[i];
        f[3 + i] = 0.2 * (y[i] - y[3 + i]);
    }
    return GSL_SUCCESS;
}

static int robertson(double t, const double *y, double *f, void *unused) {
    (void)t, (void)unused;
    f[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
    f[2] = 3e7 * y[1] * y[1];
    f[1] = -f[0] - f[2];
    return GSL_SUCCESS;
}

static int robertson_jacobian(double t, const double *y, double *out, double *by_time,
                              void *unused) {
    (void)t, (void)unused;
    const double matrix[3][3] = {{-0.04, 1e4 * y[2], 1e4 * y[1]},
                                 {0.04, -1e4 * y[2] - 6e7 * y[1], -1e4 * y[1]},
                                 {0, 6e7 * y[1], 0}};
    memcpy(out, matrix, sizeof matrix);
    memset(by_time, 0, sizeof matrix[0]);
    return GSL_SUCCESS;
}

static int hires(double t, const double *y, double *f, void *unused) {
    (void)t, (void)unused;
    f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
    f[1] = 1.71 * y[0] - 8.75 * y[1];
    f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
    f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
    f[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6];
    f[5] = -280 * y[5] * y[7] + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
    f[6] = 280 * y[5] * y[7] - 1.81 * y[6];
    f[7] = -f[6];
    return GSL_SUCCESS;
}

static int hires_jacobian(double t, const double *y, double *out, double *by_time, void *unused) {
    (void)t, (void)unused;
    const double matrix[8][8] = {{-1.71, 0.43, 8.32},
                                 {1.71, -8.75},
                                 {0, 0, -10.03, 0.43, 0.035},
                                 {0, 8.32, 1.71, -1.12},
                                 {0, 0, 0, 0, -1.745, 0.43, 0.43},
                                 {0, 0, 0, 0.69, 1.71, -280 * y[7] - 0.43, 0.69, -280 * y[5]},
                                 {0, 0, 0, 0, 0, 280 * y[7], -1.81, 280 * y[5]},
                                 {0, 0, 0, 0, 0, -280 * y[7], 1.81, -280 * y[5]}};
    memcpy(out, matrix, sizeof matrix);
    memset(by_time, 0, sizeof matrix[0]);
    return GSL_SUCCESS;
}

typedef struct {
    const char *name;
    gsl_odeiv2_system system;
    double end, first_step, start[MOST_SPECIES];
} Problem;

static const Problem problems[] = {
    {"lotka_volterra", {lotka_volterra, NULL, 2}, 30, 0.1, {2, 1}},
    {"lorenz", {lorenz, NULL, 3}, 10, 0.01, {1, 1, 1}},
    {"seir", {seir, NULL, 4}, 365, 1, {0.99, 0.005, 0.004, 0.001}},
    {"repressilator", {repressilator, NULL, 6}, 200, 0.01, {1, 2, 3, 2, 1, 3}},
    {"robertson", {robertson, robertson_jacobian, 3}, 1e5, 1e-5, {1}},
    {"hires", {hires, hires_jacobian, 8}, 321.8122, 1e-3, {1, 0, 0, 0, 0, 0, 0, 0.0057}},
};

typedef struct {
    const Problem *problem;
    gsl_odeiv2_driver *driver;
    double y[MOST_SPECIES];
} Solve;

static bool solve(void *context) {
    Solve *work = context;
    double t = 0;
    memcpy(work->y, work->problem->start, sizeof work->y);
    gsl_odeiv2_driver_reset_hstart(work->driver, work->problem->first_step);
    return gsl_odeiv2_driver_apply(work->driver, &t, work->problem->end, work->y) == GSL_SUCCESS;
}

static bool time_line(char *line) {
    const gsl_odeiv2_step_type *const steppers[] = {gsl_odeiv2_step_rkf45, gsl_odeiv2_step_rkck,
                                                    gsl_odeiv2_step_rk8pd, gsl_odeiv2_step_msadams,
                                                    gsl_odeiv2_step_bsimp, gsl_odeiv2_step_msbdf,
                                                    gsl_odeiv2_step_rk4imp};
    const char *name = strtok(line, " "), *stepper = strtok(NULL, " "), *rtol = strtok(NULL, " "),
               *atol = strtok(NULL, " ");
    Solve work = {0};
    for (size_t i = 0; atol && i < COUNT_OF(problems); i++)
        if (strcmp(problems[i].name, name) == 0)
            work.problem = &problems[i];
    for (size_t i = 0; work.problem && i < COUNT_OF(steppers); i++)
        if (strcmp(steppers[i]->name, stepper) == 0)
            work.driver = gsl_odeiv2_driver_alloc_y_new(&work.problem->system, steppers[i], 1,
                                                        strtod(atol, NULL), strtod(rtol, NULL));
    if (!work.driver)
        return false;
    gsl_odeiv2_driver_set_nmax(work.driver, 100000);
    const double seconds = median_seconds(solve, &work);
    printf("%.17g %lu", seconds, work.driver->n);
    for (size_t i = 0; i < work.problem->system.dimension; i++)
        printf(" %.17g", work.y[i]);
    printf("\n");
    gsl_odeiv2_driver_free(work.driver);
    return fflush(stdout) == 0;
}

int main(void) {
    char line[256];
    gsl_set_error_handler_off();
    while (fgets(line, sizeof line, stdin))
        if (!time_line(line))
            return 1;
    return 0;
}
