// A figure as a script for gnuplot. No path is in it, since gnuplot writes to a descriptor. Every
// byte of a name is escaped, and markup is off.
#include "runtime/base/number.h"
#include "runtime/base/program.h"
#include "runtime/figure/layout.h"

#include <ctype.h>

const char *figure_format(const char *path) {
    static const char *const endings[] = {".svg", ".png", ".pdf"};
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (string_ends_with(path, endings[i]))
            return endings[i] + 1;
    return NULL;
}

// gnuplot would pass "&#x" into an SVG as markup, so a space without width goes into it.
static void add_quoted(Text *script, const char *text) {
    text_add(script, "\"");
    for (const char *at = text ? text : ""; *at; at++) {
        const unsigned char byte = (unsigned char)*at;
        text_printf(script, byte >= 128 || isalnum(byte) ? "%c" : "\\0%03o",
                    byte < ' ' || byte == 127 ? ' ' : byte);
        if (at[0] == '&' && at[1] == '#')
            text_add(script, "\u200B");
    }
    text_add(script, "\"");
}

static void set_text(Text *script, const char *what, const char *text) {
    text_printf(script, "set %s ", what);
    add_quoted(script, text);
    text_add(script, "\n");
}

static void set_scale(Text *script, const char *axis, const Ruler *ruler, const Scale *scale) {
    set_text(script, string_format(script->arena, "%slabel", axis),
             ruler->name ? ruler->name : " ");
    text_printf(script, "set %srange [%.17e:%.17e]\nset %stics out nomirror scale 0.6 (", axis,
                scale->low, scale->high, axis);
    for (size_t k = 0; k < scale->notches.count; k++) {
        text_add(script, k ? ", " : "");
        add_quoted(script, scale->notches.items[k].text);
        text_printf(script, " %.17e", scale->notches.items[k].at);
    }
    text_add(script, ")\n");
}

static void add_spot(Text *script, Spot spot, const char *after) {
    text_printf(script, "%.12g %.12g%s", spot.x, spot.y, after);
}

// Leaves out spots that would not show, being all but on the line between their neighbours.
static void add_curve(Text *script, const Panel *panel, const Layer *layer, const Scale scales[2]) {
    const double width = scales[0].high - scales[0].low, height = scales[1].high - scales[1].low;
    Spot pen = {NAN, NAN};
    for (size_t k = 0, from = 0; k + 1 < layer->spots.count; k++) {
        Spot a = panel_place(panel, layer->spots.items[from]),
             b = panel_place(panel, layer->spots.items[k + 1]);
        const Spot c = k + 2 < layer->spots.count ? panel_place(panel, layer->spots.items[k + 2])
                                                  : (Spot){NAN, NAN};
        const Spot u = {(b.x - a.x) / width, (b.y - a.y) / height},
                   v = {(c.x - b.x) / width, (c.y - b.y) / height};
        if (k - from < 16 && u.x * v.x + u.y * v.y >= 0 &&
            fabs(u.x * v.y - u.y * v.x) <=
                2e-4 * hypot(u.x + v.x, u.y + v.y) / (double)(k - from + 1))
            continue;
        from = k + 1;
        if (!clip_segment(scales, &a, &b))
            continue;
        if (a.x != pen.x || a.y != pen.y) {
            text_add(script, "\n");
            add_spot(script, a, "\n");
        }
        add_spot(script, pen = b, "\n");
    }
}

static void add_data(Text *script, const Panel *panel, const Layer *layer, const Scale scales[2]) {
    const bool is_paired = layer->mark == MARK_ARROWS || layer->mark == MARK_STROKES;
    if (layer->mark <= MARK_THIN)
        add_curve(script, panel, layer, scales);
    for (size_t k = 0; k < layer->spots.count && layer->mark > MARK_THIN; k += 1 + is_paired) {
        Spot a = panel_place(panel, layer->spots.items[k]),
             b = panel_place(panel, layer->spots.items[k + is_paired]);
        if (!clip_segment(scales, &a, &b))
            continue;
        add_spot(script, a, is_paired ? " " : "\n");
        if (is_paired)
            add_spot(script, (Spot){b.x - a.x, b.y - a.y}, "\n");
    }
    text_add(script, "e\n");
}

