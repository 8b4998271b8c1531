#include "runtime/field/field.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/past.h"

#include <string.h>

enum { DERIVATIVES = 2, NODES_PER_WORKER = 8000 };

typedef struct Filled {
    double *values;
    size_t stamp;
} Filled;

typedef struct {
    Call *call; // NULL if the kernel has no such variant
    const double **streams;
    double **results;
    const size_t *blocks;
} Variant;

struct Sweep {
    Variant variants[VARIANT_COUNT];
    size_t nodes_run;
    bool native;
};

bool field_start(System *system, const double *counts, Error *error) {
    Arena *arena = system->arena;
    const Model *model = system->model;
    const size_t species = model->species_count, scalars = species + model->space.integral_count;
    Field *field = NEW(arena, Field, 1);
    *field =
        (Field){system,
                .sweeps = NEW(arena, Sweep *, model_plain_kernels(model)),
                .observed = NEW(arena, double, scalars),
                .guards = NEW(arena, double, 2 * model->switch_count),
                .still = NEW(arena, double, scalars),
                .integrals = NEW(arena, Filled, (1 + BOUND_COUNT) * model->space.integral_count),
                .recalled = NEW(arena, Filled, model->recall_count * 2 * DERIVATIVES),
                .past_bounds = NEW(arena, Filled, 2 * model->recall_count)};
    if (!grid_start(&field->grid, system, counts, error))
        return false;
    const size_t nodes = field->grid.nodes, workers = nodes / NODES_PER_WORKER,
                 cores = system->is_single_threaded ? 1 : pool_cores();
    if (model->space.dimensions > 1 && workers > 1 && cores > 1)
        field->pool = pool_new(arena, workers < cores ? workers : cores);
    system->field = field;
    system->nodes = nodes;
    system->n = species * nodes;
    bool *algebraic = model->algebraic ? NEW(arena, bool, system->n) : NULL;
    for (size_t i = 0; algebraic && i < system->n; i++)
        algebraic[i] =
            model->space.constrained[grid_variant(&field->grid, i % nodes) * species + i / nodes];
    system->algebraic = algebraic;
    return true;
}

static Sweep *sweep_of(Field *field, size_t id) {
    System *system = field->system;
    if (field->sweeps[id])
        return field->sweeps[id];
    Sweep *sweep = field->sweeps[id] = NEW(system->arena, Sweep, 1);
    for (size_t v = 0; v < VARIANT_COUNT; v++) {
        Call *call = system_call(system, field_kernel_id(system->model, id, v));
        if (!call)
            continue;
        const size_t results = call->kernel->body.store_count + system->model->species_count;
        sweep->variants[v] =
            (Variant){call, NEW(system->arena, const double *, call->kernel->stream_count),
                      NEW(system->arena, double *, results)};
        sweep->native = call->native != NULL;
        call_input(call, BANK_RATE, system->given + system->model->parameter_count);
    }
    return sweep;
}

const Kernel *field_kernel(Field *field, size_t id, size_t variant) {
    const Call *call = sweep_of(field, id)->variants[variant].call;
    return call ? call->kernel : NULL;
}

void field_redirect(Field *field, size_t id, size_t variant, const size_t *blocks) {
    sweep_of(field, id)->variants[variant].blocks = blocks;
}

static void sweep_nodes(Field *field, size_t id, double t, const double *y, double *results,
                        const Sequel *then);

// True if it has yet to be filled in this evaluation.
static bool claim(Field *field, Filled *filled) {
    if (!filled->values)
        filled->values = NEW(field->system->arena, double, field->grid.nodes);
    const bool stale = filled->stamp != field->stamp;
    filled->stamp = field->stamp;
    return stale;
}

static const double *integral_stream(Field *field, size_t k, double t, const double *y) {
    const Model *model = field->system->model;
    Filled *filled = &field->integrals[k];
    if (claim(field, filled)) {
        sweep_nodes(field, KERNEL_ACTION + model->event_count + k, t, y, filled->values, NULL);
        const double total = grid_integral(&field->grid, filled->values);
        if (k < model->space.integral_count)
            field->observed[model->species_count + k] = total;
        vector_fill(filled->values, total, field->grid.nodes);
    }
    return filled->values;
}

// A field's lags depend on time alone, so the guards give them whatever the integrals are.
static double delayed_time(Field *field, size_t recall, double t) {
    System *system = field->system;
    call_input(system_call(system, KERNEL_GUARDS), BANK_RATE, field->still);
    system_evaluate(system, KERNEL_GUARDS, t, field->observed, field->guards);
    return field->guards[system->model->lags[system->model->recalls[recall].lag].segment];
}

