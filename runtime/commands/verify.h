// --verify: an estimate of a run's global error, from a second solution by an unrelated method at
// a tighter tolerance, and with space on a finer grid.
#pragma once

#include "runtime/commands/schedule.h"

// For a run that has just been made with the job's system. The estimate goes to standard error.
// Fails only if it is interrupted.
bool verify_run(const Job *job, const Schedule *schedule, Error *error);
