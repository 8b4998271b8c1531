#include "runtime/base/arena.h"

#include <setjmp.h>
#include <stdalign.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

// Requests above SMALL_BYTES get a block of their own, which can grow in place. Under
// a sanitizer all do, so that it sees their ends.
#ifdef SANITIZED
enum { SMALL_BYTES = 0 };
#else
enum { SMALL_BYTES = 2048 };
#endif
enum { CHUNK_BYTES = 16384 };

typedef struct Block {
    alignas(max_align_t) struct Block *next;
    struct Block **link; // the pointer that points here
} Block;

typedef struct Deferred {
    struct Deferred *next;
    void (*release)(void *);
    void *resource;
} Deferred;

typedef struct {
    jmp_buf escape;
    size_t allowance, long_arrays;
} Supply;

struct Arena {
    Supply *supply;
    Arena *children, *sibling, **link;
    Block *blocks;
    Deferred *deferred, *spare; // the spare lets arena_defer take ownership before it can fail
    Deferred first_spare;
    char *free_space;
    size_t free_bytes;
};

_Noreturn void arena_exhausted(Arena *arena) {
    longjmp(arena->supply->escape, 1);
}

static void *system_memory(Arena *arena, void *old, size_t bytes) {
    if (arena->supply->allowance == 0)
        arena_exhausted(arena);
    arena->supply->allowance--;
    void *memory = old ? realloc(old, bytes) : calloc(1, bytes);
    if (!memory)
        arena_exhausted(arena);
    return memory;
}

static size_t byte_count(Arena *arena, size_t count, size_t size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 4)
        arena_exhausted(arena);
    return bytes;
}

static void *link_block(Block *block) {
    *block->link = block;
    if (block->next)
        block->next->link = &block->next;
    return block + 1;
}

static void *new_block(Arena *arena, size_t bytes) {
    Block *block = system_memory(arena, NULL, sizeof(Block) + bytes);
    *block = (Block){arena->blocks, &arena->blocks};
    return link_block(block);
}

static void *allocate(Arena *arena, size_t bytes) {
    if (bytes > SMALL_BYTES)
        return new_block(arena, bytes);
    bytes = (bytes + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    if (bytes >= arena->free_bytes) {
        arena->free_space = new_block(arena, CHUNK_BYTES);
        arena->free_bytes = CHUNK_BYTES;
    }
    void *memory = arena->free_space;
    arena->free_space += bytes;
    arena->free_bytes -= bytes;
    return memory;
}

// Long arrays start on a cache line, and each on a different one within its page. Otherwise a loop
// over several would see their loads and stores collide.
void *arena_allocate(Arena *arena, size_t count, size_t size) {
    enum { LINE = 64, PAGE = 4096, STAGGER = 5 * LINE };
    const size_t bytes = byte_count(arena, count, size);
    if (bytes < (size_t)4 * PAGE || !SMALL_BYTES)
        return allocate(arena, bytes);
    char *block = allocate(arena, bytes + PAGE);
    return block + (++arena->supply->long_arrays * STAGGER - (uintptr_t)block) % PAGE;
}

void *arena_copy(Arena *arena, const void *items, size_t count, size_t size) {
    void *copy = arena_allocate(arena, count, size);
    return count ? memcpy(copy, items, count * size) : copy;
}

void *arena_reserve(Arena *arena, void *items, size_t *capacity, size_t needed, size_t size) {
    if (items && needed <= *capacity)
        return items;
    const size_t old_bytes = *capacity * size;
    const size_t grown = *capacity + *capacity / 2 + 4;
    const size_t count = needed > grown ? needed : grown;
    void *moved;
    if (items && old_bytes > SMALL_BYTES) {
        const size_t bytes = sizeof(Block) + byte_count(arena, count, size);
        moved = link_block(system_memory(arena, (Block *)items - 1, bytes));
    } else {
        moved = allocate(arena, byte_count(arena, count, size));
        if (items)
            memcpy(moved, items, old_bytes);
    }
    *capacity = count;
    return moved;
}

void arena_defer(Arena *arena, void (*release)(void *), void *resource) {
    *arena->spare = (Deferred){arena->deferred, release, resource};
    arena->deferred = arena->spare;
    arena->spare = NEW(arena, Deferred, 1);
}

Arena *arena_new(void) {
    struct {
        Arena arena;
        Supply supply;
    } *root = calloc(1, sizeof *root);
    if (!root)
        return NULL;
    root->supply.allowance = SIZE_MAX;
    root->arena.supply = &root->supply;
    root->arena.spare = &root->arena.first_spare;
    return &root->arena;
}

Arena *arena_child(Arena *parent) {
    Arena *child = system_memory(parent, NULL, sizeof(Arena));
    child->supply = parent->supply;
    child->spare = &child->first_spare;
    child->link = &parent->children;
    child->sibling = parent->children;
    if (child->sibling)
        child->sibling->link = &child->sibling;
    parent->children = child;
    return child;
}

static void release_contents(Arena *arena) {
    for (Arena *child = arena->children, *next; child; child = next) {
        next = child->sibling;
        release_contents(child);
        free(child);
    }
    for (const Deferred *entry = arena->deferred; entry; entry = entry->next)
        entry->release(entry->resource);
    for (Block *block = arena->blocks, *next; block; block = next) {
        next = block->next;
        free(block);
    }
}

void arena_free(Arena *arena) {
    release_contents(arena);
    if (arena->link)
        *arena->link = arena->sibling;
    if (arena->sibling)
        arena->sibling->link = arena->link;
    free(arena);
}

// Not inlined, so that the root arena is not a local of the function that calls setjmp.
__attribute__((noinline)) static bool run_guarded(Arena *root, ArenaJob job, void *context,
                                                  Error *error) {
    if (setjmp(root->supply->escape))
        return fail(error, STATUS_FILE, "out of memory");
    return job(root, context, error);
}

bool arena_try(Arena *arena, ArenaJob job, void *context, Error *error) {
    jmp_buf outer;
    memcpy(outer, arena->supply->escape, sizeof outer);
    const bool done = run_guarded(arena, job, context, error);
    memcpy(arena->supply->escape, outer, sizeof outer);
    return done;
}

bool arena_run(ArenaJob job, void *context, size_t allowance, Error *error) {
    Supply supply = {.allowance = allowance};
    Arena root = {.supply = &supply};
    root.spare = &root.first_spare;
    const bool done = run_guarded(&root, job, context, error);
    release_contents(&root);
    return done;
}
