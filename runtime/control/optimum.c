// The outer loops. Rounds of an optimizer alternate with new prices and a fading barrier. The mesh
// is refined as they go, and the adaptive solver has the last word.
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/control/search.h"

// Shares of the worth, and of a constraint's scale.
#define MESH_ERROR 1e-5
#define INTERVAL_ERROR 1e-4
#define END_VIOLATION 1e-6
#define PATH_VIOLATION 1e-4

enum { FIRST_INTERVALS = 50, FEWEST_INTERVALS = 200, MOST_INTERVALS = 6400 };

typedef enum { SOLVED, STUCK, SPENT, INFEASIBLE, UNFAITHFUL } Verdict;

bool search_goes_on(Search *search) {
    if (interrupted || search->iterations >= search->most_iterations)
        return false;
    double violation = 0;
    for (size_t k = 0; k < search->problem->goal->constraint_count && search->settings->progress;
         k++)
        violation = greater(constraint_excess(search, k) * constraint_scale(search, k), violation);
    if (search->settings->progress)
        search->settings->progress(search->settings->context, search->iterations,
                                   search->course->ends[0], violation);
    search->iterations++;
    search->swept += search->course->mesh.intervals;
    return true;
}

void search_accept_trial(Search *search) {
    Course *old = search->course;
    search->course = search->trial;
    search->trial = old;
}

// Takes a constraint's pulls as its new multipliers. Returns what its slack costs the objective.
static double update_multipliers(Search *search, size_t constraint) {
    const Course *course = search->course;
    Prices *prices = &search->prices;
    const size_t ends = search->problem->goal->end_count,
                 count = search->problem->parts[PART_PATH].count;
    double cost = 0;
    for (size_t point = 0;
         point < (constraint < ends ? 1 : course->mesh.intervals * course->points); point++) {
        const double pull =
            (constraint < ends ? price_at_end(prices, course, constraint + 1)
                               : price_on_path(prices, course, point, constraint - ends))
                .slope;
        const double excess =
            prices->offsets[constraint] +
            (constraint < ends ? course->ends[constraint + 1]
                               : course->path[2 * point * count + constraint - ends]);
        prices->multipliers[constraint + point * count] =
            constraint < ends ? pull : pull / course->h;
        cost += pull != 0 ? fabs(pull * excess) : 0;
    }
    return cost;
}

static double usual_penalty(const Search *search, size_t constraint) {
    return (search->newton ? 100 : 10) * search->reaches[0] / search->reaches[constraint + 1] /
           search->reaches[constraint + 1];
}

// A constraint that is not closing in gets a steeper penalty. `faults` are in tolerances.
static Verdict update_prices(Search *search, double accuracy, double *faults, double *worst) {
    const double allowed = search->newton ? 0.03 * END_VIOLATION : 0.5 * END_VIOLATION;
    Verdict verdict = SOLVED;
    *worst = 0;
    for (size_t k = 0; k < search->problem->goal->constraint_count; k++) {
        const bool at_end = k < search->problem->goal->end_count;
        const double excess = constraint_excess(search, k) / (at_end ? allowed : 30 * allowed);
        const double fault = greater(excess, update_multipliers(search, k) / search_worth(search) /
                                                 greater(10 * accuracy, 10 * allowed));
        if (fault > 1 && fault > 0.25 * faults[k])
            search->prices.penalties[k] *= search->newton ? 10 : 4;
        if (search->prices.penalties[k] > 1e12 * usual_penalty(search, k))
            verdict = excess > 30 ? INFEASIBLE : STUCK;
        faults[k] = fault;
        *worst = greater(fault, *worst);
    }
    return verdict;
}

// The accuracy is a share of the worth. It is both the barrier and the optimizer's tolerance.
static Verdict solve_on_mesh(Search *search, double accuracy, double finest) {
    enum { MOST_ROUNDS = 100 };
    double *faults = NEW(search->problem->arena, double, search->problem->goal->constraint_count),
           worst;
    vector_fill(faults, INFINITY, search->problem->goal->constraint_count);
    for (int round = 0; round < MOST_ROUNDS; round++) {
        const double worth = search_worth(search);
        search->prices.barrier = search->newton ? accuracy * worth : 0;
        search->newton ? newton_minimise(search, accuracy * worth)
                       : descent_minimise(search, 0.1 * accuracy * worth);
        if (interrupted || search->iterations >= search->most_iterations)
            return SPENT;
        search_rescale(search);
        if (search_worth(search) > worth / 100 &&
            search_refines(search, greater(accuracy, MESH_ERROR)))
            continue;
        const Verdict verdict = update_prices(search, accuracy, faults, &worst);
        if (verdict != SOLVED)
            return verdict;
        if (accuracy <= finest && worst <= 1 && search_worth(search) > worth / 3)
            return search->promise <= greater(100 * finest * worth,
                                              1e-6 * greater(worth, 1e-6 * search->reaches[0]))
                       ? SOLVED
                       : STUCK;
        accuracy = greater(accuracy / 10, finest);
    }
    return STUCK;
}

