// The command `build`.
#include "compiler/driver/image.h"
#include "compiler/driver/link.h"
#include "compiler/driver/source_commands.h"
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/commands/columns.h"
#include "runtime/commands/schedule.h"

#include <limits.h>
#include <stdlib.h>

typedef enum { EMIT_EXECUTABLE, EMIT_LLVM, EMIT_OBJECT, EMIT_SHARED, EMIT_COUNT } Emit;

static const struct {
    const char *name, *ending;
} kinds[EMIT_COUNT] = {{"executable", ""}, {"llvm", ".ll"}, {"object", ".o"}, {"shared", ".so"}};

static bool read_kind(const Request *request, Emit *kind, Error *error) {
    const char *name = request->values[OPTION_EMIT].word;
    for (*kind = 0; *kind < EMIT_COUNT; ++*kind)
        if (!name || string_equal(name, kinds[*kind].name))
            return *kind == EMIT_EXECUTABLE || !request_has(request, OPTION_MPI) ||
                   request_refuse(request, OPTION_MPI, error, "applies only to an executable");
    return request_refuse(request, OPTION_EMIT, error,
                          "must be shared, llvm or object, but is '%.80s'", name);
}

// Without -o, the result is named after the model, in the current folder.
static bool choose_path(const SourceJob *source, Emit kind, const char **path, Error *error) {
    *path = source->request->values[OPTION_OUTPUT].word;
    if (*path && string_ends_with(*path, ".csv"))
        return fail(error, STATUS_USAGE,
                    "this would build an executable named %s; for a table, use: bioc run %s -o %s",
                    *path, source->path, *path);
    if (*path && string_ends_with(*path, ".bio"))
        return fail(error, STATUS_USAGE,
                    "%s is named like a model, and will not be overwritten with code", *path);
    if (*path)
        return true;
    const char *slash = strrchr(source->path, '/'), *name = slash ? slash + 1 : source->path;
    const char *dot = strrchr(name, '.');
    if (!dot || dot == name)
        return fail(error, STATUS_USAGE, "name the result with -o");
    *path = string_format(source->job.arena, "%s%.*s%s", kind == EMIT_SHARED ? "lib" : "",
                          (int)(dot - name), name, kinds[kind].ending);
    return true;
}

// The options of `run` that were given to `build`, as arguments again.
static Words default_arguments(Arena *arena, const Request *request) {
    Words arguments = {0};
    for (size_t i = 0; i < request->settings.count; i++)
        PUSH(arena, arguments,
             string_format(arena, "--set=`%s`=%s", request->settings.items[i].name,
                           number_text(request->settings.items[i].value).text));
    for (OptionId id = OPTION_SET + 1; id < OPTION_OUTPUT; id++)
        if (request_has(request, id) && commands[COMMAND_RUN].options & OPTION_BIT(id))
            PUSH(arena, arguments,
                 string_format(arena, "--%s=%s", option_table[id].name, request->values[id].word));
    return arguments;
}

static const char *const *absolute_paths(Arena *arena, const Model *model) {
    const char **paths = NEW(arena, const char *, model->file_count);
    char path[PATH_MAX];
    for (size_t i = 0; i < model->file_count; i++)
        paths[i] = realpath(model->files[i], path) ? string_copy(arena, path, strlen(path))
                                                   : model->files[i];
    return paths;
}

static bool make(SourceJob *source, Emit kind, Bytes *result, Error *error) {
    Arena *arena = source->job.arena;
    Model model = source->compiled->model;
    const Words arguments = default_arguments(arena, source->request);
    model.arguments = arguments.items;
    model.argument_count = arguments.count;
    model.files = absolute_paths(arena, &model);
    Module *module = model_image(arena, source->compiled, &model);
    if (kind == EMIT_LLVM)
        *result = module_text(module);
    else if (!module_object(module, result, error))
        return false;
    catch_signals();
    const Product product = kind == EMIT_SHARED                        ? PRODUCT_LIBRARY
                            : request_has(source->request, OPTION_MPI) ? PRODUCT_MPI_PROGRAM
                                                                       : PRODUCT_PROGRAM;
    return kind == EMIT_LLVM || kind == EMIT_OBJECT ||
           link_model(arena, *result, product, result, error);
}

bool command_build(SourceJob *source, Error *error) {
    const Model *model = &source->compiled->model;
    const double started = seconds_now() - source->compiled->seconds;
    Destination destination = {.inputs = model->files, .input_count = model->file_count};
    Emit kind;
    Schedule schedule;
    Columns columns;
    Bytes result;
    if (!read_kind(source->request, &kind, error) ||
        !choose_path(source, kind, &destination.path, error) ||
        !schedule_read(&source->job, &schedule, error) ||
        !columns_read(&source->job, &columns, error) || !make(source, kind, &result, error))
        return false;
    destination.executable = kind == EMIT_EXECUTABLE;
    Output *output = output_open(source->job.arena, destination, error);
    if (!output)
        return false;
    output_bytes(output, result.bytes, result.size);
    if (request_has(source->request, OPTION_STATS))
        fprintf(stderr, "compile time    %.3f ms\n", 1e3 * (seconds_now() - started));
    return output_finish(output, error);
}
