#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/ensemble/convoy.h"
#include "runtime/integrate/control.h"
#include "runtime/integrate/drift.h"
#include "runtime/integrate/resolution.h"
#include "runtime/integrate/spectrum.h"
#include "runtime/integrate/tolerance.h"

// A run is first looked at for stiffness after this many attempts, and then whenever they double.
enum { FIRST_LOOK = 128, MOST_ATTEMPTS = 1 << 20 };

struct Fleet {
    System *system;
    const Runs *runs;
    Integration settings;
    bool summarises, starts_stiff;
    Convoy *convoys[2]; // for FATE_WAITING and FATE_STIFF; made when first needed
    size_t steps[2];    // their kernels, from KERNEL_WIDE; WIDE_COUNT for none
    Step step;          // one run's, for the tolerance and the spectrum
    Tolerance tolerance;
    Spectrum spectrum;
    double *work;
};

static double *wide_array(Arena *arena, size_t count) {
    const size_t line = LANES * sizeof(double);
    char *block = arena_allocate(arena, count + 1, line);
    return (double *)(block + -(uintptr_t)block % line);
}

static bool link_call(const Fleet *fleet, Convoy *convoy, size_t which, size_t kernel,
                      double *result) {
    Arena *arena = fleet->system->arena;
    Call *call = system_call(fleet->system, KERNEL_WIDE + kernel);
    if (!call || !system_compile(fleet->system, call))
        return false;
    convoy->calls[which] =
        (WideCall){call,
                   {{[BANK_CLOCK] = convoy->clock,
                     [BANK_STATE] = convoy->y,
                     [BANK_PARAMETER] = convoy->parameters,
                     [BANK_HOISTED] = wide_array(arena, call->kernel->prologue.store_count),
                     [BANK_RATE] = convoy->rate,
                     [BANK_ATOL] = convoy->atol,
                     [BANK_STAGES] = convoy->stages,
                     [BANK_RESULT] = result,
                     [BANK_RESULT_RATE] = convoy->next_rate,
                     [BANK_NORM] = convoy->norms + (which == CALL_SUM ? 2 * LANES : 0),
                     [BANK_SCRATCH] = wide_array(arena, call->kernel->scratch_size)}}};
    return true;
}

static void allocate_lanes(Arena *arena, const Model *model, Convoy *c) {
    double **by_species[] = {&c->y,    &c->next, &c->rate,  &c->next_rate,
                             &c->atol, &c->peak, &c->floor, &c->unseen};
    double **by_run[] = {&c->end,       &c->size,    &c->accepted, &c->last_error,
                         &c->last_size, &c->retried, &c->attempts, &c->alarm,
                         &c->trouble,   &c->longest, &c->growth};
    for (size_t k = 0; k < COUNT_OF(by_species); k++)
        *by_species[k] = wide_array(arena, c->n);
    for (size_t k = 0; k < COUNT_OF(by_run); k++)
        *by_run[k] = wide_array(arena, 1);
    c->clock = wide_array(arena, CLOCK_COUNT);
    c->t = c->clock + (size_t)CLOCK_TIME * LANES;
    c->fraction = c->clock + (size_t)CLOCK_FRACTION * LANES;
    c->parameters = wide_array(arena, model->slot_count);
    c->terms = wide_array(arena, (c->degree + 1) * c->n);
    c->norms = wide_array(arena, 4);
    c->watched = wide_array(arena, 1 + c->denominator_count);
    c->denominators = wide_array(arena, c->denominator_count);
    vector_fill(c->clock + (size_t)CLOCK_RTOL * LANES, c->settings.rtol, LANES);
    vector_fill(c->fraction, 1, LANES);
}

// These two read the StepViews, and a clock that holds the length of the step as it was taken.
static bool link_resolution(const Fleet *fleet, Convoy *c) {
    c->views = wide_array(fleet->system->arena, VIEW_COUNT * c->n);
    if (methods[c->method].tableau)
        c->kept = tableau_kept_stages(methods[c->method].tableau);
    c->span_clock = wide_array(fleet->system->arena, CLOCK_COUNT);
    for (size_t k = 0; k < 2; k++) {
        if (!link_call(fleet, c, CALL_UNRESOLVED + k, WIDE_UNRESOLVED + k, c->unseen))
            return false;
        c->calls[CALL_UNRESOLVED + k].frame.banks[BANK_STATE] = c->views;
        c->calls[CALL_UNRESOLVED + k].frame.banks[BANK_CLOCK] = c->span_clock;
    }
    return true;
}

