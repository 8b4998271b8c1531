// What `fit` says.
#pragma once

#include "runtime/commands/command.h"
#include "runtime/estimate/uncertainty.h"

typedef struct {
    Arena *arena;
    System *system;
    Inputs inputs;
    Data data;
    Estimation estimation;
    Fit fit;
    Uncertainty uncertainty;
    size_t starts, agreeing;
} FitReport;

// The fit over its data, and the residuals.
bool fit_draw(const FitReport *report, Residuals *residuals, Figure *figure, Error *error);

void fit_write_json(const FitReport *report, Output *output);
void fit_write_text(const FitReport *report, Output *output);
