// A look at the run every so many steps: is it stiff, and will it ever end?
#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/driver.h"

void review_init(Review *review, System *system) {
    const size_t n = system->n;
    double *work = NEW(system->arena, double, 5 * n);
    *review = (Review){.direction = work,
                       .probe = work + n,
                       .rates = work + 2 * n,
                       .base = work + 3 * n,
                       .scales = work + 4 * n};
}

void review_start(Solver *solver) {
    Review *review = &solver->review;
    review->countdown = solver->step.fixed ? 0 : 12;
    review->count = review->votes = review->work = 0;
    review->patience = 1;
    review->stiff = solver->algebraic != NULL;
    review->warned = false;
    review->checkpoint = solver->settings.from;
}

static void seed_direction(const Review *review, size_t n) {
    for (size_t i = 0; i < n; i++)
        review->direction[i] = scatter(i);
}

// Multiplies the direction by the scaled Jacobian, and returns how much that stretches it.
static double stretch(const Solver *solver) {
    const double nudge = 0x1p-24;
    const Review *review = &solver->review;
    const Step *step = &solver->step;
    const size_t n = solver->system->n;
    for (size_t i = 0; i < n; i++)
        review->probe[i] = step->y[i] + nudge * review->scales[i] * review->direction[i];
    flow_rates(&step->flow, step->t, review->probe, review->rates);
    for (size_t i = 0; i < n; i++)
        review->direction[i] = (review->rates[i] - review->base[i]) / (nudge * review->scales[i]);
    const double size = vector_largest(review->direction, n);
    if (!isnormal(size)) {
        seed_direction(review, n);
        return 0;
    }
    // A trace of every species stays in it, for a mode that only later becomes the fastest.
    for (size_t i = 0; i < n; i++)
        review->direction[i] = review->direction[i] / size + 1e-4 * scatter(i);
    return size;
}

// The Jacobian's spectral radius, by the power method. Two stretches are averaged, since a
// complex pair makes them alternate.
static double spectral_radius(const Solver *solver, int warm_up) {
    for (int i = 0; i < warm_up; i++)
        stretch(solver);
    const double first = stretch(solver);
    return sqrt(first) * sqrt(stretch(solver));
}

// Returns the largest share by which a species changes in a step.
static double prepare(Solver *solver, double h) {
    Review *review = &solver->review;
    const Step *step = &solver->step;
    double change = 0;
    if (!review->count)
        seed_direction(review, solver->system->n);
    flow_rates(&step->flow, step->t, step->y, review->base);
    for (size_t i = 0; i < solver->system->n; i++) {
        const double size = fabs(step->y[i]) + step->atol[i] / step->rtol;
        change = greater(h * fabs(review->base[i]) / size, change);
        review->scales[i] = size + (review->stiff ? 0 : h * fabs(review->base[i]));
    }
    return change;
}

// Whether stability holds an explicit method back: it is at its limit, or a mode that no longer
// shows in the solution still sets the step.
static bool looks_stiff(const Solver *solver, double reach, double change) {
    return reach > 0.7 * solver->stepper->reach || (reach > 0.8 && change < 0.02 * reach);
}

static void warn_if_unstable(Solver *solver, double h) {
    const double reach = solver->stepper->reach, radius = spectral_radius(solver, 20);
    if (reach == 0 || h * radius < 1.05 * reach)
        return;
    solver->review.warned = true;
    warn_user(
        "at t = %.6g the step %g is too long for %s to be stable; the limit there is about %.3g",
        solver->t, h, methods[solver->stepper->method].name, reach / radius);
}

static bool vote(Review *review, bool for_change) {
    review->votes = for_change ? review->votes + 1 : 0;
    if (for_change)
        review->countdown = 6;
    return review->votes > review->patience;
}

static bool judge_stiffness(Solver *solver, double h, double radius, double change, Error *error) {
    enum { WORTH_A_CHANGE = 100, HOPELESS = 20000000 };
    Review *review = &solver->review;
    const bool automatic = solver->settings.method == METHOD_AUTO && !solver->algebraic;
    const double steps_left = (solver->settings.to - solver->t) / h;
    const bool is_explicit = solver->stepper->reach > 0;
    if (!automatic) {
        // A fast transient looks the same for a while, so the verdict is slow.
        if (!vote(review, is_explicit && steps_left > HOPELESS &&
                              looks_stiff(solver, h * radius, change)) ||
            review->votes * (solver->system->model->rate_cost + 1000) < 2000000 ||
            review->votes < 50)
            return true;
        return fail(error, STATUS_NUMERICS,
                    "at t = %.6g the model is stiff: stability holds %s to steps of %.2g, and it "
                    "would need %.1e more; use --method auto, rodas5p or bdf",
                    solver->t, methods[solver->stepper->method].name, h, steps_left);
    }
    if (vote(review, is_explicit ? looks_stiff(solver, h * radius, change) &&
                                       stiff_method_pays(solver, steps_left)
                                 : steps_left > WORTH_A_CHANGE && h * radius < 0.3)) {
        review->stiff = !review->stiff;
        review->votes = 0;
        review->patience += !review->stiff && review->patience < 8;
        review->countdown = 32;
        choose_stepper(solver);
    }
    return true;
}

bool review_run(Solver *solver, Error *error) {
    enum { EARLY_INTERVAL = 24, INTERVAL = 96, EARLY_REVIEWS = 4, NOISE_INTERVAL = 4 };
    Review *review = &solver->review;
    const double h = solver->step.fixed ? solver->settings.step
                                        : lesser(solver->step_size, solver->longest_step);
    const size_t interval = review->count < EARLY_REVIEWS ? EARLY_INTERVAL : INTERVAL;
    review->countdown = interval;
    if (solver->settings.progress)
        solver->settings.progress(solver->settings.progress_context, solver->t);
    if (!(h > 0) || review->warned)
        return true;
    const double change = prepare(solver, h), radius = spectral_radius(solver, 1);
    review->count++;
    if (solver->step.fixed) {
        if (h * radius > solver->stepper->reach)
            warn_if_unstable(solver, h);
        return true;
    }
    if (review->count % NOISE_INTERVAL == 0)
        tolerance_allow_for_noise(&solver->tolerance, &solver->step, lesser(h, 1 / radius));
    return judge_stiffness(solver, h, radius, change, error) &&
           count_work(solver, review->countdown, error);
}

bool count_work(Solver *solver, size_t work, Error *error) {
    const double most_work = 1e11;
    const size_t window = 20000000 / (1 + solver->system->model->rate_cost / 100) + 20000;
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
