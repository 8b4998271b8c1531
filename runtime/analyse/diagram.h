// A bifurcation diagram: every branch of steady states, and the points where stability changes.
#pragma once

#include "runtime/analyse/curve.h"

typedef enum { POINT_FOLD, POINT_BRANCH, POINT_HOPF, POINT_TURING, POINT_FLIP } PointKind;
extern const char *const point_names[POINT_FLIP + 1];

typedef struct {
    PointKind kind;
    const double *point;
    size_t branch;
    double frequency; // radians per unit of time, or per step
    Mode mode;
} Bifurcation;

typedef struct {
    double *point;
    bool stable;
} Station;

typedef struct {
    LIST(Station) stations;
    const Form *forms;
} Branch;

typedef struct {
    Curve curve;
    LIST(Branch) branches;
    LIST(Bifurcation) points; // in order of the parameter
    LIST(double *) seeds;
    void (*progress)(void *context, size_t branches);
    void *context;
} Diagram;

// Start with the curve. On failure the branches so far are kept.
bool diagram_draw(Diagram *diagram, Error *error);

// The rest is private to this folder.

// A point with what is known about it. It lives in its own arena.
typedef struct {
    Arena *arena;
    double *point, *tangent;
    Stability stability;
    size_t unstable; // roots of the uniform mode
} Sample;

// crossings.c
bool sample_examine(Diagram *diagram, Sample *sample, Error *error);
double sample_margin(const Sample *sample); // the least distance of a root from neutral

// Records the bifurcations between two neighbours, and their stations.
bool find_crossings(Diagram *diagram, const Sample *a, const Sample *b, Branch *branch,
                    Error *error);
