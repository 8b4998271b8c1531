// A compiled model as constant data and code in an LLVM module, under the name bio_model.
#pragma once

#include "compiler/driver/compiled.h"
#include "compiler/llvm/module.h"

// `model` is the compiled one's, with whatever the executable should have differently.
Module *model_image(Arena *arena, Compiled *compiled, const Model *model);
