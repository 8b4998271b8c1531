#include "compiler/sbml/import/document.h"

#include "runtime/base/text_file.h"

#include <ctype.h>
#include <sbml/packages/comp/common/compfwd.h>
#include <sbml/packages/fbc/common/fbcfwd.h>
// The next ones need those.
#include <sbml/conversion/ConversionProperties.h>
#include <sbml/packages/comp/extension/CompSBMLDocumentPlugin.h>
#include <sbml/packages/comp/sbml/ExternalModelDefinition.h>
#include <sbml/packages/fbc/extension/FbcModelPlugin.h>
#include <stdlib.h>
#include <string.h>

// libSBML gives the end of a start tag, and this finds the tag's name.
static Span span_at(Document *document, size_t line, size_t column) {
    Source *source = &document->source;
    span_line(document->arena, (Span){source});
    if (!line || line > source->line_starts.count)
        return (Span){source};
    size_t at = source->line_starts.items[line - 1];
    while (column-- > 1 && source->text[at] && source->text[at + 1] && source->text[at + 1] != '\n')
        at++;
    const char *tag = memrchr(source->text, '<', at + 1);
    const size_t start = tag ? (size_t)(tag - source->text) : at;
    return (Span){source, (uint32_t)start,
                  (uint32_t)(start + strcspn(source->text + start, " \t\n>"))};
}

// After flattening, a line may be in any of the files.
Span document_span(Document *document, const void *element) {
    return span_at(document, document->other_files.count ? 0 : SBase_getLine(element),
                   SBase_getColumn(element));
}

static const char *on_one_line(Arena *arena, const char *message) {
    Text text = {.arena = arena};
    for (const char *at = message; *at; at++)
        if (!isspace((unsigned char)*at) || (text.count && at[1] && !isspace((unsigned char)at[1])))
            text_add_bytes(&text, iscntrl((unsigned char)*at) ? " " : at, 1);
    return text_string(&text);
}

static bool report_log(Document *document) {
    for (unsigned i = 0; i < SBMLDocument_getNumErrors(document->sbml); i++) {
        const XMLError_t *entry = (const XMLError_t *)SBMLDocument_getError(document->sbml, i);
        if (XMLError_isError(entry) || XMLError_isFatal(entry))
            report_error(&document->diagnostics,
                         span_at(document, XMLError_getLine(entry), XMLError_getColumn(entry)),
                         "%s", on_one_line(document->arena, XMLError_getMessage(entry)));
    }
    return !document->diagnostics.error_count;
}

// Charges and formulas say nothing about a time course, so those alone may stand.
static bool is_flux_balance(Model_t *model) {
    SBasePlugin_t *plugin = model ? SBase_getPlugin((SBase_t *)model, "fbc") : NULL;
    bool is_so = !plugin || FbcModelPlugin_getNumObjectives(plugin) ||
                 FbcModelPlugin_getNumFluxBounds(plugin);
    for (unsigned i = 0; !is_so && i < Model_getNumReactions(model); i++)
        is_so = !Reaction_isSetKineticLaw(Model_getReaction(model, i));
    return is_so;
}

static void check_packages(Document *document) {
    static const char level_three[] = "http://www.sbml.org/sbml/level3/version";
    const XMLNamespaces_t *spaces = SBMLDocument_getNamespaces(document->sbml);
    for (int i = 0; spaces && i < XMLNamespaces_getLength(spaces); i++) {
        char *uri = XMLNamespaces_getURI(spaces, i);
        arena_defer(document->arena, free, uri);
        const char *slash = uri && !strncmp(uri, level_three, strlen(level_three))
                                ? strchr(uri + strlen(level_three), '/')
                                : NULL;
        const char *name =
            slash ? string_copy(document->arena, slash + 1, strcspn(slash + 1, "/")) : uri;
        if (!uri || string_equal(name, "core") || string_equal(name, "comp") ||
            string_equal(name, "l3v2extendedmath"))
            continue;
        if (string_equal(name, "fbc") && is_flux_balance(SBMLDocument_getModel(document->sbml)))
            refuse(document, document->sbml,
                   "flux balance models (the package 'fbc') are not supported");
        else if (SBMLDocument_getLevel(document->sbml) > 2 &&
                 SBMLDocument_getPkgRequired(document->sbml, uri))
            refuse(document, document->sbml,
                   "the model requires the package '%s', which is not supported",
                   on_one_line(document->arena, name));
    }
}

// The text has been decoded, so its own declaration no longer holds. Lines keep their numbers.
static const char *declared_as_utf8(Arena *arena, const char *text) {
    const size_t blank = strspn(text, " \t\n");
    const char *end = strncmp(text + blank, "<?xml ", strlen("<?xml ")) ? NULL : strstr(text, "?>");
    return string_format(arena, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>%.*s%s", (int)blank,
                         text, end ? end + 2 : text + blank);
}

