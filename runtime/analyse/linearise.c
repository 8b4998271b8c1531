#include "runtime/analyse/linearise.h"

#include "runtime/analyse/matrix.h"
#include "runtime/base/number.h"
#include "runtime/base/vector.h"

// A coefficient that is zero to rounding is made zero.
Terms terms_at(Arena *arena, Steady *steady, const double *x) {
    System *system = steady->system;
    const Kernel *kernel = system_call(system, KERNEL_LINEAR)->kernel;
    const size_t count = kernel->body.store_count;
    Terms terms = {steady, kernel, count - kernel->entry_count, NEW(arena, double, count), true};
    Interval *ranges = NEW(arena, Interval, count),
             *parameters = NEW(arena, Interval, system->model->slot_count);
    for (size_t i = 0; i < steady->n; i++)
        steady->box[i] = interval_around(x[i], 0x1p-49 * fabs(x[i]));
    for (size_t i = 0; i < system->model->slot_count; i++) {
        const double value = system->parameters[i];
        parameters[i] = interval_around(
            value, value == round(value) ? 0 : 0x1p-52 * fabs(value)); // an exponent stays whole
    }
    system_evaluate(system, KERNEL_LINEAR, 0, x, terms.values);
    system_enclose(
        system, KERNEL_LINEAR, interval_point(0),
        (IntervalFrame){.banks = {[BANK_STATE] = steady->box, [BANK_PARAMETER] = parameters}},
        ranges);
    for (size_t k = 0; k < count; k++) {
        terms.finite &= isfinite(terms.values[k]) != 0;
        if (ranges[k].low < 0 && ranges[k].high > 0 && isfinite(ranges[k].high - ranges[k].low))
            terms.values[k] = 0;
    }
    return terms;
}

// What a derivative multiplies exp(i*k*x) by.
static Complex symbol_of(Stream by, const Mode *mode) {
    Complex symbol = by.kind == STREAM_INTEGRAL && (mode->indices[0] || mode->indices[1]) ? 0 : 1;
    for (size_t axis = 0; axis < MOST_DIMENSIONS; axis++)
        for (int order = 0; order < by.offsets[axis]; order++)
            symbol = CMPLX(-cimag(symbol) * mode->waves[axis], creal(symbol) * mode->waves[axis]);
    return symbol;
}

static size_t matrix_of(const Terms *terms, Stream by) {
    return by.derivative && terms->values[terms->kernel->entry_count + by.derivative - 1] != 0
               ? by.derivative
               : 0;
}

static bool check_terms(const Terms *terms, const Mode *mode, bool *travels, Error *error) {
    const Model *model = terms->steady->system->model;
    for (size_t k = 0; k < terms->kernel->entry_count; k++) {
        const FieldEntry *entry = &terms->kernel->entries[k];
        const Quantity *species = &model->species[entry->row];
        if (terms->values[k] == 0)
            continue;
        *travels |= cimag(symbol_of(entry->by, mode)) != 0;
        for (size_t axis = 0; axis < model->space.dimensions; axis++)
            if (entry->by.offsets[axis] % 2 && !model->space.axes[axis].periodic)
                return fail(error, STATUS_FILE,
                            "'%s' drifts along '%s', whose ends are closed, so the model has no "
                            "modes to analyse",
                            species->name, model->space.axes[axis].name);
        if (species->algebraic && matrix_of(terms, entry->by))
            return fail(error, STATUS_FILE,
                        "the equation for '%s' holds a delay, and the stability of such neutral "
                        "equations is not analysed",
                        species->name);
    }
    for (size_t l = 0; l < terms->lag_count; l++) {
        const double lag = terms->values[terms->kernel->entry_count + l];
        if (lag < 0 || (model->discrete && lag != round(lag)))
            return fail(error, STATUS_NUMERICS, "at an equilibrium a lag is %g, which is %s", lag,
                        lag < 0 ? "negative" : "not a whole number");
    }
    return true;
}

