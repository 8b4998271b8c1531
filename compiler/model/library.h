// The modules of stdlib/, embedded at build time.
#pragma once

#include <stddef.h>

typedef struct {
    const char *name;
    const unsigned char *text; // terminated
} LibraryModule;

extern const LibraryModule library_modules[];
extern const size_t library_module_count;
