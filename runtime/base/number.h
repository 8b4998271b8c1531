// Doubles to and from decimal text.
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { NUMBER_SIZE = 32 };

// Writes the shortest text that reads back to `value`, terminated, and returns its length.
// `text` holds NUMBER_SIZE bytes.
size_t number_format(char *text, double value);

// The same as a value, for use in a call: printf("%s", number_text(x).text).
typedef struct {
    char text[NUMBER_SIZE];
} NumberText;
NumberText number_text(double value);

// Accepts a whole string that is one finite decimal number.
bool number_parse(const char *text, double *value);

// Comparisons that the compiler can inline. If either side is NaN, the result is `b`.
static inline double lesser(double a, double b) {
    return a < b ? a : b;
}

static inline double greater(double a, double b) {
    return a > b ? a : b;
}
