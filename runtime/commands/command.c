#include "runtime/commands/command.h"

#include "runtime/base/pool.h"
#include "runtime/base/text.h"
#include "runtime/field/field.h"

#include <gsl/gsl_errno.h>
#include <string.h>
#include <unistd.h>

#define RANGE_OF_OPTIONS(first, last) (OPTION_BIT((last) + 1) - OPTION_BIT(first))
#define RUN_OPTIONS RANGE_OF_OPTIONS(OPTION_SET, OPTION_DELAY_CHAIN)
#define COMMON_OPTIONS (OPTION_BIT(OPTION_SET) | RANGE_OF_OPTIONS(OPTION_OUTPUT, OPTION_STATS))

#define REPORT_OPTIONS (COMMON_OPTIONS | OPTION_BIT(OPTION_JSON) | OPTION_BIT(OPTION_GRID))

#define PLOT_OPTIONS RANGE_OF_OPTIONS(OPTION_PLOT, OPTION_LOG)

const Command commands[COMMAND_COUNT] = {
    [COMMAND_PHASE] = {"phase", "draw the phase portrait",
                       "prey predator --start prey=1,predator=2 --plot phase.svg",
                       COMMON_OPTIONS | RANGE_OF_OPTIONS(OPTION_FROM, OPTION_TO) |
                           RANGE_OF_OPTIONS(OPTION_METHOD, OPTION_ATOL) |
                           OPTION_BIT(OPTION_DELAY_CHAIN) |
                           RANGE_OF_OPTIONS(OPTION_START, OPTION_PLOT),
                       command_phase, "[X [Y]]"},
    [COMMAND_CHECK] = {"check",
                       "say what the model is, what it conserves, and whether it stays positive",
                       "--json", REPORT_OPTIONS | OPTION_BIT(OPTION_FROM)},
    [COMMAND_DERIVE] = {"derive", "show the rate of change of an expression along the flow",
                        "'x - log(x)'", REPORT_OPTIONS | OPTION_BIT(OPTION_LATEX), NULL,
                        "EXPRESSION"},
    [COMMAND_EQUILIBRIA] = {"equilibria", "find every equilibrium, and its stability", "--set r=2",
                            REPORT_OPTIONS | OPTION_BIT(OPTION_DELAY_CHAIN) |
                                OPTION_BIT(OPTION_PLOT),
                            command_equilibria},
    [COMMAND_BIFURCATE] = {"bifurcate", "follow the equilibria as a parameter varies",
                           "--vary r=0.5:3 -o branches.csv",
                           REPORT_OPTIONS | OPTION_BIT(OPTION_DELAY_CHAIN) |
                               OPTION_BIT(OPTION_VARY) | PLOT_OPTIONS,
                           command_bifurcate},
    [COMMAND_CYCLE] = {"cycle", "find the periodic orbit that the run is on, or settles on",
                       "--json",
                       REPORT_OPTIONS | OPTION_BIT(OPTION_METHOD) |
                           RANGE_OF_OPTIONS(OPTION_RTOL, OPTION_DELAY_CHAIN) | PLOT_OPTIONS,
                       command_cycle},
    [COMMAND_R0] = {"r0", "work out the basic reproduction number", "--infected E,I",
                    REPORT_OPTIONS | OPTION_BIT(OPTION_INFECTED)},
    [COMMAND_RUN] = {"run", "integrate the model, and write a table of its course",
                     "--set r=1.5 --to 50 --every 0.5 -o result.csv",
                     COMMON_OPTIONS | RUN_OPTIONS |
                         RANGE_OF_OPTIONS(OPTION_CONTROLS, OPTION_VERIFY) | PLOT_OPTIONS,
                     command_run},
    [COMMAND_FIT] = {"fit", "estimate parameters from data, by least squares",
                     "counts.csv --estimate r,K",
                     COMMON_OPTIONS | OPTION_BIT(OPTION_FROM) |
                         RANGE_OF_OPTIONS(OPTION_METHOD, OPTION_ATOL) |
                         RANGE_OF_OPTIONS(OPTION_DELAY_CHAIN, OPTION_CONTROLS) |
                         RANGE_OF_OPTIONS(OPTION_ESTIMATE, OPTION_THREADS) |
                         OPTION_BIT(OPTION_JSON) | PLOT_OPTIONS,
                     command_fit, "DATA.csv..."},
    [COMMAND_SWEEP] = {"sweep", "make many runs, and write a row for each",
                       "--vary r=0.5:2:101 --vary K=1,2,5 --report max",
                       COMMON_OPTIONS | RANGE_OF_OPTIONS(OPTION_FROM, OPTION_TO) |
                           RANGE_OF_OPTIONS(OPTION_COLUMNS, OPTION_CONTROLS) |
                           RANGE_OF_OPTIONS(OPTION_SEED, OPTION_THREADS) |
                           RANGE_OF_OPTIONS(OPTION_VARY, OPTION_LANES) | PLOT_OPTIONS,
                       command_sweep},
    [COMMAND_OPTIMIZE] = {"optimize", "find the best plan for the controls", "-o plan.csv",
                          COMMON_OPTIONS | RANGE_OF_OPTIONS(OPTION_FROM, OPTION_COLUMNS) |
                              RANGE_OF_OPTIONS(OPTION_RTOL, OPTION_ATOL) |
                              OPTION_BIT(OPTION_DELAY_CHAIN) |
                              RANGE_OF_OPTIONS(OPTION_INTERVALS, OPTION_OPTIMIZER) |
                              OPTION_BIT(OPTION_JSON) | PLOT_OPTIONS,
                          command_optimize},
    [COMMAND_BUILD] = {"build", "make a native executable; the options of run become its defaults",
                       "-o model",
                       COMMON_OPTIONS | RUN_OPTIONS | RANGE_OF_OPTIONS(OPTION_CPU, OPTION_MPI)},
    [COMMAND_IMPORT] = {"import", "write an SBML file as .bio text", "-o model.bio",
                        OPTION_BIT(OPTION_OUTPUT)},
    [COMMAND_EXPORT] = {"export", "write the model as SBML Level 3", "-o model.xml",
                        OPTION_BIT(OPTION_SET) | OPTION_BIT(OPTION_OUTPUT)},
    [COMMAND_JACOBIAN] = {"jacobian", "show the symbolic Jacobian", "--latex",
                          COMMON_OPTIONS | OPTION_BIT(OPTION_FROM) | OPTION_BIT(OPTION_JSON) |
                              OPTION_BIT(OPTION_LATEX)},
};

