// A figure in characters: its panels one above the other, each with axes and a legend.
#include "runtime/base/number.h"
#include "runtime/base/text.h"
#include "runtime/figure/canvas.h"

enum { MARGIN = 9 }; // for the ticks on the left

// Without colour, curves are told apart by these. In UTF-8 they are tags, and else the curve
// itself.
static const char *tag_of(const Layer *layer) {
    static const char *const tags[] = {"*", "+", "o", "x", "#", "%", "@",
                                       "=", "&", "$", "s", "z", "v", "w"};
    return layer->colour >= 0            ? tags[(size_t)layer->colour % COUNT_OF(tags)]
           : layer->colour == COLOUR_INK ? "~"
                                         : ".";
}

// NULL for a mark that is made of dots.
static const char *glyph_of(const Screen *screen, Mark mark) {
    static const char *const glyphs[MARK_COUNT][2] = {[MARK_DOTS] = {"@", "●"},
                                                      [MARK_RINGS] = {"O", "○"},
                                                      [MARK_CROSSES] = {"X", "✕"},
                                                      [MARK_SQUARES] = {"#", "■"}};
    return glyphs[mark][screen->unicode];
}

static const char *arrow_glyph(const Canvas *canvas, Mark mark, Spot a, Spot b) {
    static const char *const arrows[][8] = {{">", "/", "^", "\\", "<", "/", "v", "\\"},
                                            {"→", "↗", "↑", "↖", "←", "↙", "↓", "↘"},
                                            {"-", "/", "|", "\\", "-", "/", "|", "\\"}};
    const Scale *scales = canvas->scales;
    const double angle = atan2((b.y - a.y) / (scales[1].high - scales[1].low) * 2 * canvas->rows,
                               (b.x - a.x) / (scales[0].high - scales[0].low) * canvas->columns);
    return isnan(angle) ? " "
                        : arrows[mark == MARK_STROKES ? 2 : canvas->screen.unicode]
                                [(lround(angle / M_PI_4) + 8) % 8];
}

static void put_glyph(const Canvas *canvas, Spot at, const char *glyph) {
    CanvasCell *cell = canvas_cell(canvas, at);
    if (cell)
        *cell = (CanvasCell){glyph, 0, canvas->colour, NO_COLOUR};
}

static void draw_layer(Canvas *canvas, const Panel *panel, size_t number) {
    const Layer *layer = panel->layers.items[number];
    const bool is_paired = layer->mark == MARK_ARROWS || layer->mark == MARK_STROKES;
    canvas->glyph = tag_of(layer);
    canvas->colour = layer_colour(panel, number);
    canvas->dashed = layer->mark == MARK_DASHES;
    Spot last = {NAN, NAN};
    for (size_t k = 0; k < layer->spots.count; k++) {
        const Spot spot = panel_place(panel, layer->spots.items[k]);
        if (layer->mark <= MARK_THIN || layer->mark == MARK_SPECKS)
            canvas_line(canvas, layer->mark == MARK_SPECKS ? spot : last, spot);
        else if (!is_paired)
            put_glyph(canvas, spot, glyph_of(&canvas->screen, layer->mark));
        else if (k % 2 && (layer->spots.count < 100 || k / 2 % 2 == 0))
            put_glyph(canvas, (Spot){(last.x + spot.x) / 2, (last.y + spot.y) / 2},
                      arrow_glyph(canvas, layer->mark, last, spot));
        last = spot;
    }
}

static bool is_tagged(const Screen *screen, const Panel *panel, const Layer *layer) {
    return layer->name && layer->colour >= 0 && !glyph_of(screen, layer->mark) &&
           panel->layers.count > 1 && (!screen->colour || layer->colour >= PALETTE_SIZE);
}

static void draw_tags(Canvas *canvas, const Panel *panel, size_t number) {
    enum { TAGS = 4 };
    const Layer *layer = panel->layers.items[number];
    canvas->colour = layer_colour(panel, number);
    for (size_t k = 0; k < TAGS && layer->spots.count && is_tagged(&canvas->screen, panel, layer);
         k++)
        put_glyph(
            canvas,
            panel_place(
                panel,
                layer->spots.items[(k * panel->layers.count + number + 1) *
                                   (layer->spots.count - 1) / (TAGS * panel->layers.count + 1)]),
            tag_of(layer));
}

