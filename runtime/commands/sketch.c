#include "runtime/commands/sketch.h"

#include "runtime/base/number.h"
#include "runtime/base/text.h"
#include "runtime/field/field.h"

enum {
    CURVE_SAMPLES = 2001,
    MAP_SAMPLES = 241,
    SNAPSHOTS = 3,
    MOST_CURVES = 100,
    MOST_MAPS = 6,
    MOST_CELLS = 300
};

struct Sketch {
    Figure *figure;
    const Columns *columns;
    Words names;
    const Grid *grid; // NULL without space
    Interval span;
    size_t samples, taken;
    Layer **curves; // by column, or NULL
    double **maps;  // by column: by sample and cell; NULL while it has been uniform
    size_t cells[MOST_DIMENSIONS];
};

static double sample_time(const Sketch *sketch, size_t sample) {
    const double time = sample + 1 < sketch->samples
                            ? sketch->span.low + (sketch->span.high - sketch->span.low) *
                                                     (double)sample / (double)(sketch->samples - 1)
                            : sketch->span.high;
    return sketch->columns->system->model->discrete ? round(time) : time;
}

static void add_curves(Sketch *sketch, size_t first, size_t end) {
    const bool is_map = sketch->columns->system->model->discrete;
    const size_t stride = 1 + (end - first - 1) / MOST_CURVES;
    Panel *panel =
        figure_panel(sketch->figure, "t", end - first == 1 ? sketch->names.items[first] : NULL);
    panel->rulers[1].is_log = sketch->figure->wants_log && first == 1;
    for (size_t k = first; k < end; k += stride)
        sketch->curves[k] = panel_layer(panel, end - first > 1 ? sketch->names.items[k] : NULL,
                                        !is_map                 ? MARK_LINE
                                        : sketch->samples > 150 ? MARK_SPECKS
                                                                : MARK_THIN,
                                        (int)(k - first));
}

Sketch *sketch_new(Figure *figure, const Columns *columns, Words names, const size_t *breaks,
                   Interval span) {
    const System *system = columns->system;
    Sketch *sketch = NEW(figure->arena, Sketch, 1);
    *sketch = (Sketch){figure,
                       columns,
                       names,
                       system->field ? &system->field->grid : NULL,
                       span,
                       system->field ? MAP_SAMPLES : CURVE_SAMPLES,
                       .curves = NEW(figure->arena, Layer *, names.count),
                       .maps = NEW(figure->arena, double *, names.count)};
    if (system->model->discrete || span.high == span.low)
        sketch->samples = (size_t)lesser(span.high - span.low + 1, (double)sketch->samples);
    for (size_t axis = 0; axis < MOST_DIMENSIONS && sketch->grid; axis++)
        sketch->cells[axis] =
            sketch->grid->counts[axis] < MOST_CELLS ? sketch->grid->counts[axis] : MOST_CELLS;
    for (size_t first = 1; !sketch->grid && first < names.count;
         first = *breaks ? *breaks++ : names.count)
        if (first != (*breaks ? *breaks : names.count))
            add_curves(sketch, first, *breaks ? *breaks : names.count);
    for (size_t k = 1 + system->model->space.dimensions;
         sketch->grid && k < names.count && k < 3 + MOST_CURVES; k++)
        sketch->curves[k] = arena_copy(figure->arena, &(Layer){figure->arena}, 1, sizeof(Layer));
    return sketch;
}

double sketch_next_time(const Sketch *sketch) {
    return sketch->taken < sketch->samples ? sample_time(sketch, sketch->taken) : INFINITY;
}

static size_t frame_count(const Sketch *sketch) {
    return sketch->cells[1] > 1 && sketch->samples > SNAPSHOTS ? SNAPSHOTS : sketch->samples;
}

// In a plane, a frame keeps the last sample that falls to it.
static size_t frame_of(const Sketch *sketch, size_t sample) {
    return frame_count(sketch) == sketch->samples
               ? sample
               : (sample * (SNAPSHOTS - 1) + sketch->samples - 2) / (sketch->samples - 1);
}

static void add_field(Sketch *sketch, size_t k) {
    const Column *column = &sketch->columns->sources.items[k];
    const size_t *cells = sketch->cells, *counts = sketch->grid->counts, area = cells[0] * cells[1];
    bool is_uniform = true;
    for (size_t node = 1; node < sketch->grid->nodes && column->by_node && !sketch->maps[k]; node++)
        is_uniform &= column->values[node] == column->values[0];
    if (!is_uniform) {
        sketch->maps[k] = NEW(sketch->figure->arena, double, frame_count(sketch) * area);
        for (size_t sample = 0; sample < sketch->taken; sample++)
            for (size_t cell = 0; cell < area; cell++)
                sketch->maps[k][frame_of(sketch, sample) * area + cell] =
                    sketch->curves[k]->spots.items[sample].y;
    }
    for (size_t cell = 0; cell < area && sketch->maps[k]; cell++) {
        const size_t i = cell % cells[0] * (counts[0] - 1) / (cells[0] - 1),
                     j = cells[1] > 1 ? cell / cells[0] * (counts[1] - 1) / (cells[1] - 1) : 0;
        sketch->maps[k][frame_of(sketch, sketch->taken) * area + cell] =
            column->values[j * counts[0] + i];
    }
    layer_add(sketch->curves[k], sketch->columns->t, column->values[0]);
}

