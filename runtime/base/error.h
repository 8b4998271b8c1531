// Failures as values. A function that can fail returns false and fills an Error; only main turns
// that into an exit status.
#pragma once

#include <stdbool.h>

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

typedef enum {
    STATUS_OK = 0,
    STATUS_FILE = 1,     // a file is wrong, or cannot be read or written
    STATUS_USAGE = 2,    // the command line is wrong
    STATUS_NUMERICS = 3, // the numerics failed
    STATUS_INTERRUPTED = 130,
} Status;

// Where a piece of a model was written, ready to print.
typedef struct {
    const char *position; // file:line:column
    const char *excerpt;  // the line and a caret under it, each ending in a newline
} Place;

typedef struct {
    Status status;
    char message[1024]; // empty if the failure has been shown already
    char position[512]; // empty unless the failure points into a file
    char excerpt[1024];
} Error;

// These return false, so that `return fail(...)` ends a function.
bool fail(Error *error, Status status, const char *format, ...) PRINTF_LIKE(3);
bool fail_at(Error *error, Status status, Place place, const char *format, ...) PRINTF_LIKE(4);
bool fail_silently(Error *error, Status status);

void error_show(const Error *error, const char *program);
void warning_show(const Error *warning);
void warn_user(const char *format, ...) PRINTF_LIKE(1);
