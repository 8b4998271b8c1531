#include "runtime/integrate/events.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/ticks.h"

typedef struct {
    bool holds, due;
    double fired;         // when it last did
    double first, period; // that `ticks` was made for
    Ticks ticks;
    size_t repeats; // at this instant
    // The gap before the last firing, and where the gaps began to shrink.
    double gap, streak_gap, streak_start;
    size_t streak;
} Track;

struct Events {
    System *system;
    size_t count;
    Track *tracks;
    size_t *taken;
    double *values;
    bool has_conditions, has_schedule;
    double from, to, next_time;
};

Events *events_new(System *system) {
    const size_t count = system->model->event_count;
    Events *events = NEW(system->arena, Events, 1);
    *events =
        (Events){system, count, NEW(system->arena, Track, count), NEW(system->arena, size_t, count),
                 .values = NEW(system->arena, double, 3 * count)};
    for (size_t i = 0; i < count; i++)
        *(system->model->events[i].kind == EVENT_WHEN ? &events->has_conditions
                                                      : &events->has_schedule) = true;
    return events;
}

void events_start(Events *events, double from, double to) {
    events->from = from;
    events->to = to;
    events->next_time = INFINITY;
    for (size_t i = 0; i < events->count; i++)
        events->tracks[i] = (Track){.holds = true, .fired = -INFINITY, .period = NAN};
    events_look(events);
}

void events_look(Events *events) {
    if (!events->has_conditions)
        return;
    system_evaluate(events->system, KERNEL_CONDITIONS, 0, NULL, events->values);
    for (size_t i = 0; i < events->count; i++) {
        Track *track = &events->tracks[i];
        const bool holds =
            events->system->model->events[i].kind == EVENT_WHEN && events->values[i] != 0;
        track->due |= holds && !track->holds;
        track->holds = holds;
    }
}

// The event's first time that is later than `after`. A new period counts from the last firing.
static double time_after(const Events *events, Track *track, const double times[3], double after) {
    const double period = times[1], first = isnan(times[0]) ? events->from + period : times[0];
    if (isinf(period) || isinf(first))
        return first > after ? first : INFINITY;
    const double origin = isnan(times[0]) ? events->from : first;
    if (period != track->period || origin != track->first) {
        const bool goes_on = origin == track->first && track->fired > -INFINITY;
        track->ticks = ticks_every(goes_on ? track->fired : origin, period);
        track->first = origin;
        track->period = period;
    }
    const double time =
        tick(track->ticks, greater(tick_after(track->ticks, after), isnan(times[0])));
    return time <= times[2] + time_resolution(events->system, time) ? time : INFINITY;
}

static bool check_times(const Events *events, const Event *event, const double times[3], double t,
                        Error *error) {
    const Status status = t == events->from ? STATUS_FILE : STATUS_NUMERICS;
    if ((event->kind == EVENT_AT && isnan(times[0])) || isnan(times[2]))
        return fail_at(error, status, event->place, "at t = %.9g this event's time is not a number",
                       t);
    if (!(times[1] > 0))
        return fail_at(error, status, event->place,
                       "at t = %.9g this event's period is %g, but it must be positive", t,
                       times[1]);
    if (times[1] <= 4 * time_resolution(events->system, t))
        return fail_at(error, STATUS_NUMERICS, event->place,
                       "at t = %.9g this event's period, %g, is too short for time to move on", t,
                       times[1]);
    return true;
}

bool events_schedule(Events *events, double t, Error *error) {
    if (!events->has_schedule)
        return true;
    const Model *model = events->system->model;
    const double near = time_resolution(events->system, t);
    system_evaluate(events->system, KERNEL_SCHEDULE, t, NULL, events->values);
    events->next_time = INFINITY;
    for (size_t i = 0; i < events->count; i++) {
        const Event *event = &model->events[i];
        Track *track = &events->tracks[i];
        const double *times = events->values + 3 * i;
        if (event->kind == EVENT_WHEN)
            continue;
        if (!check_times(events, event, times, t, error))
            return false;
        double next =
            time_after(events, track, times, greater(t - near - 0x1p-1000, track->fired + near));
        if (next <= t + near) {
            track->due = true;
            next = time_after(events, track, times, t + near);
        }
        if (model->discrete && next <= events->to && fabs(next - round(next)) > near)
            return fail_at(error, STATUS_FILE, event->place,
                           "this event is due at t = %.9g, but a map has only whole times", next);
        events->next_time = lesser(events->next_time, next);
    }
    return true;
}

double events_next_time(const Events *events) {
    return events->next_time;
}

bool events_have_conditions(const Events *events) {
    return events->has_conditions;
}

size_t events_take_due(Events *events, const size_t **due) {
    size_t count = 0;
    for (size_t i = 0; i < events->count; i++)
        if (events->tracks[i].due) {
            events->tracks[i].due = false;
            events->taken[count++] = i;
        }
    *due = events->taken;
    return count;
}

// Where firings whose gaps keep shrinking will pile up, or infinity. This must be seen well before
// rounding ends them, for a bouncing ball would then fall through its floor.
static double pile_up_time(Track *track, double t) {
    const double gap = t - track->fired, ratio = gap / track->gap;
    track->gap = gap;
    if (!(ratio < 1) || !isfinite(track->streak_gap)) {
        track->streak = 0;
        track->streak_gap = gap;
        track->streak_start = t;
        return INFINITY;
    }
    const double rest = gap * ratio / (1 - ratio);
    return ++track->streak >= 3 && gap < 1e-6 * track->streak_gap &&
                   rest < 1e-3 * (t - track->streak_start)
               ? t + rest
               : INFINITY;
}

static bool check_results(const Events *events, const Event *event, double t, const double *y,
                          Error *error) {
    const System *system = events->system;
    const size_t bad = vector_first_unbounded(y, system->n);
    if (bad < system->n)
        return fail_at(error, STATUS_NUMERICS, event->place, "at t = %.9g this event made %s %s", t,
                       system_name(system, bad), number_text(y[bad]).text);
    for (size_t i = 0; event->pin_count && i < system->model->parameter_count; i++) {
        const Quantity *parameter = &system->model->parameters[i];
        const double value = system->parameters[i];
        if (isnan(value) || (parameter->is_delay && value < 0))
            return fail_at(error, STATUS_NUMERICS, event->place,
                           "at t = %.9g this event made the %s '%s' %s", t,
                           parameter->is_delay ? "delay" : "parameter", parameter->name,
                           number_text(value).text);
    }
    return true;
}

bool events_fire(Events *events, size_t event, double t, double *y, Error *error) {
    enum { MOST_REPEATS = 10000 };
    const Event *entry = &events->system->model->events[event];
    Track *track = &events->tracks[event];
    track->repeats =
        t - track->fired <= time_resolution(events->system, t) ? track->repeats + 1 : 0;
    if (track->repeats > MOST_REPEATS)
        return fail_at(error, STATUS_NUMERICS, entry->place,
                       "at t = %.9g events set each other off without end, this one among them", t);
    const double limit =
        track->repeats || entry->kind != EVENT_WHEN ? INFINITY : pile_up_time(track, t);
    if (limit <= events->to)
        return fail_at(error, STATUS_NUMERICS, entry->place,
                       "this event fires ever faster, and piles up without end at t = %.7g; say "
                       "what happens then, for example with a 'stop'",
                       limit);
    track->fired = t;
    system_act(events->system, event, t, y);
    return check_results(events, entry, t, y, error);
}
