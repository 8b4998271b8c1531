// A look at the run every so many steps: is it stiff, and will it ever end?
#include "runtime/base/number.h"
#include "runtime/integrate/driver.h"
#include "runtime/integrate/noise.h"

void review_start(Solver *solver) {
    Review *review = &solver->review;
    review->countdown = solver->step.fixed ? 0 : 12;
    review->count = review->votes = review->work = 0;
    review->changes = review->changed_at = review->rejected = 0;
    review->votes_needed[0] = review->votes_needed[1] = 2;
    review->is_noisy = false;
    review->explicit_reach = methods[METHOD_TSIT5].reach;
    // In a plane the stiff method has order 2, and a few of its steps would spoil a tight run.
    review->stiff = solver->algebraic ||
                    (solver->system->field && (solver->system->model->space.dimensions == 1 ||
                                               solver->settings.rtol > 2e-5));
    review->very_stiff = false;
    review->transport = (TransportWatch){0};
    solver->spectrum.seeded = false;
    solver->spectrum.radius = 0;
    review->warned = false;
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
    solver_warn(solver, &solver->review, NULL,
                "at t = %.6g the step %g is too long for %s to be stable; the largest stable one "
                "there is about %.3g",
                solver->t, h, methods[solver->stepper->method].name, reach / radius);
}

bool review_field(Solver *solver, const double *y, Error *error) {
    const Integration *settings = &solver->settings;
    return !solver->system->field ||
           transport_check(solver->system->field, solver->t, y, settings->to - settings->from,
                           solver->t == settings->from ? STATUS_FILE : STATUS_NUMERICS,
                           &solver->review.transport, error);
}

// Scaled by their sizes, species that have barely begun can make the estimate far too large. An
// explicit method could not have been stable with such a radius, so then the Jacobian decides.
static Pace measure_pace(Solver *solver, double h) {
    Spectrum *spectrum = &solver->spectrum;
    const double speed = spectrum_prepare(spectrum, &solver->step, solver->review.stiff ? 0 : h);
    double radius = spectrum_radius(spectrum, &solver->step, 1);
    if (solver->stepper->reach > 0 && h * radius > 4 * solver->stepper->reach)
        radius = spectrum_confirm(spectrum, &solver->step);
    return (Pace){.h = h,
                  .radius = radius,
                  .change = h * speed,
                  .steps_left = (solver->settings.to - solver->t) / h};
}

// Noise shows as rejected steps, so those bring the look forward. In bdf it shows only in the pace.
static void review_noise(Solver *solver, Pace pace) {
    enum { NOISE_INTERVAL = 4, MANY_REJECTIONS = 8, MANY_STEPS = 100000, SOON = 6 };
    Review *review = &solver->review;
    const size_t rejected = solver->system->statistics.rejected;
    const bool is_thorough = review->is_noisy || rejected >= review->rejected + MANY_REJECTIONS;
    const bool is_due = is_thorough || review->count % NOISE_INTERVAL == 0;
    const bool is_slow = solver->stepper->reach == 0 && pace.steps_left > MANY_STEPS;
    review->rejected = rejected;
    review->is_noisy = is_due && allow_for_noise(&solver->tolerance, &solver->spectrum,
                                                 &solver->step, pace.h, is_thorough || is_slow);
    if (review->is_noisy)
        review->countdown = SOON;
}

// Reviews are frequent at the start, and in a run that has had to change its method.
static size_t review_interval(const Solver *solver) {
    enum { SHORT_INTERVAL = 24, INTERVAL = 96, EARLY_REVIEWS = 4, SETTLED = 40 };
    const Review *review = &solver->review;
    const bool has_changed_back =
        review->changes > 1 && review->count < review->changed_at + SETTLED;
    return review->count < EARLY_REVIEWS || has_changed_back ? SHORT_INTERVAL : INTERVAL;
}

bool review_run(Solver *solver, Error *error) {
    Review *review = &solver->review;
    const double h = solver->step.fixed ? solver->settings.step
                                        : lesser(solver->step_size, solver->limit.longest);
    review->countdown = review_interval(solver);
    if (solver->settings.progress)
        solver->settings.progress(solver->settings.progress_context, solver->t);
    if (solver->settings.most_evaluations &&
        solver->system->statistics.evaluations > solver->settings.most_evaluations)
        return fail(error, STATUS_NUMERICS, "at t = %.9g the run has taken too many steps",
                    solver->t);
    if (!review->warned && !review_field(solver, solver->step.y, error))
        return false;
    if (!(h > 0) || !solver->system->n || review->warned ||
        (solver->step.fixed && solver->stepper->reach == 0))
        return true;
    const Pace pace = measure_pace(solver, h);
    review->count++;
    if (solver->step.fixed) {
        if (h * greater(pace.radius, review->transport.fastest) > solver->stepper->reach)
            warn_if_unstable(solver, h);
        return true;
    }
    review_steady_step(solver);
    review_noise(solver, pace);
    return judge_stiffness(solver, pace, error) && count_work(solver, review->countdown, error);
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
