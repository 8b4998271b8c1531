// Which stepper to use. Nothing here looks at the clock, so a run is the same every time, in the
// JIT and in an executable.
#include "runtime/integrate/control.h"
#include "runtime/integrate/driver.h"
#include "runtime/integrate/linear.h"

static Stepper *new_stepper(Solver *solver, MethodId method, size_t taylor_slot) {
    System *system = solver->system;
    switch (method) {
    case METHOD_AUTO:
        return idle_new(system);
    case METHOD_TAYLOR:
        return taylor_new(system, taylor_slot);
    case METHOD_BDF:
        return bdf_new(system);
    case METHOD_RODAS5P:
        return rosenbrock_new(system, method);
    case METHOD_RKC:
        return chebyshev_new(system, &solver->spectrum);
    case METHOD_CRANK_NICOLSON:
        return trapezoid_new(system);
    default:
        return explicit_new(system, method == METHOD_FTCS ? METHOD_EULER : method);
    }
}

static Stepper *stepper_for(Solver *solver, MethodId method, size_t taylor_slot) {
    Stepper **stepper =
        &solver->steppers[method == METHOD_TAYLOR ? METHOD_COUNT + taylor_slot : method];
    if (!*stepper) {
        *stepper = new_stepper(solver, method, taylor_slot);
        (*stepper)->method = method;
    }
    return *stepper;
}

// Costs per unit of time, in operations. A step's length goes as the tolerance to the power of one
// over the order. The constant terms stand for latency, which is most of a small model's step.
static double taylor_cost(const Solver *solver, size_t slot) {
    const Model *model = solver->system->model;
    const double order = taylor_slot_order(model, slot), n = (double)solver->system->n;
    const double work = (double)model->convolutions * order * order / 2 +
                        2 * (double)model->rate_cost + (4 * n + 50) * order + 350;
    return work / rough_exp(rough_log(solver->settings.rtol) / order);
}

static double dop853_cost(const Solver *solver) {
    const double work =
        12 * ((double)solver->system->model->rate_cost + 8 * (double)solver->system->n) + 800;
    return work / (1.45 * rough_exp(rough_log(solver->settings.rtol) / 8));
}

static size_t taylor_slot(const Solver *solver) {
    if (solver->system->model->taylor_order)
        return TAYLOR_SLOTS - 1;
    size_t slot = 0;
    while (!solver->step.fixed && slot + 2 < TAYLOR_SLOTS &&
           taylor_cost(solver, slot + 1) < 0.95 * taylor_cost(solver, slot))
        slot++;
    return slot;
}

// Long steps are of no use where switches cut them short.
static bool is_choppy(const Solver *solver) {
    const Statistics *statistics = &solver->system->statistics;
    return statistics->switches + statistics->events > 1000 + statistics_steps(statistics) / 2;
}

static bool taylor_wins(const Solver *solver) {
    const Model *model = solver->system->model;
    if (solver->system->past || solver->step.flow.between || model->has_roots ||
        model->taylor_order || is_choppy(solver))
        return false;
    const size_t slot = taylor_slot(solver);
    return taylor_cost(solver, slot) < dop853_cost(solver) &&
           system_call(solver->system, KERNEL_SERIES + slot);
}

static bool slides(const Solver *solver) {
    return solver->sliding && sliding_is_active(solver->sliding);
}

static MethodId method_for_field(const Solver *solver) {
    if (!solver->review.stiff)
        return METHOD_TSIT5;
    const Model *model = solver->system->model;
    if (model->space.dimensions > 1 && !solver->algebraic)
        return solver->review.very_stiff ? METHOD_BDF : METHOD_RKC;
    // BDF factorises rarely, which counts when the blocks are large.
    return solver->algebraic || model->species_count <= 4 ? METHOD_RODAS5P : METHOD_BDF;
}

