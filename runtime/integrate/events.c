#include "runtime/integrate/events.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/ticks.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
    bool holds, has_warned;
    Holding untriggered;
    double fired;         // when it last did
    double first, period; // that `ticks` was made for
    Ticks ticks;
    size_t repeats; // at this instant
    // The gap before the last firing, and where the gaps began to shrink.
    double gap, streak_gap, streak_start;
    size_t streak;
} Track;

typedef struct {
    double time;
    size_t event;
} Appointment;

struct Events {
    System *system;
    size_t count;
    Track *tracks;
    Queue *queue;
    double *values;
    double *captures; // then the priorities
    bool has_conditions, has_schedule, has_priorities, is_quiet;
    double from, to, next_time;
    // A long list of doses must not be read through at each one. So if no time can change, the `at`
    // events move from `watched` to the timetable, latest first, once they have been checked.
    double *times; // as KERNEL_SCHEDULE gives them
    LIST(size_t) watched;
    LIST(Appointment) timetable;
    bool times_are_fixed, has_times;
};

static bool schedule_is_fixed(System *system) {
    const Model *model = system->model;
    const Tape *tape = &system_call(system, KERNEL_SCHEDULE)->kernel->body;
    for (const Instruction *step = tape->code; step < tape->code + tape->length; step++) {
        const uint32_t *at = step->operands;
        if (step->op == OP_VARIABLE &&
            (at[0] != BANK_PARAMETER || at[1] >= model->parameter_count ||
             model->parameters[at[1]].assigned || model->parameters[at[1]].is_control))
            return false;
    }
    return true;
}

Events *events_new(System *system) {
    const size_t count = system->model->event_count;
    Events *events = NEW(system->arena, Events, 1);
    *events = (Events){system,
                       count,
                       NEW(system->arena, Track, count),
                       queue_new(system),
                       NEW(system->arena, double, 2 * count),
                       NEW(system->arena, double, system->model->capture_count + count)};
    for (size_t i = 0; i < count; i++) {
        const EventForm *form = &system->model->events[i].form;
        *(form->kind == EVENT_WHEN ? &events->has_conditions : &events->has_schedule) = true;
        events->has_priorities |= form->has_priority;
    }
    events->times = NEW(system->arena, double, 3 * count);
    events->times_are_fixed = events->has_schedule && schedule_is_fixed(system);
    return events;
}

void events_start(Events *events, double from, double to, bool is_quiet) {
    queue_clear(events->queue);
    events->is_quiet = is_quiet;
    events->from = from;
    events->to = to;
    events->next_time = INFINITY;
    events->has_times = false;
    events->watched.count = events->timetable.count = 0;
    for (size_t i = 0; i < events->count; i++)
        if (events->system->model->events[i].form.kind != EVENT_WHEN)
            PUSH(events->system->arena, events->watched, i);
    for (size_t i = 0; i < events->count; i++) {
        const bool starts_false = events->system->model->events[i].form.fires_at_start;
        events->tracks[i] = (Track){.holds = !starts_false,
                                    .untriggered.always = !starts_false,
                                    .fired = -INFINITY,
                                    .period = NAN};
    }
    events_look(events);
    for (size_t i = 0; i < events->count; i++)
        events->tracks[i].untriggered.at_start = events->tracks[i].untriggered.always;
}