// Captions are in ASCII.
static void draw_caption(Canvas *canvas, const Panel *panel, const Caption *caption) {
    const Spot at = panel_place(panel, caption->at);
    const int length = (int)strlen(caption->text), own = canvas_column(canvas, at.x),
              row = canvas_row(canvas, at.y);
    const int first = own + 1 + length < canvas->columns ? own + 1 : own - length;
    for (int k = 0; k < length && first >= 0 && canvas_cell(canvas, at); k++)
        canvas->cells[(row ? row - 1 : 1) * canvas->columns + first + k] =
            (CanvasCell){string_copy(panel->arena, caption->text + k, 1), 0, NO_COLOUR, NO_COLOUR};
}

// From the shares of its upper and lower half.
static CanvasCell heat_cell(const Screen *screen, double upper, double lower) {
    static const char *const shades[][9] = {{".", ",", ":", "-", "=", "+", "*", "#", "@"},
                                            {"·", "·", "░", "░", "▒", "▒", "▓", "▓", "█"}};
    if (isnan(upper) || isnan(lower))
        return (CanvasCell){" ", 0, NO_COLOUR, NO_COLOUR};
    if (screen->colour)
        return (CanvasCell){screen->unicode ? "▀" : " ", 0, heat_colour(upper), heat_colour(lower)};
    return (CanvasCell){shades[screen->unicode][(int)lesser(greater(4.5 * (upper + lower), 0), 8)],
                        0, NO_COLOUR, NO_COLOUR};
}

static void draw_heat(Canvas *canvas, const Heat *heat, const Scale *scale) {
    const size_t columns = (size_t)canvas->columns, rows = (size_t)canvas->rows;
    for (size_t k = 0; k < columns * rows; k++) {
        double shares[2];
        for (size_t half = 0; half < 2; half++) {
            const size_t i = (2 * (k % columns) + 1) * heat->counts[0] / (2 * columns),
                         j = (4 * (rows - k / columns) - 2 * half - 1) * heat->counts[1] /
                             (4 * rows);
            shares[half] =
                (ruler_place(&heat->ruler, heat->values[j * heat->counts[0] + i]) - scale->low) /
                (scale->high - scale->low);
        }
        canvas->cells[k] = heat_cell(&canvas->screen, shares[0], shares[1]);
    }
}

static void write_heat_legend(const Screen *screen, const Heat *heat, const Scale *scale,
                              Output *output) {
    CanvasCell ramp[18];
    for (size_t k = 0; k < COUNT_OF(ramp); k++)
        ramp[k] = heat_cell(screen, (double)k / 17, (double)k / 17);
    output_printf(output, "%*s", MARGIN + 1, "");
    screen_text(screen, output, heat->ruler.name);
    output_printf(output, "  %.4g ", heat->ruler.is_log ? pow(10, scale->low) : scale->low);
    screen_cells(screen, output, ramp, COUNT_OF(ramp));
    output_printf(output, " %.4g\n", heat->ruler.is_log ? pow(10, scale->high) : scale->high);
}

static void write_legend(const Screen *screen, const Panel *panel, Output *output) {
    int used = 0;
    for (size_t i = 0; i < panel->layers.count; i++) {
        const Layer *layer = panel->layers.items[i];
        if (!layer->name || !layer->spots.count ||
            (!panel_has_legend(panel) && i && i + 1 < panel->layers.count))
            continue;
        const int width = 6 + (int)string_width(layer->name, strlen(layer->name));
        const bool wraps = used && MARGIN + used + width >= screen->columns;
        output_printf(output, "%s%*s", wraps ? "\n" : "", !used || wraps ? MARGIN + 1 : 2, "");
        used = (wraps ? 0 : used) + width;
        const char *glyph = glyph_of(screen, layer->mark), *stroke = glyph ? " "
                                                                     : screen->unicode
                                                                         ? "─"
                                                                         : tag_of(layer);
        const char *middle = glyph                             ? glyph
                             : layer->mark == MARK_DASHES      ? " "
                             : is_tagged(screen, panel, layer) ? tag_of(layer)
                                                               : stroke;
        const uint32_t colour = layer_colour(panel, i);
        screen_cells(screen, output,
                     (CanvasCell[]){{stroke, 0, colour, NO_COLOUR},
                                    {middle, 0, colour, NO_COLOUR},
                                    {stroke, 0, colour, NO_COLOUR}},
                     3);
        output_text(output, " ");
        screen_text(screen, output, layer->name);
        output_text(output, panel_has_legend(panel) || i ? "" : " ...");
    }
    output_text(output, used ? "\n" : "");
}

