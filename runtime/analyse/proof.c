// Branch and prune. Each species that splits is first chosen to be zero or not. A box is then
// shrunk and halved until it is empty, or Newton's method proves that it holds one root at most.
#include "runtime/analyse/contract.h"
#include "runtime/analyse/equilibria.h"
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"

// In scales: where an endless range's far part begins, and where it is given up.
#define FAR 1e4
#define TOO_FAR 1e16

typedef struct {
    Equilibria *found;
    Steady *steady;
    size_t n;
    Form *forms;
    double *smears, *point;
    double budget, far_budget; // in boxes
    size_t face_boxes;
    bool abandoned; // this choice of forms
} Proof;

static void doubt(Proof *proof, const char *reason) {
    if (!proof->found->doubt)
        proof->found->doubt = reason;
}

static double width(Interval a) {
    return a.high - a.low;
}

// Where to cut: by halves near the species' scale, and by decades far from it.
static double cut_of(Interval a, double scale) {
    if (a.low < 0 && a.high > 0 && width(a) > 20 * scale)
        return 0.0137 * scale;
    if (a.high <= 0 && a.low < 0)
        return -cut_of((Interval){-a.high, -a.low}, scale);
    const double low = greater(a.low, scale);
    if (isinf(a.high))
        return low * (low < 10 * scale ? 30.7 : 997);
    if (a.high > 20 * low || (a.low > 0 && a.high > 1e3 * a.low))
        return sqrt(a.high > 20 * low ? low : a.low) * sqrt(a.high);
    return a.low + 0.4913 * width(a);
}

static double relative_width(const Proof *proof, const Interval *box, size_t i) {
    return isinf(width(box[i])) ? 2
                                : width(box[i]) / (fabs(box[i].low) + fabs(box[i].high) +
                                                   1e-12 * proof->steady->scales[i]);
}

static double distance_in_scales(const Proof *proof, const Interval *box) {
    double farthest = 0;
    for (size_t i = 0; i < proof->n; i++)
        farthest = greater(greater(box[i].low, -box[i].high) / proof->steady->scales[i], farthest);
    return farthest;
}

// Repeats the contractions while they pay. False if the box is empty.
static bool shrink(Proof *proof, Interval *box, bool with_newton, bool *unique) {
    enum { MOST_ROUNDS = 40 };
    double *widths = proof->point;
    bool progress = true;
    *unique = false;
    for (int round = 0; round < MOST_ROUNDS && progress; round++) {
        for (size_t i = 0; i < proof->n; i++)
            widths[i] = width(box[i]);
        proof->budget--;
        if (!contract_by_propagation(proof->steady, proof->forms, box) ||
            (with_newton &&
             !contract_by_newton(proof->steady, proof->forms, box, unique, proof->smears)))
            return false;
        progress = false;
        for (size_t i = 0; i < proof->n; i++)
            progress |=
                width(box[i]) < 0.7 * widths[i] &&
                (*unique ||
                 widths[i] > 1e-10 * (fabs(box[i].high) + 1e-12 * proof->steady->scales[i]) ||
                 isinf(widths[i]));
    }
    return true;
}

static bool solve_in(Proof *proof, const Interval *box) {
    for (size_t i = 0; i < proof->n; i++)
        proof->point[i] = isfinite(width(box[i])) ? box[i].low + width(box[i]) / 2
                                                  : cut_of(box[i], proof->steady->scales[i]);
    return steady_solve(proof->steady, proof->forms, proof->point);
}

// The dimension to cut, or n if the box is as small as it is worth making it.
static size_t widest(const Proof *proof, const Interval *box) {
    size_t best = proof->n;
    double most = -1;
    for (size_t i = 0; i < proof->n; i++) {
        const double relative = relative_width(proof, box, i);
        const double plain =
            relative > 1
                ? 2
                : width(box[i]) / (fabs(box[i].low) + fabs(box[i].high) + proof->steady->scales[i]);
        const double merit = isnan(proof->smears[i]) ? plain : proof->smears[i] + plain / 4;
        if (relative > 1e-7 && merit > most) {
            most = merit;
            best = i;
        }
    }
    return best;
}

