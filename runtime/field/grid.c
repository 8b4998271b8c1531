#include "runtime/field/grid.h"

#include "runtime/base/text.h"
#include "runtime/integrate/ticks.h"

static bool check_axis(const Space *space, const Axis *axis, const double domain[3], Error *error) {
    if (!(domain[0] < domain[1]) || !isfinite(domain[1] - domain[0]))
        return fail_at(error, STATUS_FILE, axis->place,
                       "'%s' goes from %g to %g, which is not a finite range from low to high",
                       axis->name, domain[0], domain[1]);
    if (space->curvature && domain[0] < 0)
        return fail_at(error, STATUS_FILE, axis->place,
                       "a radius cannot be negative, but '%s' starts at %g", axis->name, domain[0]);
    return (domain[2] >= 3 && domain[2] == floor(domain[2])) ||
           fail_at(error, STATUS_FILE, axis->place,
                   "the grid must be a whole number, at least 3, but is %g", domain[2]);
}

bool grid_start(Grid *grid, System *system, const double *counts, Error *error) {
    const Space *space = &system->model->space;
    double domain[MOST_DIMENSIONS][3], unknowns = (double)system->model->species_count;
    *grid = (Grid){system->arena, space, {1, 1}, 1};
    system_evaluate(system, KERNEL_DOMAIN, 0, NULL, (double *)domain);
    for (size_t axis = 0; axis < space->dimensions && axis < MOST_DIMENSIONS; axis++) {
        const double count = domain[axis][2] = counts ? counts[axis] : domain[axis][2];
        if (!check_axis(space, &space->axes[axis], domain[axis], error))
            return false;
        if ((unknowns = fmax(unknowns, 1) * count) > MOST_UNKNOWNS)
            return fail(error, counts ? STATUS_USAGE : STATUS_FILE,
                        "this grid takes the model past the limit of 100,000,000 unknowns");
        grid->counts[axis] = (size_t)count;
        grid->nodes *= grid->counts[axis];
        grid->lows[axis] = domain[axis][0];
        grid->highs[axis] = domain[axis][1];
        grid->spacings[axis] =
            (domain[axis][1] - domain[axis][0]) / (count - !space->axes[axis].periodic);
        system->parameters[space->spacing_slot + axis] = grid->spacings[axis];
    }
    system->version++;
    return true;
}

size_t grid_variant(const Grid *grid, size_t node) {
    return grid_side(grid, grid_position(grid, node, 0), 0) +
           (size_t)SIDE_COUNT * grid_side(grid, grid_position(grid, node, 1), 1);
}

static double intervals(const Grid *grid, size_t axis) {
    return (double)(grid->counts[axis] - !grid->space->axes[axis].periodic);
}

static Ticks half_ticks(const Grid *grid, size_t axis) {
    return ticks_between(grid->lows[axis], grid->highs[axis], 2 * intervals(grid, axis));
}

// At a number of half spacings from the low end, and no further than the ends.
static double coordinate_at(const Grid *grid, Ticks ticks, size_t axis, double halves) {
    return halves <= 0                           ? grid->lows[axis]
           : halves >= 2 * intervals(grid, axis) ? grid->highs[axis]
                                                 : tick(ticks, halves);
}

static double grid_coordinate(const Grid *grid, size_t node, size_t axis) {
    return coordinate_at(grid, half_ticks(grid, axis), axis,
                         2 * (double)grid_position(grid, node, axis));
}

ptrdiff_t grid_shift(const Grid *grid, size_t variant, Stream stream) {
    ptrdiff_t shift = 0, stride = 1;
    for (size_t axis = 0; axis < MOST_DIMENSIONS; axis++, variant /= SIDE_COUNT) {
        const ptrdiff_t count = (ptrdiff_t)grid->counts[axis],
                        offset = (ptrdiff_t)stream.offsets[axis];
        const Side side = (Side)(variant % SIDE_COUNT);
        shift += stride * (offset + (side == SIDE_LOW && offset < 0    ? count
                                     : side == SIDE_HIGH && offset > 0 ? -count
                                                                       : 0));
        stride *= count;
    }
    return shift;
}

// The length of a node's cell along an axis, times the mean of 1, r or r^2 over it.
static double cell_measure(const Grid *grid, Ticks ticks, size_t axis, size_t position) {
    const bool is_half =
        !grid->space->axes[axis].periodic && grid_side(grid, position, axis) != SIDE_INNER;
    const double a = coordinate_at(grid, ticks, axis, 2 * (double)position - 1),
                 b = coordinate_at(grid, ticks, axis, 2 * (double)position + 1);
    const double means[] = {1, (a + b) / 2, (a * a + a * b + b * b) / 3};
    return grid->spacings[axis] / (is_half ? 2 : 1) * means[grid->space->curvature];
}

const double *grid_volumes(Grid *grid) {
    if (grid->volumes)
        return grid->volumes;
    grid->volumes = NEW(grid->arena, double, grid->nodes);
    for (size_t axis = 0; axis < grid->space->dimensions; axis++) {
        const Ticks ticks = half_ticks(grid, axis);
        for (size_t node = 0; node < grid->nodes; node++)
            grid->volumes[node] = (axis ? grid->volumes[node] : 1) *
                                  cell_measure(grid, ticks, axis, grid_position(grid, node, axis));
    }
    return grid->volumes;
}

const double *grid_array(Grid *grid, Stream stream) {
    double **array = &grid->arrays[stream.kind - STREAM_NODE][stream.index];
    if (*array)
        return *array;
    const bool is_opening = stream.kind == STREAM_OPENING;
    const size_t axis = is_opening ? 0 : stream.index;
    const double offset = is_opening ? 2.0 * stream.index - 1 : stream.kind == STREAM_FACE;
    const Ticks ticks = half_ticks(grid, axis);
    *array = NEW(grid->arena, double, grid->nodes);
    for (size_t node = 0; node < grid->nodes; node++) {
        const double at =
            coordinate_at(grid, ticks, axis, 2 * (double)grid_position(grid, node, axis) + offset);
        (*array)[node] =
            is_opening ? (grid->space->curvature == 2 ? at * at : at) / grid_volumes(grid)[node]
                       : at;
    }
    return *array;
}

// Pairwise, so that rounding does not grow with the grid.
static double weighted_total(const double *weights, const double *values, size_t count) {
    enum { SHORT = 64 };
    if (count > SHORT)
        return weighted_total(weights, values, count / 2) +
               weighted_total(weights + count / 2, values + count / 2, count - count / 2);
    double total = 0;
    for (size_t i = 0; i < count; i++)
        total += weights[i] * values[i];
    return total;
}

double grid_integral(Grid *grid, const double *values) {
    return weighted_total(grid_volumes(grid), values, grid->nodes);
}

const char *grid_place(const Grid *grid, size_t node) {
    Text text = {.arena = grid->arena};
    for (size_t axis = 0; axis < grid->space->dimensions; axis++)
        text_printf(&text, "%s%s = %.6g", axis ? ", " : "", grid->space->axes[axis].name,
                    grid_coordinate(grid, node, axis));
    return text_string(&text);
}

double grid_mean(Grid *grid, const double *values) {
    double volume = 0;
    for (size_t node = 0; node < grid->nodes; node++)
        volume += grid_volumes(grid)[node];
    return grid_integral(grid, values) / volume;
}
