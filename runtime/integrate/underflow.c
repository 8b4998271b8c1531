// Species that have fallen below the least value that can be followed (see tolerance.h). That is
// harmless unless they would grow again. Then they come back at the wrong time, or never do.
//
// The second case shows nothing, so their growth rate is sampled and added up. It is the rightmost
// eigenvalue of their own block of the Jacobian, since they may multiply only by way of each other.
#include "runtime/base/vector.h"
#include "runtime/integrate/driver.h"

enum { MOST_WATCHED = 32, SAMPLES = 32 };

// A lost species is back when it is halfway, in its logarithm, to where it would show in the
// result.
static double return_level(const Tolerance *tolerance, size_t species) {
    return sqrt(tolerance_loss_level(tolerance, species)) * sqrt(1e-6 * tolerance->peak[species]);
}

static double size_of(const System *system, const double *y, size_t species) {
    return vector_largest(y + species * system->nodes, system->nodes);
}

static void warn_of_underflow(Solver *solver, size_t species, double t) {
    const Tolerance *tolerance = &solver->tolerance;
    const double level = tolerance_loss_level(tolerance, species);
    solver_warn(
        solver, &solver->underflow, system_declaration(solver->system, species),
        "'%s' has underflowed: it fell below %.0e, too small to follow, and by t = %.6g it "
        "grows again, so the run is wrong from its return on; %s, add a little immigration, "
        "or set it to zero with an event if it should die out",
        solver->system->model->species[species].name, level, t,
        level > 1e3 * greater(tolerance->least, tolerance->blurred)
            ? "give --atol 1e-280"
            : "make its logarithm the species");
}

static bool has_ratios(const Tolerance *tolerance) {
    return greater(tolerance->least, tolerance->blurred) > LEAST_ATOL;
}

// Fills `rates` at the state in `work`, with the lost species at zero but for one, which has its
// level of loss times `amount`. Where they divide each other, those that were lost after it must be
// far larger still.
static void rates_with_trace(Solver *solver, double t, size_t kept, double amount, double *rates) {
    const Tolerance *tolerance = &solver->tolerance;
    const size_t nodes = solver->system->nodes;
    for (size_t i = 0; i < tolerance->species; i++) {
        const bool is_larger = has_ratios(tolerance) && tolerance->lost[i] > tolerance->lost[kept];
        const double factor = i == kept ? amount : 1e10 * is_larger;
        if (tolerance->lost[i])
            vector_fill(solver->work + i * nodes, factor * tolerance_loss_level(tolerance, i),
                        nodes);
    }
    flow_rates(&solver->step.flow, t, solver->work, rates);
}

// One that an event or a source has brought back owes nothing to its lost value.
static void notice_returns(Solver *solver) {
    const System *system = solver->system;
    Tolerance *tolerance = &solver->tolerance;
    const Step *step = &solver->step;
    for (size_t i = 0; i < tolerance->species; i++) {
        const double back = return_level(tolerance, i);
        if (!tolerance->lost[i] ||
            greater(size_of(system, step->y, i), size_of(system, step->next, i)) < back)
            continue;
        vector_copy(solver->work, step->next, system->n);
        rates_with_trace(solver, solver->t, i, 0, solver->row);
        if (size_of(system, step->y, i) < back && !(size_of(system, solver->row, i) > 0))
            warn_of_underflow(solver, i, solver->t);
        tolerance->lost[i] = 0;
        tolerance->lost_count--;
    }
}

// For a matrix with no negative entry off its diagonal, `shift` is right of every eigenvalue just
// if elimination on shift - matrix meets only positive pivots. Returns the first that is not, or
// `count`.
static size_t first_growing(const double *matrix, size_t count, double shift) {
    double rows[MOST_WATCHED * MOST_WATCHED];
    for (size_t k = 0; k < count * count; k++)
        rows[k] = k % (count + 1) ? -matrix[k] : shift - matrix[k];
    for (size_t k = 0; k < count; k++) {
        if (!(rows[k * count + k] > 0))
            return k;
        for (size_t i = k + 1; i < count; i++)
            vector_sum(rows + i * count, 1, rows + i * count,
                       -rows[i * count + k] / rows[k * count + k], rows + k * count, count);
    }
    return count;
}

// By bisection between the largest diagonal entry and Gershgorin's bound, to `accuracy`.
static double rightmost_eigenvalue(const double *matrix, size_t count, double accuracy,
                                   size_t *culprit) {
    enum { MOST_HALVINGS = 100 };
    double low = -INFINITY, high = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        const double own = matrix[i * count + i];
        double bound = own - fabs(own);
        for (size_t j = 0; j < count; j++)
            bound += fabs(matrix[i * count + j]);
        *culprit = own > low ? i : *culprit;
        low = greater(own, low);
        high = greater(bound, high);
    }
    for (int k = 0; k < MOST_HALVINGS && high - low > accuracy + 0.01 * fabs(low); k++) {
        const double middle = (low + high) / 2;
        const size_t growing = first_growing(matrix, count, middle);
        if (growing < count) {
            low = middle;
            *culprit = growing;
        } else {
            high = middle;
        }
    }
    return low;
}

