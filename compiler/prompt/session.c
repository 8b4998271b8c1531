#include "compiler/prompt/session.h"

#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/commands/schedule.h"

const char *const prompt_commands[PROMPT_COMMAND_COUNT][3] = {
    {"set", "NAME=VALUE", "change a parameter, an initial value, or an option such as 'to'"},
    {"show", "", "list the values as they stand"},
    {"reset", "", "forget what has been set"},
    {"reload", "", "read the file again, as happens whenever it has changed"},
    {"plot", "[NAMES] [FILE]", "draw a run, here or as .svg, .png or .pdf"},
    {"help", "[COMMAND]", "list the commands, or one's options"},
    {"quit", "", "leave, as does Ctrl-D"}};

static struct stat stamp_of(const char *path) {
    struct stat stamp;
    return stat(path, &stamp) == 0 ? stamp : (struct stat){0};
}

// A pipe cannot be read again.
static bool has_changed(const Loaded *loaded) {
    const Model *model = &loaded->source.compiled->model;
    for (size_t i = 0; i < model->file_count; i++) {
        const struct stat now = stamp_of(model->files[i]), *then = &loaded->stamps[i];
        if (S_ISREG(then->st_mode) && (now.st_ino != then->st_ino || now.st_size != then->st_size ||
                                       now.st_ctim.tv_sec != then->st_ctim.tv_sec ||
                                       now.st_ctim.tv_nsec != then->st_ctim.tv_nsec))
            return true;
    }
    return false;
}

// The request may live in any arena. Settings that the model has no name for are dropped if
// `prunes`.
static void keep_request(Session *session, const Request *request, const System *prunes) {
    Arena *arena = arena_child(session->arena);
    Request kept = {arena};
    for (OptionId id = 0; id < OPTION_COUNT; id++) {
        const OptionValue *value = &request->values[id];
        if (value->given)
            kept.values[id] = (OptionValue){
                true, string_format(arena, "%s", value->word),
                arena_copy(arena, value->numbers, value->count, sizeof(double)), value->count};
    }
    for (size_t i = 0; i < request->settings.count; i++) {
        const Setting *setting = &request->settings.items[i];
        size_t place = 0;
        Error unknown;
        if (prunes && !system_find(prunes, setting->name, &place, &unknown)) {
            warn_user("the model no longer has '%s', so that setting is forgotten", setting->name);
            continue;
        }
        for (place = 0; place < kept.settings.count &&
                        !string_equal(kept.settings.items[place].name, setting->name);)
            place++;
        if (place == kept.settings.count)
            PUSH(arena, kept.settings, (Setting){string_format(arena, "%s", setting->name)});
        kept.settings.items[place].value = setting->value;
    }
    if (session->request_arena)
        arena_free(session->request_arena);
    session->request_arena = arena;
    session->request = kept;
}

static void adopt(Session *session, Loaded loaded) {
    if (session->loaded.arena)
        arena_free(session->loaded.arena);
    session->loaded = loaded;
}

bool session_load(Session *session, Error *error) {
    const bool is_first = !session->loaded.arena;
    const struct stat before = stamp_of(session->path);
    if (is_first)
        keep_request(session, session->first, NULL);
    Loaded loaded = {arena_child(session->arena), {session->path, .request = &session->request}};
    if (!is_first && !S_ISREG(before.st_mode) && before.st_mode)
        loaded.source.text = source_text_copy(loaded.arena, &session->loaded.source.text);
    if ((session->must_reload = !source_compile(loaded.arena, &loaded.source, error))) {
        arena_free(loaded.arena);
        return false;
    }
    const Model *model = &loaded.source.compiled->model;
    loaded.stamps = NEW(loaded.arena, struct stat, model->file_count);
    for (size_t i = 0; i < model->file_count; i++)
        loaded.stamps[i] =
            string_equal(model->files[i], session->path) ? before : stamp_of(model->files[i]);
    adopt(session, loaded);
    if (!is_first)
        keep_request(session, &session->request, system_new(loaded.arena, model));
    return !is_first || job_start(loaded.arena, model, &session->request, &(Job){0}, error);
}

// Whether the request needs other code than has been compiled.
static bool reshapes(const Session *session, const Request *request) {
    const Model *model = &session->loaded.source.compiled->model;
    for (size_t i = 0; i < model->parameter_count; i++) {
        double value = model->parameters[i].value;
        for (size_t k = 0; k < request->settings.count && model->parameters[i].structural; k++)
            value = string_equal(request->settings.items[k].name, model->parameters[i].name)
                        ? request->settings.items[k].value
                        : value;
        if (model->parameters[i].structural && value != model->parameters[i].value)
            return true;
    }
    return request_number(request, OPTION_ORDER, model->taylor_order) != model->taylor_order ||
           request_number(request, OPTION_DELAY_CHAIN, 0) != model->chain_length;
}

