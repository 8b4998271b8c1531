#include "runtime/analyse/contract.h"

#include "runtime/analyse/matrix.h"
#include "runtime/base/number.h"
#include "runtime/base/vector.h"

static Interval apply(Op op, Interval a, Interval b) {
    return interval_value(op, a, b, a);
}

static bool holds_zero(Interval a) {
    return a.low <= 0 && a.high >= 0;
}

static bool narrow(Interval *value, Interval to) {
    *value = (Interval){greater(value->low, to.low), lesser(value->high, to.high)};
    return value->low <= value->high && value->low < INFINITY && value->high > -INFINITY;
}

// Where a*b = product.
static bool narrow_factor(Interval *a, Interval b, Interval product) {
    return (holds_zero(b) && holds_zero(product)) ||
           (!(b.low == 0 && b.high == 0) && narrow(a, apply(OP_DIVIDE, product, b)));
}

// Where |a| = size.
static bool narrow_size(Interval *a, Interval size) {
    Interval above = *a, below = *a;
    const bool has_above = narrow(&above, size),
               has_below = narrow(&below, apply(OP_NEGATE, size, size));
    *a = !has_below ? above : !has_above ? below : interval_hull(below, above);
    return has_above || has_below;
}

static bool narrow_operands(Op op, Interval z, Interval *a, Interval *b) {
    switch (op) {
    case OP_ADD:
        return narrow(a, apply(OP_SUBTRACT, z, *b)) && narrow(b, apply(OP_SUBTRACT, z, *a));
    case OP_SUBTRACT:
        return narrow(a, apply(OP_ADD, z, *b)) && narrow(b, apply(OP_SUBTRACT, *a, z));
    case OP_MULTIPLY:
        return a == b ? narrow_size(a, apply(OP_SQRT, z, z))
                      : narrow_factor(a, *b, z) && narrow_factor(b, *a, z);
    case OP_DIVIDE:
        return narrow(a, apply(OP_MULTIPLY, z, *b)) && narrow_factor(b, z, *a);
    case OP_NEGATE:
        return narrow(a, apply(OP_NEGATE, z, z));
    case OP_ABS:
        return narrow_size(a, z);
    case OP_SQRT:
        return narrow(a, apply(OP_MULTIPLY, z, z));
    case OP_EXP:
    case OP_LOG:
        return narrow(a, apply(op == OP_EXP ? OP_LOG : OP_EXP, z, z));
    case OP_POWER:
        return a->low < 0 || holds_zero(*b) ||
               narrow(a, apply(OP_POWER, z, apply(OP_DIVIDE, interval_point(1), *b)));
    default:
        return true;
    }
}

static bool propagate_back(const Tape *tape, Interval *values, bool *needed, Interval *box) {
    for (size_t i = tape->length; i-- > 0;) {
        const uint32_t *at = tape->code[i].operands;
        const Op op = tape->code[i].op;
        if (!needed[i] || op == OP_CONSTANT)
            continue;
        if (op == OP_VARIABLE) {
            if (at[0] == BANK_STATE && !narrow(&box[at[1]], values[i]))
                return false;
        } else if (op == OP_SELECT) {
            const Interval condition = values[at[0]];
            const uint32_t taken = at[condition.low == 0 ? 2 : 1];
            if (condition.low == condition.high &&
                !(needed[taken] = narrow(&values[taken], values[i])))
                return false;
        } else if (op < OP_LESS || op > OP_NOT) {
            needed[at[0]] = true;
            needed[at[operations[op].arity > 1]] = true;
            if (!narrow_operands(op, values[i], &values[at[0]], &values[at[1]]))
                return false;
        }
    }
    return true;
}

static Interval total_of(const Steady *steady, size_t law) {
    double size = 0;
    for (size_t i = 0; i < steady->n; i++)
        size += fabs(steady->laws.weights[law * steady->n + i] * steady->start[i]);
    return interval_around(steady->totals[law], 1e-15 * size);
}