static double finest_accuracy(const Search *search) {
    return search->settings->by_descent ? 1e-7 : 1e-9;
}

// The error of a piecewise constant plan falls as the square of the intervals, or in proportion if
// a moving limit holds the controls. A far steeper fall is chance, as when the new boundaries all
// miss a pulse.
static Verdict solve_with_enough_intervals(Search *search) {
    const bool chooses = !search->settings->intervals;
    const size_t wanted = chooses ? FEWEST_INTERVALS : search->settings->intervals;
    double before = NAN, change = NAN;
    for (double accuracy = 1e-2;; accuracy = 1e-5) {
        const Mesh mesh = search->course->mesh;
        const bool is_rough = mesh.intervals < wanted;
        const Verdict verdict =
            solve_on_mesh(search, accuracy, is_rough ? 1e-6 : finest_accuracy(search));
        const double objective = search->course->ends[0], least = change / 16;
        change = fabs(objective - before);
        const double error =
            (least > change ? least : change) / (search->problem->path_reads_controls ? 1 : 3);
        const bool is_enough =
            error <= INTERVAL_ERROR * greater(fabs(objective), 1e-4 * search->reaches[0]);
        if (verdict == SPENT || (!is_rough && (!chooses || verdict != SOLVED || is_enough)))
            return verdict;
        if (chooses && mesh.intervals >= MOST_INTERVALS) {
            warn_user("even with %zu intervals, the objective may be off by %.1g", mesh.intervals,
                      error);
            return verdict;
        }
        for (size_t k = 0; k < search->problem->goal->constraint_count; k++) {
            search->prices.penalties[k] =
                lesser(search->prices.penalties[k],
                       (verdict == SOLVED ? 1e4 : 1) * usual_penalty(search, k));
            search->prices.multipliers = verdict == SOLVED ? search->prices.multipliers : NULL;
        }
        before = objective;
        search_remesh(search,
                      (Mesh){search->course->mesh.scheme, chooses ? 2 * mesh.intervals : wanted,
                             (search->course->mesh.substeps + 1) / 2});
    }
}

// A barrier leaves a control just short of a bound that it belongs on.
static void snap_to_bounds(Search *search) {
    for (size_t i = 0; i < search->course->choices; i++) {
        const size_t kind = choice_kind(search->course, i);
        const Interval bounds = search->problem->bounds[kind];
        const double value = search->course->plan[i], near = 1e-6 * search->problem->sizes[kind];
        search->trial->plan[i] =
            value - bounds.low < near && (kind < search->problem->controls || bounds.low > 0)
                ? bounds.low
            : bounds.high - value < near ? bounds.high
                                         : value;
    }
    bool harmless = course_run(search->trial) &&
                    search->problem->sign * (search->trial->ends[0] - search->course->ends[0]) <
                        1e-7 * search_worth(search);
    search_accept_trial(search);
    for (size_t k = 0; k < search->problem->goal->constraint_count; k++)
        harmless = harmless && constraint_excess(search, k) < (k < search->problem->goal->end_count
                                                                   ? 0.5 * END_VIOLATION
                                                                   : 0.1 * PATH_VIOLATION);
    if (!harmless)
        search_accept_trial(search);
}

// The constraint that is most against its tolerance, and by what factor.
static size_t worst_constraint(const Search *search, const double *excesses, double *factor) {
    const Goal *goal = search->problem->goal;
    size_t worst = 0;
    *factor = 0;
    for (size_t k = 0; k < goal->constraint_count; k++) {
        const double share = (goal->constraints[k].is_equation ? fabs(excesses[k]) : excesses[k]) /
                             constraint_scale(search, k) /
                             (k < goal->end_count ? END_VIOLATION : PATH_VIOLATION);
        if (!(share <= *factor)) {
            *factor = share;
            worst = k;
        }
    }
    return worst;
}

