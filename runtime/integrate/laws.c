// Starts from every combination of species, and drops one for each direction of change that some
// combination is not at right angles to.
#include "runtime/integrate/laws.h"

#include "runtime/base/number.h"
#include "runtime/base/text.h"
#include "runtime/base/vector.h"

typedef struct {
    size_t n, count;
    double **rows;
    double *products;
    const double *scales;
} Candidates;

// a += factor*b, where what cancels to rounding is zero.
static void add_multiple(double *a, double factor, const double *b, size_t n) {
    for (size_t i = 0; i < n; i++) {
        const double sum = a[i] + factor * b[i];
        a[i] = fabs(sum) <= 1e-11 * fabs(a[i]) ? 0 : sum;
    }
}

static void impose(Candidates *candidates, const int32_t *species, const Interval *entries,
                   size_t count) {
    size_t pivot = candidates->count;
    double clearest = 0;
    for (size_t k = 0; k < candidates->count; k++) {
        double sum = 0, noise = 0;
        for (size_t e = 0; e < count; e++) {
            const double weight = candidates->rows[k][species[e]],
                         width = entries[e].high - entries[e].low;
            sum += weight == 0 ? 0 : weight * (entries[e].low + width / 2);
            noise += weight == 0 ? 0 : fabs(weight) * (width + 2e-13 * fabs(entries[e].low));
        }
        if (!isfinite(sum + noise)) // the model is not defined at this point
            return;
        candidates->products[k] = fabs(sum) > noise ? sum : 0;
        if (fabs(sum) > noise && fabs(sum) > 2 * clearest * noise) {
            clearest = fabs(sum) / noise;
            pivot = k;
        }
    }
    if (pivot == candidates->count)
        return;
    for (size_t k = 0; k < candidates->count; k++)
        if (k != pivot && candidates->products[k] != 0)
            add_multiple(candidates->rows[k],
                         -candidates->products[k] / candidates->products[pivot],
                         candidates->rows[pivot], candidates->n);
    candidates->rows[pivot] = candidates->rows[--candidates->count];
}

static void sample_changes(Arena *arena, System *system, Candidates *candidates) {
    enum { QUIET_SAMPLES = 12 };
    const Kernel *kernel = system_call(system, KERNEL_CHANGES)->kernel;
    size_t variables = candidates->n;
    for (const Instruction *at = kernel->body.code; at < kernel->body.code + kernel->body.length;
         at++)
        if (at->op == OP_VARIABLE && at->operands[0] == BANK_STATE && at->operands[1] >= variables)
            variables = at->operands[1] + 1;
    Interval *point = NEW(arena, Interval, variables),
             *entries = NEW(arena, Interval, kernel->pattern.count);
    for (size_t sample = 0, quiet = 0;
         candidates->count && quiet < QUIET_SAMPLES + variables / 4 - candidates->n / 4; sample++) {
        const size_t before = candidates->count;
        for (size_t i = 0; i < variables; i++) {
            const double value = (i < candidates->n ? candidates->scales[i] : 1) *
                                 exp(scatter(sample * variables + i) * (double)(1 + sample % 4));
            point[i] = interval_around(value, 0x1p-52 * value);
        }
        system_enclose(system, KERNEL_CHANGES, interval_point(0),
                       (IntervalFrame){.banks[BANK_STATE] = point}, entries);
        for (size_t d = 0; d < kernel->pattern.columns; d++) {
            const int32_t first = kernel->pattern.column_starts[d];
            impose(candidates, kernel->pattern.rows + first, entries + first,
                   (size_t)(kernel->pattern.column_starts[d + 1] - first));
        }
        quiet = candidates->count == before ? quiet + 1 : 0;
    }
}

