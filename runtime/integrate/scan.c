#include "runtime/integrate/scan.h"

#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"

typedef struct {
    size_t number; // of the switch
    Interval cell;
    double before, after; // the guard at the ends of the stretch being examined
    size_t doubts;
    bool crosses;
} Watch;

struct Scan {
    Switches *switches;
    const Path *path;
    Watch *watches;
    size_t count;
    LIST(uint32_t) species; // that the guards read
    double *state;
    double *steepest; // by switch on an integral: the greatest slope that it has shown of late
    Interval *states, *rates, *ranges;
    bool knows_noise;
};

void path_state(const Path *path, double time, double *y) {
    if (time == path->start || time == path->end) {
        vector_copy(y, time == path->end ? path->last : path->first, path->dense->n);
        return;
    }
    dense_state(path->dense, time, y);
    if (path->algebraic)
        algebraic_solve(path->algebraic, time, y); // else the interpolant's value stands
}

Scan *scan_new(Switches *switches) {
    System *system = switches->system;
    Arena *arena = system->arena;
    Scan *scan = NEW(arena, Scan, 1);
    *scan =
        (Scan){switches,
               .watches = NEW(arena, Watch, switches->count),
               .state = NEW(arena, double, system->n),
               .steepest = NEW(arena, double, switches->count),
               .states = NEW(arena, Interval,
                             system->model->species_count + system->model->space.integral_count),
               .rates = NEW(arena, Interval,
                            system->model->species_count + system->model->space.integral_count),
               .ranges = NEW(arena, Interval, 2 * switches->count)};
    const Tape *tape = &system_call(system, KERNEL_GUARDS)->kernel->body;
    for (size_t i = 0; i < tape->length; i++)
        if (tape->code[i].op == OP_VARIABLE && tape->code[i].operands[0] == BANK_STATE)
            PUSH(arena, scan->species, tape->code[i].operands[1]);
    return scan;
}

static void evaluate(const Scan *scan, double time) {
    const bool reads_state = scan->species.count > 0;
    if (reads_state)
        path_state(scan->path, time, scan->state);
    switches_evaluate(scan->switches, time, reads_state ? scan->state : scan->path->first, NULL);
}

static void enclose(const Scan *scan, Interval time) {
    for (size_t k = 0; k < scan->species.count && !scan->switches->system->field; k++) {
        const size_t i = scan->species.items[k];
        scan->states[i] = dense_range(scan->path->dense, i, 0, time, &scan->rates[i]);
    }
    const IntervalFrame ranges = {
        .banks = {[BANK_STATE] = scan->states, [BANK_RATE] = scan->rates}};
    system_enclose(scan->switches->system, KERNEL_GUARDS, time, ranges, scan->ranges);
}

static bool is_inside(Interval cell, double guard) {
    return isnan(cell.low) ? isnan(guard) : guard >= cell.low && guard <= cell.high;
}

static bool lies_within(Interval cell, Interval range) {
    return range.low >= cell.low && range.high <= cell.high;
}

// The cell with a margin, so that rounding alone cannot make a guard chatter.
static Interval blurred_cell(Scan *scan, const Watch *watch) {
    if (!scan->knows_noise)
        switches_measure_noise(scan->switches, scan->path->start, scan->path->first);
    scan->knows_noise = true;
    const double noise = scan->switches->noise[watch->number];
    return (Interval){watch->cell.low - noise, watch->cell.high + noise};
}

// Each half of the stretch is reached from its own end.
static Interval mean_value_range(const Watch *watch, Interval slope, double length) {
    const double down = lesser(0, slope.low) * length / 2, up = greater(0, slope.high) * length / 2;
    return (Interval){lesser(watch->before + down, watch->after - up),
                      greater(watch->before + up, watch->after - down)};
}

// A guard on an integral over space is only sampled: four times a step, and more closely wherever
// it could reach its boundary and return at twice the slope that it has shown.
static bool integral_is_doubtful(Scan *scan, Watch *watch, double length) {
    enum { FEW_SAMPLES = 3, RATION = 100 };
    double *steepest = &scan->steepest[watch->number];
    *steepest = greater(fabs(watch->after - watch->before) / length, *steepest);
    if (length * FEW_SAMPLES > scan->path->end - scan->path->start)
        return true;
    const Interval reach = interval_around((watch->before + watch->after) / 2, *steepest * length);
    return !watch->crosses && !lies_within(watch->cell, reach) && ++watch->doubts < RATION;
}

// Whether a shorter stretch might show more. Intervals cannot see that x - y stays small while x
// and y move together, so doubts of that kind are rationed.
static bool is_doubtful(Scan *scan, Watch *watch, double length) {
    enum { RATION = 100, FEW_SAMPLES = 8 };
    const Interval range = scan->ranges[watch->number];
    const Interval slope = scan->ranges[scan->switches->count + watch->number];
    watch->crosses = !is_inside(watch->cell, watch->after) &&
                     !is_inside(blurred_cell(scan, watch), watch->after);
    if (scan->switches->system->field && scan->switches->list[watch->number].guard == GUARD_FREE)
        return integral_is_doubtful(scan, watch, length);
    if (isnan(watch->cell.low) || (!watch->crosses && lies_within(watch->cell, range)))
        return false;
    if ((slope.low >= 0 || slope.high <= 0) && isfinite(range.high - range.low))
        return false;
    if (!watch->crosses) {
        const Interval cell = blurred_cell(scan, watch);
        if (watch->cell.low == watch->cell.high || lies_within(cell, range) ||
            (isfinite(slope.high - slope.low) &&
             lies_within(cell, mean_value_range(watch, slope, length))))
            return false;
    }
    const bool looks_flat = !(fabs(watch->after - watch->before) > 1e-3 * (range.high - range.low));
    // A guard that swings looks flat now and then by chance, and earns its ration back.
    if (looks_flat)
        watch->doubts++;
    else if (watch->doubts && watch->doubts < RATION)
        watch->doubts--;
    return watch->doubts < RATION || length * FEW_SAMPLES > scan->path->end - scan->path->start;
}

