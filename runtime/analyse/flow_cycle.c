// The cycle of a flow. The run goes on in rounds of growing length, each anchored at its first
// point. A return to that point shows a cycle. Without delays, a return to near it starts Newton's
// method on the period and the state, which saves waiting for a slow approach.
#include "runtime/analyse/orbit.h"
#include "runtime/base/number.h"
#include "runtime/base/vector.h"

typedef struct {
    Steady *steady;
    Integration settings;
    size_t n;
    double closure;  // how near a return must be, against the size of the orbit
    double *sizes;   // by species: its swing, or a little of its value
    Orbit run, shot; // the second is for runs from chosen points
    System *shooter;
    size_t shot_steps; // a count of the work that Newton's method has done
} Search;

static void measure_sizes(const Search *search, const Cycle *seen) {
    for (size_t i = 0; i < search->n; i++)
        search->sizes[i] = seen->greatest[i] - seen->least[i] + 1e-3 * fabs(seen->greatest[i]) +
                           1e-9 * search->steady->scales[i];
}

static double gap_between(const Search *search, const double *a, const double *b) {
    double largest = 0;
    for (size_t i = 0; i < search->n; i++)
        largest = greater(fabs(a[i] - b[i]) / search->sizes[i], largest);
    return largest;
}

static bool is_at_rest(const Search *search, const Cycle *seen, double share) {
    for (size_t i = 0; i < search->n; i++)
        if (seen->greatest[i] - seen->least[i] >
            share * (fabs(seen->greatest[i]) + 1e-3 * search->steady->scales[i]))
            return false;
    return true;
}

static Integration aim_from(const Search *search, const double *state, double span) {
    Integration settings = search->settings;
    const size_t first = search->shooter->model->parameter_count;
    vector_copy(search->shooter->given + first, state, search->n);
    vector_fill(search->shooter->given_pins + first, 1, search->n);
    settings.to = span;
    settings.progress = NULL;
    return settings;
}

static bool shoot(Search *search, const double *from, double span, double *to, Error *error) {
    const Integration settings = aim_from(search, from, span);
    Moment moment;
    if (!solver_start(search->shot.solver, &settings, error) ||
        !solver_advance(search->shot.solver, span, &moment, error))
        return false;
    vector_copy(to, moment.y, search->n);
    return true;
}

// By differences, which also carry the jumps that switches make in it. They are one-sided for a
// species that is too near zero to be lowered.
static bool find_monodromy(Search *search, const double *state, double period, double *monodromy,
                           Error *error) {
    const size_t n = search->n;
    double *work = NEW(search->steady->arena, double, 3 * n), *moved = work,
           *ends[] = {work + n, work + 2 * n};
    for (size_t j = 0; j < n; j++) {
        const double size = state[j] > 0 && search->shot.since.least[j] > 0
                                ? lesser(search->sizes[j], state[j])
                                : search->sizes[j];
        const double up = 2e-5 * size, down = state[j] >= 0 && state[j] < up ? 0 : up;
        for (int side = 0; side < 2; side++) {
            vector_copy(moved, state, n);
            moved[j] += side ? up : -down;
            if (!shoot(search, moved, period, ends[side], error))
                return false;
        }
        for (size_t i = 0; i < n; i++)
            monodromy[i * n + j] = (ends[1][i] - ends[0][i]) / (up + down);
    }
    return true;
}

// Goes round once, to the first return that closes the orbit or that is nearest to the period
// given.
static bool go_round(Search *search, const double *state, double period, Error *error) {
    Orbit *shot = &search->shot;
    const Integration settings = aim_from(search, state, 1.5 * period);
    bool returned = true;
    if (!orbit_start(shot, &settings, error))
        return false;

    orbit_anchor(shot, search->sizes);
    do {
        if (!orbit_advance(shot, INFINITY, SIZE_MAX, &returned, error))
            return false;
    } while (returned && shot->t < 0.9 * period && gap_between(search, shot->state, state) > 1e-5);
    return returned || fail_silently(error, STATUS_NUMERICS);
}

