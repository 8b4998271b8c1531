// The weighted differences between a model and its data, and their derivatives.
#pragma once

#include "runtime/estimate/data.h"
#include "runtime/estimate/sensitivity.h"

typedef struct {
    const Data *data;
    Integration integration;
    size_t count;            // of unknowns
    const size_t *positions; // in System.given
    const Interval *ranges;
    const double *guess;
} Estimation;

typedef struct {
    const Estimation *estimation;
    Observer observer;
    Sensitivity *sensitivity;
    double *values; // by observable
} Residuals;

Residuals residuals_new(System *system, const Estimation *estimation);

// By measurement, each `stride` apart.
bool residuals_at(Residuals *residuals, const double *point, double *results, Error *error);
bool residuals_slope(Residuals *residuals, const double *point, size_t unknown, double *results,
                     size_t stride, Error *error);

// The sum of squares that the solver's own error could make.
double residuals_noise(const Estimation *estimation);