static bool propagate_law(const Steady *steady, size_t law, Interval *box) {
    const double *weights = steady->laws.weights + law * steady->n;
    for (size_t i = 0; i < steady->n; i++) {
        if (weights[i] == 0)
            continue;
        Interval rest = total_of(steady, law);
        for (size_t j = 0; j < steady->n; j++)
            if (j != i && weights[j] != 0)
                rest = apply(OP_SUBTRACT, rest,
                             apply(OP_MULTIPLY, interval_point(weights[j]), box[j]));
        if (!narrow(&box[i], apply(OP_DIVIDE, rest, interval_point(weights[i]))))
            return false;
    }
    return true;
}

bool contract_by_propagation(Steady *steady, const Form *forms, Interval *box) {
    System *system = steady->system;
    const Tape *tape = &system_call(system, KERNEL_FACTORS)->kernel->body;
    for (size_t law = 0; law < steady->laws.count; law++)
        if (!propagate_law(steady, law, box))
            return false;
    steady_enclose(steady, box);
    memset(steady->needed, 0, tape->length * sizeof(bool));
    for (size_t i = 0; i < steady->n; i++) {
        const uint32_t position = tape->stores[i].value;
        Interval *value = &system->ranges.items[position];
        if (forms[i] == FORM_ZERO ||
            (forms[i] == FORM_RATE && steady->factors[steady->n + i] > 0 && holds_zero(box[i])))
            continue;
        if (!holds_zero(*value))
            return false;
        *value = interval_point(0);
        steady->needed[position] = true;
    }
    return propagate_back(tape, system->ranges.items, steady->needed, box);
}

// A matrix or vector of intervals, as centres and radii.
typedef struct {
    double *centres, *radii;
} Ball;

static void set_ball(Ball ball, size_t i, Interval value) {
    ball.centres[i] = value.low / 2 + value.high / 2;
    ball.radii[i] = (value.high - value.low) / 2 + 0x1p-52 * fabs(ball.centres[i]);
}

// The equations' slopes over the box, and their values at its centre.
static void enclose_equations(Arena *arena, Steady *steady, const Form *forms, Ball box,
                              const Interval *corners, Ball slopes, Ball values) {
    const size_t n = steady->n;
    Interval *entries = NEW(arena, Interval, steady->pattern->count);
    system_enclose(steady->system, KERNEL_FACTOR_SLOPES, interval_point(0),
                   (IntervalFrame){.banks[BANK_STATE] = corners}, entries);
    for (size_t j = 0; j < n; j++) {
        steady->box[j] = interval_around(box.centres[j], 0x1p-52 * fabs(box.centres[j]));
        for (int32_t k = steady->pattern->column_starts[j];
             k < steady->pattern->column_starts[j + 1]; k++) {
            const size_t i = (size_t)steady->pattern->rows[k];
            set_ball(slopes, i * n + j,
                     forms[i] == FORM_ZERO || forms[j] == FORM_ZERO ? interval_point(i == j)
                                                                    : entries[k]);
        }
    }
    steady_enclose(steady, steady->box);
    for (size_t i = 0; i < n; i++) {
        const size_t law = steady->laws.law_of[i];
        Interval value = law != NO_LAW ? apply(OP_NEGATE, total_of(steady, law), WHOLE_LINE)
                         : forms[i] == FORM_ZERO ? interval_point(0)
                                                 : steady->enclosure[i];
        for (size_t j = 0; law != NO_LAW && j < n; j++) {
            const Interval weight = interval_point(steady->laws.weights[law * n + j]);
            value = apply(OP_ADD, value, apply(OP_MULTIPLY, weight, steady->box[j]));
            set_ball(slopes, i * n + j, weight);
        }
        set_ball(values, i, value);
    }
}

static void measure_smears(size_t n, Ball box, Ball slopes, double *smears) {
    vector_fill(smears, 0, n);
    for (size_t i = 0; i < n; i++) {
        double sum = 1e-300;
        for (size_t j = 0; j < n; j++)
            sum += (fabs(slopes.centres[i * n + j]) + slopes.radii[i * n + j]) * box.radii[j];
        for (size_t j = 0; j < n; j++)
            smears[j] +=
                (fabs(slopes.centres[i * n + j]) + slopes.radii[i * n + j]) * box.radii[j] / sum;
    }
}

