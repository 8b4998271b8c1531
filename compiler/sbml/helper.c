// Running the helper. See protocol.h.
#include "compiler/sbml/sbml.h"

#include "runtime/base/program.h"

#include <string.h>

bool looks_like_xml(const char *text) {
    return text[strspn(text, " \t\n")] == '<';
}

bool run_helper(const char *task, const char *path, const Text *xml, Text *result, Error *error) {
    const char *arguments[] = {program_find_part(result->arena, "bioc-sbml", "", error), task, path,
                               NULL};
    return arguments[0] &&
           program_filter(&(Program){arguments, "read the SBML", "install bioc again", true}, xml,
                          result, error);
}

bool sbml_import(const char *path, const Text *xml, const char **text, Words *files, Error *error) {
    Text result = {.arena = xml->arena};
    if (!run_helper("import", path, xml, &result, error))
        return false;
    *text = text_string(&result);
    for (size_t at = strlen(*text) + 1; at < result.count; at += strlen(*text + at) + 1)
        PUSH(xml->arena, *files, *text + at);
    return true;
}
