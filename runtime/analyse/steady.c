#include "runtime/analyse/steady.h"

#include "runtime/analyse/matrix.h"
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/field/field.h"

bool steady_refresh(Steady *steady, Error *error) {
    System *system = steady->system;
    if (!system_reset(system, error) || !system_initial_state(system, 0, steady->state, error))
        return false;
    system_evaluate(system, KERNEL_RANGES, 0, NULL, (double *)steady->ranges);
    for (size_t i = 0; i < steady->n; i++) {
        Grid *grid = system->field ? &system->field->grid : NULL;
        steady->start[i] =
            grid ? grid_mean(grid, steady->state + i * system->nodes) : steady->state[i];
        if (!(steady->ranges[i].low <= steady->ranges[i].high))
            return fail(error, STATUS_FILE, "the range of '%s' goes from %g down to %g",
                        system->model->species[i].name, steady->ranges[i].low,
                        steady->ranges[i].high);
    }
    for (size_t k = 0; k < steady->laws.count; k++) {
        steady->totals[k] = 0;
        for (size_t i = 0; i < steady->n; i++)
            steady->totals[k] += steady->laws.weights[k * steady->n + i] * steady->start[i];
    }
    return true;
}

// The initial value, else the range, else the largest of the others.
static void choose_scales(Steady *steady) {
    for (size_t i = 0; i < steady->n; i++) {
        const double reach = greater(fabs(steady->ranges[i].low), fabs(steady->ranges[i].high));
        steady->scales[i] = steady->start[i] != 0 ? fabs(steady->start[i])
                            : isfinite(reach)     ? reach / 4
                                                  : 0;
    }
    const double largest = vector_largest(steady->scales, steady->n);
    for (size_t i = 0; i < steady->n; i++)
        if (steady->scales[i] == 0)
            steady->scales[i] = largest > 0 ? largest : 1;
}

bool steady_describe(Steady *steady, Arena *arena, System *system, Error *error) {
    const size_t n = system->model->species_count;
    *steady = (Steady){arena,
                       system,
                       n,
                       NEW(arena, Interval, n),
                       NEW(arena, double, n),
                       NEW(arena, double, n),
                       .totals = NEW(arena, double, n),
                       .state = NEW(arena, double, system->n)};
    if (!steady_refresh(steady, error))
        return false;
    choose_scales(steady);
    return !laws_find(arena, system, steady->scales, &steady->laws) ||
           steady_refresh(steady, error);
}

bool steady_start(Steady *steady, Arena *arena, System *system, const char *command, Error *error) {
    const size_t n = system->model->species_count;
    for (size_t id = KERNEL_LINEAR; id >= KERNEL_CHANGES; id--)
        if (system_call(system, id)->kernel->refusal)
            return fail(error, STATUS_FILE, "%s cannot handle this model, because %s", command,
                        system_call(system, id)->kernel->refusal);
    if (!steady_describe(steady, arena, system, error))
        return false;
    steady->pattern = &system_call(system, KERNEL_FACTOR_SLOPES)->kernel->pattern;
    steady->factors = NEW(arena, double, 2 * n);
    steady->slopes = NEW(arena, double, steady->pattern->count);
    steady->matrix = NEW(arena, double, n *n);
    steady->needed = NEW(arena, bool, system_call(system, KERNEL_FACTORS)->kernel->body.length);
    steady->box = NEW(arena, Interval, n);
    steady->enclosure = NEW(arena, Interval, 2 * n);
    system_evaluate(system, KERNEL_FACTORS, 0, steady->start, steady->factors);
    return true;
}

static double power_of(const Steady *steady, const Form *forms, size_t i) {
    return forms && forms[i] == FORM_FACTOR ? 0 : steady->factors[steady->n + i];
}

// Zero times anything is zero here: a rate with a factor of x vanishes with x.
static double times_power(double value, double x, double power) {
    return power == 0 ? value : x == 0 ? 0 : value * (power == 1 ? x : pow(x, power));
}

void steady_residual(Steady *steady, const Form *forms, const double *x, double *residual) {
    const size_t n = steady->n;
    system_evaluate(steady->system, KERNEL_FACTORS, 0, x, steady->factors);
    for (size_t i = 0; i < n; i++)
        residual[i] = forms && forms[i] == FORM_ZERO
                          ? x[i]
                          : times_power(steady->factors[i], x[i], power_of(steady, forms, i));
    for (size_t k = 0; k < steady->laws.count; k++) {
        double sum = -steady->totals[k];
        for (size_t i = 0; i < n; i++)
            sum += steady->laws.weights[k * n + i] * x[i];
        residual[steady->laws.pivots[k]] = sum;
    }
}

