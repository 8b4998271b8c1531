// Evenly spaced times. Where the numbers given are short decimals, each tick is the double
// nearest to its decimal value: the third tick of 0.1 is 0.3, not 0.30000000000000004.
#pragma once

typedef struct {
    double first, step, divisor;
} Ticks;

Ticks ticks_every(double from, double step);
Ticks ticks_between(double from, double to, double intervals);

static inline double tick(Ticks ticks, double number) {
    return (ticks.first + number * ticks.step) / ticks.divisor;
}

// The number of the first tick later than `time`.
double tick_after(Ticks ticks, double time);
