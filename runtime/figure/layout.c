#include "runtime/figure/layout.h"

#include "runtime/base/number.h"
#include "runtime/base/text.h"

static void include(Scale *scale, double place) {
    scale->low = lesser(place, scale->low);
    scale->high = greater(place, scale->high);
}

static void fit_to_data(Scale *scale, const Panel *panel, size_t axis, const Ruler *ruler) {
    enum { MOST_DECADES = 20 };
    *scale = (Scale){INFINITY, -INFINITY};
    for (size_t k = 0; axis == HEAT_AXIS && k < panel->heat.counts[0] * panel->heat.counts[1]; k++)
        include(scale, ruler_place(ruler, panel->heat.values[k]));
    for (size_t i = 0; axis != HEAT_AXIS && i < panel->layers.count; i++)
        for (size_t k = 0; k < panel->layers.items[i]->spots.count; k++) {
            const Spot spot = panel->layers.items[i]->spots.items[k];
            include(scale, ruler_place(ruler, axis ? spot.y : spot.x));
        }
    if (!(scale->low <= scale->high))
        *scale = (Scale){0, 1};
    if (ruler->is_log)
        scale->low = greater(scale->low, scale->high - MOST_DECADES);
    else if (axis == 1 && scale->low > 0 && scale->low < 0.25 * scale->high)
        scale->low = 0;
    const double width = scale->high - scale->low, size = fabs(scale->high);
    const double margin = width <= 1e-9 * size + 1e-290 ? (size > 1e-280 ? 0.1 * size : 1)
                          : axis == 1                   ? 0.04 * width
                                                        : 0;
    scale->low -= margin;
    scale->high += margin;
}

