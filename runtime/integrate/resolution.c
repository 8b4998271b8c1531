#include "runtime/integrate/resolution.h"

#include "runtime/base/vector.h"
#include "runtime/field/field.h"
#include "runtime/integrate/past.h"

typedef struct {
    size_t first, end;
} Unknowns;

// One of the two kernels, and what it reads.
typedef struct {
    size_t id;
    Call *call; // NULL in a field
    double *views, *results;
    LIST(Unknowns) runs; // that hold every species that it reads
    bool uses_samples;
} Probe;

struct Resolution {
    System *system;
    Probe unresolved, unseen; // the second is made when it is first needed
    double *bends;
};

static void note_inputs(const Kernel *kernel, bool *reads, Probe *probe) {
    for (size_t k = 0; k < kernel->entry_count; k++)
        if (kernel->entries[k].by.kind == STREAM_SPECIES) {
            reads[kernel->entries[k].by.index] = true;
            probe->uses_samples |= kernel->entries[k].row;
        }
}

// A short gap costs less than another call. An integral's bounds may read any species.
static void find_runs(const System *system, const bool *reads, Probe *probe) {
    enum { SHORT_GAP = 4 };
    for (size_t i = 0; i < system->model->species_count; i++) {
        const Unknowns own = {i * system->nodes, (i + 1) * system->nodes};
        const size_t count = probe->runs.count;
        if (!reads[i] && !system->model->space.integral_count)
            continue;
        if (count && own.first - probe->runs.items[count - 1].end < SHORT_GAP)
            probe->runs.items[count - 1].end = own.end;
        else
            PUSH(system->arena, probe->runs, own);
    }
}

// False if the model has no such kernel.
static bool start_probe(System *system, size_t id, Probe *probe) {
    Arena *arena = system->arena;
    bool *reads = NEW(arena, bool, system->model->species_count), exists = false;
    *probe = (Probe){.id = id, .call = system_call(system, id)};
    for (size_t variant = 0; variant < (system->field ? VARIANT_COUNT : 1); variant++) {
        const Call *call = system->field
                               ? system_call(system, field_kernel_id(system->model, id, variant))
                               : probe->call;
        if (call)
            note_inputs(call->kernel, reads, probe);
        exists |= call != NULL;
    }
    if (!exists)
        return false;
    find_runs(system, reads, probe);
    const size_t views = probe->uses_samples ? VIEW_COUNT : VIEW_SAMPLES;
    probe->views =
        NEW(arena, double,
            probe->call ? VIEW_COUNT * probe->call->kernel->entry_count : views * system->n);
    probe->results = NEW(arena, double, id == KERNEL_UNSEEN ? system->n : system->nodes);
    if (probe->call) {
        call_input(probe->call, BANK_STATE, probe->views);
        probe->call->frame.banks[BANK_RESULT] = probe->results;
    }
    return true;
}

Resolution *resolution_new(System *system) {
    Resolution resolution = {.system = system};
    if (!start_probe(system, KERNEL_UNRESOLVED, &resolution.unresolved))
        return NULL;
    resolution.bends = NEW(system->arena, double, system->field ? 0 : system->n);
    return arena_copy(system->arena, &resolution, 1, sizeof resolution);
}

static double sample_time(const Step *step, size_t sample) {
    return step->t + sample_share(sample) * (step->end - step->t);
}

static void view_delayed(const System *system, const Attempt *attempt, Stream input,
                         double *views) {
    const Lookup lookup = {
        .kind = LOOKUP_PAST, .index = input.index, .derivative = input.derivative};
    const Interval range = past_range(system->past, lookup, 0,
                                      attempt->lag_times[system->model->recalls[input.index].lag]);
    views[VIEW_LOW] = range.low;
    views[VIEW_HIGH] = range.high;
}

