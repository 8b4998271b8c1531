// A species near a level at which its rate vanishes, as an allele's frequency near 1. The tolerance
// is a share of the species, not of its distance from that level. If the level then repels it, the
// error grows with the distance, by the exponential of the integral of the rate of repulsion.
#include "runtime/integrate/driver.h"

// Within this share of its size, a species is near the level.
#define NEAR 0.1

// A warning is due when one tolerance may have grown to this share of the species.
#define NOTICEABLE 1e-3

enum { DISTANCE, REPULSION, RESULTS }; // as KERNEL_CEILINGS gives them

typedef struct {
    double growth;  // the logarithm of the most that an error has grown
    bool has_moved; // one that starts exactly on the level is rightly left there
} Approach;

struct Ceilings {
    const Kernel *kernel;
    Approach *approaches;
    double *values;
    double fastest; // the greatest rate of repulsion or attraction so far
    size_t samples;
};

Ceilings *ceilings_new(System *system) {
    const Call *call = system_call(system, KERNEL_CEILINGS);
    if (!call)
        return NULL;
    const size_t count = call->kernel->entry_count;
    const Ceilings ceilings = {.kernel = call->kernel,
                               .approaches = NEW(system->arena, Approach, count),
                               .values = NEW(system->arena, double, RESULTS *count)};
    return arena_copy(system->arena, &ceilings, 1, sizeof ceilings);
}

void ceilings_start(Ceilings *ceilings) {
    memset(ceilings->approaches, 0, ceilings->kernel->entry_count * sizeof(Approach));
    ceilings->fastest = 0;
    ceilings->samples = 0;
}

// Takes the rates at a state to hold for a time. Returns whether any species is near its level.
static bool sample(Solver *solver, double t, const double *y, double time) {
    Ceilings *ceilings = solver->ceilings;
    bool any_near = false;
    system_evaluate(solver->system, KERNEL_CEILINGS, t, y, ceilings->values);
    for (size_t k = 0; k < ceilings->kernel->entry_count; k++) {
        const size_t i = ceilings->kernel->entries[k].row;
        const double *values = ceilings->values + RESULTS * k;
        Approach *approach = &ceilings->approaches[k];
        approach->has_moved |= values[DISTANCE] != 0;
        if (!approach->has_moved || !(fabs(values[DISTANCE]) < NEAR * fabs(y[i]))) {
            approach->growth = 0;
            continue;
        }
        any_near = true;
        ceilings->fastest = greater(fabs(values[REPULSION]), ceilings->fastest);
        approach->growth = greater(approach->growth + values[REPULSION] * time, 0);
        if (approach->growth > greater(log(NOTICEABLE / solver->step.rtol), 3) &&
            !solver->step.fixed)
            solver_warn(solver, approach, system_declaration(solver->system, i),
                        "'%s' has come so near to %.6g that its distance from there is lost in the "
                        "tolerance, and by t = %.6g it is driven away again, so the run may be "
                        "wrong from there on; make that distance a species too, or use the logit",
                        solver->system->model->species[i].name, y[i] - values[DISTANCE], t);
    }
    return any_near;
}

// Right on the level the rates are zero, and the steps say nothing of how the repulsion varies.
void watch_ceilings(Solver *solver) {
    enum { FEWEST_SAMPLES = 256, MOST_SAMPLES = 100000 };
    Ceilings *ceilings = solver->ceilings;
    const Step *step = &solver->step;
    const double h = solver->t - step->t, span = solver->settings.to - solver->settings.from;
    const bool starts_near = sample(solver, step->t, step->y, 0);
    if (!starts_near)
        return;
    const double left =
        ceilings->samples < MOST_SAMPLES ? (double)(MOST_SAMPLES - ceilings->samples) : 0;
    const double wanted =
        greater(FEWEST_SAMPLES * h / span, lesser(h * ceilings->fastest, left * h / span));
    const size_t count = (size_t)wanted + 1;
    const Path path = last_path(solver);
    for (size_t k = 0; k < count; k++) {
        const double t = step->t + h * ((double)k + 0.5) / (double)count;
        path_state(&path, t, solver->work);
        sample(solver, t, solver->work, h / (double)count);
    }
    ceilings->samples += count;
}
