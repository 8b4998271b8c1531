// The main program of an executable that bioc has built.
#include "runtime/commands/command.h"

#include <string.h>

extern const Model bio_model;

// The model's table of kernels is its provider.
const Kernel *bio_stored_kernel(void *provider, size_t id);
const Kernel *bio_stored_kernel(void *provider, size_t id) {
    return ((const Kernel *const *)provider)[id];
}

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
    if (bio_model.cpu > cpu_host_level())
        return fail(error, STATUS_FILE,
                    "this executable was built for a processor with %s, which this one lacks; "
                    "rebuild it here, or with --cpu x86-64",
                    cpu_level_name(bio_model.cpu));
    id = id == COMMAND_COUNT ? COMMAND_RUN : id;
    return command_accepts(id, &request, error) &&
           job_start(arena, &bio_model, &request, &job, error) && job_perform(id, &job, error);
}

int main(int count, char **arguments) {
    const char *path = count ? arguments[0] : "model", *slash = strrchr(path, '/');
    return run_program(slash ? slash + 1 : path, perform, count, arguments);
}