static void add_heat(Text *script, const Panel *panel, const Scale scales[2]) {
    const Heat *heat = &panel->heat;
    const size_t copies[] = {1 + (heat->counts[0] == 1),
                             1 + (heat->counts[1] == 1)}; // an image needs two cells each way
    const size_t across = heat->counts[0] * copies[0], up = heat->counts[1] * copies[1];
    for (size_t k = 0; k < across * up; k++) {
        const size_t i = k % across, j = k / across;
        text_printf(
            script, "%.15g %.15g %.12g\n",
            scales[0].low + (scales[0].high - scales[0].low) * ((double)i + 0.5) / (double)across,
            scales[1].low + (scales[1].high - scales[1].low) * ((double)j + 0.5) / (double)up,
            ruler_place(&heat->ruler,
                        heat->values[j / copies[1] * heat->counts[0] + i / copies[0]]));
    }
    text_add(script, "e\n");
}

static void add_style(Text *script, const Panel *panel, size_t i) {
    static const char *const styles[MARK_COUNT] = {
        "lines lw 2",
        "lines lw 2 dt (7,6)",
        "lines lw 1.1",
        "vectors head filled size screen 0.008,22 fixed lw 0.9",
        "vectors nohead lw 0.9",
        "points pt 7 ps 0.25",
        "points pt 7 ps 0.8",
        "points pt 6 ps 0.8 lw 1.5",
        "points pt 2 ps 0.8 lw 2",
        "points pt 5 ps 0.7"};
    const Layer *layer = panel->layers.items[i];
    const bool repeats =
        layer->mark == MARK_LINE && layer->colour >= PALETTE_SIZE && panel_has_legend(panel);
    text_printf(script, "'-' with %s lc rgb '#%06X' title ",
                styles[repeats ? MARK_DASHES : layer->mark], layer_colour(panel, i));
    const bool is_named =
        layer->spots.count && (panel_has_legend(panel) || !i || i + 1 == panel->layers.count ||
                               i == panel->layers.count / 2);
    add_quoted(script, is_named ? layer->name : NULL);
}

static size_t longest_name(const Panel *panel) {
    size_t longest = 0;
    for (size_t i = 0; i < panel->layers.count; i++) {
        const char *name = panel->layers.items[i]->name;
        longest = name && string_width(name, strlen(name)) > longest
                      ? string_width(name, strlen(name))
                      : longest;
    }
    return longest;
}

static void add_panel(Text *script, const Figure *figure, const Panel *panel) {
    const double notches = figure->columns > 1 ? 3 : 6;
    const Scale scales[] = {
        panel_scale(script->arena, panel, 0, notches, true),
        panel_scale(script->arena, panel, 1, figure->panels.count > 1 ? 4 : 6, true)};
    set_scale(script, "x", &panel->rulers[0], &scales[0]);
    set_scale(script, "y", &panel->rulers[1], &scales[1]);
    set_text(script, "title", panel->title);
    text_printf(script, "unset label\nset size %ssquare\n",
                panel->is_square && panel->heat.values ? "" : "no");
    for (const Caption *caption = panel->captions.items;
         caption < panel->captions.items + panel->captions.count; caption++) {
        const Spot at = panel_place(panel, caption->at);
        const bool is_right = at.x > 0.2 * scales[0].low + 0.8 * scales[0].high,
                   is_high = at.y > 0.08 * scales[1].low + 0.92 * scales[1].high;
        if (isnan(at.x + at.y))
            continue;
        text_add(script, "set label ");
        add_quoted(script, caption->text);
        text_printf(script, " at %.17e,%.17e %s offset %g,%g front\n", at.x, at.y,
                    is_right ? "right" : "left", is_right ? -0.6 : 0.6, is_high ? -0.8 : 0.8);
    }
    if (panel->heat.values) {
        const Scale shades = panel_scale(script->arena, panel, HEAT_AXIS, 4, true);
        set_scale(script, "cb", &panel->heat.ruler, &shades);
        text_add(script, "set cblabel offset 1.5\nplot '-' with image notitle\n");
        add_heat(script, panel, scales);
        return;
    }
    text_add(script, "plot NaN notitle");
    for (size_t i = 0; i < panel->layers.count; i++) {
        text_add(script, ", ");
        add_style(script, panel, i);
    }
    text_add(script, "\n");
    for (size_t i = 0; i < panel->layers.count; i++)
        add_data(script, panel, panel->layers.items[i], scales);
}

