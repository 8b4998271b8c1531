// The runtime is compiled with the same structure layouts as bioc, so the image is a copy of the
// structures with their pointers turned into relocations.
#include "compiler/driver/image.h"

#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    Arena *arena;
    Text bytes;
    LIST(Relocation) relocations;
    Map strings;  // to their offsets
    size_t model; // the offset of the one being added
} Image;

static size_t add_bytes(Image *image, const void *bytes, size_t size, size_t alignment) {
    static const char zeros[alignof(max_align_t)];
    text_add_bytes(&image->bytes, zeros, -image->bytes.count % alignment);
    const size_t offset = image->bytes.count;
    if (size)
        text_add_bytes(&image->bytes, bytes, size);
    return offset;
}

static void point_at(Image *image, size_t field, size_t target, const char *function) {
    PUSH(image->arena, image->relocations, (Relocation){field, target, function});
}

// Copies what the pointer at `field` points to, and returns the copy's offset.
static size_t follow(Image *image, size_t field, size_t count, size_t size) {
    const void *items;
    memcpy((void *)&items, image->bytes.items + field, sizeof items);
    const size_t offset = add_bytes(image, items, count * size, alignof(double));
    point_at(image, field, offset, NULL);
    return offset;
}

static void follow_string(Image *image, size_t field) {
    const char *text;
    memcpy((void *)&text, image->bytes.items + field, sizeof text);
    size_t *offset = map_cell(&image->strings, text, strlen(text) + 1);
    if (*offset == MAP_ABSENT)
        *offset = add_bytes(image, text, strlen(text) + 1, 1);
    point_at(image, field, *offset, NULL);
}

static void follow_place(Image *image, size_t place) {
    follow_string(image, place + offsetof(Place, position));
    follow_string(image, place + offsetof(Place, excerpt));
}

static void follow_tape(Image *image, size_t at, const Tape *tape) {
    follow(image, at + offsetof(Tape, code), tape->length, sizeof(Instruction));
    follow(image, at + offsetof(Tape, stores), tape->store_count, sizeof(Store));
}

#define FOLLOW(field, count)                                                                       \
    follow(image, image->model + offsetof(Model, field), model->count, sizeof *model->field)

static void follow_names(Image *image, size_t at, size_t count, size_t size) {
    for (size_t i = 0; i < count; i++)
        follow_string(image, at + i * size);
}

static void follow_lists(Image *image, const Model *model) {
    _Static_assert(offsetof(Quantity, name) == 0 && offsetof(Input, name) == 0 &&
                       offsetof(Default, option) == 0,
                   "names come first");
#define FOLLOW_NAMED(field, count)                                                                 \
    follow_names(image, FOLLOW(field, count), model->count, sizeof *model->field)
    FOLLOW_NAMED(species, species_count);
    FOLLOW_NAMED(parameters, parameter_count);
    FOLLOW_NAMED(outputs, output_count);
    FOLLOW_NAMED(lets, let_count);
    FOLLOW_NAMED(arguments, argument_count);
    FOLLOW_NAMED(files, file_count);
#undef FOLLOW_NAMED
    FOLLOW(switches, switch_count);
    FOLLOW(lags, lag_count);
    FOLLOW(recalls, recall_count);
    FOLLOW(remembered_species, remembered_species_count);
    FOLLOW(remembered_parameters, remembered_parameter_count);
}

static void follow_space(Image *image, const Model *model) {
    const size_t space = image->model + offsetof(Model, space);
    for (size_t axis = 0; axis < model->space.dimensions; axis++) {
        const size_t at = space + offsetof(Space, axes) + axis * sizeof(Axis);
        follow_string(image, at + offsetof(Axis, name));
        follow_place(image, at + offsetof(Axis, place));
    }
    if (model->space.dimensions)
        follow(image, space + offsetof(Space, constrained), VARIANT_COUNT * model->species_count,
               sizeof(bool));
}

static void follow_records(Image *image, const Model *model) {
    for (size_t i = 0, at = FOLLOW(events, event_count); i < model->event_count;
         i++, at += sizeof(Event)) {
        follow(image, at + offsetof(Event, pins), model->events[i].pin_count, sizeof(uint32_t));
        follow_place(image, at + offsetof(Event, place));
    }
    for (size_t i = 0, at = FOLLOW(inputs, input_count); i < model->input_count;
         i++, at += sizeof(Input)) {
        follow_string(image, at);
        follow(image, at + offsetof(Input, times), model->inputs[i].count, sizeof(double));
        follow(image, at + offsetof(Input, values), model->inputs[i].count, sizeof(double));
    }
    for (size_t i = 0, at = FOLLOW(lag_checks, lag_check_count); i < model->lag_check_count;
         i++, at += sizeof(LagCheck))
        follow_place(image, at + offsetof(LagCheck, place));
    for (size_t i = 0, at = FOLLOW(drains, drain_count); i < model->drain_count;
         i++, at += sizeof(Drain))
        follow_place(image, at + offsetof(Drain, place));
    for (size_t i = 0, at = FOLLOW(goal.constraints, goal.constraint_count);
         i < model->goal.constraint_count; i++, at += sizeof(Constraint))
        follow_place(image, at + offsetof(Constraint, place));
    for (size_t i = 0, at = FOLLOW(defaults, default_count); i < model->default_count;
         i++, at += sizeof(Default)) {
        follow_string(image, at);
        follow_string(image, at + offsetof(Default, word));
        follow_place(image, at + offsetof(Default, place));
    }
}

