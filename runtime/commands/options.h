// The options of every command, and of the statement `simulate`.
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    OPTION_SET,
    OPTION_FROM,
    OPTION_TO,
    OPTION_POINTS,
    OPTION_EVERY,
    OPTION_TIMES,
    OPTION_COLUMNS,
    OPTION_METHOD,
    OPTION_STEP,
    OPTION_ORDER,
    OPTION_RTOL,
    OPTION_ATOL,
    OPTION_GRID,
    OPTION_DELAY_CHAIN,
    OPTION_CONTROLS,
    OPTION_SENSITIVITY,
    OPTION_VERIFY,
    OPTION_ESTIMATE,
    OPTION_STARTS,
    OPTION_SEED,
    OPTION_THREADS,
    OPTION_INTERVALS,
    OPTION_OPTIMIZER,
    OPTION_VARY,
    OPTION_TABLE,
    OPTION_SAMPLES,
    OPTION_REPORT,
    OPTION_SHARD,
    OPTION_LANES,
    OPTION_INFECTED,
    OPTION_START,
    OPTION_PLOT,
    OPTION_LOG,
    OPTION_JSON,
    OPTION_LATEX,
    OPTION_CPU,
    OPTION_EMIT,
    OPTION_MPI,
    OPTION_OUTPUT,
    OPTION_STATS,
    OPTION_JIT,
    OPTION_INTERACTIVE,
    OPTION_HELP,
    OPTION_VERSION,
    OPTION_COUNT
} OptionId;

typedef uint64_t OptionSet;
#define OPTION_BIT(id) ((OptionSet)1 << (id))

typedef enum { OPTION_FLAG, OPTION_NUMBER, OPTION_NUMBERS, OPTION_WORD } OptionType;

typedef struct {
    const char *name;
    OptionType type;
    const char *value; // its placeholder in help
    const char *help;
    bool in_simulate;
    bool shapes_code; // a native executable cannot change it
    char letter;      // of its short form
} OptionInfo;

extern const OptionInfo option_table[OPTION_COUNT];
