// Which stepper to use. Nothing here looks at the clock, so a run is the same every time, in the
// JIT and in an executable.
#include "runtime/integrate/control.h"
#include "runtime/integrate/driver.h"

static Stepper *stepper_for(Solver *solver, MethodId method, size_t taylor_slot) {
    System *system = solver->system;
    Stepper **stepper = &solver->steppers[method == METHOD_TAYLOR ? METHOD_TAYLOR + 1 + taylor_slot
                                          : method == METHOD_BDF  ? METHOD_TAYLOR
                                                                  : method];
    if (!*stepper)
        *stepper = method == METHOD_TAYLOR    ? taylor_new(system, taylor_slot)
                   : method == METHOD_BDF     ? bdf_new(system)
                   : method == METHOD_RODAS5P ? rosenbrock_new(system, method)
                                              : explicit_new(system, method);
    return *stepper;
}

static size_t taylor_slot(const Solver *solver) {
    const double rtol = solver->settings.rtol;
    if (solver->system->model->taylor_order)
        return TAYLOR_SLOTS - 1;
    return solver->step.fixed || rtol > 2e-5 ? 0 : rtol > 2e-9 ? 1 : rtol > 2e-13 ? 2 : 3;
}

// Compares operations per unit of time. For either method, a step's length goes as the tolerance to
// the power of one over its order.
static bool taylor_wins(const Solver *solver) {
    const Model *model = solver->system->model;
    const size_t slot = taylor_slot(solver);
    if (solver->system->past || solver->step.flow.between || model->has_roots ||
        slot == TAYLOR_SLOTS - 1)
        return false;
    const double order = taylor_slot_order(model, slot), n = (double)solver->system->n;
    const double rates = (double)model->rate_cost, log_rtol = rough_log(solver->settings.rtol);
    const double series_cost =
        (double)model->convolutions * order * order / 2 + 2 * rates + 8 * n * order + 25 * order;
    const double tableau_cost = 12 * (rates + 8 * n + 40);
    return series_cost / rough_exp(log_rtol / order) <
               tableau_cost / (2 * rough_exp(log_rtol / 8)) &&
           system_call(solver->system, KERNEL_SERIES + slot);
}

static bool slides(const Solver *solver) {
    return solver->sliding && sliding_is_active(solver->sliding);
}

static MethodId automatic_method(const Solver *solver) {
    if (solver->review.stiff)
        return solver->algebraic || system_call(solver->system, KERNEL_STEP + METHOD_RODAS5P)
                   ? METHOD_RODAS5P
                   : METHOD_BDF;
    if (taylor_wins(solver))
        return METHOD_TAYLOR;
    return solver->settings.rtol > 2e-5 ? METHOD_TSIT5 : METHOD_DOP853;
}

void choose_stepper(Solver *solver) {
    if (solver->system->model->discrete || !solver->system->n)
        return;
    MethodId method =
        solver->settings.method == METHOD_AUTO ? automatic_method(solver) : solver->settings.method;
    if (method == METHOD_RODAS5P && slides(solver)) // a blend of rates has no symbolic Jacobian
        method = solver->step.fixed ? METHOD_TSIT5 : METHOD_BDF;
    Stepper *stepper = stepper_for(solver, method, taylor_slot(solver));
    solver->step.fresh |= stepper != solver->stepper;
    solver->stepper = stepper;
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
    if (solver->settings.method == METHOD_RODAS5P && system->n &&
        !system_call(system, KERNEL_STEP + METHOD_RODAS5P) && !system_call(system, KERNEL_JACOBIAN))
        return fail(error, STATUS_FILE,
                    "the model's Jacobian is too dense for rodas5p; use --method bdf");
    return true;
}
