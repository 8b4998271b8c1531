// Hands out runs to threads in batches, and passes their rows on in order. Only a few batches are
// ever held, so memory does not grow with the runs.
#pragma once

#include "runtime/base/text.h"
#include "runtime/ensemble/runs.h"

typedef struct {
    uint64_t first; // its run's number
    size_t count;
    LIST(double) points;
    Text rows;
    uint64_t failures;
    uint64_t doubts; // runs that have had a warning
    Error doubt;     // the first of those
    bool ends_block;
    uint64_t turn;
} Parcel;

// This process does every `stride`-th block of the runs from `first` up to `end`.
typedef struct {
    uint64_t first, end, block, stride;
} Portion;

// Called for one parcel at a time, on any thread. False stops the sweep.
typedef bool (*Receiver)(void *context, const Parcel *parcel);

// Fills in a parcel's rows, failures and doubts. False stops the sweep.
typedef bool (*Filler)(void *context, Parcel *parcel);

typedef struct Relay Relay;

Relay *relay_new(Arena *arena, Runs *runs, Portion portion, size_t threads, Receiver receive,
                 void *context);

// A thread's whole work. It takes at least `grain` runs at a time.
void relay_work(Relay *relay, Arena *arena, size_t grain, Filler fill, void *context);

// Whether every parcel has been received.
bool relay_is_complete(const Relay *relay);
