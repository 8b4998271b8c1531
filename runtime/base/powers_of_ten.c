// A build-time program. It writes the table that number.c uses: the leading 128 bits of each
// power of ten, rounded up.
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>

enum { LEAST = -292, GREATEST = 324, WORDS = 80, POINT_WORD = 40 };

// A fixed-point number, least significant word first.
typedef struct {
    uint32_t words[WORDS];
} Big;

static void multiply_by_ten(Big *big) {
    uint64_t carry = 0;
    for (int i = 0; i < WORDS; i++) {
        carry += (uint64_t)big->words[i] * 10;
        big->words[i] = (uint32_t)carry;
        carry >>= 32;
    }
}

static void divide_by_ten(Big *big) {
    uint64_t rest = 0;
    for (int i = WORDS - 1; i >= 0; i--) {
        rest = rest << 32 | big->words[i];
        big->words[i] = (uint32_t)(rest / 10);
        rest %= 10;
    }
}

static unsigned bit(const Big *big, int position) {
    return big->words[position / 32] >> (position % 32) & 1;
}

static void write_power(FILE *file, int exponent) {
    Big big = {.words[POINT_WORD] = 1};
    for (int i = 0; i < exponent; i++)
        multiply_by_ten(&big);
    for (int i = 0; i > exponent; i--)
        divide_by_ten(&big);
    int position = 32 * WORDS - 1;
    while (!bit(&big, position))
        position--;
    uint64_t halves[2] = {0};
    for (int i = 0; i < 128; i++)
        halves[i / 64] = halves[i / 64] << 1 | bit(&big, position--);
    bool inexact = exponent < 0;
    while (position >= 0)
        inexact |= bit(&big, position--);
    if (inexact && ++halves[1] == 0)
        halves[0]++;
    fprintf(file, "    {0x%" PRIx64 "U, 0x%" PRIx64 "U},\n", halves[0], halves[1]);
}

int main(int count, char **arguments) {
    FILE *file = count == 2 ? fopen(arguments[1], "w") : NULL;
    if (!file)
        return 1;
    fprintf(file, "enum { LEAST_POWER_OF_TEN = %d };\n", LEAST);
    fputs("static const uint64_t powers_of_ten[][2] = {\n", file);
    for (int exponent = LEAST; exponent <= GREATEST; exponent++)
        write_power(file, exponent);
    fputs("};\n", file);
    return fclose(file) != 0;
}