static bool uses_samples(System *system) {
    const Kernel *kernel = system_call(system, KERNEL_UNSEEN)->kernel;
    for (size_t k = 0; k < kernel->entry_count; k++)
        if (kernel->entries[k].row)
            return true;
    return false;
}

static bool link_calls(const Fleet *fleet, Convoy *c, size_t step) {
    const bool is_steep = system_call(fleet->system, KERNEL_UNRESOLVED) != NULL;
    const bool is_series = c->method == METHOD_TAYLOR;
    const Call *ceilings = system_call(fleet->system, KERNEL_CEILINGS);
    c->ceilings =
        wide_array(fleet->system->arena, ceilings ? 2 * ceilings->kernel->entry_count : 0);
    c->always_interpolates =
        !is_series && (fleet->summarises || (is_steep && c->method == METHOD_RODAS5P));
    const bool interpolates =
        c->always_interpolates || (!is_series && is_steep && uses_samples(fleet->system));
    return link_call(fleet, c, CALL_STEP, step, c->next) &&
           (!is_series || link_call(fleet, c, CALL_SUM, step + 1, c->next)) &&
           (!interpolates || link_call(fleet, c, CALL_DENSE, step + 1, c->terms)) &&
           (!fleet->system->model->has_roots ||
            link_call(fleet, c, CALL_RADICAND, WIDE_RADICAND, c->watched)) &&
           (!c->denominator_count ||
            link_call(fleet, c, CALL_DENOMINATORS, WIDE_DENOMINATORS, c->watched)) &&
           (!ceilings || link_call(fleet, c, CALL_CEILINGS, WIDE_CEILINGS, c->ceilings)) &&
           (!is_steep || link_resolution(fleet, c));
}

// NULL if its kernels cannot be had.
static Convoy *new_convoy(const Fleet *fleet, size_t step) {
    if (step == WIDE_COUNT)
        return NULL;
    Arena *arena = fleet->system->arena;
    const Model *model = fleet->system->model;
    const bool is_series = wide_sources[step] >= KERNEL_SERIES;
    const MethodId method =
        is_series ? METHOD_TAYLOR : (MethodId)(wide_sources[step] - KERNEL_STEP);
    const unsigned order = is_series ? taylor_slot_order(model, wide_sources[step] - KERNEL_SERIES)
                                     : methods[method].order;
    Convoy *c = NEW(arena, Convoy, 1);
    *c = (Convoy){method,
                  order,
                  is_series ? order : methods[method].tableau->degree,
                  is_series ? taylor_reach(order) : methods[method].reach,
                  fleet->system->n,
                  model->denominator_count,
                  model,
                  fleet->settings,
                  isnan(fleet->settings.atol) ? fleet->tolerance.share : 0};
    c->least = 1000 * (model->divides ? LEAST_ATOL_IN_RATIOS : LEAST_ATOL);
    allocate_lanes(arena, model, c);
    c->summaries = fleet->summarises ? wide_array(arena, SUMMARY_COUNT * c->n) : NULL;
    c->stages = is_series ? c->terms : wide_array(arena, MOST_STAGES * c->n);
    return link_calls(fleet, c, step) ? c : NULL;
}

static void put_lane(double *wide, size_t lane, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        wide[i * LANES + lane] = values[i];
}

static void get_lane(const double *wide, size_t lane, double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        values[i] = wide[i * LANES + lane];
}

static bool choose_run(const Fleet *fleet, const Batch *batch, size_t run) {
    Error ignored;
    runs_apply(fleet->runs, batch->points + run * fleet->runs->varied.count, fleet->system);
    return system_reset(fleet->system, &ignored);
}

