// A hash table from byte strings to numbers. It copies its keys. Start it as {.arena = a}.
#pragma once

#include "runtime/base/arena.h"

#include <stdint.h>

#define MAP_ABSENT SIZE_MAX

typedef struct MapEntry MapEntry;

typedef struct {
    Arena *arena;
    MapEntry *entries;
    size_t count, capacity;
} Map;

size_t map_get(const Map *map, const void *key, size_t length);

// The value's cell, made with MAP_ABSENT in it if need be. It is valid until the next call.
size_t *map_cell(Map *map, const void *key, size_t length);

static inline uint64_t hash_mix(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * 0x9E3779B97F4A7C15U;
    return hash ^ (hash >> 29);
}