// What is typed stands over the session's options, of which a command takes only its own.
static void inherit_session(const Session *session, CommandId id, Request *request) {
    Request lower = session->request;
    for (OptionId option = 0; option < OPTION_COUNT; option++)
        if (!(commands[id].options & OPTION_BIT(option)))
            lower.values[option] = (OptionValue){0};
    request_inherit(request, &lower);
}

static bool obey_command(Session *session, Arena *arena, CommandId id, Request *request,
                         bool is_for_figure, Error *error) {
    const bool is_table =
        id == COMMAND_RUN || id == COMMAND_BIFURCATE || id == COMMAND_OPTIMIZE ||
        (id == COMMAND_SWEEP && request->varies.count <= 2 && !request_has(request, OPTION_TABLE) &&
         !request_has(request, OPTION_SHARD));
    bool wants_table = false;
    for (OptionId option = OPTION_POINTS; option < OPTION_COUNT; option++)
        wants_table |= request_has(request, option) &&
                       (option <= OPTION_TIMES || option == OPTION_JSON || option == OPTION_OUTPUT);
    if (session->on_terminal && is_table && !wants_table && !request_has(request, OPTION_PLOT))
        request->values[OPTION_PLOT] = (OptionValue){true, "-"};
    SourceJob source = {session->path, session->loaded.source.text, request,
                        .is_for_figure = is_for_figure || (session->on_terminal && !wants_table)};
    if (!source_prepare(id, &source, request, error))
        return false;
    inherit_session(session, id, request);
    source.compiled = session->loaded.source.compiled;
    source.compiled->seconds = 0;
    const bool needs_own =
        id == COMMAND_BUILD || id == COMMAND_DERIVE || reshapes(session, request);
    return (!needs_own || source_compile(arena, &source, error)) &&
           source_perform(arena, id, &source, error);
}

static bool obey_plot(Session *session, Arena *arena, Request *request, Error *error) {
    Text columns = {.arena = arena};
    for (const char *word; (word = request_take_word(request));)
        if (figure_format(word))
            request->values[OPTION_PLOT] = (OptionValue){true, word};
        else
            text_printf(
                &columns, "%s%s",
                columns.count && columns.items[columns.count - 1] != ',' && *word != ',' ? "," : "",
                word);
    if (columns.count)
        request->values[OPTION_COLUMNS] = (OptionValue){true, columns.items};
    if (!request_has(request, OPTION_PLOT))
        request->values[OPTION_PLOT] = (OptionValue){true, "-"};
    return obey_command(session, arena, COMMAND_RUN, request, true, error);
}

// "K = 20 r=2, to=5" becomes "--set K=20 --set r=2 --to=5". The model's own names come first.
static Words setting_arguments(const Session *session, Arena *arena, Words words) {
    Text joined = {.arena = arena};
    Words arguments = {0};
    const System *system = system_new(arena, &session->loaded.source.compiled->model);
    for (size_t i = 1; i < words.count; i++)
        text_printf(&joined, "%s%s",
                    !joined.count || strchr("=,", joined.items[joined.count - 1]) ||
                            strchr("=,", words.items[i][0])
                        ? ""
                        : ",",
                    words.items[i]);
    const Words items = split_list(arena, text_string(&joined));
    for (size_t i = 0; i < items.count; i++) {
        const char *name = string_copy(arena, items.items[i], strcspn(items.items[i], "="));
        bool is_option = false;
        size_t position;
        Error unknown;
        for (OptionId id = 0; id < OPTION_COUNT; id++)
            is_option |= (option_table[id].in_simulate || id == OPTION_GRID) &&
                         string_equal(option_table[id].name, name);
        PUSH(arena, arguments,
             string_format(
                 arena,
                 is_option && !system_find(system, name, &position, &unknown) ? "--%s" : "--set=%s",
                 items.items[i]));
    }
    return arguments;
}

// Nothing is kept unless the model takes it. Only a new shape is compiled.
static bool change_request(Session *session, Arena *arena, const Request *request,
                           bool must_compile, Error *error) {
    Loaded loaded = session->loaded;
    const bool compiles = must_compile || reshapes(session, request);
    Job job;
    Schedule schedule;
    if (compiles) {
        loaded.arena = arena_child(session->arena);
        loaded.source = (SourceJob){session->path,
                                    source_text_copy(loaded.arena, &loaded.source.text), request};
    }
    if ((compiles && !source_compile(loaded.arena, &loaded.source, error)) ||
        !job_start(arena, &loaded.source.compiled->model, request, &job, error) ||
        !schedule_read(&job, &schedule, error)) {
        if (compiles)
            arena_free(loaded.arena);
        return false;
    }
    keep_request(session, request, NULL);
    if (compiles) {
        loaded.stamps = NEW(loaded.arena, struct stat, loaded.source.compiled->model.file_count);
        for (size_t i = 0; i < loaded.source.compiled->model.file_count &&
                           i < session->loaded.source.compiled->model.file_count;
             i++)
            loaded.stamps[i] = session->loaded.stamps[i];
        adopt(session, loaded);
    }
    return true;
}