static MethodId automatic_method(const Solver *solver) {
    if (solver->system->field)
        return method_for_field(solver);
    if (solver->review.stiff)
        return solver->algebraic || system_call(solver->system, KERNEL_STEP + METHOD_RODAS5P)
                   ? METHOD_RODAS5P
                   : METHOD_BDF;
    if (taylor_wins(solver))
        return METHOD_TAYLOR;
    return solver->settings.rtol > (solver->system->past ? 2e-6 : 2e-3) ? METHOD_TSIT5
                                                                        : METHOD_DOP853;
}

// METHOD_AUTO if there is nothing to integrate.
static MethodId present_method(const Solver *solver) {
    if (!solver->system->n)
        return METHOD_AUTO;
    const MethodId method =
        solver->settings.method == METHOD_AUTO ? automatic_method(solver) : solver->settings.method;
    // A blend of rates has no symbolic Jacobian.
    if ((method == METHOD_RODAS5P || method == METHOD_CRANK_NICOLSON) && slides(solver))
        return solver->step.fixed ? METHOD_TSIT5 : METHOD_BDF;
    return method;
}

void choose_stepper(Solver *solver) {
    if (solver->system->model->discrete)
        return;
    const MethodId method = present_method(solver);
    Stepper *stepper =
        stepper_for(solver, method, method == METHOD_TAYLOR ? taylor_slot(solver) : 0);
    solver->step.fresh |= stepper != solver->stepper;
    solver->stepper = stepper;
    review_steady_step(solver);
}

// A network without structure fills in when it is factorised, and then a great many explicit steps
// are cheaper than the few dozen factorisations of an implicit run.
bool stiff_method_pays(Solver *solver, double explicit_steps) {
    enum { FEW_STEPS = 100, FACTORISATIONS = 30 };
    System *system = solver->system;
    if (explicit_steps < FEW_STEPS || system->field ||
        system_call(system, KERNEL_STEP + METHOD_RODAS5P))
        return explicit_steps >= FEW_STEPS;
    if (solver->factor_cost == 0) {
        const Linear *linear = linear_new(system);
        solver->factor_cost = 1 + (linear ? linear->factor_cost : 0);
    }
    return explicit_steps * 12 * (double)(system->model->rate_cost + 8 * system->n) >
           FACTORISATIONS * solver->factor_cost;
}

// On a plane of N nodes with m species, a factorisation takes about 100*m^3*N^1.5 operations, and a
// step of BDF about 2000*m^2*N. The factors must also fit in memory.
bool factorising_pays(const Solver *solver, double evaluations) {
    const System *system = solver->system;
    const double m = (double)system->model->species_count, nodes = (double)system->nodes;
    const double implicit =
        100 * (100 * m * m * m * nodes * sqrt(nodes)) + 1000 * (2000 * m * m * nodes);
    return m * m * nodes < 5e5 && solver->review.count > 4 &&
           evaluations * (system_cost(system) + 4 * m * nodes) > 4 * implicit;
}

bool turn_stiff(Solver *solver) {
    if (solver->settings.method != METHOD_AUTO || solver->review.stiff)
        return false;
    solver->review.stiff = true;
    choose_stepper(solver);
    return true;
}

bool check_method(Solver *solver, Error *error) {
    System *system = solver->system;
    if (system->algebraic && !solver->algebraic)
        return fail(error, STATUS_FILE,
                    "the model's Jacobian is too dense for its algebraic equations to be solved");
    const MethodId method = solver->settings.method;
    if (system->field && method == METHOD_TAYLOR)
        return fail(error, STATUS_FILE, "taylor does not handle a model with space");
    if ((method == METHOD_RODAS5P || method == METHOD_CRANK_NICOLSON) && system->n &&
        !system->field && !system_call(system, KERNEL_STEP + METHOD_RODAS5P) &&
        !system_call(system, KERNEL_JACOBIAN))
        return fail(error, STATUS_FILE,
                    "the model's Jacobian is too dense for %s; use --method bdf",
                    methods[method].name);
    return true;
}