bool document_read(Document *document, Arena *arena, const char *path, const Text *text) {
    const char *xml = declared_as_utf8(arena, text_string(text));
    *document = (Document){arena, {path, xml, strlen(xml)}, {arena, .seen.arena = arena}};
    const char *entity = strstr(xml, "<!DOCTYPE") ? strstr(xml, "<!ENTITY") : NULL;
    if (entity) {
        const uint32_t at = (uint32_t)(entity - xml);
        report_error(&document->diagnostics, (Span){&document->source, at, at + 1},
                     "XML entities are not expanded; write out what this one stands for");
        return false;
    }
    if (!(document->sbml = readSBMLFromString(xml)))
        arena_exhausted(arena);
    check_packages(document);
    if (!document->diagnostics.error_count && report_log(document) &&
        !SBMLDocument_getModel(document->sbml))
        refuse(document, document->sbml, "the file holds no model");
    return !document->diagnostics.error_count;
}

bool document_validate(Document *document) {
    static const SBMLErrorCategory_t advisory[] = {
        LIBSBML_CAT_UNITS_CONSISTENCY, LIBSBML_CAT_SBO_CONSISTENCY, LIBSBML_CAT_MODELING_PRACTICE};
    for (size_t i = 0; i < COUNT_OF(advisory); i++)
        SBMLDocument_setConsistencyChecks(document->sbml, advisory[i], false);
    SBMLDocument_checkConsistency(document->sbml);
    return report_log(document);
}

// NULL unless the source is a file on this machine.
static const char *local_path(const Document *document, const char *source) {
    const char *slash = strrchr(document->source.path, '/');
    if (!strncmp(source, "file:", strlen("file:")))
        source += strlen(strncmp(source, "file:///", strlen("file:///")) ? "file:" : "file://");
    if (source[strcspn(source, ":/")] == ':' || !strncmp(source, "//", 2))
        return NULL;
    return string_format(document->arena, "%.*s%s",
                         slash && *source != '/' ? (int)(slash + 1 - document->source.path) : 0,
                         document->source.path, source);
}

static bool is_known(const Document *top, const char *path) {
    bool known = same_file(top->source.path, path);
    for (size_t i = 0; i < top->other_files.count; i++)
        known |= same_file(top->other_files.items[i], path);
    return known;
}

// libSBML will read these files again, but would pass over what is refused here.
static bool check_other_files(Document *top, Document *document) {
    CompSBMLDocumentPlugin_t *plugin =
        (CompSBMLDocumentPlugin_t *)SBase_getPlugin((SBase_t *)document->sbml, "comp");
    for (unsigned i = 0;
         plugin && i < CompSBMLDocumentPlugin_getNumExternalModelDefinitions(plugin); i++) {
        ExternalModelDefinition_t *definition =
            CompSBMLDocumentPlugin_getExternalModelDefinition(plugin, i);
        char *source = ExternalModelDefinition_getSource(definition);
        arena_defer(top->arena, free, source);
        const char *path = local_path(document, source ? source : "");
        const Span span = span_at(document, SBase_getLine((SBase_t *)definition),
                                  SBase_getColumn((SBase_t *)definition));
        Document *other = NEW(top->arena, Document, 1);
        Text text;
        Error error;
        if (!path) {
            report_error(&document->diagnostics, span,
                         "this submodel is not in a local file, and nothing is fetched");
            report_hint(&document->diagnostics,
                        "save it beside the model, and give its file name as the source");
        } else if (is_known(top, path)) {
            continue;
        } else if (!text_file_read(top->arena, path, SOURCE_LIMIT_MIB, &text, &error)) {
            report_error(&document->diagnostics, span, "%s", error.message);
        } else {
            PUSH(top->arena, top->other_files, path);
            if (document_read(other, top->arena, path, &text) && check_other_files(top, other))
                continue;
            diagnostics_show(&other->diagnostics, stderr);
            report_error(&document->diagnostics, span, "this submodel cannot be used");
        }
    }
    return !document->diagnostics.error_count;
}

static void add_option(ConversionProperties_t *properties, const char *key, const char *value) {
    ConversionOption_t *option = ConversionOption_create(key);
    ConversionOption_setValue(option, value);
    ConversionProperties_addOption(properties, option);
}

bool document_flatten(Document *document) {
    if (!SBase_getPlugin((SBase_t *)document->sbml, "comp"))
        return true;
    if (!check_other_files(document, document))
        return false;
    char *whole = realpath(document->source.path, NULL);
    arena_defer(document->arena, free, whole);
    SBMLDocument_setLocationURI(
        document->sbml,
        string_format(document->arena, "file:%s", whole ? whole : document->source.path));
    ConversionProperties_t *properties = ConversionProperties_create();
    add_option(properties, "flatten comp", "true");
    add_option(properties, "performValidation", "false");
    const bool is_flat =
        SBMLDocument_convert(document->sbml, properties) == LIBSBML_OPERATION_SUCCESS;
    if (report_log(document) && !is_flat)
        report_broken(document, document->sbml, "libSBML cannot flatten the submodels");
    return !document->diagnostics.error_count;
}
