// What happens between two steps at a discontinuity: modes change, events fire, slides begin and
// end, and the jump is recorded for the lags to echo.
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/driver.h"
#include "runtime/integrate/past.h"

#include <limits.h>
#include <string.h>

#define NO_JUMP UINT_MAX

// Algebraic species depend on the modes, and guards on them, so each is brought up to the other.
static bool settle(Solver *solver, Phase phase, Error *error) {
    enum { MOST_ROUNDS = 50 };
    double *y = solver->step.next;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        if (solver->system->past)
            past_guess_line(solver->system->past, solver->t, y, NULL);
        const bool changed = switches_settle(solver->switches, solver->t, y, phase);
        system_impose(solver->system, solver->t, y);
        if (!solver->algebraic || (round && !changed))
            return true;
        if (!algebraic_search(solver->algebraic, solver->t, y, error))
            return false;
    }
    return fail(error, STATUS_NUMERICS,
                "at t = %.9g the algebraic equations have no solution: each branch of a switch in "
                "them leads to another",
                solver->t);
}

static Phase final_phase(const Solver *solver) {
    return solver->system->model->discrete ? AT_INSTANT : AFTER_INSTANT;
}

// A guard that the flow took from one sign to the other was zero in between.
static void look_at_transits(Solver *solver) {
    Switches *switches = solver->switches;
    double *slots = solver->system->parameters;
    size_t transits = 0;
    for (size_t j = 0; j < switches->count; j++)
        if (switches->list[j].kind == SWITCH_SIGN && switches->list[j].guard != GUARD_STEADY &&
            switches->guards[j] == switches->kept[j] &&
            slots[switches->list[j].slot] * solver->old_modes[j] < 0) {
            slots[switches->list[j].slot] = 0;
            transits++;
        }
    events_look(solver->events);
    for (size_t j = 0; transits && j < switches->count; j++)
        if (switches->list[j].kind == SWITCH_SIGN && switches->guards[j] == switches->kept[j] &&
            switches->guards[j] != 0 && slots[switches->list[j].slot] == 0)
            slots[switches->list[j].slot] = -solver->old_modes[j];
}

// Notes the modes that the last step had, and applies the crossings that it ended on. Each of those
// is then kept, which also tells it from a change made by an event or by another switch.
static void apply_crossings(Solver *solver) {
    Switches *switches = solver->switches;
    for (size_t j = 0; j < switches->count; j++) {
        solver->old_modes[j] = switch_mode(switches, j);
        switches->kept[j] = NAN;
    }
    if (!solver->scan)
        return;
    if (solver->sliding)
        sliding_keep(solver->sliding, solver->t, solver->step.next);
    switches_evaluate(switches, solver->t, solver->step.next, NULL);
    for (size_t j = 0; j < switches->count; j++)
        if (switches->list[j].guard != GUARD_STEADY && !switches->held[j] &&
            switch_set_mode(switches, j, switch_literal_mode(switches, j, switches->guards[j])) &&
            switches->list[j].kind != SWITCH_SEGMENT)
            switches->kept[j] = switches->guards[j];
}

static bool arm_events(Solver *solver, Error *error) {
    for (Firing *firing; (firing = events_next_unarmed(solver->events));) {
        const bool moves =
            solver->shifts && solver->system->model->events[firing->event].form.capture_count;
        if (solver->shifts)
            firing->shift = shifts_of_trigger(solver, firing->event);
        if (moves)
            shifts_before_event(solver, firing->shift);
        if (!events_arm(solver->events, firing, solver->t, solver->step.next, error))
            return false;
        if (moves)
            shifts_after_event(solver);
    }
    return true;
}

