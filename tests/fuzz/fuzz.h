// What the fuzz targets share. Each defines `examine`, which may refuse its input but not crash,
// leak or hang.
#pragma once

#include "runtime/base/text_file.h"

#include <gsl/gsl_errno.h>
#include <stdint.h>
#include <stdlib.h>

typedef struct {
    const char *bytes;
    size_t size;
} Sample;

static bool examine(Arena *arena, void *sample, Error *error);

// NOLINTNEXTLINE(readability-identifier-naming)
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

// The allowance keeps a model that is merely large from taking the fuzzer's time.
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    enum { ALLOWANCE = 50000 };
    Error error = {0};
    gsl_set_error_handler_off();
    if (!arena_run(examine, &(Sample){(const char *)bytes, size}, ALLOWANCE, &error) &&
        !error.status)
        abort();
    return 0;
}
