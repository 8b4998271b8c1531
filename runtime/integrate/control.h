// The choice of the next step size from a squared error norm. It lies on the critical path of
// every step, so powers are taken on the bits of the numbers, which is good to 6%.
#pragma once

#include "runtime/base/number.h"
#include "runtime/integrate/stepper.h"

// In units of the last place of a double's exponent field.
#define LOG_OF_TWO 0x1p52

static inline double rough_log(double x) {
    return (double)(number_bits(fabs(x)) - number_bits(1));
}

static inline double rough_exp(double x) {
    return number_from_bits((int64_t)x + number_bits(1));
}

// The time in which the fastest species changes by a share of its size that suits the method.
static inline double first_step_size(Step *step, double to, unsigned order) {
    const System *system = step->flow.system;
    const double *rate = step_rate(step);
    double time = (to - step->t) / 10;
    for (size_t i = 0; i < system->n; i++)
        if (step->y[i] != 0 && rate[i] != 0)
            time = lesser((fabs(step->y[i]) + step->atol[i] / step->rtol) / fabs(rate[i]), time);
    return greater(time * rough_exp(rough_log(step->rtol) / (order + 1)),
                   1e3 * time_resolution(system, step->t));
}

// Whether stability holds an explicit method back: it is at its limit, or a mode that no longer
// shows in the solution still sets the step.
static inline bool looks_stiff(double limit, double reach, double change) {
    return reach > 0.7 * limit || (reach > 0.8 && change < 0.02 * reach);
}

typedef struct {
    double gain; // 1/(2*power)
    bool predictive;
    double last_error, last_step; // logarithms, of the last accepted step
} Controller;

static inline Controller controller_new(unsigned power, bool predictive) {
    return (Controller){0.5 / power, predictive, 0, 0};
}

// Explicit methods get a PI controller, which is calm at the limit of stability. Implicit ones get
// Gustafsson's predictive controller, which foresees the shrinking steps before a sharp turn.
static inline bool controller_judge(Controller *controller, Step *step, double squared_error) {
    const double h = step->end - step->t, safety = -0.25 * LOG_OF_TWO;
    const double error = rough_log(squared_error) * controller->gain;
    if (!(squared_error <= 1)) {
        step->proposal = h * rough_exp(greater(safety - error, -3.3 * LOG_OF_TWO));
        return false;
    }
    double change = safety - error;
    if (!step->fresh && controller->predictive)
        change += lesser(0, rough_log(h) - controller->last_step + controller->last_error - error);
    else if (!step->fresh)
        change = (safety + 0.2 * controller->last_error) - 0.9 * error;
    change = lesser(greater(change, -2.3 * LOG_OF_TWO), step->retried ? 0 : 3 * LOG_OF_TWO);
    step->proposal = h * rough_exp(change);
    controller->last_error = greater(error, -LOG_OF_TWO);
    controller->last_step = rough_log(h);
    return true;
}