// One amount cannot drive another below zero. Where it seems to, the species are differences of
// amounts, and a part of their block says nothing of the whole. So they count as not growing.
static void drop_signed_couplings(double *matrix, size_t count) {
    bool is_signed[MOST_WATCHED] = {false};
    for (size_t k = 0; k < count * count; k++)
        if (k % (count + 1) && matrix[k] < 0)
            is_signed[k / count] = is_signed[k % count] = true;
    for (size_t k = 0; k < count * count; k++)
        if (is_signed[k / count] || is_signed[k % count])
            matrix[k] = k % (count + 1) ? 0 : lesser(matrix[k], 0);
}

// At the state in `work`. A field's is that at its middle node.
static double growth_of_lost(Solver *solver, double t, size_t *culprit) {
    const Tolerance *tolerance = &solver->tolerance;
    const size_t nodes = solver->system->nodes;
    double matrix[MOST_WATCHED * MOST_WATCHED], *base = solver->spectrum.rates;
    size_t members[MOST_WATCHED] = {0}, count = 0, worst = 0;
    for (size_t i = 0; i < tolerance->species && count < MOST_WATCHED; i++)
        if (tolerance->lost[i])
            members[count++] = i;
    for (size_t j = 0; j < count; j++) {
        if (!j || has_ratios(tolerance))
            rates_with_trace(solver, t, members[j], 0, base);
        rates_with_trace(solver, t, members[j], 1, solver->row);
        for (size_t i = 0; i < count; i++) {
            const size_t at = members[i] * nodes + nodes / 2;
            matrix[i * count + j] =
                (solver->row[at] - base[at]) / tolerance_loss_level(tolerance, members[i]);
        }
    }
    vector_keep_finite(matrix, count * count);
    drop_signed_couplings(matrix, count);
    const double growth =
        rightmost_eigenvalue(matrix, count, 1 / (t - solver->settings.from), &worst);
    *culprit = members[worst];
    return growth;
}

// The gaps are uneven, so that they cannot keep time with a season.
static double next_sample_time(const Solver *solver, double t) {
    const Integration *span = &solver->settings;
    const double gap = lesser(span->to - span->from, 4 * (t - span->from)) / SAMPLES;
    return lesser(t + gap * 2 * fabs(scatter(solver->underflow.samples)) / 1.5, span->to);
}

// The differences between samples show how far their sum can be trusted.
static void sample_growth(Solver *solver) {
    Underflow *watch = &solver->underflow;
    const Tolerance *tolerance = &solver->tolerance;
    const double t = watch->due, gap = t - watch->sampled_at;
    size_t culprit;
    const Path path = last_path(solver);
    path_state(&path, t, solver->work);
    const double growth = growth_of_lost(solver, t, &culprit);
    const double change = watch->samples ? (growth - watch->growth) * gap : 0;
    watch->gain += growth * gap - change / 2;
    watch->variance += change * change / 2;
    watch->growth = growth;
    watch->samples++;
    watch->sampled_at = t;
    watch->due = next_sample_time(solver, t);
    const double needed =
        log(return_level(tolerance, culprit) / tolerance_loss_level(tolerance, culprit));
    if (watch->gain - 3 * sqrt(watch->variance) > needed)
        warn_of_underflow(solver, culprit, t);
}

// Their noise must not set off a condition such as `x < 0`.
static void clear_negative_traces(const Solver *solver) {
    const Tolerance *tolerance = &solver->tolerance;
    double *y = solver->step.next;
    for (size_t i = 0; i < tolerance->species && !solver->system->field; i++)
        if (tolerance->lost[i] && y[i] < 0 && y[i] > -tolerance_loss_level(tolerance, i))
            y[i] = 0;
}

void watch_underflow(Solver *solver) {
    Underflow *watch = &solver->underflow;
    const Tolerance *tolerance = &solver->tolerance;
    if (watch->losses != tolerance->losses) { // the newly lost have not fallen as far as the others
        if (!watch->losses || watch->due < solver->step.t)
            *watch = (Underflow){.sampled_at = solver->step.t, .due = solver->t};
        watch->gain = greater(watch->gain, 0);
        watch->losses = tolerance->losses;
    }
    clear_negative_traces(solver);
    notice_returns(solver);
    while (tolerance->lost_count && watch->due <= solver->t && watch->due > watch->sampled_at)
        sample_growth(solver);
}
