// Where lines come from: libedit on a terminal, and otherwise standard input as it is.
#include "compiler/prompt/session.h"
#include "runtime/base/process.h"

#include <errno.h>
#include <histedit.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

typedef struct {
    Session *session;
    EditLine *line;
    History *history;
    const char *history_path; // NULL if there is no home
    char *buffer;
    size_t size;
} Editor;

static const char *prompt_text(EditLine *line) {
    (void)line;
    return "bioc> ";
}

static void list_choices(const Words *choices) {
    enum { MOST_LISTED = 100 };
    for (size_t i = 0; i < choices->count && i < MOST_LISTED; i++)
        printf("%s%s", i ? "  " : "\n", choices->items[i]);
    puts(choices->count > MOST_LISTED ? "  ..." : "");
}

// Adds what all the choices share, or if that is nothing, lists them.
static unsigned char complete(EditLine *line, int key) {
    Editor *editor;
    (void)key;
    el_get(line, EL_CLIENTDATA, &editor);
    Arena *arena = arena_child(editor->session->arena);
    const LineInfo *info = el_line(line);
    const char *before = string_copy(arena, info->buffer, (size_t)(info->cursor - info->buffer));
    size_t start = 0;
    const Words choices =
        complete_line(arena, &editor->session->loaded.source.compiled->model, before, &start);
    const size_t typed = strlen(before) - start;
    size_t shared = choices.count ? strlen(choices.items[0]) : 0;
    for (size_t i = 1; i < choices.count; i++)
        while (shared && (strncmp(choices.items[0], choices.items[i], shared) != 0 ||
                          (choices.items[0][shared] & 0xC0) == 0x80))
            shared--;
    if (shared > typed)
        el_insertstr(line, string_copy(arena, choices.items[0] + typed, shared - typed));
    if (choices.count == 1 && (!start || before[start] == '-'))
        el_insertstr(line, " ");
    const bool lists = choices.count > 1 && shared <= typed;
    if (lists)
        list_choices(&choices);
    arena_free(arena);
    return lists ? CC_REDISPLAY : choices.count ? CC_REFRESH : CC_ERROR;
}

static unsigned char abandon(EditLine *line, int key) {
    (void)line, (void)key;
    fputs("^C", stdout);
    interrupted = SIGINT;
    return CC_EOF;
}

// While a line is edited, Ctrl-C is a key. As a signal it would go unseen whenever it came between
// two of libedit's reads. libedit restores the terminal when the line ends.
static void take_interrupt_key(EditLine *line) {
    struct termios modes;
    int edits = 0;
    if (el_get(line, EL_EDITMODE, &edits) != 0 || !edits)
        return;
    el_set(line, EL_PREP_TERM, 1);
    if (tcgetattr(STDIN_FILENO, &modes) != 0 || (modes.c_lflag & ICANON))
        return;
    modes.c_cc[VINTR] = _POSIX_VDISABLE;
    tcsetattr(STDIN_FILENO, TCSANOW, &modes);
}

static const char *find_history(Arena *arena) {
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    if (!(state && *state == '/') && !(home && *home == '/'))
        return NULL;
    char *path = state && *state == '/'
                     ? string_format(arena, "%s/bioc/history", state)
                     : string_format(arena, "%s/.local/state/bioc/history", home);
    for (char *slash = path; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    return path;
}

static void close_editor(void *resource) {
    const Editor *editor = resource;
    if (editor->line)
        el_end(editor->line);
    if (editor->history)
        history_end(editor->history);
    free(editor->buffer);
}

static void open_editor(Arena *arena, Editor *editor) {
    enum { REMEMBERED = 1000 };
    HistEvent event;
    setlocale(LC_CTYPE, "");
    if (!(editor->line = el_init("bioc", stdin, stdout, stderr)) ||
        !(editor->history = history_init()))
        arena_exhausted(arena);
    history(editor->history, &event, H_SETSIZE, REMEMBERED);
    history(editor->history, &event, H_SETUNIQUE, 1);
    if ((editor->history_path = find_history(arena)))
        history(editor->history, &event, H_LOAD, editor->history_path);
    el_set(editor->line, EL_CLIENTDATA, editor);
    el_set(editor->line, EL_PROMPT, prompt_text);
    el_set(editor->line, EL_EDITOR, "emacs");
    el_set(editor->line, EL_SIGNAL, 1);
    el_set(editor->line, EL_HIST, history, editor->history);
    el_wset(editor->line, EL_ADDFN, L"complete", L"Complete a word",
            complete); // the narrow form leaks
    el_set(editor->line, EL_BIND, "^I", "complete", NULL);
    el_set(editor->line, EL_BIND, "^R", "em-inc-search-prev", NULL);
    el_set(editor->line, EL_BIND, "^W", "ed-delete-prev-word", NULL);
    el_source(editor->line, NULL);
    el_wset(editor->line, EL_ADDFN, L"abandon", L"Abandon the line", abandon);
    el_set(editor->line, EL_BIND, "^C", "abandon", NULL);
}

// NULL at the end of the input. Ctrl-C gives an empty line.
static const char *read_line(Editor *editor) {
    int count = 0;
    HistEvent event;
    if (!editor->line)
        return getline(&editor->buffer, &editor->size, stdin) < 0 ? NULL : editor->buffer;
    take_interrupt_key(editor->line);
    const char *text = el_gets(editor->line, &count);
    if (!text || count <= 0) {
        puts("");
        return interrupted == SIGINT ? "" : NULL;
    }
    if (interrupted == SIGINT) // from before the line was typed
        interrupted = 0;
    if (text[strspn(text, " \t\n")]) {
        history(editor->history, &event, H_ENTER, text);
        if (editor->history_path)
            history(editor->history, &event, H_SAVE, editor->history_path);
    }
    return text;
}

bool prompt_run(Arena *arena, const char *path, const Request *request, Error *error) {
    Session session = {arena, path, request,
                       .on_terminal = isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)};
    Editor *editor = arena_copy(arena, &(Editor){&session}, 1, sizeof(Editor));
    if (request_has(request, OPTION_OUTPUT) || request_has(request, OPTION_PLOT))
        return fail(error, STATUS_USAGE, "at the prompt, each command takes its own -o and --plot");
    if (!session_load(&session, error))
        return false;
    arena_defer(arena, close_editor, editor);
    catch_signals();
    if (session.on_terminal) {
        open_editor(arena, editor);
        show_greeting(arena, &session);
        session_obey(&session, "plot");
    }
    while (!session.has_ended) {
        if (interrupted && (interrupted != SIGINT || !session.on_terminal))
            return fail_silently(error, STATUS_INTERRUPTED);
        interrupted = 0;
        const char *line = read_line(editor);
        session.has_ended = !line && !interrupted;
        if (line && !interrupted)
            session_obey(&session, line);
    }
    return session.on_terminal || !session.has_erred || fail_silently(error, STATUS_FILE);
}