void sketch_add(Sketch *sketch, const double *row) {
    const bool is_due = sketch->columns->t >= sketch_next_time(sketch);
    for (size_t k = 1; k < sketch->names.count; k++)
        if (sketch->curves[k] && sketch->grid && is_due)
            add_field(sketch, k);
        else if (sketch->curves[k] && !sketch->grid)
            layer_add(sketch->curves[k], row[0], row[k]);
    sketch->taken += is_due;
}

static Ruler axis_ruler(const Sketch *sketch, size_t axis) {
    const Grid *grid = sketch->grid;
    return (Ruler){grid->space->axes[axis].name,
                   .range = {grid->lows[axis], grid->lows[axis] + (double)(grid->counts[axis] - 1) *
                                                                      grid->spacings[axis]}};
}

static void add_maps(Sketch *sketch, size_t k) {
    const bool is_plane = sketch->cells[1] > 1;
    const size_t last = sketch->taken - 1, frames = is_plane ? frame_of(sketch, last) + 1 : 1;
    for (size_t frame = 0; frame < frames; frame++) {
        Panel *panel = figure_panel(sketch->figure, NULL, NULL);
        size_t sample = last;
        while (is_plane && frame_of(sketch, sample) > frame)
            sample--;
        panel->rulers[0] = axis_ruler(sketch, 0);
        panel->rulers[1] =
            is_plane ? axis_ruler(sketch, 1)
                     : (Ruler){"t", .range = {sketch->span.low, sample_time(sketch, last)}};
        panel->heat = (Heat){{sketch->cells[0], is_plane ? sketch->cells[1] : sketch->taken},
                             sketch->maps[k] + frame * sketch->cells[0] * sketch->cells[1],
                             {sketch->names.items[k], sketch->figure->wants_log}};
        panel->title =
            is_plane ? string_format(panel->arena, "t = %.6g", sample_time(sketch, sample)) : NULL;
        panel->is_square = is_plane;
        panel->is_minor = frame + 1 < frames;
    }
    sketch->figure->columns = frames;
}

// What is the same at every node is a curve in time.
static void finish_field(Sketch *sketch) {
    Panel *uniform = NULL;
    size_t maps = 0;
    for (size_t k = 0; k < sketch->names.count; k++)
        if (sketch->maps[k] && maps++ < MOST_MAPS)
            add_maps(sketch, k);
    if (maps > MOST_MAPS)
        warn_user("the figure shows the first %d fields; choose others with --columns", MOST_MAPS);
    for (size_t k = 0; k < sketch->names.count; k++) {
        if (!sketch->curves[k] || sketch->maps[k])
            continue;
        uniform = uniform ? uniform : figure_panel(sketch->figure, "t", NULL);
        uniform->rulers[1].is_log = sketch->figure->wants_log;
        panel_layer(uniform, sketch->names.items[k], MARK_LINE, (int)uniform->layers.count)->spots =
            sketch->curves[k]->spots;
    }
}

void sketch_finish(Sketch *sketch) {
    enum { MOST_NOTED = 12 };
    Text note = {.arena = sketch->figure->arena};
    if (sketch->grid && sketch->taken)
        finish_field(sketch);
    for (size_t k = 0, count = 0; k < sketch->names.count && count <= MOST_NOTED; k++) {
        const Layer *curve = sketch->maps[k] ? NULL : sketch->curves[k];
        if (!curve || !curve->spots.count)
            continue;
        const Spot last = curve->spots.items[curve->spots.count - 1];
        text_add(&note, count ? ", " : string_format(note.arena, "At t = %.7g: ", last.x));
        text_add(&note, count++ < MOST_NOTED
                            ? string_format(note.arena, "%s = %.7g", sketch->names.items[k], last.y)
                            : "...");
    }
    sketch->figure->note = note.items;
}

bool sketch_run(Sketch *sketch, Columns *columns, Solver *solver,
                void (*complete)(const void *context, double time), const void *context,
                Error *error) {
    for (Moment moment = {0}; sketch->taken < sketch->samples && !moment.stopped;) {
        if (!solver_advance(solver, sketch_next_time(sketch), &moment, error))
            return false;
        if (complete)
            complete(context, moment.t);
        columns_evaluate(columns, solver, moment);
        sketch_add(sketch, columns_row(columns, 0));
    }
    sketch_finish(sketch);
    return true;
}
