// The trapezoidal rule, which on a field is Crank and Nicolson's scheme. Its equations are solved
// to rounding by Newton's method. Steps are fixed, and the solution is linear between them.
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/linear.h"
#include "runtime/integrate/stepper.h"

typedef struct {
    Stepper stepper;
    System *system;
    Linear *linear;
    double factored_for; // the step size; 0 if there are no factors
    double *move, *target;
    Dense dense;
} Trapezoid;

static bool refresh(Trapezoid *self, const Step *step) {
    const double h = step->end - step->t;
    self->linear->update(self->linear, step->end, step->next);
    self->factored_for = self->linear->factor(self->linear, 1, h / 2) ? h : 0;
    return self->factored_for != 0;
}

// Returns the size of the move, against a relative 1e-10.
static double improve(const Trapezoid *self, const Step *step) {
    System *system = self->system;
    const double half = (step->end - step->t) / 2;
    system_rates(system, step->end, step->next, self->move);
    for (size_t i = 0; i < system->n; i++)
        self->target[i] = step->y[i] + half * (step->rate[i] + self->move[i]);
    system_impose(system, step->end, self->target);
    for (size_t i = 0; i < system->n; i++)
        if (!system->algebraic || !system->algebraic[i])
            self->move[i] = self->target[i] - step->next[i];
    self->linear->solve(self->linear, self->move);
    vector_sum(step->next, 1, step->next, 1, self->move, system->n);
    return vector_error(self->move, step->y, step->next, step->atol, 1e-10, system->n);
}

static bool attempt(Stepper *stepper, Step *step) {
    enum { MOST_ITERATIONS = 40 };
    Trapezoid *self = (Trapezoid *)stepper;
    System *system = self->system;
    double last = INFINITY;
    bool stale = step->fresh || fabs(self->factored_for / (step->end - step->t) - 1) > 1e-6;
    step->has_next_rate = false;
    system_rates(system, step->t, step->y, step->rate);
    vector_copy(step->next, step->y, system->n);
    for (int i = 0; i < MOST_ITERATIONS && (!stale || refresh(self, step)); i++) {
        const double size = improve(self, step);
        if (size < 1e-2 || (stale && size > last / 2 && size < 100)) // the second is rounding
            return true;
        if (isnan(size))
            break;
        stale = size > 0.1 * last;
        last = size;
    }
    return false;
}

static const Dense *interpolate(Stepper *stepper, const Step *step) {
    Dense *dense = &((Trapezoid *)stepper)->dense;
    dense->origin = step->t;
    dense->scale = step->end - step->t;
    vector_copy(dense->terms, step->y, dense->n);
    vector_sum(dense->terms + dense->n, 1, step->next, -1, step->y, dense->n);
    return dense;
}

// Its interpolant is a straight line.
static void bend(Stepper *stepper, const Step *step, size_t first, size_t end, double *bends) {
    (void)stepper, (void)step;
    vector_fill(bends + first, 0, end - first);
}

Stepper *trapezoid_new(System *system) {
    const size_t n = system->n;
    Trapezoid *self = NEW(system->arena, Trapezoid, 1);
    *self = (Trapezoid){{METHOD_CRANK_NICOLSON, 2, 0, attempt, interpolate, bend},
                        system,
                        linear_new(system),
                        0,
                        NEW(system->arena, double, n),
                        NEW(system->arena, double, n),
                        {n, 1, .terms = NEW(system->arena, double, 2 * n)}};
    return &self->stepper;
}
