// A library's handle: its life, and the values and options that it holds.
#include "runtime/library/handle.h"

#include "runtime/base/number.h"
#include "runtime/commands/stored.h"

#include <gsl/gsl_errno.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

// The static libraries reach these streams in a way that only a program can, so the linker sends
// them to copies (see link.c).
// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)
extern FILE *__real_stdout, *__real_stderr;
FILE *__wrap_stdout, *__wrap_stderr;

static void start_library(void) {
    __wrap_stdout = __real_stdout;
    __wrap_stderr = __real_stderr;
    gsl_set_error_handler_off();
    __builtin_cpu_init();
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)

static void release_locale(void *locale) {
    freelocale(locale);
}

static bool make_handle(Arena *arena, void *context, Error *error) {
    (void)error;
    BiocModel *model = *(BiocModel **)context = NEW(arena, BiocModel, 1);
    model->arena = arena;
    if (!(model->locale = newlocale(LC_ALL_MASK, "C", (locale_t)0)))
        return false;
    arena_defer(arena, release_locale, model->locale);
    return true;
}

BiocModel *bioc_open(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_library);
    Arena *arena = arena_new();
    BiocModel *model = NULL;
    Error error;
    if (arena && arena_try(arena, make_handle, (void *)&model, &error))
        return model;
    if (arena)
        arena_free(arena);
    return NULL;
}

void bioc_close(BiocModel *model) {
    if (model)
        arena_free(model->arena);
}

const char *bioc_error(const BiocModel *model) {
    return model->error.message;
}

typedef struct {
    ArenaJob job;
    void *context;
    Arena *scratch;
    bool returned; // else memory ran out half way
} Errand;

static bool run_errand(Arena *arena, void *context, Error *error) {
    Errand *errand = context;
    errand->scratch = arena_child(arena);
    const bool done =
        stored_model_runs_here(error) && errand->job(errand->scratch, errand->context, error);
    errand->returned = true;
    return done;
}

int handle_perform(BiocModel *model, ArenaJob job, void *context) {
    const locale_t callers = uselocale(model->locale);
    Errand errand = {job, context};
    model->error.message[0] = '\0';
    const bool done = arena_try(model->arena, run_errand, &errand, &model->error);
    if (errand.scratch)
        arena_free(errand.scratch);
    if (!errand.returned)
        model->view = NULL;
    uselocale(callers);
    return done ? BIOC_OK : (int)model->error.status;
}

bool handle_job(const BiocModel *model, Arena *arena, const double *times, size_t count, Job *job,
                Error *error) {
    Words arguments = {0};
    Request request;
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (model->options[id].count)
            PUSH(arena, arguments, model->options[id].items);
    if (!request_parse(arena, arguments.count, arguments.items, &request, error))
        return false;
    for (size_t i = 0; i < model->settings.count; i++)
        PUSH(arena, request.settings, model->settings.items[i]);
    request.values[OPTION_TIMES] = (OptionValue){count > 0, "", times, count};
    return job_start(arena, &bio_model, &request, job, error);
}

View *handle_view(BiocModel *model, Error *error) {
    if (model->view)
        return model->view;
    if (model->view_arena)
        arena_free(model->view_arena);
    model->view_arena = NULL;
    model->view_arena = arena_child(model->arena);
    View *view = NEW(model->view_arena, View, 1);
    if (handle_job(model, model->view_arena, NULL, 0, &view->job, error) &&
        columns_read(&view->job, &view->columns, error))
        model->view = view;
    return model->view;
}

typedef struct {
    BiocModel *model;
    const char *name, *word;
    double value;
} Choice;

// Only what is wrong in itself is refused, since other values may be about to change too.
static bool set_value(Arena *arena, void *context, Error *error) {
    const Choice *choice = context;
    BiocModel *model = choice->model;
    Setting setting = {choice->name, choice->value};
    if (isnan(setting.value))
        return fail(error, STATUS_USAGE, "'%.80s' cannot be set to NaN", setting.name);
    if (!system_set(system_new(arena, &bio_model), (Settings){&setting, 1}, error))
        return false;
    model->view = NULL;
    for (size_t i = 0; i < model->settings.count; i++)
        if (string_equal(model->settings.items[i].name, setting.name)) {
            model->settings.items[i].value = setting.value;
            return true;
        }
    setting.name = string_copy(model->arena, setting.name, strlen(setting.name));
    PUSH(model->arena, model->settings, setting);
    return true;
}

int bioc_set(BiocModel *model, const char *name, double value) {
    return handle_perform(model, set_value, &(Choice){model, name, .value = value});
}

static bool get_value(Arena *arena, void *context, Error *error) {
    Choice *choice = context;
    const View *view = handle_view(choice->model, error);
    size_t position;
    if (!view || !system_find(system_new(arena, &bio_model), choice->name, &position, error))
        return false;
    System *system = view->job.system;
    if (position < bio_model.parameter_count) {
        choice->value = system->parameters[position];
        return choice->value != CONTROL_UNSET ||
               fail(error, STATUS_FILE, "the control '%s' varies in time", choice->name);
    }
    if (system->field)
        return fail(error, STATUS_FILE, "'%s' varies in space; bioc_run gives its values",
                    choice->name);
    double *state = NEW(arena, double, system->n);
    if (!system_initial_state(system, request_number(&view->job.request, OPTION_FROM, 0), state,
                              error))
        return false;
    choice->value = state[position - bio_model.parameter_count];
    return true;
}

int bioc_get(BiocModel *model, const char *name, double *value) {
    Choice choice = {model, name};
    const int status = handle_perform(model, get_value, &choice);
    *value = status ? NAN : choice.value;
    return status;
}

static bool set_option(Arena *arena, void *context, Error *error) {
    static const OptionId known[] = {OPTION_FROM, OPTION_COLUMNS, OPTION_METHOD, OPTION_STEP,
                                     OPTION_RTOL, OPTION_ATOL,    OPTION_GRID};
    const Choice *choice = context;
    const OptionId *id = known;
    while (!string_equal(option_table[*id].name, choice->name))
        if (++id == known + COUNT_OF(known))
            return fail(error, STATUS_USAGE,
                        "there is no option '%.80s'; there are from, columns, method, step, rtol, "
                        "atol and grid",
                        choice->name);
    const char *argument =
        choice->word ? string_format(arena, "--%s=%s", choice->name, choice->word) : "";
    Request request;
    if (choice->word && !request_parse(arena, 1, &argument, &request, error))
        return false;
    Text *text = &choice->model->options[*id];
    choice->model->view = NULL;
    text->arena = choice->model->arena;
    RESERVE(text->arena, *text, strlen(argument) + 1);
    text->count = 0;
    text_add(text, argument);
    return true;
}

int bioc_option(BiocModel *model, const char *name, const char *value) {
    return handle_perform(model, set_option, &(Choice){model, name, value});
}