// VIEW_LOW or VIEW_HIGH of a delayed value, over the step on the clock.
static const double *bounding_stream(Field *field, uint32_t recall, size_t view, double t) {
    System *system = field->system;
    Filled *bounds = &field->past_bounds[2 * (size_t)recall];
    claim(field, &bounds[VIEW_LOW]);
    if (!claim(field, &bounds[VIEW_HIGH]))
        return bounds[view].values;
    const double last = delayed_time(field, recall, t + system->clock[CLOCK_STEP]),
                 first = delayed_time(field, recall, t);
    const Interval times = {lesser(first, last), greater(first, last)};
    for (size_t node = 0; node < field->grid.nodes; node++) {
        const Interval range =
            past_range(system->past, (Lookup){.kind = LOOKUP_PAST, .index = recall}, node, times);
        bounds[VIEW_LOW].values[node] = range.low;
        bounds[VIEW_HIGH].values[node] = range.high;
    }
    return bounds[view].values;
}

static const double *recalled_stream(Field *field, Stream stream, double t) {
    System *system = field->system;
    const uint32_t recalls = (uint32_t)system->model->recall_count;
    if (stream.index >= recalls)
        return bounding_stream(field, stream.index % recalls, stream.index / recalls - 1, t);
    const bool is_trial = stream.kind == STREAM_TRIAL;
    Filled *filled =
        &field->recalled[(2 * stream.index + is_trial) * DERIVATIVES + stream.derivative];
    if (!claim(field, filled))
        return filled->values;
    if (!is_trial)
        t = delayed_time(field, stream.index, t);
    past_fill(system->past,
              (Lookup){is_trial ? LOOKUP_TRIAL : LOOKUP_PAST, stream.index, stream.derivative}, t,
              filled->values);
    return filled->values;
}

static const double *stream_values(Field *field, Stream stream, double t, const double *y) {
    if (stream.kind == STREAM_SPECIES)
        return y + stream.index * field->grid.nodes;
    if (stream.kind == STREAM_INTEGRAL)
        return integral_stream(field, stream.index, t, y);
    return stream.kind >= STREAM_NODE ? grid_array(&field->grid, stream)
                                      : recalled_stream(field, stream, t);
}

// A shifted pointer may lie outside its array, though no node that is read through it does.
static const double *shifted(const double *values, ptrdiff_t shift) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    return (const double *)((uintptr_t)values +
                            (uintptr_t)shift * sizeof(double)); // NOLINT(performance-no-int-to-ptr)
}

static Sweep *aim(Field *field, size_t id, double t, const double *y, double *results) {
    Sweep *sweep = sweep_of(field, id);
    for (size_t v = 0; v < VARIANT_COUNT; v++) {
        const Variant *variant = &sweep->variants[v];
        if (!variant->call)
            continue;
        const Kernel *kernel = variant->call->kernel;
        for (size_t k = 0; k < kernel->stream_count; k++)
            variant->streams[k] = shifted(stream_values(field, kernel->streams[k], t, y),
                                          grid_shift(&field->grid, v, kernel->streams[k]));
        for (size_t k = 0; results && k < kernel->body.store_count; k++) {
            const size_t index = kernel->body.stores[k].index;
            variant->results[index] =
                results + (variant->blocks ? variant->blocks[index] : index) * field->grid.nodes;
        }
        system_run_prologue(field->system, variant->call);
    }
    field->system->clock[CLOCK_TIME] = t;
    return sweep;
}

static const double *interpret_node(Field *field, const Variant *variant, size_t node) {
    System *system = field->system;
    const Kernel *kernel = variant->call->kernel;
    RESERVE(system->arena, system->node_values,
            kernel->stream_count + kernel->body.store_count + system->model->species_count);
    double *streams = system->node_values.items, *results = streams + kernel->stream_count;
    for (size_t k = 0; k < kernel->stream_count; k++)
        streams[k] = variant->streams[k][node];
    variant->call->frame.banks[BANK_STREAM] = streams;
    variant->call->frame.banks[BANK_RESULT] = results;
    system_interpret(system, variant->call);
    return results;
}

static void run_nodes(Field *field, const Variant *variant, Frame *frame, size_t first,
                      size_t end) {
    const Call *call = variant->call;
    if (!call)
        return;
    if (call->native && end - first >= call->kernel->lanes) {
        frame->first = first;
        frame->end = end;
        call->native(frame);
        return;
    }
    for (size_t node = first; node < end; node++) {
        const double *results = interpret_node(field, variant, node);
        for (const Store *store = call->kernel->body.stores;
             store < call->kernel->body.stores + call->kernel->body.store_count; store++)
            variant->results[store->index][node] = results[store->index];
    }
}

