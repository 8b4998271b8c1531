// With delays, the state is a stretch of the past. On Chebyshev points it becomes a vector, and the
// equation a matrix whose eigenvalues approach the rightmost roots (Breda, Maset and Vermiglio,
// 2005). Newton's method on the characteristic equation then polishes those, and exposes false
// ones.
#include "runtime/analyse/roots.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"

#include <stdlib.h>

enum { LARGEST_MATRIX = 700 };

double root_growth(const Roots *roots, size_t k) {
    return roots->discrete ? cabs(roots->values[k]) - 1 : creal(roots->values[k]);
}

int root_sign(const Roots *roots, size_t k) {
    const double growth = root_growth(roots, k);
    const double noise =
        roots->noise + 1e-11 * (roots->discrete ? 1 : fabs(cimag(roots->values[k])));
    return (growth > noise) - (growth < -noise);
}

static int by_growth(const void *left, const void *right, void *discrete) {
    const Complex a = *(const Complex *)left, b = *(const Complex *)right;
    const double difference = *(bool *)discrete ? cabs(b) - cabs(a) : creal(b) - creal(a);
    const double tie = fabs(cimag(a)) != fabs(cimag(b)) ? fabs(cimag(a)) - fabs(cimag(b))
                       : cimag(a) != cimag(b)           ? cimag(b) - cimag(a)
                                                        : creal(b) - creal(a);
    return difference != 0 ? (difference > 0) - (difference < 0) : (tie > 0) - (tie < 0);
}

void roots_sort(Roots *roots) {
    qsort_r(roots->values, roots->count, sizeof(Complex), by_growth, &roots->discrete);
}

static bool eigenvalues_of(Arena *arena, double *matrix, size_t n, Roots *roots, Error *error) {
    roots->count = n;
    roots->values = NEW(arena, Complex, n);
    if (!matrix_eigenvalues(arena, matrix, n, roots->values, &roots->noise))
        return fail(error, STATUS_NUMERICS, "the eigenvalues of an equilibrium could not be found");
    roots->noise *= 4e-15 * sqrt((double)n);
    roots_sort(roots);
    return true;
}

// The species whose past matters, and the longest lag that does.
typedef struct {
    size_t count, *species;
    double longest;
} Memory;

static Memory memory_of(Arena *arena, const Linearised *linear) {
    const size_t n = linear->n;
    Memory memory = {0, NEW(arena, size_t, n), 0};
    for (size_t j = 0; j < n; j++) {
        bool matters = false;
        for (size_t row = n; row < linear->count * n; row++)
            if (linear->matrices[row * n + j] != 0) {
                matters = true;
                memory.longest = greater(linear->lags[row / n], memory.longest);
            }
        if (matters)
            memory.species[memory.count++] = j;
    }
    return memory;
}

// Where a remembered species is in the long vector, at a point in its past. Point 0 is the present.
static size_t place_of(const Memory *memory, size_t n, size_t which, size_t point) {
    return point ? n + (point - 1) * memory->count + which : memory->species[which];
}

// The rows for the present. `weights` gives each lag's value from the points.
static double *present_rows(Arena *arena, const Linearised *linear, const Memory *memory,
                            size_t points, const double *weights) {
    const size_t n = linear->n, size = n + points * memory->count;
    double *matrix = NEW(arena, double, size *size);
    for (size_t i = 0; i < n; i++) {
        vector_copy(matrix + i * size, linear->matrices + i * n, n);
        matrix[i * size + i] += linear->discrete;
        for (size_t l = 1; l < linear->count; l++)
            for (size_t which = 0; which < memory->count; which++)
                for (size_t point = 0; point <= points; point++)
                    matrix[i * size + place_of(memory, n, which, point)] +=
                        linear->matrices[(l * n + i) * n + memory->species[which]] *
                        weights[l * (points + 1) + point];
    }
    return matrix;
}

static bool multipliers_of(Arena *arena, const Linearised *linear, const Memory *memory,
                           Roots *roots, Error *error) {
    if (memory->longest * (double)memory->count > 4 * LARGEST_MATRIX)
        return fail(error, STATUS_FILE,
                    "the map's lags are too long for its stability to be analysed");
    const size_t n = linear->n, points = (size_t)memory->longest, size = n + points * memory->count;
    double *weights = NEW(arena, double, linear->count *(points + 1));
    for (size_t l = 1; l < linear->count; l++)
        if (linear->lags[l] <= memory->longest)
            weights[l * (points + 1) + (size_t)linear->lags[l]] = 1;
    double *matrix = present_rows(arena, linear, memory, points, weights);
    for (size_t point = 1; point <= points; point++)
        for (size_t which = 0; which < memory->count; which++)
            matrix[place_of(memory, n, which, point) * size +
                   place_of(memory, n, which, point - 1)] = 1;
    return eigenvalues_of(arena, matrix, size, roots, error);
}

static double barycentric_weight(size_t point, size_t points) {
    return (point % 2 ? -1 : 1) * (point == 0 || point == points ? 0.5 : 1);
}

static void interpolation_weights(const double *times, size_t points, double time,
                                  double *weights) {
    double sum = 0;
    for (size_t point = 0; point <= points; point++)
        sum += weights[point] = barycentric_weight(point, points) /
                                (time == times[point] ? 1e-200 : time - times[point]);
    vector_scale(weights, 1 / sum, weights, points + 1);
}

