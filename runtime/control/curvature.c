// Each evaluation of the rates adds Z'HZ, where H is the Hessian of their sum with the adjoint's
// weights, and Z holds the derivatives of its variables.
#include "runtime/control/curvature.h"

#include <math.h>
#include <string.h>

Curvature curvature_new(Arena *arena, const Problem *problem, const Adjoint *adjoint) {
    const size_t area = problem->width * problem->width;
    return (Curvature){adjoint,
                       NEW(arena, double, area),
                       NEW(arena, double, area),
                       NEW(arena, double, area),
                       NEW(arena, double, MOST_SCHEME_STAGES *area),
                       NEW(arena, double, area),
                       NEW(arena, double, problem->most_entries),
                       NEW(arena, double, 1 + problem->goal->constraint_count)};
}

static inline void add_row(double *restrict row, double factor, const double *restrict other,
                           size_t count) {
    for (size_t k = 0; k < count; k++)
        row[k] += factor * other[k];
}

// hessian += a'b, over their first rows.
static inline void add_product(double *hessian, const double *a, const double *b, size_t rows,
                               size_t w) {
    for (size_t r = 0; r < rows; r++)
        for (size_t i = 0; i < w; i++)
            if (a[r * w + i] != 0)
                add_row(hessian + i * w, a[r * w + i], b + r * w, w);
}

// Only the upper half of H is given, with its diagonal halved here; the caller adds the transpose.
static inline void add_half(Curvature *curvature, const Kernel *kernel, const double *motion,
                            size_t w) {
    if (!kernel->entry_count)
        return;
    memset(curvature->product, 0, w * w * sizeof(double));
    for (size_t k = 0; k < kernel->entry_count; k++) {
        const size_t row = kernel->entries[k].row, column = kernel->entries[k].by.index;
        if (isfinite(curvature->entries[k]))
            add_row(curvature->product + row * w, curvature->entries[k] * (row == column ? 0.5 : 1),
                    motion + column * w, w);
    }
    add_product(curvature->hessian, curvature->product, motion, w, w);
}

static void add_functions(Curvature *curvature, GoalPart part, size_t interval, size_t node) {
    const Course *course = curvature->adjoint->course;
    const Problem *problem = course->problem;
    const Prices *prices = curvature->adjoint->prices;
    const size_t w = problem->width,
                 point = interval * course->points + node - !problem->path_reads_controls;
    const double time = course_visit(course, interval, node);
    const Kernel *kernel =
        problem_evaluate(problem, part, ORDER_SLOPES, time, course->work, NULL, course->slopes);
    double *gradient = curvature->product;
    for (size_t f = 0; f < problem->parts[part].count; f++) {
        const Price price = part == PART_END ? price_at_end(prices, course, f)
                                             : price_on_path(prices, course, point, f);
        curvature->weights[f] = price.slope;
        memset(gradient, 0, w * sizeof(double));
        for (size_t k = 0; k < kernel->entry_count; k++)
            if (kernel->entries[k].row == f && isfinite(course->slopes[k]))
                add_row(gradient, course->slopes[k],
                        curvature->motion + kernel->entries[k].by.index * w, w);
        for (size_t i = 0; i < w; i++)
            add_row(curvature->hessian + i * w, price.curvature / 2 * gradient[i], gradient, w);
    }
    add_half(curvature,
             problem_evaluate(problem, part, ORDER_CURVATURE, time, course->work,
                              curvature->weights, curvature->entries),
             curvature->motion, w);
}

