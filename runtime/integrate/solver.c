#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/driver.h"
#include "runtime/integrate/past.h"

#include <stdarg.h>
#include <stdio.h>
#include <xmmintrin.h>

static void rates_with_algebraic(void *context, double t, const double *y, double *rates) {
    algebraic_rates(context, t, y, rates);
}

static bool anything_may_slide(const Model *model) {
    for (size_t j = 0; j < model->switch_count; j++)
        if (model->switches[j].guard == GUARD_FREE && model->switches[j].jumps)
            return true;
    return false;
}

Solver *solver_new(System *system) {
    Arena *arena = system->arena;
    const Model *model = system->model;
    const size_t n = system->n;
    Solver *solver = NEW(arena, Solver, 1);
    *solver =
        (Solver){.step = {.flow.system = system,
                          .y = NEW(arena, double, n),
                          .next = NEW(arena, double, n),
                          .rate = NEW(arena, double, n),
                          .next_rate = NEW(arena, double, n)},
                 .system = system,
                 .algebraic = system->algebraic ? algebraic_new(system) : NULL,
                 .switches = switches_new(system),
                 .events = events_new(system),
                 .initial = NEW(arena, double, system->field ? 0 : n),
                 .lag_times = NEW(arena, Interval, model->lag_count),
                 .lag_ends = NEW(arena, double, 2 * model->lag_count),
                 .oversights = NEW(arena, Oversight, model->species_count),
                 .row = NEW(arena, double, n),
                 .work = NEW(arena, double, n),
                 .denominators = NEW(arena, double, 3 * model->denominator_count + 2 * system->n),
                 .old_modes = NEW(arena, double, model->switch_count)};
    tolerance_init(&solver->tolerance, system);
    spectrum_init(&solver->spectrum, system);
    solver->step.atol = solver->tolerance.atol;
    if (solver->algebraic)
        solver->step.flow = (Flow){system, rates_with_algebraic, solver->algebraic};
    if (model->lag_count)
        system->past = past_new(system, methods[METHOD_AUTO].order);
    if (solver->switches->free_count && !model->discrete)
        solver->scan = scan_new(solver->switches);
    solver->resolution = resolution_new(system);
    solver->ceilings = ceilings_new(system);
    if (model->is_tangent && !model->discrete)
        solver->shifts = shifts_new(system);
    if (anything_may_slide(model))
        solver->sliding = sliding_new(solver->switches, solver->step.flow);
    return solver;
}

bool solver_start(Solver *solver, const Integration *integration, Error *error) {
    System *system = solver->system;
    const Model *model = system->model;
    const double span = integration->to - integration->from;
    solver->settings = *integration;
    solver->t = integration->from;
    solver->step.rtol = system->clock[CLOCK_RTOL] = integration->rtol;
    solver->step.fixed = integration->step > 0;
    solver->step_size = 0;
    solver->limit = NO_STEP_LIMIT;
    solver->blind_steps = 0;
    solver->is_blind = solver->is_audited = false;
    solver->underflow = (Underflow){0};
    solver->doubt.message[0] = '\0';
    solver->stepper = NULL;
    solver->stopped = solver->has_step = false;
    solver->plain = !solver->scan && !system->past && !model->has_roots &&
                    !model->denominator_count && !solver->algebraic && !solver->step.fixed;
    if (solver->step.fixed) {
        solver->grid = ticks_every(integration->from, integration->step);
        memset(solver->oversights, 0, model->species_count * sizeof(Oversight));
    }
    system->statistics = (Statistics){0};
    system->parameters[model->start_slot] = integration->from;
    system->parameters[model->grace_slot] = greater(integration->rtol, 1e-12) * span;
    tolerance_start(&solver->tolerance, integration->rtol, integration->atol);
    review_start(solver);
    if (solver->ceilings)
        ceilings_start(solver->ceilings);
    if (!system_reset(system, error))
        return false;
    solver->plan_row = 0;
    follow_plan(solver);
    if (!check_method(solver, error) ||
        !system_initial_state(system, solver->t, solver->step.next, error) ||
        !begin_run(solver, error) || !review_field(solver, solver->step.next, error))
        return false;
    if (system->field) // whose diffusion is now known
        review_steady_step(solver);
    else
        vector_copy(solver->initial, solver->step.next, system->n);
    return true;
}

