// The events that have been triggered and have not yet fired, and the order in which they will.
#pragma once

#include "runtime/integrate/system.h"

typedef struct Queue Queue;

typedef struct {
    size_t event, serial;
    double time;      // NaN until it is armed
    double shift;     // in a tangent model, the derivative of that
    double *captures; // NULL if it has none
} Firing;

Queue *queue_new(System *system);
void queue_clear(Queue *queue);
void queue_add(Queue *queue, size_t event);

// NULL if every firing has a time. The pointer is valid until the queue changes.
Firing *queue_next_unarmed(Queue *queue);

// Between a firing's own captures and a list of all the model's. Restoring gives up its own.
void queue_keep_captures(Queue *queue, Firing *firing, const double *all);
void queue_restore_captures(Queue *queue, const Firing *firing, double *all);

// Drops the firings of each event whose entry in `lasts` is zero.
void queue_call_off(Queue *queue, const double *lasts);

double queue_next_time(const Queue *queue);

// Makes ready, in file order, those whose time has come. Returns whether any are ready.
bool queue_gather(Queue *queue, double until);

// The first that is ready. Given priorities by event, one drawn from those with the highest.
bool queue_take(Queue *queue, const double *priorities, Firing *firing);