// The Illinois method, with bisection when it stalls. The result is strictly beyond the boundary.
static double locate(const Scan *scan, const Watch *watch, double low, double high, double beyond) {
    const double boundary = beyond > watch->cell.high ? watch->cell.high : watch->cell.low;
    const double finest = 0x1p-60 * (scan->path->end - scan->path->start);
    double at_low = watch->before - boundary, at_high = beyond - boundary;
    int streak = 0;
    for (int i = 1;; i++) {
        const double gap = greater(finest, 0x1p-52 * greater(fabs(low), fabs(high)));
        if (high - low <= 2 * gap)
            return high;
        double time = low + (high - low) * (at_low / (at_low - at_high));
        if (isnan(time) || (i > 8 && i % 2))
            time = low + (high - low) / 2;
        time = greater(low + gap, lesser(time, high - gap));
        evaluate(scan, time);
        const double guard = scan->switches->guards[watch->number];
        if (is_inside(watch->cell, guard)) {
            low = time, at_low = guard - boundary;
            at_high /= streak < 0 ? 2 : 1;
            streak = -1;
        } else {
            high = time, at_high = guard - boundary;
            at_low /= streak > 0 ? 2 : 1;
            streak = 1;
        }
    }
}

static double earliest_crossing(const Scan *scan, double low, double high) {
    double found = INFINITY;
    for (size_t k = 0; k < scan->count; k++) {
        const Watch *watch = &scan->watches[k];
        const double guard = scan->switches->guards[watch->number];
        if (!watch->crosses || is_inside(watch->cell, guard))
            continue;
        found = high = locate(scan, watch, low, high, guard);
        evaluate(scan, high);
    }
    return found;
}

// A guard that has just left a slide may start a little outside its cell.
static void begin_watches(Scan *scan) {
    const Switches *switches = scan->switches;
    evaluate(scan, scan->path->start);
    scan->count = 0;
    scan->knows_noise = false;
    for (size_t j = 0; j < switches->count; j++) {
        if (switches->list[j].guard == GUARD_STEADY || switches->held[j])
            continue;
        const Interval cell = switch_cell(switches, j);
        const double guard = switches->guards[j];
        scan->steepest[j] =
            scan->path->start > switches->system->parameters[switches->system->model->start_slot]
                ? scan->steepest[j] / 2
                : 0;
        scan->watches[scan->count++] =
            (Watch){j, {lesser(guard, cell.low), greater(guard, cell.high)}, .before = guard};
    }
}

// A slide is left at a tangent, so the interpolant's error alone can dip back across the surface.
static void allow_for_tangents(Scan *scan) {
    const Switches *switches = scan->switches;
    bool has_end = false;
    for (Watch *watch = scan->watches; watch < scan->watches + scan->count; watch++) {
        if (switches->released[watch->number] != scan->path->start)
            continue;
        if (!has_end)
            evaluate(scan, scan->path->end);
        has_end = true;
        const double end = switches->guards[watch->number],
                     margin = 1e-4 * fabs(end - watch->before);
        if (is_inside(watch->cell, end))
            watch->cell = (Interval){watch->cell.low - margin, watch->cell.high + margin};
    }
}

// Landing on a boundary counts, though it is not beyond it.
static bool ends_on_boundary(const Scan *scan) {
    for (size_t k = 0; k < scan->count; k++) {
        const Watch *watch = &scan->watches[k];
        const Interval cell = switch_cell(scan->switches, watch->number);
        if ((watch->after == cell.low || watch->after == cell.high) &&
            switch_literal_mode(scan->switches, watch->number, watch->after) !=
                switch_mode(scan->switches, watch->number))
            return true;
    }
    return false;
}

double scan_step(Scan *scan, const Path *path) {
    enum { MOST_STRETCHES = 100000 };
    size_t stretches = 0;
    scan->path = path;
    begin_watches(scan);
    allow_for_tangents(scan);
    double low = path->start, length = path->end - path->start;
    while (low < path->end && scan->count && !interrupted) {
        const double high = low + length * 1.01 >= path->end ? path->end : low + length;
        length = high - low;
        evaluate(scan, high);
        enclose(scan, (Interval){low, high});
        bool doubtful = false;
        for (size_t k = 0; k < scan->count; k++) {
            Watch *watch = &scan->watches[k];
            watch->after = scan->switches->guards[watch->number];
            doubtful |= is_doubtful(scan, watch, length);
        }
        if (doubtful && length > 0x1p-48 * greater(fabs(low), path->end - path->start)) {
            length /= 2;
            continue;
        }
        const double found = earliest_crossing(scan, low, high);
        if (found < INFINITY)
            return found;
        for (size_t k = 0; k < scan->count; k++)
            scan->watches[k].before = scan->watches[k].after;
        low = high;
        length *= 2;
        // So long a search goes on in the next step, so that the pace of the run is judged.
        if (++stretches == MOST_STRETCHES && low < path->end)
            return low;
    }
    return interrupted && low < path->end ? greater(low, nextafter(path->start, INFINITY))
           : ends_on_boundary(scan)       ? path->end
                                          : INFINITY;
}
