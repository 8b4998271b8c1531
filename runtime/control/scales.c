// What counts as a large change in a control, the objective or a constraint. All are measured, so
// no result depends on the units.
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/control/search.h"

// The objective, or a constraint's largest excess.
static double function_value(const Course *course, size_t function) {
    const size_t ends = course->problem->parts[PART_END].count,
                 count = course->problem->parts[PART_PATH].count;
    double largest = function < ends ? course->ends[function] : -INFINITY;
    for (size_t point = 0; function >= ends && point < course->mesh.intervals * course->points;
         point++)
        largest = greater(course->path[2 * point * count + function - ends], largest);
    return largest;
}

double function_change(const Course *a, const Course *b, size_t function) {
    const size_t ends = a->problem->parts[PART_END].count,
                 count = a->problem->parts[PART_PATH].count;
    double largest = function < ends ? greater(fabs(a->ends[function] - b->ends[function]), 0) : 0;
    for (size_t k = 1; function >= ends && k <= a->mesh.intervals; k++)
        largest = greater(fabs(a->path[2 * (k * a->points - 1) * count + function - ends] -
                               b->path[2 * (k * b->points - 1) * count + function - ends]),
                          largest);
    return largest;
}

void course_nudge(Course *course, size_t kind, double share) {
    for (size_t i = 0; i < course->choices; i++) {
        const size_t own = choice_kind(course, i);
        const Interval bounds = course->problem->bounds[own];
        if (kind == SIZE_MAX || own == kind)
            course->plan[i] +=
                (course->plan[i] - bounds.low > bounds.high - course->plan[i] ? -share : share) *
                course->problem->sizes[own];
    }
}

// The largest relative change that a nudge makes in a function, or infinity if it cannot be run.
static double response_to(Search *search, size_t kind, double share) {
    double largest = 0;
    course_adopt(search->trial, search->course);
    course_nudge(search->trial, kind, share);
    if (!course_run(search->trial))
        return INFINITY;
    for (size_t f = 0; f <= search->problem->goal->constraint_count; f++)
        if (function_value(search->course, f) != 0)
            largest = greater(function_change(search->course, search->trial, f) /
                                  fabs(function_value(search->course, f)),
                              largest);
    return largest;
}

// A control's size is one that changes some function by about itself, and at most its range.
static void measure_sizes(Search *search) {
    enum { MOST_DECADES = 40 };
    Problem *problem = search->problem;
    for (size_t j = 0; j < problem->controls; j++) {
        const double first = problem->sizes[j],
                     widest = problem->bounds[j].high - problem->bounds[j].low;
        double response = response_to(search, j, 0.1);
        int decades = 0;
        for (; response < 0.01 && isinf(widest) && decades < MOST_DECADES; decades++) {
            problem->sizes[j] *= 10;
            response = response_to(search, j, 0.1);
        }
        for (int k = 0; response > 10 && k < MOST_DECADES; k++) {
            problem->sizes[j] /= 10;
            response = response_to(search, j, 0.1);
        }
        problem->sizes[j] = decades == MOST_DECADES || response > 10 ? first : problem->sizes[j];
    }
}

static void measure_reaches(Search *search) {
    const size_t count = 1 + search->problem->goal->constraint_count;
    double *reaches = NEW(search->problem->arena, double, count);
    for (size_t kind = 0; kind < search->problem->controls + search->problem->goal->free_end;
         kind++)
        for (size_t f = isinf(response_to(search, kind, 0.1)) ? count : 0; f < count; f++)
            reaches[f] =
                greater(10 * function_change(search->course, search->trial, f), reaches[f]);
    for (size_t f = 0; f < count; f++) {
        const double value = fabs(function_value(search->course, f));
        reaches[f] = greater((f ? 1 : 1e-4) * (isfinite(value) ? value : 0), reaches[f]);
        reaches[f] = isnormal(reaches[f]) ? reaches[f] : 1;
    }
    search->first_reaches = reaches;
    search->reaches = arena_copy(search->problem->arena, reaches, count, sizeof(double));
}

void search_measure(Search *search) {
    measure_sizes(search);
    measure_reaches(search);
}

