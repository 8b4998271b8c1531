#include "compiler/driver/compiled.h"

#include "runtime/base/process.h"

Kernel *compiled_kernel(Compiled *compiled, size_t id) {
    if (!compiled->tried[id]) {
        const double started = seconds_now();
        compiled->kernels[id] = plan_kernel(compiled->plan, id);
        compiled->tried[id] = true;
        compiled->original->seconds += seconds_now() - started;
    }
    return compiled->kernels[id];
}

static const Kernel *provide_kernel(void *provider, size_t id) {
    return compiled_kernel(provider, id);
}

// Some systems forbid a program to make code. The tapes give the same numbers, more slowly.
static void compile_kernel(void *provider, size_t id) {
    Kernel *kernel = ((Compiled *)provider)->kernels[id];
    Compiled *compiled = ((Compiled *)provider)->original;
    const double started = seconds_now();
    Error error;
    if (compiled->jit && !kernel->native && !jit_compile(compiled->jit, kernel, &error)) {
        warn_user("%s; the model will be interpreted", error.message);
        compiled->jit = NULL;
    }
    compiled->seconds += seconds_now() - started;
}

static const Model *provide_derived(void *provider, Derivation kind) {
    const Compiled *derived = compiled_derived(provider, kind);
    return derived ? &derived->model : NULL;
}

static void publish(Compiled *compiled, Compiled *original) {
    Arena *arena = compiled->plan->arena;
    compiled->original = original;
    compiled->model = compiled->plan->model;
    compiled->model.kernel = provide_kernel;
    compiled->model.compile = compile_kernel;
    compiled->model.derive = provide_derived;
    compiled->model.provider = compiled;
    compiled->model.compile_seconds = &original->seconds;
    compiled->kernels = NEW(arena, Kernel *, model_kernel_count(&compiled->model));
    compiled->tried = NEW(arena, bool, model_kernel_count(&compiled->model));
}

Compiled *compiled_derived(Compiled *compiled, Derivation kind) {
    if (compiled->derived[kind] || derivation_obstacle(&compiled->model, kind))
        return compiled->derived[kind];
    const double started = seconds_now();
    Compiled *derived = NEW(compiled->plan->arena, Compiled, 1);
    derived->plan = plan_derive(compiled->plan, kind);
    if (compiled->plan->graph->exhausted)
        arena_exhausted(compiled->plan->arena);
    publish(derived, compiled);
    compiled->seconds += seconds_now() - started;
    return compiled->derived[kind] = derived;
}

Compiled *compile_model(Arena *arena, FlatModel *flat, const Request *request, Error *error) {
    enum { LONGEST_CHAIN = 100000 };
    const double started = seconds_now();
    Compiled *compiled = NEW(arena, Compiled, 1);
    double order = 0, chain = 0;
    if (!request_whole(request, OPTION_ORDER, 1, MAX_TAYLOR_ORDER, &order, error) ||
        !request_whole(request, OPTION_DELAY_CHAIN, 1, LONGEST_CHAIN, &chain, error) ||
        !target_find(arena, request->values[OPTION_CPU].word, &compiled->target, error))
        return NULL;
    if (chain != 0 && flat->discrete) {
        fail(error, STATUS_FILE, "--delay-chain does not apply to a map");
        return NULL;
    }
    compiled->plan = plan_new(
        arena, flat, (PlanOptions){(unsigned)order, (unsigned)chain, compiled->target.level});
    if (flat->graph->exhausted) {
        fail(error, STATUS_FILE,
             "the model needs more than the limit of 50,000,000 expression nodes");
        return NULL;
    }
    publish(compiled, compiled);
    compiled->jit = jit_new(arena, compiled->target);
    compiled->seconds = seconds_now() - started;
    return compiled;
}
