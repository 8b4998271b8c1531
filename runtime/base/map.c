#include "runtime/base/map.h"

#include <string.h>

struct MapEntry {
    const void *key;
    uint32_t length, hash;
    size_t value;
};

static uint32_t hash_bytes(const unsigned char *bytes, size_t length) {
    uint64_t hash = length;
    for (size_t i = 0; i < length; i += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, bytes + i, length - i < sizeof word ? length - i : sizeof word);
        hash = hash_mix(hash, word);
    }
    return (uint32_t)(hash_mix(hash, 0) >> 16);
}

// The entry that holds the key, or the empty one where it belongs.
static MapEntry *find_entry(const Map *map, const void *key, size_t length, uint32_t hash) {
    for (size_t i = hash;; i++) {
        MapEntry *entry = &map->entries[i & (map->capacity - 1)];
        if (!entry->key || (entry->hash == hash && entry->length == length &&
                            memcmp(entry->key, key, length) == 0))
            return entry;
    }
}

static void grow(Map *map) {
    const Map old = *map;
    map->capacity = old.capacity ? 2 * old.capacity : 16;
    map->entries = NEW(map->arena, MapEntry, map->capacity);
    for (size_t i = 0; i < old.capacity; i++) {
        const MapEntry *entry = &old.entries[i];
        if (entry->key)
            *find_entry(map, entry->key, entry->length, entry->hash) = *entry;
    }
}

size_t map_get(const Map *map, const void *key, size_t length) {
    if (!map->count)
        return MAP_ABSENT;
    const MapEntry *entry = find_entry(map, key, length, hash_bytes(key, length));
    return entry->key ? entry->value : MAP_ABSENT;
}

size_t *map_cell(Map *map, const void *key, size_t length) {
    if (3 * map->count >= 2 * map->capacity)
        grow(map);
    const uint32_t hash = hash_bytes(key, length);
    MapEntry *entry = find_entry(map, key, length, hash);
    if (!entry->key) {
        *entry =
            (MapEntry){arena_copy(map->arena, key, length, 1), (uint32_t)length, hash, MAP_ABSENT};
        map->count++;
    }
    return &entry->value;
}