// Fires in rounds: the events that are due, and then those that they have set off.
static bool fire_events(Solver *solver, bool *fired, Error *error) {
    const bool looks_between = events_have_conditions(solver->events) || solver->algebraic ||
                               solver->system->past || solver->shifts;
    for (;;) {
        if (!events_schedule(solver->events, solver->t, error) || !arm_events(solver, error))
            return false;
        if (!events_start_round(solver->events, solver->t))
            return true;
        *fired = true;
        for (Firing firing; events_take(solver->events, solver->t, solver->step.next, &firing);) {
            if (solver->shifts)
                shifts_before_event(solver, firing.shift);
            if (!events_fire(solver->events, &firing, solver->t, solver->step.next, error))
                return false;
            solver->stopped |= solver->system->model->events[firing.event].form.stops;
            if (looks_between && !settle(solver, final_phase(solver), error))
                return false;
            if (solver->shifts)
                shifts_after_event(solver);
            events_look(solver->events);
            if (!arm_events(solver, error))
                return false;
        }
        if (!looks_between && !settle(solver, final_phase(solver), error))
            return false;
        if (solver->stopped)
            return true;
    }
}

// The lowest derivative of the solution that the changes of mode make jump. Integration smooths a
// jump by one order; an algebraic equation does not.
static unsigned order_of_switching(const Solver *solver) {
    const Switches *switches = solver->switches;
    unsigned lowest = NO_JUMP;
    for (size_t j = 0; j < switches->count; j++) {
        const Switch *entry = &switches->list[j];
        const double mode = switch_mode(switches, j), old = solver->old_modes[j];
        if (!entry->in_rates || modes_equal(mode, old))
            continue;
        solver->system->statistics.switches++;
        unsigned order = !entry->jumps;
        if (entry->kind == SWITCH_SEGMENT)
            order = fabs(mode - old) == 1
                        ? past_jump_order(solver->system->past, (size_t)lesser(mode, old))
                        : 0;
        order += !solver->algebraic;
        lowest = order < lowest ? order : lowest;
    }
    return lowest;
}

static bool review_slides(Solver *solver, bool *fired, unsigned *order, Error *error) {
    const bool slid = sliding_is_active(solver->sliding);
    for (bool again = true; again && !solver->stopped; *fired |= again) {
        again = false;
        if (!sliding_review(solver->sliding, solver->t, solver->step.next, solver->old_modes,
                            error) ||
            !settle(solver, AFTER_INSTANT, error))
            return false;
        events_look(solver->events);
        if (!fire_events(solver, &again, error))
            return false;
    }
    if (solver->shifts && sliding_is_active(solver->sliding))
        return fail(error, STATUS_NUMERICS, "at t = %.9g the solution slides along a switch",
                    solver->t);
    solver->step.flow = sliding_flow(solver->sliding);
    if (slid || sliding_is_active(solver->sliding))
        *order = 1;
    return true;
}

static double next_plan_time(const Solver *solver) {
    const ControlPlan *plan = solver->settings.plan;
    return plan && solver->plan_row < plan->rows ? plan->times[solver->plan_row] : INFINITY;
}

bool follow_plan(Solver *solver) {
    System *system = solver->system;
    const ControlPlan *plan = solver->settings.plan;
    bool changed = false;
    for (; next_plan_time(solver) <= solver->t + time_resolution(system, solver->t);
         solver->plan_row++)
        for (size_t k = 0; k < plan->columns; k++) {
            const double value = plan->values[solver->plan_row * plan->columns + k];
            changed |= system->parameters[plan->parameters[k]] != value;
            system->parameters[plan->parameters[k]] = value;
            system->pinned[plan->parameters[k]] = 1;
        }
    system->version += changed;
    return changed;
}

