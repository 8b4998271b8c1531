// Measured forcings: linear between rows, and constant beyond them.
#pragma once

#include "runtime/model.h"

typedef struct {
    double time, value, slope;
} Line;

// How many rows are at or before a time.
size_t input_rows_until(const Input *input, double time);

// The line that holds after that many rows.
Line input_line(const Input *input, size_t rows);

double input_value(const Input *input, unsigned derivative, double time);
Interval input_range(const Input *input, unsigned derivative, Interval time);
