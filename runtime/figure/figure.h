// One description of a figure, which is drawn by gnuplot or in the terminal.
#pragma once

#include "runtime/base/interval.h"
#include "runtime/io/output.h"

typedef struct {
    double x, y;
} Spot;

typedef enum {
    MARK_LINE, // NaN breaks these three
    MARK_DASHES,
    MARK_THIN,
    MARK_ARROWS,  // from each even spot to the next
    MARK_STROKES, // the same without heads
    MARK_SPECKS,
    MARK_DOTS,
    MARK_RINGS,
    MARK_CROSSES,
    MARK_SQUARES,
    MARK_COUNT
} Mark;

// Colours count from zero through a palette. These two are outside it.
enum { COLOUR_INK = -1, COLOUR_FAINT = -2, PALETTE_SIZE = 7 };

typedef struct {
    Arena *arena;
    const char *name; // in the legend; may be NULL
    Mark mark;
    int colour;
    LIST(Spot) spots;
} Layer;

typedef struct {
    Spot at;
    const char *text;
} Caption;

typedef struct {
    const char *name;
    bool is_log;
    Interval range;      // follows the data unless it has a width
    const double *cells; // if not NULL, a heat map's coordinates count these values from zero
} Ruler;

// Cells whose centres divide the rulers' ranges evenly. The first coordinate moves fastest.
typedef struct {
    size_t counts[2];
    double *values;
    Ruler ruler;
} Heat;

typedef struct {
    Arena *arena;
    const char *title;
    Ruler rulers[2];
    LIST(Layer *) layers;
    LIST(Caption) captions;
    Heat heat;
    bool is_square;
    bool is_minor; // left out in a terminal
} Panel;

typedef struct {
    Arena *arena;
    LIST(Panel *) panels;
    size_t columns;   // 0 means 1
    bool wants_log;   // for amounts
    const char *note; // shown under it in a terminal
} Figure;

Panel *figure_panel(Figure *figure, const char *across, const char *up);
Layer *panel_layer(Panel *panel, const char *name, Mark mark, int colour);

// Starts with every cell empty.
double *panel_heat(Panel *panel, size_t across, size_t up, const char *name);

static inline void layer_add(Layer *layer, double x, double y) {
    PUSH(layer->arena, layer->spots, (Spot){x, y});
}

// gnuplot.c. The format is that of a path's ending, or NULL if there is none such.
const char *figure_format(const char *path);
bool figure_write(const Figure *figure, const char *format, Output *output, Error *error);

// terminal.c. It suits itself to standard output.
void figure_show(const Figure *figure, Output *output);
