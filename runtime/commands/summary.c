// A step is sampled at Lobatto's points, and halved while that changes an integral. A sample that
// stands out from both neighbours is refined by golden section. An output can have a pulse that no
// species has, so the step is also halved while its bounds are far wider than its samples.
#include "runtime/commands/summary.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/field/field.h"

enum { SAMPLES = 9, DEEPEST = 24 };

// The outer two pairs show which way a column is going at each end. The inner of each stands for
// the end in the integral, since an output may jump just there.
static const double places[SAMPLES] = {0,
                                       1e-8,
                                       0.08488805186071653,
                                       0.2655756032646429,
                                       0.5,
                                       0.7344243967353571,
                                       0.9151119481392835,
                                       1 - 1e-8,
                                       1};
static const double weights[SAMPLES] = {
    0,           1 / 42.0,           0.13841302368078298, 0.2158726906049313,
    128 / 525.0, 0.2158726906049313, 0.13841302368078298, 1 / 42.0};

Summary summary_new(Arena *arena, Columns *columns, Solver *solver) {
    const Model *model = columns->system->model;
    const size_t first = 1 + model->space.dimensions, count = columns->names.count - first;
    return (Summary){
        columns,
        solver,
        first,
        count,
        NEW(arena, double, (1 + SUMMARY_COUNT) * count),
        NEW(arena, double, ((SAMPLES + 1) * SUMMARY_COUNT + 2 * (DEEPEST + 2)) * count),
        NEW(arena, double, columns->system->n),
        .ranges =
            NEW(arena, Interval, model->species_count + model->output_count + model->let_count)};
}

static double *result(const Summary *summary, size_t kind) {
    return summary->results + (1 + kind) * summary->count;
}

static double *sample(const Summary *summary, size_t number, size_t kind) {
    return summary->samples + (number * SUMMARY_COUNT + kind) * summary->count;
}

// Also takes note of its extremes.
static void take_sample(const Summary *summary, Moment moment, size_t number) {
    Field *field = summary->columns->system->field;
    columns_evaluate(summary->columns, summary->solver, moment);
    for (size_t k = 0; k < summary->count; k++) {
        const Column *column = &summary->columns->sources.items[summary->first + k];
        double least = column->values[0], greatest = least, *lows = result(summary, SUMMARY_LEAST),
               *highs = result(summary, SUMMARY_GREATEST);
        for (size_t node = 1; column->by_node && node < field->grid.nodes; node++) {
            least = lesser(column->values[node], least);
            greatest = greater(column->values[node], greatest);
        }
        sample(summary, number, SUMMARY_LEAST)[k] = least;
        sample(summary, number, SUMMARY_GREATEST)[k] = greatest;
        sample(summary, number, SUMMARY_MEAN)[k] =
            least < greatest ? grid_mean(&field->grid, column->values) : least;
        lows[k] = isnan(least) ? NAN : lesser(least, lows[k]);
        highs[k] = isnan(least) ? NAN : greater(greatest, highs[k]);
    }
}

static void sample_step(const Summary *summary, const Dense *dense, double time, size_t number) {
    dense_state(dense, time, summary->state);
    take_sample(summary, (Moment){time, summary->state}, number);
}

static void refine(const Summary *summary, const Dense *dense, size_t kind, size_t k, double low,
                   double high) {
    const double sign = kind == SUMMARY_LEAST ? -1 : 1;
    double best = (low + high) / 2;
    sample_step(summary, dense, best, SAMPLES);
    double top = sign * sample(summary, SAMPLES, kind)[k];
    for (int round = 0; round < 24; round++) {
        const bool goes_up = high - best > best - low;
        const double probe = best + 0.382 * ((goes_up ? high : low) - best);
        sample_step(summary, dense, probe, SAMPLES);
        const bool is_better = sign * sample(summary, SAMPLES, kind)[k] > top;
        *(goes_up == is_better ? &low : &high) = is_better ? best : probe;
        best = is_better ? probe : best;
        top = greater(sign * sample(summary, SAMPLES, kind)[k], top);
    }
}

static void survey(const Summary *summary, const Dense *dense, double start, double end,
                   double *integrals) {
    const size_t count = summary->count;
    vector_fill(integrals, 0, count);
    for (size_t j = 0; j < SAMPLES; j++) {
        sample_step(summary, dense, j + 1 < SAMPLES ? start + places[j] * (end - start) : end, j);
        if (weights[j] != 0)
            vector_sum(integrals, 1, integrals, weights[j] * (end - start),
                       sample(summary, j, SUMMARY_MEAN), count);
    }
    for (size_t i = 0; i < 2 * count * (SAMPLES - 2); i++) {
        const size_t kind = i % 2, k = i / 2 % count, j = 1 + i / 2 / count;
        const double sign = kind == SUMMARY_LEAST ? -1 : 1,
                     value = sign * sample(summary, j, kind)[k];
        const double drops[] = {value - sign * sample(summary, j - 1, kind)[k],
                                value - sign * sample(summary, j + 1, kind)[k]};
        if (drops[0] >= 0 && drops[1] >= 0 && drops[0] + drops[1] > 1e-14 * fabs(value) &&
            value + 4 * (drops[0] + drops[1]) > sign * result(summary, kind)[k])
            refine(summary, dense, kind, k, start + places[j - 1] * (end - start),
                   start + places[j + 1] * (end - start));
    }
}

