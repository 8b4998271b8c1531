// What a program needs from its surroundings: Ctrl-C, and a clock for reports.
#pragma once

#include <signal.h>
#include <stdatomic.h>

// Set to the signal by Ctrl-C, a hang-up or a request to terminate. Long loops poll it, on any
// thread.
extern atomic_int interrupted;

// From here on those signals set the flag instead of ending the process, and a closed pipe or a
// file size limit shows as a failed write.
void catch_signals(void);

// No result may depend on this.
double seconds_now(void);
