#include "runtime/integrate/sliding.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/blend.h"

struct Sliding {
    Switches *switches;
    Blend blend;
    double *state, *rate, *ratios;
    bool *marks; // by instruction of the guards' tape
    bool *held_slots;
};

Sliding *sliding_new(Switches *switches, Flow smooth) {
    System *system = switches->system;
    Arena *arena = system->arena;
    Sliding *sliding = NEW(arena, Sliding, 1);
    *sliding = (Sliding){switches,
                         {.switches = switches, .smooth = smooth},
                         NEW(arena, double, system->n),
                         NEW(arena, double, system->n),
                         NEW(arena, double, switches->count),
                         NEW(arena, bool, system_call(system, KERNEL_GUARDS)->kernel->body.length),
                         NEW(arena, bool, system->model->slot_count)};
    return sliding;
}

void sliding_clear(Sliding *sliding) {
    sliding->blend.surfaces.count = sliding->blend.sides.count = sliding->blend.followers.count = 0;
}

bool sliding_is_active(const Sliding *sliding) {
    return sliding->blend.surfaces.count > 0;
}

Flow sliding_flow(Sliding *sliding) {
    return sliding_is_active(sliding)
               ? (Flow){sliding->switches->system, blend_rates, &sliding->blend}
               : sliding->blend.smooth;
}

void sliding_keep(Sliding *sliding, double t, const double *y) {
    Switches *switches = sliding->switches;
    for (size_t j = 0; j < switches->count; j++)
        switches->kept[j] = NAN;
    if (sliding_is_active(sliding))
        switches_evaluate(switches, t, y, NULL);
    for (size_t k = 0; k < sliding->blend.sides.count; k++) {
        const size_t j = sliding->blend.sides.items[k].number;
        switches->kept[j] = switches->guards[j];
    }
}

// Marks the guards that read a held mode. Returns whether it found any new ones.
static bool add_followers(Sliding *sliding) {
    Switches *switches = sliding->switches;
    const Tape *tape = &system_call(switches->system, KERNEL_GUARDS)->kernel->body;
    for (size_t j = 0; j < switches->count; j++)
        sliding->held_slots[switches->list[j].slot] = switches->held[j];
    for (size_t i = 0; i < tape->length; i++) {
        const uint32_t *at = tape->code[i].operands;
        sliding->marks[i] = tape->code[i].op == OP_VARIABLE && at[0] == BANK_PARAMETER &&
                            sliding->held_slots[at[1]];
        for (unsigned k = 0; k < operations[tape->code[i].op].arity; k++)
            sliding->marks[i] |= sliding->marks[at[k]];
    }
    const size_t known = sliding->blend.followers.count;
    for (size_t j = 0; j < switches->count; j++)
        if (!switches->held[j] && sliding->marks[tape->stores[j].value]) {
            switches->held[j] = true;
            PUSH(switches->system->arena, sliding->blend.followers, j);
        }
    return sliding->blend.followers.count > known;
}

static void hold_modes(Sliding *sliding) {
    Blend *blend = &sliding->blend;
    for (size_t j = 0; j < sliding->switches->count; j++)
        sliding->switches->held[j] = false;
    for (size_t k = 0; k < blend->sides.count; k++)
        sliding->switches->held[blend->sides.items[k].number] = true;
    blend->followers.count = 0;
    for (bool more = blend->sides.count > 0; more;)
        more = add_followers(sliding);
    blend_prepare(blend);
}

// `side` is 0 or 1 for the side that the modes are to take, or NaN to leave them.
static void drop_surface(Sliding *sliding, size_t surface, double side) {
    Blend *blend = &sliding->blend;
    size_t kept = 0;
    for (size_t k = 0; k < blend->sides.count; k++) {
        Sides sides = blend->sides.items[k];
        if (sides.surface == surface && !isnan(side)) {
            switch_set_mode(sliding->switches, sides.number, sides.modes[side > 0]);
            sliding->switches->released[sides.number] = sliding->switches->time;
        }
        if (sides.surface != surface) {
            sides.surface -= sides.surface > surface;
            blend->sides.items[kept++] = sides;
        }
    }
    blend->sides.count = kept;
    for (blend->surfaces.count--; surface < blend->surfaces.count; surface++)
        blend->surfaces.items[surface] = blend->surfaces.items[surface + 1];
    hold_modes(sliding);
}

