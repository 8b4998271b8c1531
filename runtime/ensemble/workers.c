// The JIT is not made for threads, so each worker sees the model through a proxy. That takes a
// lock, and hands out private copies of the kernels.
#include "runtime/ensemble/workers.h"

#include "runtime/field/field.h"

#include <pthread.h>
#include <signal.h>

typedef struct {
    const System *system;
    WorkerJob job;
    void *context;
    pthread_mutex_t lock;
    bool broken; // the JIT has run out of memory
} Team;

typedef struct {
    Team *team;
    size_t number;
    pthread_t thread;
    bool started, failed;
    Error error;
} Worker;

typedef struct {
    Model model;
    Team *team;
    Arena *arena;
    const Model *real;
    Kernel **kernels;
    // What is being asked for, and the answer.
    enum { ASK_KERNEL, ASK_CODE, ASK_MODEL } request;
    size_t id;
    Kernel kernel;
    const void *found;
} Proxy;

static bool answer(Arena *arena, void *context, Error *error) {
    Proxy *proxy = context;
    const Model *real = proxy->real;
    (void)arena, (void)error;
    if (proxy->request == ASK_MODEL) {
        proxy->found = real->derive(real->provider, (Derivation)proxy->id);
        return true;
    }
    if (proxy->request == ASK_CODE)
        real->compile(real->provider, proxy->id);
    if ((proxy->found = real->kernel(real->provider, proxy->id)))
        proxy->kernel = *(const Kernel *)proxy->found;
    return true;
}

static void ask(Proxy *proxy) {
    Team *team = proxy->team;
    Error ignored;
    pthread_mutex_lock(&team->lock);
    const bool broken = team->broken =
        team->broken || !arena_try(team->system->arena, answer, proxy, &ignored);
    pthread_mutex_unlock(&team->lock);
    if (broken)
        arena_exhausted(proxy->arena);
}

static const Kernel *provide_kernel(void *provider, size_t id) {
    Proxy *proxy = provider;
    if (proxy->kernels[id])
        return proxy->kernels[id];
    proxy->request = ASK_KERNEL;
    proxy->id = id;
    ask(proxy);
    return proxy->found
               ? proxy->kernels[id] = arena_copy(proxy->arena, &proxy->kernel, 1, sizeof(Kernel))
               : NULL;
}

static void compile_kernel(void *provider, size_t id) {
    Proxy *proxy = provider;
    proxy->request = ASK_CODE;
    proxy->id = id;
    ask(proxy);
    *proxy->kernels[id] = proxy->kernel;
}

static const Model *proxy_for(Arena *arena, Team *team, const Model *real);

static const Model *provide_derived(void *provider, Derivation kind) {
    Proxy *proxy = provider;
    proxy->request = ASK_MODEL;
    proxy->id = kind;
    ask(proxy);
    return proxy_for(proxy->arena, proxy->team, proxy->found);
}

static const Model *proxy_for(Arena *arena, Team *team, const Model *real) {
    if (!real->compile)
        return real;
    Proxy *proxy = NEW(arena, Proxy, 1);
    *proxy = (Proxy){*real, team, arena, real, NEW(arena, Kernel *, model_kernel_count(real))};
    proxy->model.kernel = provide_kernel;
    proxy->model.compile = compile_kernel;
    proxy->model.derive = provide_derived;
    proxy->model.provider = proxy;
    return &proxy->model;
}

static bool do_job(Arena *arena, void *context, Error *error) {
    const Worker *worker = context;
    Team *team = worker->team;
    System *system = system_new(arena, proxy_for(arena, team, team->system->model));
    system_inherit(system, team->system);
    return team->job(system, team->context, worker->number, error);
}

static void *work(void *context) {
    Worker *worker = context;
    worker->failed = !arena_run(do_job, worker, SIZE_MAX, &worker->error);
    return NULL;
}

bool workers_run(const System *system, size_t count, WorkerJob job, void *context, Error *error) {
    Team team = {system, job, context, PTHREAD_MUTEX_INITIALIZER};
    Worker *workers = NEW(system->arena, Worker, count);
    sigset_t all, old; // signals go to the caller
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &old);
    for (size_t i = 0; i < count; i++) {
        workers[i] = (Worker){&team, i};
        workers[i].started = i && pthread_create(&workers[i].thread, NULL, work, &workers[i]) == 0;
    }
    pthread_sigmask(SIG_SETMASK, &old, NULL);
    work(workers);
    bool done = true;
    for (size_t i = 0; i < count; i++) {
        if (workers[i].started)
            pthread_join(workers[i].thread, NULL);
        if (done && workers[i].failed)
            *error = workers[i].error;
        done &= !workers[i].failed;
    }
    if (team.broken)
        arena_exhausted(system->arena);
    return done;
}
