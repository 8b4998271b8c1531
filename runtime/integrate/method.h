// The integration methods, as data. The compiler unrolls these tables for small models, and the
// runtime loops over them for large ones.
#pragma once

#include "runtime/model.h"

enum { MOST_STAGES = 16, MOST_DEGREE = 7 };

// Explicit methods: k[s] = f(t + c[s]*h, y + h*sum(a[s][j]*k[j])). The last stage is at the new
// state, and is the next step's first. Stages from there up to `dense_stages` serve only the
// interpolant, y + h*sum(dense[d][j]*k[j]*theta^(d + 1)).
//
// Rosenbrock methods, in the transformed form of Hairer and Wanner:
//   (M/(gamma*h) - J) k[s] = f(t + c[s]*h, y + sum(a[s][j]*k[j])) + h*drift[s]*df/dt
//                            + M*sum(coupling[s][j]*k[j])/h.
// Row `stages` of `a` gives the new state. The stages include h, in `error` and `dense` too.
typedef struct {
    size_t stages, dense_stages;
    unsigned degree;
    double c[MOST_STAGES], a[MOST_STAGES][MOST_STAGES];
    double dense[MOST_DEGREE][MOST_STAGES];
    double error[MOST_STAGES];
    double coarse_error[MOST_STAGES]; // a second estimate of lower order, if the first entry is set
    double gamma, drift[MOST_STAGES], coupling[MOST_STAGES][MOST_STAGES];
} Tableau;

extern const Tableau tableau_euler, tableau_heun, tableau_midpoint, tableau_ralston, tableau_rk4,
    tableau_bs3, tableau_dopri5, tableau_tsit5, tableau_dop853, tableau_rodas5p;

// Those with a tableau come first, and index KERNEL_STEP and KERNEL_DENSE.
typedef enum {
    METHOD_EULER,
    METHOD_HEUN,
    METHOD_MIDPOINT,
    METHOD_RALSTON,
    METHOD_RK4,
    METHOD_BS3,
    METHOD_DOPRI5,
    METHOD_TSIT5,
    METHOD_DOP853,
    METHOD_RODAS5P,
    METHOD_TAYLOR,
    METHOD_BDF,
    METHOD_RKC,
    METHOD_FTCS,
    METHOD_CRANK_NICOLSON,
    METHOD_AUTO,
    METHOD_COUNT
} MethodId;

typedef struct {
    const char *name;
    unsigned order;
    unsigned error_power; // the estimate goes as h to this power; 0 if the steps must be fixed
    double reach;         // the largest stable h*|eigenvalue| on the negative axis; 0 if unlimited
    const Tableau *tableau;
} Method;

extern const Method methods[METHOD_COUNT];

// METHOD_COUNT if there is none.
MethodId method_named(const char *name);

// The weights that give a Rosenbrock interpolant's change from y, and its slope, at theta = 1/2.
void tableau_midpoint_weights(const Tableau *tableau, double *value, double *slope);

// The stages that the interpolant needs. A generated step keeps only those.
typedef struct {
    size_t stages[MOST_STAGES], count;
} KeptStages;

KeptStages tableau_kept_stages(const Tableau *tableau);

// How the coarse estimate enters dop853's norm. It divides, so a wildly unstable step could look
// accurate; but then the estimate is near the size of the values, and that is counted too.
#define COARSE_ERROR_WEIGHT 0.01
#define WILD_ERROR_WEIGHT 10.0 // times the squares of the estimate and of rtol

// Near its limit of stability, dop853's interpolant is up to 100 times worse than its estimate. Its
// last two stages are at one time, so their difference gives z, the step times the fastest rate
// that shows. The squared norm gains min(z^2/SAFE_REACH_SQUARED, MOST_EXCESS)^8 times that of the
// fine estimate.
#define SAFE_REACH_SQUARED 11.0
#define MOST_EXCESS 3.2
#define LEAST_GAP_SQUARED 1e-4 // between the stages' states, below which z is mere rounding

static inline double taylor_reach(unsigned order) {
    return 1.4 + 0.37 * order;
}

// By WideKernel, the kernel that it is made from.
extern const size_t wide_sources[WIDE_COUNT];
bool model_suits_lanes(const Model *model);

// The order whose kernels are in a slot; 0 if it is empty. The last slot is for --order.
unsigned taylor_slot_order(const Model *model, size_t slot);
