// bioc: reads a model, compiles it, and hands it to a command or to the prompt.
#include "compiler/driver/source_commands.h"
#include "compiler/prompt/session.h"

#include <string.h>
#include <unistd.h>

// With a file to write, --jit is a run even on a terminal.
static bool wants_prompt(const Request *request) {
    return request_has(request, OPTION_INTERACTIVE) ||
           (request_has(request, OPTION_JIT) && isatty(STDIN_FILENO) && isatty(STDOUT_FILENO) &&
            !request_has(request, OPTION_OUTPUT) && !request_has(request, OPTION_PLOT));
}

static bool perform(Arena *arena, void *context, Error *error) {
    const Arguments *arguments = context;
    Request request;
    if (!request_parse(arena, arguments->count, arguments->items, &request, error))
        return false;
    const bool asks_help = request.words.count && string_equal(request.words.items[0], "help") &&
                           request_take_word(&request);
    CommandId id = take_command(&request);
    if (request_has(&request, OPTION_VERSION))
        return show_version(arena, error);
    if (asks_help || request_has(&request, OPTION_HELP))
        return show_help(arena, NULL, id, error);
    const char *path = request_take_word(&request);
    if (!path)
        return fail(error, STATUS_USAGE,
                    "name a model, as in 'bioc %s model.bio'; --help says more",
                    commands[id == COMMAND_COUNT ? COMMAND_RUN : id].name);
    if (id == COMMAND_COUNT && access(path, F_OK) != 0 && !strchr(path, '.') && !strchr(path, '/'))
        return fail(error, STATUS_USAGE, "there is no command or file '%.80s'%s", path,
                    command_hint(arena, path));
    if (id == COMMAND_COUNT)
        id = take_command(&request);
    if (id != COMMAND_COUNT && request_has(&request, OPTION_INTERACTIVE))
        return fail(error, STATUS_USAGE, "-i opens the prompt, so type '%s' there",
                    commands[id].name);
    if (id == COMMAND_COUNT && wants_prompt(&request))
        return command_accepts(COMMAND_RUN, &request, error) &&
               prompt_run(arena, path, &request, error);
    if (id == COMMAND_COUNT)
        id = request_has(&request, OPTION_JIT) ? COMMAND_RUN : COMMAND_BUILD;
    SourceJob source = {path, .request = &request};
    return source_prepare(id, &source, &request, error) &&
           (id == COMMAND_IMPORT || source_compile(arena, &source, error)) &&
           source_perform(arena, id, &source, error);
}

int main(int count, char **arguments) {
    return run_program("bioc", perform, count, arguments);
}