static inline void probe_scalars(const Resolution *resolution, const Probe *probe, const Step *step,
                                 const Attempt *attempt) {
    const Kernel *kernel = probe->call->kernel;
    const double *bends = resolution->bends;
    for (const Unknowns *run = probe->runs.items; run < probe->runs.items + probe->runs.count;
         run++)
        attempt->stepper->bend(attempt->stepper, step, run->first, run->end, resolution->bends);
    for (size_t k = 0; k < kernel->entry_count; k++) {
        const FieldEntry *entry = &kernel->entries[k];
        const size_t i = entry->by.index;
        double *views = probe->views + VIEW_COUNT * k;
        if (entry->by.kind == STREAM_PAST) {
            view_delayed(resolution->system, attempt, entry->by, views);
            continue;
        }
        const bool still = is_still(step->y[i], step->next[i], bends[i], step->atol[i]);
        views[VIEW_START] = still ? step->next[i] : step->y[i];
        views[VIEW_END] = step->next[i];
        views[VIEW_BEND] = still ? 0 : bends[i];
        for (size_t s = 0; entry->row && s < INNER_SAMPLES; s++)
            views[VIEW_SAMPLES + s] =
                still ? step->next[i]
                      : dense_value(attempt->polynomial(attempt->context), i, sample_time(step, s));
    }
    resolution->system->clock[CLOCK_TIME] = step->t;
    resolution->system->clock[CLOCK_STEP] = step->end - step->t;
    system_run(resolution->system, probe->call);
}

VECTORISED static void view_nodes(const Step *step, Unknowns run, double *views) {
    const size_t n = step->flow.system->n;
    const double *restrict y = step->y, *restrict next = step->next, *restrict atol = step->atol;
    double *restrict starts = views + VIEW_START * n, *restrict ends = views + VIEW_END * n,
                     *restrict bends = views + VIEW_BEND * n;
    for (size_t i = run.first; i < run.end; i++) {
        const double start = y[i], finish = next[i], bend = bends[i];
        const bool still = is_still(start, finish, bend, atol[i]);
        starts[i] = still ? finish : start;
        ends[i] = finish;
        bends[i] = still ? 0 : bend;
    }
}

static void sample_nodes(const Step *step, const Dense *polynomial, double *views) {
    const size_t n = step->flow.system->n;
    for (size_t s = 0; s < INNER_SAMPLES; s++) {
        double *samples = views + (VIEW_SAMPLES + s) * n;
        dense_state(polynomial, sample_time(step, s), samples);
        for (size_t i = 0; i < n; i++)
            if (is_still(views[VIEW_START * n + i], step->next[i], views[VIEW_BEND * n + i], 0))
                samples[i] = step->next[i];
    }
}

static void probe_field(System *system, const Probe *probe, const Step *step,
                        const Attempt *attempt) {
    double *bends = probe->views + VIEW_BEND * system->n;
    for (const Unknowns *run = probe->runs.items; run < probe->runs.items + probe->runs.count;
         run++) {
        attempt->stepper->bend(attempt->stepper, step, run->first, run->end, bends);
        view_nodes(step, *run, probe->views);
    }
    if (probe->uses_samples)
        sample_nodes(step, attempt->polynomial(attempt->context), probe->views);
    system->clock[CLOCK_STEP] = step->end - step->t;
    field_evaluate(system->field, probe->id, step->t, probe->views, probe->results, NULL);
}

static inline const double *run_probe(const Resolution *resolution, const Probe *probe,
                                      const Step *step, const Attempt *attempt) {
    if (probe->call)
        probe_scalars(resolution, probe, step, attempt);
    else
        probe_field(resolution->system, probe, step, attempt);
    return probe->results;
}

const double *resolution_unseen(Resolution *resolution, const Step *step, const Attempt *attempt) {
    System *system = resolution->system;
    const double *flags = run_probe(resolution, &resolution->unresolved, step, attempt);
    if ((system->field ? vector_largest(flags, system->nodes) : *flags) == 0)
        return NULL;
    if (!resolution->unseen.results)
        start_probe(system, KERNEL_UNSEEN, &resolution->unseen);
    return run_probe(resolution, &resolution->unseen, step, attempt);
}
