// What cycles of flows and of maps share, and those of maps.
#include "runtime/analyse/cycle.h"

#include "runtime/analyse/stability.h"
#include "runtime/base/number.h"
#include "runtime/base/text.h"
#include "runtime/base/vector.h"

Cycle cycle_new(Arena *arena, size_t n) {
    Cycle cycle = {0, NEW(arena, double, n), NEW(arena, double, n), NEW(arena, double, n),
                   NEW(arena, double, n)};
    vector_fill(cycle.least, INFINITY, n);
    vector_fill(cycle.greatest, -INFINITY, n);
    return cycle;
}

bool is_unstable(Steady *steady, const double *state) {
    Arena *scratch = arena_child(steady->arena);
    Stability stability;
    Mode uniform = {0};
    const Modes modes = {.list = {.items = &uniform, .count = 1}};
    Error ignored;
    const bool grows = stability_of(scratch, steady, &modes, state, false, &stability, &ignored) &&
                       stability.known && stability.sign > 0;
    arena_free(scratch);
    return grows;
}

bool fail_at_rest(Steady *steady, const double *state, Error *error) {
    enum { SHOWN = 6 };
    const Model *model = steady->system->model;
    Text text = {.arena = steady->arena};
    for (size_t i = 0; i < model->visible_species && i < SHOWN; i++)
        text_printf(&text, "%s%s = %.6g", i ? ", " : "", model->species[i].name,
                    fabs(state[i]) < 1e-9 * steady->scales[i] ? 0 : state[i]);
    text_add(&text, model->visible_species > SHOWN ? ", ..." : "");
    if (is_unstable(steady, state))
        return fail(error, STATUS_NUMERICS,
                    "no cycle was found: the run stays near the equilibrium %s, which is unstable; "
                    "if it did not start there, it may be passing from one saddle to the next",
                    text_string(&text));
    return fail(error, STATUS_NUMERICS, "there is no cycle: the run settles on the equilibrium %s",
                text_string(&text));
}

// Disturbances are those of the free species, with the laws' pivots following. The orbit's own
// direction has a multiplier of exactly 1, which is divided out so that rounding cannot split it.
bool cycle_multipliers(const Steady *steady, double *monodromy, const double *flow, Cycle *cycle,
                       Error *error) {
    const size_t n = steady->n;
    size_t *kept = NEW(steady->arena, size_t, n), count = 0, along = n;
    for (size_t i = 0; i < n; i++) {
        if (steady->laws.law_of[i] != NO_LAW || steady->system->model->species[i].algebraic)
            continue;
        kept[count++] = i;
        const double spread =
            cycle->greatest[i] - cycle->least[i] + 1e-6 * fabs(cycle->state[i]) + 1e-300;
        if (flow &&
            (along == n || fabs(flow[i]) / spread >
                               fabs(flow[along]) / (cycle->greatest[along] - cycle->least[along] +
                                                    1e-6 * fabs(cycle->state[along]) + 1e-300)))
            along = i;
        for (size_t row = 0; row < n; row++)
            for (size_t k = 0; k < steady->laws.count; k++)
                monodromy[row * n + i] -=
                    monodromy[row * n + steady->laws.pivots[k]] * steady->laws.weights[k * n + i];
    }
    double *reduced = NEW(steady->arena, double, count *count);
    size_t filled = 0;
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++)
            if (kept[i] != along && kept[j] != along)
                reduced[filled++] = monodromy[kept[i] * n + kept[j]] -
                                    (flow && along < n ? flow[kept[i]] / flow[along] *
                                                             monodromy[along * n + kept[j]]
                                                       : 0);
    Roots *roots = &cycle->multipliers;
    *roots = (Roots){count, NEW(steady->arena, Complex, count + 1), .discrete = true};
    roots->values[count - (along < n)] = 1;
    if (!matrix_eigenvalues(steady->arena, reduced, count - (along < n), roots->values,
                            &roots->noise))
        return fail(error, STATUS_NUMERICS, "the cycle's multipliers could not be found");
    roots_sort(roots);
    cycle->has_multipliers = true;
    return true;
}

typedef struct {
    Steady *steady;
    Solver *solver;
    double t;
    const double *state;
} Iteration;

static bool iterate(Iteration *run, Error *error) {
    Moment moment;
    if (!solver_advance(run->solver, ++run->t, &moment, error))
        return false;
    run->state = moment.y;
    return true;
}

