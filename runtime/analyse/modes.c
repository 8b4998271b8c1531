#include "runtime/analyse/modes.h"

#include "runtime/base/number.h"

#include <stdlib.h>

// The slopes of the two radial solutions, up to a common factor: J1 and Y1, or their spherical kin.
static void radial_slopes(unsigned curvature, double x, double *regular, double *singular) {
    *regular = curvature == 1 ? j1(x) : sin(x) - x * cos(x);
    *singular = curvature == 1 ? y1(x) : cos(x) + x * sin(x);
}

// Zero where a radial wave is flat at both ends.
static double mismatch(unsigned curvature, const double ends[2], double wave) {
    double regular[2] = {0, 0}, singular[2] = {1, 1};
    for (int end = ends[0] == 0; end < 2; end++)
        radial_slopes(curvature, wave * ends[end], &regular[end], &singular[end]);
    return regular[1] * singular[0] - regular[0] * singular[1];
}

// The nth lies between those of a slab's modes n and n + 1/2.
static double radial_wave(unsigned curvature, const double ends[2], int n) {
    double low = (n - 0.1) * M_PI / (ends[1] - ends[0]),
           high = (n + 0.6) * M_PI / (ends[1] - ends[0]);
    const bool sign = mismatch(curvature, ends, low) > 0;
    for (int i = 0; i < 52; i++)
        *((mismatch(curvature, ends, (low + high) / 2) > 0) == sign ? &low : &high) =
            (low + high) / 2;
    return low;
}

static double wave_of(const Space *space, size_t axis, const double ends[2], int n) {
    if (!n)
        return 0;
    return space->curvature ? radial_wave(space->curvature, ends, n)
                            : (space->axes[axis].periodic ? 2 : 1) * M_PI * n / (ends[1] - ends[0]);
}

double mode_wavenumber(const Mode *mode) {
    return hypot(mode->waves[0], mode->waves[1]);
}

static int by_wavenumber(const void *left, const void *right) {
    const Mode *a = left, *b = right;
    const double difference = (a->waves[0] * a->waves[0] + a->waves[1] * a->waves[1]) -
                              (b->waves[0] * b->waves[0] + b->waves[1] * b->waves[1]);
    return difference != 0                  ? (difference > 0) - (difference < 0)
           : a->indices[0] != b->indices[0] ? b->indices[0] - a->indices[0]
                                            : b->indices[1] - a->indices[1];
}

// A wave and its mirror image differ only if there are odd derivatives along both axes.
static bool is_handed(System *system) {
    const Kernel *kernel = system_call(system, KERNEL_LINEAR)->kernel;
    bool odd[MOST_DIMENSIONS] = {false, false};
    for (size_t k = 0; k < kernel->entry_count; k++)
        for (size_t axis = 0; axis < MOST_DIMENSIONS; axis++)
            odd[axis] |= kernel->entries[k].by.offsets[axis] % 2 != 0;
    return odd[0] && odd[1];
}

void modes_update(Modes *modes, System *system) {
    enum { ON_A_LINE = 400, ON_A_SIDE = 100 };
    const Space *space = &system->model->space;
    double domain[MOST_DIMENSIONS][3] = {{0}};
    system_evaluate(system, KERNEL_DOMAIN, 0, NULL, (double *)domain);
    bool same = modes->list.count > 0;
    int counts[MOST_DIMENSIONS] = {1, 1};
    for (size_t axis = 0; axis < space->dimensions && axis < MOST_DIMENSIONS; axis++) {
        same &=
            domain[axis][0] == modes->domain[axis][0] && domain[axis][1] == modes->domain[axis][1];
        counts[axis] = space->dimensions == 1
                           ? (int)lesser(greater(domain[axis][2], ON_A_LINE), 1e5)
                           : ON_A_SIDE;
    }
    if (same)
        return;
    memcpy(modes->domain, domain, sizeof domain);
    modes->list.count = 0;
    const bool handed = is_handed(system);
    for (int i = 0; i < counts[0]; i++)
        for (int j = handed && i ? 1 - counts[1] : 0; j < counts[1]; j++)
            PUSH(
                system->arena, modes->list,
                (Mode){{i, j}, {wave_of(space, 0, domain[0], i), wave_of(space, 1, domain[1], j)}});
    qsort(modes->list.items, modes->list.count, sizeof(Mode), by_wavenumber);
}
