// bioc: reads a model, compiles it, and hands it to a command.
#include "compiler/driver/source_commands.h"
#include "runtime/base/process.h"

#include <string.h>
#include <unistd.h>

static bool perform_on(Arena *arena, CommandId id, SourceJob source, Error *error) {
    static bool (*const with_source[COMMAND_COUNT])(SourceJob *, Error *) = {
        [COMMAND_BUILD] = command_build,
        [COMMAND_CHECK] = command_check,
        [COMMAND_JACOBIAN] = command_jacobian,
        [COMMAND_DERIVE] = command_derive,
        [COMMAND_R0] = command_r0,
    };
    const double started = seconds_now();
    const Request *request = source.request;
    FlatModel flat;
    if (!flat_model_read(arena, source.path, request_settings(request), source.expression, &flat,
                         error))
        return false;
    if (!(source.compiled = compile_model(arena, &flat, request, error)))
        return false;
    source.compiled->seconds = seconds_now() - started;
    if (!job_start(arena, &source.compiled->model, request, &source.job, error))
        return false;
    return with_source[id] ? with_source[id](&source, error)
                           : commands[id].perform(&source.job, error);
}

static const char *take_word(Request *request) {
    if (!request->words.count)
        return NULL;
    request->words.count--;
    return *request->words.items++;
}

static bool perform(Arena *arena, void *context, Error *error) {
    const Arguments *arguments = context;
    Request request;
    if (!request_parse(arena, arguments->count, arguments->items, &request, error))
        return false;
    const bool asks_help =
        request.words.count && string_equal(request.words.items[0], "help") && take_word(&request);
    CommandId id = take_command(&request);
    if (request_has(&request, OPTION_VERSION))
        return show_version(arena, error);
    if (asks_help || request_has(&request, OPTION_HELP))
        return show_help(arena, NULL, id, error);
    const char *path = take_word(&request);
    if (!path)
        return fail(error, STATUS_USAGE,
                    "name a model, as in 'bioc %s model.bio'; --help says more",
                    commands[id == COMMAND_COUNT ? COMMAND_RUN : id].name);
    if (id == COMMAND_COUNT && access(path, F_OK) != 0 && !strchr(path, '.') && !strchr(path, '/'))
        return fail(error, STATUS_USAGE, "there is no command or file '%.80s'%s", path,
                    command_hint(arena, path));
    if (id == COMMAND_COUNT)
        id = take_command(&request);
    if (id == COMMAND_COUNT)
        id = request_has(&request, OPTION_JIT) ? COMMAND_RUN : COMMAND_BUILD;
    const SourceJob source = {path, &request, id == COMMAND_DERIVE ? take_word(&request) : NULL};
    if (id == COMMAND_DERIVE && !source.expression)
        return fail(error, STATUS_USAGE, "%s needs an expression, as in: bioc %s %s %s",
                    commands[id].name, commands[id].name, path, commands[id].example);
    return command_accepts(id, &request, error) && perform_on(arena, id, source, error);
}

int main(int count, char **arguments) {
    return run_program("bioc", perform, count, arguments);
}
