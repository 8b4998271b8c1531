#include "runtime/figure/canvas.h"

#include "runtime/base/number.h"
#include "runtime/base/text.h"

#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

static const char *setting(const char *name) {
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static int size_of(unsigned short measured, const char *name, double usual, double least) {
    double size = usual;
    if (measured || !setting(name) || !number_parse(setting(name), &size))
        size = measured ? measured : usual;
    return (int)lesser(greater(size, least), 500);
}

Screen screen_measure(void) {
    struct winsize window = {0};
    const bool is_terminal = ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) == 0;
    const char *locale = setting("LC_ALL")     ? setting("LC_ALL")
                         : setting("LC_CTYPE") ? setting("LC_CTYPE")
                                               : setting("LANG"),
               *kind = setting("TERM");
    return (Screen){size_of(window.ws_col, "COLUMNS", 80, 30),
                    size_of(window.ws_row, "LINES", 24, 12),
                    locale && (strcasestr(locale, "utf-8") || strcasestr(locale, "utf8")),
                    is_terminal && !setting("NO_COLOR") && kind && !string_equal(kind, "dumb")};
}

void canvas_clear(Canvas *canvas, Arena *arena) {
    const size_t count = (size_t)canvas->columns * (size_t)canvas->rows;
    canvas->cells = NEW(arena, CanvasCell, count);
    for (size_t k = 0; k < count; k++)
        canvas->cells[k] = (CanvasCell){.colour = NO_COLOUR, .background = NO_COLOUR};
}

static int dot_along(const Scale *scale, double place, int dots) {
    return (int)lesser(greater((place - scale->low) / (scale->high - scale->low) * dots, 0),
                       dots - 1);
}

int canvas_column(const Canvas *canvas, double x) {
    return dot_along(&canvas->scales[0], x, canvas->columns);
}

int canvas_row(const Canvas *canvas, double y) {
    return canvas->rows - 1 - dot_along(&canvas->scales[1], y, canvas->rows);
}

CanvasCell *canvas_cell(const Canvas *canvas, Spot spot) {
    return clip_segment(canvas->scales, &spot, &(Spot){spot.x, spot.y})
               ? &canvas->cells[canvas_row(canvas, spot.y) * canvas->columns +
                                canvas_column(canvas, spot.x)]
               : NULL;
}

void canvas_line(Canvas *canvas, Spot a, Spot b) {
    static const uint8_t bits[4][2] = {{0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}};
    if (!clip_segment(canvas->scales, &a, &b))
        return;
    const int across = 2 * canvas->columns, up = 4 * canvas->rows;
    const int x = dot_along(&canvas->scales[0], a.x, across),
              y = up - 1 - dot_along(&canvas->scales[1], a.y, up);
    const int dx = dot_along(&canvas->scales[0], b.x, across) - x,
              dy = up - 1 - dot_along(&canvas->scales[1], b.y, up) - y,
              steps = abs(dx) > abs(dy) ? abs(dx) : abs(dy);
    for (int k = 0; k <= steps; k++) {
        const int i = x + (k ? (int)lround((double)(dx * k) / steps) : 0),
                  j = y + (k ? (int)lround((double)(dy * k) / steps) : 0);
        CanvasCell *cell = &canvas->cells[j / 4 * canvas->columns + i / 2];
        canvas->travelled += k > 0;
        if (canvas->dashed && fmod(canvas->travelled, 6) >= 3)
            continue;
        cell->dots |= bits[j % 4][i % 2];
        cell->glyph = canvas->screen.unicode ? NULL : canvas->glyph;
        cell->colour = canvas->colour;
    }
}

void screen_text(const Screen *screen, Output *output, const char *text) {
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        const bool is_control =
            *at < ' ' || *at == 127 || (at[0] == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0);
        if (!is_control && (screen->unicode || *at < 128)) {
            output_bytes(output, (const char *)at, 1);
            continue;
        }
        output_text(output, "?");
        while ((at[1] & 0xC0) == 0x80)
            at++;
    }
}

// The nearest in the cube that terminals with 256 colours have. Ink is the terminal's own colour.
static void set_colour(Output *output, int layer, uint32_t colour) {
    unsigned number = 0;
    for (int shift = 16; shift >= 0; shift -= 8) {
        const unsigned level = colour >> shift & 255;
        number = 6 * number + (level < 48 ? 0 : level < 115 ? 1 : (level - 35) / 40);
    }
    if (colour == NO_COLOUR || !colour)
        output_printf(output, "\033[%d9m", layer);
    else
        output_printf(output, "\033[%d8;5;%um", layer, 16 + number);
}

void screen_cells(const Screen *screen, Output *output, const CanvasCell *cells, int count) {
    uint32_t colour = NO_COLOUR, background = NO_COLOUR;
    for (const CanvasCell *cell = cells; cell < cells + count; cell++) {
        if (screen->colour && cell->colour != colour && (cell->glyph || cell->dots))
            set_colour(output, 3, colour = cell->colour);
        if (screen->colour && cell->background != background)
            set_colour(output, 4, background = cell->background);
        const char braille[] = {'\xE2', (char)(0xA0 + (cell->dots >> 6)),
                                (char)(0x80 + (cell->dots & 63)), '\0'};
        output_text(output, cell->glyph ? cell->glyph : cell->dots ? braille : " ");
    }
    if (colour != NO_COLOUR || background != NO_COLOUR)
        output_text(output, "\033[0m");
}
