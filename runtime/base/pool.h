// Threads that share short, frequent pieces of work with the caller.
#pragma once

#include "runtime/base/arena.h"

enum { MOST_WORKERS = 16 };

typedef struct Pool Pool;
typedef void (*PoolTask)(void *context, size_t worker, size_t workers);

// The cores that this process may use.
size_t pool_cores(void);

// Counting the caller, it has as many of the wanted workers as the system grants.
Pool *pool_new(Arena *arena, size_t wanted);

// Runs the task once for each worker, and waits. Tasks may not use an arena.
void pool_run(Pool *pool, PoolTask task, void *context);
