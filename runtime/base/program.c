// The program's three streams are files in memory, so neither side can block the other.
#include "runtime/base/program.h"

#include "runtime/base/process.h"

#include <errno.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STREAMS = 3 };

const char *program_find_part(Arena *arena, const char *name, const char *note, Error *error) {
    static const char *const places[] = {"", "../lib/bioc/"};
    char self[PATH_MAX] = "";
    const char *slash =
        readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? strrchr(self, '/') : NULL;
    for (size_t i = 0; slash && i < COUNT_OF(places); i++) {
        const char *path =
            string_format(arena, "%.*s/%s%s", (int)(slash - self), self, places[i], name);
        if (access(path, R_OK) == 0)
            return path;
    }
    fail(error, STATUS_FILE, "cannot find %s, which belongs beside bioc or in ../lib/bioc%s", name,
         note);
    return NULL;
}

static void close_streams(void *resource) {
    for (const int *stream = resource; stream < (int *)resource + STREAMS; stream++)
        if (*stream >= 0)
            close(*stream);
}

static void read_all(int stream, Text *text) {
    char block[16384];
    ssize_t count;
    for (off_t at = 0; (count = pread(stream, block, sizeof block, at)) > 0; at += count)
        text_add_bytes(text, block, (size_t)count);
}

// Returns an errno.
static int spawn(const Program *program, const int *streams, const Text *input, pid_t *child) {
    posix_spawn_file_actions_t actions;
    if (streams[0] < 0 || streams[1] < 0 || streams[2] < 0 ||
        pwrite(streams[0], input->items, input->count, 0) != (ssize_t)input->count)
        return errno ? errno : ENOMEM;
    int failure = posix_spawn_file_actions_init(&actions);
    for (int k = 0; k < STREAMS && !failure; k++)
        failure = posix_spawn_file_actions_adddup2(&actions, streams[k], k);
    failure = failure ? failure
                      : posix_spawnp(child, program->arguments[0], &actions, NULL,
                                     (char *const *)program->arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

bool program_filter(const Program *program, const Text *input, Text *result, Error *error) {
    int *streams = NEW(result->arena, int, STREAMS), status = 0;
    pid_t child = 0;
    for (int k = 0; k < STREAMS; k++)
        streams[k] = memfd_create("bioc", MFD_CLOEXEC);
    arena_defer(result->arena, close_streams, streams);
    const int failure = spawn(program, streams, input, &child);
    if (failure)
        return fail(error, STATUS_FILE, "cannot start %s to %s: %s; %s", program->arguments[0],
                    program->purpose, strerror(failure), program->remedy);
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        if (interrupted)
            kill(child, SIGTERM);
    if (status && interrupted)
        return fail(error, STATUS_INTERRUPTED, "interrupted");
    Text messages = {.arena = result->arena};
    read_all(streams[STDERR_FILENO], &messages);
    if (!status)
        read_all(streams[STDOUT_FILENO], result);
    if (WIFSIGNALED(status))
        text_printf(&messages, "it ended with the signal '%s'", strsignal(WTERMSIG(status)));
    if (program->is_ours && WIFEXITED(status)) {
        fputs(text_string(&messages), stderr);
        return !status || fail_silently(error, STATUS_FILE);
    }
    const size_t skipped = messages.count > 700 ? messages.count - 700 : 0;
    return !status || fail(error, STATUS_FILE, "%s could not %s:\n%s", program->arguments[0],
                           program->purpose, text_string(&messages) + skipped);
}
