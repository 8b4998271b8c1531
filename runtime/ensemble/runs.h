// The runs of a sweep: which values each one has. They are numbered with the last axis moving
// fastest.
#pragma once

#include "runtime/ensemble/design.h"
#include "runtime/integrate/system.h"

typedef enum { VARY_GRID, VARY_LIST, VARY_SAMPLED, VARY_TABLE } VaryKind;

// The sampled ones, or the table's, move together and slowest of all.
typedef struct {
    const char *name; // "r", or "N(0)"
    size_t position;  // in System.given
    VaryKind kind;
    bool is_log;
    double first, last;
    uint64_t count;
    const double *values; // NULL for a sampled one or a very long grid
} Varied;

typedef struct {
    LIST(Varied) varied;
    size_t joint; // how many of the first move together
    uint64_t count;
    Design *design; // NULL unless they are sampled
    uint64_t drawn; // samples so far
    double *shares; // of the last one
} Runs;

// Fills in what follows from the list. False if there are more than 1e15.
bool runs_prepare(Runs *runs, Arena *arena, uint32_t seed);

// With samples, the numbers asked for may not decrease.
void runs_point(Runs *runs, uint64_t number, double *point);

// One that is this share of the way along every axis.
void runs_typical_point(const Runs *runs, double share, double *point);

void runs_apply(const Runs *runs, const double *point, System *system);
