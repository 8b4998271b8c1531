// Backward differentiation by CVODE, one step at a time.
//
// CVODE counts time from its last restart, so it can resolve a transient that is shorter than the
// spacing of doubles at the true time. Its linear systems go to linear.h, or to GMRES if the flow
// has no Jacobian.
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/bdf_vectors.h"
#include "runtime/integrate/linear.h"
#include "runtime/integrate/stepper.h"

#include <cvode/cvode.h>
#include <sunlinsol/sunlinsol_spgmr.h>

// At the same tolerance, BDF's global error is about this many times that of the other methods.
enum { TOLERANCE_MARGIN = 10 };

typedef struct {
    Stepper stepper;
    System *system;
    const Step *step;
    SUNContext context;
    void *cvode;
    VectorQueue queue;
    N_Vector state, term;
    SUNMatrix matrix; // empty: it only tells CVODE that the solver is direct
    SUNLinearSolver direct, iterative, attached;
    Linear *linear;
    double origin, local_time, reached;
    Dense dense;
    double *curvatures[2]; // second derivatives at the last two times that they were taken
    double curved_at[2];
} Bdf;

static int rates(double t, N_Vector y, N_Vector out, void *context) {
    const Bdf *self = context;
    if (interrupted)
        return -1;
    flow_rates(&self->step->flow, self->origin + t, bdf_vector_data(y), bdf_vector_data(out));
    return !isfinite(
        vector_largest(bdf_vector_data(out), self->system->n)); // 1 asks for a smaller step
}

VECTORISED static void fill_weights(double *out, const double *y, const double *atol, double rtol,
                                    size_t n) {
    for (size_t i = 0; i < n; i++)
        out[i] = TOLERANCE_MARGIN / (atol[i] + rtol * fabs(y[i]));
}

static int weights(N_Vector y, N_Vector out, void *context) {
    const Bdf *self = context;
    fill_weights(bdf_vector_data(out), bdf_vector_data(y), self->step->atol,
                 greater(self->step->rtol, 2e-14), self->system->n);
    return 0;
}

static int prepare_matrix(double t, N_Vector y, N_Vector f, SUNMatrix matrix, booleantype may_reuse,
                          booleantype *updated, double gamma, void *context, N_Vector a, N_Vector b,
                          N_Vector c) {
    (void)f, (void)matrix, (void)a, (void)b, (void)c;
    const Bdf *self = context;
    *updated = !may_reuse;
    if (*updated)
        self->linear->update(self->linear, self->origin + t, bdf_vector_data(y));
    return !self->linear->factor(self->linear, 1, gamma);
}

static int solve(SUNLinearSolver solver, SUNMatrix matrix, N_Vector x, N_Vector b,
                 double tolerance) {
    (void)matrix, (void)tolerance;
    const Bdf *self = solver->content;
    vector_copy(bdf_vector_data(x), bdf_vector_data(b), self->system->n);
    self->linear->solve(self->linear, bdf_vector_data(x));
    return SUNLS_SUCCESS;
}

static SUNLinearSolver_Type solver_type(SUNLinearSolver solver) {
    (void)solver;
    return SUNLINEARSOLVER_DIRECT;
}

// Failures come back as return codes, and the driver explains them in the model's terms.
// NOLINTNEXTLINE(readability-non-const-parameter)
static void stay_quiet(int code, const char *module, const char *function, char *message,
                       void *context) {
    (void)code, (void)module, (void)function, (void)message, (void)context;
}

// With valid arguments, setting up can fail only for want of memory.
static void require(const Bdf *self, bool succeeded) {
    if (!succeeded)
        arena_exhausted(self->system->arena);
}

static void attach_solver(Bdf *self, const Step *step) {
    enum { KRYLOV_DIMENSION = 30 };
    if (!step->flow.between && !self->linear)
        self->linear = linear_new(self->system);
    const bool is_direct = self->linear && !step->flow.between;
    if (!is_direct && !self->iterative) {
        const size_t n = self->system->n;
        self->iterative =
            SUNLinSol_SPGMR(self->state, SUN_PREC_NONE,
                            n < KRYLOV_DIMENSION ? (int)n : KRYLOV_DIMENSION, self->context);
        require(self, self->iterative);
    }
    SUNLinearSolver wanted = is_direct ? self->direct : self->iterative;
    if (wanted == self->attached)
        return;
    self->attached = wanted;
    require(self, CVodeSetLinearSolver(self->cvode, wanted, is_direct ? self->matrix : NULL) ==
                      CVLS_SUCCESS);
    require(self, (is_direct ? CVodeSetLinSysFn(self->cvode, prepare_matrix)
                             : CVodeSetLSNormFactor(self->cvode, 1)) == CVLS_SUCCESS);
}

static void restart(Bdf *self, const Step *step) {
    vector_copy(bdf_vector_data(self->state), step->y, self->system->n);
    self->origin = step->t;
    self->local_time = 0;
    self->curved_at[0] = self->curved_at[1] = NAN;
    // If its step underflows to zero, CVODE never leaves its Newton iteration.
    require(self, CVodeReInit(self->cvode, 0, self->state) == CV_SUCCESS &&
                      CVodeSetMinStep(self->cvode, 1e-30 * fabs(step->t) + 1e-200) == CV_SUCCESS);
    attach_solver(self, step);
}

static size_t failures_so_far(const Bdf *self) {
    long tests = 0, solves = 0;
    CVodeGetNumErrTestFails(self->cvode, &tests);
    CVodeGetNumStepSolveFails(self->cvode, &solves);
    return (size_t)(tests + solves);
}

