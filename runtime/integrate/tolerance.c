#include "runtime/integrate/tolerance.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

// A species that has only had this share of what its rate is about to add counts as still zero.
#define TRACE 1e-16

// The share of its peak at which a dwindled species is probed.
#define TINY 0x1p-100
#define DEEPER 0x1p-60

// At this share of its guessed scale, a species no longer has all its relative accuracy.
#define FAR_BELOW 1e-6

// Below this, it is time to see how far a species can be followed.
#define DEEP 1e-50

enum { FEW_SPECIES = 50 };

void tolerance_init(Tolerance *tolerance, System *system) {
    Arena *arena = system->arena;
    const size_t n = system->n;
    *tolerance = (Tolerance){n,
                             system->model->species_count,
                             .depth = n <= FEW_SPECIES && !system->field ? 0 : 1e-30,
                             .blurred = system->model->has_ratios ? 1e6 * LEAST_TOTAL : 0,
                             .atol = NEW(arena, double, n),
                             .peak = NEW(arena, double, n),
                             .guess = NEW(arena, double, n),
                             .floor = NEW(arena, double, n),
                             .alarm = NEW(arena, double, n),
                             .followed = NEW(arena, bool, n),
                             .lost = NEW(arena, size_t, system->model->species_count),
                             .probe = NEW(arena, double, n),
                             .rates = NEW(arena, double, n),
                             .other_rates = NEW(arena, double, n),
                             .deeper_rates = NEW(arena, double, n)};
}

void tolerance_start(Tolerance *tolerance, double rtol, double atol) {
    tolerance->automatic = isnan(atol);
    tolerance->share = greater((tolerance->n > tolerance->species ? 1e-3 : 1e-6) * rtol, 1e-16);
    vector_fill(tolerance->atol, greater(atol, LEAST_ATOL), tolerance->n);
    vector_copy(tolerance->floor, tolerance->atol, tolerance->n);
    for (size_t i = 0; i < tolerance->species; i++) {
        tolerance->peak[i] = tolerance->guess[i] = 0;
        tolerance->followed[i] = false;
        tolerance->lost[i] = 0;
    }
    tolerance->lost_count = tolerance->losses = 0;
    tolerance->least = LEAST_ATOL;
}

double tolerance_loss_level(const Tolerance *tolerance, size_t species) {
    return greater(tolerance->depth * tolerance->peak[species],
                   greater(tolerance->least, tolerance->blurred)) *
           100;
}

void tolerance_note_size(Tolerance *tolerance, size_t species, double size) {
    const double level = tolerance_loss_level(tolerance, species);
    if (tolerance->followed[species] && !tolerance->lost[species] && size < level &&
        tolerance->peak[species] > 1e20 * level) {
        tolerance->lost[species] = ++tolerance->losses;
        tolerance->lost_count++;
    }
}

static void set_atol(Tolerance *tolerance, size_t i) {
    const double scale = greater(tolerance->peak[i], tolerance->guess[i]);
    const double level = tolerance->followed[i] ? greater(tolerance->depth * scale,
                                                          lesser(tolerance->least, 1e-30 * scale))
                                                : tolerance->share * scale;
    tolerance->atol[i] = greater(level, tolerance->floor[i]);
}

// A tenth of the shortest time in which a species would change by its own size.
static double probing_time(const Tolerance *tolerance, Step *step, double span) {
    const double *rate = step_rate(step);
    for (size_t i = 0; i < tolerance->n; i++)
        if (tolerance->peak[i] != 0 && rate[i] != 0)
            span = lesser(tolerance->peak[i] / fabs(rate[i]), span);
    return span / 10;
}

void probe_rates(const Step *step, double ahead, const double *y, double *rates) {
    flow_rates(&step->flow, step->t + (step->flow.system->past ? 0 : ahead), y, rates);
}

// Gives each species that is still zero what its rate would add in that time, or less if its own
// presence stops it sooner. Returns how many got a value.
static size_t probe_generation(Tolerance *tolerance, const Step *step, double time) {
    double *probe = tolerance->probe, *before = tolerance->rates, *after = tolerance->other_rates;
    size_t reached = 0;
    probe_rates(step, time, probe, before);
    for (size_t i = 0; i < tolerance->n; i++)
        if (isnormal(time * before[i]) &&
            greater(tolerance->peak[i], fabs(probe[i])) < TRACE * fabs(time * before[i])) {
            tolerance->peak[i] = 0;
            probe[i] = time * before[i];
            reached++;
        } else {
            before[i] = 0;
        }
    if (reached)
        probe_rates(step, time, probe, after);
    for (size_t i = 0; reached && i < tolerance->n; i++) {
        const double kept = before[i] != 0 ? after[i] / before[i] : 1;
        if (kept < 0)
            probe[i] /= 1 - kept;
        else if (kept < 1)
            probe[i] *= greater(kept, 1e-20);
    }
    return reached;
}

