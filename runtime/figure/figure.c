#include "runtime/figure/figure.h"

#include "runtime/base/vector.h"

#include <math.h>

Panel *figure_panel(Figure *figure, const char *across, const char *up) {
    Panel *panel = arena_copy(figure->arena, &(Panel){figure->arena, .rulers = {{across}, {up}}}, 1,
                              sizeof(Panel));
    PUSH(figure->arena, figure->panels, panel);
    return panel;
}

Layer *panel_layer(Panel *panel, const char *name, Mark mark, int colour) {
    Layer *layer =
        arena_copy(panel->arena, &(Layer){panel->arena, name, mark, colour}, 1, sizeof(Layer));
    PUSH(panel->arena, panel->layers, layer);
    return layer;
}

double *panel_heat(Panel *panel, size_t across, size_t up, const char *name) {
    panel->heat = (Heat){{across, up}, NEW(panel->arena, double, across *up), {name}};
    vector_fill(panel->heat.values, NAN, across * up);
    return panel->heat.values;
}
