#include "runtime/ensemble/relay.h"

#include "runtime/base/number.h"
#include "runtime/base/process.h"

#include <pthread.h>

enum { PARCELS_PER_THREAD = 16, LARGEST_PARCEL = 4096, MOST_PARCEL_BYTES = 1 << 18 };

struct Relay {
    Runs *runs;
    Portion portion; // `first` moves on
    uint64_t block_end;
    size_t threads;
    Receiver receive;
    void *context;
    pthread_mutex_t lock;
    pthread_cond_t moved;
    uint64_t issued, received;
    const Parcel **ready; // by turn
    bool is_sending, has_stopped;
};

// A thread's hold on the relay, which it gives up even if its memory runs out.
typedef struct {
    Relay *relay;
    bool has_finished;
} Hold;

Relay *relay_new(Arena *arena, Runs *runs, Portion portion, size_t threads, Receiver receive,
                 void *context) {
    const Relay relay = {runs,
                         portion,
                         portion.first + portion.block,
                         threads,
                         receive,
                         context,
                         PTHREAD_MUTEX_INITIALIZER,
                         PTHREAD_COND_INITIALIZER,
                         .ready = NEW(arena, const Parcel *, threads *PARCELS_PER_THREAD)};
    return arena_copy(arena, &relay, 1, sizeof relay);
}

// Its parcels are about to be freed, so none may be on its way.
static void let_go(void *resource) {
    const Hold *hold = resource;
    Relay *relay = hold->relay;
    pthread_mutex_lock(&relay->lock);
    relay->has_stopped |= !hold->has_finished;
    pthread_cond_broadcast(&relay->moved);
    while (relay->has_stopped && relay->is_sending)
        pthread_cond_wait(&relay->moved, &relay->lock);
    pthread_mutex_unlock(&relay->lock);
}

// Batches shrink towards the end, so that the threads finish together.
static bool issue(Relay *relay, Parcel *parcel, size_t wanted, size_t grain) {
    Portion *portion = &relay->portion;
    pthread_mutex_lock(&relay->lock);
    const bool goes_on = !relay->has_stopped && portion->first < portion->end;
    if (goes_on) {
        const uint64_t end = relay->block_end < portion->end ? relay->block_end : portion->end;
        const double fair = greater((double)(portion->end - portion->first) /
                                        (double)(2 * relay->threads * portion->stride),
                                    (double)grain);
        parcel->first = portion->first;
        parcel->count =
            (size_t)lesser(lesser((double)wanted, fair), (double)(end - portion->first));
        parcel->turn = relay->issued++;
        for (size_t k = 0; k < parcel->count; k++)
            runs_point(relay->runs, portion->first++,
                       parcel->points.items + k * relay->runs->varied.count);
        if ((parcel->ends_block = portion->first == end)) {
            portion->first = relay->block_end + (portion->stride - 1) * portion->block;
            relay->block_end = portion->first + portion->block;
        }
    }
    pthread_mutex_unlock(&relay->lock);
    return goes_on;
}

// Whoever finds the next parcel ready sends it, outside the lock.
static void deliver(Relay *relay, const Parcel *parcel) {
    const size_t slots = relay->threads * PARCELS_PER_THREAD;
    pthread_mutex_lock(&relay->lock);
    relay->ready[parcel->turn % slots] = parcel;
    while (!relay->is_sending && !relay->has_stopped &&
           (parcel = relay->ready[relay->received % slots])) {
        relay->is_sending = true;
        pthread_mutex_unlock(&relay->lock);
        const bool taken = relay->receive(relay->context, parcel);
        pthread_mutex_lock(&relay->lock);
        relay->ready[relay->received % slots] = NULL;
        relay->received += taken;
        relay->has_stopped |= !taken;
        relay->is_sending = false;
        pthread_cond_broadcast(&relay->moved);
    }
    pthread_mutex_unlock(&relay->lock);
}

static void await_receipt(Relay *relay, const Parcel *parcel) {
    pthread_mutex_lock(&relay->lock);
    while (parcel->count && relay->received <= parcel->turn && !relay->has_stopped)
        pthread_cond_wait(&relay->moved, &relay->lock);
    pthread_mutex_unlock(&relay->lock);
}

// A batch grows until it takes a few milliseconds. That changes no row.
void relay_work(Relay *relay, Arena *arena, size_t grain, Filler fill, void *context) {
    Parcel *parcels = NEW(arena, Parcel, PARCELS_PER_THREAD);
    Hold *hold = arena_copy(arena, &(Hold){relay}, 1, sizeof(Hold));
    bool filled = true;
    arena_defer(arena, let_go, hold);
    for (size_t k = 0, wanted = grain; filled; k++) {
        Parcel *parcel = &parcels[k % PARCELS_PER_THREAD];
        await_receipt(relay, parcel);
        RESERVE(arena, parcel->points, wanted * relay->runs->varied.count);
        if (!issue(relay, parcel, wanted, grain))
            break;
        const double started = seconds_now();
        parcel->rows.arena = arena;
        parcel->rows.count = parcel->failures = parcel->doubts = 0;
        if ((filled = fill(context, parcel)))
            deliver(relay, parcel);
        const bool is_light =
            seconds_now() - started < 5e-3 && parcel->rows.count < MOST_PARCEL_BYTES;
        wanted = (size_t)lesser(greater((double)wanted * (is_light ? 2 : 0.8), (double)grain),
                                LARGEST_PARCEL);
    }
    for (size_t k = 0; k < PARCELS_PER_THREAD && filled; k++)
        await_receipt(relay, &parcels[k]);
    hold->has_finished = filled;
    let_go(hold);
}

bool relay_is_complete(const Relay *relay) {
    return !relay->has_stopped && relay->portion.first >= relay->portion.end;
}
