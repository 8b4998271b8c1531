// What both ways of drawing share: ranges, ticks and colours. Private to this folder.
#pragma once

#include "runtime/figure/figure.h"

#include <math.h>
#include <stdint.h>

typedef struct {
    double at;
    const char *text;
} Notch;

// In plotted coordinates, which on a logarithmic ruler are decades.
typedef struct {
    double low, high;
    LIST(Notch) notches;
} Scale;

enum { HEAT_AXIS = 2, MOST_NAMED = 14 };

// `axis` is 0, 1 or HEAT_AXIS. It gets about `notches` ticks, whose text may use superscripts.
Scale panel_scale(Arena *arena, const Panel *panel, size_t axis, double notches, bool superscripts);

// NaN if the value cannot be shown.
static inline double ruler_place(const Ruler *ruler, double value) {
    return !(fabs(value) < 1e300) ? NAN : !ruler->is_log ? value : value > 0 ? log10(value) : NAN;
}

static inline Spot panel_place(const Panel *panel, Spot spot) {
    return (Spot){ruler_place(&panel->rulers[0], spot.x), ruler_place(&panel->rulers[1], spot.y)};
}

// Cuts a segment to the scales. False if none of it is left.
bool clip_segment(const Scale scales[2], Spot *a, Spot *b);

// Whether a panel's names are few enough for a legend. If not, its colours are a gradient.
bool panel_has_legend(const Panel *panel);

// As 0xRRGGBB.
uint32_t layer_colour(const Panel *panel, size_t layer);
uint32_t heat_colour(double share);
