// The one place that reads users' text files, however they were saved.
#pragma once

#include "runtime/base/text.h"

// Reads a file of at most `limit_mib` MiB and decodes it.
bool text_file_read(Arena *arena, const char *path, size_t limit_mib, Text *text, Error *error);

// Turns UTF-8, UTF-16, UTF-32 or Windows-1252 into UTF-8 with "\n" line ends and no byte-order
// mark. Returns false if the bytes are not text.
bool text_decode(const char *bytes, size_t length, Text *text);

// True if both paths lead to one existing file.
bool same_file(const char *a, const char *b);