void steady_jacobian(Steady *steady, const Form *forms, const double *x, double *matrix,
                     size_t stride) {
    const size_t n = steady->n;
    system_evaluate(steady->system, KERNEL_FACTORS, 0, x, steady->factors);
    system_evaluate(steady->system, KERNEL_FACTOR_SLOPES, 0, x, steady->slopes);
    for (size_t i = 0; i < n; i++)
        vector_fill(matrix + i * stride, 0, n);
    for (size_t j = 0; j < n; j++)
        for (int32_t k = steady->pattern->column_starts[j];
             k < steady->pattern->column_starts[j + 1]; k++) {
            const size_t i = (size_t)steady->pattern->rows[k];
            const double power = power_of(steady, forms, i);
            double entry = times_power(steady->slopes[k], x[i], power);
            if (i == j && power > 0)
                entry += power * times_power(steady->factors[i], x[i], power - 1);
            const bool is_zero = forms && (forms[i] == FORM_ZERO || forms[j] == FORM_ZERO);
            matrix[i * stride + j] = is_zero ? i == j : isfinite(entry) ? entry : 0;
        }
    for (size_t k = 0; k < steady->laws.count; k++)
        vector_copy(matrix + steady->laws.pivots[k] * stride, steady->laws.weights + k * n, n);
}

bool steady_enclose(Steady *steady, const Interval *box) {
    System *system = steady->system;
    const Tape *tape = &system_call(system, KERNEL_FACTORS)->kernel->body;
    system_enclose(system, KERNEL_FACTORS, interval_point(0),
                   (IntervalFrame){.banks[BANK_STATE] = box}, steady->enclosure);
    for (size_t i = 0; i < tape->length; i++) {
        const Op op = tape->code[i].op;
        const Interval *values = system->ranges.items, value = values[i];
        if (((op >= OP_LESS && op <= OP_NOT_EQUAL) || (op >= OP_SIGN && op <= OP_CEIL)) &&
            value.low != value.high)
            return false;
        if (op == OP_MOD && value.low * value.high <= 0 &&
            value.high - value.low >= fabs(values[tape->code[i].operands[1]].low))
            return false;
    }
    return true;
}

bool steady_holds(Steady *steady, const double *x, double share) {
    const size_t n = steady->n;
    for (size_t i = 0; i < n; i++)
        steady->box[i] = interval_around(x[i], share * fabs(x[i]));
    const bool smooth = steady_enclose(steady, steady->box);
    system_evaluate(steady->system, KERNEL_FACTORS, 0, x, steady->factors);
    for (size_t i = 0; i < n; i++) {
        const Interval range = steady->enclosure[i];
        const double width = range.high - range.low;
        if (!isfinite(x[i]) ||
            !((x[i] == 0 && steady->factors[n + i] > 0) || steady->factors[i] == 0 ||
              (isfinite(width) && fabs(steady->factors[i]) <= (smooth ? 1 : 1e-6) * width)))
            return false;
    }
    for (size_t k = 0; k < steady->laws.count; k++) {
        double sum = -steady->totals[k], size = 0;
        for (size_t i = 0; i < n; i++) {
            sum += steady->laws.weights[k * n + i] * x[i];
            size += fabs(steady->laws.weights[k * n + i]) * (fabs(x[i]) + fabs(steady->start[i]));
        }
        if (fabs(sum) > share * size)
            return false;
    }
    return true;
}

// Goes at most 99% of the way to the end of a range. Returns the largest relative change.
static double move_within_ranges(const Steady *steady, double *x, const double *move) {
    double share = 1, largest = 0;
    for (size_t i = 0; i < steady->n; i++)
        share = lesser(100 * (fabs(x[i]) + steady->scales[i]) / fabs(move[i]), share);
    for (size_t i = 0; i < steady->n; i++) {
        const Interval range = steady->ranges[i];
        double next = x[i] - share * move[i];
        const double end = next < range.low ? range.low : next > range.high ? range.high : next;
        if (end != next)
            next = fabs(next - end) < 1e-6 * fabs(x[i] - end) ? end : end + (x[i] - end) / 100;
        largest = greater(fabs(next - x[i]) / (fabs(next) + 1e-30 * steady->scales[i]), largest);
        x[i] = next;
    }
    return largest;
}

