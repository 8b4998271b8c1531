// Lanes outside the plain range of each function go to the C library.
#include "runtime/base/wide.h"

#include "runtime/base/number.h"

#include <math.h>

// The first has so few bits that its product with an exponent is exact.
#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33

// Adding this rounds to a whole number, which is then in the low bits.
#define ROUNDER 0x1.8p52

// x = k*log(2) + r, and the series for exp(r).
static inline double plain_exp(double x) {
    const double shifted = x * M_LOG2E + ROUNDER, k = shifted - ROUNDER,
                 r = (x - k * LN2_HIGH) - k * LN2_LOW;
    const double r2 = r * r, r4 = r2 * r2;
    const double low = (1 / 2.0 + r * (1 / 6.0)) + r2 * (1 / 24.0 + r * (1 / 120.0));
    const double middle = (1 / 720.0 + r * (1 / 5040.0)) + r2 * (1 / 40320.0 + r * (1 / 362880.0));
    const double high =
        (1 / 3628800.0 + r * (1 / 39916800.0)) + r2 * (1 / 479001600.0 + r * (1 / 6227020800.0));
    return (1 + (r + r2 * (low + r4 * (middle + r4 * high)))) *
           number_from_bits((int64_t)(((uint64_t)number_bits(shifted) + 1023) << 52));
}

// x = 2^k*(1 + f) with f near zero, and the series for 2*atanh(s) at s = f/(2 + f).
static inline double plain_log(double x) {
    const uint64_t bits = (uint64_t)number_bits(x),
                   biased = (bits + (uint64_t)(number_bits(1) - number_bits(M_SQRT1_2))) >> 52;
    const double k =
        number_from_bits((int64_t)(biased | (uint64_t)number_bits(0x1p52))) - (0x1p52 + 1023);
    const double f = number_from_bits((int64_t)(bits - ((biased - 1023) << 52))) - 1,
                 s = f / (2 + f), z = s * s, z2 = z * z, z4 = z2 * z2;
    const double low = (2 / 3.0 + z * (2 / 5.0)) + z2 * (2 / 7.0 + z * (2 / 9.0)),
                 middle = (2 / 11.0 + z * (2 / 13.0)) + z2 * (2 / 15.0 + z * (2 / 17.0));
    const double rest = z * (low + z4 * (middle + z4 * (2 / 19.0 + z * (2 / 21.0))));
    return k * LN2_HIGH + (f - (s * (f - rest) - k * LN2_LOW));
}

static inline bool suits_exp(double x) {
    return fabs(x) < 708;
}

static inline bool suits_log(double x) {
    return (x > 0x1p-1022) & (x < 0x1p1023);
}

ON_LANES void bio_wide_exp(double *x) {
    double given[LANES];
    int64_t odd = 0;
    memcpy(given, x, sizeof given);
    EACH_LANE (lane)
        x[lane] = plain_exp(given[lane]);
    for (int lane = 0; lane < LANES; lane++)
        odd |= !suits_exp(given[lane]);
    for (int lane = 0; lane < LANES && odd; lane++)
        x[lane] = suits_exp(given[lane]) ? x[lane] : exp(given[lane]);
}

ON_LANES void bio_wide_log(double *x) {
    double given[LANES];
    int64_t odd = 0;
    memcpy(given, x, sizeof given);
    EACH_LANE (lane)
        x[lane] = plain_log(given[lane]);
    for (int lane = 0; lane < LANES; lane++)
        odd |= !suits_log(given[lane]);
    for (int lane = 0; lane < LANES && odd; lane++)
        x[lane] = suits_log(given[lane]) ? x[lane] : log(given[lane]);
}

ON_LANES void bio_wide_pow(double *x) {
    double given[2 * LANES], logs[LANES];
    int64_t odd = 0;
    memcpy(given, x, sizeof given);
    EACH_LANE (lane) {
        logs[lane] = given[LANES + lane] * plain_log(given[lane]);
        x[lane] = plain_exp(logs[lane]);
    }
    for (int lane = 0; lane < LANES; lane++) {
        odd |= !suits_log(given[lane]);
        odd |= !suits_exp(logs[lane]);
    }
    for (int lane = 0; lane < LANES && odd; lane++)
        x[lane] = suits_log(given[lane]) && suits_exp(logs[lane])
                      ? x[lane]
                      : pow(given[lane], given[LANES + lane]);
}
