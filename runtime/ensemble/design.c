#include "runtime/ensemble/design.h"

#include <gsl/gsl_qrng.h>
#include <gsl/gsl_rng.h>

struct Design {
    size_t dimensions, even; // the second are Sobol's
    gsl_qrng *sobol;
    gsl_rng *random;
    uint32_t *masks;
    bool has_begun;
};

static void release(void *resource) {
    const Design *design = resource;
    gsl_qrng_free(design->sobol);
    gsl_rng_free(design->random);
}

Design *design_new(Arena *arena, size_t dimensions, uint32_t seed) {
    Design *design = NEW(arena, Design, 1);
    const size_t even =
        dimensions < gsl_qrng_sobol->max_dimension ? dimensions : gsl_qrng_sobol->max_dimension;
    *design = (Design){dimensions, even, .masks = NEW(arena, uint32_t, even)};
    arena_defer(arena, release, design);
    if (!(design->sobol = gsl_qrng_alloc(gsl_qrng_sobol, (unsigned)even)) ||
        !(design->random = gsl_rng_alloc(gsl_rng_mt19937)))
        arena_exhausted(arena);
    gsl_rng_set(design->random, 1UL + seed);
    for (size_t i = 0; i < even; i++)
        design->masks[i] = (uint32_t)gsl_rng_get(design->random);
    return design;
}

// GSL leaves out the origin, without which the first 2^k points would not be balanced.
void design_next(Design *design, double *point) {
    if (design->has_begun)
        gsl_qrng_get(design->sobol, point);
    for (size_t i = 0; i < design->dimensions; i++) {
        const uint32_t digits =
            i >= design->even
                ? (uint32_t)gsl_rng_get(design->random)
                : design->masks[i] ^ (design->has_begun ? (uint32_t)(point[i] * 0x1p32) : 0);
        point[i] = (digits + 0.5) * 0x1p-32;
    }
    design->has_begun = true;
}
