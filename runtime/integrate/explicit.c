// Explicit Runge-Kutta methods.
#include "runtime/base/vector.h"
#include "runtime/integrate/maxima.h"
#include "runtime/integrate/resolution.h"
#include "runtime/integrate/stages.h"

#include <float.h>

typedef struct {
    Stepper stepper;
    Stages stages;
    KeptStages kept;
    const double *generated_rows[MOST_STAGES]; // where a generated step puts those
} Explicit;

// The work that follows a stage's rates, on part of the unknowns.
typedef struct {
    const Stages *stages;
    const Step *step;
    size_t count; // of stages known
    double *out;
    Maxima fine, coarse, gap, change; // the last two between the last two stages
} Advance;

static void combine_part(const Advance *advance, const double *base, const double *weights,
                         size_t first, size_t end) {
    double scaled[MOST_STAGES];
    const double *rows[MOST_STAGES];
    for (size_t j = 0; j < advance->count; j++) {
        scaled[j] = (advance->step->end - advance->step->t) * weights[j];
        rows[j] = advance->stages->rows[j] + first;
    }
    vector_combine(advance->out + first, base ? base + first : NULL, scaled, rows, advance->count,
                   end - first);
}

static void form_state(void *context, size_t first, size_t end, size_t worker) {
    (void)worker;
    const Advance *advance = context;
    combine_part(advance, advance->step->y, advance->stages->tableau->a[advance->count], first,
                 end);
}

// `out` still holds the state of the stage before the last.
static void compare_last_stages(Advance *advance, size_t first, size_t end, size_t worker) {
    const Step *step = advance->step;
    const double h = step->end - step->t, *const *rates =
                                              advance->stages->rows + advance->count - 2;
    double *out = advance->out + first;
    vector_sum(out, 1, step->next + first, -1, out, end - first);
    maxima_add_errors(&advance->gap, worker, step, advance->out, first, end);
    vector_sum(out, h, rates[1] + first, -h, rates[0] + first, end - first);
    maxima_add_errors(&advance->change, worker, step, advance->out, first, end);
}

static void estimate_error(void *context, size_t first, size_t end, size_t worker) {
    Advance *advance = context;
    const Tableau *tableau = advance->stages->tableau;
    if (advance->step->fixed)
        return;
    if (tableau->coarse_error[0] != 0)
        compare_last_stages(advance, first, end, worker);
    combine_part(advance, NULL, tableau->error, first, end);
    maxima_add_errors(&advance->fine, worker, advance->step, advance->out, first, end);
    if (tableau->coarse_error[0] == 0)
        return;
    combine_part(advance, NULL, tableau->coarse_error, first, end);
    maxima_add_errors(&advance->coarse, worker, advance->step, advance->out, first, end);
}

// The stages' states alternate between two vectors, so that the last is the step's result.
static double step_by_loops(Stages *stages, const Step *step) {
    const Tableau *tableau = stages->tableau;
    const size_t last = tableau->stages - 1;
    double *const states[] = {step->next, stages->work};
    stages->looped = true;
    stages->rows[0] = step->rate;
    stages->rows[last] = step->next_rate;
    Advance advance = {stages, step, 1, states[(last - 1) % 2]};
    form_state(&advance, 0, stages->system->n, 0);
    for (size_t s = 1; s <= last; s++) {
        advance.count = s + 1;
        advance.out = states[(last - s + 1) % 2];
        flow_rates_then(&step->flow, step->t + tableau->c[s] * (step->end - step->t),
                        states[(last - s) % 2], s == last ? step->next_rate : stages_row(stages, s),
                        (Sequel){s == last ? estimate_error : form_state, &advance});
    }
    const double fine = maxima_squared(&advance.fine), coarse = maxima_squared(&advance.coarse);
    if (tableau->coarse_error[0] == 0)
        return fine;
    const double z_squared =
        maxima_squared(&advance.change) / (maxima_squared(&advance.gap) + LEAST_GAP_SQUARED);
    return fine * fine / (fine + COARSE_ERROR_WEIGHT * coarse + DBL_MIN) +
           WILD_ERROR_WEIGHT * step->rtol * step->rtol * coarse +
           fine * pow(fmin(z_squared / SAFE_REACH_SQUARED, MOST_EXCESS), 8);
}

static bool attempt(Stepper *stepper, Step *step) {
    Stages *stages = &((Explicit *)stepper)->stages;
    step_rate(step);
    if (stages->generated && !step->flow.between) {
        stages_run_generated(stages, step);
        stages->system->statistics.evaluations += stages->tableau->stages - 1;
    } else {
        stages->norms[0] = step_by_loops(stages, step);
    }
    step->has_next_rate = true;
    return step->fixed || controller_judge(&stages->controller, step, stages->norms[0]);
}

static const Dense *interpolate(Stepper *stepper, const Step *step) {
    return stages_interpolate(&((Explicit *)stepper)->stages, step);
}

VECTORISED static void bend_many(const double *const *rows, size_t count, const Step *step,
                                 size_t first, size_t end, double *restrict bends) {
    const double h = step->end - step->t, *restrict y = step->y, *restrict next = step->next;
    vector_fill(bends + first, 0, end - first);
    for (size_t k = 0; k < count; k++)
        for (size_t i = first; i < end; i++)
            bends[i] = bend_with_slope(bends[i], h * rows[k][i], next[i] - y[i]);
}

static void bend(Stepper *stepper, const Step *step, size_t first, size_t end, double *bends) {
    enum { MANY = 12 };
    const Explicit *self = (Explicit *)stepper;
    const KeptStages *kept = &self->kept;
    const double h = step->end - step->t, *const *rows = self->generated_rows, *looped[MOST_STAGES];
    if (self->stages.looped) {
        for (size_t k = 0; k < kept->count; k++)
            looped[k] = self->stages.rows[kept->stages[k]];
        rows = looped;
    }
    if (end - first >= MANY) {
        bend_many(rows, kept->count, step, first, end, bends);
        return;
    }
    for (size_t i = first; i < end; i++) {
        double most = 0;
        for (size_t k = 0; k < kept->count; k++)
            most = bend_with_slope(most, h * rows[k][i], step->next[i] - step->y[i]);
        bends[i] = most;
    }
}

Stepper *explicit_new(System *system, MethodId method) {
    Explicit *self = NEW(system->arena, Explicit, 1);
    self->stepper =
        (Stepper){method, methods[method].order, methods[method].reach, attempt, interpolate, bend};
    stages_start(&self->stages, system, method);
    self->kept = tableau_kept_stages(self->stages.tableau);
    for (size_t k = 0; k < self->kept.count; k++)
        self->generated_rows[k] = stages_row(&self->stages, self->kept.stages[k]);
    return &self->stepper;
}
