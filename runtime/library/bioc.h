// The interface of a model that was built with `bioc model.bio --emit shared`. See bioc(3).
#ifndef BIOC_H
#define BIOC_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

// One set of values for the model. Each may be used by one thread at a time.
typedef struct BiocModel BiocModel;

// Every function that returns int gives one of these.
enum {
    BIOC_OK = 0,
    BIOC_REFUSED = 1,  // the model is wrong for this, or memory ran out
    BIOC_MISUSED = 2,  // an argument is wrong
    BIOC_NUMERICS = 3, // the numerics failed
};

// What can be counted. All but the last have names.
enum { BIOC_SPECIES, BIOC_PARAMETERS, BIOC_COLUMNS, BIOC_NODES };

// NULL if memory has run out.
BiocModel *bioc_open(void);
void bioc_close(BiocModel *model);

// Why the last call failed; empty if it did not. It lasts until the next call.
const char *bioc_error(const BiocModel *model);

// A parameter, or a species' initial value. What is computed from it follows.
int bioc_set(BiocModel *model, const char *name, double value);
int bioc_get(BiocModel *model, const char *name, double *value);

// One of from, columns, method, step, rtol, atol and grid, as on a command line. NULL unsets it.
int bioc_option(BiocModel *model, const char *name, const char *value);

// These give 0 and NULL if they fail. A name lasts until a value or an option is changed.
size_t bioc_count(BiocModel *model, int what);
const char *bioc_name(BiocModel *model, int what, size_t index);

// Fills `table` with count*BIOC_NODES rows of BIOC_COLUMNS numbers, for times that do not decrease.
// `reached`, unless NULL, gets the number of times filled in, which is less after a `stop` or a
// failure. The other rows are NaN.
int bioc_run(BiocModel *model, const double *times, size_t count, double *table, size_t *reached);

// For n species, `rates` gets n numbers, and `matrix` gets d rates[i]/d state[j] at [i*n + j].
// Both refuse a model with delays or space.
int bioc_rates(BiocModel *model, double t, const double *state, double *rates);
int bioc_jacobian(BiocModel *model, double t, const double *state, double *matrix);

#ifdef __cplusplus
}
#endif
#endif
