#include "runtime/base/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <utf8proc.h>

typedef struct {
    const uint8_t *bytes;
    size_t length, position;
    size_t unit; // bytes in a code unit
    bool big_endian;
} Decoder;

// The first character of a model or table is a byte-order mark or nearly always below U+0100, so
// zero bytes give the wide encodings away.
static void detect_encoding(Decoder *decoder) {
    const uint8_t *b = decoder->bytes;
    decoder->unit = 1;
    if (decoder->length < 2)
        return;
    const bool little = (b[0] == 0xFF && b[1] == 0xFE) || (b[0] && !b[1]);
    decoder->big_endian = (b[0] == 0xFE && b[1] == 0xFF) || !b[0];
    if (little || decoder->big_endian)
        decoder->unit = decoder->length >= 4 && (little ? !b[2] && !b[3] : !b[0] && !b[1]) ? 4 : 2;
}

static int32_t next_unit(Decoder *decoder) {
    if (decoder->length - decoder->position < decoder->unit)
        return -1;
    uint32_t value = 0;
    for (size_t i = 0; i < decoder->unit; i++) {
        const size_t offset = decoder->big_endian ? i : decoder->unit - 1 - i;
        value = value << 8 | decoder->bytes[decoder->position + offset];
    }
    decoder->position += decoder->unit;
    return value > 0x10FFFF ? -1 : (int32_t)value;
}

static int32_t next_wide(Decoder *decoder) {
    const int32_t first = next_unit(decoder);
    if (first < 0xD800 || first > 0xDFFF)
        return first;
    const int32_t second = next_unit(decoder);
    if (first > 0xDBFF || second < 0xDC00 || second > 0xDFFF)
        return -1;
    return 0x10000 + ((first - 0xD800) << 10) + (second - 0xDC00);
}

// A byte that is not part of a UTF-8 sequence is taken as Windows-1252.
static int32_t next_narrow(Decoder *decoder) {
    static const uint16_t windows_1252[32] = {
        0x20AC, 0x81,   0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0x8D,   0x017D, 0x8F,   0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x9D,   0x017E, 0x0178};
    const uint8_t *next = decoder->bytes + decoder->position;
    int32_t character;
    const utf8proc_ssize_t used =
        utf8proc_iterate(next, (utf8proc_ssize_t)(decoder->length - decoder->position), &character);
    decoder->position += used > 0 ? (size_t)used : 1;
    if (used > 0)
        return character;
    return *next >= 0x80 && *next < 0xA0 ? windows_1252[*next - 0x80] : *next;
}

bool text_decode(const char *bytes, size_t length, Text *text) {
    enum { BYTE_ORDER_MARK = 0xFEFF, DOS_END_OF_FILE = 0x1A };
    Decoder decoder = {.bytes = (const uint8_t *)bytes, .length = length};
    detect_encoding(&decoder);
    RESERVE(text->arena, *text, length + 8);
    for (int32_t previous = 0; decoder.position < length;) {
        const char plain = bytes[decoder.position];
        if (decoder.unit == 1 && plain >= ' ' && plain <= '~' && text->count + 1 < text->capacity) {
            previous = (unsigned char)(text->items[text->count++] = plain);
            decoder.position++;
            continue;
        }
        const int32_t character = decoder.unit == 1 ? next_narrow(&decoder) : next_wide(&decoder);
        if (character <= 0)
            return false;
        const bool dropped = character == BYTE_ORDER_MARK ||
                             (character == '\n' && previous == '\r') ||
                             (character == DOS_END_OF_FILE && decoder.position == length);
        previous = character;
        if (dropped)
            continue;
        const bool ends_line =
            character == '\r' || character == 0x85 || character == 0x2028 || character == 0x2029;
        if (text->count + 5 > text->capacity)
            RESERVE(text->arena, *text, text->count + 5);
        text->count += (size_t)utf8proc_encode_char(ends_line ? '\n' : character,
                                                    (uint8_t *)text->items + text->count);
    }
    text->items[text->count] = '\0';
    return true;
}

static void close_descriptor(void *descriptor) {
    close(*(const int *)descriptor);
}

static bool read_bytes(const char *path, size_t limit_mib, Text *raw, Error *error) {
    enum { BATCH = 1 << 16 };
    int *file = NEW(raw->arena, int, 1);
    *file = open(path, O_RDONLY | O_CLOEXEC);
    if (*file < 0)
        return fail(error, STATUS_FILE, "cannot read '%s': %s", path, strerror(errno));
    arena_defer(raw->arena, close_descriptor, file);
    struct stat facts;
    const size_t size = fstat(*file, &facts) == 0 ? (size_t)facts.st_size : 0;
    while (size <= limit_mib << 20 && raw->count <= limit_mib << 20) {
        RESERVE(raw->arena, *raw, raw->count + BATCH);
        const ssize_t got = read(*file, raw->items + raw->count, BATCH);
        if (got == 0)
            return true;
        if (got < 0)
            return fail(error, STATUS_FILE, "cannot read '%s': %s", path, strerror(errno));
        raw->count += (size_t)got;
    }
    return fail(error, STATUS_FILE, "'%s' is larger than the limit of %zu MiB", path, limit_mib);
}

bool text_file_read(Arena *arena, const char *path, size_t limit_mib, Text *text, Error *error) {
    Text raw = {.arena = arena_child(arena)};
    *text = (Text){.arena = arena};
    const bool done =
        read_bytes(path, limit_mib, &raw, error) &&
        (text_decode(raw.items, raw.count, text) ||
         fail(error, STATUS_FILE, "'%s' is not a text file; save it as plain text in UTF-8", path));
    arena_free(raw.arena);
    return done;
}

bool same_file(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}