static void start_tolerances(Fleet *fleet, const Convoy *c, size_t lane) {
    const double *y = fleet->step.y;
    bool any_zero = false;
    for (size_t i = 0; i < c->n; i++)
        any_zero |= y[i] == 0;
    tolerance_start(&fleet->tolerance, c->settings.rtol, c->settings.atol);
    if (any_zero)
        tolerance_restart(&fleet->tolerance, &fleet->step, c->settings.to - c->settings.from);
    for (size_t i = 0, at = lane; i < c->n; i++, at += LANES) {
        c->atol[at] = y[i] == 0 || c->share == 0 ? fleet->tolerance.atol[i] : 1e-280;
        c->peak[at] = fabs(y[i]);
        c->floor[at] = 0;
        for (size_t k = 0; k < SUMMARY_COUNT && c->summaries; k++)
            c->summaries[k * c->n * LANES + at] = k == SUMMARY_MEAN ? 0 : y[i];
    }
}

static bool board(Fleet *fleet, const Convoy *c, size_t lane, const Batch *batch, size_t run) {
    System *system = fleet->system;
    Step *step = &fleet->step;
    Error ignored;
    step->t = c->settings.from;
    step->has_rate = false;
    if (!choose_run(fleet, batch, run) || !system_initial_state(system, step->t, step->y, &ignored))
        return false;
    put_lane(c->parameters, lane, system->parameters, system->model->slot_count);
    put_lane(c->y, lane, step->y, c->n);
    put_lane(c->rate, lane, step_rate(step), c->n);
    for (const WideCall *at = c->calls; at < c->calls + CALL_COUNT; at++)
        if (at->call && at->call->kernel->prologue.store_count) {
            system_run_prologue(system, at->call);
            put_lane(at->frame.banks[BANK_HOISTED], lane, at->call->frame.banks[BANK_HOISTED],
                     at->call->kernel->prologue.store_count);
        }
    if (c->denominator_count)
        system_evaluate(system, KERNEL_DENOMINATORS, step->t, step->y, fleet->work);
    for (size_t k = 0; k < c->denominator_count; k++)
        c->denominators[k * LANES + lane] = fleet->work[k] < 0 ? -1 : 1;
    start_tolerances(fleet, c, lane);
    c->t[lane] = step->t;
    c->size[lane] = first_step_size(step, c->settings.to, c->order);
    c->last_error[lane] = c->retried[lane] = c->attempts[lane] = 0;
    c->last_size[lane] = -2000; // so that it foresees nothing
    c->alarm[lane] = FIRST_LOOK;
    c->longest[lane] = NO_STEP_LIMIT.longest;
    c->growth[lane] = NO_STEP_LIMIT.growth;
    return true;
}

static bool is_stiff(Fleet *fleet, const Convoy *c, size_t lane) {
    enum { WARM_UP = 6, WORTH_A_CHANGE = 200 };
    Step *step = &fleet->step;
    const double h = lesser(c->size[lane], c->longest[lane]);
    step->t = c->t[lane];
    get_lane(c->y, lane, step->y, c->n);
    for (size_t i = 0; i < c->n; i++)
        fleet->tolerance.atol[i] =
            greater(c->atol[i * LANES + lane], c->share * c->peak[i * LANES + lane]);
    fleet->spectrum.seeded = false;
    const double change = h * spectrum_prepare(&fleet->spectrum, step, h);
    return c->settings.to - step->t > WORTH_A_CHANGE * h &&
           looks_stiff(c->reach, h * spectrum_radius(&fleet->spectrum, step, WARM_UP), change);
}

// A run that ends on the brink of a blow-up is in doubt. `next` holds the state before the last
// step.
static Fate take_results(const Convoy *c, size_t lane, double *results) {
    const double span = c->settings.to - c->settings.from,
                 h = c->clock[(size_t)CLOCK_STEP * LANES + lane] * c->fraction[lane];
    const double alarming = greater(1e3, 1e-2 / c->settings.rtol) / span * h;
    get_lane(c->y, lane, results, c->n);
    for (size_t i = 0; i < c->n; i++) {
        const double before = fabs(c->next[i * LANES + lane]);
        if (!(fabs(results[i]) - before <=
              alarming * (before + c->atol[i * LANES + lane] / c->settings.rtol)) ||
            isinf(results[i]))
            return FATE_ALONE;
    }
    if (c->summaries) {
        get_lane(c->summaries, lane, results + c->n, SUMMARY_COUNT * c->n);
        for (size_t i = (1 + SUMMARY_MEAN) * c->n; i < (2 + SUMMARY_MEAN) * c->n; i++)
            results[i] /= span;
    }
    return FATE_DONE;
}

