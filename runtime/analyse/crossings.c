// Bifurcations are found by counting unstable roots, so a neutral saddle, where no root crosses, is
// never taken for one. The growth of the kth most unstable root is continuous along a branch, and
// its zero is the point.
#include "runtime/analyse/diagram.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

const char *const point_names[] = {"fold", "branch", "hopf", "turing", "flip"};

#define IN_SPACE SIZE_MAX // for k: the fastest mode that is not uniform

bool sample_examine(Diagram *diagram, Sample *sample, Error *error) {
    Curve *curve = &diagram->curve;
    if (!curve_set(curve, sample->point[curve->n], error))
        return false;
    modes_update(&curve->modes, curve->steady->system);
    if (!stability_of(sample->arena, curve->steady, &curve->modes, sample->point, false,
                      &sample->stability, error))
        return false;
    sample->unstable = 0;
    while (sample->unstable < sample->stability.roots.count &&
           root_sign(&sample->stability.roots, sample->unstable) > 0)
        sample->unstable++;
    return true;
}

double sample_margin(const Sample *sample) {
    const Stability *stability = &sample->stability;
    double margin = stability->modes.count && stability->fastest.sign
                        ? fabs(stability->fastest.growth)
                        : INFINITY;
    for (size_t k = 0; k < stability->roots.count; k++)
        if (root_sign(&stability->roots, k))
            margin = lesser(fabs(root_growth(&stability->roots, k)), margin);
    return margin;
}

static double growth_at(const Sample *sample, size_t k) {
    const Stability *stability = &sample->stability;
    return k == IN_SPACE                ? stability->fastest.growth
           : k < stability->roots.count ? root_growth(&stability->roots, k)
                                        : -INFINITY;
}

// The point a share of the way between two others, by Hermite's cubic and then Newton's method. At
// a branch point that may fail, or slip onto the other branch, and the cubic's value stands.
static bool sample_between(Diagram *diagram, const Sample *a, const Sample *b, double share,
                           Sample *between, Error *error) {
    Curve *curve = &diagram->curve;
    const size_t size = curve->n + 1;
    const double length = curve_distance(curve, a->point, b->point), rest = 1 - share;
    const double weights[] = {
        rest * rest * (1 + 2 * share), share * share * (3 - 2 * share),
        length * share * rest * rest / sqrt(curve_dot(curve, a->tangent, a->tangent)),
        -length * share * share * rest / sqrt(curve_dot(curve, b->tangent, b->tangent))};
    between->point = NEW(between->arena, double, size);
    between->tangent = NEW(between->arena, double, size);
    vector_combine(between->point, NULL, weights,
                   (const double *[]){a->point, b->point, a->tangent, b->tangent},
                   COUNT_OF(weights), size);
    vector_sum(between->tangent, rest, a->tangent, share, b->tangent, size);
    double *corrected = arena_copy(between->arena, between->point, size, sizeof(double));
    if (curve_correct(curve, between->tangent, corrected) &&
        curve_distance(curve, corrected, between->point) < 1e-2 * length)
        between->point = corrected;
    return sample_examine(diagram, between, error);
}

// The Illinois method.
static bool locate(Diagram *diagram, const Sample *a, const Sample *b, size_t k, Sample *found,
                   double *place, Error *error) {
    enum { MOST_ITERATIONS = 60 };
    double shares[] = {0, 1}, values[] = {growth_at(a, k), growth_at(b, k)};
    *place = fabs(values[1]) < fabs(values[0]);
    for (int i = 0, last = -1; i < MOST_ITERATIONS && (values[0] > 0) != (values[1] > 0); i++) {
        double share = shares[0] + (shares[1] - shares[0]) * values[0] / (values[0] - values[1]);
        share = isfinite(values[0] - values[1]) ? share : (shares[0] + shares[1]) / 2;
        const bool settled = i && fabs(share - *place) < 1e-11;
        *place = share;
        if (settled)
            break;
        Sample trial = {.arena = arena_child(found->arena)};
        if (!sample_between(diagram, a, b, share, &trial, error))
            return false;
        const double value = growth_at(&trial, k);
        const int side = (value > 0) != (values[0] > 0);
        arena_free(trial.arena);
        values[1 - side] /= side == last ? 2 : 1;
        shares[side] = share, values[side] = value, last = side;
        if (value == 0)
            break;
    }
    return sample_between(diagram, a, b, *place, found, error);
}

