// Running bioc and the executables that it builds, and reading their tables.
#pragma once

#include "tests/support/harness.h"

#include <sys/types.h>

typedef struct {
    int status; // 128 plus the signal, if one ended it
    const char *out, *err;
    double megabytes;
    const char *header; // the first line of `out`
    size_t rows, columns;
    const char **names;
    double *cells;
} Outcome;

// Arguments are separated by spaces; "~" stands for a space within one. The input is the file
// "stdin", if there is one.
Outcome execute(const char *program, const char *arguments);
Outcome bioc(const char *arguments);

// Writes model.bio, and runs a command on it.
Outcome command(const char *name, const char *model, const char *options);
Outcome run(const char *model, const char *options);

// For a test that acts while the program runs. It writes to `descriptor`, or if that is negative
// to a file that `finish` reads.
pid_t launch(const char *program, const char *arguments, int descriptor);
Outcome finish(pid_t child);

// Waits until it has opened a temporary file in this folder.
void await_output(pid_t child);
bool has_temporary_files(void);

double cell(Outcome outcome, size_t row, const char *name);

// These require status 0.
double last(Outcome outcome, const char *name);
double at(Outcome outcome, double t, const char *name);

// A figure that --stats printed, or 0.
double statistic(Outcome outcome, const char *name);

#define assert_fails(outcome, status, part) check_failure(outcome, status, part, __FILE__, __LINE__)
#define assert_succeeds(outcome) check_failure(outcome, 0, "", __FILE__, __LINE__)
void check_failure(Outcome outcome, int status, const char *part, const char *file, int line);

// Options that select each method, at a tolerance or step that gives about six digits.
extern const char *const adaptive_methods[8], *const fixed_methods[5];
#define FOR_EACH(item, array)                                                                      \
    for (const char *const *(item) = (array); (item) < (array) + COUNT_OF(array); (item)++)