CommandId take_command(Request *request) {
    for (CommandId id = 0; id < COMMAND_COUNT && request->words.count; id++)
        if (string_equal(commands[id].name, request->words.items[0])) {
            request->words.items++;
            request->words.count--;
            return id;
        }
    return COMMAND_COUNT;
}

const char *command_hint(Arena *arena, const char *word) {
    Suggestion suggestion = {.wanted = word};
    for (CommandId id = 0; id < COMMAND_COUNT; id++)
        suggestion_offer(&suggestion, commands[id].name);
    return suggestion.best
               ? string_format(arena, "; did you mean the command '%s'?", suggestion.best)
               : "";
}

bool command_accepts(CommandId id, const Request *request, Error *error) {
    for (OptionId option = 0; option < OPTION_JIT; option++)
        if (request_has(request, option) && !(commands[id].options & OPTION_BIT(option)))
            return fail(error, STATUS_USAGE, "%s does not take --%s", commands[id].name,
                        option_table[option].name);
    if (!request->words.count || (commands[id].operand && commands[id].perform))
        return true;
    const char *word = request->words.items[0];
    return fail(error, STATUS_USAGE, "unexpected '%.80s'%s", word,
                strchr(word, '=') ? "; to set a value, put --set before it"
                                  : command_hint(request->arena, word));
}

static bool check_built_in(const Request *request, OptionId id, unsigned built, Error *error) {
    const double wanted = request_number(request, id, built);
    return wanted == built || request->values[id].place ||
           request_refuse(request, id, error,
                          "changes the generated code; rebuild this executable with --%s %g",
                          option_table[id].name, wanted);
}

static bool lay_grid(const Job *job, Error *error) {
    const size_t dimensions = job->system->model->space.dimensions;
    const OptionValue *grid = &job->request.values[OPTION_GRID];
    double counts[MOST_DIMENSIONS] = {0};
    if (grid->count > dimensions)
        return request_refuse(&job->request, OPTION_GRID, error, "%s",
                              dimensions ? "has more numbers than the model has axes"
                                         : "applies only to a model with space");
    for (size_t axis = 0; axis < dimensions && grid->count; axis++) {
        counts[axis] = grid->numbers[axis < grid->count ? axis : 0];
        if (!(counts[axis] >= 3 && counts[axis] == floor(counts[axis])))
            return request_refuse(&job->request, OPTION_GRID, error,
                                  "must be a whole number, at least 3");
    }
    return !dimensions || field_start(job->system, grid->count ? counts : NULL, error);
}

bool job_settle(Job *job, Error *error) {
    if (!system_reset(job->system, error))
        return false;
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (job->request.values[id].place)
            job->request.values[id] = (OptionValue){0};
    request_inherit_defaults(&job->request, job->system);
    return lay_grid(job, error);
}

bool job_start(Arena *arena, const Model *model, const Request *request, Job *job, Error *error) {
    *job = (Job){arena, *request, system_new(arena, model)};
    for (size_t i = 0; i < model->file_count; i++)
        PUSH(arena, job->files, model->files[i]);
    Request built;
    if (!request_parse(arena, model->argument_count, model->arguments, &built, error))
        return false;
    request_inherit(&job->request, &built);
    return check_built_in(request, OPTION_ORDER, model->taylor_order, error) &&
           check_built_in(request, OPTION_DELAY_CHAIN, model->chain_length, error) &&
           system_set(job->system, request_settings(&job->request), error) &&
           job_settle(job, error);
}

bool job_threads(const Job *job, size_t *threads, Error *error) {
    enum { MOST_THREADS = 4096 };
    double count = (double)pool_cores();
    const bool sound = request_whole(&job->request, OPTION_THREADS, 1, MOST_THREADS, &count, error);
    *threads = sound ? (size_t)count : 1;
    return sound;
}

Output *job_output(const Job *job, Error *error) {
    return output_open(job->arena,
                       (Destination){job->request.values[OPTION_OUTPUT].word, false,
                                     job->files.items, job->files.count},
                       error);
}

bool job_conclude(const Job *job, Output *output, const Error *shortfall, Error *error) {
    const char *path = job->request.values[OPTION_OUTPUT].word;
    const bool is_aside = shortfall && path && access(path, F_OK) == 0;
    if (!is_aside && !output_finish(output, error))
        return false;
    if (shortfall)
        *error = *shortfall;
    if (is_aside)
        output_abandon(output, error);
    return !shortfall;
}

int run_program(const char *name, ArenaJob job, int count, char **arguments) {
    gsl_set_error_handler_off();
    Arguments given = {name, count ? (size_t)count - 1 : 0, (const char *const *)arguments + 1};
    Error error;
    if (arena_run(job, &given, SIZE_MAX, &error))
        return STATUS_OK;
    error_show(&error, name);
    return (int)error.status;
}
