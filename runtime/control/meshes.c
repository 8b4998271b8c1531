// Where a search starts, and how it chooses its steps.
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/control/search.h"

// An implicit step costs about as much as this many explicit ones.
enum { IMPLICIT_COST = 8, MOST_STEPS = 1 << 17 };

// Two courses with the same intervals differ by this share of the largest value of a state.
static double state_gap(const Course *a, const Course *b) {
    const size_t d = a->problem->states;
    double worst = 0;
    for (size_t i = 0; i < d; i++) {
        double size = 1e-300, gap = 0;
        for (size_t k = 0; k <= a->mesh.intervals; k++) {
            const double value = a->states[k * a->mesh.substeps * d + i];
            size = greater(fabs(value), size);
            gap = greater(fabs(value - b->states[k * b->mesh.substeps * d + i]), gap);
        }
        worst = greater(gap / size, worst);
    }
    return worst;
}

static Mesh doubled(Mesh mesh) {
    return (Mesh){mesh.scheme, mesh.intervals, 2 * mesh.substeps};
}

// `finer` is given the plan of `course`, which has been run.
static bool is_accurate(const Search *search, const Course *course, Course *finer, double share) {
    course_adopt(finer, course);
    bool accurate = course_run(finer) && state_gap(finer, course) < 0.03;
    for (size_t f = 0; f <= search->problem->goal->constraint_count && search->reaches; f++)
        accurate =
            accurate && function_change(course, finer, f) <=
                            share * (f ? constraint_scale(search, f - 1) : search_worth(search));
    return accurate;
}

// The cheapest mesh above a cost that is accurate for the plan. The plan is nudged, since at rest
// an unstable step would pass.
static bool find_mesh(const Search *search, const Course *plan, size_t least_cost, double share,
                      Mesh *mesh) {
    const size_t intervals = plan->mesh.intervals,
                 most = search->reaches ? MOST_STEPS : MOST_STEPS / 8;
    for (size_t cost = least_cost; cost == least_cost || cost * intervals <= most; cost *= 2)
        for (size_t implicit = 0; implicit <= (cost >= IMPLICIT_COST) && !interrupted; implicit++) {
            *mesh = (Mesh){implicit ? &scheme_implicit : &scheme_explicit, intervals,
                           implicit ? cost / IMPLICIT_COST : cost};
            if (mesh->substeps * intervals < search->fewest_steps)
                continue;
            Arena *scratch = arena_child(search->problem->arena);
            Course *course = course_new(scratch, search->problem, *mesh);
            course_adopt(course, plan);
            course_nudge(course, SIZE_MAX, search->reaches ? 1e-9 : 1e-5);
            const bool serves =
                course_run(course) &&
                is_accurate(search, course, course_new(scratch, search->problem, doubled(*mesh)),
                            share);
            arena_free(scratch);
            if (serves)
                return true;
        }
    return false;
}

static void move_to_mesh(Search *search, const Course *old, Mesh mesh) {
    const Problem *problem = search->problem;
    const size_t ends = problem->goal->end_count, count = problem->parts[PART_PATH].count;
    Arena *old_arena = search->arena, *arena = search->arena = arena_child(problem->arena);
    Course *course = search->course = course_new(arena, problem, mesh);
    const size_t points = mesh.intervals * course->points,
                 old_points = old->mesh.intervals * old->points;
    double *multipliers = NEW(arena, double, ends + points * count);
    search->trial = course_new(arena, problem, mesh);
    search->finer = course_new(arena, problem, doubled(mesh));
    search->adjoint = adjoint_new(arena, &search->prices, course);
    for (size_t i = 0; i < ends + points * count && search->prices.multipliers; i++)
        multipliers[i] =
            search->prices
                .multipliers[i < ends ? i
                                      : ends + (i - ends) / count * old_points / points * count +
                                            (i - ends) % count];
    search->prices.multipliers = multipliers;
    course_adopt(course, old);
    course_run(course);
    if (problem->parts[PART_RATES].calls[ORDER_CURVATURE] && !search->settings->by_descent)
        search->newton = newton_new(search);
    else
        search->descent = descent_new(search);
    arena_free(old_arena);
}

void search_remesh(Search *search, Mesh mesh) {
    move_to_mesh(search, search->course, mesh);
}

bool search_refines(Search *search, double share) {
    Mesh mesh = search->course->mesh;
    if (is_accurate(search, search->course, search->finer, share) ||
        !find_mesh(search, search->course,
                   2 * mesh.substeps * (mesh.scheme->gamma != 0 ? IMPLICIT_COST : 1), share, &mesh))
        return false;
    search_remesh(search, mesh);
    return true;
}

bool search_doubles_steps(Search *search) {
    const Mesh mesh = doubled(search->course->mesh);
    if (mesh.intervals * mesh.substeps > MOST_STEPS)
        return false;
    search_remesh(search, mesh);
    return true;
}

