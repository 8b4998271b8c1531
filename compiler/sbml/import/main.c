// bioc-sbml, the helper that holds libSBML. See ../protocol.h.
#include "compiler/sbml/import/importer.h"

#include <libxml/parser.h>

static xmlParserInputPtr load_nothing(const char *address, const char *id,
                                      xmlParserCtxtPtr parser) {
    (void)address, (void)id, (void)parser;
    return NULL;
}

static bool import(Document *document, const Text *xml) {
    Text text = {.arena = document->arena};
    if (document_flatten(document))
        write_model(document, &text);
    // libSBML's validation takes longer than most runs, so it is asked only to word a fault.
    Document *again = NEW(document->arena, Document, 1);
    if (document->is_broken && document_read(again, document->arena, document->source.path, xml) &&
        !document_validate(again))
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
                      (string_equal(arguments[1], "check") ? document_validate(document)
                                                           : import(document, &xml));
    diagnostics_show(&document->diagnostics, stderr);
    if (fflush(stdout) || ferror(stdout))
        return fail(error, STATUS_FILE, "there is no room for the imported model");
    return done || fail_silently(error, STATUS_FILE);
}

int main(int count, char **arguments) {
    Error error = {STATUS_USAGE, "this is a helper of bioc; use 'bioc import FILE.xml'"};
    xmlSetExternalEntityLoader(load_nothing);
    if (count == 3 && arena_run(perform, (void *)arguments, SIZE_MAX, &error))
        return STATUS_OK;
    error_show(&error, "bioc");
    return (int)error.status;
}
