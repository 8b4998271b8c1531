#include "runtime/integrate/method.h"

#include <string.h>

_Static_assert((size_t)METHOD_TAYLOR == (size_t)METHOD_SLOTS, "each tableau has a kernel slot");

const Method methods[METHOD_COUNT] = {
    [METHOD_EULER] = {"euler", 1, 0, 2, &tableau_euler},
    [METHOD_HEUN] = {"heun", 2, 0, 2, &tableau_heun},
    [METHOD_MIDPOINT] = {"midpoint", 2, 0, 2, &tableau_midpoint},
    [METHOD_RALSTON] = {"ralston", 2, 0, 2, &tableau_ralston},
    [METHOD_RK4] = {"rk4", 4, 0, 2.78, &tableau_rk4},
    [METHOD_BS3] = {"bs3", 3, 3, 2.51, &tableau_bs3},
    [METHOD_DOPRI5] = {"dopri5", 5, 5, 3.3, &tableau_dopri5},
    [METHOD_TSIT5] = {"tsit5", 5, 5, 3.5, &tableau_tsit5},
    [METHOD_DOP853] = {"dop853", 8, 8, 6.39, &tableau_dop853},
    [METHOD_RODAS5P] = {"rodas5p", 5, 5, 0, &tableau_rodas5p},
    [METHOD_TAYLOR] = {"taylor", 8, 8, 4.3, NULL},
    [METHOD_BDF] = {"bdf", 5, 6, 0, NULL},
    [METHOD_RKC] = {"rkc", 2, 3, 0, NULL},
    [METHOD_FTCS] = {"ftcs", 1, 0, 2, NULL},
    [METHOD_CRANK_NICOLSON] = {"crank_nicolson", 2, 0, 0, NULL},
    [METHOD_AUTO] = {"auto", 8, 8, 0, NULL},
};

void tableau_midpoint_weights(const Tableau *tableau, double *value, double *slope) {
    for (size_t j = 0; j < tableau->stages; j++) {
        value[j] = slope[j] = 0;
        double power = 1;
        for (unsigned d = 0; d < tableau->degree; d++) {
            slope[j] += (d + 1) * tableau->dense[d][j] * power;
            power /= 2;
            value[j] += tableau->dense[d][j] * power;
        }
    }
}

static bool interpolates_with(const Tableau *tableau, size_t stage) {
    bool used = false;
    for (unsigned d = 0; d < tableau->degree; d++)
        used |= tableau->dense[d][stage] != 0;
    for (size_t s = tableau->stages; s < tableau->dense_stages; s++)
        used |= tableau->a[s][stage] != 0;
    return used;
}

KeptStages tableau_kept_stages(const Tableau *tableau) {
    KeptStages kept = {.count = 0};
    for (size_t s = 0; s < tableau->stages; s++)
        if (interpolates_with(tableau, s))
            kept.stages[kept.count++] = s;
    return kept;
}

unsigned taylor_slot_order(const Model *model, size_t slot) {
    return slot + 1 < TAYLOR_SLOTS ? 12 + 4 * (unsigned)slot : model->taylor_order;
}

MethodId method_named(const char *name) {
    MethodId id = 0;
    while (id < METHOD_COUNT && strcmp(methods[id].name, name) != 0)
        id++;
    return id;
}

const size_t wide_sources[WIDE_COUNT] = {[WIDE_TSIT5] = KERNEL_STEP + METHOD_TSIT5,
                                         KERNEL_DENSE + METHOD_TSIT5,
                                         [WIDE_DOP853] = KERNEL_STEP + METHOD_DOP853,
                                         KERNEL_DENSE + METHOD_DOP853,
                                         [WIDE_RODAS5P] = KERNEL_STEP + METHOD_RODAS5P,
                                         KERNEL_DENSE + METHOD_RODAS5P,
                                         [WIDE_SERIES] = KERNEL_SERIES,
                                         KERNEL_SERIES_SUM,
                                         [WIDE_LONG_SERIES] = KERNEL_SERIES + 2,
                                         KERNEL_SERIES_SUM + 2,
                                         [WIDE_RADICAND] = KERNEL_RADICAND,
                                         [WIDE_DENOMINATORS] = KERNEL_DENOMINATORS,
                                         [WIDE_UNRESOLVED] = KERNEL_UNRESOLVED,
                                         [WIDE_UNSEEN] = KERNEL_UNSEEN,
                                         [WIDE_CEILINGS] = KERNEL_CEILINGS};

bool model_suits_lanes(const Model *model) {
    enum { MOST_SPECIES = 200 };
    return !model->switch_count && !model->event_count && !model->space.dimensions &&
           !model->algebraic && !model->discrete && model->species_count &&
           model->species_count <= MOST_SPECIES;
}
