#include "runtime/base/pool.h"

#include <immintrin.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>

typedef struct {
    Pool *pool;
    size_t number;
    pthread_t thread;
} Worker;

struct Pool {
    Worker workers[MOST_WORKERS];
    size_t count;
    PoolTask task; // NULL tells the workers to leave
    void *context;
    unsigned float_modes;
    atomic_size_t round, finished, sleepers;
    pthread_mutex_t lock;
    pthread_cond_t changed;
};

size_t pool_cores(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}

// Waking a thread takes as long as a task, so it spins for a while first. Yielding between spins
// lets the thread that is awaited run, if the two have been put on one core.
static void await(Pool *pool, atomic_size_t *counter, size_t wanted) {
    enum { SPINS = 20000, SPINS_PER_YIELD = 256 };
    for (int i = 1; i <= SPINS; i++) {
        if (atomic_load(counter) >= wanted)
            return;
        _mm_pause();
        if (i % SPINS_PER_YIELD == 0)
            sched_yield();
    }
    pthread_mutex_lock(&pool->lock);
    atomic_fetch_add(&pool->sleepers, 1);
    while (atomic_load(counter) < wanted)
        pthread_cond_wait(&pool->changed, &pool->lock);
    atomic_fetch_sub(&pool->sleepers, 1);
    pthread_mutex_unlock(&pool->lock);
}

static void advance(Pool *pool, atomic_size_t *counter) {
    atomic_fetch_add(counter, 1);
    if (!atomic_load(&pool->sleepers))
        return;
    pthread_mutex_lock(&pool->lock);
    pthread_cond_broadcast(&pool->changed);
    pthread_mutex_unlock(&pool->lock);
}

static void *work(void *context) {
    const Worker *worker = context;
    Pool *pool = worker->pool;
    for (size_t round = 1;; round++) {
        await(pool, &pool->round, round);
        if (!pool->task)
            return NULL;
        _mm_setcsr(pool->float_modes);
        pool->task(pool->context, worker->number, pool->count);
        advance(pool, &pool->finished);
    }
}

static void release(void *resource) {
    Pool *pool = resource;
    pool->task = NULL;
    advance(pool, &pool->round);
    for (size_t i = 1; i < pool->count; i++)
        pthread_join(pool->workers[i].thread, NULL);
}

Pool *pool_new(Arena *arena, size_t wanted) {
    Pool *pool = NEW(arena, Pool, 1);
    *pool =
        (Pool){.count = 1, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    arena_defer(arena, release, pool);
    sigset_t all, old; // signals go to the caller
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &old);
    for (; pool->count < wanted && pool->count < MOST_WORKERS; pool->count++) {
        Worker *worker = &pool->workers[pool->count];
        *worker = (Worker){pool, pool->count};
        if (pthread_create(&worker->thread, NULL, work, worker) != 0)
            break;
    }
    pthread_sigmask(SIG_SETMASK, &old, NULL);
    return pool;
}

void pool_run(Pool *pool, PoolTask task, void *context) {
    pool->task = task;
    pool->context = context;
    pool->float_modes = _mm_getcsr();
    atomic_store(&pool->finished, 0);
    advance(pool, &pool->round);
    task(context, 0, pool->count);
    await(pool, &pool->finished, pool->count - 1);
}
