// Which characters make a name.
#include "grammar/parsing.h"

#include <string.h>
#include <utf8proc.h>

static size_t decode(const char *text, size_t length, int32_t *character) {
    const utf8proc_ssize_t used =
        utf8proc_iterate((const uint8_t *)text, (utf8proc_ssize_t)length, character);
    return used > 0 ? (size_t)used : 1;
}

static bool is_name_character(int32_t character, bool first) {
    const utf8proc_category_t category = utf8proc_category(character);
    if (character == '_' || (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO))
        return true;
    const bool subscript_digit = character >= 0x2080 && character <= 0x2089;
    return !first && (subscript_digit ||
                      (category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ND));
}

size_t name_length(const char *text, size_t length) {
    size_t end = 0;
    while (end < length) {
        int32_t character;
        const size_t used = decode(text + end, length - end, &character);
        if (!is_name_character(character, end == 0))
            break;
        end += used;
    }
    return end;
}

bool is_unicode_space(const char *text, size_t length) {
    enum { ZERO_WIDTH_SPACE = 0x200B, WORD_JOINER = 0x2060 };
    int32_t character;
    decode(text, length, &character);
    return utf8proc_category(character) == UTF8PROC_CATEGORY_ZS || character == ZERO_WIDTH_SPACE ||
           character == WORD_JOINER;
}

bool syntax_is_plain_name(const char *name) {
    static const char *const reserved[] = {"if", "then", "else", "and", "or", "not", "for", "in"};
    for (size_t i = 0; i < COUNT_OF(reserved); i++)
        if (string_equal(name, reserved[i]))
            return false;
    return *name && name_length(name, strlen(name)) == strlen(name);
}