static bool agree(const Steady *steady, const double *a, const double *b, double share) {
    for (size_t i = 0; i < steady->n; i++)
        if (!(fabs(a[i] - b[i]) <= share * (fabs(a[i]) + 1e-3 * steady->scales[i])))
            return false;
    return true;
}

// monodromy = (1 + J)*monodromy, where J is that of the change in one step.
static void multiply_by_step(Steady *steady, const double *state, double *monodromy,
                             double *spare) {
    const size_t n = steady->n;
    Arena *scratch = arena_child(steady->arena);
    const Terms terms = terms_at(scratch, steady, state);
    vector_copy(spare, monodromy, n * n);
    for (size_t k = 0; k < terms.kernel->entry_count; k++) {
        double *row = monodromy + terms.kernel->entries[k].row * n;
        vector_sum(row, 1, row, terms.values[k], spare + terms.kernel->entries[k].by.index * n, n);
    }
    arena_free(scratch);
}

// The shortest period that divides the one found, over enough turns to cover the lags.
static bool describe_orbit(Iteration *run, size_t length, Cycle *cycle, Error *error) {
    Steady *steady = run->steady;
    const size_t n = steady->n;
    double *orbit = NEW(steady->arena, double, length *n),
           *monodromy = NEW(steady->arena, double, 2 * n * n);
    for (size_t k = 0; k < length; k++) {
        vector_copy(orbit + k * n, run->state, n);
        if (!iterate(run, error))
            return false;
    }
    size_t period = 0;
    for (bool repeats = false; !repeats;) {
        repeats = length % ++period == 0;
        for (size_t k = period; k < length && repeats; k++)
            repeats = agree(steady, orbit + k * n, orbit + (k - period) * n, 1e-7);
    }
    if (period == 1)
        return fail_at_rest(steady, orbit, error);
    cycle->period = (double)period;
    cycle->found_at = run->t;
    vector_copy(cycle->state, orbit, n);
    for (size_t i = 0; i < n; i++)
        monodromy[i * n + i] = 1;
    for (size_t k = 0; k < period * n; k++) {
        cycle->mean[k % n] += orbit[k] / cycle->period;
        cycle->least[k % n] = lesser(orbit[k], cycle->least[k % n]);
        cycle->greatest[k % n] = greater(orbit[k], cycle->greatest[k % n]);
        if (k % n == 0)
            multiply_by_step(steady, orbit + k, monodromy, monodromy + n * n);
    }
    return steady->system->model->lag_count ||
           cycle_multipliers(steady, monodromy, NULL, cycle, error);
}

// Brent's method: the state is compared with one that is saved at each power of two. A return
// counts once it has been repeated for longer than any lag.
bool cycle_of_map(Steady *steady, Cycle *cycle, Error *error) {
    enum { LONGEST_PERIOD = 1 << 16, CONFIRMING_STEPS = 1000 };
    const size_t n = steady->n,
                 most = (size_t)(4e6 / (1 + system_cost(steady->system) / 100)) + 4096;
    Iteration run = {steady, solver_new(steady->system), 0, steady->start};
    double *saved = arena_copy(steady->arena, steady->start, n, sizeof(double));
    *cycle = cycle_new(steady->arena, n);
    if (!solver_start(run.solver, &(Integration){0, 1e14, METHOD_AUTO, 1e-8, NAN}, error))
        return false;
    for (size_t step = 1, saved_at = 0, period = 0; step < most; step++) {
        if (!iterate(&run, error))
            return false;
        const bool returned = agree(steady, saved, run.state, 1e-13),
                   due = period && (step - saved_at) % period == 0;
        period = due && !returned                                           ? 0
                 : !period && returned && step - saved_at <= LONGEST_PERIOD ? step - saved_at
                                                                            : period;
        if (period && returned &&
            (!steady->system->model->lag_count || step - saved_at > CONFIRMING_STEPS)) {
            cycle->from_start = !saved_at;
            return describe_orbit(&run, period, cycle, error);
        }
        if (!period && step >= 2 * saved_at + 64) {
            vector_copy(saved, run.state, n);
            saved_at = step;
        }
    }
    return fail(error, STATUS_NUMERICS,
                "no cycle was found in %zu steps; the map may be chaotic or quasi-periodic, or "
                "settle very slowly",
                most);
}
