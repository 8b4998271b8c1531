// The two Runge-Kutta schemes that discretise a control problem, both of order 4: the classical
// one, and for stiff models Hairer and Wanner's L-stable SDIRK4 (Solving ODEs II, section IV.6).
#pragma once

#include "runtime/model.h"

enum { MOST_SCHEME_STAGES = 5, SCHEME_DEGREE = 4 };

// K[i] = h*f(y + sum(a[i][j]*K[j]) + gamma*K[i]), and the new state is y + sum(b[i]*K[i]).
typedef struct {
    size_t stages;
    double gamma;
    double c[MOST_SCHEME_STAGES], b[MOST_SCHEME_STAGES], a[MOST_SCHEME_STAGES][MOST_SCHEME_STAGES];
    double dense[MOST_SCHEME_STAGES][SCHEME_DEGREE]; // of theta, theta^2, ...
} Scheme;

extern const Scheme scheme_explicit, scheme_implicit;

// The weights of the K that give the state at theta, and their derivatives by theta.
void scheme_weights(const Scheme *scheme, double theta, double *weights, double *slopes);

// 1 - factor*J over the first n variables, factorised. J is given by a kernel's entries.
typedef struct {
    size_t n;
    double *lu;
    size_t *pivots;
} StageMatrix;

bool stage_factorise(StageMatrix *matrix, const Kernel *kernel, const double *slopes,
                     double factor);

// `b` has n rows of `columns` numbers.
void stage_solve(const StageMatrix *matrix, double *b, size_t columns);
void stage_solve_transposed(const StageMatrix *matrix, double *b);
