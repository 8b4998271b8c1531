#include "runtime/io/progress.h"

#include "runtime/base/process.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

Progress progress_start(void) {
    const double now = seconds_now();
    return (Progress){isatty(STDERR_FILENO) != 0, false, now, now + 1};
}

bool progress_is_due(Progress *progress) {
    const double now = seconds_now();
    if (now < progress->next_update)
        return false;
    progress->next_update = now + 0.2;
    return true;
}

// The cursor is left at the start of the line, so that a warning overwrites it.
void progress_show(Progress *progress, double share, const char *format, ...) {
    if (!progress->on_terminal)
        return;
    char text[64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    char percent[16] = "";
    if (share >= 0)
        snprintf(percent, sizeof percent, "%3.0f%%  ", share < 1 ? 100 * share : 100);
    fprintf(stderr, "\033[K%s%s  (%.0f s)\r", percent, text, seconds_now() - progress->started);
    progress->shown = true;
}

void progress_clear(Progress *progress) {
    if (progress->shown)
        fputs("\033[K", stderr);
    progress->shown = false;
}
