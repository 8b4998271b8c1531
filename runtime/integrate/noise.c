#include "runtime/integrate/noise.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

// The state is disturbed by 64 units in the last place, since error estimates magnify rounding.
#define DISTURBANCE 0x1p-46

// The floors leave the step room to grow by this factor before the next look.
#define ROOM 100.0

enum { GENERATIONS = 3 };

// The change in each rate when the time and the state are disturbed. It is left in `rates`.
static double *sample_noise(const Tolerance *tolerance, const Step *step) {
    flow_rates(&step->flow, step->t, step->y, tolerance->other_rates);
    for (size_t i = 0; i < tolerance->n; i++)
        tolerance->probe[i] = step->y[i] * (1 + DISTURBANCE * scatter(i));
    flow_rates(&step->flow, step->t * (1 + 0x1p-50), tolerance->probe, tolerance->rates);
    for (size_t i = 0; i < tolerance->n; i++)
        tolerance->rates[i] = fabs(tolerance->rates[i] - tolerance->other_rates[i]);
    vector_keep_finite(tolerance->rates, tolerance->n);
    return tolerance->rates;
}

// Whether noise at this level would take a noticeable share of the relative tolerance.
static bool matters(const Step *step, size_t i, double level) {
    return level > greater(1e-11, 0.1 * step->rtol) * fabs(step->y[i]) && level < INFINITY;
}

static bool any_suspect(const Step *step, const double *noise, double time) {
    for (size_t i = 0; i < step->flow.system->n; i++)
        if (matters(step, i, noise[i] * time) && noise[i] * time > step->atol[i] / ROOM)
            return true;
    return false;
}

// Each species remembers its noise for the longest step, or until its own decay forgets it.
static void find_levels(const Tolerance *tolerance, const Step *step, const Slopes *slopes,
                        double longest, double *levels) {
    const size_t n = tolerance->n;
    const double *own = tolerance->rates;
    double *noise = tolerance->other_rates;
    vector_fill(levels, 0, n);
    for (int generation = 0; generation < GENERATIONS; generation++) {
        vector_copy(noise, own, n);
        for (size_t j = 0; j < n; j++)
            for (int32_t k = slopes->pattern.column_starts[j];
                 levels[j] != 0 && k < slopes->pattern.column_starts[j + 1]; k++)
                if ((size_t)slopes->pattern.rows[k] != j)
                    noise[slopes->pattern.rows[k]] += fabs(slopes->entries[k]) * levels[j];
        for (size_t i = 0; i < n; i++) {
            const double level = noise[i] * lesser(1 / fabs(slopes->diagonal[i]), longest);
            levels[i] = matters(step, i, level) ? level : 0;
        }
    }
}

// Species in a fast equilibrium forget quickly, but their total does not. Whether their noise adds
// up in it cannot be told, so this gives up no more than the following of small values.
static void allow_for_slow_modes(const Tolerance *tolerance, const Step *step, double longest,
                                 double *levels) {
    for (size_t i = 0; i < tolerance->n; i++) {
        const double level =
            lesser(tolerance->rates[i] * longest, tolerance->share * tolerance->peak[i]);
        if (matters(step, i, level))
            levels[i] = greater(level, levels[i]);
    }
}

bool allow_for_noise(Tolerance *tolerance, Spectrum *spectrum, const Step *step, double h,
                     bool is_thorough) {
    if (!tolerance->automatic)
        return false;
    double *noise = sample_noise(tolerance, step), *levels = tolerance->probe;
    if (is_thorough && !step->flow.system->field) {
        system_rate_noise(step->flow.system, step->t, step->y, levels);
        for (size_t i = 0; i < tolerance->n; i++)
            noise[i] = greater(levels[i], noise[i]);
    }
    const Slopes *slopes =
        any_suspect(step, noise, ROOM * h) ? spectrum_slopes(spectrum, step) : NULL;
    if (slopes) {
        find_levels(tolerance, step, slopes, ROOM * h, levels);
    } else { // no species decays faster than the fastest mode
        const double time = lesser(h, 1 / spectrum->radius);
        for (size_t i = 0; i < tolerance->n; i++)
            levels[i] = matters(step, i, noise[i] * time) ? noise[i] * time : 0;
    }
    if (is_thorough && !step->flow.system->field)
        allow_for_slow_modes(tolerance, step, ROOM * h, levels);
    return tolerance_set_floors(tolerance, step, levels);
}