static bool may_have_drifted(Fleet *fleet, const Convoy *c, size_t lane, const Batch *batch,
                             size_t run) {
    const Ending ending = {
        .t = c->settings.to, .state = fleet->step.y, .peaks = fleet->tolerance.probe};
    get_lane(c->y, lane, fleet->step.y, c->n);
    get_lane(c->peak, lane, fleet->tolerance.probe, c->n);
    return c->share != 0 && drift_candidates(fleet->system, ending) > 1 &&
           (!choose_run(fleet, batch, run) || drift_is_possible(fleet->system, ending));
}

// FATE_WAITING if the run goes on.
static Fate judge(Fleet *fleet, const Convoy *c, size_t lane, const Batch *batch, size_t run) {
    if (c->trouble[lane] != 0 || c->attempts[lane] >= MOST_ATTEMPTS)
        return FATE_ALONE;
    if (c->t[lane] >= c->settings.to && may_have_drifted(fleet, c, lane, batch, run))
        return FATE_ALONE;
    if (c->t[lane] >= c->settings.to)
        return take_results(c, lane,
                            batch->results + run * c->n * (c->summaries ? 1 + SUMMARY_COUNT : 1));
    if (c->attempts[lane] < c->alarm[lane])
        return FATE_WAITING;
    c->alarm[lane] *= 2;
    if (c->reach == 0 || !choose_run(fleet, batch, run) || !is_stiff(fleet, c, lane))
        return FATE_WAITING;
    return c->settings.method == METHOD_AUTO          ? FATE_STIFF
           : c->attempts[lane] < MOST_ATTEMPTS / 16.0 ? FATE_WAITING
                                                      : FATE_ALONE;
}

// An empty lane repeats the last run, since stale numbers could be slow ones.
static void run_convoy(Fleet *fleet, const Batch *batch, Fate fate) {
    size_t aboard[LANES], next = 0, busy = 0, last = SIZE_MAX;
    while (next < batch->count && batch->fates[next] != fate)
        next++;
    if (next < batch->count && !fleet->convoys[fate] &&
        !(fleet->convoys[fate] = new_convoy(fleet, fleet->steps[fate])))
        fleet->steps[fate] = WIDE_COUNT;
    Convoy *c = fleet->convoys[fate];
    memset(aboard, 0xFF, sizeof aboard);
    for (bool is_first = true; c && !interrupted; is_first = false) {
        for (size_t lane = 0; lane < LANES; lane++) {
            const bool is_due = is_first || c->t[lane] >= c->settings.to || c->trouble[lane] != 0 ||
                                c->attempts[lane] >= c->alarm[lane];
            const Fate verdict = is_due && aboard[lane] != SIZE_MAX
                                     ? judge(fleet, c, lane, batch, aboard[lane])
                                     : FATE_WAITING;
            if (verdict != FATE_WAITING) {
                batch->fates[aboard[lane]] = verdict;
                aboard[lane] = SIZE_MAX;
                busy--;
            }
            for (; is_due && aboard[lane] == SIZE_MAX && next < batch->count; next++)
                if (batch->fates[next] == fate && board(fleet, c, lane, batch, next) && ++busy)
                    last = aboard[lane] = next;
            if (is_due && aboard[lane] == SIZE_MAX && last != SIZE_MAX)
                board(fleet, c, lane, batch, last);
        }
        if (!busy)
            break;
        convoy_advance(c);
    }
}

void fleet_run(Fleet *fleet, const Batch *batch) {
    for (size_t run = 0; run < batch->count; run++)
        batch->fates[run] = fleet->starts_stiff ? FATE_STIFF : FATE_WAITING;
    run_convoy(fleet, batch, FATE_WAITING);
    run_convoy(fleet, batch, FATE_STIFF);
    for (size_t run = 0; run < batch->count; run++)
        batch->fates[run] = batch->fates[run] == FATE_DONE ? FATE_DONE : FATE_ALONE;
}

