#include "compiler/driver/source_commands.h"

#include "compiler/sbml/sbml.h"
#include "runtime/base/process.h"
#include "runtime/base/text_file.h"

#include <string.h>

bool source_prepare(CommandId id, SourceJob *source, Request *request, Error *error) {
    if (id == COMMAND_DERIVE && !(source->expression = request_take_word(request)))
        return fail(error, STATUS_USAGE, "derive needs an expression, as in: bioc derive %s %s",
                    source->path, commands[id].example);
    return command_accepts(id, request, error);
}

SourceText source_text_copy(Arena *arena, const SourceText *text) {
    SourceText copy = {string_format(arena, "%s", text->bio), text->is_imported};
    for (size_t i = 0; i < text->files.count; i++)
        PUSH(arena, copy.files, string_format(arena, "%s", text->files.items[i]));
    return copy;
}

static bool read_source(Arena *arena, const char *path, SourceText *text, Error *error) {
    Text file;
    if (!text_file_read(arena, path, SOURCE_LIMIT_MIB, &file, error))
        return false;
    *text = (SourceText){file.items, looks_like_xml(file.items)};
    return !text->is_imported || sbml_import(path, &file, &text->bio, &text->files, error);
}

// Reports on an imported model point into what `import` writes.
bool source_compile(Arena *arena, SourceJob *source, Error *error) {
    const double started = seconds_now();
    FlatModel *flat = NEW(arena, FlatModel, 1);
    const SourceText *text = &source->text;
    if ((!text->bio && !read_source(arena, source->path, &source->text, error)) ||
        !flat_model_parse(
            arena,
            text->is_imported ? string_format(arena, "%s (imported)", source->path) : source->path,
            text->bio, request_settings(source->request), source->expression, flat, error))
        return false;
    flat->files.items[0] = source->path;
    for (size_t i = 0; i < text->files.count; i++)
        PUSH(arena, flat->files, text->files.items[i]);
    if (!(source->compiled = compile_model(arena, flat, source->request, error)))
        return false;
    source->compiled->seconds = seconds_now() - started;
    return true;
}

static bool write_whole(const Job *job, const char *text, Error *error) {
    Output *output = job_output(job, error);
    if (output)
        output_text(output, text);
    return output && output_finish(output, error);
}

// It needs no compiling, so that a model with a fault can be imported and mended.
static bool source_import(Arena *arena, SourceJob *source, Error *error) {
    if (!source->text.bio && !read_source(arena, source->path, &source->text, error))
        return false;
    Job job = {arena, *source->request, .files = source_text_copy(arena, &source->text).files};
    PUSH(arena, job.files, source->path);
    return source->text.is_imported
               ? write_whole(&job, source->text.bio, error)
               : fail(error, STATUS_FILE, "%s is not SBML; to write it as SBML, use 'export'",
                      source->path);
}

static bool command_export(SourceJob *source, Error *error) {
    const char *slash = strrchr(source->path, '/'), *name = slash ? slash + 1 : source->path,
               *dot = strrchr(name, '.');
    Text xml = {.arena = source->job.arena};
    return sbml_export(&source->job, &source->compiled->plan->written,
                       string_copy(xml.arena, name, dot ? (size_t)(dot - name) : strlen(name)),
                       &xml, error) &&
           write_whole(&source->job, xml.items, error);
}

bool source_perform(Arena *arena, CommandId id, SourceJob *source, Error *error) {
    static bool (*const with_source[COMMAND_COUNT])(SourceJob *, Error *) = {
        [COMMAND_BUILD] = command_build,
        [COMMAND_CHECK] = command_check,
        [COMMAND_JACOBIAN] = command_jacobian,
        [COMMAND_DERIVE] = command_derive,
        [COMMAND_R0] = command_r0,
        [COMMAND_EXPORT] = command_export,
    };
    if (id == COMMAND_IMPORT)
        return source_import(arena, source, error);
    if (!job_start(arena, &source->compiled->model, source->request, &source->job, error))
        return false;
    source->job.is_for_figure = source->is_for_figure;
    return with_source[id] ? with_source[id](source, error) : job_perform(id, &source->job, error);
}
