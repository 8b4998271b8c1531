#include "runtime/control/course.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

Course *course_new(Arena *arena, const Problem *problem, Mesh mesh) {
    const size_t steps = mesh.intervals * mesh.substeps, stages = steps * mesh.scheme->stages,
                 d = problem->states;
    const size_t choices = mesh.intervals * problem->controls + problem->goal->free_end;
    const size_t points =
        problem->parts[PART_PATH].count ? mesh.substeps + problem->path_reads_controls : 0;
    const Course course = {
        problem,
        mesh,
        1 / (double)steps,
        choices,
        points,
        NEW(arena, double, choices),
        NEW(arena, double, (steps + 1) * d),
        NEW(arena, double, stages * problem->variables),
        NEW(arena, double, stages *d),
        NEW(arena, double, mesh.intervals *points * 2 * problem->parts[PART_PATH].count),
        NEW(arena, double, 2 * problem->parts[PART_END].count),
        {d, NEW(arena, double, mesh.scheme->gamma != 0 ? d * d : 0), NEW(arena, size_t, d)},
        NEW(arena, double, problem->variables + d),
        NEW(arena, double, problem->most_entries)};
    return arena_copy(arena, &course, 1, sizeof course);
}

void course_adopt(Course *course, const Course *other) {
    const size_t m = course->problem->controls, intervals = course->mesh.intervals;
    for (size_t k = 0; k < intervals; k++)
        vector_copy(course->plan + k * m,
                    other->plan + (2 * k + 1) * other->mesh.intervals / (2 * intervals) * m, m);
    if (course->problem->goal->free_end)
        course->plan[course->choices - 1] = course_span(other);
}

void course_begin(Course *course) {
    const Problem *problem = course->problem;
    vector_copy(course->states, problem->start, problem->states);
    if (problem->goal->free_end)
        course->states[problem->states - 1] = course_span(course);
}

// A lag shorter than the step reads the step before, carried on.
Recollection course_recall(const Course *course, size_t step, size_t stage, size_t delayed) {
    const double span = course_span(course),
                 lag = course->problem->lags[delayed] / (span * course->h);
    const double position = course_time(course, step, stage) / course->h - lag;
    Recollection from = {SIZE_MAX};
    if (!(position > 0) || !step)
        return from;
    from.step = (size_t)lesser(position, (double)step - 1);
    scheme_weights(course->mesh.scheme, position - (double)from.step, from.weights, from.by_span);
    for (size_t i = 0; i < course->mesh.scheme->stages; i++)
        from.by_span[i] *= lag / span;
    return from;
}

static double delayed_value(const Course *course, size_t step, size_t stage, size_t delayed) {
    const size_t d = course->problem->states, species = course->problem->delayed[delayed].row,
                 stages = course->mesh.scheme->stages;
    const Recollection from = course_recall(course, step, stage, delayed);
    if (from.step == SIZE_MAX)
        return course->problem->start[species];
    double value = course->states[from.step * d + species];
    for (size_t i = 0; i < stages; i++)
        value += from.weights[i] * course->changes[(from.step * stages + i) * d + species];
    return value;
}

// Newton's method, to rounding. `variables` starts as the stage's explicit part.
static bool solve_stage(Course *course, double time, const double *guess, bool is_first,
                        double *variables, double *change) {
    enum { MOST_ITERATIONS = 40 };
    const Problem *problem = course->problem;
    const size_t d = problem->states;
    const double gamma = course->mesh.scheme->gamma;
    double *move = course->work, *base = move + d, last = INFINITY;
    for (size_t i = 0; i < d; i++) {
        base[i] = variables[i];
        variables[i] = guess[i];
        change[i] = (guess[i] - base[i]) / gamma;
    }
    for (int iteration = 0, stale = is_first; iteration < MOST_ITERATIONS; iteration++) {
        if (stale && !stage_factorise(&course->matrix,
                                      problem_evaluate(problem, PART_RATES, ORDER_SLOPES, time,
                                                       variables, NULL, course->slopes),
                                      course->slopes, gamma * course->h))
            return false;
        problem_evaluate(problem, PART_RATES, ORDER_VALUES, time, variables, NULL, move);
        for (size_t i = 0; i < d; i++)
            move[i] = course->h * move[i] - change[i];
        stage_solve(&course->matrix, move, 1);
        double size = 0, largest = 0, whole = 0;
        for (size_t i = 0; i < d; i++) {
            change[i] += move[i];
            variables[i] += gamma * move[i];
            size = greater(size, fabs(move[i]) / (fabs(variables[i]) + fabs(base[i]) + 1e-290));
            largest = greater(fabs(move[i]), largest);
            whole += fabs(variables[i]);
        }
        if (!isfinite(whole) || size < 1e-13 ||
            (size > last / 2 && (size < 1e-9 || largest < 1e-15 * whole)))
            return isfinite(whole);
        stale = size > 0.02 * last;
        last = size;
    }
    return false;
}