static bool obey_set(Session *session, Arena *arena, Words words, Error *error) {
    const Words arguments = setting_arguments(session, arena, words);
    Request request;
    if (words.count == 1)
        return fail(error, STATUS_USAGE, "set needs a name and a value, as in: set r=2");
    if (!request_parse(arena, arguments.count, arguments.items, &request, error))
        return false;
    request_inherit(&request, &session->request);
    return change_request(session, arena, &request, false, error);
}

static bool obey_reset(Session *session, Arena *arena, Error *error) {
    const Model *model = &session->loaded.source.compiled->model;
    bool has_shape = false;
    for (size_t i = 0; i < model->parameter_count; i++)
        has_shape |= model->parameters[i].structural;
    return change_request(session, arena, session->first, has_shape || model->taylor_order, error);
}

static bool refuse_word(Arena *arena, const char *word, Error *error) {
    Suggestion suggestion = {.wanted = word};
    for (size_t i = 0; i < COMMAND_COUNT + PROMPT_COMMAND_COUNT; i++)
        suggestion_offer(&suggestion, i < COMMAND_COUNT ? commands[i].name
                                                        : prompt_commands[i - COMMAND_COUNT][0]);
    return fail(error, STATUS_USAGE, "there is no command '%.80s'%s", word,
                strchr(word, '=') ? "; to change a value, put 'set' before it"
                : suggestion.best ? suggestion_phrase(arena, &suggestion)
                                  : "; 'help' lists them");
}

static bool obey_words(Session *session, Arena *arena, Words words, Error *error) {
    const char *word = words.items[0];
    Request request;
    Job job;
    if (string_equal(word, "set"))
        return obey_set(session, arena, words, error);
    if (!request_parse(arena, words.count - 1, words.items + 1, &request, error))
        return false;
    if (request_has(&request, OPTION_HELP) || string_equal(word, "help"))
        return show_prompt_help(
            arena, string_equal(word, "help") ? request_take_word(&request) : word, error);
    if (string_equal(word, "plot"))
        return obey_plot(session, arena, &request, error);
    const CommandId id = take_command(&(Request){.words = words});
    if (id != COMMAND_COUNT)
        return obey_command(session, arena, id, &request, false, error);
    if (!string_equal(word, "show") && !string_equal(word, "reset") &&
        !string_equal(word, "reload"))
        return refuse_word(arena, word, error);
    if (words.count > 1)
        return fail(error, STATUS_USAGE, "%s takes nothing after it", word);
    if (string_equal(word, "show"))
        return job_start(arena, &session->loaded.source.compiled->model, &session->request, &job,
                         error) &&
               show_values(&job, &session->request, error);
    return !string_equal(word, "reset") || obey_reset(session, arena, error);
}

static void note_failure(Session *session, const Error *error) {
    error_show(error, "bioc");
    session->has_erred |= error->status != STATUS_OK;
    session->has_ended |= error->status == STATUS_OK; // the reader of the results has gone
}

typedef struct {
    Session *session;
    const char *line;
} Order;

// It fails only by running out of memory.
static bool obey(Arena *arena, void *context, Error *error) {
    const Order *order = context;
    Session *session = order->session;
    Words words;
    if (!split_line(arena, order->line, &words, error)) {
        note_failure(session, error);
        return true;
    }
    if (!words.count || (session->has_ended = string_equal(words.items[0], "quit") ||
                                              string_equal(words.items[0], "exit")))
        return true;
    if (session->must_reload || string_equal(words.items[0], "reload") ||
        has_changed(&session->loaded)) {
        if (!session_load(session, error)) {
            note_failure(session, error);
            warn_user("the last good model stays in use");
        } else if (session->on_terminal) {
            fprintf(stderr, "reloaded %s\n", session->path);
        }
    }
    if (!obey_words(session, arena, words, error))
        note_failure(session, error);
    return true;
}

void session_obey(Session *session, const char *line) {
    Arena *arena = arena_child(session->arena);
    Error error;
    if (!arena_try(arena, obey, &(Order){session, line}, &error)) {
        note_failure(session, &error);
        session->must_reload = true; // the JIT may have been stopped midway
    }
    arena_free(arena);
}