static void settle_small_box(Proof *proof, const Interval *box, bool unique) {
    const bool smooth = steady_enclose(proof->steady, box);
    bool inside = solve_in(proof, box);
    for (size_t i = 0; i < proof->n; i++)
        inside &= unique || fabs(proof->point[i] - box[i].low) <=
                                1e-3 * (fabs(box[i].low) + proof->steady->scales[i]);
    if (inside) {
        equilibria_add(proof->found, proof->point, !unique && smooth);
        if (!unique)
            doubt(proof, "the rates are not smooth, or several roots coincide, at one of them");
    } else if (!unique) {
        doubt(proof, smooth ? "a rate is singular somewhere"
                            : "a rate jumps across zero at a switch, where the solution may stick");
    } else {
        for (size_t i = 0; i < proof->n;
             i++) // a root just outside the ranges leaves such a box too
            if (box[i].low <= proof->steady->ranges[i].low ||
                box[i].high >= proof->steady->ranges[i].high)
                return;
        doubt(proof, "a root could not be refined");
    }
}

static bool may_go_on(Proof *proof, const Interval *box) {
    const double distance = distance_in_scales(proof, box);
    if (distance > TOO_FAR || (distance > FAR && --proof->far_budget < 0))
        doubt(proof,
              "the ranges have no end; give each species one, as in 'species x = 1 in [0, 10]'");
    else if (proof->budget < 0 || interrupted)
        doubt(proof, "the proof ran out of its budget; narrower ranges may help");
    else
        return !proof->abandoned;
    return false;
}

static void search_box(Proof *proof, Interval *box, unsigned depth) {
    enum { DEEPEST = 3000, FIRST_LOOK = 8 };
    bool unique;
    if (!may_go_on(proof, box) || !shrink(proof, box, true, &unique))
        return;
    const size_t cut = widest(proof, box);
    if (unique || cut == proof->n || depth > DEEPEST) {
        settle_small_box(proof, box, unique);
        return;
    }
    // A continuum would be halved for ever, so now and then one is looked for.
    const size_t count = ++proof->face_boxes;
    if (count >= FIRST_LOOK && !(count & (count - 1)) && solve_in(proof, box) &&
        !equilibria_add(proof->found, proof->point, false)) {
        proof->abandoned = true;
        doubt(proof, "a continuum stands in the way of a proof");
        return;
    }
    if (proof->found->progress && count % 256 == 0)
        proof->found->progress(proof->found->context, proof->found->list.count);
    Arena *scratch = arena_child(proof->steady->arena);
    Interval *other = arena_copy(scratch, box, proof->n, sizeof(Interval));
    const double at = cut_of(box[cut], proof->steady->scales[cut]);
    (at < 0 ? other : box)[cut].high = (at < 0 ? box : other)[cut].low =
        at; // the half nearer zero goes first
    search_box(proof, box, depth + 1);
    search_box(proof, other, depth + 1);
    arena_free(scratch);
}

static void search_forms(Proof *proof, Interval *box, size_t i) {
    bool unique;
    while (i < proof->n && !steady_splits(proof->steady, i))
        i++;
    proof->abandoned = false;
    if (i == proof->n) {
        proof->face_boxes = 0;
        proof->far_budget = greater(proof->far_budget, 50);
        search_box(proof, box, 0);
        return;
    }
    if (!may_go_on(proof, box) || !shrink(proof, box, false, &unique))
        return;
    Arena *scratch = arena_child(proof->steady->arena);
    Interval *absent = arena_copy(scratch, box, proof->n, sizeof(Interval));
    absent[i] = interval_point(0);
    proof->forms[i] = FORM_ZERO;
    if (box[i].low <= 0 && box[i].high >= 0)
        search_forms(proof, absent, i + 1);
    proof->forms[i] = FORM_FACTOR;
    search_forms(proof, box, i + 1);
    proof->forms[i] = FORM_RATE;
    arena_free(scratch);
}

void equilibria_prove(Equilibria *found) {
    Steady *steady = found->steady;
    const size_t n = steady->n;
    const double tape =
        (double)(system_call(steady->system, KERNEL_FACTORS)->kernel->body.length +
                 system_call(steady->system, KERNEL_FACTOR_SLOPES)->kernel->body.length);
    const double cost =
        100 + 5 * tape + (double)(n * n * n) / 2; // of a round, in units of about 10 ns
    Proof proof = {found,
                   steady,
                   n,
                   NEW(steady->arena, Form, n),
                   NEW(steady->arena, double, n),
                   NEW(steady->arena, double, n),
                   found->effort * 3e7 * (double)n / cost,
                   found->effort * 500};
    search_forms(&proof, arena_copy(steady->arena, steady->ranges, n, sizeof(Interval)), 0);
}
