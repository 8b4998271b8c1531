// Checks that a result can be believed, and explanations of why a run could not go on.
#include "runtime/base/number.h"
#include "runtime/base/text.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/driver.h"

enum { LEEWAY = 10 };

static bool field_roots_are_sound(Solver *solver, double t, const double *y) {
    System *system = solver->system;
    const Step *step = &solver->step;
    double *state = solver->spectrum.probe,
           *rates[] = {solver->spectrum.rates, solver->spectrum.base};
    bool clamped = false;
    system_evaluate(system, KERNEL_RADICAND, t, y, state);
    for (size_t node = 0; node < system->nodes; node++)
        clamped |= !(state[node] >= 0);
    for (int side = 0; side < 2 && clamped; side++) {
        for (size_t i = 0; i < system->n; i++)
            state[i] =
                y[i] + (1 - 2 * side) * LEEWAY * (solver_atol(solver, i) + step->rtol * fabs(y[i]));
        system_evaluate(system, KERNEL_STRICT_RATES, t, state, rates[side]);
        clamped = isnan(vector_largest(rates[side], system->n));
    }
    for (size_t i = 0; i < system->n && clamped; i++)
        if (isnan(rates[0][i]) && isnan(rates[1][i]))
            return false;
    return true;
}

// The rates clamp what they take roots of. That is sound if the true rates are defined somewhere
// within the tolerance of the state.
bool roots_are_sound(Solver *solver, double t, const double *y) {
    System *system = solver->system;
    const Step *step = &solver->step;
    if (system->field)
        return field_roots_are_sound(solver, t, y);
    double least;
    system_evaluate(system, KERNEL_RADICAND, t, y, &least);
    if (least >= 0)
        return true;
    if (!solver->ranges)
        solver->ranges = NEW(system->arena, Interval, 2 * system->n);
    Interval *results = solver->ranges + system->n;
    for (size_t i = 0; i < system->n; i++)
        solver->ranges[i] =
            interval_around(y[i], LEEWAY * (solver_atol(solver, i) + step->rtol * fabs(y[i])));
    system_enclose(system, KERNEL_STRICT_RATES, interval_around(t, time_resolution(system, t)),
                   (IntervalFrame){.banks[BANK_STATE] = solver->ranges}, results);
    for (size_t i = 0; i < system->n; i++)
        if (isnan(results[i].low))
            return false;
    return true;
}

// The instruction at which a value that is not finite first arose.
static const Instruction *find_origin(const Tape *tape, const double *values, size_t position) {
    for (;;) {
        const Instruction *instruction = &tape->code[position];
        const uint32_t *at = instruction->operands;
        unsigned k = 0;
        if (instruction->op == OP_SELECT)
            k = values[at[0]] != 0 ? 1 : 2;
        else
            while (k < operations[instruction->op].arity && isfinite(values[at[k]]))
                k++;
        if (k == operations[instruction->op].arity)
            return instruction;
        position = at[k];
    }
}

static const char *describe_origin(Arena *arena, const Instruction *origin, const double *values) {
    const Operation *operation = &operations[origin->op];
    if (!operation->arity || origin->op == OP_LOOKUP)
        return "it uses a value that is not finite";
    const double a = values[origin->operands[0]], b = values[origin->operands[1]];
    if (origin->op == OP_DIVIDE && b == 0)
        return string_format(arena, "it divides %.3g by zero", a);
    if (origin->op == OP_POWER)
        return string_format(arena, "it raises %.3g to the power %.3g", a, b);
    if (operation->name && operation->arity == 1)
        return string_format(arena, "it takes %s(%.3g)", operation->name, a);
    return "it overflows";
}

// Fails with the cause if some rate is not finite at this point.
static bool check_rates(Solver *solver, double t, const double *y, const char *advice,
                        Error *error) {
    System *system = solver->system;

    system_evaluate(system, KERNEL_STRICT_RATES, t, y, solver->row);
    const size_t bad = vector_first_unbounded(solver->row, system->n);
    if (bad == system->n)
        return true;
    const size_t node = bad % system->nodes;
    const Tape *tape = system->field ? &field_kernel(system->field, KERNEL_STRICT_RATES,
                                                     grid_variant(&system->field->grid, node))
                                            ->body
                                     : &system_call(system, KERNEL_STRICT_RATES)->kernel->body;
    if (system->field)
        field_at_node(system->field, KERNEL_STRICT_RATES, node);
    const char *cause = describe_origin(
        system->arena,
        find_origin(tape, system->values.items, tape->stores[bad / system->nodes].value),
        system->values.items);
    const char *subject = system->model->discrete                       ? "next value"
                          : system->algebraic && system->algebraic[bad] ? "equation"
                                                                        : "rate";
    if (fabs(y[bad]) > 1e100)
        return fail(error, STATUS_NUMERICS, "at t = %.9g %s has grown without bound, to %.3g%s",
                    solver->t, system_name(system, bad), y[bad], advice);
    return fail(error, STATUS_NUMERICS, "at t = %.9g the %s of %s is %s: %s%s", solver->t, subject,
                system_name(system, bad), isnan(solver->row[bad]) ? "not a number" : "infinite",
                cause, advice);
}