// Solves (M - 1)*move + flow*delay = state - end, with the move in the plane and within the laws.
static void newton_move(const Search *search, const double *monodromy, const double *flow,
                        double *state) {
    const Steady *steady = search->steady;
    const size_t n = search->n, size = n + 1;
    double *matrix = NEW(steady->arena, double, size *size),
           *move = NEW(steady->arena, double, size), *sizes = NEW(steady->arena, double, size);
    vector_copy(sizes, search->sizes, n);
    sizes[n] = search->shot.t;
    for (size_t i = 0; i < n; i++) {
        const size_t law = steady->laws.law_of[i];
        for (size_t j = 0; j < n; j++)
            matrix[i * size + j] =
                law == NO_LAW ? monodromy[i * n + j] - (i == j) : steady->laws.weights[law * n + j];
        matrix[i * size + n] = law == NO_LAW ? flow[i] : 0;
        matrix[n * size + i] = search->shot.normal[i];
        move[i] = law == NO_LAW ? state[i] - search->shot.state[i] : 0;
    }
    matrix_least_norm(steady->arena, matrix, size, sizes, move);
    for (size_t i = 0; i < n; i++) // a species that dies out stops at zero
        state[i] = state[i] >= 0 && search->shot.since.least[i] >= 0
                       ? greater(state[i] + move[i], 0)
                       : state[i] + move[i];
}

static void take_turn(const Orbit *orbit, Cycle *cycle) {
    cycle->period = orbit->t - orbit->anchored_at;
    cycle->found_at = orbit->anchored_at;
    vector_copy(cycle->state, orbit->anchor, orbit->n);
    vector_copy(cycle->least, orbit->since.least, orbit->n);
    vector_copy(cycle->greatest, orbit->since.greatest, orbit->n);
    vector_scale(cycle->mean, 1 / cycle->period, orbit->since.mean, orbit->n);
}

// False if Newton's method leads to no cycle, or to one that the run would not settle on.
static bool refine(Search *search, double period, Cycle *cycle) {
    enum { MOST_ITERATIONS = 14 };
    const size_t n = search->n;
    Arena *arena = search->steady->arena;
    double *state = arena_copy(arena, search->run.anchor, n, sizeof(double)),
           *monodromy = NEW(arena, double, n *n);
    const double *flow = search->shot.heading;
    Error ignored;
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        search->shot.steps = 0;
        const bool went = go_round(search, state, period, &ignored);
        search->shot_steps += (n + 1) * search->shot.steps;
        if (!went || is_at_rest(search, &search->shot.since, 1e-5))
            return false;
        measure_sizes(search, &search->shot.since);
        period = search->shot.t;
        take_turn(&search->shot, cycle);
        const double gap = gap_between(search, state, search->shot.state);
        if (gap > 0.5 || !find_monodromy(search, state, period, monodromy, &ignored))
            return false;
        if (gap < search->closure) {
            cycle->from_start = !i && search->run.anchored_at == 0;
            return cycle_multipliers(search->steady, monodromy, flow, cycle, &ignored) &&
                   (cycle->from_start || root_growth(&cycle->multipliers, 0) < 1e-5);
        }
        newton_move(search, monodromy, flow, state);
    }
    return false;
}

// With delays the state is a whole stretch of the past. The rates reflect it, so a return must have
// the anchor's rates too.
static double delayed_gap(const Search *search) {
    const Orbit *run = &search->run;
    double speed = 0;
    for (size_t i = 0; i < search->n; i++)
        speed = greater(fabs(run->heading[i]) / search->sizes[i], speed);
    return greater(gap_between(search, run->state, run->anchor),
                   1e-2 * gap_between(search, run->flow, run->heading) / speed);
}

static bool same_turn(const Search *search, const Cycle *a, const Cycle *b) {
    return fabs(a->period - b->period) < search->closure * a->period &&
           gap_between(search, a->mean, b->mean) < search->closure &&
           gap_between(search, a->least, b->least) < search->closure &&
           gap_between(search, a->greatest, b->greatest) < search->closure;
}