void events_look(Events *events) {
    if (!events->has_conditions)
        return;
    system_evaluate(events->system, KERNEL_CONDITIONS, 0, NULL, events->values);
    for (size_t i = 0; i < events->count; i++) {
        Track *track = &events->tracks[i];
        const bool holds = events->values[i] != 0;
        if (holds && !track->holds) {
            queue_add(events->queue, i);
            track->untriggered.at_start = false;
        }
        track->untriggered.always &= holds;
        track->holds = holds;
    }
    queue_call_off(events->queue, events->values + events->count);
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
    if ((event->form.kind == EVENT_AT && isnan(times[0])) || isnan(times[2]))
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

static int latest_first(const void *left, const void *right) {
    const Appointment *a = left, *b = right;
    return (a->time < b->time) - (a->time > b->time);
}

static void follow_timetable(Events *events, double until) {
    for (; events->timetable.count; events->timetable.count--) {
        const Appointment next = events->timetable.items[events->timetable.count - 1];
        if (next.time > until) {
            events->next_time = lesser(events->next_time, next.time);
            return;
        }
        queue_add(events->queue, next.event);
    }
}

bool events_schedule(Events *events, double t, Error *error) {
    if (!events->has_schedule)
        return true;
    const Model *model = events->system->model;
    const double near = time_resolution(events->system, t);
    if (!events->has_times)
        system_evaluate(events->system, KERNEL_SCHEDULE, t, NULL, events->times);
    events->next_time = INFINITY;
    size_t kept = 0;
    for (size_t k = 0; k < events->watched.count; k++) {
        const size_t i = events->watched.items[k];
        const Event *event = &model->events[i];
        Track *track = &events->tracks[i];
        const double *times = events->times + 3 * i;
        if (!check_times(events, event, times, t, error))
            return false;
        double next =
            time_after(events, track, times, greater(t - near - 0x1p-1000, track->fired + near));
        if (next <= t + near) {
            queue_add(events->queue, i);
            next = time_after(events, track, times, t + near);
        }
        if (model->discrete && next <= events->to && fabs(next - round(next)) > near)
            return fail_at(error, STATUS_FILE, event->place,
                           "this event is due at t = %.9g, but a map has only whole times", next);
        events->next_time = lesser(events->next_time, next);
        if (events->times_are_fixed && event->form.kind == EVENT_AT)
            PUSH(events->system->arena, events->timetable, (Appointment){next, i});
        else
            events->watched.items[kept++] = i;
    }
    if (kept < events->watched.count)
        qsort(events->timetable.items, events->timetable.count, sizeof(Appointment), latest_first);
    events->watched.count = kept;
    events->has_times = events->times_are_fixed;
    follow_timetable(events, t + near);
    return true;
}

double events_next_time(const Events *events) {
    return lesser(events->next_time, queue_next_time(events->queue));
}

bool events_have_conditions(const Events *events) {
    return events->has_conditions;
}

Holding events_untriggered(const Events *events, size_t event) {
    const bool is_when = events->system->model->events[event].form.kind == EVENT_WHEN;
    return is_when ? events->tracks[event].untriggered : (Holding){false, false};
}

Firing *events_next_unarmed(Events *events) {
    return queue_next_unarmed(events->queue);
}

bool events_arm(Events *events, Firing *firing, double t, const double *y, Error *error) {
    const Model *model = events->system->model;
    const Event *event = &model->events[firing->event];
    const double *own = events->captures + event->form.first_capture;
    if (event->form.capture_count) {
        system_evaluate(events->system, KERNEL_TRIGGERS, t, y, events->captures);
        queue_keep_captures(events->queue, firing, events->captures);
    }
    const double delay = event->form.is_delayed ? *own : 0;
    if (event->form.is_delayed && model->is_tangent)
        firing->shift += own[model->capture_count / 2];
    firing->time = t + delay;
    if (!(delay >= 0) || (model->discrete && delay != floor(delay)))
        return fail_at(error, STATUS_NUMERICS, event->place,
                       "at t = %.9g this event's delay is %s, but it must be %s", t,
                       number_text(delay).text,
                       model->discrete ? "a whole number of steps" : "zero or more");
    return true;
}

bool events_start_round(Events *events, double t) {
    return queue_gather(events->queue, t + time_resolution(events->system, t));
}

// Priorities are compared afresh each time, with those of the events that have just been set off.
bool events_take(Events *events, double t, const double *y, Firing *firing) {
    if (!events->has_priorities)
        return queue_take(events->queue, NULL, firing);
    events_start_round(events, t);
    system_evaluate(events->system, KERNEL_TRIGGERS, t, y, events->captures);
    return queue_take(events->queue, events->captures + events->system->model->capture_count,
                      firing);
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

bool events_fire(Events *events, const Firing *firing, double t, double *y, Error *error) {
    enum { MOST_REPEATS = 10000 };
    const size_t event = firing->event;
    const Event *entry = &events->system->model->events[event];
    Track *track = &events->tracks[event];
    track->repeats =
        t - track->fired <= time_resolution(events->system, t) ? track->repeats + 1 : 0;
    if (track->repeats > MOST_REPEATS)
        return fail_at(error, STATUS_NUMERICS, entry->place,
                       "at t = %.9g events set each other off without end, this one among them", t);
    const double limit =
        track->repeats || entry->form.kind != EVENT_WHEN ? INFINITY : pile_up_time(track, t);
    if (limit <= events->to)
        return fail_at(error, STATUS_NUMERICS, entry->place,
                       "this event fires ever faster, and piles up without end at t = %.7g; say "
                       "what happens then, for example with a 'stop'",
                       limit);
    track->fired = t;
    if (entry->form.warns && !track->has_warned && !events->is_quiet)
        fprintf(stderr, "%s: warning: at t = %.9g this happened\n%s", entry->place.position, t,
                entry->place.excerpt);
    track->has_warned = true;
    if (firing->captures) {
        queue_restore_captures(events->queue, firing, events->captures);
        call_input(system_call(events->system, KERNEL_ACTION + event), BANK_RATE, events->captures);
    }
    system_act(events->system, event, t, y);
    return check_results(events, entry, t, y, error);
}