static bool reach(Solver *solver, double time, Error *error) {
    const double near = time_resolution(solver->system, time);
    const bool is_map = solver->system->model->discrete;
    while (!solver->stopped) {
        if (interrupted)
            return fail(error, STATUS_INTERRUPTED, "interrupted at t = %.9g", solver->t);
        if (solver->pending && time >= solver->t - near) {
            if (!pass_instant(solver, error))
                return false;
        } else if (time <= solver->t) {
            break;
        } else if (!(is_map ? take_map_step(solver, error) : take_step(solver, error))) {
            return false;
        }
    }
    return true;
}

// Ahead of a front, a large model has many numbers below 1e-308, on which processors are slow.
// They are far below any tolerance, and are taken as zero.
static bool reach_quickly(Solver *solver, double time, Error *error) {
    enum { MANY_UNKNOWNS = 50, FLUSH_TO_ZERO = 0x8000 };
    if (solver->system->n < MANY_UNKNOWNS || solver->system->model->discrete)
        return reach(solver, time, error);
    const unsigned modes = _mm_getcsr();
    _mm_setcsr(modes | FLUSH_TO_ZERO);
    const bool reached = reach(solver, time, error);
    _mm_setcsr(modes);
    return reached;
}

bool solver_advance(Solver *solver, double time, Moment *moment, Error *error) {
    if (!reach_quickly(solver, time, error))
        return false;
    if ((solver->stopped || solver->t >= solver->settings.to) && !solver->pending &&
        !solver->is_audited && !solver->system->model->is_tangent)
        audit_run(solver);
    const bool stopped_before =
        solver->stopped && solver->t < time - time_resolution(solver->system, time);
    *moment = (Moment){stopped_before ? solver->t : time, solver->step.next, solver->stopped};
    if (solver->has_step && time < solver->t) {
        dense_state(last_path(solver).dense, time, solver->row);
        if (solver->algebraic)
            algebraic_solve(solver->algebraic, time,
                            solver->row); // else the interpolant's value stands
        moment->y = solver->row;
    }
    if (solver->system->field) {
        vector_copy(solver->row, moment->y, solver->system->n);
        system_impose(solver->system, moment->t, solver->row);
        moment->y = solver->row;
    }
    const size_t bad = vector_first_unbounded(moment->y, solver->system->n);
    return bad == solver->system->n ||
           fail(error, STATUS_NUMERICS, "at t = %.9g %s %s", time, system_name(solver->system, bad),
                isnan(moment->y[bad]) ? "is not a number" : "has grown too large to represent");
}

bool solver_step(Solver *solver, Stretch *stretch, Error *error) {
    do {
        if (interrupted)
            return fail(error, STATUS_INTERRUPTED, "interrupted at t = %.9g", solver->t);
        if (solver->pending && !solver->stopped && !pass_instant(solver, error))
            return false;
        if (solver->stopped || solver->t >= solver->settings.to) {
            *stretch = (Stretch){NULL, solver->t, solver->t};
            return true;
        }
        if (!take_step(solver, error))
            return false;
    } while (!solver->has_step);
    *stretch = (Stretch){last_path(solver).dense, solver->step.t, solver->t};
    return true;
}

void solver_warn(Solver *solver, const void *subject, const Place *place, const char *format, ...) {
    char message[sizeof solver->doubt.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    Error warning;
    fail_at(&warning, STATUS_OK, place ? *place : (Place){"", ""}, "%s", message);
    if (!solver_doubt(solver))
        solver->doubt = warning;
    for (size_t k = 0; k < solver->shown.count; k++)
        if (solver->shown.items[k] == subject)
            return;
    if (solver->settings.quiet)
        return;
    PUSH(solver->system->arena, solver->shown, subject);
    warning_show(&warning);
}

const Error *solver_doubt(const Solver *solver) {
    return solver->doubt.message[0] ? &solver->doubt : NULL;
}

bool solver_met_slide(const Solver *solver) {
    return solver->sliding && sliding_is_active(solver->sliding);
}

double solver_atol(const Solver *solver, size_t unknown) {
    return tolerance_left_over(&solver->tolerance, unknown);
}
