// The one door to memory. An arena owns its blocks, its child arenas and any outside resources
// handed to it. Allocation never returns NULL: when memory runs out, control returns to
// arena_run, which releases everything and reports the failure.
#pragma once

#include "runtime/base/error.h"

#include <stddef.h>

typedef struct Arena Arena;
typedef bool (*ArenaJob)(Arena *arena, void *context, Error *error);

// Runs a job in a new arena, then frees it. Requests to the system after the first `allowance`
// fail; SIZE_MAX means no such limit.
bool arena_run(ArenaJob job, void *context, size_t allowance, Error *error);

// Runs a job that uses an existing arena, from any thread that has it to itself. If memory runs
// out, this returns false, and whatever the job was changing is unfit for further use.
bool arena_try(Arena *arena, ArenaJob job, void *context, Error *error);

// An arena for arena_try that lives until it is freed. NULL if there is no memory.
Arena *arena_new(void);

// A child lives until it or its parent is freed.
Arena *arena_child(Arena *parent);
void arena_free(Arena *arena);

// Zeroed and aligned for any type.
void *arena_allocate(Arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
void *arena_copy(Arena *arena, const void *items, size_t count, size_t size)
    __attribute__((returns_nonnull));

// Returns `items` with room for `needed` of them. The added room is not zeroed. Unless
// it is NULL, `items` must have come from this function.
void *arena_reserve(Arena *arena, void *items, size_t *capacity, size_t needed, size_t size)
    __attribute__((returns_nonnull));

// Calls release(resource) when the arena is freed, latest first.
void arena_defer(Arena *arena, void (*release)(void *), void *resource);

// For when a library could not allocate.
_Noreturn void arena_exhausted(Arena *arena);

#define NEW(arena, type, count) ((type *)arena_allocate(arena, count, sizeof(type)))
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

// A growing array. The value given to PUSH must not itself push onto the same list.
#define LIST(type)                                                                                 \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count, capacity;                                                                    \
    }
#define RESERVE(arena, list, needed)                                                               \
    ((list).items =                                                                                \
         arena_reserve(arena, (list).items, &(list).capacity, needed, sizeof *(list).items))
#define PUSH(arena, list, ...)                                                                     \
    ((void)((list).count < (list).capacity || RESERVE(arena, list, (list).count + 1)),             \
     (list).items[(list).count] = (__VA_ARGS__), (void)(list).count++)
