// Refuses a step that has leapt over a pole of the rates, as one may when S dips below -K in
// S/(K + S). A denominator that passes through zero together with its numerator is no pole.
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/driver.h"

static double *denominators_at(const Solver *solver, size_t buffer, double t, const double *y) {
    double *values = solver->denominators + buffer * solver->system->model->denominator_count;
    system_evaluate(solver->system, KERNEL_DENOMINATORS, t, y, values);
    return values;
}

// The state at a share of the way along the step's chord, which may be finer than the time can be.
// Near a pole the step's polynomial is wild.
static double move_to(Solver *solver, double h, double share) {
    for (size_t i = 0; i < solver->system->n; i++)
        solver->work[i] = solver->step.y[i] + share * (solver->step.next[i] - solver->step.y[i]);
    return solver->step.t + share * h;
}

// `grain` is the last jump of the denominator there, which shows its rounding.
static double find_zero(Solver *solver, size_t k, double h, double *grain) {
    enum { HALVINGS = 40 };
    double share = 0,
           sides[] = {solver->denominators[k],
                      solver->denominators[solver->system->model->denominator_count + k]};
    for (int i = 1; i <= HALVINGS; i++) {
        const double middle = share + ldexp(1, -i),
                     value =
                         denominators_at(solver, 2, move_to(solver, h, middle), solver->work)[k];
        const bool is_before = (value < 0) == (solver->denominators[k] < 0);
        share = is_before ? middle : share;
        sides[!is_before] = value;
    }
    *grain = fabs(sides[1] - sides[0]);
    return share;
}

// The rates are taken at three distances from the zero, each 64 times closer, and all far above
// rounding. Towards a simple pole their differences grow by that factor, however weak it is;
// towards a higher one, by more.
static bool is_pole(Solver *solver, size_t k, double h, double after) {
    const Step *step = &solver->step;
    double grain,
        *rates[] = {solver->spectrum.probe, solver->spectrum.rates, solver->spectrum.base};
    const double zero = find_zero(solver, k, h, &grain),
                 farthest = greater(0x1p-8, 0x1p27 * grain / fabs(after - solver->denominators[k]));
    for (int j = 0; j < 3; j++)
        flow_rates(&step->flow, move_to(solver, h, zero - ldexp(farthest, -6 * j)), solver->work,
                   rates[j]);
    for (size_t i = 0; i < solver->system->n; i++) {
        const double rise = rates[2][i] - rates[1][i], growth = rise / (rates[1][i] - rates[0][i]);
        if (fabs(growth - 64) < 2 || (growth > 1000 && fabs(rise) > 1e-3 * fabs(rates[0][i])))
            return true;
    }
    return false;
}

bool crosses_pole(Solver *solver, double end) {
    const size_t count = solver->system->model->denominator_count;
    if (solver->step.fresh)
        denominators_at(solver, 0, solver->step.t, solver->step.y);
    const double *after = denominators_at(solver, 1, end, solver->step.next);
    for (size_t k = 0; k < count; k++)
        if ((after[k] < 0) != (solver->denominators[k] < 0) && solver->denominators[k] != 0 &&
            is_pole(solver, k, end - solver->step.t, after[k]))
            return true;
    vector_copy(solver->denominators, after, count);
    return false;
}