static Bifurcation classify(const Sample *a, const Sample *b, const Sample *at, size_t k,
                            size_t n) {
    const Stability *stability = &at->stability;
    if (k == IN_SPACE)
        return (Bifurcation){stability->fastest.frequency > 0 ? POINT_HOPF : POINT_TURING,
                             .frequency = stability->fastest.frequency,
                             .mode = *stability->fastest.mode};
    const Complex root = k < stability->roots.count ? stability->roots.values[k] : 0;
    const double frequency = stability->roots.discrete ? fabs(carg(root)) : fabs(cimag(root));
    if (fabs(cimag(root)) > 1e3 * fabs(growth_at(at, k)) + 1e3 * stability->roots.noise)
        return (Bifurcation){POINT_HOPF, .frequency = frequency};
    if (stability->roots.discrete && creal(root) < 0)
        return (Bifurcation){POINT_FLIP};
    return (Bifurcation){a->tangent[n] * b->tangent[n] < 0 ? POINT_FOLD : POINT_BRANCH};
}

// Seeds on the other curve through a branch point, one to each side.
static void seed_other_branch(Diagram *diagram, const Sample *at) {
    Curve *curve = &diagram->curve;
    Arena *arena = curve->steady->arena;
    const size_t size = curve->n + 1;
    const Form *forms = curve->forms;
    double *across = NEW(arena, double, size);
    curve->forms = NULL;
    for (int side = curve_crossing(curve, at->point, at->tangent, across) ? -1 : 2; side <= 1;
         side += 2) {
        double *seed = NEW(arena, double, size);
        vector_sum(seed, 1, at->point, side * 2e-3, across, size);
        if (curve_correct(curve, across, seed))
            PUSH(arena, diagram->seeds, seed);
    }
    curve->forms = forms;
}

static void record(Diagram *diagram, Bifurcation found, const Sample *at) {
    Curve *curve = &diagram->curve;
    found.point = arena_copy(curve->steady->arena, at->point, curve->n + 1, sizeof(double));
    found.branch = diagram->branches.count;
    for (Bifurcation *known = diagram->points.items;
         known < diagram->points.items + diagram->points.count; known++) {
        const bool both_steady = known->kind <= POINT_BRANCH && found.kind <= POINT_BRANCH;
        if (curve_distance(curve, known->point, found.point) < 1e-5 &&
            (both_steady || (known->kind == found.kind &&
                             fabs(known->frequency - found.frequency) <= 1e-4 * found.frequency))) {
            known->kind = known->kind != found.kind ? POINT_BRANCH : known->kind;
            return;
        }
    }
    PUSH(curve->steady->arena, diagram->points, found);
    if (found.kind == POINT_BRANCH)
        seed_other_branch(diagram, at);
}

typedef struct {
    LIST(Station) stations;
    LIST(double) places;
} Found;

static bool find_one(Diagram *diagram, const Sample *a, const Sample *b, size_t k, Found *found,
                     Error *error) {
    Arena *arena = diagram->curve.steady->arena;
    const size_t n = diagram->curve.n;
    Sample at = {.arena = arena_child(arena)};
    double place;
    if (!locate(diagram, a, b, k, &at, &place, error))
        return false;
    // A root that jumps across, at a switch or through infinity, is no bifurcation. Nor is a mode
    // that starts to grow where the uniform one grows already.
    const double span = lesser(fabs(growth_at(a, k)), 1e300) + lesser(fabs(growth_at(b, k)), 1e300);
    if (at.stability.known && fabs(growth_at(&at, k)) <= 1e-3 * span &&
        (k != IN_SPACE || !at.unstable)) {
        record(diagram, classify(a, b, &at, k, n), &at);
        size_t slot = found->places.count;
        PUSH(arena, found->places, place);
        PUSH(arena, found->stations, (Station){0});
        for (; slot > 0 && found->places.items[slot - 1] > place; slot--) {
            found->places.items[slot] = found->places.items[slot - 1];
            found->stations.items[slot] = found->stations.items[slot - 1];
        }
        found->places.items[slot] = place;
        found->stations.items[slot] =
            (Station){arena_copy(arena, at.point, n + 1, sizeof(double)), false};
    }
    arena_free(at.arena);
    return true;
}

bool find_crossings(Diagram *diagram, const Sample *a, const Sample *b, Branch *branch,
                    Error *error) {
    const Sample *more = a->unstable > b->unstable ? a : b, *fewer = more == a ? b : a;
    Found found = {0};
    if (!a->stability.known || !b->stability.known)
        return true;
    for (size_t k = fewer->unstable; k < more->unstable; k++)
        if (!find_one(diagram, a, b, k, &found, error))
            return false;
    if (a->stability.modes.count &&
        (a->stability.fastest.sign > 0) != (b->stability.fastest.sign > 0) &&
        !find_one(diagram, a, b, IN_SPACE, &found, error))
        return false;
    for (size_t k = 0; k < found.places.count; k++) {
        const double place = found.places.items[k];
        if (place - (k ? found.places.items[k - 1] : 0) > 1e-7 && place < 1 - 1e-7)
            PUSH(diagram->curve.steady->arena, branch->stations, found.stations.items[k]);
    }
    return true;
}
