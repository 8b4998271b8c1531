// Threads that each run their own copy of a system, in an arena of their own.
#pragma once

#include "runtime/integrate/system.h"

typedef bool (*WorkerJob)(System *system, void *context, size_t worker, Error *error);

// Runs the job on up to `count` threads, of which the caller's is worker 0, and waits. Meanwhile
// the jobs may not use the system's arena. The error is that of the first worker that failed.
bool workers_run(const System *system, size_t count, WorkerJob job, void *context, Error *error);