// Whether a column's bounds reach far beyond the samples of the last survey.
static bool outruns_samples(const Summary *summary, size_t k, Interval bounds) {
    Interval seen = interval_point(sample(summary, 1, SUMMARY_MEAN)[k]);
    for (size_t j = 0; j < SAMPLES; j++)
        seen = interval_hull(seen, interval_point(sample(summary, j, SUMMARY_MEAN)[k]));
    const double size = greater(fabs(result(summary, SUMMARY_LEAST)[k]),
                                fabs(result(summary, SUMMARY_GREATEST)[k]));
    const double margin = 4 * (seen.high - seen.low) + 0.01 * size;
    return bounds.low < seen.low - margin || bounds.high > seen.high + margin;
}

// For the stretch that has just been surveyed. Terms that cancel raise doubts too, so those are
// rationed.
static bool may_hide_pulse(Summary *summary, const Dense *dense, Interval time) {
    enum { RATION = 400 };
    const Columns *columns = summary->columns;
    System *system = columns->system;
    Interval *results = summary->ranges + system->n;
    bool doubtful = false;
    if (system->field || summary->doubts >= RATION ||
        !(columns->needs_outputs || columns->needs_lets))
        return false;
    for (size_t i = 0; i < system->n; i++)
        summary->ranges[i] = dense_range(dense, i, 0, time, NULL);
    for (QuantityKind kind = KIND_OUTPUT; kind <= KIND_LET; kind++) {
        if (!(kind == KIND_LET ? columns->needs_lets : columns->needs_outputs))
            continue;
        system_enclose(system, kind == KIND_LET ? KERNEL_LETS : KERNEL_OUTPUTS, time,
                       (IntervalFrame){.banks[BANK_STATE] = summary->ranges}, results);
        for (size_t k = 0; k < summary->count; k++) {
            const Observable at = columns->sources.items[summary->first + k].observable;
            doubtful |= at.kind == kind && outruns_samples(summary, k, results[at.index]);
        }
    }
    summary->doubts += doubtful;
    return doubtful;
}

// `whole` holds the integrals from one survey of the interval.
static void integrate(Summary *summary, const Dense *dense, Interval time, const double *whole,
                      double span, size_t depth) {
    double *halves = sample(summary, SAMPLES + 1, 0) + 2 * (depth + 1) * summary->count,
           *other = halves + summary->count;
    const double middle = (time.low + time.high) / 2;
    survey(summary, dense, time.low, middle, halves);
    bool agrees = !may_hide_pulse(summary, dense, (Interval){time.low, middle});
    survey(summary, dense, middle, time.high, other);
    agrees = (agrees && !may_hide_pulse(summary, dense, (Interval){middle, time.high})) ||
             depth == DEEPEST;
    for (size_t k = 0; k < summary->count && depth < DEEPEST; k++) {
        const double size = greater(fabs(result(summary, SUMMARY_LEAST)[k]),
                                    fabs(result(summary, SUMMARY_GREATEST)[k]));
        agrees &= !(fabs(halves[k] + other[k] - whole[k]) > summary->rtol * size * span);
    }
    if (!agrees) {
        integrate(summary, dense, (Interval){time.low, middle}, halves, span, depth + 1);
        integrate(summary, dense, (Interval){middle, time.high}, other, span, depth + 1);
    }
    for (size_t k = 0; k < summary->count && agrees; k++)
        result(summary, SUMMARY_MEAN)[k] += halves[k] + other[k];
}

static bool follow_flow(Summary *summary, Error *error) {
    double *whole = sample(summary, SAMPLES + 1, 0);
    for (Stretch stretch;;) {
        if (!solver_step(summary->solver, &stretch, error))
            return false;
        if (!stretch.dense)
            return true;
        summary->doubts = 0;
        survey(summary, stretch.dense, stretch.start, stretch.end, whole);
        integrate(summary, stretch.dense, (Interval){stretch.start, stretch.end}, whole,
                  stretch.end - stretch.start, 0);
    }
}

static bool follow_map(const Summary *summary, const Integration *integration, Error *error) {
    Moment moment = {integration->from - 1};
    while (moment.t < integration->to && !moment.stopped) {
        if (!solver_advance(summary->solver, moment.t + 1, &moment, error))
            return false;
        take_sample(summary, moment, 0);
        vector_sum(result(summary, SUMMARY_MEAN), 1, result(summary, SUMMARY_MEAN), 1,
                   sample(summary, 0, SUMMARY_MEAN), summary->count);
    }
    return true;
}

bool summary_run(Summary *summary, const Integration *integration, bool whole, Error *error) {
    const bool is_map = summary->columns->system->model->discrete;
    Moment moment;
    summary->rtol = greater(integration->rtol, 1e-10);
    for (size_t kind = 0; kind < SUMMARY_COUNT; kind++)
        vector_fill(result(summary, kind),
                    kind == SUMMARY_MEAN    ? 0
                    : kind == SUMMARY_LEAST ? INFINITY
                                            : -INFINITY,
                    summary->count);
    if (!solver_start(summary->solver, integration, error) ||
        (whole &&
         !(is_map ? follow_map(summary, integration, error) : follow_flow(summary, error))) ||
        !solver_advance(summary->solver, integration->to, &moment, error))
        return false;
    take_sample(summary, moment, 0);
    vector_copy(summary->results, sample(summary, 0, SUMMARY_MEAN), summary->count);
    const double length = moment.t - integration->from + is_map;
    for (size_t k = 0; k < summary->count; k++)
        result(summary, SUMMARY_MEAN)[k] =
            length > 0 ? result(summary, SUMMARY_MEAN)[k] / length : summary->results[k];
    return true;
}