typedef struct {
    Field *field;
    const Sweep *sweep;
    const Sequel *then;
} Rows;

static void run_rows(void *context, size_t worker, size_t workers) {
    const Rows *rows = context;
    Field *field = rows->field;
    const size_t width = field->grid.counts[0], height = field->grid.counts[1];
    Frame frames[VARIANT_COUNT];
    for (size_t v = 0; v < VARIANT_COUNT; v++)
        if (rows->sweep->variants[v].call) {
            frames[v] = rows->sweep->variants[v].call->frame;
            frames[v].banks[BANK_STREAM] = (double *)rows->sweep->variants[v].streams;
            frames[v].banks[BANK_RESULT] = (double *)rows->sweep->variants[v].results;
        }
    for (size_t row = height * worker / workers; row < height * (worker + 1) / workers; row++) {
        const size_t first = row * width,
                     bounds[] = {first, first + 1, first + width - 1, first + width};
        const size_t v = (size_t)SIDE_COUNT * grid_side(&field->grid, row, 1);
        for (size_t side = 0; side < SIDE_COUNT; side++)
            run_nodes(field, &rows->sweep->variants[v + side], &frames[v + side], bounds[side],
                      bounds[side + 1]);
        for (size_t block = 0; rows->then && block < field->system->n; block += field->grid.nodes)
            rows->then->run(rows->then->context, block + first, block + first + width, worker);
    }
}

static void compile_if_worthwhile(Field *field, Sweep *sweep) {
    const Call *inner = sweep->variants[VARIANT_COUNT / 2].call;
    const size_t before = sweep->nodes_run;
    sweep->nodes_run += field->grid.nodes;
    if (sweep->native || !inner || before >= inner->kernel->compile_at ||
        sweep->nodes_run < inner->kernel->compile_at)
        return;
    sweep->native = true;
    for (size_t v = 0; v < VARIANT_COUNT; v++)
        if (sweep->variants[v].call)
            sweep->native &= system_compile(field->system, sweep->variants[v].call);
}

static void sweep_nodes(Field *field, size_t id, double t, const double *y, double *results,
                        const Sequel *then) {
    enum { WIDEST_LANES = 8 };
    Sweep *sweep = aim(field, id, t, y, results);
    Rows rows = {field, sweep, then};
    compile_if_worthwhile(field, sweep);
    if (field->pool && sweep->native && field->grid.counts[0] >= WIDEST_LANES + 2)
        pool_run(field->pool, run_rows, &rows);
    else
        run_rows(&rows, 0, 1);
}

void field_evaluate(Field *field, size_t id, double t, const double *y, double *results,
                    const Sequel *then) {
    field->stamp++;
    sweep_nodes(field, id, t, y, results, then);
}

void field_prepare(Field *field, size_t id, double t, const double *y) {
    field->stamp++;
    aim(field, id, t, y, NULL);
}

const double *field_at_node(Field *field, size_t id, size_t node) {
    return interpret_node(field, &sweep_of(field, id)->variants[grid_variant(&field->grid, node)],
                          node);
}

const double *field_observe(Field *field, double t, const double *y) {
    const Tape *tape = &system_call(field->system, KERNEL_GUARDS)->kernel->body;
    field->stamp++;
    for (size_t i = 0; i < tape->length; i++)
        if (tape->code[i].op == OP_VARIABLE && tape->code[i].operands[0] == BANK_STATE)
            integral_stream(field, tape->code[i].operands[1] - field->system->model->species_count,
                            t, y);
    return field->observed;
}

void field_act(Field *field, size_t event, double t, double *y) {
    const Kernel *kernel = field_kernel(field, KERNEL_ACTION + event, VARIANT_COUNT / 2);
    const size_t nodes = field->grid.nodes;
    if (!kernel)
        return;
    Arena *scratch = arena_child(field->system->arena);
    double *values = NEW(scratch, double, kernel->entry_count *nodes);
    field_evaluate(field, KERNEL_ACTION + event, t, y, values, NULL);
    for (size_t k = 0; k < kernel->entry_count; k++)
        if (kernel->entries[k].by.kind == STREAM_SPECIES)
            vector_copy(y + kernel->entries[k].row * nodes, values + k * nodes, nodes);
        else
            field->system->parameters[kernel->entries[k].row] = values[k * nodes];
    arena_free(scratch);
}
