// The program's three streams are files in memory, so neither side can block the other.
#include "runtime/base/program.h"

#include "runtime/base/process.h"

#include <errno.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STREAMS = 3 };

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
    read_all(streams[status ? STDERR_FILENO : STDOUT_FILENO], status ? &messages : result);
    const size_t skipped = messages.count > 700 ? messages.count - 700 : 0;
    return !status || fail(error, STATUS_FILE, "%s could not %s:\n%s", program->arguments[0],
                           program->purpose, text_string(&messages) + skipped);
}
