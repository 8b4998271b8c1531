#include "runtime/integrate/ticks.h"

#include <math.h>
#include <stdbool.h>

static bool is_whole_at(double value, double scale) {
    return fabs(value) * scale < 0x1p50 && round(value * scale) / scale == value;
}

// The least power of ten that makes both whole, or 0.
static double common_scale(double a, double b) {
    enum { EXACT_POWERS = 23 };
    double scale = 1;
    for (int i = 0; i < EXACT_POWERS; i++) {
        if (is_whole_at(a, scale) && is_whole_at(b, scale))
            return scale;
        scale *= 10;
    }
    return 0;
}

Ticks ticks_every(double from, double step) {
    const double scale = common_scale(from, step);
    return scale == 0 ? (Ticks){from, step, 1}
                      : (Ticks){round(from * scale), round(step * scale), scale};
}

Ticks ticks_between(double from, double to, double intervals) {
    const double scale = common_scale(from, to);
    if (scale == 0 || fmax(fabs(from), fabs(to)) * scale * intervals >= 0x1p52)
        return (Ticks){from, (to - from) / intervals, 1};
    const double first = round(from * scale);
    return (Ticks){first * intervals, round(to * scale) - first, scale * intervals};
}

double tick_after(Ticks ticks, double time) {
    double number = fmax(0, floor((time * ticks.divisor - ticks.first) / ticks.step) - 1);
    for (int i = 0; i < 4 && tick(ticks, number) <= time; i++)
        number++;
    return number;
}
