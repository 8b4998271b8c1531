// A plan, and the discrete motion that follows from it. The controls are constant on each interval,
// which is crossed in equal steps.
#pragma once

#include "runtime/control/problem.h"
#include "runtime/control/scheme.h"

typedef struct {
    const Scheme *scheme;
    size_t intervals, substeps;
} Mesh;

typedef struct {
    const Problem *problem;
    Mesh mesh;
    double h;
    size_t choices; // in the plan: by interval and control, then the span if that is free
    // Where an interval's path constraints are imposed: at the end of each step, and first at its
    // own start if they hold controls.
    size_t points;
    double *plan;
    double *states;           // at the start of each step, and at the end
    double *stages, *changes; // by step and stage: the variables, and K
    double *path, *ends;      // values and then sizes; the first by interval and point
    StageMatrix matrix;
    double *work, *slopes;
} Course;

Course *course_new(Arena *arena, const Problem *problem, Mesh mesh);

// Takes the other's plan, on this one's intervals.
void course_adopt(Course *course, const Course *other);

// These return false if a value is not finite. The last does the other three.
void course_begin(Course *course);
bool course_cross(Course *course, size_t interval);
bool course_end(Course *course);
bool course_run(Course *course);

// Puts the variables at a node of an interval into `work`, and returns the time there.
double course_visit(const Course *course, size_t interval, size_t node);

// Where a delayed value comes from: a step and its weights, or if `step` is SIZE_MAX the history.
typedef struct {
    size_t step;
    double weights[MOST_SCHEME_STAGES];
    double by_span[MOST_SCHEME_STAGES]; // their derivatives
} Recollection;

Recollection course_recall(const Course *course, size_t step, size_t stage, size_t delayed);

// Just inside the step, so that a jump in time at its edge is on the proper side.
static inline double course_time(const Course *course, size_t step, size_t stage) {
    return ((double)step + 1e-10 + (1 - 2e-10) * course->mesh.scheme->c[stage]) * course->h;
}

static inline double course_span(const Course *course) {
    return course->problem->goal->free_end ? course->plan[course->choices - 1]
                                           : course->problem->span;
}

// A choice's place in the problem's bounds and sizes, and its share of the time.
static inline size_t choice_kind(const Course *course, size_t choice) {
    const size_t m = course->problem->controls;
    return choice < course->mesh.intervals * m ? choice % m : m;
}

static inline double choice_weight(const Course *course, size_t choice) {
    return choice < course->mesh.intervals * course->problem->controls
               ? course->h * (double)course->mesh.substeps
               : 1;
}
