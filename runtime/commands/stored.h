// The model that `build` has written into an executable or a library.
#pragma once

#include "runtime/model.h"

extern const Model bio_model;

// The model's table of kernels is its provider.
const Kernel *bio_stored_kernel(void *provider, size_t id);

bool stored_model_runs_here(Error *error);
