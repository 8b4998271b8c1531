// Taylor's method. The series is found first, and its last two terms then say how far it may be
// trusted (Jorba and Zou, 2005). Those can vanish by chance, so the series' defect is checked too.
#include "runtime/base/vector.h"
#include "runtime/integrate/control.h"
#include "runtime/integrate/series.h"

typedef struct {
    Stepper stepper;
    System *system;
    Call *expand, *sum; // NULL if the model is too large
    Call *recurrences;  // else this is used
    Series series;
    Dense dense;
    double norms[2], gains[2];
    double verdicts[2]; // as KERNEL_SERIES_SUM gives them
    double *work;
    Stepper *fallback; // for where there is no series
    bool fell_back;
} Taylor;

static double squared_norm(const Taylor *self, const Step *step, const double *values,
                           const double *after) {
    const double norm =
        vector_error(values, step->y, after, step->atol, step->rtol, self->system->n);
    return norm * norm;
}

static void expand(Taylor *self, const Step *step) {
    System *system = self->system;
    const unsigned order = self->stepper.order;
    self->dense.origin = system->clock[CLOCK_TIME] = step->t;
    self->dense.scale = system->clock[CLOCK_STEP] = step->end - step->t;
    Call *call = self->expand ? self->expand : self->recurrences;
    call_input(call, BANK_STATE, step->y);
    call_input(call, BANK_ATOL, step->atol);
    if (self->expand) {
        system_run(system, call);
        system->statistics.generated[METHOD_TAYLOR] = true;
        return;
    }
    series_expand(&self->series, &call->frame, self->dense.terms);
    for (unsigned k = 0; k < 2; k++)
        self->norms[k] =
            squared_norm(self, step, self->dense.terms + (order - 1 + k) * system->n, step->y);
}

// Sums the series at the end of the step, and gives the squared norm of the error that its defect
// there implies.
static double sum(Taylor *self, Step *step) {
    System *system = self->system;
    const double h = step->end - step->t;
    if (self->sum) {
        system->clock[CLOCK_FRACTION] = h / self->dense.scale;
        call_input(self->sum, BANK_ATOL, step->atol);
        self->sum->frame.banks[BANK_RESULT] = step->next;
        system_run(system, self->sum);
        system->statistics.evaluations++;
        step->is_resolved = self->verdicts[1] == 0;
        return self->verdicts[0];
    }
    dense_state(&self->dense, step->end, step->next);
    system_rates(system, step->end, step->next, self->work);
    for (size_t i = 0; i < system->n; i++)
        self->work[i] = (self->work[i] - dense_derivative(&self->dense, i, 1, step->end)) * h /
                        (self->stepper.order + 1);
    return squared_norm(self, step, self->work, step->next);
}

static bool fall_back(Taylor *self, Step *step) {
    if (!self->fallback)
        self->fallback = explicit_new(self->system, METHOD_DOP853);
    self->fell_back = true;
    return self->fallback->attempt(self->fallback, step);
}

// As a multiple of the length that the series was scaled to.
static double trusted_share(const Taylor *self) {
    const double excess = greater(rough_log(self->norms[0]) * self->gains[0],
                                  rough_log(self->norms[1]) * self->gains[1]);
    return rough_exp(lesser(-excess - 0.15 * LOG_OF_TWO, 3 * LOG_OF_TWO));
}

static bool attempt(Stepper *stepper, Step *step) {
    // The defect at a tight tolerance is mostly rounding, so only a gross one counts. But the
    // series of a delayed value is that of one earlier step, and only the defect shows where it
    // ends.
    Taylor *self = (Taylor *)stepper;
    const double largest_defect =
        (self->system->past ? 0.1 : 100) + 0x1p-94 / (step->rtol * step->rtol);
    if (step->flow.between)
        return fall_back(self, step);
    self->fell_back = step->has_next_rate = step->is_resolved = false;
    expand(self, step);
    if (isnan(self->norms[0] + self->norms[1]))
        return fall_back(self, step);
    if (step->fixed) {
        sum(self, step);
        return true;
    }
    const double share = trusted_share(self);
    step->proposal = share * self->dense.scale;
    if (share < (step->exact ? 0.9 : 0x1p-8))
        return false;
    if (!step->exact)
        step->end = lesser(step->t + step->proposal, step->limit);
    if (step->end > step->t && sum(self, step) <= largest_defect)
        return true;
    step->proposal = (step->end - step->t) / 2;
    return false;
}

static const Dense *interpolate(Stepper *stepper, const Step *step) {
    Taylor *self = (Taylor *)stepper;
    return self->fell_back ? self->fallback->interpolate(self->fallback, step) : &self->dense;
}

// On [0, 1], a polynomial less its chord is -x*(1 - x) times another, whose coefficients are the
// sums of the first one's from the second, the third and so on to the last.
static void bend(Stepper *stepper, const Step *step, size_t first, size_t end, double *bends) {
    const Taylor *self = (Taylor *)stepper;
    if (self->fell_back) {
        self->fallback->bend(self->fallback, step, first, end, bends);
        return;
    }
    const Dense *dense = &self->dense;
    const double x = (step->end - step->t) / dense->scale;
    for (size_t i = first; i < end; i++) {
        double tail = 0, sum = 0;
        for (size_t k = dense->degree; k >= 2; k--) {
            tail = dense->terms[k * dense->n + i] + x * tail;
            sum = fabs(tail) + x * sum;
        }
        bends[i] = x * x * sum;
    }
}

Stepper *taylor_new(System *system, size_t slot) {
    const unsigned order = taylor_slot_order(system->model, slot);
    const size_t n = system->n;
    Taylor *self = NEW(system->arena, Taylor, 1);
    *self = (Taylor){{METHOD_TAYLOR, order, taylor_reach(order), attempt, interpolate, bend},
                     system,
                     system_call(system, KERNEL_SERIES + slot),
                     system_call(system, KERNEL_SERIES_SUM + slot),
                     .dense = {n, order, .terms = NEW(system->arena, double, (order + 1) * n)},
                     .gains = {order > 1 ? 0.5 / (order - 1) : 0, 0.5 / order},
                     .work = NEW(system->arena, double, n)};
    if (self->expand) {
        self->expand->frame.banks[BANK_STAGES] = self->sum->frame.banks[BANK_STAGES] =
            self->dense.terms;
        self->expand->frame.banks[BANK_NORM] = self->norms;
        self->sum->frame.banks[BANK_NORM] = self->verdicts;
    } else if ((self->recurrences = system_call(system, KERNEL_RECURRENCES))) {
        self->series = series_new(system->arena, &self->recurrences->kernel->body, n, order);
    }
    return &self->stepper;
}
