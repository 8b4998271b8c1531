#include "runtime/integrate/switches.h"

#include "runtime/base/number.h"
#include "runtime/field/field.h"
#include "runtime/integrate/input.h"
#include "runtime/integrate/past.h"

Switches *switches_new(System *system) {
    Arena *arena = system->arena;
    const size_t count = system->model->switch_count,
                 n = count ? system->model->species_count + system->model->space.integral_count : 0;
    Switches *switches = NEW(arena, Switches, 1);
    *switches = (Switches){system,
                           count,
                           system->model->switches,
                           .guards = NEW(arena, double, 2 * count),
                           .kept = NEW(arena, double, count),
                           .held = NEW(arena, bool, count),
                           .released = NEW(arena, double, count),
                           .still = NEW(arena, double, n),
                           .blurred_state = NEW(arena, Interval, n),
                           .blurred_rate = NEW(arena, Interval, n),
                           .ranges = NEW(arena, Interval, 2 * count),
                           .noise = NEW(arena, double, count)};
    switches->slopes = switches->guards + count;
    for (size_t j = 0; j < count; j++)
        switches->free_count += switches->list[j].guard != GUARD_STEADY;
    return switches;
}

void switches_start(Switches *switches) {
    for (size_t j = 0; j < switches->count; j++) {
        switches->system->parameters[switches->list[j].slot] = NAN;
        switch_set_mode(switches, j, 0);
        switches->kept[j] = switches->released[j] = NAN;
        switches->held[j] = false;
    }
}

void switches_evaluate(Switches *switches, double t, const double *y, const double *rate) {
    if (switches->system->field)
        y = field_observe(switches->system->field, t, y);
    call_input(system_call(switches->system, KERNEL_GUARDS), BANK_RATE,
               rate ? rate : switches->still);
    system_evaluate(switches->system, KERNEL_GUARDS, t, y, switches->guards);
    switches->time = t;
}

void switches_measure_noise(Switches *switches, double t, const double *y) {
    const Model *model = switches->system->model;
    if (switches->system->field)
        y = field_observe(switches->system->field, t, y);
    for (size_t i = 0; i < model->species_count + model->space.integral_count; i++)
        switches->blurred_state[i] = interval_around(y[i], 0x1p-50 * fabs(y[i]));
    const IntervalFrame ranges = {
        .banks = {[BANK_STATE] = switches->blurred_state, [BANK_RATE] = switches->blurred_rate}};
    system_enclose(switches->system, KERNEL_GUARDS, interval_around(t, 0x1p-52 * fabs(t)), ranges,
                   switches->ranges);
    for (size_t j = 0; j < switches->count; j++) {
        const double width = switches->ranges[j].high - switches->ranges[j].low;
        switches->noise[j] = isfinite(width) ? width : 0;
    }
}

bool switch_set_mode(Switches *switches, size_t j, double mode) {
    const Switch *entry = &switches->list[j];
    System *system = switches->system;
    double *slots = &system->parameters[entry->slot];
    if (modes_equal(*slots, mode))
        return false;
    *slots = mode;
    system->version++;
    if (entry->kind == SWITCH_TABLE) {
        const Line line = isnan(mode)
                              ? (Line){NAN, NAN, NAN}
                              : input_line(&system->model->inputs[entry->subject], (size_t)mode);
        slots[TABLE_TIME] = line.time;
        slots[TABLE_VALUE] = line.value;
        slots[TABLE_SLOPE] = line.slope;
    }
    return true;
}

double switch_literal_mode(const Switches *switches, size_t j, double guard) {
    const Switch *entry = &switches->list[j];
    if (isnan(guard))
        return NAN;
    switch (entry->kind) {
    case SWITCH_SIGN:
        return (guard > 0) - (guard < 0);
    case SWITCH_FLOOR:
        return floor(guard);
    case SWITCH_TABLE:
        return (double)input_rows_until(&switches->system->model->inputs[entry->subject], guard);
    default:
        return (double)past_segment_at(switches->system->past, guard);
    }
}

static Interval cell_of(const Switches *switches, size_t j, double mode) {
    const Switch *entry = &switches->list[j];
    if (isnan(mode))
        return interval_point(NAN);
    if (entry->kind == SWITCH_SIGN)
        return (Interval){mode < 0 ? -INFINITY : 0, mode > 0 ? INFINITY : 0};
    if (entry->kind == SWITCH_FLOOR)
        return (Interval){mode, mode + 1};
    const size_t passed = (size_t)mode;
    if (entry->kind == SWITCH_SEGMENT)
        return past_segment_span(switches->system->past, passed);
    const Input *input = &switches->system->model->inputs[entry->subject];
    return (Interval){passed ? input->times[passed - 1] : -INFINITY,
                      passed < input->count ? input->times[passed] : INFINITY};
}

Interval switch_cell(const Switches *switches, size_t j) {
    return cell_of(switches, j, switch_mode(switches, j));
}

// A guard that reaches a boundary within this instant counts as being on it.
static double steady_mode(const Switches *switches, size_t j, Phase phase) {
    const double guard = switches->guards[j], slope = switches->slopes[j];
    const double literal = switch_literal_mode(switches, j, guard);
    if (slope == 0 || !isfinite(slope + guard))
        return literal;
    const double near =
        fabs(slope) * time_resolution(switches->system, switches->time) + 0x1p-51 * fabs(guard);
    const double ahead =
        switch_literal_mode(switches, j, guard + copysign(near + 0x1p-1000, slope));
    if (phase == AFTER_INSTANT)
        return ahead;
    const double behind = switch_literal_mode(switches, j, guard - copysign(near, slope));
    return ahead == behind                         ? literal
           : switches->list[j].kind == SWITCH_SIGN ? 0
                                                   : greater(ahead, behind);
}

// A guard may hold the modes of other switches, but never in a circle, so this ends.
bool switches_settle(Switches *switches, double t, const double *y, Phase phase) {
    bool changed = false;
    for (size_t round = 0; round <= switches->count && switches->count; round++) {
        bool again = false;
        switches_evaluate(switches, t, y, NULL);
        for (size_t j = 0; j < switches->count; j++)
            if (switches->guards[j] != switches->kept[j])
                again |=
                    switch_set_mode(switches, j,
                                    switches->list[j].guard == GUARD_STEADY
                                        ? steady_mode(switches, j, phase)
                                        : switch_literal_mode(switches, j, switches->guards[j]));
        if (!again)
            break;
        changed = true;
    }
    return changed;
}

double switches_next_time(const Switches *switches) {
    double next = INFINITY;
    for (size_t j = 0; j < switches->count; j++) {
        const double slope = switches->slopes[j];
        if (switches->list[j].guard != GUARD_STEADY || slope == 0 || switches->held[j])
            continue;
        const Interval cell = switch_cell(switches, j);
        const double wait = ((slope > 0 ? cell.high : cell.low) - switches->guards[j]) / slope;
        next = lesser(switches->time + wait, next);
    }
    return greater(next, nextafter(switches->time, INFINITY));
}
