#include "runtime/analyse/plane.h"

#include "runtime/analyse/matrix.h"
#include "runtime/base/number.h"
#include "runtime/base/vector.h"

void plane_lift(const Plane *plane, Spot at) {
    const Steady *steady = plane->steady;
    vector_sum(plane->state, 1, steady->start, at.y - steady->start[plane->axes[1]],
               plane->lifts[1], steady->n);
    plane->state[plane->axes[1]] = at.y;
    if (plane->axes[0] == SIZE_MAX)
        return;
    vector_sum(plane->state, 1, plane->state, at.x - steady->start[plane->axes[0]], plane->lifts[0],
               steady->n);
    plane->state[plane->axes[0]] = at.x;
}

static Spot motion_of_state(const Plane *plane, double time) {
    System *system = plane->steady->system;
    const size_t *axes = plane->axes;
    switches_settle(plane->switches, time, plane->state, AFTER_INSTANT);
    system_rates(system, time, plane->state, plane->rates);
    if (system->model->discrete)
        vector_sum(plane->rates, 1, plane->rates, -1, plane->state, system->n);
    return (Spot){axes[0] == SIZE_MAX ? 1 : plane->rates[axes[0]], plane->rates[axes[1]]};
}

Spot plane_motion(const Plane *plane, Spot at) {
    plane_lift(plane, at);
    return motion_of_state(plane, plane->axes[0] == SIZE_MAX ? at.x : plane->from);
}

// Changes the other species as little as will make the move keep the laws. False if none will.
static bool obey_laws(const Plane *plane, double *move) {
    const Steady *steady = plane->steady;
    const size_t n = steady->n;
    double *matrix = NEW(steady->arena, double, n *n), *change = NEW(steady->arena, double, n);
    for (size_t k = 0; k < steady->laws.count * n; k++) {
        matrix[k] =
            k % n == plane->axes[0] || k % n == plane->axes[1] ? 0 : steady->laws.weights[k];
        change[k / n] -= steady->laws.weights[k] * move[k % n];
    }
    matrix_least_norm(steady->arena, matrix, n, steady->scales, change);
    for (size_t k = 0; k < steady->laws.count; k++) {
        double sum = 0, size = 0;
        for (size_t i = 0; i < n; i++) {
            sum += steady->laws.weights[k * n + i] * (move[i] + change[i]);
            size += fabs(steady->laws.weights[k * n + i]) * (fabs(move[i]) + fabs(change[i]));
        }
        if (fabs(sum) > 1e-9 * size)
            return false;
    }
    vector_sum(move, 1, move, 1, change, n);
    return true;
}

// Tried at a few states and times: neither a move of the other species nor time changes the motion.
static bool is_closed(const Plane *plane) {
    enum { TRIES = 6 };
    const Steady *steady = plane->steady;
    double *move = NEW(steady->arena, double, steady->n);
    for (size_t k = 0; k < TRIES; k++) {
        const double spread = pow(3, (double)k - 3);
        const Spot at = {plane->axes[0] == SIZE_MAX ? plane->from
                                                    : spread * steady->scales[plane->axes[0]],
                         spread * fabs(scatter(k)) * steady->scales[plane->axes[1]]};
        const Spot before = plane_motion(plane, at);
        for (size_t i = 0; i < steady->n; i++)
            move[i] = i == plane->axes[0] || i == plane->axes[1]
                          ? 0
                          : 0.3 * steady->scales[i] * fabs(scatter(k * steady->n + i));
        obey_laws(plane, move);
        vector_sum(plane->state, 1, plane->state, 1, move, steady->n);
        const Spot after = motion_of_state(
            plane, plane->from + (plane->axes[0] == SIZE_MAX ? 0 : 1.37 * pow(7, (double)k - 1)));
        if (fabs(after.x - before.x) > 1e-7 * fabs(before.x) ||
            fabs(after.y - before.y) > 1e-7 * fabs(before.y))
            return false;
    }
    return true;
}

Plane plane_new(Steady *steady, size_t across, size_t up, double from) {
    enum { MOST_LIFTED = 300 };
    Arena *arena = steady->arena;
    const Model *model = steady->system->model;
    const size_t n = steady->n;
    Plane plane = {steady,
                   switches_new(steady->system),
                   {across, up},
                   from,
                   {NEW(arena, double, n), NEW(arena, double, n)},
                   .state = NEW(arena, double, n),
                   .rates = NEW(arena, double, n)};
    switches_start(plane.switches);
    for (size_t axis = across == SIZE_MAX; axis < 2; axis++) {
        plane.lifts[axis][plane.axes[axis]] = 1;
        if (n <= MOST_LIFTED)
            obey_laws(&plane, plane.lifts[axis]);
    }
    plane.is_closed =
        n <= MOST_LIFTED && !model->lag_count && !model->algebraic && is_closed(&plane);
    return plane;
}

static double extent(const Plane *plane, size_t axis) {
    return plane->window[axis].high - plane->window[axis].low;
}

static Spot spot_at(const Plane *plane, double across, double up) {
    return (Spot){plane->window[0].low + across * extent(plane, 0),
                  plane->window[1].low + up * extent(plane, 1)};
}

// The motion, scaled to cover a share of the window.
static Spot stride_at(const Plane *plane, Spot at, double share) {
    const Spot motion = plane_motion(plane, at);
    const double speed = hypot(motion.x / extent(plane, 0), motion.y / extent(plane, 1));
    return (Spot){motion.x / speed * share, motion.y / speed * share};
}

