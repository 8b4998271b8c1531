// A command line with an argument on each line, as far as the schedule, columns or sweep that it
// asks for.
#include "compiler/driver/compiled.h"
#include "runtime/commands/schedule.h"
#include "runtime/commands/sweep.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

static const char model[] =
    "parameter r = 1, K = 5, a = [[1, 2], [3, 4]], `k on` = 2; delay tau = 1\n"
    "species N = K/50; let g = 1 - N/K; output twice = 2*N; N' = r*N*g\n"
    "simulate to = 10*r, every = 1";

static bool examine(Arena *arena, void *sample, Error *error) {
    Words arguments = {0};
    for (char *word =
             strtok(string_copy(arena, ((Sample *)sample)->bytes, ((Sample *)sample)->size), "\n");
         word; word = strtok(NULL, "\n"))
        PUSH(arena, arguments, word);
    Request request;
    FlatModel flat;
    Job job;
    Schedule schedule;
    Columns columns;
    Inputs inputs;
    if (!request_parse(arena, arguments.count, arguments.items, &request, error))
        return false;
    const CommandId id = take_command(&request);
    request_take_word(&request);
    if (!command_accepts(id == COMMAND_COUNT ? COMMAND_RUN : id, &request, error) ||
        !flat_model_parse(arena, "model.bio", model, request_settings(&request), NULL, &flat,
                          error))
        return false;
    const Compiled *compiled = compile_model(arena, &flat, &request, error);
    if (!compiled || !job_start(arena, &compiled->model, &request, &job, error))
        return false;
    for (OptionId option = OPTION_SENSITIVITY; option <= OPTION_ESTIMATE; option++)
        if (request_has(&request, option) && !job_inputs(&job, option, &inputs, error))
            return false;
    Sweep sweep = {&job};
    Portion portion;
    if (id == COMMAND_SWEEP &&
        !(sweep_read_runs(&job, &sweep.runs, error) && sweep_read_reports(&job, &sweep, error) &&
          sweep_read_shard(&job, sweep.runs.count, &portion, error)))
        return false;
    return schedule_read(&job, &schedule, error) && isfinite(schedule_row_time(&schedule, 0)) &&
           columns_read(&job, &columns, error);
}
