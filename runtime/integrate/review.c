// A look at the run every so many steps: is it stiff, and will it ever end?
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/control.h"
#include "runtime/integrate/driver.h"

void review_start(Solver *solver) {
    Review *review = &solver->review;
    review->countdown = solver->step.fixed ? 0 : 12;
    review->count = review->votes = review->work = 0;
    review->patience = 1;
    // In a plane the stiff method has order 2, and a few of its steps would spoil a tight run.
    review->stiff = solver->algebraic ||
                    (solver->system->field && (solver->system->model->space.dimensions == 1 ||
                                               solver->settings.rtol > 2e-5));
    review->very_stiff = false;
    review->transport = (TransportWatch){0};
    solver->spectrum.seeded = false;
    solver->spectrum.radius = 0;
    review->warned = solver->settings.quiet && solver->step.fixed;
    review->checkpoint = solver->settings.from;
}

static void warn_if_unstable(Solver *solver, double h) {
    // The power method comes up to diffusion's radius only slowly, and from below.
    const double reach = solver->stepper->reach, known = solver->review.transport.fastest;
    const double measured = spectrum_radius(&solver->spectrum, &solver->step, 20);
    const double radius = measured > 1.05 * known ? measured : known;
    if (h * radius <= (radius == known ? 1 + 1e-9 : 1.05) * reach)
        return;
    solver->review.warned = true;
    warn_user("at t = %.6g the step %g is too long for %s to be stable; the largest stable one "
              "there is about %.3g",
              solver->t, h, methods[solver->stepper->method].name, reach / radius);
}

// Once a fast mode has died away, dop853 gets away with steps far past its limit of stability.
// Their ends are accurate, but their interpolants can be wrong by thousands of tolerances.
static double usable_reach(const Stepper *stepper) {
    return stepper->method == METHOD_DOP853 ? 4 : stepper->reach;
}

void review_steady_step(Solver *solver) {
    const double radius = solver->spectrum.radius;
    solver->steady_step = solver->stepper->method == METHOD_DOP853 && radius > 0
                              ? usable_reach(solver->stepper) / radius
                              : INFINITY;
}

static bool vote(Review *review, bool for_change) {
    review->votes = for_change ? review->votes + 1 : 0;
    if (for_change)
        review->countdown = 6;
    return review->votes > (review->stiff ? 1 : review->patience);
}

// rkc has order 2, and its local error is about h^3*y'''/15. It gathers far more error than tsit5
// at the same tolerance, so it must promise steps that are several times as long.
static bool stabilising_pays(Solver *solver, double h, double change) {
    const double longer = 7;
    Step *step = &solver->step;
    if (solver->system->model->space.dimensions < 2)
        return true;
    const double speed =
        vector_error(step_rate(step), step->y, step->y, step->atol, step->rtol, solver->system->n);
    return longer * longer * longer * h * speed * change * change / 15 < 1;
}

static bool judge_stiffness(Solver *solver, double h, double radius, double change, Error *error) {
    // Below this h*radius, tsit5 costs little more than rkc and is far more accurate.
    enum { NEARLY_AS_CHEAP = 3, WORTH_A_CHANGE = 100, HOPELESS = 20000000 };
    Review *review = &solver->review;
    const bool automatic = solver->settings.method == METHOD_AUTO && !solver->algebraic;
    const double steps_left = (solver->settings.to - solver->t) / h;
    const bool is_explicit = solver->stepper->reach > 0;
    if (!automatic) {
        // A fast transient looks the same for a while, so the verdict is slow.
        if (!vote(review, is_explicit && steps_left > HOPELESS &&
                              looks_stiff(usable_reach(solver->stepper), h * radius, change)) ||
            (double)review->votes * (system_cost(solver->system) + 1000) < 2e6 ||
            review->votes < 50)
            return true;
        return fail(error, STATUS_NUMERICS,
                    "at t = %.6g the model is stiff: stability holds %s to steps of %.2g, and it "
                    "would need %.1e more; use --method auto, rodas5p or bdf",
                    solver->t, methods[solver->stepper->method].name, h, steps_left);
    }
    const bool is_stabilised = solver->stepper->method == METHOD_RKC;
    if (is_stabilised && factorising_pays(solver, steps_left * sqrt(1.54 * h * radius))) {
        review->very_stiff = true;
        choose_stepper(solver);
    }
    if (vote(review, is_explicit ? looks_stiff(usable_reach(solver->stepper), h * radius, change) &&
                                       stiff_method_pays(solver, steps_left) &&
                                       stabilising_pays(solver, h, change)
                                 : steps_left > WORTH_A_CHANGE &&
                                       h * radius < (is_stabilised ? NEARLY_AS_CHEAP : 0.3))) {
        review->stiff = !review->stiff;
        review->votes = 0;
        review->patience += !review->stiff && review->patience < 8;
        review->countdown =
            review->stiff ? 32 : (size_t)(is_stabilised ? 64 : 8) << review->patience;
        choose_stepper(solver);
    }
    return true;
}