static bool attempt(Stepper *stepper, Step *step) {
    enum { MOST_HIDDEN_STEPS = 1000 };
    Bdf *self = (Bdf *)stepper;
    self->step = step;
    if (step->fresh || step->t != self->reached)
        restart(self, step);
    const double stop = step->limit - self->origin, h = step->end - step->t;
    const size_t failures = failures_so_far(self);
    // Later than a transient, a step too short to move the time on means a singularity.
    const int most_steps =
        !step->retried && self->local_time < 1e3 * time_resolution(self->system, step->t)
            ? MOST_HIDDEN_STEPS
            : 1;
    int result = CVodeSetStopTime(self->cvode, stop);
    step->has_next_rate = false;
    step->end = step->t;
    for (int i = 0; i < most_steps && result == CV_SUCCESS && step->end <= step->t; i++) {
        result = CVode(self->cvode, stop, self->state, &self->local_time, CV_ONE_STEP);
        step->end = result == CV_TSTOP_RETURN
                        ? step->limit
                        : lesser(self->origin + self->local_time, step->limit);
    }
    require(self, result != CV_MEM_FAIL);
    self->system->statistics.rejected += failures_so_far(self) - failures;
    if (result < 0 || step->end <= step->t) {
        self->reached = NAN;
        step->proposal = h / 1000;
        return false;
    }
    self->reached = step->end;
    vector_copy(step->next, bdf_vector_data(self->state), self->system->n);
    CVodeGetCurrentStep(self->cvode, &step->proposal);
    return true;
}

static const Dense *interpolate(Stepper *stepper, const Step *step) {
    Bdf *self = (Bdf *)stepper;
    Dense *dense = &self->dense;
    int order = 0;
    CVodeGetLastOrder(self->cvode, &order);
    CVodeGetLastStep(self->cvode, &dense->scale);
    dense->degree = (unsigned)order;
    dense->origin = step->end;
    double factor = 1;
    for (int k = 0; k <= order; k++) {
        if (CVodeGetDky(self->cvode, self->local_time, k, self->term) != CV_SUCCESS)
            factor = NAN;
        vector_scale(dense->terms + (size_t)k * dense->n, factor, bdf_vector_data(self->term),
                     dense->n);
        factor *= dense->scale / (k + 1);
    }
    return dense;
}

// CVODE has no second derivative at order 1.
static void measure_curvature(Bdf *self, const Step *step) {
    const size_t n = self->system->n;
    double *spare = self->curvatures[0] ? self->curvatures[0] : NEW(self->system->arena, double, n);
    self->curvatures[0] = self->curvatures[1];
    self->curved_at[0] = self->curved_at[1];
    self->curvatures[1] = spare;
    self->curved_at[1] = step->end;
    if (CVodeGetDky(self->cvode, self->local_time, 2, self->term) == CV_SUCCESS)
        vector_copy(spare, bdf_vector_data(self->term), n);
    else
        vector_fill(spare, 0, n);
}

// Twice what the larger second derivative at the ends would give a cubic.
static void bend(Stepper *stepper, const Step *step, size_t first, size_t end, double *bends) {
    Bdf *self = (Bdf *)stepper;
    if (self->curved_at[1] != step->end)
        measure_curvature(self, step);
    const double square = (step->end - step->t) * (step->end - step->t),
                 *after = self->curvatures[1],
                 *before = self->curved_at[0] == step->t ? self->curvatures[0] : after;
    for (size_t i = first; i < end; i++)
        bends[i] = square * greater(fabs(before[i]), fabs(after[i]));
}

static void release(void *resource) {
    Bdf *self = resource;
    CVodeFree(&self->cvode);
    SUNLinSolFree(self->iterative);
    SUNLinSolFreeEmpty(self->direct);
    SUNMatFreeEmpty(self->matrix);
    N_VDestroy(self->state);
    N_VDestroy(self->term);
    SUNContext_Free(&self->context);
}

Stepper *bdf_new(System *system) {
    const unsigned order = methods[METHOD_BDF].order;
    const size_t n = system->n;
    Bdf *self = NEW(system->arena, Bdf, 1);
    *self = (Bdf){{METHOD_BDF, order, 0, attempt, interpolate, bend},
                  system,
                  .reached = NAN,
                  .dense = {n, .terms = NEW(system->arena, double, (order + 1) * n)}};
    require(self, SUNContext_Create(NULL, &self->context) == 0);
    arena_defer(system->arena, release, self);
    self->state = bdf_vector_new(&self->queue, n, self->context);
    self->term = bdf_vector_new(&self->queue, n, self->context);
    self->matrix = SUNMatNewEmpty(self->context);
    self->direct = SUNLinSolNewEmpty(self->context);
    self->cvode = CVodeCreate(CV_BDF, self->context);
    require(self, self->state && self->term && self->matrix && self->direct && self->cvode);
    self->direct->content = self;
    self->direct->ops->gettype = solver_type;
    self->direct->ops->solve = solve;
    N_VConst(0, self->state);
    require(self, CVodeSetErrHandlerFn(self->cvode, stay_quiet, NULL) == CV_SUCCESS &&
                      CVodeInit(self->cvode, rates, 0, self->state) == CV_SUCCESS &&
                      CVodeSetUserData(self->cvode, self) == CV_SUCCESS &&
                      CVodeWFtolerances(self->cvode, weights) == CV_SUCCESS &&
                      CVodeSetMaxErrTestFails(self->cvode, 40) == CV_SUCCESS &&
                      CVodeSetMaxConvFails(self->cvode, 40) == CV_SUCCESS);
    return &self->stepper;
}