// In operations per unit of time. The constant stands for the latency of the step control.
static double series_cost(const Fleet *fleet, size_t series) {
    const Model *model = fleet->system->model;
    const double order = taylor_slot_order(model, wide_sources[series] - KERNEL_SERIES);
    return ((double)model->convolutions * order * order / 2 + 2 * (double)model->rate_cost +
            8 * (double)fleet->system->n * order + 500) /
           pow(fleet->settings.rtol, 1 / order);
}

static size_t choose_step(const Fleet *fleet) {
    const Model *model = fleet->system->model;
    const double rtol = fleet->settings.rtol, n = (double)fleet->system->n,
                 cost = (double)model->rate_cost;
    const size_t series =
        series_cost(fleet, WIDE_LONG_SERIES) < 0.9 * series_cost(fleet, WIDE_SERIES) &&
                system_call(fleet->system, KERNEL_WIDE + WIDE_LONG_SERIES)
            ? WIDE_LONG_SERIES
            : WIDE_SERIES;
    const double by_series = series_cost(fleet, series);
    const double by_tableau = (12 * (cost + 8 * n) + 500) / (1.45 * pow(rtol, 1 / 8.0));
    const MethodId method = fleet->settings.method;
    const bool has_series = !model->has_roots && !model->taylor_order &&
                            system_call(fleet->system, KERNEL_WIDE + series);
    if (method == METHOD_TAYLOR || (method == METHOD_AUTO && has_series && by_series < by_tableau))
        return has_series ? series : WIDE_COUNT;
    if (method == METHOD_AUTO)
        return rtol > 2e-3 || !system_call(fleet->system, KERNEL_WIDE + WIDE_DOP853) ? WIDE_TSIT5
                                                                                     : WIDE_DOP853;
    return method == METHOD_TSIT5     ? WIDE_TSIT5
           : method == METHOD_DOP853  ? WIDE_DOP853
           : method == METHOD_RODAS5P ? WIDE_RODAS5P
                                      : WIDE_COUNT;
}

// If typical runs turn out stiff, all start so. Every thread and shard tries the same ones.
static bool is_typically_stiff(Fleet *fleet) {
    enum { PILOTS = 3 };
    Arena *arena = fleet->system->arena;
    const size_t width = fleet->runs->varied.count;
    double *points = NEW(arena, double, PILOTS *width);
    Fate fates[PILOTS] = {FATE_WAITING};
    for (size_t k = 0; k < PILOTS; k++)
        runs_typical_point(fleet->runs, 0.1 + 0.4 * (double)k, points + k * width);
    run_convoy(fleet,
               &(Batch){PILOTS, points,
                        NEW(arena, double, (size_t)PILOTS * (1 + SUMMARY_COUNT) * fleet->system->n),
                        fates},
               FATE_WAITING);
    return fates[0] == FATE_STIFF && fates[1] == FATE_STIFF && fates[2] == FATE_STIFF;
}

Fleet *fleet_new(System *system, const Runs *runs, const Integration *integration,
                 bool summarises) {
    Arena *arena = system->arena;
    if (!model_suits_lanes(system->model) || integration->step > 0 || integration->plan ||
        !(integration->to - integration->from > 1e-9 * fabs(integration->from)))
        return NULL;
    Fleet *fleet = NEW(arena, Fleet, 1);
    *fleet = (Fleet){system,
                     runs,
                     *integration,
                     summarises,
                     .step = {.flow.system = system,
                              .y = NEW(arena, double, system->n),
                              .rate = NEW(arena, double, system->n),
                              .rtol = integration->rtol},
                     .work = NEW(arena, double, system->model->denominator_count)};
    tolerance_init(&fleet->tolerance, system);
    tolerance_start(&fleet->tolerance, integration->rtol, integration->atol);
    spectrum_init(&fleet->spectrum, system);
    fleet->step.atol = fleet->tolerance.atol;
    system->parameters[system->model->start_slot] = integration->from;
    fleet->steps[FATE_STIFF] = WIDE_RODAS5P;
    if ((fleet->steps[FATE_WAITING] = choose_step(fleet)) == WIDE_COUNT ||
        !system_call(system, KERNEL_WIDE + fleet->steps[FATE_WAITING]))
        return NULL;
    fleet->starts_stiff = integration->method == METHOD_AUTO && is_typically_stiff(fleet);
    return fleet;
}