static size_t fastest_unknown(const Solver *solver, const double *y, const double *rate) {
    size_t fastest = 0;
    double speed = -1;
    for (size_t i = 0; i < solver->system->n; i++) {
        const double own = fabs(rate[i]) / (fabs(y[i]) + solver->step.atol[i] / solver->step.rtol);
        if (!(own <= speed)) {
            speed = isnan(own) ? INFINITY : own;
            fastest = i;
        }
    }
    return fastest;
}

static bool fail_by_blowing_up(const Solver *solver, size_t i, double value, Error *error) {
    return fail(error, STATUS_NUMERICS,
                "at t = %.7g %s blows up: it has reached %.3g, and grows without bound", solver->t,
                system_name(solver->system, i), value);
}

static bool explain_fixed_step(Solver *solver, Error *error) {
    static const char advice[] = "; if the model is sound, the step is too long: try a smaller "
                                 "--step, or an adaptive method";
    Step *step = &solver->step;
    const size_t n = solver->system->n, bad = vector_first_unbounded(step->next, n);
    vector_sum(solver->work, 1, step->y, step->end - step->t, step_rate(step), n);
    if (!check_rates(solver, step->end, bad < n ? solver->work : step->next, advice, error))
        return false;
    return fail(
        error, STATUS_NUMERICS, "at t = %.9g the step could not find a value for %s%s", step->t,
        system_name(solver->system, bad < n ? bad : fastest_unknown(solver, step->y, step->rate)),
        advice);
}

bool explain_failure(Solver *solver, Error *error) {
    System *system = solver->system;
    Step *step = &solver->step;
    const size_t overflowed = vector_first_unbounded(step->y, system->n);
    if (overflowed < system->n)
        return fail_by_blowing_up(solver, overflowed, step->y[overflowed], error);
    if (!check_rates(solver, step->t, step->y, "", error))
        return false;
    if (step->fixed)
        return explain_fixed_step(solver, error);
    if (!review_field(solver, step->y, error))
        return false;
    const double *rate = step_rate(step);
    const size_t i = fastest_unknown(solver, step->y, rate);
    const double h = 1e3 * time_resolution(system, step->t) + 1e-90;
    const bool is_algebraic = system->algebraic && system->algebraic[i];
    if (!is_algebraic && step->y[i] * rate[i] > 0 &&
        fabs(step->y[i]) * step->rtol > step->atol[i] &&
        fabs(step->y[i]) >
            1e3 * fabs(system->given[system->model->parameter_count + i / system->nodes]) &&
        (fabs(step->y[i]) > 1e290 || fabs(step->y[i]) < 1e6 * h * fabs(rate[i])))
        return fail_by_blowing_up(solver, i, step->y[i], error);
    vector_sum(solver->work, 1, step->y, h, rate, system->n);
    if (vector_first_unbounded(rate, system->n) == system->n &&
        !check_rates(solver, step->t + h, solver->work, "", error))
        return false;
    return fail(
        error, STATUS_NUMERICS,
        "at t = %.9g the step size fell to nothing, with %s at %.6g and changing at %.3g: %s",
        step->t, system_name(system, i), step->y[i], rate[i],
        is_algebraic ? "its equation seems to have no solution beyond this point"
        : solver->stepper->reach > 0
            ? "a rate may be singular here, or the model too stiff for this method"
            : "a rate may be singular here, or the tolerance too tight");
}

// The error in the time of a blow-up is about the tolerance, so a run that ends that close to one
// has a finite value that means nothing.
bool check_ending(Solver *solver, Error *error) {
    const Step *step = &solver->step;
    const size_t n = solver->system->n;
    const double span = solver->settings.to - solver->settings.from;
    const double alarming = greater(1e3, 1e-2 / step->rtol) / span * (step->end - step->t);
    size_t i = n;
    double steepest = alarming;
    for (size_t k = 0; k < n && !step->fixed; k++) {
        const double growth = (fabs(step->next[k]) - fabs(step->y[k])) /
                              (fabs(step->y[k]) + step->atol[k] / step->rtol);
        i = growth > steepest ? k : i;
        steepest = greater(growth, steepest);
    }
    if (i == n)
        return true;
    vector_copy(solver->work, step->next, n);
    flow_rates(&step->flow, solver->t, solver->work, solver->row);
    const double rate = solver->row[i];
    solver->work[i] *= 2;
    flow_rates(&step->flow, solver->t, solver->work, solver->row);
    return !(rate / step->next[i] * (step->end - step->t) > alarming &&
             solver->row[i] / rate > 2.2) ||
           fail_by_blowing_up(solver, i, step->next[i], error);
}
