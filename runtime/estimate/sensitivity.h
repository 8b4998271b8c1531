// The derivatives of observed values by one parameter or initial value. They come from a run of the
// tangent model; or, once the solution has slid along a switch, from central differences.
#pragma once

#include "runtime/estimate/observer.h"

typedef struct Sensitivity Sensitivity;

// The model must have no space. Each run takes the system's given values as they then are.
Sensitivity *sensitivity_new(const System *system, const Observable *observables, size_t count);

// `position` is in System.given.
void sensitivity_start(Sensitivity *sensitivity, const Integration *integration, size_t position);
bool sensitivity_at(Sensitivity *sensitivity, double time, double *slopes, Error *error);

// Adds the work that it has done since its start.
void sensitivity_count_work(const Sensitivity *sensitivity, Statistics *total);
