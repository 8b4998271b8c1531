#include "compiler/driver/compiled.h"

#include "runtime/base/process.h"

Kernel *compiled_kernel(Compiled *compiled, size_t id) {
    if (!compiled->tried[id]) {
        const double started = seconds_now();
        compiled->kernels[id] = plan_kernel(compiled->plan, id);
        compiled->tried[id] = true;
        compiled->seconds += seconds_now() - started;
    }
    return compiled->kernels[id];
}

static const Kernel *provide_kernel(void *provider, size_t id) {
    return compiled_kernel(provider, id);
}

// Some systems forbid a program to make code. The tapes give the same numbers, more slowly.
static void compile_kernel(void *provider, size_t id) {
    Compiled *compiled = provider;
    const double started = seconds_now();
    Error error;
    if (compiled->jit && !compiled->kernels[id]->native &&
        !jit_compile(compiled->jit, compiled->kernels[id], &error)) {
        warn_user("%s; the model will be interpreted", error.message);
        compiled->jit = NULL;
    }
    compiled->seconds += seconds_now() - started;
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
    compiled->model = compiled->plan->model;
    compiled->model.kernel = provide_kernel;
    compiled->model.compile = compile_kernel;
    compiled->model.provider = compiled;
    compiled->model.compile_seconds = &compiled->seconds;
    compiled->jit = jit_new(arena, compiled->target);
    compiled->kernels = NEW(arena, Kernel *, model_kernel_count(&compiled->model));
    compiled->tried = NEW(arena, bool, model_kernel_count(&compiled->model));
    compiled->seconds = seconds_now() - started;
    return compiled;
}
