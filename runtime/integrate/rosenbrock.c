// Rosenbrock methods. They take algebraic equations as they stand, through a singular mass matrix.
//
// On a stiff problem the error estimate can be tiny while the interpolant is poor, so the
// interpolant's defect at the middle of the step is held to the tolerance too.
#include "runtime/base/vector.h"
#include "runtime/integrate/linear.h"
#include "runtime/integrate/stages.h"

typedef struct {
    Stepper stepper;
    Stages stages;
    Linear *linear;
    double midpoint_value[MOST_STAGES], midpoint_slope[MOST_STAGES];
    double tails[MOST_DEGREE][MOST_STAGES]; // the interpolant's weights, summed from each power on
    double *work;
} Rosenbrock;

// values += M*sum(weights[j]*stages[j])*factor
static void add_through_mass(const Rosenbrock *self, double *values, double factor,
                             const double *weights, size_t count) {
    const System *system = self->stages.system;
    if (!system->algebraic) {
        stages_combine(&self->stages, values, values, factor, weights, count);
        return;
    }
    stages_combine(&self->stages, self->work, values, factor, weights, count);
    for (size_t i = 0; i < system->n; i++)
        values[i] = system->algebraic[i] ? values[i] : self->work[i];
}

static double squared_defect(const Rosenbrock *self, const Step *step) {
    const Stages *stages = &self->stages;
    const size_t count = stages->tableau->stages;
    const double h = step->end - step->t;
    stages_combine(stages, self->work, step->y, 1, self->midpoint_value, count);
    system_rates(stages->system, step->t + h / 2, self->work, stages->work);
    add_through_mass(self, stages->work, -1 / h, self->midpoint_slope, count);
    self->linear->solve(self->linear, stages->work);
    const double defect =
        vector_error(stages->work, step->y, step->next, step->atol, step->rtol, stages->system->n);
    return defect * defect;
}

// The later rows of a stiffly accurate method each add one stage to the row before.
static void move_to_stage(const Stages *stages, const Step *step, size_t s) {
    const Tableau *tableau = stages->tableau;
    bool extends = s > 1;
    for (size_t j = 0; j + 1 < s; j++)
        extends &= tableau->a[s][j] == tableau->a[s - 1][j];
    if (extends)
        vector_sum(step->next, 1, step->next, tableau->a[s][s - 1], stages->rows[s - 1],
                   stages->system->n);
    else
        stages_combine(stages, step->next, step->y, 1, tableau->a[s], s);
}

static void step_by_loops(Rosenbrock *self, const Step *step) {
    Stages *stages = &self->stages;
    System *system = stages->system;
    const Tableau *tableau = stages->tableau;
    const double h = step->end - step->t;
    if (!self->linear)
        self->linear = linear_new(system);
    stages->looped = true;
    stages->norms[0] = step->next[0] = NAN;
    self->linear->update(self->linear, step->t, step->y);
    if (!self->linear->factor(self->linear, 1 / (tableau->gamma * h), 1))
        return;
    for (size_t s = 0; s < tableau->stages; s++) {
        double *stage = stages_row(stages, s);
        move_to_stage(stages, step, s);
        system_rates(system, step->t + tableau->c[s] * h, step->next, stage);
        if (tableau->drift[s] != 0)
            vector_sum(stage, 1, stage, h * tableau->drift[s], self->linear->by_time, system->n);
        add_through_mass(self, stage, 1 / h, tableau->coupling[s], s);
        self->linear->solve(self->linear, stage);
    }
    move_to_stage(stages, step, tableau->stages);
    stages->norms[0] = stages_error(stages, step, 1, tableau->error);
    stages->norms[1] = step->fixed ? 0 : squared_defect(self, step);
}

// Where a derivative is infinite, as that of a root is at zero, the generated step gives NaN at
// any size. The loops leave such entries out. Once they have been needed they are tried at once,
// or else every step would be a retry, and none could grow.
static bool attempt(Stepper *stepper, Step *step) {
    Rosenbrock *self = (Rosenbrock *)stepper;
    Stages *stages = &self->stages;
    Statistics *statistics = &stages->system->statistics;
    const bool has_needed_loops = stages->looped && !step->fresh;
    if (stages->generated) {
        stages_run_generated(stages, step);
        statistics->evaluations += stages->tableau->stages + 1;
        statistics->jacobians++;
        statistics->factorisations++;
    }
    if (!stages->generated ||
        (isnan(stages->norms[0]) && (step->retried || step->fixed || has_needed_loops)))
        step_by_loops(self, step);
    step->has_next_rate = false;
    return step->fixed ||
           controller_judge(&stages->controller, step, stages->norms[0] + stages->norms[1]);
}

static const Dense *interpolate(Stepper *stepper, const Step *step) {
    return stages_interpolate(&((Rosenbrock *)stepper)->stages, step);
}

// The interpolant less its chord is -x*(1 - x) times a polynomial whose coefficients are the tails.
static void bend(Stepper *stepper, const Step *step, size_t first, size_t end, double *bends) {
    enum { MANY = 8 };
    (void)step;
    const Rosenbrock *self = (Rosenbrock *)stepper;
    const Tableau *tableau = self->stages.tableau;
    const double *rows[MOST_STAGES];
    for (size_t s = 0; s < tableau->stages; s++)
        rows[s] = self->stages.rows[s] + first;
    for (size_t i = first; i < end; i++)
        bends[i] = 0;
    for (size_t d = 1; d < tableau->degree; d++) {
        double *tail = self->work;
        if (end - first >= MANY)
            vector_combine(tail, NULL, self->tails[d], rows, tableau->stages, end - first);
        for (size_t i = 0; i < end - first && end - first < MANY; i++) {
            double sum = 0;
            for (size_t s = 0; s < tableau->stages; s++)
                sum += self->tails[d][s] * rows[s][i];
            tail[i] = sum;
        }
        for (size_t i = first; i < end; i++)
            bends[i] += fabs(tail[i - first]);
    }
}

Stepper *rosenbrock_new(System *system, MethodId method) {
    Rosenbrock *self = NEW(system->arena, Rosenbrock, 1);
    self->stepper = (Stepper){method, methods[method].order, 0, attempt, interpolate, bend};
    stages_start(&self->stages, system, method);
    tableau_midpoint_weights(self->stages.tableau, self->midpoint_value, self->midpoint_slope);
    const Tableau *tableau = self->stages.tableau;
    for (size_t d = 0; d < tableau->degree; d++)
        for (size_t later = d; later < tableau->degree; later++)
            vector_sum(self->tails[d], 1, self->tails[d], 1, tableau->dense[later],
                       tableau->stages);
    self->work = NEW(system->arena, double, system->n);
    return &self->stepper;
}
