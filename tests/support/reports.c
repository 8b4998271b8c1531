#include "tests/support/reports.h"

#include <stdlib.h>

const char *report(const char *name, const char *model, const char *options) {
    const Outcome outcome = command(name, model, format("%s --json", options));
    assert_succeeds(outcome);
    return outcome.out;
}

static const char *skip_space(const char *text) {
    return text + strspn(text, " \n,:");
}

static const char *skip_value(const char *text) {
    int depth = 0;
    do {
        if (*text == '"')
            for (text++; *text != '"'; text++)
                text += *text == '\\';
        else if (!depth && !strchr("[{", *text))
            return text + strcspn(text, ",]}\n");
        depth += (*text == '[' || *text == '{') - (*text == ']' || *text == '}');
        text++;
    } while (depth);
    return text;
}

// NULL if there is none.
static const char *member(const char *container, const char *key, size_t length) {
    const char *text = skip_space(container + 1);
    for (long index = 0; !strchr("]}", *text); index++) {
        const bool matches = *container == '['
                                 ? index == strtol(key, NULL, 10)
                                 : strncmp(text + 1, key, length) == 0 && text[length + 1] == '"';
        text = *container == '[' ? text : skip_space(skip_value(text));
        if (matches)
            return text;
        text = skip_space(skip_value(text));
    }
    return NULL;
}

const char *json_at(const char *json, const char *path) {
    const char *value = json;
    for (const char *key = path; *key; key += strcspn(key, ".") + (key[strcspn(key, ".")] != '\0'))
        if (!strchr("[{", *value) || !(value = member(value, key, strcspn(key, "."))))
            fail_check(format("no %s in %s", path, json), __FILE__, __LINE__);
    const size_t quotes = *value == '"';
    return string_copy(test_arena(), value + quotes,
                       (size_t)(skip_value(value) - value) - 2 * quotes);
}

double number_in(const char *json, const char *path) {
    char *end;
    const double value = strtod(json_at(json, path), &end);
    return *end ? NAN : value;
}

size_t length_of(const char *json, const char *path) {
    size_t count = 0;
    for (const char *text = skip_space(json_at(json, path) + 1); *text != ']';
         text = skip_space(skip_value(text)))
        count++;
    return count;
}