void plane_draw_directions(const Plane *plane, Layer *layer) {
    enum { COUNT = 17 };
    for (int up = 0; up < COUNT; up++)
        for (int across = 0; across < COUNT; across++) {
            const Spot at = spot_at(plane, (across + 1.0) / (COUNT + 1), (up + 1.0) / (COUNT + 1)),
                       half = stride_at(plane, at, 0.3 / COUNT);
            layer_add(layer, at.x - half.x, at.y - half.y);
            layer_add(layer, at.x + half.x, at.y + half.y);
        }
}

static double rate_at(const Plane *plane, size_t axis, Spot at) {
    const Spot motion = plane_motion(plane, at);
    return axis ? motion.y : motion.x;
}

// NaN if the sign changes at a pole.
static Spot zero_between(const Plane *plane, size_t axis, Spot a, Spot b, double at_a,
                         double at_b) {
    double value = 0;
    for (int round = 0; round < 10; round++) {
        const Spot middle = {(a.x + b.x) / 2, (a.y + b.y) / 2};
        value = rate_at(plane, axis, middle);
        *((value > 0) == (at_a > 0) ? &a : &b) = middle;
    }
    return fabs(value) <= 2 * greater(fabs(at_a), fabs(at_b)) ? a : (Spot){NAN, NAN};
}

// Marching squares. Where a cell has four crossings, two curves cross in it.
void plane_draw_nullcline(const Plane *plane, size_t axis, Layer *layer) {
    enum { CELLS = 121, SIDE = CELLS + 1 };
    Arena *scratch = arena_child(plane->steady->arena);
    Spot *spots = NEW(scratch, Spot, (size_t)SIDE * SIDE);
    double *values = NEW(scratch, double, (size_t)SIDE *SIDE);
    for (int up = 0, k = 0; up < SIDE; up++)
        for (int across = 0; across < SIDE; across++, k++)
            values[k] = rate_at(
                plane, axis, spots[k] = spot_at(plane, (double)across / CELLS, (double)up / CELLS));
    for (int k = 0; k < CELLS * SIDE; k++) {
        const int corners[] = {k, k + 1, k + SIDE + 1, k + SIDE, k};
        Spot zeros[4];
        int count = 0;
        for (const int *at = corners; at < corners + 4 && k % SIDE < CELLS; at++)
            if ((values[at[0]] > 0) != (values[at[1]] > 0) &&
                isfinite(values[at[0]] + values[at[1]]))
                zeros[count++] = zero_between(plane, axis, spots[at[0]], spots[at[1]],
                                              values[at[0]], values[at[1]]);
        for (int pair = 0; pair < count / 2; pair++) {
            layer_add(layer, zeros[pair].x, zeros[pair].y);
            layer_add(layer, zeros[pair + count / 2].x, zeros[pair + count / 2].y);
            layer_add(layer, NAN, NAN);
        }
    }
    arena_free(scratch);
}

// Steps of equal length on the page, by the midpoint rule, until the curve leaves or comes to rest.
static void follow(const Plane *plane, Spot at, double share, Layer *layer) {
    enum { MOST_STEPS = 12000, LOOK_BACK = 40 };
    Spot earlier = at;
    for (int step = 1; step <= MOST_STEPS; step++) {
        const Spot half = stride_at(plane, at, share / 2),
                   whole = stride_at(plane, (Spot){at.x + half.x, at.y + half.y}, share);
        at = (Spot){at.x + whole.x, at.y + whole.y};
        const Spot middle = spot_at(plane, 0.5, 0.5);
        if (!(fabs(at.x - middle.x) < extent(plane, 0) && fabs(at.y - middle.y) < extent(plane, 1)))
            break;
        if (step % 5 == 0)
            layer_add(layer, at.x, at.y);
        if (step % LOOK_BACK == 0 && hypot((at.x - earlier.x) / extent(plane, 0),
                                           (at.y - earlier.y) / extent(plane, 1)) < 2 * fabs(share))
            break;
        earlier = step % LOOK_BACK ? earlier : at;
    }
    layer_add(layer, NAN, NAN);
}

void plane_draw_separatrices(const Plane *plane, Spot saddle, Layer *stable, Layer *unstable) {
    const double width = extent(plane, 0), height = extent(plane, 1);
    const Spot right = plane_motion(plane, (Spot){saddle.x + 1e-7 * width, saddle.y}),
               above = plane_motion(plane, (Spot){saddle.x, saddle.y + 1e-7 * height});
    const double a = right.x / width, b = above.x / width, c = right.y / height,
                 d = above.y / height;
    for (int k = 0; k < 4 && a * d < b * c; k++) {
        const double root = (a + d) / 2 + (k < 2 ? -1 : 1) * sqrt((a - d) * (a - d) / 4 + b * c);
        const Spot way =
            hypot(b, root - a) > hypot(root - d, c) ? (Spot){b, root - a} : (Spot){root - d, c};
        const double nudge = (k % 2 ? -1e-3 : 1e-3) / hypot(way.x, way.y);
        const Spot start = {saddle.x + (fabs(way.x * nudge) > 1e-9 ? way.x * nudge * width : 0),
                            saddle.y + (fabs(way.y * nudge) > 1e-9 ? way.y * nudge * height : 0)};
        if ((start.x < 0 && plane->steady->ranges[plane->axes[0]].low >= 0) ||
            (start.y < 0 && plane->steady->ranges[plane->axes[1]].low >= 0))
            continue;
        layer_add(k < 2 ? stable : unstable, saddle.x, saddle.y);
        follow(plane, start, k < 2 ? -5e-4 : 5e-4, k < 2 ? stable : unstable);
    }
}