static bool is_bounded(Interval bounds) {
    return isfinite(bounds.high - bounds.low);
}

static void write_guess(Problem *problem, Course *course) {
    const size_t m = problem->controls, intervals = course->mesh.intervals;
    for (size_t k = 0; k < intervals; k++)
        problem_guess(problem, ((double)k + 0.5) / (double)intervals, course->plan + k * m);
    if (problem->goal->free_end)
        course->plan[course->choices - 1] = problem->span;
    for (size_t j = 0; j < m; j++) {
        double largest = 0;
        for (size_t k = 0; k < intervals; k++)
            largest = greater(fabs(course->plan[k * m + j]), largest);
        problem->sizes[j] = is_bounded(problem->bounds[j])
                                ? problem->bounds[j].high - problem->bounds[j].low
                            : largest > 0 ? largest
                                          : 1;
    }
}

// If the model blows up under the guess, the controls are tried at zero, at each bound and between.
static bool find_runnable_plan(Search *search, Course *course, Mesh *mesh) {
    static const double shares[] = {NAN, 0.5, 0, 1};
    const Problem *problem = search->problem;
    for (size_t k = 0; !find_mesh(search, course, 1, 0, mesh); k++) {
        if (k == COUNT_OF(shares))
            return false;
        for (size_t i = 0; i < course->mesh.intervals * problem->controls; i++) {
            const Interval bounds = problem->bounds[i % problem->controls];
            course->plan[i] = k && is_bounded(bounds)
                                  ? bounds.low + shares[k] * (bounds.high - bounds.low)
                                  : lesser(greater(0, bounds.low), bounds.high);
        }
    }
    return true;
}

// Whether the finer course is as near to the truth as its difference from the other suggests.
static bool explains(const Course *course, const Course *finer, const double *truth) {
    const size_t n = course->problem->system->n, d = course->problem->states;
    for (size_t i = 0; i < n; i++) {
        double size = 0, change = 0, error = 0;
        for (size_t k = 0; k < course->mesh.intervals; k++) {
            const double value = finer->states[(k + 1) * finer->mesh.substeps * d + i];
            size = greater(fabs(truth[k * n + i]), size);
            change = greater(fabs(value - course->states[(k + 1) * course->mesh.substeps * d + i]),
                             change);
            error = greater(fabs(value - truth[k * n + i]), error);
        }
        if (error > change + 1e-5 * size)
            return false;
    }
    return true;
}

// Two meshes can agree because both step over a pulse. If the pulse acts only through a control
// that the plan leaves at zero, the final check would agree too. So the steps are halved until they
// follow the adaptive solver on a plan that uses every control.
static bool resolve_pulses(Search *search, Solver *solver, Mesh *mesh, Error *error) {
    const Problem *problem = search->problem;
    Arena *scratch = arena_child(problem->arena);
    Course *course = course_new(scratch, problem, *mesh);
    double *truth = NEW(scratch, double, mesh->intervals * problem->system->n);
    course_adopt(course, search->course);
    course_nudge(course, SIZE_MAX, 0.1);
    bool resolved =
        !replay_states(course, solver, search->settings->integration, truth) || !course_run(course);
    while (!resolved && mesh->intervals * mesh->substeps < MOST_STEPS && !interrupted) {
        Course *finer = course_new(scratch, problem, doubled(*mesh));
        course_adopt(finer, course);
        if ((resolved = !course_run(finer) || explains(course, finer, truth)))
            break;
        course = finer;
        *mesh = finer->mesh;
        search->fewest_steps = mesh->intervals * mesh->substeps;
    }
    arena_free(scratch);
    return resolved || interrupted ||
           fail(error, STATUS_NUMERICS,
                "the rates have a pulse that even %d equal steps cannot follow; widen it, or "
                "shorten the span",
                MOST_STEPS);
}

bool search_begin(Search *search, Solver *solver, size_t intervals, Error *error) {
    Mesh mesh = {&scheme_explicit, intervals, 1};
    Course *guess = course_new(search->arena, search->problem, mesh);
    write_guess(search->problem, guess);
    if (!find_runnable_plan(search, guess, &mesh))
        return interrupted
                   ? fail(error, STATUS_INTERRUPTED, "interrupted")
                   : fail(error, STATUS_NUMERICS,
                          "under the controls' first guess the model blows up, or the objective is "
                          "not a number; see what 'run' does, and give a better guess");
    move_to_mesh(search, guess, mesh);
    search_measure(search);
    if (system_call(search->problem->system, KERNEL_UNRESOLVED) &&
        !resolve_pulses(search, solver, &mesh, error))
        return false;
    if (search->fewest_steps) {
        search_remesh(search, mesh);
        search_measure(search);
    }
    course_nudge(search->course, SIZE_MAX,
                 search->newton ? 1e-3 : 1e-6); // off any saddle that symmetry has put it on
    search_remesh(search, mesh);
    return true;
}