static bool may_slide(const Switches *switches, size_t j) {
    const Switch *entry = &switches->list[j];
    return entry->guard == GUARD_FREE && entry->kind <= SWITCH_FLOOR && !switches->held[j];
}

static double nearest_boundary(const Switches *switches, size_t j) {
    return switches->list[j].kind == SWITCH_SIGN ? 0 : round(switches->guards[j]);
}

static void add_sides(Sliding *sliding, size_t j, bool reversed) {
    Switches *switches = sliding->switches;
    const bool is_sign = switches->list[j].kind == SWITCH_SIGN;
    const double above = is_sign ? 1 : nearest_boundary(switches, j),
                 below = is_sign ? -1 : above - 1;
    const Sides sides = {
        j, sliding->blend.surfaces.count - 1, {reversed ? above : below, reversed ? below : above}};
    PUSH(switches->system->arena, sliding->blend.sides, sides);
    switches->held[j] = true;
    switches->kept[j] = switches->guards[j];
}

static void probe_slopes(Sliding *sliding, double t, const double *y, size_t seed) {
    const size_t n = sliding->switches->system->n;
    for (size_t i = 0; i < n; i++)
        sliding->state[i] = scatter(seed * n + i) * (fabs(y[i]) + fabs(sliding->rate[i]) + 1e-100);
    switches_evaluate(sliding->switches, t, y, sliding->state);
}

// One surface can go by several guards, as with x > a and x > b when a = b. They switch together.
static void add_surface(Sliding *sliding, size_t leader, double t, const double *y) {
    Switches *switches = sliding->switches;
    PUSH(switches->system->arena, sliding->blend.surfaces,
         (Surface){.leader = leader, .is_new = true});
    probe_slopes(sliding, t, y, 1);
    for (size_t j = 0; j < switches->count; j++)
        sliding->ratios[j] = switches->slopes[j] / switches->slopes[leader];
    probe_slopes(sliding, t, y, 2);
    switches_measure_noise(switches, t, y);
    add_sides(sliding, leader, false);
    const double leeway = 4 * (fabs(switches->guards[leader] - nearest_boundary(switches, leader)) +
                               switches->noise[leader]);
    for (size_t j = 0; j < switches->count; j++) {
        const double ratio = sliding->ratios[j];
        if (may_slide(switches, j) &&
            fabs(switches->slopes[j] / switches->slopes[leader] - ratio) < 1e-9 * fabs(ratio) &&
            fabs(switches->guards[j] - nearest_boundary(switches, j)) <=
                fabs(ratio) * leeway + switches->noise[j])
            add_sides(sliding, j, ratio < 0);
    }
}

// A switch that the flow has just crossed, and whose new side sends the solution back.
static size_t find_rebound(Sliding *sliding, double t, const double *y, const double *old_modes,
                           size_t first) {
    Switches *switches = sliding->switches;
    bool has_slopes = false;
    for (size_t j = first; j < switches->count; j++) {
        const double change = switch_mode(switches, j) - old_modes[j];
        if (!may_slide(switches, j) || !switches->list[j].jumps || change == 0)
            continue;
        if (!has_slopes) {
            const Flow flow = sliding_flow(sliding);
            flow_rates(&flow, t, y, sliding->rate);
            switches_evaluate(switches, t, y, sliding->rate);
            switches_measure_noise(switches, t, y);
            has_slopes = true;
        }
        if (change * switches->slopes[j] < 0 && switches->guards[j] == switches->kept[j])
            return j;
    }
    return switches->count;
}