// Evaluates at an interval's end, and again with each variable moved. Leaves the changes in
// `after`.
static void disturb(const Course *course, GoalPart part, size_t interval, const double *moves,
                    double *before, double *after) {
    const Problem *problem = course->problem;
    const double time = course_visit(course, interval, course->mesh.substeps);
    const size_t last_stage =
        (interval + 1) * course->mesh.substeps * course->mesh.scheme->stages - 1;
    for (size_t i = problem->width; i < problem->variables; i++)
        course->work[i] = course->stages[last_stage * problem->variables + i];
    problem_evaluate(problem, part, ORDER_VALUES, time, course->work, NULL, before);
    for (size_t i = 0; i < problem->width; i++)
        course->work[i] += moves[i];
    problem_evaluate(problem, part, ORDER_VALUES, time, course->work, NULL, after);
    for (size_t k = 0; k < problem->parts[part].count; k++)
        after[k] = isnan(after[k] - before[k]) ? 0 : fabs(after[k] - before[k]);
}

// A first plan may let an unstable model run away, and then its reaches say nothing about the
// optimum. So they are capped by the effect of disturbances that the dynamics do not amplify.
void search_rescale(Search *search) {
    const Course *course = search->course;
    const Problem *problem = search->problem;
    const size_t d = problem->states, count = 1 + problem->goal->constraint_count,
                 ends = problem->parts[PART_END].count, intervals = course->mesh.intervals;
    Arena *scratch = arena_child(problem->arena);
    double *moves = NEW(scratch, double, problem->width), *drifts = NEW(scratch, double, d),
           *caps = NEW(scratch, double, count);
    double *before = NEW(scratch, double, d + 2 * count),
           *after = NEW(scratch, double, d + 2 * count);
    for (size_t k = 0; k < (intervals + 1) * d; k++)
        moves[k % d] = greater(
            0.1 * fabs(course->states[k / d * course->mesh.substeps * d + k % d]), moves[k % d]);
    vector_scale(moves + d, 0.1, problem->sizes, problem->controls);
    for (size_t k = 0; k < intervals; k++) {
        disturb(course, PART_RATES, k, moves, before, after);
        vector_sum(drifts, 1, drifts, 1 / (double)intervals, after, d);
    }
    vector_sum(moves, 1, moves, 1, drifts, d);
    disturb(course, PART_END, intervals - 1, moves, before, after);
    vector_copy(caps, after, ends);
    for (size_t k = 0; k < intervals && course->points; k++) {
        disturb(course, PART_PATH, k, moves, before, after);
        for (size_t f = ends; f < count; f++)
            caps[f] = greater(after[f - ends], caps[f]);
    }
    for (size_t f = 0; f < count; f++)
        search->reaches[f] =
            caps[f] > 0 ? lesser(10 * caps[f], search->first_reaches[f]) : search->first_reaches[f];
    search->reaches[0] = greater(search->reaches[0], 1e-4 * fabs(course->ends[0]));
    arena_free(scratch);
}

double search_worth(const Search *search) {
    return lesser(greater(fabs(search->course->ends[0]), 1e-6 * search->reaches[0]),
                  search->reaches[0]);
}

double constraint_scale(const Search *search, size_t constraint) {
    const Course *course = search->course;
    const size_t ends = search->problem->goal->end_count,
                 count = search->problem->parts[PART_PATH].count;
    const double reach = search->reaches[constraint + 1];
    double size = constraint < ends ? course->ends[2 + ends + constraint] : 0;
    for (size_t k = 0; constraint >= ends && k < course->mesh.intervals; k++)
        size =
            greater(course->path[(2 * k * course->points + 1) * count + constraint - ends], size);
    return size > 0 ? lesser(greater(size, 1e-6 * reach), reach) : reach;
}

double constraint_excess(const Search *search, size_t constraint) {
    const Course *course = search->course;
    const size_t ends = search->problem->goal->end_count,
                 count = search->problem->parts[PART_PATH].count;
    double largest = 0;
    for (size_t point = 0;
         point < (constraint < ends ? 1 : course->mesh.intervals * course->points); point++) {
        const double excess =
            search->prices.offsets[constraint] +
            (constraint < ends ? course->ends[constraint + 1]
                               : course->path[2 * point * count + constraint - ends]);
        largest = greater(search->problem->goal->constraints[constraint].is_equation ? fabs(excess)
                                                                                     : excess,
                          largest);
    }
    return largest / constraint_scale(search, constraint);
}