static inline __attribute__((always_inline)) void follow_step(Curvature *curvature, size_t step,
                                                              size_t substep, size_t w) {
    const Adjoint *adjoint = curvature->adjoint;
    Course *course = adjoint->course;
    const Problem *problem = course->problem;
    const Scheme *scheme = course->mesh.scheme;
    const Kernel *rates = problem->parts[PART_RATES].calls[ORDER_SLOPES]->kernel;
    const size_t d = problem->states, s = scheme->stages;
    for (size_t stage = 0; stage < s; stage++) {
        const double *slopes = adjoint->slopes + (substep * s + stage) * problem->most_entries;
        double *change = curvature->changes + stage * w * w;
        memcpy(curvature->stage, curvature->motion, w * w * sizeof(double));
        for (size_t j = 0; j < stage; j++)
            if (scheme->a[stage][j] != 0)
                add_row(curvature->stage, scheme->a[stage][j], curvature->changes + j * w * w,
                        w * w);
        memset(change, 0, w * w * sizeof(double));
        for (size_t k = 0; k < rates->entry_count; k++)
            add_row(change + rates->entries[k].row * w, course->h * slopes[k],
                    curvature->stage + rates->entries[k].by.index * w, w);
        if (scheme->gamma != 0 &&
            stage_factorise(&course->matrix, rates, slopes, scheme->gamma * course->h)) {
            stage_solve(&course->matrix, change, w);
            add_row(curvature->stage, scheme->gamma, change, w * w);
        }
        add_half(curvature,
                 problem_evaluate(problem, PART_RATES, ORDER_CURVATURE,
                                  course_time(course, step, stage),
                                  course->stages + (step * s + stage) * w,
                                  adjoint->weights + (substep * s + stage) * d, curvature->entries),
                 curvature->stage, w);
    }
    for (size_t stage = 0; stage < s; stage++)
        add_row(curvature->motion, scheme->b[stage], curvature->changes + stage * w * w, w * w);
}

// Most problems are this small, and their loops are then unrolled.
static void follow_step_quickly(Curvature *curvature, size_t step, size_t substep, size_t w) {
#define FOR_WIDTH(width)                                                                           \
    case width:                                                                                    \
        follow_step(curvature, step, substep, width);                                              \
        break
    switch (w) {
        FOR_WIDTH(3);
        FOR_WIDTH(4);
        FOR_WIDTH(5);
        FOR_WIDTH(6);
    default:
        follow_step(curvature, step, substep, w);
    }
#undef FOR_WIDTH
}

static void begin(Curvature *curvature, size_t w) {
    memset(curvature->hessian, 0, w * w * sizeof(double));
    memset(curvature->motion, 0, w * w * sizeof(double));
    for (size_t i = 0; i < w; i++)
        curvature->motion[i * w + i] = 1;
}

static void add_transpose(double *a, size_t w) {
    for (size_t i = 0; i < w; i++)
        for (size_t j = i; j < w; j++)
            a[i * w + j] = a[j * w + i] = a[i * w + j] + a[j * w + i];
}

void curvature_at_end(Curvature *curvature) {
    const Course *course = curvature->adjoint->course;
    begin(curvature, course->problem->width);
    add_functions(curvature, PART_END, course->mesh.intervals - 1, course->mesh.substeps);
    add_transpose(curvature->hessian, course->problem->width);
}

void curvature_cross(Curvature *curvature, size_t interval, const double *later) {
    const Course *course = curvature->adjoint->course;
    const size_t d = course->problem->states, w = course->problem->width;
    begin(curvature, w);
    if (course->problem->path_reads_controls)
        add_functions(curvature, PART_PATH, interval, 0);
    for (size_t k = 0; k < course->mesh.substeps; k++) {
        follow_step_quickly(curvature, interval * course->mesh.substeps + k, k, w);
        if (course->points)
            add_functions(curvature, PART_PATH, interval, k + 1);
    }
    memset(curvature->product, 0, d * w * sizeof(double));
    for (size_t i = 0; i < d; i++)
        for (size_t j = 0; j < d; j++)
            if (later[i * w + j] != 0)
                add_row(curvature->product + i * w, later[i * w + j] / 2, curvature->motion + j * w,
                        w);
    add_product(curvature->hessian, curvature->product, curvature->motion, d, w);
    add_transpose(curvature->hessian, w);
}
