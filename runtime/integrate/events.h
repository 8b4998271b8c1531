// Which events are due, and when the next scheduled one will be.
#pragma once

#include "runtime/integrate/system.h"

typedef struct Events Events;

Events *events_new(System *system);

// Notes which conditions hold already, with the modes as they stand.
void events_start(Events *events, double from, double to);

// Marks as due each event whose condition has turned true.
void events_look(Events *events);

// Marks as due each event that is scheduled for this instant, and works out the later times.
bool events_schedule(Events *events, double t, Error *error);
double events_next_time(const Events *events);
bool events_have_conditions(const Events *events);

// Takes the events that are due, in file order. The list is valid until the next call.
size_t events_take_due(Events *events, const size_t **due);

// Fails if the firings are closing in on a time that the run cannot pass.
bool events_fire(Events *events, size_t event, double t, double *y, Error *error);
