// Shortest digits by the method of R. Giulietti, "The Schubfach way to render doubles". The C
// library needs up to three slow conversions for the same result, and writing rows would cost
// more than computing them.
#include "runtime/base/number.h"

#include "runtime/base/arena.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "powers_of_ten.h" // written at build time by powers_of_ten.c

__extension__ typedef unsigned __int128 Wide;

typedef struct {
    uint64_t digits;
    int exponent;
} Decimal;

// The top 64 bits of power*factor, made odd if anything significant was dropped.
static uint64_t scaled(const uint64_t power[2], uint64_t factor) {
    const Wide product = (Wide)power[0] * factor + (((Wide)power[1] * factor) >> 64);
    return (uint64_t)(product >> 64) | ((uint64_t)product > 1);
}

// For a finite, positive value.
static Decimal shortest_decimal(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    const uint64_t fraction = bits & ((UINT64_C(1) << 52) - 1);
    const int biased = (int)(bits >> 52);
    const uint64_t significand = biased ? fraction | UINT64_C(1) << 52 : fraction;
    const int binary = (biased ? biased : 1) - 1075;
    const bool lopsided = fraction == 0 && biased > 1; // the double below is half as far away

    // In fixed point, 1262611 is log10(2), 524031 is log10(4/3) and 1741647 is log2(10).
    const int exponent = (binary * 1262611 - (lopsided ? 524031 : 0)) >> 22;
    const int shift = binary + ((-exponent * 1741647) >> 19) + 1;
    const uint64_t *power = powers_of_ten[-exponent - LEAST_POWER_OF_TEN];
    const uint64_t open = significand & 1;
    const uint64_t low = scaled(power, (4 * significand - 2 + lopsided) << shift) + open;
    const uint64_t middle = scaled(power, (4 * significand) << shift);
    const uint64_t high = scaled(power, (4 * significand + 2) << shift) - open;

    const uint64_t below = middle / 4, tens = below / 10;
    if (tens && (low <= 40 * tens) != (40 * tens + 40 <= high))
        return (Decimal){tens + (low > 40 * tens), exponent + 1};
    if ((low <= 4 * below) != (4 * below + 4 <= high))
        return (Decimal){below + (low > 4 * below), exponent};
    const uint64_t halfway = 4 * below + 2;
    return (Decimal){below + (middle > halfway || (middle == halfway && (below & 1))), exponent};
}

static char *put(char *out, const char *bytes, int count) {
    memcpy(out, bytes, (size_t)count);
    return out + count;
}

static char *put_exponent(char *out, int exponent) {
    *out++ = 'e';
    if (exponent < 0)
        *out++ = '-';
    const int size = abs(exponent);
    if (size >= 100)
        *out++ = (char)('0' + size / 100);
    if (size >= 10)
        *out++ = (char)('0' + size / 10 % 10);
    *out++ = (char)('0' + size % 10);
    return out;
}

static char *put_decimal(char *out, Decimal decimal) {
    static const char zeros[] = "0000000000000000";
    char buffer[18];
    uint32_t high = (uint32_t)(decimal.digits / 1000000000);
    uint32_t low = (uint32_t)(decimal.digits % 1000000000);
    for (int i = 8; i >= 0; i--, high /= 10, low /= 10) {
        buffer[i] = (char)('0' + high % 10);
        buffer[i + 9] = (char)('0' + low % 10);
    }
    int first = 0, last = 17;
    while (first < last && buffer[first] == '0')
        first++;
    while (last > first && buffer[last] == '0')
        last--;
    const char *digits = buffer + first;
    const int count = last - first + 1, point = 18 - first + decimal.exponent;
    if (point > 15 || point < -3) {
        *out++ = digits[0];
        if (count > 1)
            out = put(put(out, ".", 1), digits + 1, count - 1);
        return put_exponent(out, point - 1);
    }
    if (point <= 0)
        return put(put(put(out, "0.", 2), zeros, -point), digits, count);
    if (point >= count)
        return put(put(out, digits, count), zeros, point - count);
    return put(put(put(out, digits, point), ".", 1), digits + point, count - point);
}

size_t number_format(char *text, double value) {
    char *out = text;
    if (value < 0)
        *out++ = '-';
    if (value == 0)
        *out++ = '0';
    else if (isfinite(value))
        out = put_decimal(out, shortest_decimal(fabs(value)));
    else
        out = put(out, isnan(value) ? "nan" : "inf", 3);
    *out = '\0';
    return (size_t)(out - text);
}

NumberText number_text(double value) {
    NumberText result;
    number_format(result.text, value);
    return result;
}

// With up to 15 digits and no exponent, a number is the quotient of two exact doubles.
static bool parse_short(const char *text, double *value) {
    static const double powers[] = {1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    const char *at = text + (*text == '-'), *point = NULL;
    int64_t whole = 0;
    for (size_t digits = 0; *at; at++)
        if (*at == '.' && !point && digits)
            point = at;
        else if (*at >= '0' && *at <= '9' && ++digits < COUNT_OF(powers))
            whole = 10 * whole + (*at - '0');
        else
            return false;
    *value = (double)whole / (*text == '-' ? -1 : 1) / powers[point ? at - point - 1 : 0];
    return at > text + (*text == '-');
}

bool number_parse(const char *text, double *value) {
    if (parse_short(text, value))
        return true;
    if (!*text || text[strspn(text, "0123456789+-.eE")])
        return false;
    char *end;
    *value = strtod(text, &end);
    return !*end && isfinite(*value);
}
