// A .bio file, from its bytes through the graph to the tapes of its rates and Jacobian.
#include "compiler/driver/compiled.h"
#include "tests/fuzz/fuzz.h"

static bool examine(Arena *arena, void *sample, Error *error) {
    enum { MOST_NODES = 20000 };
    Text text = {.arena = arena};
    FlatModel flat;
    if (!text_decode(((Sample *)sample)->bytes, ((Sample *)sample)->size, &text))
        return true;
    if (!flat_model_parse(arena, "model.bio", text_string(&text), (Settings){0}, NULL, &flat,
                          error))
        return false;
    if (flat.graph->code.count > MOST_NODES)
        return true;
    Compiled *compiled = compile_model(arena, &flat, &(Request){arena}, error);
    if (!compiled)
        return false;
    const Model *model = &compiled->model;
    for (size_t id = 0; id < KERNEL_RANGES; id++) {
        compiled_kernel(compiled, id);
        if (model->space.dimensions)
            compiled_kernel(compiled,
                            field_kernel_id(model, id, SIDE_COUNT * SIDE_INNER + SIDE_LOW));
    }
    return true;
}