static const char *power_text(Arena *arena, int power, bool superscripts) {
    static const char *const digits[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
    Text text = {.arena = arena};
    text_add(&text, superscripts ? "10" : "1e");
    for (const char *at = string_format(arena, "%d", power); *at; at++)
        superscripts ? text_add(&text, *at == '-' ? "⁻" : digits[*at - '0'])
                     : text_add_bytes(&text, at, 1);
    return text.items;
}

static const char *rounded_text(Arena *arena, double value, int digits) {
    double rounded = value;
    number_parse(string_format(arena, "%.*e", digits - 1, value), &rounded);
    if (fabs(rounded) < 1e6)
        return string_format(arena, "%s", number_text(rounded).text);
    const double power = floor(log10(fabs(rounded)));
    return string_format(arena, "%.*ge%.0f", digits, rounded / pow(10, power), power);
}

// At multiples of 1, 2 or 5 times a power of ten.
static void add_even_notches(Arena *arena, Scale *scale, bool is_log, double notches) {
    const double low = is_log ? pow(10, scale->low) : scale->low,
                 high = is_log ? pow(10, scale->high) : scale->high;
    const double rough = (high - low) / notches, unit = pow(10, floor(log10(rough)));
    const double step = unit * (rough > 6 * unit     ? 10
                                : rough > 2.6 * unit ? 5
                                : rough > 1.3 * unit ? 2
                                                     : 1),
                 first = ceil(low / step - 1e-9);
    for (int k = 0; (first + k) * step <= high + 1e-9 * step && k < 100; k++) {
        const double value = (first + k) * step + 0.0;
        PUSH(arena, scale->notches,
             (Notch){is_log ? log10(value) : value, rounded_text(arena, value, 13)});
    }
}

static void add_decades(Arena *arena, Scale *scale, double notches, bool superscripts) {
    const int step = (int)ceil((scale->high - scale->low) / (notches + 1));
    for (int power = step * (int)ceil(scale->low / step - 1e-9); power <= scale->high + 1e-9;
         power += step)
        PUSH(arena, scale->notches,
             (Notch){power, scale->low > -4 && scale->high < 5
                                ? rounded_text(arena, pow(10, power), 3)
                                : power_text(arena, power, superscripts)});
}

Scale panel_scale(Arena *arena, const Panel *panel, size_t axis, double notches,
                  bool superscripts) {
    const Ruler *ruler = axis == HEAT_AXIS ? &panel->heat.ruler : &panel->rulers[axis];
    Scale scale = {ruler_place(ruler, ruler->range.low), ruler_place(ruler, ruler->range.high)};
    const size_t cells = axis == HEAT_AXIS ? 0 : panel->heat.counts[axis];
    if (ruler->cells)
        scale = (Scale){0, (double)cells - 1};
    if (cells && scale.low <= scale.high) {
        const double half = cells > 1 && scale.low < scale.high
                                ? (scale.high - scale.low) / (double)(cells - 1) / 2
                                : 0.5;
        scale = (Scale){scale.low - half, scale.high + half};
    }
    if (!(scale.low < scale.high))
        fit_to_data(&scale, panel, axis, ruler);
    for (size_t k = 0; ruler->cells && k < cells; k += 1 + (size_t)((double)cells / (notches + 2)))
        PUSH(arena, scale.notches, (Notch){(double)k, rounded_text(arena, ruler->cells[k], 4)});
    if (!ruler->cells)
        ruler->is_log &&scale.high - scale.low >= 1.7
            ? add_decades(arena, &scale, notches, superscripts)
            : add_even_notches(arena, &scale, ruler->is_log, notches);
    return scale;
}

bool clip_segment(const Scale scales[2], Spot *a, Spot *b) {
    const double starts[] = {a->x, a->y}, moves[] = {b->x - a->x, b->y - a->y};
    double enters = 0, leaves = 1;
    for (size_t axis = 0; axis < 2; axis++) {
        const double low = scales[axis].low - starts[axis], high = scales[axis].high - starts[axis];
        if (!isfinite(moves[axis]) || (moves[axis] == 0 && (low > 0 || high < 0)))
            return false;
        if (moves[axis] != 0) {
            enters = greater(enters, (moves[axis] > 0 ? low : high) / moves[axis]);
            leaves = lesser(leaves, (moves[axis] > 0 ? high : low) / moves[axis]);
        }
    }
    *b = leaves < 1 ? (Spot){a->x + leaves * moves[0], a->y + leaves * moves[1]} : *b;
    *a = (Spot){a->x + enters * moves[0], a->y + enters * moves[1]};
    return enters <= leaves;
}

bool panel_has_legend(const Panel *panel) {
    size_t named = 0;
    for (size_t i = 0; i < panel->layers.count; i++)
        named += panel->layers.items[i]->name != NULL;
    return named <= MOST_NAMED;
}

// Okabe and Ito's palette, which suits every common kind of colour blindness.
uint32_t layer_colour(const Panel *panel, size_t layer) {
    static const uint32_t palette[PALETTE_SIZE] = {0x0072B2, 0xD55E00, 0x009E73, 0xCC79A7,
                                                   0xE69F00, 0x56B4E9, 0x707070};
    const int colour = panel->layers.items[layer]->colour;
    if (colour < 0)
        return colour == COLOUR_INK ? 0 : 0xB0B0B0;
    return panel_has_legend(panel)
               ? palette[colour % PALETTE_SIZE]
               : heat_colour(0.92 * (double)layer / (double)panel->layers.count);
}

// Viridis, by Smith and van der Walt.
uint32_t heat_colour(double share) {
    static const uint32_t stops[] = {0x440154, 0x472D7B, 0x3B528B, 0x2C728E, 0x21918C,
                                     0x28AE80, 0x5EC962, 0xADDC30, 0xFDE725};
    const double position = 8 * lesser(greater(share, 0), 0.999999),
                 part = position - floor(position);
    uint32_t colour = 0;
    for (unsigned shift = 0; shift < 24; shift += 8)
        colour |= (uint32_t)lround((1 - part) * (stops[(int)position] >> shift & 255) +
                                   part * (stops[(int)position + 1] >> shift & 255))
                  << shift;
    return colour;
}
