// Times the solve alone. Each line of input holds options of `run`; each line of output has the
// seconds, the steps and then the species at every row.
#include "compiler/driver/source_commands.h"
#include "runtime/base/vector.h"
#include "runtime/commands/schedule.h"
#include "tests/bench/timing.h"

#include <string.h>

typedef struct {
    Solver *solver;
    Schedule schedule;
    size_t n;
    double *rows;
    Error error;
} Solve;

static bool solve(void *context) {
    Solve *work = context;
    Moment moment;
    if (!solver_start(work->solver, &work->schedule.integration, &work->error))
        return false;
    for (size_t row = 0; row < work->schedule.row_count; row++) {
        if (!solver_advance(work->solver, schedule_row_time(&work->schedule, row), &moment,
                            &work->error))
            return false;
        vector_copy(work->rows + row * work->n, moment.y, work->n);
    }
    return true;
}

// A first run finds the kernels that are used. Compiling them is not part of the solve.
static void time_job(const Job *job, Compiled *compiled, Solve *work) {
    System *system = job->system;
    work->solver = solver_new(system);
    work->n = system->n;
    work->rows = NEW(job->arena, double, work->schedule.row_count * work->n);
    solve(work);
    for (size_t id = 0; id < model_kernel_count(system->model); id++)
        if (system->calls[id] && compiled->kernels[id] && !system->calls[id]->native &&
            !system->field)
            system->calls[id]->runs =
                compiled->kernels[id]->compile_at - (compiled->kernels[id]->compile_at > 0);
    solve(work);
    printf("%.17g", median_seconds(solve, work));
    size_t steps = system->statistics.rejected;
    for (MethodId id = 0; id < METHOD_COUNT; id++)
        steps += system->statistics.steps[id];
    printf(" %zu", steps);
    for (size_t i = 0; i < work->schedule.row_count * work->n; i++)
        printf(" %.17g", work->rows[i]);
    printf("\n");
    fflush(stdout);
}

static bool serve(Arena *arena, void *context, Error *error) {
    const Arguments *arguments = context;
    Request request;

    if (!request_parse(arena, arguments->count, arguments->items, &request, error))
        return false;
    if (request.words.count != 1)
        return fail(error, STATUS_USAGE, "name one model");
    SourceJob source = {request.words.items[0], .request = &request};
    Compiled *compiled = source_compile(arena, &source, error) ? source.compiled : NULL;
    char line[4096];
    while (compiled && fgets(line, sizeof line, stdin)) {
        Arena *scratch = arena_child(arena);
        Words words = {0};
        for (const char *word = strtok(line, " \n"); word; word = strtok(NULL, " \n"))
            PUSH(scratch, words, word);
        Request options;
        Job job;
        Solve work;
        if (!request_parse(scratch, words.count, words.items, &options, error))
            return false;
        request_inherit(&options, &request);
        if (!job_start(scratch, &compiled->model, &options, &job, error) ||
            !schedule_read(&job, &work.schedule, error))
            return false;
        time_job(&job, compiled, &work);
        arena_free(scratch);
    }
    return compiled != NULL;
}

int main(int count, char **arguments) {
    return run_program("bench_bioc", serve, count, arguments);
}