// What is zero to rounding is made zero, if it is a steady state then too.
static bool finish(Steady *steady, double *x, double *spare) {
    for (size_t i = 0; i < steady->n; i++)
        spare[i] = fabs(x[i]) < 1e-12 * steady->scales[i] && steady->ranges[i].low <= 0 &&
                           steady->ranges[i].high >= 0
                       ? 0
                       : x[i];
    const bool as_it_is = steady_holds(steady, x, 1e-14);
    bool has_factor = false; // then the zero would be a different steady state
    for (size_t i = 0; i < steady->n; i++)
        has_factor |= spare[i] != x[i] && steady->factors[steady->n + i] > 0 &&
                      fabs(x[i]) > 1e-3 * vector_largest(x, steady->n);
    if (!(as_it_is && has_factor) && steady_holds(steady, spare, 1e-11)) {
        vector_copy(x, spare, steady->n);
        return true;
    }
    return as_it_is || steady_holds(steady, x, 1e-11);
}

// Solves with `matrix`. If that is singular, the move is the shortest against the species' sizes.
static void solve_least_move(Steady *steady, const double *x, double *move) {
    const size_t n = steady->n;
    Arena *scratch = arena_child(steady->arena);
    double *matrix = arena_copy(scratch, steady->matrix, n * n, sizeof(double)),
           *other = arena_copy(scratch, move, n, sizeof(double));
    const size_t rank = matrix_least_norm(scratch, steady->matrix, n, NULL, move);
    if (rank < n &&
        matrix_least_norm(scratch, matrix, n, steady_sizes(scratch, steady, x), other) == rank)
        vector_copy(move, other, n);
    arena_free(scratch);
}

double *steady_sizes(Arena *arena, const Steady *steady, const double *x) {
    double *sizes = NEW(arena, double, steady->n);
    for (size_t i = 0; i < steady->n; i++)
        sizes[i] = fabs(x[i]) + steady->scales[i];
    return sizes;
}

bool steady_solve(Steady *steady, const Form *forms, double *x) {
    enum { MOST_ITERATIONS = 70, FEW_SPECIES = 100 };
    const size_t n = steady->n;
    Arena *scratch = arena_child(steady->arena);
    double *move = NEW(scratch, double, n), change = 1, last = INFINITY;
    for (size_t i = 0; i < n; i++)
        x[i] = forms && forms[i] == FORM_ZERO
                   ? 0
                   : lesser(greater(x[i], steady->ranges[i].low), steady->ranges[i].high);
    for (int iteration = 0; iteration < MOST_ITERATIONS && change > 1e-15 && !interrupted;
         iteration++) {
        steady_residual(steady, forms, x, move);
        if (!isnormal(vector_largest(move, n)))
            break;
        steady_jacobian(steady, forms, x, steady->matrix, n);
        if (n <= FEW_SPECIES)
            solve_least_move(steady, x, move);
        else if (!matrix_solve(scratch, steady->matrix, n, move, 1))
            break;
        for (size_t i = 0; forms && i < n; i++)
            move[i] = forms[i] == FORM_ZERO ? 0 : move[i];
        change = move_within_ranges(steady, x, move);
        if ((change < 1e-10 && change > last / 2) || (n > FEW_SPECIES && iteration > 20))
            break;
        last = change;
    }
    const bool solved = finish(steady, x, move);
    arena_free(scratch);
    return solved;
}

void steady_relax(Steady *steady, double *x) {
    enum { MOST_STEPS = 120 };
    const size_t n = steady->n;
    double *move = NEW(steady->arena, double, n), per_step = 0, change = 1;
    for (int step = 0; step < MOST_STEPS && change > 1e-9 && !interrupted; step++) {
        steady_residual(steady, NULL, x, move);
        steady_jacobian(steady, NULL, x, steady->matrix, n);
        for (size_t i = 0; i < n && !step; i++)
            per_step = greater(fabs(move[i]) / (fabs(x[i]) + steady->scales[i]) * 3, per_step);
        for (size_t i = 0; i < n; i++)
            if (steady->laws.law_of[i] == NO_LAW && !steady->system->model->species[i].algebraic)
                steady->matrix[i * n + i] -= per_step;
        if (!matrix_solve(steady->arena, steady->matrix, n, move, 1))
            return;
        change = move_within_ranges(steady, x, move);
        per_step /= change < 0.1 ? 5 : 1.5;
    }
}

void steady_forms_at(const Steady *steady, const double *x, Form *forms) {
    for (size_t i = 0; i < steady->n; i++)
        forms[i] = !steady_splits(steady, i) ? FORM_RATE : x[i] == 0 ? FORM_ZERO : FORM_FACTOR;
}
