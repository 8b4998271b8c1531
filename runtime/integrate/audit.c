// Warnings of results that the solver has got as asked, but that cannot be what was meant.
#include "runtime/base/vector.h"
#include "runtime/integrate/drift.h"
#include "runtime/integrate/driver.h"

// When the unknown passed through zero in the last step.
static double time_of_crossing(Solver *solver, size_t unknown) {
    enum { HALVINGS = 40 };
    const Dense *dense = last_path(solver).dense;
    double before = solver->step.t, after = solver->t;
    for (int k = 0; k < HALVINGS; k++) {
        const double middle = (before + after) / 2;
        if (dense_value(dense, unknown, middle) < 0)
            after = middle;
        else
            before = middle;
    }
    return before;
}

// The first of a species' unknowns that the last step has taken clearly below zero, or SIZE_MAX.
static size_t turned_negative(const Solver *solver, size_t species) {
    enum { LEEWAY = 1000 };
    const Step *step = &solver->step;
    const size_t nodes = solver->system->nodes;
    for (size_t i = species * nodes; i < (species + 1) * nodes; i++) {
        if (!(step->next[i] < 0))
            continue;
        const double peak = solver->tolerance.peak[species];
        const double noise = LEEWAY * solver_atol(solver, i) + 10 * step->rtol * peak;
        if (step->next[i] < -noise && step->y[i] >= -noise)
            return i;
    }
    return SIZE_MAX;
}

void watch_drains(Solver *solver) {
    System *system = solver->system;
    const Model *model = system->model;
    bool has_rates = false;
    for (size_t k = 0; k < model->drain_count; k++) {
        const Drain *drain = &model->drains[k];
        const size_t unknown = turned_negative(solver, drain->species);
        if (unknown == SIZE_MAX)
            continue;
        if (!solver->drain_rates)
            solver->drain_rates = NEW(system->arena, double, model->drain_count * system->nodes);
        if (!has_rates)
            system_evaluate(system, KERNEL_DRAINS, solver->t, solver->step.next,
                            solver->drain_rates);
        has_rates = true;
        const char *name = model->species[drain->species].name;
        if (solver->drain_rates[k * system->nodes + unknown % system->nodes] > 0)
            solver_warn(solver, drain, &drain->place,
                        "at t = %.6g this reaction makes '%s' negative, since it goes on when none "
                        "is left; what follows @ is the whole rate, so for mass action multiply it "
                        "by '%s', or if negative values are meant give '%s' a range that has them",
                        time_of_crossing(solver, unknown), name, name, name);
    }
}

// A condition on the state may well start true and then turn false for good. One on time alone was
// meant to fire.
static void audit_events(Solver *solver) {
    const Model *model = solver->system->model;
    for (size_t k = 0; k < model->event_count; k++) {
        const Event *event = &model->events[k];
        const Holding holding = events_untriggered(solver->events, k);
        if (holding.always || (holding.at_start && event->is_timed))
            solver_warn(solver, event->place.position, &event->place,
                        "this condition is true %s, so the event never fires; 'when' waits for it "
                        "to turn true: add 'initially false' to fire at the start, or use 'at' for "
                        "a fixed time",
                        holding.always ? "from the start to the end" : "only at the start");
    }
}

static void audit_laws(Solver *solver) {
    System *system = solver->system;
    const Ending ending = {
        .t = solver->t, .state = solver->step.next, .peaks = solver->tolerance.peak};
    if (!solver->tolerance.automatic || !drift_is_possible(system, ending))
        return;
    Arena *scratch = arena_child(system->arena);
    const Drift found = drift_find(scratch, system, solver->initial, ending);
    if (found.law)
        solver_warn(
            solver, &solver->initial, system_declaration(system, found.member),
            "%.200s should be conserved, but by t = %.6g rounding has moved it by %.2g, and "
            "'%s' is only %.2g; so these species' late values are wrong; let the law give "
            "one of them, in place of its equation",
            found.law, solver->t, found.drift, system->model->species[found.member].name,
            ending.state[found.member]);
    arena_free(scratch);
}

void audit_run(Solver *solver) {
    solver->is_audited = true;
    if (solver->t == solver->settings.from)
        return;
    audit_events(solver);
    if (solver->step.fixed)
        audit_fixed_steps(solver);
    if (!solver->system->model->discrete)
        audit_laws(solver);
}
