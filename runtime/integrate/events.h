// A model's events: which have been triggered, when the next scheduled one will be, and firing.
#pragma once

#include "runtime/integrate/queue.h"

typedef struct Events Events;

Events *events_new(System *system);

// Notes which conditions hold already, with the modes as they stand.
void events_start(Events *events, double from, double to, bool is_quiet);

// Triggers each event whose condition has turned true, and calls off those whose `while` is false.
void events_look(Events *events);

// Triggers each event that is scheduled for this instant, and works out the later times.
bool events_schedule(Events *events, double t, Error *error);
double events_next_time(const Events *events);
bool events_have_conditions(const Events *events);

// For a `when` that has never been triggered: whether its condition was true at the start, and
// whether it has been ever since. Both are false for any other event.
typedef struct {
    bool at_start, always;
} Holding;

Holding events_untriggered(const Events *events, size_t event);

// What has been triggered must be armed before the state changes. That fixes its time and captures.
Firing *events_next_unarmed(Events *events);
bool events_arm(Events *events, Firing *firing, double t, const double *y, Error *error);

// A round is the firings that are due together. Returns whether there are any.
bool events_start_round(Events *events, double t);
bool events_take(Events *events, double t, const double *y, Firing *firing);

// Fails if the firings are closing in on a time that the run cannot pass.
bool events_fire(Events *events, const Firing *firing, double t, double *y, Error *error);
