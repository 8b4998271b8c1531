// A grid of character cells to draw on. In UTF-8 a cell has 2 by 4 braille dots. Private to this
// folder.
#pragma once

#include "runtime/figure/layout.h"

#define NO_COLOUR UINT32_MAX

typedef struct {
    int columns, rows;
    bool unicode, colour;
} Screen;

// Of standard output.
Screen screen_measure(void);

typedef struct {
    const char *glyph; // if NULL, the dots show
    uint8_t dots;
    uint32_t colour, background;
} CanvasCell;

typedef struct {
    Screen screen;
    int columns, rows;
    CanvasCell *cells; // from the top
    Scale scales[2];
    // The pen: the glyph that stands for dots outside UTF-8, and how far it has gone.
    const char *glyph;
    uint32_t colour;
    bool dashed;
    double travelled;
} Canvas;

void canvas_clear(Canvas *canvas, Arena *arena);
int canvas_column(const Canvas *canvas, double x);
int canvas_row(const Canvas *canvas, double y);
void canvas_line(Canvas *canvas, Spot a, Spot b);

// NULL if the spot is outside.
CanvasCell *canvas_cell(const Canvas *canvas, Spot spot);

// Text is shown with '?' for anything that the terminal could take amiss.
void screen_text(const Screen *screen, Output *output, const char *text);
void screen_cells(const Screen *screen, Output *output, const CanvasCell *cells, int count);