// A bound on |1 - inverse*slopes|, with its own rounding.
static double *remainder_of(Arena *arena, size_t n, const double *inverse, Ball slopes) {
    const double rounding = (double)(n + 2) * 0x1p-52;
    double *remainder = NEW(arena, double, n *n);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++) {
            double centre = i == j, radius = 0;
            for (size_t k = 0; k < n; k++) {
                centre -= inverse[i * n + k] * slopes.centres[k * n + j];
                radius += fabs(inverse[i * n + k]) *
                          (slopes.radii[k * n + j] + rounding * fabs(slopes.centres[k * n + j]));
            }
            remainder[i * n + j] = (fabs(centre) + radius) * (1 + rounding);
        }
    return remainder;
}

// For a matrix without negative entries, any positive vector bounds the spectral radius.
static bool is_contraction(Arena *arena, size_t n, const double *matrix, const double *scales) {
    double *vector = arena_copy(arena, scales, n, sizeof(double)), *image = NEW(arena, double, n);
    for (int round = 0; round < 6; round++) {
        double stretch = 0;
        for (size_t i = 0; i < n; i++) {
            image[i] = 0;
            for (size_t j = 0; j < n; j++)
                image[i] += matrix[i * n + j] * vector[j];
            stretch = greater(stretch, image[i] / vector[i]);
        }
        if (stretch < 0.5)
            return true;
        vector_sum(vector, 0.1, vector, 1, image, n);
    }
    return false;
}

static bool step_of_newton(Arena *arena, Steady *steady, const Form *forms, Interval *box,
                           bool *unique, double *smears) {
    const size_t n = steady->n;
    const Ball ball = {NEW(arena, double, n), NEW(arena, double, n)},
               values = {NEW(arena, double, n), NEW(arena, double, n)};
    const Ball slopes = {NEW(arena, double, n *n), NEW(arena, double, n *n)};
    double *inverse = NEW(arena, double, n *n);
    for (size_t i = 0; i < n; i++) {
        set_ball(ball, i, box[i]);
        inverse[i * n + i] = 1;
    }
    if (!isfinite(vector_largest(ball.radii, n)) || !steady_enclose(steady, box))
        return true;
    enclose_equations(arena, steady, forms, ball, box, slopes, values);
    measure_smears(n, ball, slopes, smears);
    if (!isfinite(vector_largest(slopes.radii, n * n) + vector_largest(values.radii, n)) ||
        !matrix_solve(arena, arena_copy(arena, slopes.centres, n * n, sizeof(double)), n, inverse,
                      n))
        return true;
    const double *remainder = remainder_of(arena, n, inverse, slopes),
                 rounding = (double)(n + 2) * 0x1p-52;
    *unique = is_contraction(arena, n, remainder, steady->scales);
    for (size_t i = 0; i < n; i++) {
        double centre = ball.centres[i], radius = rounding * fabs(centre);
        for (size_t j = 0; j < n; j++) {
            centre -= inverse[i * n + j] * values.centres[j];
            radius +=
                fabs(inverse[i * n + j]) * (values.radii[j] + rounding * fabs(values.centres[j])) +
                remainder[i * n + j] * ball.radii[j];
        }
        if (isfinite(centre + radius) &&
            !narrow(&box[i], interval_around(centre, radius * (1 + rounding))))
            return false;
    }
    return true;
}

bool contract_by_newton(Steady *steady, const Form *forms, Interval *box, bool *unique,
                        double *smears) {
    Arena *scratch = arena_child(steady->arena);
    *unique = false;
    vector_fill(smears, NAN, steady->n);
    const bool remains = step_of_newton(scratch, steady, forms, box, unique, smears);
    arena_free(scratch);
    return remains;
}