// Sizes are in points. Panels above each other get the same margins, so that their axes line up.
static void add_page(Text *script, const Figure *figure, const char *format) {
    const size_t columns = figure->columns ? figure->columns : 1,
                 rows = (figure->panels.count + columns - 1) / columns;
    size_t longest = 0;
    bool has_heat = false;
    for (size_t i = 0; i < figure->panels.count; i++) {
        longest = longest_name(figure->panels.items[i]) > longest
                      ? longest_name(figure->panels.items[i])
                      : longest;
        has_heat |= figure->panels.items[i]->heat.values != NULL;
    }
    const double legend = longest ? lesser((double)longest, 50) + 8 : 0;
    const double width = (double)columns * ((columns > 1 ? 350 : 480) + 7 * legend),
                 height = (double)rows * (columns > 1                          ? 280
                                          : figure->panels.items[0]->is_square ? 430
                                          : rows > 1                           ? 230
                                                                               : 330);
    if (string_equal(format, "svg"))
        text_printf(script, "set terminal svg size %.0f,%.0f font 'sans-serif,11'", width, height);
    else if (string_equal(format, "png"))
        text_printf(script,
                    "set terminal pngcairo size %.0f,%.0f font 'sans,9' fontscale 3 linewidth 3 "
                    "pointscale 3 dashlength 1",
                    3 * width, 3 * height);
    else
        text_printf(script,
                    "set terminal pdfcairo size %gin,%gin font 'sans,9' fontscale 1 linewidth 2 "
                    "pointscale 1",
                    width / 72, height / 72);
    text_add(script, " noenhanced round background '#FFFFFF'\nset encoding utf8\nset border 3 "
                     "front lc rgb '#333333'\nset key outside right top Left reverse samplen 2.5 "
                     "spacing 1.2\nset samples 2\nset palette defined (");
    for (int k = 0; k <= 8; k++)
        text_printf(script, "%s%d '#%06X'", k ? ", " : "", k, heat_colour(k / 8.0));
    text_printf(script, ")\nset multiplot layout %zu,%zu\n", rows, columns);
    if (columns == 1 && rows > 1)
        text_printf(script, "set lmargin 11\nset rmargin %.0f\nset key at graph 1.02,1 left top\n",
                    greater(legend + 2, has_heat ? 14 : 0));
}

bool figure_write(const Figure *figure, const char *format, Output *output, Error *error) {
    Text script = {.arena = figure->arena}, image = script;
    add_page(&script, figure, format);
    for (size_t i = 0; i < figure->panels.count; i++)
        add_panel(&script, figure, figure->panels.items[i]);
    text_add(&script, "unset multiplot\n");
    const Program gnuplot = {
        (const char *[]){"gnuplot", "--default-settings", "/dev/stdin", NULL}, "draw the figure",
        "install it (on Debian, gnuplot-nox), or use --plot - to draw in the terminal"};
    if (!program_filter(&gnuplot, &script, &image, error))
        return false;
    output_bytes(output, image.items, image.count);
    return output_finish(output, error);
}