static const char *kernel_name(Arena *arena, size_t id) {
    if (id >= KERNEL_STEP && id < KERNEL_SERIES)
        return string_format(arena, "bio_%s_%s", id < KERNEL_DENSE ? "step" : "dense",
                             methods[(id - KERNEL_STEP) % METHOD_SLOTS].name);
    return id == KERNEL_RATES      ? "bio_rates"
           : id == KERNEL_JACOBIAN ? "bio_jacobian"
                                   : string_format(arena, "bio_kernel_%zu", id);
}

static size_t add_kernel(Image *image, Module *module, Kernel kernel, size_t id) {
    const char *name = kernel.compile_at ? kernel_name(image->arena, id) : NULL;
    if (name && image->model)
        name = string_format(image->arena, "%s_of_%zu", name, image->model);
    if (name)
        module_add_kernel(module, name, &kernel);
    if (name && id != KERNEL_GUARDS && id != KERNEL_OUTPUTS &&
        !kernel.lanes) // those are evaluated too
        kernel.body = (Tape){0};
    kernel.native = NULL;
    const size_t at = add_bytes(image, &kernel, sizeof kernel, alignof(Kernel));
    follow_tape(image, at + offsetof(Kernel, prologue), &kernel.prologue);
    follow_tape(image, at + offsetof(Kernel, body), &kernel.body);
    if (name)
        point_at(image, at + offsetof(Kernel, native), 0, name);
    follow(image, at + offsetof(Kernel, streams), kernel.stream_count, sizeof(Stream));
    follow(image, at + offsetof(Kernel, entries), kernel.entry_count, sizeof(FieldEntry));
    const size_t places =
        follow(image, at + offsetof(Kernel, places), kernel.place_count, sizeof(Place));
    for (size_t k = 0; k < kernel.place_count; k++)
        follow_place(image, places + k * sizeof(Place));
    if (kernel.refusal)
        follow_string(image, at + offsetof(Kernel, refusal));
    if (kernel.pattern.column_starts) {
        follow(image, at + offsetof(Kernel, pattern.column_starts), kernel.pattern.columns + 1,
               sizeof(int32_t));
        follow(image, at + offsetof(Kernel, pattern.rows), kernel.pattern.count, sizeof(int32_t));
    }
    return at;
}

static int by_offset(const void *a, const void *b) {
    const size_t left = ((const Relocation *)a)->offset, right = ((const Relocation *)b)->offset;
    return (left > right) - (left < right);
}

// Makes every kernel. Returns whether all are small enough to be tuned.
static bool make_kernels(Compiled *compiled) {
    bool tuned = true;
    for (size_t id = 0; id < model_kernel_count(&compiled->model); id++) {
        const Kernel *kernel = compiled_kernel(compiled, id);
        tuned &= !kernel || !kernel->compile_at || id == KERNEL_JACOBIAN ||
                 kernel_deserves_tuning(kernel);
    }
    return tuned;
}

static size_t add_model(Image *image, Module *module, Compiled *compiled, const Model *model) {
    const size_t count = model_kernel_count(model);
    Model stored = *model;
    stored.compile = NULL;
    stored.derive = NULL;
    stored.compile_seconds = NULL;
    image->model = add_bytes(image, &stored, sizeof stored, alignof(Model));
    follow_lists(image, model);
    follow_space(image, model);
    follow_records(image, model);
    const size_t table = add_bytes(image, NEW(image->arena, char, count * sizeof(void *)),
                                   count * sizeof(void *), alignof(void *));
    point_at(image, image->model + offsetof(Model, provider), table, NULL);
    point_at(image, image->model + offsetof(Model, kernel), 0, "bio_stored_kernel");
    for (size_t id = 0; id < count; id++)
        if (compiled_kernel(compiled, id))
            point_at(image, table + id * sizeof(void *),
                     add_kernel(image, module, *compiled->kernels[id], id), NULL);
    return image->model;
}

Module *model_image(Arena *arena, Compiled *compiled, const Model *model) {
    Module *module = module_new(arena, compiled->target, make_kernels(compiled));
    Image image = {arena, .bytes.arena = arena, .strings.arena = arena};
    add_model(&image, module, compiled, model);
    for (Derivation kind = 0; kind < DERIVED_COUNT; kind++) {
        Compiled *derived = compiled_derived(compiled, kind);
        if (derived)
            point_at(&image, offsetof(Model, derived) + kind * sizeof(void *),
                     add_model(&image, module, derived, &derived->model), NULL);
    }
    qsort(image.relocations.items, image.relocations.count, sizeof(Relocation), by_offset);
    module_add_data(module, "bio_model", (Bytes){image.bytes.items, image.bytes.count},
                    image.relocations.items, image.relocations.count);
    return module;
}
