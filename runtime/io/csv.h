// Tables as CSV.
#pragma once

#include "runtime/base/text.h"
#include "runtime/io/output.h"

// Quoted if need be, and never so that a spreadsheet would take it for a formula.
void csv_text(Output *output, const char *text, char after);
void csv_add_field(Text *line, const char *text);
void csv_header(Output *output, const char *const *names, size_t count);
void csv_row(Output *output, const double *values, size_t count);
