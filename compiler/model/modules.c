// Imports. Each file is read once, and its statements stand where it is first imported.
#include "compiler/model/builder.h"

#include "compiler/model/library.h"
#include "runtime/base/text_file.h"

#include <string.h>

enum { DEEPEST_IMPORT = NESTING_LIMIT };

typedef struct Module {
    Source *source;
    bool in_library, open;
    size_t depth;
    const struct Module *importer;
    LIST(struct Module *) imports;
    LIST(size_t) entries;
} Module;

typedef struct {
    Builder *builder;
    LIST(Module *) modules;
    size_t bytes;
} Reader;

static Module *read_module(Reader *reader, Source *source, bool in_library, const Module *importer);

const char *path_beside(Arena *arena, const char *file, const char *name) {
    const char *slash = strrchr(file, '/');
    if (name[0] == '/' || !slash)
        return name;
    return string_format(arena, "%.*s/%s", (int)(slash - file), file, name);
}

static Module *known_module(const Reader *reader, const char *path, bool in_library) {
    for (size_t i = 0; i < reader->modules.count; i++) {
        Module *module = reader->modules.items[i];
        if (module->in_library == in_library &&
            (in_library ? string_equal : same_file)(module->source->path, path))
            return module;
    }
    return NULL;
}

static void describe_cycle(Text *text, const Module *from, const Module *to) {
    if (from != to)
        describe_cycle(text, from, to->importer);
    text_printf(text, "%s -> ", to->source->path);
}

static const char *library_text(Builder *builder, const Syntax *name) {
    Suggestion suggestion = {.wanted = name->text};
    for (size_t i = 0; i < library_module_count; i++) {
        if (string_equal(library_modules[i].name, name->text))
            return (const char *)library_modules[i].text;
        suggestion_offer(&suggestion, library_modules[i].name);
    }
    report_error(builder->diagnostics, name->span, "the standard library has no module '%s'",
                 name->text);
    if (suggestion.best)
        report_hint(builder->diagnostics, "did you mean '%s'?", suggestion.best);
    else
        report_hint(builder->diagnostics, "to import a file, write import \"%s.bio\"", name->text);
    return NULL;
}

static const char *file_text(Reader *reader, const Syntax *name, const char *path) {
    Builder *builder = reader->builder;
    Text text;
    Error error;
    if (!text_file_read(builder->arena, path, SOURCE_LIMIT_MIB, &text, &error)) {
        report_error(builder->diagnostics, name->span, "%s", error.message);
        return NULL;
    }
    if (reader->bytes + text.count > (size_t)SOURCE_LIMIT_MIB << 20) {
        halt(builder, name->span, "64 MiB of source");
        return NULL;
    }
    return text.items;
}

// NULL after a report.
static Module *import(Reader *reader, const Module *importer, const Syntax *name) {
    Builder *builder = reader->builder;
    const bool in_library = name->kind == SYNTAX_NAME;
    const char *path = in_library ? string_format(builder->arena, "stdlib/%s.bio", name->text)
                                  : path_beside(builder->arena, importer->source->path, name->text);
    Module *known = known_module(reader, path, in_library);
    if (known && known->open) {
        Text cycle = {.arena = builder->arena};
        describe_cycle(&cycle, known, importer);
        report_error(builder->diagnostics, name->span, "these imports form a cycle: %s%s",
                     cycle.items, known->source->path);
        return NULL;
    }
    if (known)
        return known;
    if (importer->depth >= DEEPEST_IMPORT) {
        halt(builder, name->span, "1,000 nested imports");
        return NULL;
    }
    const char *text = in_library ? library_text(builder, name) : file_text(reader, name, path);
    if (!text)
        return NULL;
    Source *source = NEW(builder->arena, Source, 1);
    *source = (Source){.path = path, .text = text, .length = strlen(text)};
    return read_module(reader, source, in_library, importer);
}

static void read_statement(Reader *reader, Module *module, Statement statement) {
    Builder *builder = reader->builder;
    if (statement.kind != STATEMENT_IMPORT) {
        PUSH(builder->arena, module->entries, builder->entries.count);
        PUSH(builder->arena, builder->entries, (Entry){statement, 0, module->in_library});
        return;
    }
    if (statement.loops)
        report_error(builder->diagnostics, statement.loops->span, "an import has no copies");
    Module *imported = import(reader, module, statement.target);
    if (imported)
        PUSH(builder->arena, module->imports, imported);
    else
        builder->halted = true; // its names would all be reported as unknown
}

static Module *read_module(Reader *reader, Source *source, bool in_library,
                           const Module *importer) {
    Builder *builder = reader->builder;
    Module *module = NEW(builder->arena, Module, 1);
    *module = (Module){source, in_library, .open = true, .importer = importer,
                       .depth = importer ? importer->depth + 1 : 0};
    PUSH(builder->arena, reader->modules, module);
    reader->bytes += source->length;
    if (in_library)
        *map_cell(&builder->libraries, (const void *)&source, sizeof(Source *)) = 0;
    else
        PUSH(builder->arena, builder->model->files, source->path);
    const Statements statements = syntax_parse(builder->syntax, source);
    for (size_t i = 0; i < statements.count; i++)
        read_statement(reader, module, statements.items[i]);
    module->open = false;
    return module;
}

// A module is deeper than all that import it, so each importer's names hide its names.
static void deepen(Module *module) {
    for (size_t i = 0; i < module->imports.count; i++) {
        Module *imported = module->imports.items[i];
        if (imported->depth <= module->depth) {
            imported->depth = module->depth + 1;
            deepen(imported);
        }
    }
}

void read_modules(Builder *builder, Source *source) {
    Reader reader = {.builder = builder};
    read_module(&reader, source, false, NULL);
    for (size_t i = 0; i < reader.modules.count; i++)
        deepen(reader.modules.items[i]);
    for (size_t i = 0; i < reader.modules.count; i++) {
        const Module *module = reader.modules.items[i];
        for (size_t k = 0; k < module->entries.count; k++)
            builder->entries.items[module->entries.items[k]].depth = module->depth;
    }
}
