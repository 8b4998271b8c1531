// The record of a run that delayed terms read: the steps' polynomials, and the jumps between them.
//
// Jumps divide time into segments. Segment 0 is the history, and segment s starts at jump s - 1.
// A lag reads only from the segment that its mode names, continued smoothly past its ends, so
// that no step sees a jump. Beyond the record, the last segment goes on with a guess.
#pragma once

#include "runtime/integrate/dense.h"
#include "runtime/integrate/system.h"

// Jumps are followed through the lags up to the derivative of this order.
Past *past_new(System *system, unsigned order);

// Forgets everything, and records the jump at the start of a run that ends at `to`.
void past_start(Past *past, double t, double to, const double *y);

// `order` is that of the lowest derivative that jumps.
void past_add_jump(Past *past, double t, unsigned order);
void past_add_step(Past *past, const Dense *dense, double end);

// Guesses: a straight line (level if `rate` is NULL), an attempt's result, or the last step
// carried on for `h` more. The last returns false if that step is no guide.
void past_guess_line(Past *past, double t, const double *y, const double *rate);
void past_guess(Past *past, const Dense *dense);
bool past_guess_onward(Past *past, double h);

// Whether the guess has been read since this was last asked.
bool past_was_guessed(Past *past);

// For a map: whether any lookup has been between two steps.
bool past_was_misread(const Past *past);

size_t past_last_segment(const Past *past);
size_t past_segment_at(const Past *past, double time);
Interval past_segment_span(const Past *past, size_t segment);
unsigned past_jump_order(const Past *past, size_t jump);

// In a tangent model, the derivative of a jump's time. The first sets that of the latest.
void past_shift_jump(Past *past, double shift);
double past_jump_shift(const Past *past, size_t jump);

// How far a lag may move on from `time` in one step, if it is not to leap over detail.
double past_detail_end(Past *past, size_t lag, double time);

// A Frame's `lookup`, whose context is the System. It reads inputs too.
double past_look_up(void *context, double code, double time);

// A delayed value at every node of a field.
void past_fill(Past *past, Lookup lookup, double time, double *values);

// `node` is 0 unless the species is a field.
Interval past_range(Past *past, Lookup lookup, size_t node, Interval time);
