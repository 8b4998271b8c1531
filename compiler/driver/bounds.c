#include "compiler/driver/bounds.h"

#include "compiler/kernels/draft.h"
#include "runtime/integrate/input.h"

static Interval look_up(void *context, double code, Interval time) {
    const Lookup lookup = lookup_decode(code);
    return input_range(&((const FlatModel *)context)->inputs.items[lookup.index], lookup.derivative,
                       time);
}

Interval bounds_of(const Region *region, Node node) {
    Graph *graph = region->model->graph;
    Draft draft = {.arena = arena_child(graph->arena), .graph = graph};
    draft_store(&draft, BANK_RESULT, 0, &node, 1);
    const Tape *tape = &draft_finish(draft.arena, &draft, (Finish){0})->body;
    const IntervalFrame ranges = {{[BANK_CLOCK] = &region->time,
                                   [BANK_STATE] = region->state,
                                   [BANK_PARAMETER] = region->parameters,
                                   [BANK_SPACE] = region->place},
                                  look_up};
    Interval result;
    tape_enclose(tape, &(Frame){.context = (void *)region->model}, &ranges,
                 NEW(draft.arena, Interval, tape->length), &result);
    arena_free(draft.arena);
    return result;
}

Interval *parameter_points(Arena *arena, const System *system) {
    Interval *points = NEW(arena, Interval, system->model->parameter_count);
    for (size_t i = 0; i < system->model->parameter_count; i++)
        points[i] = interval_point(system->parameters[i]);
    return points;
}
