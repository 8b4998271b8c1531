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

// A straight stretch of a step, on which a denominator changes sign. Near a pole the step's
// polynomial is wild.
typedef struct {
    size_t denominator;
    double t, h;
    double *start, *change;
} Chord;

// Puts the state at a share of the way into `work`. It may be finer than the time can be.
static double move_to(Solver *solver, const Chord *chord, double share) {
    for (size_t i = 0; i < solver->system->n; i++)
        solver->work[i] = chord->start[i] + share * chord->change[i];
    return chord->t + share * chord->h;
}

static double denominator_on(Solver *solver, const Chord *chord, double share) {
    return denominators_at(solver, 2, move_to(solver, chord, share),
                           solver->work)[chord->denominator];
}

// `grain` is the last jump of the denominator there, as a share of its whole change. It shows the
// rounding.
static double find_zero(Solver *solver, const Chord *chord, double *grain) {
    enum { HALVINGS = 40 };
    double share = 0,
           sides[] = {denominator_on(solver, chord, 0), denominator_on(solver, chord, 1)};
    const double change = sides[1] - sides[0];
    const bool starts_negative = sides[0] < 0;
    for (int i = 1; i <= HALVINGS; i++) {
        const double middle = share + ldexp(1, -i), value = denominator_on(solver, chord, middle);
        const bool is_before = (value < 0) == starts_negative;
        share = is_before ? middle : share;
        sides[!is_before] = value;
    }
    *grain = fabs((sides[1] - sides[0]) / change);
    return share;
}

// The rates are taken at three distances from the zero, each 64 times closer, and all far above
// rounding. Towards a simple pole their differences grow by that factor; towards a higher one, by
// more. A rise below `least` of the rate does not count.
static bool rates_soar(Solver *solver, const Chord *chord, double zero, double grain,
                       double least) {
    double *rates[] = {solver->spectrum.probe, solver->spectrum.rates, solver->spectrum.base};
    const double farthest = greater(0x1p-8, 0x1p27 * grain);
    for (int j = 0; j < 3; j++)
        flow_rates(&solver->step.flow, move_to(solver, chord, zero - ldexp(farthest, -6 * j)),
                   solver->work, rates[j]);
    for (size_t i = 0; i < solver->system->n; i++) {
        const double rise = rates[2][i] - rates[1][i], growth = rise / (rates[1][i] - rates[0][i]);
        if ((fabs(growth - 64) < 2 && fabs(rise) > least * fabs(rates[0][i])) ||
            (growth > 1000 && fabs(rise) > 1e-3 * fabs(rates[0][i])))
            return true;
    }
    return false;
}

// A pole as weak as that of S/(1e-9 + S) is lost in the ordinary change of the rates. So the chord
// closes in on the zero for as long as the denominator shows no rounding.
static bool is_pole(Solver *solver, size_t denominator, double h) {
    enum { CLOSINGS = 10 };
    const double closer = 0x1p-8;
    const size_t n = solver->system->n;
    double *room = solver->denominators + 3 * solver->system->model->denominator_count;
    Chord chord = {denominator, solver->step.t, h, room, room + n};
    for (size_t i = 0; i < n; i++) {
        chord.start[i] = solver->step.y[i];
        chord.change[i] = solver->step.next[i] - solver->step.y[i];
    }
    for (int closing = 0; closing < CLOSINGS; closing++) {
        double grain;
        const double zero = find_zero(solver, &chord, &grain);
        if (closing && !(grain < 0x1p-36))
            return false;
        if (rates_soar(solver, &chord, zero, grain, closing ? 1e-3 : 0))
            return true;
        chord.t = move_to(solver, &chord, zero - closer / 2);
        chord.h *= closer;
        for (size_t i = 0; i < n; i++) {
            chord.start[i] = solver->work[i];
            chord.change[i] *= closer;
        }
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
            is_pole(solver, k, end - solver->step.t))
            return true;
    vector_copy(solver->denominators, after, count);
    return false;
}
