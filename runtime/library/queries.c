// What a library works out: names, runs, rates and the Jacobian.
#include "runtime/base/vector.h"
#include "runtime/commands/schedule.h"
#include "runtime/library/handle.h"

typedef struct {
    BiocModel *model;
    int what;
    size_t index, count;
    const char *name;
} Census;

static bool take_count(Arena *arena, void *context, Error *error) {
    (void)arena;
    Census *census = context;
    const View *view = handle_view(census->model, error);
    if (!view)
        return false;
    const System *system = view->job.system;
    const size_t counts[] = {[BIOC_SPECIES] = system->model->species_count,
                             [BIOC_PARAMETERS] = system->model->parameter_count,
                             [BIOC_COLUMNS] = view->columns.names.count,
                             [BIOC_NODES] = system->nodes};
    if (census->what < 0 || census->what > BIOC_NODES)
        return fail(error, STATUS_USAGE, "%d is not something that can be counted", census->what);
    census->count = counts[census->what];
    return true;
}

static bool find_name(Arena *arena, void *context, Error *error) {
    Census *census = context;
    if (!take_count(arena, census, error))
        return false;
    if (census->what == BIOC_NODES || census->index >= census->count)
        return fail(error, STATUS_USAGE, "there is no name at index %zu", census->index);
    const View *view = census->model->view;
    const Model *model = view->job.system->model;
    census->name =
        census->what == BIOC_COLUMNS
            ? view->columns.names.items[census->index]
            : (census->what == BIOC_SPECIES ? model->species : model->parameters)[census->index]
                  .name;
    return true;
}

size_t bioc_count(BiocModel *model, int what) {
    Census census = {model, what};
    handle_perform(model, take_count, &census);
    return census.count;
}

const char *bioc_name(BiocModel *model, int what, size_t index) {
    Census census = {model, what, index};
    handle_perform(model, find_name, &census);
    return census.name;
}

typedef struct {
    const BiocModel *model;
    const double *times;
    size_t count, reached;
    double *table;
} Course;

static bool run_course(Arena *arena, void *context, Error *error) {
    Course *course = context;
    Job job;
    Schedule schedule;
    Columns columns;
    if (!course->count)
        return fail(error, STATUS_USAGE, "a run needs at least one time");
    if (!handle_job(course->model, arena, course->times, course->count, &job, error) ||
        !columns_read(&job, &columns, error))
        return false;
    const size_t width = columns.names.count, nodes = job.system->nodes;
    vector_fill(course->table, NAN, course->count * nodes * width);
    Solver *solver = solver_new(job.system);
    if (!schedule_read(&job, &schedule, error) ||
        !solver_start(solver, &schedule.integration, error))
        return false;
    for (Moment moment = {0}; course->reached < course->count && !moment.stopped;
         course->reached++) {
        if (!solver_advance(solver, course->times[course->reached], &moment, error))
            return false;
        columns_evaluate(&columns, solver, moment);
        for (size_t node = 0; node < nodes; node++)
            vector_copy(course->table + (course->reached * nodes + node) * width,
                        columns_row(&columns, node), width);
    }
    return true;
}

// NOLINTNEXTLINE(readability-non-const-parameter)
int bioc_run(BiocModel *model, const double *times, size_t count, double *table, size_t *reached) {
    Course course = {model, times, count, 0, table};
    const int status = handle_perform(model, run_course, &course);
    if (reached)
        *reached = course.reached;
    return status;
}

typedef struct {
    BiocModel *model;
    double t;
    const double *state;
    double *result;
} Point;

// The kernels see only the modes of the switches, so those are set first.
static View *move_to(const Point *point, Error *error) {
    View *view = handle_view(point->model, error);
    if (!view)
        return NULL;
    System *system = view->job.system;
    if (system->field || system->model->lag_count) {
        fail(error, STATUS_FILE, "with %s, the rates depend on more than one state",
             system->field ? "space" : "delays");
        return NULL;
    }
    system->parameters[system->model->start_slot] =
        request_number(&view->job.request, OPTION_FROM, 0);
    if (!view->switches)
        view->switches = switches_new(system);
    switches_start(view->switches);
    switches_settle(view->switches, point->t, point->state, AT_INSTANT);
    return view;
}

static bool check_rates(System *system, const Point *point, double *rates, Error *error) {
    system_evaluate(system, system->model->has_roots ? KERNEL_STRICT_RATES : KERNEL_RATES, point->t,
                    point->state, rates);
    const size_t bad = vector_first_unbounded(rates, system->n);
    return bad == system->n ||
           fail(error, STATUS_NUMERICS, "the rate of '%s' is not finite at this state",
                system->model->species[bad].name);
}

static bool find_rates(Arena *arena, void *context, Error *error) {
    const Point *point = context;
    const View *view = move_to(point, error);
    if (!view)
        return false;
    System *system = view->job.system;
    double *rates = NEW(arena, double, system->n); // the caller's may be its state
    const bool finite = check_rates(system, point, rates, error);
    vector_copy(point->result, rates, system->n);
    return finite;
}

static bool find_jacobian(Arena *arena, void *context, Error *error) {
    const Point *point = context;
    const View *view = move_to(point, error);
    if (!view)
        return false;
    System *system = view->job.system;
    const size_t n = system->n;
    const Call *call = system_call(system, KERNEL_JACOBIAN);
    if (!call)
        return fail(error, STATUS_FILE, "the library holds no Jacobian, as the model is %s",
                    system->model->discrete ? "a map" : "too dense");
    const Pattern *pattern = &call->kernel->pattern;
    double *entries = NEW(arena, double, pattern->count + n);
    if (!check_rates(system, point, entries, error))
        return false;
    system_evaluate(system, KERNEL_JACOBIAN, point->t, point->state, entries);
    vector_fill(point->result, 0, n * n);
    for (size_t column = 0; column < n; column++)
        for (int32_t k = pattern->column_starts[column]; k < pattern->column_starts[column + 1];
             k++)
            point->result[(size_t)pattern->rows[k] * n + column] = entries[k];
    const size_t bad = vector_first_unbounded(point->result, n * n);
    return bad >= n * n || !n ||
           fail(error, STATUS_NUMERICS,
                "the rate of '%s' has no finite derivative by '%s' at this state",
                system->model->species[bad / n].name, system->model->species[bad % n].name);
}

// NOLINTNEXTLINE(readability-non-const-parameter)
int bioc_rates(BiocModel *model, double t, const double *state, double *rates) {
    return handle_perform(model, find_rates, &(Point){model, t, state, rates});
}

// NOLINTNEXTLINE(readability-non-const-parameter)
int bioc_jacobian(BiocModel *model, double t, const double *state, double *matrix) {
    return handle_perform(model, find_jacobian, &(Point){model, t, state, matrix});
}
