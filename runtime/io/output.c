#include "runtime/io/output.h"

#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/text.h"
#include "runtime/base/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BUFFER_SIZE = 65536 };

struct Output {
    Arena *arena;
    Destination destination;
    const char *name;   // for messages
    const char *target; // with links followed
    char *temporary;    // NULL if writing directly
    bool is_nameless;   // the temporary file does not have that name yet
    int descriptor, failure;
    bool owned;
    size_t used;
    char buffer[BUFFER_SIZE];
};

static void release(void *resource) {
    Output *output = resource;
    if (output->owned)
        close(output->descriptor);
    if (output->temporary && !output->is_nameless)
        unlink(output->temporary);
}

static bool is_input(const Destination *destination, const char *path) {
    for (size_t i = 0; i < destination->input_count; i++)
        if (same_file(destination->inputs[i], path))
            return true;
    return same_file("/proc/self/exe", path);
}

static size_t folder_length(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? (size_t)(slash + 1 - path) : 0;
}

// The file that a link leads to, whether or not it exists yet.
static const char *follow_links(Arena *arena, const char *path) {
    enum { MOST_LINKS = 40 };
    char link[PATH_MAX];
    ssize_t length;
    for (int i = 0; i < MOST_LINKS && (length = readlink(path, link, sizeof link)) > 0; i++)
        path = string_format(arena, "%.*s%.*s", link[0] == '/' ? 0 : (int)folder_length(path), path,
                             (int)length, link);
    return path;
}

// A file without a name leaves nothing behind even if the process is killed. Not every disk can
// make one, and naming it later takes /proc.
static int open_nameless(const char *folder) {
    return access("/proc/self/fd", X_OK) == 0 ? open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600)
                                              : -1;
}

static bool give_name(Output *output) {
    enum { TRIES = 100, LETTERS = 6 };
    char link[32], *ending = output->temporary + strlen(output->temporary) - LETTERS;
    snprintf(link, sizeof link, "/proc/self/fd/%d", output->descriptor);
    errno = EEXIST;
    for (unsigned i = 0; i < TRIES && output->is_nameless && errno == EEXIST; i++) {
        snprintf(ending, LETTERS + 1, "%06x", ((unsigned)getpid() * TRIES + i) & 0xFFFFFF);
        output->is_nameless =
            linkat(AT_FDCWD, link, AT_FDCWD, output->temporary, AT_SYMLINK_FOLLOW) != 0;
    }
    return !output->is_nameless;
}

static bool open_temporary(Output *output, const struct stat *old) {
    output->target = follow_links(output->arena, output->name);
    if (old && access(output->target, W_OK) != 0)
        return false;
    const char *folder =
        string_format(output->arena, "%.*s.", (int)folder_length(output->target), output->target);
    char *name = string_format(output->arena, "%sbioc-XXXXXX", folder);
    output->is_nameless = (output->descriptor = open_nameless(folder)) >= 0;
    if (!output->is_nameless)
        output->descriptor = mkostemp(name, O_CLOEXEC);
    if (output->descriptor < 0)
        return false;
    output->temporary = name;
    output->owned = true;
    const mode_t mask = umask(0);
    umask(mask);
    const mode_t runnable = output->destination.executable ? 0111 & ~mask : 0;
    fchmod(output->descriptor,
           (old ? old->st_mode & 0777 : 0666 & ~mask) | runnable); // not every disk has modes
    return true;
}

// A path such as /dev/stdout names a descriptor, whatever kind of file is behind it.
static int named_descriptor(const char *path) {
    static const char *const prefixes[] = {"/dev/fd/", "/proc/self/fd/"};
    if (string_equal(path, "-") || string_equal(path, "/dev/stdout"))
        return STDOUT_FILENO;
    if (string_equal(path, "/dev/stderr"))
        return STDERR_FILENO;
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        double number;
        if (strncmp(path, prefixes[i], strlen(prefixes[i])) == 0 &&
            number_parse(path + strlen(prefixes[i]), &number) && number >= 0 && number < INT_MAX)
            return (int)number;
    }
    return -1;
}