// Pivots are taken from the first species on.
static void reduce(Candidates *candidates, Laws *laws) {
    const size_t n = candidates->n;
    for (size_t i = 0; i < n; i++) {
        size_t k = laws->count;
        while (k < candidates->count && candidates->rows[k][i] == 0)
            k++;
        laws->law_of[i] = k < candidates->count ? laws->count : NO_LAW;
        if (k == candidates->count)
            continue;
        double *row = candidates->rows[k];
        candidates->rows[k] = candidates->rows[laws->count];
        candidates->rows[laws->count] = row;
        laws->pivots[laws->count++] = i;
        for (size_t j = n; j-- > i;)
            row[j] /= row[i];
        for (k = 0; k < candidates->count; k++)
            if (candidates->rows[k] != row && candidates->rows[k][i] != 0)
                add_multiple(candidates->rows[k], -candidates->rows[k][i], row, n);
    }
}

// The nearest fraction with a small denominator, if it is one to rounding.
static double simplified(double x) {
    for (int denominator = 1; denominator <= 12; denominator++)
        if (fabs(x * denominator - round(x * denominator)) <= 1e-11 * fabs(x))
            return round(x * denominator) / denominator;
    return x;
}

bool laws_find(Arena *arena, System *system, const double *scales, Laws *laws) {
    const size_t n = system->model->species_count;
    if (system_call(system, KERNEL_CHANGES)->kernel->refusal)
        return false;
    Arena *scratch = arena_child(arena);
    Candidates candidates = {n, n, NEW(scratch, double *, n), NEW(scratch, double, n), scales};
    for (size_t i = 0; i < n; i++) {
        candidates.rows[i] = NEW(scratch, double, n);
        candidates.rows[i][i] = 1;
    }
    sample_changes(scratch, system, &candidates);
    *laws = (Laws){n, 0, NEW(arena, double, candidates.count *n),
                   NEW(arena, size_t, candidates.count), NEW(arena, size_t, n)};
    reduce(&candidates, laws);
    for (size_t k = 0; k < laws->count; k++)
        for (size_t i = 0; i < n; i++)
            laws->weights[k * n + i] = simplified(candidates.rows[k][i]);
    arena_free(scratch);
    return true;
}

static size_t count_negative(const double *row, size_t n) {
    size_t count = 0;
    for (size_t i = 0; i < n; i++)
        count += row[i] < 0;
    return count;
}

// Cancels a negative coefficient with another law, if that leaves fewer of them.
static bool improve_signs(double *row, const double *other, double *trial, size_t n) {
    for (size_t i = 0; i < n; i++) {
        if (!(row[i] < 0 && other[i] > 0))
            continue;
        vector_copy(trial, row, n);
        add_multiple(trial, -row[i] / other[i], other, n);
        if (count_negative(trial, n) < count_negative(row, n)) {
            vector_copy(row, trial, n);
            return true;
        }
    }
    return false;
}

static void clear_fractions(double *row, size_t n) {
    for (int factor = 1; factor <= 12; factor++) {
        bool whole = true;
        for (size_t i = 0; i < n; i++)
            whole &= fabs(row[i] * factor - round(row[i] * factor)) <= 1e-11 * fabs(row[i]);
        for (size_t i = 0; i < n && whole; i++)
            row[i] = round(row[i] * factor);
        if (whole)
            return;
    }
}

double *laws_readable(Arena *arena, const Laws *laws) {
    const size_t n = laws->n;
    double *rows = arena_copy(arena, laws->weights, laws->count * n, sizeof(double)),
           *trial = NEW(arena, double, n);
    for (bool again = true; again;) {
        again = false;
        for (size_t k = 0; k < laws->count; k++)
            for (size_t other = 0; other < laws->count && count_negative(rows + k * n, n); other++)
                again |= other != k && improve_signs(rows + k * n, rows + other * n, trial, n);
    }
    for (size_t k = 0; k < laws->count; k++)
        clear_fractions(rows + k * n, n);
    return rows;
}

const char *law_text(Arena *arena, const Model *model, const double *weights) {
    Text text = {.arena = arena};
    for (size_t i = 0; i < model->species_count; i++) {
        if (weights[i] == 0)
            continue;
        text_add(&text, text.count ? (weights[i] < 0 ? " - " : " + ") : weights[i] < 0 ? "-" : "");
        if (fabs(weights[i]) != 1)
            text_printf(&text, "%.10g*", fabs(weights[i]));
        text_add(&text, model->species[i].name);
    }
    return text_string(&text);
}
