#include "runtime/integrate/queue.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

#include <stdlib.h>

typedef LIST(Firing) Firings;

struct Queue {
    Arena *arena;
    const Model *model;
    Firings waiting; // in order of triggering, so the unarmed ones are last
    Firings ready;   // from `head` on
    size_t head, armed, serial, draws;
    size_t most_captures;
    LIST(double *) spare; // room for captures
};

Queue *queue_new(System *system) {
    Queue *queue = NEW(system->arena, Queue, 1);
    *queue = (Queue){system->arena, system->model};
    for (size_t i = 0; i < system->model->event_count; i++)
        if (system->model->events[i].form.capture_count > queue->most_captures)
            queue->most_captures = system->model->events[i].form.capture_count;
    return queue;
}

static void release(Queue *queue, const Firing *firing) {
    if (firing->captures)
        PUSH(queue->arena, queue->spare, firing->captures);
}

static void drop(Queue *queue, Firings *list, size_t first, const double *lasts) {
    size_t kept = first;
    for (size_t i = first; i < list->count; i++)
        if (lasts && lasts[list->items[i].event] != 0)
            list->items[kept++] = list->items[i];
        else
            release(queue, &list->items[i]);
    list->count = kept;
}

void queue_call_off(Queue *queue, const double *lasts) {
    drop(queue, &queue->waiting, 0, lasts);
    drop(queue, &queue->ready, queue->head, lasts);
    queue->armed = 0;
}

void queue_clear(Queue *queue) {
    queue_call_off(queue, NULL);
    queue->draws = 0;
}

void queue_add(Queue *queue, size_t event) {
    PUSH(queue->arena, queue->waiting, (Firing){event, queue->serial++, NAN});
}

Firing *queue_next_unarmed(Queue *queue) {
    while (queue->armed < queue->waiting.count && !isnan(queue->waiting.items[queue->armed].time))
        queue->armed++;
    return queue->armed < queue->waiting.count ? &queue->waiting.items[queue->armed] : NULL;
}

void queue_keep_captures(Queue *queue, Firing *firing, const double *all) {
    const EventForm *form = &queue->model->events[firing->event].form;
    firing->captures = queue->spare.count ? queue->spare.items[--queue->spare.count]
                                          : NEW(queue->arena, double, 2 * queue->most_captures);
    for (size_t half = 0; half <= queue->model->is_tangent; half++)
        vector_copy(firing->captures + half * form->capture_count,
                    all + half * queue->model->capture_count / 2 + form->first_capture,
                    form->capture_count);
}

void queue_restore_captures(Queue *queue, const Firing *firing, double *all) {
    const EventForm *form = &queue->model->events[firing->event].form;
    for (size_t half = 0; half <= queue->model->is_tangent; half++)
        vector_copy(all + half * queue->model->capture_count / 2 + form->first_capture,
                    firing->captures + half * form->capture_count, form->capture_count);
    release(queue, firing);
}

double queue_next_time(const Queue *queue) {
    double next = INFINITY;
    for (size_t i = 0; i < queue->waiting.count; i++)
        next = lesser(queue->waiting.items[i].time, next);
    return next;
}

static int in_file_order(const void *left, const void *right) {
    const Firing *a = left, *b = right;
    return a->event != b->event ? (a->event > b->event) - (a->event < b->event)
                                : (a->serial > b->serial) - (a->serial < b->serial);
}

bool queue_gather(Queue *queue, double until) {
    if (queue->head == queue->ready.count)
        queue->head = queue->ready.count = 0;
    const size_t known = queue->ready.count;
    size_t kept = 0;
    for (size_t i = 0; i < queue->waiting.count; i++)
        if (queue->waiting.items[i].time <= until)
            PUSH(queue->arena, queue->ready, queue->waiting.items[i]);
        else
            queue->waiting.items[kept++] = queue->waiting.items[i];
    queue->waiting.count = kept;
    queue->armed = 0;
    if (queue->ready.count > known + 1)
        qsort(queue->ready.items + known, queue->ready.count - known, sizeof(Firing),
              in_file_order);
    return queue->head < queue->ready.count;
}

// Every run makes the same draws.
static size_t most_urgent(Queue *queue, const double *priorities) {
    size_t best = queue->head, ties = 0;
    double highest = -INFINITY;
    for (size_t i = queue->head; i < queue->ready.count; i++) {
        const size_t event = queue->ready.items[i].event;
        if (!queue->model->events[event].form.has_priority || !(priorities[event] >= highest))
            continue;
        ties = priorities[event] > highest ? 1 : ties + 1;
        highest = priorities[event];
        if (ties == 1 || (2 * fabs(scatter(queue->draws++)) - 1) * (double)ties < 1)
            best = i;
    }
    return best;
}

bool queue_take(Queue *queue, const double *priorities, Firing *firing) {
    if (queue->head == queue->ready.count)
        return false;
    Firing *first = &queue->ready.items[queue->head];
    const size_t ahead = priorities ? most_urgent(queue, priorities) - queue->head : 0;
    *firing = first[ahead];
    memmove(first + 1, first, ahead * sizeof(Firing));
    queue->head++;
    return true;
}