bool review_field(Solver *solver, const double *y, Error *error) {
    const Integration *settings = &solver->settings;
    return !solver->system->field ||
           transport_check(solver->system->field, solver->t, y, settings->to - settings->from,
                           solver->t == settings->from ? STATUS_FILE : STATUS_NUMERICS,
                           &solver->review.transport, error);
}

bool review_run(Solver *solver, Error *error) {
    enum { EARLY_INTERVAL = 24, INTERVAL = 96, EARLY_REVIEWS = 4, NOISE_INTERVAL = 4 };
    Review *review = &solver->review;
    const double h = solver->step.fixed ? solver->settings.step
                                        : lesser(solver->step_size, solver->limit.longest);
    const size_t interval = review->count < EARLY_REVIEWS ? EARLY_INTERVAL : INTERVAL;
    review->countdown = interval;
    if (solver->settings.progress)
        solver->settings.progress(solver->settings.progress_context, solver->t);
    if (solver->settings.most_evaluations &&
        solver->system->statistics.evaluations > solver->settings.most_evaluations)
        return fail(error, STATUS_NUMERICS, "at t = %.9g the run has taken too many steps",
                    solver->t);
    if (!review->warned && !review_field(solver, solver->step.y, error))
        return false;
    if (!(h > 0) || !solver->system->n || review->warned || (solver->step.fixed && solver->stepper->reach == 0))
        return true;
    const double change =
        h * spectrum_prepare(&solver->spectrum, &solver->step, review->stiff ? 0 : h);
    const double radius = spectrum_radius(&solver->spectrum, &solver->step, 1);
    review->count++;
    if (solver->step.fixed) {
        if (h * greater(radius, review->transport.fastest) > solver->stepper->reach)
            warn_if_unstable(solver, h);
        return true;
    }
    review_steady_step(solver);
    if (review->count % NOISE_INTERVAL == 0)
        tolerance_allow_for_noise(&solver->tolerance, &solver->step, lesser(h, 1 / radius));
    return judge_stiffness(solver, h, radius, change, error) &&
           count_work(solver, review->countdown, error);
}

bool count_work(Solver *solver, size_t work, Error *error) {
    const double most_work = 1e11;
    const size_t window = (size_t)(2e7 / (1 + system_cost(solver->system) / 100)) + 20000;
    Review *review = &solver->review;
    review->work += work;
    if (review->work < window)
        return true;
    const double advance = solver->t - review->checkpoint;
    review->checkpoint = solver->t;
    review->work = 0;
    if ((solver->settings.to - solver->t) * (double)window <= most_work * advance)
        return true;
    if (work == 100 ||
        solver->system->statistics.switches + solver->system->statistics.events > window / 1000)
        return fail(error, STATUS_NUMERICS,
                    "at t = %.9g events or switches follow each other so closely that the run "
                    "cannot reach its end",
                    solver->t);
    return fail(error, STATUS_NUMERICS,
                "at t = %.9g the steps are so short (%.2g) that the run cannot reach its end; look "
                "for a rate that jumps or is noisy, or loosen --rtol or --atol",
                solver->t, solver->step_size);
}