// The surface that is furthest from holding the solution, or their count if all do.
static size_t weakest_surface(const Blend *blend) {
    size_t weakest = blend->surfaces.count;
    double least = 0;
    for (size_t s = 0; s < blend->surfaces.count; s++) {
        const Surface *surface = &blend->surfaces.items[s];
        const double margin = !surface->attracts || isnan(surface->share)
                                  ? -INFINITY
                                  : lesser(surface->share, 1 - surface->share);
        if (margin < least || (margin == least && surface->is_new)) {
            least = margin;
            weakest = s;
        }
    }
    return weakest;
}

static void drop_weak_surfaces(Sliding *sliding, double t, const double *y) {
    Blend *blend = &sliding->blend;
    while (sliding_is_active(sliding)) {
        blend_rates(blend, t, y, sliding->rate);
        const size_t weakest = weakest_surface(blend);
        if (weakest == blend->surfaces.count)
            break;
        const Surface *surface = &blend->surfaces.items[weakest];
        drop_surface(sliding, weakest,
                     surface->attracts && !isnan(surface->share) ? (double)(surface->share > 0.5)
                                                                 : (double)NAN);
    }
    for (size_t s = 0; s < blend->surfaces.count; s++)
        blend->surfaces.items[s].is_new = false;
}

bool sliding_review(Sliding *sliding, double t, const double *y, const double *old_modes,
                    Error *error) {
    Switches *switches = sliding->switches;
    Blend *blend = &sliding->blend;
    for (size_t s = blend->surfaces.count; s-- > 0;) {
        const size_t leader = blend->surfaces.items[s].leader;
        switches_evaluate(switches, t, y, NULL);
        if (switches->guards[leader] != switches->kept[leader]) // an event has moved it
            drop_surface(sliding, s, NAN);
    }
    drop_weak_surfaces(sliding, t, y);
    for (size_t j = 0; (j = find_rebound(sliding, t, y, old_modes, j)) < switches->count; j++) {
        add_surface(sliding, j, t, y);
        hold_modes(sliding);
        drop_weak_surfaces(sliding, t, y);
    }
    return blend_is_valid(blend, t, y) ||
           fail(error, STATUS_NUMERICS,
                "at t = %.9g the solution slides along %zu switches that act on each other, and "
                "the limit is %d; smooth some of them, for example with hill()",
                t, blend->surfaces.count, MOST_INTERACTING);
}

// Negative once the slide has ended.
static double margin_at(Sliding *sliding, const Path *path, double time) {
    path_state(path, time, sliding->state);
    blend_rates(&sliding->blend, time, sliding->state, sliding->rate);
    double least = 1;
    for (size_t s = 0; s < sliding->blend.surfaces.count; s++) {
        const Surface *surface = &sliding->blend.surfaces.items[s];
        const double margin = surface->share * (1 - surface->share);
        least = lesser(least, surface->attracts && !isnan(margin) ? margin : -1);
    }
    return least;
}

static double locate_exit(Sliding *sliding, const Path *path, double low, double high) {
    for (int i = 0; i < 60; i++) {
        const double middle = low + (high - low) / 2;
        if (middle <= low || middle >= high)
            break;
        *(margin_at(sliding, path, middle) < 0 ? &high : &low) = middle;
    }
    return high;
}

// The state may be still while the margin is not, so the margin is sampled as its own curvature
// demands. The inner point is off centre so that no period can hide behind it.
double sliding_exit(Sliding *sliding, const Path *path, double end) {
    const double inner = 0.381966, shortest = 1e-4 * (end - path->start);
    double low = path->start, length = (end - low) / 2, before = margin_at(sliding, path, low);
    while (low < end) {
        const double high = low + 1.01 * length >= end || low + length <= low ? end : low + length;
        const double middle = low + inner * (high - low),
                     between = margin_at(sliding, path, middle);
        const double after = margin_at(sliding, path, high);
        const double bend = fabs(between - (before + inner * (after - before)));
        const double least = lesser(between, lesser(before, after));
        if (length > shortest && bend > 0.1 * fabs(least) + 1e-12) {
            length /= 2;
            continue;
        }
        if (between < 0 || after < 0)
            return locate_exit(sliding, path, low, between < 0 ? middle : high);
        low = high;
        before = after;
        length *= 1.5;
    }
    return INFINITY;
}
