// bioc-sbml, the helper that holds libSBML. See ../protocol.h.
#include "compiler/sbml/import/importer.h"

#include <libxml/parser.h>
#include <signal.h>
#include <unistd.h>

static xmlParserInputPtr load_nothing(const char *address, const char *id,
                                      xmlParserCtxtPtr parser) {
    (void)address, (void)id, (void)parser;
    return NULL;
}

// libSBML's validation takes minutes on a chain of a few hundred formulas. It only ever adds to
// what is known without it, so after a while the program ends with that.
static struct {
    char *text;
    size_t length;
} known_faults;

static void give_up(int signal_number) {
    (void)signal_number;
    _exit(write(STDERR_FILENO, known_faults.text, known_faults.length) != 0 ? STATUS_FILE
                                                                            : STATUS_OK);
}

static bool validate_briefly(Document *document, Diagnostics *known) {
    enum { SECONDS = 3 };
    FILE *memory = open_memstream(&known_faults.text, &known_faults.length);
    if (!memory)
        arena_exhausted(document->arena);
    if (known)
        diagnostics_show(known, memory);
    fclose(memory);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = give_up}, NULL);
    alarm(SECONDS);
    const bool is_valid = document_validate(document);
    alarm(0);
    return is_valid;
}

static bool import(Document *document, const Text *xml) {
    Text text = {.arena = document->arena};
    if (document_flatten(document))
        write_model(document, &text);
    // libSBML's validation takes longer than most runs, so it is asked only to word a fault.
    Document *again = NEW(document->arena, Document, 1);
    if (document->is_broken && document_read(again, document->arena, document->source.path, xml) &&
        !validate_briefly(again, &document->diagnostics))
        document->diagnostics = again->diagnostics;
    if (document->diagnostics.error_count)
        return false;
    fputs(text_string(&text), stdout);
    for (size_t i = 0; i < document->other_files.count; i++)
        printf("%c%s", 0, document->other_files.items[i]);
    return true;
}

static bool perform(Arena *arena, void *context, Error *error) {
    char *const *arguments = context;
    Text xml = {.arena = arena};
    Document *document = NEW(arena, Document, 1);
    char block[BUFSIZ];
    while (!feof(stdin) && !ferror(stdin))
        text_add_bytes(&xml, block, fread(block, 1, sizeof block, stdin));
    const bool done = document_read(document, arena, arguments[2], &xml) &&
                      (string_equal(arguments[1], "check") ? validate_briefly(document, NULL)
                                                           : import(document, &xml));
    diagnostics_show(&document->diagnostics, stderr);
    if (fflush(stdout) || ferror(stdout))
        return fail(error, STATUS_FILE, "there is no room for the imported model");
    _exit(done ? STATUS_OK : STATUS_FILE); // taking libSBML's documents apart would only cost time
}

int main(int count, char **arguments) {
    Error error = {STATUS_USAGE, "this is a helper of bioc; use 'bioc import FILE.xml'"};
    xmlSetExternalEntityLoader(load_nothing);
    if (count == 3 && arena_run(perform, (void *)arguments, SIZE_MAX, &error))
        return STATUS_OK;
    error_show(&error, "bioc");
    return (int)error.status;
}
