// time_rates MODEL LIBRARY prints the seconds of one evaluation of the model's rates, and then of
// the library's function `rates`, which must give the same values.
#include "compiler/driver/source_commands.h"
#include "tests/bench/timing.h"

#include <dlfcn.h>

typedef struct {
    System *system;
    void (*peer)(const double *y, const double *parameters, double *rates);
    double *y, *rates, *peer_rates;
} Contest;

static bool ours(void *context) {
    const Contest *contest = context;
    system_rates(contest->system, 0, contest->y, contest->rates);
    return true;
}

static bool peers(void *context) {
    const Contest *contest = context;
    contest->peer(contest->y, contest->system->parameters, contest->peer_rates);
    return true;
}

static bool compare(Contest *contest, Error *error) {
    enum { ROUNDS = 21 };
    double times[2][ROUNDS];
    system_compile(contest->system, system_call(contest->system, KERNEL_RATES));
    for (size_t round = 0; round < ROUNDS; round++) {
        times[0][round] = median_seconds(ours, contest);
        times[1][round] = median_seconds(peers, contest);
    }
    for (size_t i = 0; i < contest->system->n; i++)
        if (!(fabs(contest->rates[i] - contest->peer_rates[i]) < 1e-12))
            return fail(error, STATUS_NUMERICS, "the rates of species %zu differ", i);
    printf("%g %g\n", median_of(times[0], ROUNDS), median_of(times[1], ROUNDS));
    return true;
}

static bool measure(Arena *arena, void *context, Error *error) {
    const Arguments *arguments = context;
    Request request;
    if (!request_parse(arena, arguments->count, arguments->items, &request, error))
        return false;
    if (request.words.count != 2)
        return fail(error, STATUS_USAGE, "name a model and a library");
    SourceJob source = {request.words.items[0], .request = &request};
    if (!source_compile(arena, &source, error))
        return false;
    System *system = system_new(arena, &source.compiled->model);
    Contest contest = {system, NULL, NEW(arena, double, system->n), NEW(arena, double, system->n),
                       NEW(arena, double, system->n)};
    void *library = dlopen(request.words.items[1], RTLD_NOW);
    if (!library || !(*(void **)&contest.peer = dlsym(library, "rates")))
        return fail(error, STATUS_FILE, "%s", dlerror());
    return system_reset(system, error) && system_initial_state(system, 0, contest.y, error) &&
           compare(&contest, error);
}

int main(int count, char **arguments) {
    return run_program("bench_rates", measure, count, arguments);
}
