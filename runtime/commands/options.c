#include "runtime/commands/options.h"

#include <stddef.h>

const OptionInfo option_table[OPTION_COUNT] = {
    [OPTION_SET] = {"set", OPTION_WORD, "NAME=VALUE,...",
                    "a parameter, or a species' initial value"},
    [OPTION_FROM] = {"from", OPTION_NUMBER, "T0", "the start (default 0)", true},
    [OPTION_TO] = {"to", OPTION_NUMBER, "T1", "the end (default 10)", true},
    [OPTION_POINTS] = {"points", OPTION_NUMBER, "N", "N evenly spaced rows (default 201)", true},
    [OPTION_EVERY] = {"every", OPTION_NUMBER, "DT", "a row every DT, and one at the end", true},
    [OPTION_TIMES] = {"times", OPTION_NUMBERS, "A,B,...", "rows at exactly these times", true},
    [OPTION_COLUMNS] = {"columns", OPTION_WORD, "A,B,...", "the named values to show after t",
                        true},
    [OPTION_METHOD] = {"method", OPTION_WORD, "M",
                       "auto (default), bs3, dopri5, tsit5, dop853, taylor, rodas5p, bdf, rkc;\n"
                       "with --step: euler, heun, midpoint, ralston, rk4, ftcs, crank_nicolson",
                       true},
    [OPTION_STEP] = {"step", OPTION_NUMBER, "H", "take fixed steps of this size", true},
    [OPTION_ORDER] = {"order", OPTION_NUMBER, "K", "the order of taylor", true, true},
    [OPTION_RTOL] = {"rtol", OPTION_NUMBER, "X", "relative tolerance (default 1e-8)", true},
    [OPTION_ATOL] = {"atol", OPTION_NUMBER, "X",
                     "absolute tolerance (default: follows each species' scale)", true},
    [OPTION_GRID] = {"grid", OPTION_NUMBERS, "N", "nodes along each axis of space, or N,M"},
    [OPTION_DELAY_CHAIN] = {"delay-chain", OPTION_NUMBER, "N",
                            "replace each constant lag by N first-order stages",
                            .shapes_code = true},
    [OPTION_VARY] = {"vary", OPTION_WORD, "P=LO:HI", "the parameter or initial value to vary, and its span"},
    [OPTION_INFECTED] = {"infected", OPTION_WORD, "A,B,...", "the species that carry the infection"},
    [OPTION_JSON] = {"json", OPTION_FLAG, NULL, "write the report as JSON"},
    [OPTION_LATEX] = {"latex", OPTION_FLAG, NULL, "write the report as LaTeX"},
    [OPTION_CPU] = {"cpu", OPTION_WORD, "NAME", "the processor to build for (default: this one)"},
    [OPTION_EMIT] = {"emit", OPTION_WORD, "KIND", "llvm or object, in place of an executable"},
    [OPTION_OUTPUT] = {"output", OPTION_WORD, "FILE", "write the result to FILE", .letter = 'o'},
    [OPTION_STATS] = {"stats", OPTION_FLAG, NULL, "show the work done and the time taken"},
    [OPTION_JIT] = {"jit", OPTION_FLAG, NULL, "compile in memory and run"},
    [OPTION_HELP] = {"help", OPTION_FLAG, NULL, "show this help", .letter = 'h'},
    [OPTION_VERSION] = {"version", OPTION_FLAG, NULL, "show the version"},
};
