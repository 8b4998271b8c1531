// In a tangent model, a switch or an event comes earlier or later as the parameters change. If its
// time has the derivative `shift`, the sensitivities jump by (rates before - rates after)*shift.
// Several at one instant are taken in turn, each with its own.
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/driver.h"
#include "runtime/integrate/past.h"

struct Shifts {
    double *rates, *other_rates;
    double *changes;   // from KERNEL_SHIFTS
    double *by_switch; // NaN unless the flow has brought the guard to a boundary
    double *new_modes;
    double *by_event; // for `when`, of what last made its condition true; else of its last firing
    bool *has_fired;
    double *holds, *values; // conditions, and room for them or the schedule
    double latest;
};

Shifts *shifts_new(System *system) {
    Arena *arena = system->arena;
    const size_t switches = system->model->switch_count, events = system->model->event_count;
    const Shifts shifts = {NEW(arena, double, system->n),
                           NEW(arena, double, system->n),
                           NEW(arena, double, switches + 2 * events),
                           NEW(arena, double, switches),
                           NEW(arena, double, switches),
                           NEW(arena, double, events),
                           NEW(arena, bool, events),
                           NEW(arena, double, events),
                           NEW(arena, double, 3 * events)};
    return arena_copy(arena, &shifts, 1, sizeof shifts);
}

// An event that is not yet true takes the shift too, in case it is true only for the instant.
static void note_conditions(const Solver *solver, double shift, bool provisionally) {
    Shifts *shifts = solver->shifts;
    const Model *model = solver->system->model;
    system_evaluate(solver->system, KERNEL_CONDITIONS, 0, NULL, shifts->values);
    for (size_t i = 0; i < model->event_count; i++) {
        if (model->events[i].form.kind == EVENT_WHEN &&
            (provisionally || (shifts->values[i] != 0 && shifts->holds[i] == 0)))
            shifts->by_event[i] = shift;
        shifts->holds[i] = shifts->values[i];
    }
}

static void set_time_shift(const Solver *solver, double shift) {
    solver->system->parameters[solver->system->model->parameter_count - 1] = shift;
    solver->system->version++;
}

static void add_to_sensitivities(const Solver *solver, const double *rates, double shift) {
    const size_t half = solver->system->n / 2;
    if (shift != 0)
        vector_sum(solver->step.next + half, 1, solver->step.next + half, shift, rates, half);
}

void shifts_start(Solver *solver) {
    Shifts *shifts = solver->shifts;
    memset(shifts->has_fired, 0, solver->system->model->event_count * sizeof(bool));
    vector_fill(shifts->by_switch, NAN, solver->switches->count);
    note_conditions(solver, shifts->latest = 0, true);
}

// With the modes still as the last step had them.
void shifts_approach(Solver *solver) {
    Shifts *shifts = solver->shifts;
    Switches *switches = solver->switches;
    const double near = 1e-6 * (solver->step.end - solver->step.t) +
                        1e3 * time_resolution(solver->system, solver->t);
    double any = shifts->latest = 0;
    flow_rates(&solver->step.flow, solver->t, solver->step.next, shifts->rates);
    switches_evaluate(switches, solver->t, solver->step.next, shifts->rates);
    system_evaluate(solver->system, KERNEL_SHIFTS, solver->t, solver->step.next, shifts->changes);
    for (size_t j = 0; j < switches->count; j++) {
        const Interval cell = switch_cell(switches, j);
        const double slope = switches->slopes[j],
                     gap = (slope > 0 ? cell.high : cell.low) - switches->guards[j];
        shifts->by_switch[j] = NAN;
        if (slope == 0 || !(fabs(gap / slope) <= near))
            continue;
        const double own = switches->list[j].kind == SWITCH_SEGMENT
                               ? past_jump_shift(solver->system->past,
                                                 (size_t)switch_mode(switches, j) - (slope < 0))
                               : 0;
        shifts->by_switch[j] = (own - shifts->changes[j]) / slope;
        any = shifts->by_switch[j] != 0 ? shifts->by_switch[j] : any;
    }
    note_conditions(solver, any, true);
}