static void guess_scales(Tolerance *tolerance, Step *step, double span) {
    const double time = probing_time(tolerance, step, span);
    tolerance->guessed_at = step->t;
    for (size_t i = 0; i < tolerance->n; i++)
        tolerance->probe[i] = tolerance->peak[i] == 0 ? 0 : step->y[i];
    size_t generations = tolerance->n <= FEW_SPECIES ? tolerance->n : 3;
    while (generations > 0 && probe_generation(tolerance, step, time))
        generations--;
    double least = INFINITY;
    for (size_t i = 0; i < tolerance->n; i++) {
        const double scale = greater(tolerance->peak[i], fabs(tolerance->probe[i]));
        least = scale > 0 ? lesser(least, scale) : least;
    }
    for (size_t i = 0; i < tolerance->n; i++)
        if (tolerance->peak[i] == 0)
            tolerance->guess[i] = tolerance->probe[i] != 0 ? fabs(tolerance->probe[i])
                                  : isinf(least)           ? 0
                                                           : least;
}

static bool has_dwindled(const Tolerance *tolerance, const double *y, size_t i) {
    return fabs(y[i]) < 1e-2 * tolerance->peak[i];
}

static double next_alarm(const Tolerance *tolerance, size_t i, double size) {
    if (!tolerance->followed[i])
        return size < tolerance->atol[i] ? 0 : size / 10;
    const double level = tolerance_loss_level(tolerance, i);
    if (size < level)
        return 0;
    return size >= DEEP ? greater(DEEP, level) : level;
}

// Puts the state into `probe`, with the dwindled species no larger than `level` times their peaks,
// and then multiplied.
static void probe_dwindled(Tolerance *tolerance, const Step *step, double level, double factor,
                           double *rates) {
    const double *y = step->y;
    for (size_t i = 0; i < tolerance->n; i++)
        tolerance->probe[i] =
            has_dwindled(tolerance, y, i)
                ? factor * copysign(lesser(fabs(y[i]), level * tolerance->peak[i]), y[i])
                : y[i];
    flow_rates(&step->flow, step->t, tolerance->probe, rates);
}

// If the rates are 0/0 without the dwindled species, they hold a ratio such as x^2*y/(x^2 + y^2).
// Its products underflow long before the species do, and then the rates no longer scale with them.
static void find_least_level(Tolerance *tolerance, const Step *step) {
    static const double levels[] = {LEAST_ATOL, 1e-140, 1e-90};
    probe_dwindled(tolerance, step, 0, 0, tolerance->rates);
    if (!isnan(vector_largest(tolerance->rates, tolerance->n)))
        return;
    probe_dwindled(tolerance, step, TINY, 1, tolerance->rates);
    double largest = 0;
    for (size_t i = 0; i < tolerance->n; i++)
        if (has_dwindled(tolerance, step->y, i))
            largest = greater(fabs(tolerance->probe[i]), largest);
    for (const double *level = levels; level < levels + COUNT_OF(levels); level++) {
        const double factor = *level / largest;
        bool scales = true;
        probe_dwindled(tolerance, step, TINY, factor, tolerance->other_rates);
        for (size_t i = 0; i < tolerance->n; i++)
            scales &= !tolerance->followed[i] ||
                      fabs(tolerance->other_rates[i] / factor / tolerance->rates[i] - 1) < 1e-9;
        if (scales && *level >= tolerance->least) {
            tolerance->least = *level;
            return;
        }
    }
    tolerance->least = LEAST_ATOL_IN_RATIOS;
}

// Whether a rate vanishes with its species nearly in proportion, as N*log(K/N) and N^0.9 do. A
// decline that is slower than that ends in a finite time. `deeper` is the rate at DEEPER times the
// level at which it has the given size.
static bool vanishes_with(double y, double size, double deeper) {
    const bool grows = (deeper > 0) == (y > 0);
    return deeper != 0 && fabs(deeper) < pow(DEEPER, grows ? 0.6 : 0.95) * size;
}

// With the dwindled species far smaller still, doubling them must at least double such a rate, or
// it must vanish nearly so. A source, a root or mere rounding does neither.
static void look_at_dwindled(Tolerance *tolerance, const Step *step) {
    const double *y = step->y;
    bool any_deep = false;
    for (size_t i = 0; i < tolerance->n; i++)
        any_deep |= tolerance->followed[i] && fabs(y[i]) < DEEP;
    if (any_deep)
        find_least_level(tolerance, step);
    probe_dwindled(tolerance, step, TINY, 1, tolerance->rates);
    probe_dwindled(tolerance, step, TINY, 2, tolerance->other_rates);
    probe_dwindled(tolerance, step, TINY, DEEPER, tolerance->deeper_rates);
    for (size_t i = 0; i < tolerance->n; i++) {
        if (!has_dwindled(tolerance, y, i))
            continue;
        tolerance_note_size(tolerance, i, fabs(y[i]));
        const double ratio = tolerance->other_rates[i] / tolerance->rates[i];
        const double size = greater(fabs(tolerance->rates[i]), fabs(tolerance->other_rates[i]) / 2);
        tolerance->followed[i] =
            y[i] != 0 && ((ratio > 1.99 && ratio < 1e3) ||
                          vanishes_with(y[i], size, tolerance->deeper_rates[i]));
        set_atol(tolerance, i);
        tolerance->alarm[i] = next_alarm(tolerance, i, fabs(y[i]));
    }
}

