// Doubles: to and from decimal text, and a few small helpers.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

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

static inline int64_t number_bits(double x) {
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

static inline double number_from_bits(int64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

// A fixed number for each index, of either sign and between 1/2 and 1 in size, without pattern.
static inline double scatter(size_t index) {
    uint64_t hash = (index + 1) * 0x9E3779B97F4A7C15U;
    hash = (hash ^ hash >> 31) * 0xD6E8FEB86659FD93U;
    return number_from_bits((int64_t)((hash & 0x800FFFFFFFFFFFFFU) | 0x3FE0000000000000U));
}