static bool finish_instant(Solver *solver, unsigned order, Error *error) {
    Past *past = solver->system->past;
    bool fired = follow_plan(solver);
    if (!settle(solver, final_phase(solver), error))
        return false;
    if (solver->shifts)
        shifts_cross(solver);
    events_look(solver->events);
    unsigned slide_order = NO_JUMP;
    if (!fire_events(solver, &fired, error) ||
        (solver->sliding && !review_slides(solver, &fired, &slide_order, error)))
        return false;
    const unsigned switching = order_of_switching(solver);
    order = fired ? 0 : order < switching ? order : switching;
    order = order < slide_order ? order : slide_order;
    if (past && order != NO_JUMP && (fired || !solver->system->model->discrete)) {
        past_add_jump(past, solver->t, order);
        if (solver->shifts && !order)
            past_shift_jump(past, shifts_latest(solver));
        switches_settle(solver->switches, solver->t, solver->step.next, final_phase(solver));
    }
    if (order != NO_JUMP) {
        solver->restarted = true;
        solver->step.has_next_rate = false;
    }
    solver->pending = solver->has_step = false;
    solver->stop = lesser(lesser(events_next_time(solver->events), next_plan_time(solver)),
                          solver->settings.to);
    if (solver->switches->count)
        solver->stop = lesser(switches_next_time(solver->switches), solver->stop);
    if (solver->settings.to - solver->stop <= time_resolution(solver->system, solver->stop))
        solver->stop = solver->settings.to;
    choose_stepper(solver);
    return solver->stopped || check_lags(solver, error);
}

bool pass_instant(Solver *solver, Error *error) {
    enum { STEPS_PER_INSTANT = 100 }; // what one counts for when the pace is judged
    if (!solver->switches->count && !solver->system->model->event_count && !solver->settings.plan) {
        solver->pending = false;
        return true;
    }
    if (solver->system->past)
        past_guess_line(solver->system->past, solver->t, solver->step.next, NULL);
    if (solver->shifts)
        shifts_approach(solver);
    apply_crossings(solver);
    if (events_have_conditions(solver->events)) {
        switches_settle(solver->switches, solver->t, solver->step.next, AT_INSTANT);
        if (solver->t > solver->step.t && !solver->system->model->discrete)
            look_at_transits(solver);
    }
    return finish_instant(solver, NO_JUMP, error) &&
           (solver->system->model->discrete || count_work(solver, STEPS_PER_INSTANT, error));
}

// An initial value that is computed from an algebraic species takes its true value, not its guess.
static bool settle_start(Solver *solver, Error *error) {
    enum { MOST_ROUNDS = 200 };
    System *system = solver->system;
    double *y = solver->step.next, *again = solver->row,
           *pins = system->pinned + system->model->parameter_count;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        if (!settle(solver, AT_INSTANT, error))
            return false;
        if (!solver->algebraic || system->field)
            return true;
        bool changed = false;
        for (size_t i = 0; i < system->n; i++)
            pins[i] = system->algebraic[i] ? 1 : pins[i];
        vector_copy(again, y, system->n);
        system_evaluate(system, KERNEL_INITIAL, solver->t, again, again);
        for (size_t i = 0; i < system->n; i++)
            changed |= !(fabs(again[i] - y[i]) <= 1e-12 * fabs(y[i]));
        if (!changed)
            return true;
        vector_copy(y, again, system->n);
    }
    return fail(
        error, STATUS_NUMERICS,
        "the initial values and the algebraic species depend on each other, and do not settle");
}

bool begin_run(Solver *solver, Error *error) {
    System *system = solver->system;
    const Integration *settings = &solver->settings;
    solver->step.t = solver->t;
    switches_start(solver->switches);
    if (solver->sliding)
        sliding_clear(solver->sliding);
    // The default history has the consistent algebraic values, and those that boundaries give.
    for (int pass = 0; pass <= (system->past && (solver->algebraic || system->field)); pass++) {
        if (system->past) {
            memset(system->overlap, 0, system->model->lag_count * sizeof(double));
            past_start(system->past, solver->t, settings->to, solver->step.next);
        }
        if (!settle_start(solver, error))
            return false;
    }
    events_start(solver->events, settings->from, settings->to, settings->quiet);
    for (size_t j = 0; j < solver->switches->count; j++)
        solver->old_modes[j] = switch_mode(solver->switches, j);
    if (solver->shifts)
        shifts_start(solver);
    return check_lags(solver, error) && finish_instant(solver, 0, error);
}