static void write_rows(const Canvas *canvas, Output *output) {
    const Scale *scale = &canvas->scales[1];
    for (int row = 0; row < canvas->rows; row++) {
        const char *text = NULL;
        for (size_t k = 0; k < scale->notches.count; k++)
            text = canvas_row(canvas, scale->notches.items[k].at) == row
                       ? scale->notches.items[k].text
                       : text;
        const bool fits = text && strlen(text) < MARGIN;
        const CanvasCell *cells = canvas->cells + (ptrdiff_t)row * canvas->columns;
        int count = canvas->columns;
        while (count && !cells[count - 1].glyph && !cells[count - 1].dots)
            count--;
        output_printf(output, "%*s %s", MARGIN - 1, fits ? text : "",
                      canvas->screen.unicode ? (text ? "┤" : "│")
                      : text                 ? "+"
                                             : "|");
        screen_cells(&canvas->screen, output, cells, count);
        output_printf(output, "%s%s\n", text && !fits ? " " : "", text && !fits ? text : "");
    }
}

static void write_bottom(const Canvas *canvas, const Ruler *ruler, Output *output) {
    const Scale *scale = &canvas->scales[0];
    const bool unicode = canvas->screen.unicode;
    output_printf(output, "%*s%s", MARGIN, "", unicode ? "└" : "+");
    for (int column = 0; column < canvas->columns; column++) {
        bool is_notch = false;
        for (size_t k = 0; k < scale->notches.count; k++)
            is_notch |= canvas_column(canvas, scale->notches.items[k].at) == column;
        output_text(output, unicode ? (is_notch ? "┬" : "─") : is_notch ? "+" : "-");
    }
    output_text(output, " ");
    screen_text(&canvas->screen, output, ruler->name);
    output_text(output, "\n");
    int used = 0;
    for (const Notch *notch = scale->notches.items;
         notch < scale->notches.items + scale->notches.count; notch++) {
        const int length = (int)strlen(notch->text),
                  end = MARGIN + 1 + canvas_column(canvas, notch->at) + (length + 2) / 2;
        if (end - length > used && end < canvas->screen.columns) {
            output_printf(output, "%*s", end - used, notch->text);
            used = end;
        }
    }
    output_text(output, "\n");
}

static void show_panel(Screen screen, const Panel *panel, int rows, Output *output) {
    const int room = screen.columns - MARGIN - 3 -
                     (int)lesser((double)strlen(panel->rulers[0].name), screen.columns / 3.0);
    Canvas canvas = {
        screen, panel->is_square && room > 3 * rows ? (panel->heat.values ? 2 : 3) * rows : room,
        rows};
    canvas.scales[0] =
        panel_scale(panel->arena, panel, 0, greater(canvas.columns / 12.0, 2), false);
    canvas.scales[1] = panel_scale(panel->arena, panel, 1, greater(rows / 4.0, 2.5), false);
    const Scale shades = panel_scale(panel->arena, panel, HEAT_AXIS, 2, false);
    canvas_clear(&canvas, panel->arena);
    if (panel->heat.values)
        draw_heat(&canvas, &panel->heat, &shades);
    for (size_t i = 0; i < panel->layers.count; i++)
        draw_layer(&canvas, panel, i);
    for (size_t i = 0; i < panel->layers.count && screen.unicode && panel_has_legend(panel); i++)
        draw_tags(&canvas, panel, i);
    for (size_t k = 0; k < panel->captions.count; k++)
        draw_caption(&canvas, panel, &panel->captions.items[k]);
    if (panel->title || panel->rulers[1].name) {
        screen_text(&screen, output,
                    string_format(panel->arena, "%*s%s   %s", MARGIN, "",
                                  panel->rulers[1].name ? panel->rulers[1].name : "",
                                  panel->title ? panel->title : ""));
        output_text(output, "\n");
    }
    write_rows(&canvas, output);
    write_bottom(&canvas, &panel->rulers[0], output);
    panel->heat.values ? write_heat_legend(&screen, &panel->heat, &shades, output)
                       : write_legend(&screen, panel, output);
}

void figure_show(const Figure *figure, Output *output) {
    enum { FRAME = 4, LEAST_ROWS = 8, MOST_ROWS = 30 };
    const Screen screen = screen_measure();
    double count = 0;
    for (size_t i = 0; i < figure->panels.count; i++)
        count += !figure->panels.items[i]->is_minor;
    for (size_t i = 0; i < figure->panels.count; i++)
        if (!figure->panels.items[i]->is_minor)
            show_panel(
                screen, figure->panels.items[i],
                (int)lesser(greater((screen.rows - 6) / count - FRAME, LEAST_ROWS), MOST_ROWS),
                output);
    if (figure->note) {
        screen_text(&screen, output, figure->note);
        output_text(output, "\n");
    }
}
