#include "runtime/control/problem.h"

#include "runtime/base/number.h"

static bool read_bounds(Problem *problem, Error *error) {
    System *system = problem->system;
    const Model *model = system->model;
    const size_t horizon = model->parameter_count + model->species_count;
    const Interval *ranges = system_bounds(system);
    for (size_t i = 0, j = 0; i < model->parameter_count; i++) {
        if (!model->parameters[i].is_control)
            continue;
        if (!(ranges[i].low <= ranges[i].high))
            return fail(error, STATUS_FILE, "the range of '%s' goes from %g down to %g",
                        model->parameters[i].name, ranges[i].low, ranges[i].high);
        problem->parameters[j] = i;
        problem->bounds[j++] = ranges[i];
    }
    if (!problem->goal->free_end)
        return problem->span > 0 ||
               fail(error, STATUS_USAGE, "the span has no length, so there is nothing to control");
    const Interval spans = {greater(ranges[horizon].low - problem->from, 0),
                            ranges[horizon].high - problem->from};
    if (!(spans.low <= spans.high && spans.high > 0))
        return fail(error, STATUS_FILE, "the horizon [%g, %g] holds no time after the start",
                    ranges[horizon].low, ranges[horizon].high);
    problem->bounds[problem->controls] = spans;
    problem->span = lesser(greater(problem->span > 0 ? problem->span : 1, spans.low), spans.high);
    problem->sizes[problem->controls] = lesser(problem->span, spans.high - spans.low);
    return true;
}

static void find_functions(Problem *problem) {
    const Goal *goal = problem->goal;
    const size_t counts[PART_COUNT] = {problem->states, goal->constraint_count - goal->end_count,
                                       1 + goal->end_count};
    for (size_t k = 0; k < (size_t)PART_COUNT * ORDER_COUNT; k++) {
        Functions *part = &problem->parts[k / ORDER_COUNT];
        const Call *call = part->calls[k % ORDER_COUNT] =
            system_call(problem->system, KERNEL_GOAL + k);
        part->count = counts[k / ORDER_COUNT];
        if (call && call->kernel->entry_count > problem->most_entries)
            problem->most_entries = call->kernel->entry_count;
    }
    const Kernel *path = problem->parts[PART_PATH].calls[ORDER_SLOPES]->kernel;
    for (size_t k = 0; k < path->entry_count; k++)
        problem->path_reads_controls |= path->entries[k].by.index >= problem->states;
}

static bool read_lags(Problem *problem, Error *error) {
    const Kernel *kernel = system_call(problem->system, KERNEL_GOAL_LAGS)->kernel;
    problem->variables = problem->width + kernel->entry_count;
    problem->delayed = kernel->entries;
    problem->lags = NEW(problem->arena, double, kernel->entry_count);
    system_evaluate(problem->system, KERNEL_GOAL_LAGS, 0, NULL, problem->lags);
    for (size_t k = 0; k < kernel->entry_count; k++)
        if (!(problem->lags[k] >= 0))
            return fail(error, STATUS_FILE, "the lag of '%s' is %g, which reaches into the future",
                        problem->system->model->species[kernel->entries[k].row].name,
                        problem->lags[k]);
    return true;
}

bool problem_start(Problem *problem, Arena *arena, const System *original, Interval span,
                   Error *error) {
    const Goal *goal = &original->model->goal;
    const char *obstacle = derivation_obstacle(original->model, DERIVED_SCORED);
    if (!goal->stated || (!goal->control_count && !goal->free_end))
        return fail(error, STATUS_FILE, "optimize needs %s",
                    goal->stated ? "a control, as in: control u = 0 in [0, 1]"
                                 : "an objective, as in: minimize integral(x^2 + u^2)");
    if (obstacle)
        return fail(error, STATUS_FILE, "optimize cannot handle a model with %s", obstacle);
    System *system = system_derive(arena, original, DERIVED_SCORED);
    const char *refusal = system_call(system, KERNEL_GUESSES)->kernel->refusal;
    if (refusal)
        return fail(error, STATUS_FILE, "optimize cannot handle this model, because %s", refusal);
    const size_t states = system->n + goal->free_end, m = goal->control_count;
    *problem = (Problem){arena,
                         system,
                         goal,
                         states,
                         m,
                         .width = states + m,
                         .from = span.low,
                         .span = span.high - span.low,
                         .sign = goal->maximises ? -1 : 1,
                         .start = NEW(arena, double, states),
                         .parameters = NEW(arena, size_t, m),
                         .bounds = NEW(arena, Interval, m + 1),
                         .sizes = NEW(arena, double, m + 1)};
    system->parameters[system->model->start_slot] = span.low;
    find_functions(problem);
    return system_reset(system, error) &&
           system_initial_state(system, span.low, problem->start, error) &&
           read_bounds(problem, error) && read_lags(problem, error);
}

void problem_guess(const Problem *problem, double time, double *controls) {
    system_evaluate(problem->system, KERNEL_GUESSES, problem->from + time * problem->span, NULL,
                    controls);
    for (size_t j = 0; j < problem->controls; j++)
        controls[j] =
            lesser(greater(isfinite(controls[j]) ? controls[j] : 0, problem->bounds[j].low),
                   problem->bounds[j].high);
}