// A species that has settled far below its guess shows that the guess was wrong, and with it those
// of all that are smaller still. It has settled if it grows more slowly than the square of the
// time.
static void revise_guesses(Tolerance *tolerance, double t, size_t species, double size) {
    const double peak = tolerance->peak[species];
    if (!((size - peak) * (t - tolerance->guessed_at) < 2 * (t - tolerance->followed_at) * peak))
        return;
    for (size_t i = 0; i < tolerance->n; i++)
        if (tolerance->peak[i] <= size && tolerance->guess[i] > size) {
            tolerance->guess[i] = size;
            set_atol(tolerance, i);
        }
}

void tolerance_follow(Tolerance *tolerance, const Step *step) {
    if (step->flow.system->field) {
        field_tolerance_follow(tolerance, step);
        return;
    }
    bool alarmed = false;
    for (size_t i = 0; i < tolerance->n; i++) {
        const double size = fabs(step->y[i]);
        if (size > tolerance->peak[i]) {
            if (size < FAR_BELOW * tolerance->guess[i])
                revise_guesses(tolerance, step->t, i, size);
            tolerance->peak[i] = size;
            tolerance->alarm[i] = 1e-3 * size;
            tolerance->followed[i] = false;
            set_atol(tolerance, i);
        }
        alarmed |= size < tolerance->alarm[i];
    }
    tolerance->followed_at = step->t;
    if (alarmed)
        look_at_dwindled(tolerance, step);
}

void tolerance_restart(Tolerance *tolerance, Step *step, double span) {
    if (!tolerance->automatic)
        return;
    if (step->flow.system->field) {
        field_tolerance_restart(tolerance, step, span);
        return;
    }
    const double soon = 1e-3 * span;
    bool any_zero = false;
    probe_rates(step, soon, step->y, tolerance->rates);
    for (size_t i = 0; i < tolerance->n; i++) {
        if (tolerance->peak[i] == 0)
            tolerance->guess[i] = 0;
        tolerance->peak[i] = greater(tolerance->peak[i], fabs(step->y[i]));
        if (tolerance->peak[i] < TRACE * soon * fabs(tolerance->rates[i]) &&
            isfinite(tolerance->rates[i]))
            tolerance->peak[i] = 0;
        tolerance->alarm[i] = 1e-3 * tolerance->peak[i];
        tolerance->followed[i] = false;
        any_zero |= tolerance->peak[i] == 0;
    }
    if (any_zero)
        guess_scales(tolerance, step, span);
    for (size_t i = 0; i < tolerance->n; i++)
        set_atol(tolerance, i);
}

// A field's own rule decides when its tolerances may fall, and so does that of an algebraic
// species.
bool tolerance_set_floors(Tolerance *tolerance, const Step *step, const double *levels) {
    const System *system = step->flow.system;
    bool loosened = false;
    for (size_t i = 0; i < tolerance->n; i++) {
        const bool may_fall = !system->field && !(system->algebraic && system->algebraic[i]);
        loosened |= levels[i] > 4 * (tolerance->atol[i] + step->rtol * fabs(step->y[i]));
        if (may_fall) {
            tolerance->floor[i] = greater(levels[i], greater(tolerance->floor[i] / 16, LEAST_ATOL));
            set_atol(tolerance, i);
        } else if (levels[i] > tolerance->atol[i]) {
            tolerance->atol[i] = tolerance->floor[i] = levels[i];
        }
    }
    return loosened;
}

void tolerance_allow_for_equations(Tolerance *tolerance, const double *noise) {
    enum { MARGIN = 50 }; // for the large weights in error estimates
    for (size_t i = 0; i < tolerance->n; i++) {
        tolerance->floor[i] = greater(MARGIN * noise[i], tolerance->floor[i]);
        tolerance->atol[i] = greater(tolerance->atol[i], tolerance->floor[i]);
    }
}

double tolerance_left_over(const Tolerance *tolerance, size_t unknown) {
    const size_t nodes = tolerance->n / tolerance->species;
    return greater(tolerance->atol[unknown], tolerance->share * tolerance->peak[unknown / nodes]);
}

bool tolerance_relax(Tolerance *tolerance) {
    bool any = false;
    for (size_t i = 0; i < tolerance->species && tolerance->automatic; i++)
        if (tolerance->followed[i]) {
            any = true;
            tolerance->followed[i] = false;
            const size_t nodes = tolerance->n / tolerance->species;
            for (size_t k = i * nodes; k < (i + 1) * nodes; k++)
                tolerance->atol[k] = tolerance_left_over(tolerance, k);
        }
    return any;
}
