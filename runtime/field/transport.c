#include "runtime/field/transport.h"

#include "runtime/base/number.h"

typedef struct {
    double least, greatest; // diffusivities
    double peclet;
    size_t least_node, peclet_node;
} Extremes;

// The cell Peclet number is drift*spacing/diffusivity. Above 2, central differences oscillate.
static void take_sample(Extremes *extremes, const double *values, double spacing, double span,
                        size_t node) {
    const double diffusivity = values[0], drift = fabs(values[1]),
                 peclet = drift * spacing / fabs(diffusivity);
    if (diffusivity < extremes->least) {
        extremes->least = diffusivity;
        extremes->least_node = node;
    }
    extremes->greatest = greater(diffusivity, extremes->greatest);
    if (peclet > extremes->peclet && drift * span > 0.1 * spacing) {
        extremes->peclet = peclet;
        extremes->peclet_node = node;
    }
}

static void warn_of_drift(const Field *field, const Extremes *extremes, size_t species, size_t axis,
                          double t) {
    const char *name = field->system->model->species[species].name,
               *place = grid_place(&field->grid, extremes->peclet_node);
    const double needed = ceil(extremes->peclet / 2 * (double)field->grid.counts[axis]) + 1;
    if (needed > MOST_UNKNOWNS)
        warn_user("'%s' drifts without diffusing (at t = %.4g, %s), so sharp changes in it will "
                  "leave false ripples",
                  name, t, place);
    else
        warn_user("the drift of '%s' outruns its diffusion on this grid (at t = %.4g, %s), which "
                  "can leave false ripples; it needs about %.0f nodes along %s",
                  name, t, place, needed, field->grid.space->axes[axis].name);
}

static void sample_nodes(Field *field, double span, Extremes *extremes, size_t count) {
    const Grid *grid = &field->grid;
    const bool is_uniform = !field_kernel(field, KERNEL_TRANSPORT, VARIANT_COUNT / 2)->stream_count;
    const size_t most = is_uniform ? 1 : grid->space->dimensions == 1 ? 250 : 40;
    const size_t strides[] = {grid->counts[0] / most + 1, grid->counts[1] / most + 1};
    for (size_t row = 0; row < grid->counts[1]; row += strides[1])
        for (size_t node = row * grid->counts[0]; node < (row + 1) * grid->counts[0];
             node += strides[0]) {
            const double *values = field_at_node(field, KERNEL_TRANSPORT, node);
            for (size_t k = 0; k < count; k++)
                take_sample(&extremes[k], values + 2 * k,
                            grid->spacings[k % grid->space->dimensions], span, node);
        }
}

bool transport_check(Field *field, double t, const double *y, double span, Status status,
                     TransportWatch *watch, Error *error) {
    const Model *model = field->system->model;
    const size_t dimensions = model->space.dimensions;
    Arena *scratch = arena_child(field->system->arena);
    Extremes *all = NEW(scratch, Extremes, model->species_count * dimensions);
    field_prepare(field, KERNEL_TRANSPORT, t, y);
    sample_nodes(field, span, all, model->species_count * dimensions);
    bool sound = true;
    watch->fastest = 0;
    for (size_t species = 0; species < model->species_count && sound; species++) {
        double decay = 0;
        for (size_t axis = 0; axis < dimensions && sound; axis++) {
            const Extremes *extremes = &all[species * dimensions + axis];
            const double square = field->grid.spacings[axis] * field->grid.spacings[axis];
            const bool is_algebraic =
                model->species[species].algebraic; // its equation may have either sign
            decay += is_algebraic ? 0 : 4 * extremes->greatest / square;
            if (!is_algebraic && extremes->least < -1e-3 * extremes->greatest &&
                -extremes->least * span > 1e-6 * square)
                sound = fail(error, status,
                             "at t = %.6g and %s the diffusion of '%s' is negative (%.3g), so the "
                             "model has no stable solution",
                             t, grid_place(&field->grid, extremes->least_node),
                             model->species[species].name, extremes->least);
            else if (extremes->peclet > 2 * (1 + 1e-9) && !watch->warned && (watch->warned = true))
                warn_of_drift(field, extremes, species, axis, t);
        }
        watch->fastest = greater(decay, watch->fastest);
    }
    arena_free(scratch);
    return sound;
}