// The next turns must repeat each other.
static bool confirm(Search *search, Cycle *cycle, bool *found, Error *error) {
    Orbit *run = &search->run;
    const double period = run->t - run->anchored_at;
    Cycle before = cycle_new(search->steady->arena, search->n);
    *found = true;
    for (int turn = 0; turn < 3 && *found; turn++) {
        orbit_anchor(run, search->sizes);
        do {
            if (!orbit_advance(run, run->anchored_at + 1.001 * period, SIZE_MAX, found, error))
                return false;
        } while (*found && delayed_gap(search) > 1e-5);
        take_turn(run, turn ? cycle : &before);
        *found = *found && delayed_gap(search) < search->closure &&
                 (!turn || same_turn(search, cycle, &before));
    }
    return true;
}

static bool run_round(Search *search, double span, size_t steps, Cycle *cycle, bool *found,
                      Error *error) {
    enum { TRIES = 3 };
    Orbit *run = &search->run;
    const size_t last_step = run->steps + steps;
    const bool has_lags = search->steady->system->model->lag_count > 0;
    double nearest = 0.2;
    bool returned = true;
    orbit_anchor(run, search->sizes);
    for (int tries = 0; returned && !*found && run->steps < last_step;) {
        if (!orbit_advance(run, run->anchored_at + span, last_step - run->steps, &returned, error))
            return false;
        measure_sizes(search, &run->since);
        const double gap = gap_between(search, run->state, run->anchor);
        if (!returned || is_at_rest(search, &run->since, 1e-5))
            continue;
        if (has_lags && delayed_gap(search) < search->closure)
            return confirm(search, cycle, found, error);
        if (!has_lags && gap < nearest && tries++ < TRIES) {
            nearest = gap / 2;
            *found = refine(search, run->t - run->anchored_at, cycle);
        }
    }
    return true;
}

static Search new_search(Steady *steady, Integration settings) {
    System *system = steady->system, *shooter = system_new(steady->arena, system->model);
    const size_t n = steady->n, given = system->model->parameter_count + n;
    vector_copy(shooter->given, system->given, given);
    vector_copy(shooter->given_pins, system->given_pins, given);
    return (Search){steady,
                    settings,
                    n,
                    greater(1e-9, 1e3 * settings.rtol),
                    arena_copy(steady->arena, steady->scales, n, sizeof(double)),
                    orbit_new(steady->arena, solver_new(system), n),
                    orbit_new(steady->arena, solver_new(shooter), n),
                    shooter};
}

bool cycle_of_flow(Steady *steady, Integration settings, Cycle *cycle, Error *error) {

    double span = settings.to - settings.from;
    settings.from = 0;
    settings.to = 1e12 * span;
    Search search = new_search(steady, settings);
    Orbit *run = &search.run;
    *cycle = cycle_new(steady->arena, steady->n);
    if (!orbit_start(run, &settings, error))
        return false;
    const double step_cost =
        (run->stretch.dense->degree + 1) * (1 + system_cost(steady->system) / 30);
    const size_t most_steps = (size_t)(4e6 / step_cost) + 20000;
    bool found = false;
    for (size_t steps = 1000;
         !found && run->steps + search.shot_steps < most_steps && run->t < run->end;
         steps += steps / 4) {
        // The first round may be the whole of a slow cycle, so only its steps are counted.
        if (!run_round(&search, run->t == 0 ? INFINITY : span, steps, cycle, &found, error))
            return false;
        if (!found && is_at_rest(&search, &run->since, 1e-8) &&
            steady_holds(steady, run->state, 1e-6) && !is_unstable(steady, run->state))
            return fail_at_rest(steady, run->state, error);
        span = 2 * greater(span, run->t - run->anchored_at);
    }
    double *state = arena_copy(steady->arena, run->state, steady->n, sizeof(double));
    if (!found && run->t >= run->end && steady_solve(steady, NULL, state) &&
        gap_between(&search, state, run->state) < 1e-3)
        return fail_at_rest(steady, state, error);
    return found || fail(error, STATUS_NUMERICS,
                         "no cycle was found by t = %.4g; the run may be chaotic or "
                         "quasi-periodic, or settle very slowly",
                         run->t);
}
