#include "runtime/base/error.h"

#include <stdarg.h>
#include <stdio.h>

bool fail_silently(Error *error, Status status) {
    error->status = status;
    error->message[0] = error->position[0] = error->excerpt[0] = '\0';
    return false;
}

bool fail(Error *error, Status status, const char *format, ...) {
    fail_silently(error, status);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}

bool fail_at(Error *error, Status status, Place place, const char *format, ...) {
    error->status = status;
    snprintf(error->position, sizeof error->position, "%s", place.position);
    snprintf(error->excerpt, sizeof error->excerpt, "%s", place.excerpt);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}

void error_show(const Error *error, const char *program) {
    if (error->message[0])
        fprintf(stderr, "%s: error: %s\n%s", error->position[0] ? error->position : program,
                error->message, error->excerpt);
}

void warning_show(const Error *warning) {
    fprintf(stderr, "%s%swarning: %s\n%s", warning->position, warning->position[0] ? ": " : "",
            warning->message, warning->excerpt);
}

void warn_user(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("warning: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
}