// Switches whose guards hold the modes that have changed go along with them.
static void pull_dependants(const Solver *solver) {
    const Shifts *shifts = solver->shifts;
    Switches *switches = solver->switches;
    for (bool changed = true; changed;) {
        changed = false;
        switches_evaluate(switches, solver->t, solver->step.next, NULL);
        for (size_t j = 0; j < switches->count; j++)
            if (isnan(shifts->by_switch[j]) &&
                switch_literal_mode(switches, j, switches->guards[j]) == shifts->new_modes[j])
                changed |= switch_set_mode(switches, j, shifts->new_modes[j]);
    }
}

static void resolve_algebraic(const Solver *solver) {
    if (solver->algebraic)
        algebraic_solve(solver->algebraic, solver->t, solver->step.next);
}

// The modes have been settled. They are put back, and changed again one by one.
void shifts_cross(Solver *solver) {
    Shifts *shifts = solver->shifts;
    Switches *switches = solver->switches;
    bool any = false;
    for (size_t j = 0; j < switches->count; j++) {
        shifts->new_modes[j] = switch_mode(switches, j);
        any |= !modes_equal(shifts->new_modes[j], solver->old_modes[j]) &&
               fabs(shifts->by_switch[j]) > 0;
    }
    for (size_t j = 0; j < switches->count && any; j++)
        switch_set_mode(switches, j, solver->old_modes[j]);
    if (any)
        flow_rates(&solver->step.flow, solver->t, solver->step.next, shifts->rates);
    for (size_t j = 0; j < switches->count && any; j++) {
        const double shift = shifts->by_switch[j];
        if (isnan(shift) || !switch_set_mode(switches, j, shifts->new_modes[j]))
            continue;
        resolve_algebraic(solver);
        pull_dependants(solver);
        flow_rates(&solver->step.flow, solver->t, solver->step.next, shifts->other_rates);
        vector_sum(shifts->rates, 1, shifts->rates, -1, shifts->other_rates, solver->system->n);
        add_to_sensitivities(solver, shifts->rates, shift);
        vector_copy(shifts->rates, shifts->other_rates, solver->system->n);
        note_conditions(solver, shift, false);
        shifts->latest = shift != 0 ? shift : shifts->latest;
    }
    for (size_t j = 0; j < switches->count; j++)
        switch_set_mode(switches, j, shifts->new_modes[j]);
    if (any)
        resolve_algebraic(solver);
    note_conditions(solver, 0, false);
    switches_evaluate(switches, solver->t, solver->step.next, NULL);
}

static double scheduled_shift(const Solver *solver, size_t event) {
    const Shifts *shifts = solver->shifts;
    system_evaluate(solver->system, KERNEL_SHIFTS, solver->t, solver->step.next, shifts->changes);
    system_evaluate(solver->system, KERNEL_SCHEDULE, solver->t, NULL, shifts->values);
    const double *changes = shifts->changes + solver->switches->count + 2 * event,
                 *times = shifts->values + 3 * event;
    if (isinf(times[1]))
        return changes[0];
    if (shifts->has_fired[event] && solver->t != times[0])
        return shifts->by_event[event] + changes[1];
    return changes[0] +
           round((solver->t - (isnan(times[0]) ? solver->settings.from : times[0])) / times[1]) *
               changes[1];
}

double shifts_of_trigger(Solver *solver, size_t event) {
    Shifts *shifts = solver->shifts;
    if (solver->system->model->events[event].form.kind != EVENT_WHEN)
        shifts->by_event[event] = scheduled_shift(solver, event);
    shifts->has_fired[event] = true;
    return shifts->by_event[event];
}

// While an event acts, the sensitivities are those of the values at its moving time.
void shifts_before_event(Solver *solver, double shift) {
    Shifts *shifts = solver->shifts;
    if (solver->stopped)
        return;
    shifts->latest = shift;
    flow_rates(&solver->step.flow, solver->t, solver->step.next, shifts->rates);
    add_to_sensitivities(solver, shifts->rates, shifts->latest);
    set_time_shift(solver, shifts->latest);
}

// After a stop they stay so, since the last row moves with it.
void shifts_after_event(Solver *solver) {
    Shifts *shifts = solver->shifts;
    note_conditions(solver, shifts->latest, false);
    if (solver->stopped)
        return;
    set_time_shift(solver, 0);
    flow_rates(&solver->step.flow, solver->t, solver->step.next, shifts->rates);
    add_to_sensitivities(solver, shifts->rates, -shifts->latest);
    resolve_algebraic(solver);
}

double shifts_latest(const Solver *solver) {
    return solver->shifts->latest;
}
