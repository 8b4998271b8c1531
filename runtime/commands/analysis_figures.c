#include "runtime/commands/analysis_figures.h"

#include "runtime/base/number.h"
#include "runtime/base/text.h"

static Panel *stability_panel(Figure *figure, const Model *model) {
    if (figure->panels.count)
        return figure->panels.items[0];
    Panel *panel = model->space.dimensions ? figure_panel(figure, "wavenumber", "growth rate")
                                           : figure_panel(figure, "real part", "imaginary part");
    Layer *neutral = panel_layer(panel, NULL, MARK_THIN, COLOUR_FAINT);
    for (int k = 0; k <= 100 && model->discrete && !model->space.dimensions; k++)
        layer_add(neutral, cos(k * M_PI / 50), sin(k * M_PI / 50));
    return panel;
}

// The line of neutral stability spans the data, and the rulers leave a margin round both.
static void frame_roots(Panel *panel, const Model *model) {
    Interval across = {0, 0}, up = {0, 0};
    Layer *neutral = panel->layers.items[0];
    for (size_t i = !model->discrete; i < panel->layers.count; i++)
        for (size_t k = 0; k < panel->layers.items[i]->spots.count; k++) {
            across =
                interval_hull(across, interval_point(panel->layers.items[i]->spots.items[k].x));
            up = interval_hull(up, interval_point(panel->layers.items[i]->spots.items[k].y));
        }
    const double margin = 0.05 * (across.high - across.low),
                 height = up.high > 0 ? 1.05 * up.high : 10 * margin;
    panel->rulers[0].range = (Interval){across.low - margin, across.high + margin};
    if (model->discrete && !model->space.dimensions)
        return;
    neutral->spots.count = 0;
    layer_add(neutral, model->space.dimensions ? across.low - margin : 0,
              model->space.dimensions ? 0 : -height);
    layer_add(neutral, model->space.dimensions ? across.high + margin : 0,
              model->space.dimensions ? 0 : height);
}

void draw_stability(Figure *figure, const Model *model, const double *state,
                    const Stability *stability) {
    enum { MOST_NAMED_SPECIES = 3 };
    Panel *panel = stability_panel(figure, model);
    const size_t number = panel->layers.count;
    Text name = {.arena = figure->arena};
    text_printf(&name, "%zu.", number);
    for (size_t i = 0; i < model->visible_species && model->visible_species <= MOST_NAMED_SPECIES;
         i++)
        text_printf(&name, "%s %s = %.3g", i ? "," : "", model->species[i].name, state[i] + 0.0);
    Layer *layer =
        panel_layer(panel, name.items, MARK_DOTS + (Mark)((number - 1) % 4), (int)number - 1);
    for (size_t k = 0; k < stability->modes.count && stability->known; k++)
        layer_add(layer, mode_wavenumber(stability->modes.items[k].mode),
                  stability->modes.items[k].growth);
    for (size_t k = 0; k < stability->roots.count && stability->known && !model->space.dimensions;
         k++)
        layer_add(layer, creal(stability->roots.values[k]), cimag(stability->roots.values[k]));
    frame_roots(panel, model);
}

static bool is_bifurcation(const Diagram *diagram, const Station *station) {
    for (size_t k = 0; k < diagram->points.count; k++)
        if (diagram->points.items[k].point[diagram->curve.n] == station->point[diagram->curve.n])
            return true;
    return false;
}

// A bifurcation is neither stable nor unstable, so a segment that ends on one goes by its other
// end.
static void draw_branch(const Diagram *diagram, const Branch *branch, size_t species,
                        Layer *layers[2]) {
    const size_t n = diagram->curve.n;
    const Layer *last = NULL;
    for (const Station *at = branch->stations.items;
         at + 1 < branch->stations.items + branch->stations.count; at++) {
        Layer *layer = layers[at[is_bifurcation(diagram, at)].stable];
        if (!last || layer != last) {
            layer_add(layer, NAN, NAN);
            layer_add(layer, at->point[n], at->point[species]);
        }
        layer_add(layer, at[1].point[n], at[1].point[species]);
        last = layer;
    }
}

void draw_diagram(Figure *figure, const Diagram *diagram, const char *parameter, Interval span) {
    enum { MOST_PANELS = 6 };
    static const char *const titles[] = {"fold", "branch", "Hopf", "Turing", "flip"};
    const Model *model = diagram->curve.steady->system->model;
    const size_t count =
        model->visible_species < MOST_PANELS ? model->visible_species : MOST_PANELS;
    figure->columns = count > 3 ? 2 : 1;
    for (size_t i = 0; i < count; i++) {
        Panel *panel = figure_panel(figure, parameter, model->species[i].name);
        Layer *stable = panel_layer(panel, i ? NULL : "stable", MARK_LINE, 0),
              *unstable = panel_layer(panel, i ? NULL : "unstable", MARK_DASHES, 1);
        Layer *points = panel_layer(panel, NULL, MARK_DOTS, COLOUR_INK);
        panel->rulers[0] = (Ruler){parameter, span.low > 0 && span.high > 100 * span.low, span};
        panel->rulers[1].is_log = figure->wants_log;
        panel->is_minor = i >= 2;
        for (size_t b = 0; b < diagram->branches.count; b++)
            draw_branch(diagram, &diagram->branches.items[b], i, (Layer *[]){unstable, stable});
        for (const Bifurcation *at = diagram->points.items;
             at < diagram->points.items + diagram->points.count; at++) {
            layer_add(points, at->point[diagram->curve.n], at->point[i]);
            PUSH(figure->arena, panel->captions,
                 (Caption){{at->point[diagram->curve.n], at->point[i]}, titles[at->kind]});
        }
    }
}
