// The main program of an executable that bioc has built.
#include "runtime/commands/command.h"
#include "runtime/commands/stored.h"

#include <string.h>

static bool perform(Arena *arena, void *context, Error *error) {
    const Arguments *arguments = context;
    Request request;
    Job job;
    if (!request_parse(arena, arguments->count, arguments->items, &request, error))
        return false;
    CommandId id = take_command(&request);
    if (request_has(&request, OPTION_VERSION))
        return show_version(arena, error);
    if (id != COMMAND_COUNT && !commands[id].perform)
        return fail(error, STATUS_USAGE, "%s needs the model's source: use 'bioc %s' on it",
                    commands[id].name, commands[id].name);
    if (request_has(&request, OPTION_HELP))
        return show_help(arena, arguments->program, id, error);
    id = id == COMMAND_COUNT ? COMMAND_RUN : id;
    return stored_model_runs_here(error) && command_accepts(id, &request, error) &&
           job_start(arena, &bio_model, &request, &job, error) && job_perform(id, &job, error);
}

int main(int count, char **arguments) {
    const char *path = count ? arguments[0] : "model", *slash = strrchr(path, '/');
    return run_program(slash ? slash + 1 : path, perform, count, arguments);
}
