#include "runtime/integrate/spectrum.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

void spectrum_init(Spectrum *spectrum, System *system) {
    const size_t n = system->n;
    double *work = NEW(system->arena, double, 5 * n);
    *spectrum = (Spectrum){false, 0, work, work + n, work + 2 * n, work + 3 * n, work + 4 * n};
}

static void seed_direction(Spectrum *spectrum, size_t n) {
    spectrum->seeded = true;
    for (size_t i = 0; i < n; i++)
        spectrum->direction[i] = scatter(i);
}

VECTORISED static void measure_sizes(const Spectrum *spectrum, const Step *step, double reach,
                                     size_t n) {
    const double per_rtol = 1 / step->rtol;
    for (size_t i = 0; i < n; i++) {
        const double size = fabs(step->y[i]) + step->atol[i] * per_rtol,
                     pace = fabs(spectrum->base[i]);
        spectrum->probe[i] = pace / size;
        spectrum->scales[i] = size + reach * pace;
    }
}

double spectrum_prepare(Spectrum *spectrum, const Step *step, double reach) {
    const System *system = step->flow.system;
    if (!spectrum->seeded)
        seed_direction(spectrum, system->n);
    flow_rates(&step->flow, step->t, step->y, spectrum->base);
    measure_sizes(spectrum, step, reach, system->n);
    for (size_t block = 0; system->field && block < system->n;
         block += system->nodes) // one scale for a whole field
        vector_fill(spectrum->scales + block,
                    vector_largest(spectrum->scales + block, system->nodes), system->nodes);
    return vector_largest(spectrum->probe, system->n);
}

// Multiplies the direction by the scaled Jacobian, and returns how much that stretches it.
VECTORISED static double stretch(Spectrum *spectrum, const Step *step) {
    const double nudge = 0x1p-24, *restrict scales = spectrum->scales;
    double *restrict direction = spectrum->direction;
    const size_t n = step->flow.system->n;
    for (size_t i = 0; i < n; i++)
        spectrum->probe[i] = step->y[i] + nudge * scales[i] * direction[i];
    flow_rates(&step->flow, step->t, spectrum->probe, spectrum->rates);
    for (size_t i = 0; i < n; i++)
        direction[i] = (spectrum->rates[i] - spectrum->base[i]) / (nudge * scales[i]);
    const double size = vector_largest(direction, n), shrink = 1 / size;
    if (!isnormal(size)) {
        seed_direction(spectrum, n);
        return 0;
    }
    // A trace of every species stays in it, for a mode that only later becomes the fastest.
    for (size_t i = 0; i < n; i++)
        direction[i] = direction[i] * shrink + 1e-4 * scatter(i);
    return size;
}

// Two stretches are averaged, since a complex pair makes them alternate.
double spectrum_radius(Spectrum *spectrum, const Step *step, int warm_up) {
    for (int i = 0; i < warm_up; i++)
        stretch(spectrum, step);
    const double first = stretch(spectrum, step);
    return spectrum->radius = sqrt(first) * sqrt(stretch(spectrum, step));
}

const Slopes *spectrum_slopes(Spectrum *spectrum, const Step *step) {
    System *system = step->flow.system;
    const Call *call =
        system->field || step->flow.between ? NULL : system_call(system, KERNEL_JACOBIAN);
    Slopes *slopes = &spectrum->slopes;
    if (!call)
        return NULL;
    const Pattern pattern = call->kernel->pattern;
    if (!slopes->entries)
        *slopes = (Slopes){.pattern = pattern,
                           .entries = NEW(system->arena, double, pattern.count + system->n),
                           .diagonal = NEW(system->arena, double, system->n)};
    system_evaluate(system, KERNEL_JACOBIAN, step->t, step->y, slopes->entries);
    vector_keep_finite(slopes->entries, pattern.count);
    for (size_t j = 0; j < system->n; j++)
        for (int32_t k = pattern.column_starts[j]; k < pattern.column_starts[j + 1]; k++)
            if ((size_t)pattern.rows[k] == j)
                slopes->diagonal[j] = slopes->entries[k];
    return slopes;
}

// The first iterations are not counted, since they mostly show the units. A fast species that the
// direction has lost in those still shows on the diagonal.
double spectrum_confirm(Spectrum *spectrum, const Step *step) {
    enum { UNCOUNTED = 12, COUNTED = 8 };
    const Slopes *slopes = spectrum_slopes(spectrum, step);
    const size_t n = step->flow.system->n;
    if (!slopes)
        return spectrum->radius;
    double *direction = spectrum->direction, *image = spectrum->rates, logarithm = 0;
    seed_direction(spectrum, n);
    for (int i = 0; i < UNCOUNTED + COUNTED && logarithm > -INFINITY; i++) {
        vector_fill(image, 0, n);
        for (size_t j = 0; j < n; j++)
            for (int32_t k = slopes->pattern.column_starts[j];
                 k < slopes->pattern.column_starts[j + 1]; k++)
                image[slopes->pattern.rows[k]] += slopes->entries[k] * direction[j];
        const double size = vector_largest(image, n);
        logarithm = isnormal(size) ? logarithm + (i >= UNCOUNTED) * log(size) / COUNTED : -INFINITY;
        vector_scale(direction, 1 / size, image, n);
    }
    seed_direction(spectrum, n);
    return spectrum->radius = greater(exp(logarithm), vector_largest(slopes->diagonal, n));
}
