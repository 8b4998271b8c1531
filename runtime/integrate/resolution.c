#include "runtime/integrate/resolution.h"

#include "runtime/base/vector.h"
#include "runtime/field/field.h"
#include "runtime/integrate/past.h"

// One of the two kernels, and what it reads.
typedef struct {
    size_t id;
    Call *call; // NULL in a field
    double *views, *results;
    bool *reads;       // in a field, by species
    bool uses_samples; // likewise only there
} Probe;

struct Resolution {
    System *system;
    Probe unresolved, unseen; // the second is made when it is first needed
    double *bends;
    double *lag_times; // at the start of the step, and then at its end
};

// An integral's bounds may read any species.
static bool start_field_probe(System *system, Probe *probe) {
    const Model *model = system->model;
    bool exists = false;
    probe->reads = NEW(system->arena, bool, model->species_count);
    for (size_t variant = 0; variant < VARIANT_COUNT; variant++) {
        const Kernel *kernel = field_kernel(system->field, probe->id, variant);
        exists |= kernel != NULL;
        for (size_t k = 0; kernel && k < kernel->entry_count; k++)
            if (kernel->entries[k].by.kind == STREAM_SPECIES) {
                probe->reads[kernel->entries[k].by.index] = true;
                probe->uses_samples |= kernel->entries[k].row;
            }
    }
    for (size_t i = 0; i < model->species_count && model->space.integral_count; i++)
        probe->reads[i] = true;
    if (exists)
        probe->views = NEW(system->arena, double, (probe->uses_samples ? VIEW_COUNT : VIEW_SAMPLES) * system->n);
    return exists;
}

// False if the model has no such kernel.
static bool start_probe(System *system, size_t id, Probe *probe) {
    probe->id = id;
    if (system->field) {
        if (!start_field_probe(system, probe))
            return false;
    } else {
        if (!(probe->call = system_call(system, id)))
            return false;
        probe->views = NEW(system->arena, double, VIEW_COUNT * probe->call->kernel->entry_count);
    }
    probe->results = NEW(system->arena, double, id == KERNEL_UNSEEN ? system->n : system->nodes);
    return true;
}

Resolution *resolution_new(System *system) {
    Resolution resolution = {.system = system};
    if (!start_probe(system, KERNEL_UNRESOLVED, &resolution.unresolved))
        return NULL;
    resolution.bends = NEW(system->arena, double, system->n);
    resolution.lag_times = NEW(system->arena, double, 2 * system->model->lag_count);
    return arena_copy(system->arena, &resolution, 1, sizeof resolution);
}

static Interval delayed_range(const Resolution *resolution, Stream input) {
    const System *system = resolution->system;
    const double *times = resolution->lag_times + system->model->recalls[input.index].lag;
    const double first = times[0], last = times[system->model->lag_count];
    const Lookup lookup = {.kind = LOOKUP_PAST, .index = input.index, .derivative = input.derivative};
    return past_range(system->past, lookup, 0, (Interval){lesser(first, last), greater(first, last)});
}

static double sample_time(const Step *step, size_t sample) {
    return step->t + sample_share(sample) * (step->end - step->t);
}

static void fill_views(const Resolution *resolution, const Probe *probe, const Step *step,
                       StepShape shape) {
    const Kernel *kernel = probe->call->kernel;
    for (size_t k = 0; k < kernel->entry_count; k++) {
        const Stream input = kernel->entries[k].by;
        const size_t i = input.index;
        double *views = probe->views + VIEW_COUNT * k;
        if (input.kind == STREAM_PAST) {
            const Interval range = delayed_range(resolution, input);
            views[VIEW_LOW] = range.low;
            views[VIEW_HIGH] = range.high;
            continue;
        }
        shape.bend(shape.context, i, i + 1, resolution->bends);
        const bool still = is_still(step->y[i], step->next[i], resolution->bends[i], step->atol[i]);
        views[VIEW_START] = still ? step->next[i] : step->y[i];
        views[VIEW_END] = step->next[i];
        views[VIEW_BEND] = still ? 0 : resolution->bends[i];
        for (size_t s = 0; s < INNER_SAMPLES && kernel->entries[k].row; s++)
            views[VIEW_SAMPLES + s] =
                still ? step->next[i] : dense_value(shape.polynomial(shape.context), i, sample_time(step, s));
    }
}

VECTORISED static void fill_field_views(const Step *step, size_t first, size_t end, double *views) {
    const size_t n = step->flow.system->n;
    const double *restrict y = step->y, *restrict next = step->next, *restrict atol = step->atol;
    double *restrict starts = views + VIEW_START * n, *restrict ends = views + VIEW_END * n,
                     *restrict bends = views + VIEW_BEND * n;
    for (size_t i = first; i < end; i++) {
        const double start = y[i], finish = next[i], bend = bends[i];
        const bool still = is_still(start, finish, bend, atol[i]);
        starts[i] = still ? finish : start;
        ends[i] = finish;
        bends[i] = still ? 0 : bend;
    }
}

static void fill_field_samples(const Step *step, const Dense *polynomial, double *views) {
    const size_t n = step->flow.system->n;
    for (size_t s = 0; s < INNER_SAMPLES; s++) {
        double *samples = views + (VIEW_SAMPLES + s) * n;
        dense_state(polynomial, sample_time(step, s), samples);
        for (size_t i = 0; i < n; i++)
            if (is_still(views[VIEW_START * n + i], step->next[i], views[VIEW_BEND * n + i], 0))
                samples[i] = step->next[i];
    }
}

static const double *run_probe(const Resolution *resolution, const Probe *probe, const Step *step,
                               StepShape shape) {
    System *system = resolution->system;
    for (size_t i = 0; probe->reads && i < system->model->species_count; i++) {
        const size_t first = i * system->nodes, end = first + system->nodes;
        if (!probe->reads[i])
            continue;
        shape.bend(shape.context, first, end, probe->views + VIEW_BEND * system->n);
        fill_field_views(step, first, end, probe->views);
    }
    if (probe->uses_samples)
        fill_field_samples(step, shape.polynomial(shape.context), probe->views);
    if (probe->call)
        fill_views(resolution, probe, step, shape);
    system->clock[CLOCK_STEP] = step->end - step->t;
    system_evaluate(system, probe->id, step->t, probe->views, probe->results);
    return probe->results;
}

// What is unseen of a rate acts for the whole step. That of an algebraic equation acts at once.
static bool is_negligible(const Step *step, const double *unseen) {
    const System *system = step->flow.system;
    for (size_t i = 0; i < system->n; i++) {
        const double time = system->algebraic && system->algebraic[i] ? 1 : step->end - step->t;
        const double size = greater(fabs(step->y[i]), fabs(step->next[i]));
        if (!(time * unseen[i] <= step->atol[i] + step->rtol * size))
            return false;
    }
    return true;
}

bool resolution_holds(Resolution *resolution, const Step *step, StepShape shape) {
    System *system = resolution->system;
    if (system->past && !system->field) {
        system_evaluate(system, KERNEL_LAGS, step->t, step->y, resolution->lag_times);
        system_evaluate(system, KERNEL_LAGS, step->end, step->next,
                        resolution->lag_times + system->model->lag_count);
    }
    const double *flags = run_probe(resolution, &resolution->unresolved, step, shape);
    if ((system->field ? vector_largest(flags, system->nodes) : *flags) == 0)
        return true;
    if (!resolution->unseen.results)
        start_probe(system, KERNEL_UNSEEN, &resolution->unseen);
    return is_negligible(step, run_probe(resolution, &resolution->unseen, step, shape));
}
