// Doubles to text, against the C library.
#include "runtime/base/number.h"
#include "tests/support/harness.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

static int significant_digits(const char *text) {
    int first = -1, final = 0, count = 0;
    for (; *text && *text != 'e'; text++)
        if (*text >= '0' && *text <= '9' && count++ >= 0 && *text != '0') {
            first = first < 0 ? count : first;
            final = count;
        }
    return first < 0 ? 1 : final - first + 1;
}

static void check_shortest(double value) {
    const NumberText ours = number_text(value);
    char shorter[NUMBER_SIZE];
    assert_int_equal(number_bits(strtod(ours.text, NULL)), number_bits(value));
    const int digits = significant_digits(ours.text);
    snprintf(shorter, sizeof shorter, "%.*e", digits > 1 && digits < 18 ? digits - 2 : 0, value);
    assert_true(digits == 1 || strtod(shorter, NULL) != value);
}

TEST(text_reads_back_and_is_shortest) {
    uint64_t seed = 1;
    for (int i = 0; i < 200000; i++) {
        const double fraction = next_random(&seed);
        if (isfinite(number_from_bits((int64_t)seed)))
            check_shortest(number_from_bits((int64_t)seed));
        check_shortest(round(fraction * 1e6) / 1e3);
    }
    for (int exponent = -1074; exponent < 1024; exponent++)
        check_shortest(ldexp(1, exponent));
    check_shortest(DBL_MAX);
}

TEST(plain_numbers_look_plain) {
    assert_string_equal(number_text(0.1).text, "0.1");
    assert_string_equal(number_text(-1500).text, "-1500");
    assert_string_equal(number_text(1e100).text, "1e100");
    assert_string_equal(number_text(NAN).text, "nan");
    assert_string_equal(number_text(-INFINITY).text, "-inf");
}

TEST(only_whole_decimal_numbers_parse) {
    static const char *const refused[] = {"", "1x", "nan", "inf", "0x10", "1e999", "1,5", "--1"};
    double value;
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_false(number_parse(refused[i], &value));
    assert_true(number_parse("-.5e+1", &value) && value == -5);
}

RUN_TESTS(CASE(text_reads_back_and_is_shortest), CASE(plain_numbers_look_plain),
          CASE(only_whole_decimal_numbers_parse))