// Sets each dependent unknown to a combination of the kept ones, in every matrix.
static void eliminate(Arena *arena, Linearised *linear, const size_t *kept, size_t kept_count,
                      const size_t *dependent, const double *combinations) {
    const size_t n = linear->n;
    double *matrices = NEW(arena, double, linear->count *kept_count *kept_count);
    for (size_t l = 0; l < linear->count; l++)
        for (size_t i = 0; i < kept_count; i++) {
            const double *row = linear->matrices + (l * n + kept[i]) * n;
            double *reduced = matrices + (l * kept_count + i) * kept_count;
            for (size_t j = 0; j < kept_count; j++) {
                double size = fabs(reduced[j] = row[kept[j]]);
                for (size_t d = 0; d < n - kept_count; d++) {
                    reduced[j] -= row[dependent[d]] * combinations[d * kept_count + j];
                    size += fabs(row[dependent[d]] * combinations[d * kept_count + j]);
                }
                reduced[j] = fabs(reduced[j]) <= 4e-15 * size ? 0 : reduced[j];
            }
        }
    linear->n = kept_count;
    linear->matrices = matrices;
}

static bool reduce(Arena *arena, const Steady *steady, bool with_laws, Linearised *linear,
                   Error *error) {
    const size_t n = linear->n, species = steady->n;
    size_t *kept = NEW(arena, size_t, n), *dependent = NEW(arena, size_t, n), kept_count = 0,
           count = 0;
    for (size_t i = 0; i < n; i++)
        if (steady->system->model->species[i % species].algebraic ||
            (with_laws && steady->laws.law_of[i] != NO_LAW))
            dependent[count++] = i;
        else
            kept[kept_count++] = i;
    double *own = NEW(arena, double, count *count),
           *combinations = NEW(arena, double, count *kept_count);
    for (size_t d = 0; d < count; d++) {
        const size_t law = with_laws ? steady->laws.law_of[dependent[d]] : NO_LAW;
        const double *row =
            law == NO_LAW ? linear->matrices + dependent[d] * n : steady->laws.weights + law * n;
        for (size_t j = 0; j < count; j++)
            own[d * count + j] = row[dependent[j]];
        for (size_t j = 0; j < kept_count; j++)
            combinations[d * kept_count + j] = row[kept[j]];
    }
    if (!matrix_solve(arena, own, count, combinations, kept_count))
        return fail(error, STATUS_NUMERICS,
                    "at an equilibrium the algebraic equations do not determine their species");
    if (count)
        eliminate(arena, linear, kept, kept_count, dependent, combinations);
    return true;
}

bool linearise(Arena *arena, const Terms *terms, const Mode *mode, Linearised *linear,
               Error *error) {
    const Steady *steady = terms->steady;
    bool travels = false;
    if (!check_terms(terms, mode, &travels, error))
        return false;
    const size_t m = steady->n, n = travels ? 2 * m : m, count = 1 + terms->lag_count;
    *linear = (Linearised){n, count, NEW(arena, double, count), NEW(arena, double, count *n *n),
                           steady->system->model->discrete};
    vector_copy(linear->lags + 1, terms->values + terms->kernel->entry_count, terms->lag_count);
    for (size_t k = 0; k < terms->kernel->entry_count; k++) {
        const FieldEntry *entry = &terms->kernel->entries[k];
        const Complex value = terms->values[k] * symbol_of(entry->by, mode);
        double *at =
            linear->matrices + (matrix_of(terms, entry->by) * n + entry->row) * n + entry->by.index;
        at[0] += creal(value);
        if (travels) {
            at[m * n + m] += creal(value);
            at[m * n] += cimag(value);
            at[m] -= cimag(value);
        }
    }
    return reduce(arena, steady, !mode->indices[0] && !mode->indices[1], linear, error);
}

double mode_bound(const Terms *terms, const Mode *mode, const double *x, double *work) {
    const Steady *steady = terms->steady;
    if (steady->system->model->algebraic)
        return INFINITY;
    vector_fill(work, 0, steady->n);
    for (size_t k = 0; k < terms->kernel->entry_count; k++) {
        const FieldEntry *entry = &terms->kernel->entries[k];
        const size_t i = entry->row, j = entry->by.index;
        const Complex symbol = symbol_of(entry->by, mode);
        const double ratio = (x[j] != 0 ? fabs(x[j]) : steady->scales[j]) /
                             (x[i] != 0 ? fabs(x[i]) : steady->scales[i]);
        work[i] +=
            i == j && !matrix_of(terms, entry->by)
                ? terms->values[k] * creal(symbol)
                : fabs(terms->values[k]) * (fabs(creal(symbol)) + fabs(cimag(symbol))) * ratio;
    }
    double bound = -INFINITY;
    for (size_t i = 0; i < steady->n; i++)
        bound = greater(work[i], bound);
    return bound;
}
