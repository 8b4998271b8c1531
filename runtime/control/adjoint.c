#include "runtime/control/adjoint.h"

#include "runtime/base/vector.h"

#include <math.h>
#include <string.h>

Adjoint adjoint_new(Arena *arena, const Prices *prices, const Course *course) {
    const Problem *problem = course->problem;
    const size_t d = problem->states, s = course->mesh.scheme->stages,
                 substeps = course->mesh.substeps;
    const size_t remembered =
        problem->variables > problem->width ? course->mesh.intervals * substeps : 0;
    return (Adjoint){prices,
                     NULL,
                     NEW(arena, double, problem->width),
                     NEW(arena, double, (course->mesh.intervals + 1) * d),
                     NEW(arena, double, substeps *s * problem->most_entries),
                     NEW(arena, double, substeps *s *d),
                     NEW(arena, double, s * problem->variables),
                     NEW(arena, double, remembered *d),
                     NEW(arena, double, remembered *s *d),
                     NEW(arena, double, 1 + problem->goal->constraint_count)};
}

// A root's slope is infinite at zero, where a species may well start. That counts as none.
static inline void pull_back(const Kernel *kernel, double *slopes, const double *weights,
                             double *pulls) {
    for (size_t k = 0; k < kernel->entry_count; k++) {
        slopes[k] = isfinite(slopes[k]) ? slopes[k] : 0;
        pulls[kernel->entries[k].by.index] += slopes[k] * weights[kernel->entries[k].row];
    }
}

static void add_functions(Adjoint *adjoint, GoalPart part, size_t interval, size_t node) {
    const Course *course = adjoint->course;
    const Problem *problem = course->problem;
    const size_t point = interval * course->points + node - !problem->path_reads_controls;
    for (size_t k = 0; k < problem->parts[part].count; k++)
        adjoint->function_weights[k] =
            (part == PART_END ? price_at_end(adjoint->prices, course, k)
                              : price_on_path(adjoint->prices, course, point, k))
                .slope;
    const double time = course_visit(course, interval, node);
    pull_back(
        problem_evaluate(problem, part, ORDER_SLOPES, time, course->work, NULL, course->slopes),
        course->slopes, adjoint->function_weights, adjoint->gradient);
}

void adjoint_begin(Adjoint *adjoint, Course *course) {
    const Problem *problem = course->problem;
    const size_t d = problem->states, steps = course->mesh.intervals * course->mesh.substeps;
    adjoint->course = course;
    vector_fill(adjoint->gradient, 0, problem->width);
    if (problem->variables > problem->width) {
        vector_fill(adjoint->owed_states, 0, steps * d);
        vector_fill(adjoint->owed_changes, 0, steps * course->mesh.scheme->stages * d);
    }
    add_functions(adjoint, PART_END, course->mesh.intervals - 1, course->mesh.substeps);
    vector_copy(adjoint->costates + course->mesh.intervals * d, adjoint->gradient, d);
}

// Returns the pull on the span.
static double owe_to_past(Adjoint *adjoint, size_t step, size_t stage, size_t delayed,
                          double pull) {
    const Course *course = adjoint->course;
    const size_t d = course->problem->states, s = course->mesh.scheme->stages,
                 species = course->problem->delayed[delayed].row;
    const Recollection from = course_recall(course, step, stage, delayed);
    double by_span = 0;
    if (from.step == SIZE_MAX)
        return 0;
    adjoint->owed_states[from.step * d + species] += pull;
    for (size_t i = 0; i < s; i++) {
        adjoint->owed_changes[(from.step * s + i) * d + species] += from.weights[i] * pull;
        by_span += from.by_span[i] * course->changes[(from.step * s + i) * d + species];
    }
    return by_span * pull;
}

static void undo_step(Adjoint *adjoint, size_t step, size_t substep) {
    Course *course = adjoint->course;
    const Problem *problem = course->problem;
    const Scheme *scheme = course->mesh.scheme;
    const size_t d = problem->states, s = scheme->stages, width = problem->variables;
    const bool has_lags = width > problem->width;
    double *pulls = adjoint->pulls, by_span = 0;
    memset(pulls, 0, s * width * sizeof(double));
    for (size_t stage = s; stage-- > 0;) {
        double *slopes = adjoint->slopes + (substep * s + stage) * problem->most_entries,
               *weights = adjoint->weights + (substep * s + stage) * d;
        const Kernel *kernel =
            problem_evaluate(problem, PART_RATES, ORDER_SLOPES, course_time(course, step, stage),
                             course->stages + (step * s + stage) * width, NULL, slopes);
        for (size_t i = 0; i < d; i++) {
            double weight = scheme->b[stage] * adjoint->gradient[i] +
                            (has_lags ? adjoint->owed_changes[(step * s + stage) * d + i] : 0);
            for (size_t j = stage + 1; j < s; j++)
                weight += scheme->a[j][stage] * pulls[j * width + i];
            weights[i] = course->h * weight;
        }
        if (scheme->gamma != 0 &&
            stage_factorise(&course->matrix, kernel, slopes, scheme->gamma * course->h))
            stage_solve_transposed(&course->matrix, weights);
        pull_back(kernel, slopes, weights, pulls + stage * width);
        for (size_t i = problem->width; i < width; i++)
            by_span +=
                owe_to_past(adjoint, step, stage, i - problem->width, pulls[stage * width + i]);
    }
    for (size_t i = 0; i < problem->width; i++) {
        double sum = has_lags && i < d ? adjoint->owed_states[step * d + i] : 0;
        for (size_t stage = 0; stage < s; stage++)
            sum += pulls[stage * width + i];
        adjoint->gradient[i] += sum;
    }
    if (problem->goal->free_end)
        adjoint->gradient[d - 1] += by_span;
}

void adjoint_cross(Adjoint *adjoint, size_t interval) {
    const Course *course = adjoint->course;
    const Problem *problem = course->problem;
    const size_t d = problem->states;
    vector_fill(adjoint->gradient + d, 0, problem->controls);
    for (size_t k = course->mesh.substeps; k-- > 0;) {
        if (course->points)
            add_functions(adjoint, PART_PATH, interval, k + 1);
        undo_step(adjoint, interval * course->mesh.substeps + k, k);
    }
    if (problem->path_reads_controls)
        add_functions(adjoint, PART_PATH, interval, 0);
    vector_copy(adjoint->costates + interval * d, adjoint->gradient, d);
}

void adjoint_run(Adjoint *adjoint, Course *course, double *gradient) {
    const size_t d = course->problem->states, m = course->problem->controls;
    adjoint_begin(adjoint, course);
    for (size_t k = course->mesh.intervals; k-- > 0;) {
        adjoint_cross(adjoint, k);
        vector_copy(gradient + k * m, adjoint->gradient + d, m);
    }
    if (course->problem->goal->free_end)
        gradient[course->choices - 1] = adjoint->gradient[d - 1];
}
