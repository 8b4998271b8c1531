// --plot: any command fills in the job's figure, and it is drawn here afterwards.
#include "runtime/base/text.h"
#include "runtime/base/text_file.h"
#include "runtime/commands/command.h"

static bool is_terminal_plot(const Job *job) {
    return job->figure && string_equal(job->request.values[OPTION_PLOT].word, "-");
}

bool job_hides_table(const Job *job) {
    return !request_has(&job->request, OPTION_OUTPUT) &&
           (job->is_for_figure || is_terminal_plot(job));
}

Output *job_table(const Job *job, Error *error) {
    return job_hides_table(job) ? output_open(job->arena, (Destination){"/dev/null"}, error)
                                : job_output(job, error);
}

// The result of `phase` is its figure.
static bool read_path(CommandId id, Request *request, const char **path, Error *error) {
    OptionValue *plot = &request->values[OPTION_PLOT], *output = &request->values[OPTION_OUTPUT];
    if (id == COMMAND_PHASE && plot->given && output->given)
        return fail(error, STATUS_USAGE,
                    "phase has only its figure to write; give --plot or -o, not both");
    if (id == COMMAND_PHASE && !plot->given) {
        *plot = output->given ? *output : (OptionValue){true, "-"};
        *output = (OptionValue){0};
    }
    if (!(*path = plot->word))
        return !request_has(request, OPTION_LOG) ||
               request_refuse(request, OPTION_LOG, error, "is for a figure, so it needs --plot");
    if (!string_equal(*path, "-") && !figure_format(*path))
        return fail(error, STATUS_USAGE,
                    "a figure's name ends in .svg, .png or .pdf, or is - for the terminal; "
                    "'%.200s' is neither",
                    *path);
    return !output->given || string_equal(*path, "-") ||
           !(string_equal(*path, output->word) || same_file(*path, output->word)) ||
           fail(error, STATUS_USAGE, "the result and the figure cannot both be written to %s",
                *path);
}

static bool draw(const Job *job, const char *path, Error *error) {
    Output *output = output_open(
        job->arena, (Destination){path, false, job->files.items, job->files.count}, error);
    if (!output || !is_terminal_plot(job))
        return output && figure_write(job->figure, figure_format(path), output, error);
    figure_show(job->figure, output);
    return output_finish(output, error);
}

// After a failure, what there is to see is drawn if that harms no older file.
bool job_perform(CommandId id, Job *job, Error *error) {
    const char *path = NULL;
    Figure figure = {job->arena, .wants_log = request_has(&job->request, OPTION_LOG)};
    if (!read_path(id, &job->request, &path, error))
        return false;
    job->figure = path ? &figure : NULL;
    const bool done = commands[id].perform(job, error);
    Error later;
    bool drawn = true;
    if (figure.panels.count && (done || (error->status == STATUS_NUMERICS &&
                                         (is_terminal_plot(job) || !same_file(path, path)))))
        drawn = draw(job, path, done ? error : &later);
    else if (done && path)
        warn_user("there is nothing to draw");
    job->figure = NULL;
    return done && drawn;
}
