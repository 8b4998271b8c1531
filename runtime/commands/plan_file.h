// --controls: a table of times and controls, such as `optimize` writes.
#pragma once

#include "runtime/commands/schedule.h"

// schedule_read with the plan, if one is given. With a free horizon, the plan's end is the default.
bool schedule_read_with_plan(Job *job, Schedule *schedule, Error *error);