static void explain(const Search *search, Verdict verdict, const double *excesses,
                    Optimum *optimum) {
    static const char *const reasons[] = {
        [STUCK] = "no step improves the plan, yet it is not an optimum; a corner such as abs(u), "
                  "or bad conditioning, can cause this",
        [SPENT] = "the iterations ran out; the objective may have no bound",
        [INFEASIBLE] = "the problem may be infeasible",
        [UNFAITHFUL] = "the adaptive solver disagrees with the optimizer's steps; the model may be "
                       "too unstable for a plan without feedback"};
    double factor;
    const size_t worst = worst_constraint(search, excesses, &factor);
    optimum->converged = verdict == SOLVED;
    if (verdict != SOLVED && !(factor <= 1))
        fail_at(&optimum->shortfall, STATUS_NUMERICS,
                search->problem->goal->constraints[worst].place,
                "the best plan misses this constraint by %.3g: %s", fabs(excesses[worst]),
                reasons[verdict]);
    else if (verdict != SOLVED)
        fail(&optimum->shortfall, STATUS_NUMERICS, "the optimizer did not converge: %s",
             reasons[verdict]);
}

// What the steps miss of a final constraint is allowed for. Any other disagreement halves them.
static bool confirm(Search *search, Solver *solver, Verdict verdict, Optimum *optimum,
                    Error *error) {
    enum { MOST_CORRECTIONS = 6 };
    const Goal *goal = search->problem->goal;
    double *excesses = NEW(search->problem->arena, double, goal->constraint_count), factor;
    for (int round = 0;; round++) {
        if (search->descent)
            adjoint_run(&search->adjoint, search->course, search->trial->plan);
        optimum->costates = arena_copy(
            search->problem->arena, search->adjoint.costates,
            (search->course->mesh.intervals + 1) * search->problem->states, sizeof(double));
        const Course *unsnapped = search->course;
        snap_to_bounds(search);
        if (!replay_course(search->course, solver, optimum, excesses, error))
            return false;
        const size_t worst = worst_constraint(search, excesses, &factor);
        const bool agrees =
            fabs(optimum->objective - search->course->ends[0]) <=
            3 * MESH_ERROR * greater(fabs(optimum->objective), 1e-4 * search->reaches[0]);
        if (verdict != SOLVED || (agrees && factor <= 1))
            break;
        const bool corrects = agrees && worst < goal->end_count;
        for (size_t k = 0; k < goal->end_count; k++)
            search->prices.offsets[k] =
                corrects && isfinite(excesses[k]) ? excesses[k] - search->course->ends[k + 1] : 0;
        if (search->course != unsnapped)
            search_accept_trial(search);
        if (round == MOST_CORRECTIONS || !(corrects || search_doubles_steps(search))) {
            verdict = agrees && round > 1 && worst >= goal->end_count ? INFEASIBLE : UNFAITHFUL;
            break;
        }
        verdict = solve_on_mesh(search, corrects ? finest_accuracy(search) : 1e-6,
                                finest_accuracy(search));
    }
    explain(search, verdict, excesses, optimum);
    return true;
}

bool optimum_find(Problem *problem, Solver *solver, const Optimisation *settings, Optimum *optimum,
                  Error *error) {
    const size_t count = problem->goal->constraint_count, asked = settings->intervals;
    Search search = {
        problem, settings, arena_child(problem->arena),
        .prices = {0, NEW(problem->arena, double, count), NEW(problem->arena, double, count)}};
    if (!search_begin(&search, solver,
                      asked && asked < 2 * (size_t)FIRST_INTERVALS ? asked : FIRST_INTERVALS,
                      error))
        return false;
    search.most_iterations = search.newton ? 3000 : 100000;
    for (size_t k = 0; k < count; k++)
        search.prices.penalties[k] = usual_penalty(&search, k);
    *optimum =
        (Optimum){settings->integration, .optimizer = search.newton          ? "newton"
                                                      : settings->by_descent ? "descent"
                                                                             : "quasi-newton"};
    const bool found =
        confirm(&search, solver, solve_with_enough_intervals(&search), optimum, error);
    optimum->iterations = search.iterations;
    optimum->swept = search.swept;
    optimum->steps = search.course->mesh.intervals * search.course->mesh.substeps;
    optimum->is_stiff = search.course->mesh.scheme->gamma != 0;
    arena_free(search.arena);
    return found;
}
