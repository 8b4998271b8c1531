// The Runge-Kutta-Chebyshev method of order 2 (Sommeijer, Shampine and Verwer, 1997). With s
// stages it is stable out to 0.65*s^2 on the negative axis, in the memory of a few states. Each
// stage is combined while its rates are still in the cache.
#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/control.h"
#include "runtime/integrate/maxima.h"
#include "runtime/integrate/resolution.h"
#include "runtime/integrate/spectrum.h"

#include <float.h>

#define DAMPING (2.0 / 13)
#define RADIUS_MARGIN 1.15

typedef struct {
    Stepper stepper;
    System *system;
    Spectrum *spectrum;
    Controller controller;
    double *spare;
    Dense dense;
} Chebyshev;

// out = y + mu*(last - y) + nu*(before - y) + a*rates + b*(the rate at y). `out` may be `before`.
typedef struct {
    const Step *step;
    double *out;
    const double *last, *before;
    double mu, nu, a, b;
    Maxima errors;
} Stage;

VECTORISED static void combine(void *context, size_t first, size_t end, size_t worker) {
    (void)worker;
    const Stage *stage = context;
    const double mu = stage->mu, nu = stage->nu, a = stage->a, b = stage->b;
    const double *restrict y = stage->step->y, *restrict rate = stage->step->rate,
                           *restrict rates = stage->step->next_rate;
    const double *restrict last = stage->last, *before = stage->before;
    double *out = stage->out;
    for (size_t i = first; i < end; i++)
        out[i] =
            y[i] + (mu * (last[i] - y[i]) + nu * (before[i] - y[i]) + (a * rates[i] + b * rate[i]));
}

VECTORISED static void estimate(void *context, size_t first, size_t end, size_t worker) {
    Stage *stage = context;
    const Step *step = stage->step;
    const double h = step->end - step->t;
    double *restrict errors = stage->out;
    for (size_t i = first; i < end; i++)
        errors[i] =
            0.8 * (step->y[i] - step->next[i]) + 0.4 * h * (step->rate[i] + step->next_rate[i]);
    maxima_add_errors(&stage->errors, worker, step, errors, first, end);
}

// A Chebyshev polynomial's value and first two derivatives at a point.
typedef struct {
    double value, slope, bend;
} Term;

static Term next_term(Term last, Term before, double x) {
    return (Term){2 * x * last.value - before.value,
                  2 * x * last.slope - before.slope + 2 * last.value,
                  2 * x * last.bend - before.bend + 4 * last.slope};
}

static double stretch_for(size_t stages, double w0) {
    Term before = {1, 0, 0}, last = {w0, 1, 0};
    for (size_t j = 2; j <= stages; j++) {
        const Term term = next_term(last, before, w0);
        before = last, last = term;
    }
    return last.slope / last.bend;
}

static void run_stages(const Chebyshev *self, const Step *step, size_t stages) {
    const double h = step->end - step->t, w0 = 1 + DAMPING / (double)(stages * stages),
                 w1 = stretch_for(stages, w0);
    double *const buffers[] = {stages % 2 ? self->spare : step->next,
                               stages % 2 ? step->next : self->spare};
    Term before = {1, 0, 0}, last = {w0, 1, 0};
    double b_before = 1 / (4 * w0 * w0), b_last = b_before, c_before = 0, c_last = b_last * w1;
    vector_sum(buffers[1], 1, step->y, h * c_last, step->rate, self->system->n);
    Stage stage = {.step = step};
    for (size_t j = 2; j <= stages && !interrupted; j++) {
        const Term term = next_term(last, before, w0);
        const double b = term.bend / (term.slope * term.slope), gain = 2 * w1 * b / b_last,
                     share = last.value * b_last;
        stage.out = buffers[j % 2];
        stage.last = buffers[1 - j % 2];
        stage.before = j == 2 ? step->y : stage.out;
        stage.mu = 2 * w0 * b / b_last, stage.nu = -b / b_before;
        stage.a = h * gain, stage.b = -h * gain * (1 - share);
        flow_rates_then(&step->flow, step->t + c_last * h, stage.last, step->next_rate,
                        (Sequel){combine, &stage});
        const double c = stage.mu * c_last + stage.nu * c_before + gain * share;
        before = last, last = term, b_before = b_last, b_last = b, c_before = c_last, c_last = c;
    }
}

static bool attempt(Stepper *stepper, Step *step) {
    enum { FIRST_ITERATIONS = 10, MOST = 2000 };
    Chebyshev *self = (Chebyshev *)stepper;
    step_rate(step);
    if (step->fresh || step->retried) {
        spectrum_prepare(self->spectrum, step, 0);
        spectrum_radius(self->spectrum, step, self->spectrum->radius == 0 ? FIRST_ITERATIONS : 1);
    }
    // Rounding grows as the square of the stages.
    const double most = greater(2, lesser(floor(sqrt(step->rtol / (10 * DBL_EPSILON))), MOST));
    const double radius = RADIUS_MARGIN * self->spectrum->radius,
                 longest = (most * most - 1) / (1.54 * radius);
    if (step->end - step->t > longest && !step->exact)
        step->end = step->t + longest;
    run_stages(self, step,
               (size_t)greater(2, lesser(1 + floor(sqrt(1 + 1.54 * (step->end - step->t) * radius)),
                                         most + 1)));
    Stage stage = {.step = step, .out = self->spare};
    flow_rates_then(&step->flow, step->end, step->next, step->next_rate,
                    (Sequel){estimate, &stage});
    step->has_next_rate = true;
    return controller_judge(&self->controller, step,
                            interrupted || step->end == step->t ? NAN
                                                                : maxima_squared(&stage.errors));
}

// Hermite's cubic.
static const Dense *interpolate(Stepper *stepper, const Step *step) {
    Dense *dense = &((Chebyshev *)stepper)->dense;
    const double h = dense->scale = step->end - step->t;
    const size_t n = dense->n;
    dense->origin = step->t;
    for (size_t i = 0; i < n; i++) {
        const double change = step->next[i] - step->y[i], first = h * step->rate[i],
                     second = h * step->next_rate[i];
        dense->terms[i] = step->y[i];
        dense->terms[n + i] = first;
        dense->terms[2 * n + i] = 3 * change - 2 * first - second;
        dense->terms[3 * n + i] = first + second - 2 * change;
    }
    return dense;
}

VECTORISED static void bend(Stepper *stepper, const Step *step, size_t first, size_t end,
                            double *restrict bends) {
    (void)stepper;
    const double h = step->end - step->t;
    for (size_t i = first; i < end; i++) {
        const double change = step->next[i] - step->y[i];
        bends[i] = bend_with_slope(bend_with_slope(0, h * step->rate[i], change),
                                   h * step->next_rate[i], change);
    }
}

Stepper *chebyshev_new(System *system, Spectrum *spectrum) {
    const Method *method = &methods[METHOD_RKC];
    Chebyshev *self = NEW(system->arena, Chebyshev, 1);
    *self = (Chebyshev){{METHOD_RKC, method->order, 0, attempt, interpolate, bend},
                        system,
                        spectrum,
                        controller_new(method->error_power, false),
                        NEW(system->arena, double, system->n),
                        {system->n, 3, .terms = NEW(system->arena, double, 4 * system->n)}};
    return &self->stepper;
}
