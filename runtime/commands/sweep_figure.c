// A sweep's figure: curves against one varied name, or a heat map of each column over two.
#include "runtime/base/number.h"
#include "runtime/commands/sweep.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_KEPT = 16000000, MOST_SPOTS = 4000, MOST_CELLS = 300, MOST_MAPS = 6 };

bool sweep_prepare_figure(Sweep *sweep, Error *error) {
    const Request *request = &sweep->job->request;
    if (sweep->runs.varied.count > 2 || request_has(request, OPTION_SHARD))
        return request_refuse(request, OPTION_PLOT, error,
                              "draws a whole sweep of one or two varied names");
    if ((double)sweep->runs.count * (double)sweep->names.count > MOST_KEPT)
        return request_refuse(request, OPTION_PLOT, error,
                              "would have to hold more than 16,000,000 numbers; draw a coarser "
                              "sweep, or choose --columns");
    sweep->kept = NEW(sweep->job->arena, double, sweep->runs.count * sweep->names.count);
    return true;
}

static void draw_curves(const Sweep *sweep, Figure *figure) {
    const Varied *varied = sweep->runs.varied.items;
    const size_t width = sweep->names.count;
    Panel *panel = figure_panel(figure, varied->name, width == 2 ? sweep->names.items[1] : NULL);
    panel->rulers[0].is_log = varied->is_log;
    panel->rulers[1].is_log = figure->wants_log;
    for (size_t k = 1; k < width && k <= 100; k++) {
        const bool is_dense = sweep->runs.count > 200;
        const Mark mark = varied->kind == VARY_GRID && !sweep->job->system->model->discrete
                              ? MARK_LINE
                          : is_dense ? MARK_SPECKS
                                     : MARK_DOTS;
        Layer *layer =
            panel_layer(panel, width > 2 ? sweep->names.items[k] : NULL, mark, (int)k - 1);
        for (uint64_t run = 0; run < sweep->runs.count;
             run += 1 + (sweep->runs.count - 1) / MOST_SPOTS)
            layer_add(layer, sweep->kept[run * width], sweep->kept[run * width + k]);
    }
}

// A grid has a cell for each value if that is not too many. Scattered runs go into even cells.
static size_t lay_ruler(const Sweep *sweep, size_t axis, Ruler *ruler) {
    const Varied *varied = &sweep->runs.varied.items[axis];
    *ruler = (Ruler){varied->name,
                     varied->is_log,
                     {INFINITY, -INFINITY},
                     varied->kind == VARY_LIST ? varied->values : NULL};
    for (uint64_t run = 0; run < sweep->runs.count; run++) {
        const double value = sweep->kept[run * sweep->names.count + axis];
        ruler->range =
            (Interval){lesser(value, ruler->range.low), greater(value, ruler->range.high)};
    }
    ruler->is_log &= ruler->range.low > 0;
    const double wanted =
        varied->kind <= VARY_LIST ? (double)varied->count : ceil(sqrt((double)varied->count) / 3);
    return (size_t)(varied->kind == VARY_LIST ? wanted : lesser(wanted, MOST_CELLS));
}

static size_t cell_of(const Ruler *ruler, size_t cells, double value) {
    for (size_t k = 0; k < cells && ruler->cells; k++)
        if (ruler->cells[k] == value)
            return k;
    const Interval range = ruler->range;
    const double share = ruler->is_log ? log(value / range.low) / log(range.high / range.low)
                                       : (value - range.low) / (range.high - range.low);
    return (size_t)round(greater(share, 0) * (double)(cells - 1));
}

// A cell shows the mean of its runs.
static void draw_map(const Sweep *sweep, Figure *figure, size_t column) {
    Panel *panel = figure_panel(figure, NULL, NULL);
    const size_t across = lay_ruler(sweep, 0, &panel->rulers[0]),
                 up = lay_ruler(sweep, 1, &panel->rulers[1]);
    double *values = panel_heat(panel, across, up, sweep->names.items[column]),
           *counts = NEW(figure->arena, double, across *up);
    panel->heat.ruler.is_log = figure->wants_log;
    for (const double *row = sweep->kept;
         row < sweep->kept + sweep->runs.count * sweep->names.count; row += sweep->names.count) {
        const size_t cell = cell_of(&panel->rulers[1], up, row[1]) * across +
                            cell_of(&panel->rulers[0], across, row[0]);
        if (!isnan(row[column]))
            values[cell] = ++counts[cell] == 1
                               ? row[column]
                               : values[cell] + (row[column] - values[cell]) / counts[cell];
    }
}

void sweep_draw(const Sweep *sweep) {
    Figure *figure = sweep->job->figure;
    if (sweep->runs.varied.count == 1) {
        draw_curves(sweep, figure);
        return;
    }
    for (size_t column = 2; column < sweep->names.count && column < 2 + MOST_MAPS; column++)
        draw_map(sweep, figure, column);
    figure->columns = figure->panels.count > 1 ? 2 : 1;
    if (sweep->names.count > 2 + MOST_MAPS)
        warn_user("the figure shows the first %d columns; choose others with --columns", MOST_MAPS);
}
