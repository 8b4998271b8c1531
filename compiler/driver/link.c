#include "compiler/driver/link.h"

#include "runtime/base/program.h"
#include "runtime/base/text.h"
#include "runtime/io/output.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    char *folder, *object, *program;
} Workshop;

static void clear_workshop(void *resource) {
    const Workshop *workshop = resource;
    unlink(workshop->object);
    unlink(workshop->program);
    rmdir(workshop->folder);
}

static Workshop *open_workshop(Arena *arena, Error *error) {
    const char *parent = getenv("TMPDIR");
    parent = parent && parent[0] == '/' ? parent : "/tmp";
    Workshop *workshop = NEW(arena, Workshop, 1);
    char *folder = string_format(arena, "%s/bioc-XXXXXX", parent);
    *workshop = (Workshop){folder, string_format(arena, "%s/model.o", folder),
                           string_format(arena, "%s/model", folder)};
    if (!mkdtemp(folder)) {
        fail(error, STATUS_FILE, "cannot make a temporary folder in %s: %s", parent,
             strerror(errno));
        return NULL;
    }
    memcpy(workshop->object, folder, strlen(folder)); // NOLINT(bugprone-not-null-terminated-result)
    memcpy(workshop->program, folder,
           strlen(folder)); // NOLINT(bugprone-not-null-terminated-result)
    arena_defer(arena, clear_workshop, workshop);
    return workshop;
}

// A library shows only the functions of bioc.h, so that it can share a process with other models
// and other copies of GSL. For the wrapped streams, see runtime/library/handle.c.
static const char exports[] = "{ global: bioc_*; local: *; };";
static const char library_flags[] = "-Wl,--version-script=/dev/stdin,--wrap=stdout,--wrap=stderr";

// `mpi` is the part for it, or NULL.
static bool run_linker(Arena *arena, const Workshop *workshop, Product product, const char *runtime,
                       const char *mpi, Error *error) {
    const bool is_library = product == PRODUCT_LIBRARY;
    const char *arguments[] = {mpi ? "mpicc" : "cc",
                               "-o",
                               workshop->program,
                               workshop->object,
                               runtime,
                               is_library ? "-shared" : "-no-pie",
                               "-s",
                               "-Wl,--gc-sections,-z,noexecstack",
                               RUNTIME_LINK_FLAGS "-lm",
                               is_library ? library_flags : mpi,
                               NULL};
    const Program linker = {arguments, is_library ? "link the library" : "link the executable",
                            mpi ? "install Open MPI (on Debian, libopenmpi-dev)"
                                : "install a C compiler (on Debian, gcc), or use 'bioc run'"};
    Text input = {arena};
    text_add(&input, exports);
    return program_filter(&linker, &input, &(Text){arena}, error);
}

static bool read_bytes(Arena *arena, const char *path, Bytes *bytes, Error *error) {
    Text text = {.arena = arena};
    FILE *file = fopen(path, "rb");
    char block[BUFSIZ];
    size_t count = sizeof block;
    while (file && count == sizeof block) {
        count = fread(block, 1, sizeof block, file);
        text_add_bytes(&text, block, count);
    }
    const bool failed = !file || ferror(file);
    if (file)
        fclose(file);
    *bytes = (Bytes){text.items, text.count};
    return !failed || fail(error, STATUS_FILE, "cannot read what cc made");
}

bool link_model(Arena *arena, Bytes object, Product product, Bytes *result, Error *error) {
    const bool with_mpi = product == PRODUCT_MPI_PROGRAM;
    const char *runtime = program_find_part(arena, "bioc-runtime.o", "", error),
               *mpi = runtime && with_mpi
                          ? program_find_part(arena, "bioc-mpi.o",
                                              "; it is made if Open MPI (on Debian, "
                                              "libopenmpi-dev) is there when bioc is built",
                                              error)
                          : NULL;
    const Workshop *workshop = runtime && (mpi || !with_mpi) ? open_workshop(arena, error) : NULL;
    Output *output =
        workshop ? output_open(arena, (Destination){.path = workshop->object}, error) : NULL;
    if (!output)
        return false;
    output_bytes(output, object.bytes, object.size);
    return output_finish(output, error) &&
           run_linker(arena, workshop, product, runtime, mpi, error) &&
           read_bytes(arena, workshop->program, result, error);
}
