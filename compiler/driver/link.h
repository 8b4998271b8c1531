// Links a model's object with the runtime, by the system's C compiler.
#pragma once

#include "compiler/llvm/module.h"

typedef enum { PRODUCT_PROGRAM, PRODUCT_MPI_PROGRAM, PRODUCT_LIBRARY } Product;

bool link_model(Arena *arena, Bytes object, Product product, Bytes *result, Error *error);
