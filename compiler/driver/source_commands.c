#include "compiler/driver/source_commands.h"

#include "runtime/base/process.h"
#include "runtime/base/text_file.h"

bool source_prepare(CommandId id, SourceJob *source, Request *request, Error *error) {
    if (id == COMMAND_DERIVE && !(source->expression = request_take_word(request)))
        return fail(error, STATUS_USAGE, "derive needs an expression, as in: bioc derive %s %s",
                    source->path, commands[id].example);
    return command_accepts(id, request, error);
}

bool source_compile(Arena *arena, SourceJob *source, Error *error) {
    const double started = seconds_now();
    FlatModel *flat = NEW(arena, FlatModel, 1);
    Text text;
    if (!source->text && !text_file_read(arena, source->path, SOURCE_LIMIT_MIB, &text, error))
        return false;
    source->text = source->text ? source->text : text.items;
    if (!flat_model_parse(arena, source->path, source->text, request_settings(source->request),
                          source->expression, flat, error) ||
        !(source->compiled = compile_model(arena, flat, source->request, error)))
        return false;
    source->compiled->seconds = seconds_now() - started;
    return true;
}

bool source_perform(Arena *arena, CommandId id, SourceJob *source, Error *error) {
    static bool (*const with_source[COMMAND_COUNT])(SourceJob *, Error *) = {
        [COMMAND_BUILD] = command_build,
        [COMMAND_CHECK] = command_check,
        [COMMAND_JACOBIAN] = command_jacobian,
        [COMMAND_DERIVE] = command_derive,
        [COMMAND_R0] = command_r0,
    };
    if (!job_start(arena, &source->compiled->model, source->request, &source->job, error))
        return false;
    source->job.is_for_figure = source->is_for_figure;
    return with_source[id] ? with_source[id](source, error) : job_perform(id, &source->job, error);
}