static bool take_step(Course *course, size_t step, const double *controls) {
    const Problem *problem = course->problem;
    const Scheme *scheme = course->mesh.scheme;
    const size_t d = problem->states, s = scheme->stages, width = problem->variables;
    const double *state = course->states + step * d;
    double *changes = course->changes + step * s * d,
           *variables = course->stages + step * s * width, total = 0;
    for (size_t stage = 0; stage < s; stage++, variables += width) {
        double *change = changes + stage * d;
        const double time = course_time(course, step, stage);
        for (size_t i = 0; i < d; i++) {
            double value = state[i];
            for (size_t j = 0; j < stage; j++)
                value += scheme->a[stage][j] * changes[j * d + i];
            variables[i] = value;
        }
        for (size_t i = d; i < width; i++)
            variables[i] = i < problem->width
                               ? controls[i - d]
                               : delayed_value(course, step, stage, i - problem->width);
        if (scheme->gamma != 0) {
            if (!solve_stage(course, time, stage ? variables - width : state, !stage, variables,
                             change))
                return false;
            continue;
        }
        problem_evaluate(problem, PART_RATES, ORDER_VALUES, time, variables, NULL, change);
        for (size_t i = 0; i < d; i++)
            change[i] *= course->h;
    }
    for (size_t i = 0; i < d; i++) {
        double change = 0;
        for (size_t j = 0; j < s; j++)
            change += scheme->b[j] * changes[j * d + i];
        total += course->states[(step + 1) * d + i] = state[i] + change;
    }
    return isfinite(total);
}

double course_visit(const Course *course, size_t interval, size_t node) {
    const size_t d = course->problem->states, m = course->problem->controls,
                 step = interval * course->mesh.substeps + node;
    for (size_t i = 0; i < d + m; i++)
        course->work[i] = i < d ? course->states[step * d + i] : course->plan[interval * m + i - d];
    return ((double)step + (!node                                                   ? 1e-10
                            : step < course->mesh.intervals * course->mesh.substeps ? -1e-10
                                                                                    : 0)) *
           course->h;
}

bool course_cross(Course *course, size_t interval) {
    const Problem *problem = course->problem;
    const size_t substeps = course->mesh.substeps, count = problem->parts[PART_PATH].count;
    for (size_t k = 0; k < substeps; k++)
        if (!take_step(course, interval * substeps + k,
                       course->plan + interval * problem->controls))
            return false;
    for (size_t point = 0; point < course->points; point++) {
        const double time = course_visit(course, interval, point + !problem->path_reads_controls);
        double *values = course->path + (interval * course->points + point) * 2 * count;
        problem_evaluate(problem, PART_PATH, ORDER_VALUES, time, course->work, NULL, values);
        if (isnan(vector_largest(values, count)))
            return false;
    }
    return true;
}

bool course_end(Course *course) {
    const double time = course_visit(course, course->mesh.intervals - 1, course->mesh.substeps);
    problem_evaluate(course->problem, PART_END, ORDER_VALUES, time, course->work, NULL,
                     course->ends);
    return isfinite(course->ends[0]) &&
           !isnan(vector_largest(course->ends, course->problem->parts[PART_END].count));
}

bool course_run(Course *course) {
    course_begin(course);
    for (size_t k = 0; k < course->mesh.intervals; k++)
        if (!course_cross(course, k))
            return false;
    return course_end(course);
}
