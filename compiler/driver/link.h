// Joins a model's object code to the runtime, with the system's C compiler as the linker.
#pragma once

#include "compiler/llvm/module.h"

bool link_executable(Arena *arena, Bytes object, bool with_mpi, Bytes *executable, Error *error);
