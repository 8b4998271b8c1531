// Whether the run is stiff, judged at each review from the step and the spectral radius. `auto`
// then changes its method, and an explicit method that was named gives up if there is no hope.
#include "runtime/base/vector.h"
#include "runtime/integrate/control.h"
#include "runtime/integrate/driver.h"

// The steps until the next review, while a change is being voted on and just after one.
enum { VOTING_INTERVAL = 5, TRIAL_INTERVAL = 12 };

// The reviews in a row that must be for a change.
enum { FEWEST_VOTES = 2, MOST_VOTES = 32 };

// Once a fast mode has died away, dop853 gets away with steps far past its limit of stability.
// Their ends are accurate, but their interpolants can be wrong by thousands of tolerances.
static double usable_reach(const Stepper *stepper) {
    return stepper->method == METHOD_DOP853 ? 4 : stepper->reach;
}

void review_steady_step(Solver *solver) {
    const double radius = greater(solver->spectrum.radius, solver->review.transport.fastest);
    solver->steady_step = solver->stepper->method == METHOD_DOP853 && radius > 0
                              ? usable_reach(solver->stepper) / radius
                              : INFINITY;
}

// From a smooth start, the steps can be far past that limit well before the first review. The
// species that start at zero are sized by what they will be in a few steps.
void foresee_steady_step(Solver *solver) {
    enum { GROWTH_OF_STEPS = 64, FEW_STEPS = 100 };
    spectrum_prepare(&solver->spectrum, &solver->step, GROWTH_OF_STEPS * solver->step_size);
    spectrum_radius(&solver->spectrum, &solver->step, 1);
    review_steady_step(solver);
    // If that limit allows the whole run in few steps, this can stand for the first review.
    if (solver->settings.to - solver->t < FEW_STEPS * solver->steady_step)
        solver->review.countdown *= 3;
}

// Returns the number of reviews in a row that have been for a change.
static size_t vote(Review *review, bool for_change) {
    review->votes = for_change ? review->votes + 1 : 0;
    if (for_change)
        review->countdown = VOTING_INTERVAL + (review->votes < MOST_VOTES ? review->votes : 0);
    return review->votes;
}

// A fast transient looks the same for a while, so the verdict is slow.
static bool judge_named_method(Solver *solver, Pace pace, Error *error) {
    enum { HOPELESS_STEPS = 20000000, VERDICT_VOTES = 50, LEAST_WORK = 2000000 };
    const size_t votes =
        vote(&solver->review,
             solver->stepper->reach > 0 && pace.steps_left > HOPELESS_STEPS &&
                 looks_stiff(usable_reach(solver->stepper), pace.h * pace.radius, pace.change));
    if (votes < VERDICT_VOTES || (double)votes * (system_cost(solver->system) + 1000) < LEAST_WORK)
        return true;
    return fail(error, STATUS_NUMERICS,
                "at t = %.6g the model is stiff: stability holds %s to steps of %.2g, and it "
                "would need %.1e more; use --method auto, rodas5p or bdf",
                solver->t, methods[solver->stepper->method].name, pace.h, pace.steps_left);
}

// rkc has order 2, and its local error is about h^3*y'''/15. It gathers far more error than tsit5
// at the same tolerance, so it must promise steps that are several times as long.
static bool stabilising_pays(Solver *solver, Pace pace) {
    const double longer = 7;
    Step *step = &solver->step;
    if (solver->system->model->space.dimensions < 2)
        return true;
    const double speed =
        vector_error(step_rate(step), step->y, step->y, step->atol, step->rtol, solver->system->n);
    return longer * longer * longer * pace.h * speed * pace.change * pace.change / 15 < 1;
}

static bool wants_stiff_method(Solver *solver, Pace pace) {
    return looks_stiff(usable_reach(solver->stepper), pace.h * pace.radius, pace.change) &&
           stiff_method_pays(solver, pace.steps_left) && stabilising_pays(solver, pace);
}

// Below this h*radius, an explicit method at its limit of stability would be the cheaper. A
// generated step of rodas5p costs about as much as an explicit one, and a step of bdf far less.
// Below the limit for rkc, tsit5 costs little more and is far more accurate.
static double explicit_break_even(const Solver *solver) {
    if (solver->stepper->method == METHOD_RKC)
        return 3;
    if (solver->stepper->method == METHOD_RODAS5P && !solver->system->field)
        return 0.7 * solver->review.explicit_reach;
    return 0.3;
}

static bool wants_explicit_method(const Solver *solver, Pace pace) {
    enum { WORTH_A_CHANGE = 100 };
    return pace.steps_left > WORTH_A_CHANGE && pace.h * pace.radius < explicit_break_even(solver);
}

// A change was a waste if it is undone within a few reviews and its steps are no longer than those
// before it. Restarting bdf or rkc costs so much that any short stay between them is one.
static bool was_wasted(const Solver *solver, Pace pace) {
    enum { SHORT_STAY = 8 };
    const Review *review = &solver->review;
    return review->changes && review->count - review->changed_at <= SHORT_STAY + review->votes &&
           (pace.h <= review->step_before || review->method_before == METHOD_BDF ||
            review->method_before == METHOD_RKC);
}

// After a wasted change, the next one like it needs twice the votes. A good one halves them.
static void change_method(Solver *solver, Pace pace) {
    Review *review = &solver->review;
    size_t *needed = &review->votes_needed[review->stiff];
    if (was_wasted(solver, pace))
        *needed = *needed < MOST_VOTES ? 2 * *needed : MOST_VOTES;
    else
        *needed = *needed > FEWEST_VOTES ? *needed / 2 : FEWEST_VOTES;
    if (!review->stiff)
        review->explicit_reach = usable_reach(solver->stepper);
    review->stiff = !review->stiff;
    review->changes++;
    review->changed_at = review->count;
    review->step_before = pace.h;
    review->method_before = solver->stepper->method;
    review->votes = 0;
    review->countdown = TRIAL_INTERVAL;
    choose_stepper(solver);
}

bool judge_stiffness(Solver *solver, Pace pace, Error *error) {
    Review *review = &solver->review;
    if (solver->settings.method != METHOD_AUTO || solver->algebraic)
        return judge_named_method(solver, pace, error);
    if (solver->stepper->method == METHOD_RKC &&
        factorising_pays(solver, pace.steps_left * sqrt(1.54 * pace.h * pace.radius))) {
        review->very_stiff = true;
        choose_stepper(solver);
    }
    const bool is_explicit = solver->stepper->reach > 0;
    const bool for_change =
        is_explicit ? wants_stiff_method(solver, pace) : wants_explicit_method(solver, pace);
    if (vote(review, for_change) >= review->votes_needed[!review->stiff])
        change_method(solver, pace);
    return true;
}
