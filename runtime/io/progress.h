// A line on the terminal that says how far long work has got. It appears after a second.
#pragma once

#include "runtime/base/error.h"

typedef struct {
    bool on_terminal, shown;
    double started, next_update;
} Progress;

Progress progress_start(void);

// True a few times a second, whether or not there is a terminal.
bool progress_is_due(Progress *progress);
// The share that is done is NaN if it is not known.
void progress_show(Progress *progress, double share, const char *format, ...) PRINTF_LIKE(3);
void progress_clear(Progress *progress);