static bool open_path(Output *output) {
    struct stat old;
    const bool exists = stat(output->name, &old) == 0;
    if (!exists && errno != ENOENT)
        return false;
    if (!exists || S_ISREG(old.st_mode))
        return open_temporary(output, exists ? &old : NULL);
    output->descriptor = open(output->name, O_WRONLY | O_CLOEXEC);
    output->owned = output->descriptor >= 0;
    return output->owned;
}

Output *output_open(Arena *arena, Destination destination, Error *error) {
    Output *output = NEW(arena, Output, 1);
    const char *path = destination.path ? destination.path : "-";
    output->arena = arena;
    output->destination = destination;
    output->descriptor = named_descriptor(path);
    output->name = output->descriptor == STDOUT_FILENO ? "standard output" : path;
    if (output->descriptor >= 0)
        return output;
    arena_defer(arena, release, output);
    if (is_input(&destination, path))
        fail(error, STATUS_USAGE,
             "%s is an input, and will not be overwritten; choose another name", path);
    else if (!open_path(output))
        fail(error, STATUS_FILE, "cannot write %s: %s", path, strerror(errno));
    else
        return output;
    return NULL;
}

void output_flush(Output *output) {
    for (size_t done = 0; done < output->used && !output->failure;) {
        const ssize_t count = write(output->descriptor, output->buffer + done, output->used - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR || interrupted)
            output->failure = errno;
    }
    output->used = 0;
}

void output_bytes(Output *output, const char *bytes, size_t length) {
    while (length) {
        if (output->used == BUFFER_SIZE)
            output_flush(output);
        const size_t room = BUFFER_SIZE - output->used, part = length < room ? length : room;
        memcpy(output->buffer + output->used, bytes, part);
        output->used += part;
        bytes += part;
        length -= part;
    }
}

void output_text(Output *output, const char *text) {
    output_bytes(output, text, strlen(text));
}

void output_vprintf(Output *output, const char *format, va_list arguments) {
    Arena *scratch = arena_child(output->arena);
    output_text(output, string_vformat(scratch, format, arguments));
    arena_free(scratch);
}

void output_printf(Output *output, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    output_vprintf(output, format, arguments);
    va_end(arguments);
}

void output_number(Output *output, double value, char after) {
    if (output->used + NUMBER_SIZE >= BUFFER_SIZE)
        output_flush(output);
    output->used += number_format(output->buffer + output->used, value);
    if (after)
        output->buffer[output->used++] = after;
}

bool output_check(const Output *output, Error *error) {
    if (!output->failure)
        return true;
    if (output->failure == EPIPE || output->failure == EINTR)
        return fail_silently(error, output->failure == EPIPE ? STATUS_OK : STATUS_INTERRUPTED);
    return fail(error, STATUS_FILE, "cannot write %s: %s", output->name, strerror(output->failure));
}

static void close_as(Output *output, const char *path) {
    output_flush(output);
    if (output->temporary && output->is_nameless && !output->failure && !give_name(output))
        output->failure = errno;
    if (output->owned && close(output->descriptor) != 0 && !output->failure)
        output->failure = errno;
    output->owned = false;
    if (!output->temporary || output->failure)
        return;
    if (rename(output->temporary, path) == 0)
        output->temporary = NULL;
    else
        output->failure = errno;
}

bool output_finish(Output *output, Error *error) {
    close_as(output, output->target);
    return output_check(output, error);
}

void output_abandon(Output *output, Error *error) {
    const char *partial =
        output->temporary ? string_format(output->arena, "%s.partial", output->name) : NULL;
    if (partial && is_input(&output->destination, partial))
        return;
    close_as(output, partial);
    const size_t length = strlen(error->message);
    if (partial && !output->failure)
        snprintf(error->message + length, sizeof error->message - length,
                 " (the rows so far are in %s)", partial);
}