static double *collocate(Arena *arena, const Linearised *linear, const Memory *memory,
                         size_t points) {
    const size_t n = linear->n, size = n + points * memory->count;
    double *times = NEW(arena, double, points + 1),
           *weights = NEW(arena, double, linear->count *(points + 1));
    for (size_t point = 0; point <= points; point++)
        times[point] = -memory->longest * pow(sin(M_PI / 2 * (double)point / (double)points), 2);
    for (size_t l = 1; l < linear->count; l++)
        interpolation_weights(times, points, -lesser(linear->lags[l], memory->longest),
                              weights + l * (points + 1));
    double *matrix = present_rows(arena, linear, memory, points, weights);
    for (size_t point = 1; point <= points; point++)
        for (size_t other = 0; other <= points; other++)
            for (size_t which = 0; which < memory->count && other != point; which++) {
                const double slope = barycentric_weight(other, points) /
                                     barycentric_weight(point, points) /
                                     (times[point] - times[other]);
                double *row = matrix + place_of(memory, n, which, point) * size;
                row[place_of(memory, n, which, other)] = slope;
                row[place_of(memory, n, which, point)] -= slope;
            }
    return matrix;
}

// How fast a root on the imaginary axis can turn: as the undelayed part does, plus what the delayed
// part adds. That is bounded by the largest loop gain among the sizes of its entries.
static double fastest_turning(Arena *arena, const Linearised *linear) {
    const size_t n = linear->n;
    double turning = 0, noise, *sizes = NEW(arena, double, n *n);
    Complex *values = NEW(arena, Complex, n);
    if (matrix_eigenvalues(arena, arena_copy(arena, linear->matrices, n * n, sizeof(double)), n,
                           values, &noise))
        for (size_t i = 0; i < n; i++)
            turning = greater(fabs(cimag(values[i])), turning);
    for (size_t k = 0; k < linear->count * n * n; k++) {
        const size_t i = k / n % n, j = k % n;
        const double damping = -linear->matrices[i * n + i];
        // A species that relaxes quickly passes on only its share of what drives it.
        sizes[i * n + j] +=
            k < n * n && i == j
                ? 0
                : fabs(linear->matrices[k]) /
                      (1 + greater(damping, 0) * vector_largest(linear->lags, linear->count) / 20);
    }
    double gain = 0;
    if (matrix_eigenvalues(arena, sizes, n, values, &noise))
        for (size_t i = 0; i < n; i++)
            gain = greater(cabs(values[i]), gain);
    return turning + gain;
}

// NaN if Newton's method leads elsewhere.
static Complex polish(Arena *arena, const Linearised *linear, Complex guess, double scale) {
    enum { MOST_ITERATIONS = 12 };
    const size_t n = linear->n;
    Complex *matrix = NEW(arena, Complex, n * n), *slope = NEW(arena, Complex, n * n), root = guess,
            move = INFINITY;
    for (int i = 0; i < MOST_ITERATIONS && cabs(move) > 1e-15 * cabs(root); i++) {
        for (size_t k = 0; k < n * n; k++) {
            slope[k] = k % (n + 1) == 0;
            matrix[k] = root * slope[k];
        }
        for (size_t l = 0; l < linear->count; l++) {
            const Complex factor = cexp(-root * linear->lags[l]);
            for (size_t k = 0; k < n * n; k++) {
                const double entry = linear->matrices[l * n * n + k];
                matrix[k] -= entry == 0 ? 0 : entry * factor;
                slope[k] += entry == 0 ? 0 : entry * factor * linear->lags[l];
            }
        }
        const Complex trace = matrix_trace_of_quotient(arena, matrix, slope, n);
        root -= move = isinf(creal(trace)) ? 0 : 1 / trace;
    }
    const double size = cabs(guess) + scale;
    return cabs(move) < 1e-6 * size && cabs(root - guess) < 0.02 * size
               ? (cimag(guess) == 0 ? creal(root) : root)
               : NAN;
}

static bool rightmost_roots(Arena *arena, const Linearised *linear, const Memory *memory,
                            Roots *roots, Error *error) {
    enum { FEWEST_POINTS = 14, STABLE_SHOWN = 6 };
    const double wanted = FEWEST_POINTS + 0.8 * fastest_turning(arena, linear) * memory->longest;
    const size_t points = (size_t)greater(
        lesser(wanted, (double)LARGEST_MATRIX / (double)memory->count), FEWEST_POINTS / 2.0);
    Roots rough = {0};
    if (!eigenvalues_of(arena, collocate(arena, linear, memory, points),
                        linear->n + points * memory->count, &rough, error))
        return false;
    *roots = (Roots){0,    NEW(arena, Complex, rough.count), 1e-13 / memory->longest, false,
                     true, wanted > (double)points + 1};
    for (size_t k = 0, stable = 0; k < rough.count && stable < STABLE_SHOWN; k++) {
        const Complex root = cimag(rough.values[k]) < 0
                                 ? NAN
                                 : polish(arena, linear, rough.values[k], 1e-3 / memory->longest);
        for (int half = 0; !isnan(creal(root)) && half <= (cimag(root) != 0); half++) {
            roots->values[roots->count++] = half ? conj(root) : root;
            stable += creal(root) < 0;
        }
    }
    roots_sort(roots);
    return roots->count || fail(error, STATUS_NUMERICS,
                                "the characteristic roots of an equilibrium could not be found");
}

bool roots_find(Arena *arena, const Linearised *linear, Roots *roots, Error *error) {
    const Memory memory = memory_of(arena, linear);
    *roots = (Roots){.discrete = linear->discrete};
    if (linear->discrete || !memory.count)
        return multipliers_of(arena, linear, &memory, roots, error);
    return rightmost_roots(arena, linear, &memory, roots, error);
}
