// Where results go. A file is written under another name and renamed when it is whole, so a
// failure never harms an older one. Standard output, devices and pipes are written directly.
#pragma once

#include "runtime/base/arena.h"

#include <stdarg.h>
#include <stddef.h>

typedef struct Output Output;

typedef struct {
    const char *path; // NULL or "-" for standard output
    bool executable;
    const char *const *inputs; // files that must not be overwritten
    size_t input_count;
} Destination;

// NULL on failure. If the arena is freed first, nothing is left behind.
Output *output_open(Arena *arena, Destination destination, Error *error);

// A failed write is remembered, and later ones do nothing.
void output_bytes(Output *output, const char *bytes, size_t length);
void output_text(Output *output, const char *text);
void output_printf(Output *output, const char *format, ...) PRINTF_LIKE(2);
void output_vprintf(Output *output, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));
void output_number(Output *output, double value, char after);
void output_flush(Output *output);

// False after a failed write. A reader that has closed its pipe is a silent failure of status 0.
bool output_check(const Output *output, Error *error);

bool output_finish(Output *output, Error *error);

// After a failure midway: keeps what was written as FILE.partial, and says so in the error.
void output_abandon(Output *output, Error *error);
