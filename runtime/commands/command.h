// The table of commands, which serves both bioc and the executables that it builds.
#pragma once

#include "runtime/commands/request.h"
#include "runtime/figure/figure.h"

typedef enum {
    COMMAND_RUN,
    COMMAND_BUILD,
    COMMAND_CHECK,
    COMMAND_JACOBIAN,
    COMMAND_DERIVE,
    COMMAND_EQUILIBRIA,
    COMMAND_BIFURCATE,
    COMMAND_CYCLE,
    COMMAND_R0,
    COMMAND_PHASE,
    COMMAND_FIT,
    COMMAND_OPTIMIZE,
    COMMAND_SWEEP,
    COMMAND_IMPORT,
    COMMAND_EXPORT,
    COMMAND_COUNT
} CommandId;

// A model with the request's settings applied, and the request with the model's defaults.
typedef struct {
    Arena *arena;
    Request request;
    System *system;
    Words files;        // files that it has read, never to be overwritten
    Figure *figure;     // for the command to fill in; NULL if none is wanted
    bool is_for_figure; // so no table goes to standard output
} Job;

typedef struct {
    const char *name, *summary;
    const char *example; // what follows the model's name
    OptionSet options;
    bool (*perform)(Job *job, Error *error); // NULL if it needs the model's source
    const char *operand;                     // the words that it takes after the model, for help
} Command;

extern const Command commands[COMMAND_COUNT];

// If the request's first word names a command, removes it. Else gives COMMAND_COUNT.
CommandId take_command(Request *request);

// "; did you mean the command 'x'?", or nothing.
const char *command_hint(Arena *arena, const char *word);

// Refuses options and words that the command has no use for.
bool command_accepts(CommandId id, const Request *request, Error *error);

bool job_start(Arena *arena, const Model *model, const Request *request, Job *job, Error *error);

// Takes the model's defaults, and lays its grid, for the system's given values as they now are.
bool job_settle(Job *job, Error *error);

// Parameters and initial values that an option names.
typedef struct {
    size_t count;
    const size_t *positions;  // in System.given
    const char *const *names; // "r", or "N(0)"
} Inputs;

// For taking derivatives by them, so any that has none is refused.
bool job_inputs(const Job *job, OptionId id, Inputs *inputs, Error *error);

// --threads, or the number of cores.
bool job_threads(const Job *job, size_t *threads, Error *error);

// Standard output, or the file that -o names.
Output *job_output(const Job *job, Error *error);

// The same for a table, which is dropped if a figure takes its place.
Output *job_table(const Job *job, Error *error);
bool job_hides_table(const Job *job);

// Carries out a command that needs no source, and draws its figure.
bool job_perform(CommandId id, Job *job, Error *error);

// Finishes the output. A result with a shortfall is a failure, and is kept, but not over an older
// file.
bool job_conclude(const Job *job, Output *output, const Error *shortfall, Error *error);

// `program` is NULL for bioc itself, and empty for its prompt. With COMMAND_COUNT it lists the
// commands.
bool show_help(Arena *arena, const char *program, CommandId id, Error *error);
bool show_version(Arena *arena, Error *error);

// Runs a job as a whole program, and returns the exit status.
int run_program(const char *name, ArenaJob job, int count, char **arguments);

// What run_program passes to the job: the arguments after the program's name.
typedef struct {
    const char *program;
    size_t count;
    const char *const *items;
} Arguments;

bool command_run(Job *job, Error *error);
bool command_equilibria(Job *job, Error *error);
bool command_bifurcate(Job *job, Error *error);
bool command_cycle(Job *job, Error *error);
bool command_sweep(Job *job, Error *error);
bool command_phase(Job *job, Error *error);
bool command_fit(Job *job, Error *error);
bool command_optimize(Job *job, Error *error);
