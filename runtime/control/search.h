// The state of an optimisation, and its parts. Private to this folder.
#pragma once

#include "runtime/control/adjoint.h"
#include "runtime/control/optimum.h"

typedef struct Newton Newton;
typedef struct Descent Descent;

typedef struct {
    Problem *problem;
    const Optimisation *settings;
    Arena *arena; // of all that depends on the mesh
    Course *course, *trial;
    Course *finer; // with twice the steps, to judge the error
    Prices prices;
    Adjoint adjoint;
    Newton *newton;   // one of these
    Descent *descent; // two is NULL
    double *reaches;  // by the objective and then each constraint: how much a plan can change it
    const double *first_reaches;
    double promise; // the fall in merit that the optimizer last foresaw
    size_t iterations, most_iterations;
    size_t fewest_steps; // in any mesh, if it is to see the pulses in the rates
    size_t swept;        // intervals, over all iterations
} Search;

// scales.c

// Finds the controls' sizes and the reaches; and brings those up to date.
void search_measure(Search *search);
void search_rescale(Search *search);

// In the objective (function 0) or a constraint, between two courses with the same intervals.
double function_change(const Course *a, const Course *b, size_t function);

// Moves a kind of choice, or all if that is SIZE_MAX, by a share of its size towards more room.
void course_nudge(Course *course, size_t kind, double share);

// A change in the objective is small or large against this.
double search_worth(const Search *search);

// The same for a constraint's excess, and its largest excess against that.
double constraint_scale(const Search *search, size_t constraint);
double constraint_excess(const Search *search, size_t constraint);

// optimum.c

// Counts an iteration and shows it. False if there may be no more.
bool search_goes_on(Search *search);
void search_accept_trial(Search *search);

// These lower the merit at fixed prices, until `promise` is under the tolerance or they are stuck.
Newton *newton_new(Search *search);
void newton_minimise(Search *search, double tolerance);
Descent *descent_new(Search *search);
void descent_minimise(Search *search, double tolerance);

// meshes.c

// Finds a first plan that can be run, the sizes and reaches, and a mesh.
bool search_begin(Search *search, Solver *solver, size_t intervals, Error *error);
void search_remesh(Search *search, Mesh mesh);

// Moves to a better mesh if the error of this one is above a share of each scale.
bool search_refines(Search *search, double share);
bool search_doubles_steps(Search *search); // false if there would be too many

// replay.c: these run the plan with the adaptive solver. The first gives its unknowns at the end of
// each interval. In the second, `excesses` is by constraint.
bool replay_states(const Course *course, Solver *solver, Integration integration, double *states);
bool replay_course(const Course *course, Solver *solver, Optimum *optimum, double *excesses,
                   Error *error);
