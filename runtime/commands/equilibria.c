// The command `equilibria`.
#include "runtime/analyse/equilibria.h"
#include "runtime/analyse/stability.h"
#include "runtime/base/process.h"
#include "runtime/commands/analysis_figures.h"
#include "runtime/commands/command.h"
#include "runtime/commands/report.h"
#include "runtime/io/progress.h"

typedef struct {
    Arena *arena;
    Output *output;
    const Model *model;
    const Equilibrium *equilibrium;
    Stability stability;
    double *polynomial, *hurwitz;
} Entry;

static void write_json_modes(Json *json, const Entry *entry) {
    json_open(json, "modes", '[');
    for (size_t k = 0; k < entry->stability.modes.count; k++) {
        const ModeGrowth *mode = &entry->stability.modes.items[k];
        json_open(json, NULL, '{');
        json_number(json, "n", (double)k);
        json_number(json, "growth", mode->sign ? mode->growth : 0);
        json_number(json, "frequency", mode->frequency);
        json_number(json, "wavenumber", mode_wavenumber(mode->mode));
        json_numbers(json, "indices", (double[]){mode->mode->indices[0], mode->mode->indices[1]},
                     entry->model->space.dimensions);
        json_close(json, '}');
    }
    json_close(json, ']');
}

static void write_json(Json *json, const Entry *entry) {
    const Stability *stability = &entry->stability;
    json_open(json, NULL, '{');
    json_state(json, "state", entry->model, entry->equilibrium->state);
    json_bool(json, "isolated", entry->equilibrium->isolated);
    json_string(json, "stability", stability->known ? stability_word(stability) : NULL);
    json_string(json, "type", stability->known ? stability_type(stability) : "degenerate");
    json_roots(json, "eigenvalues", &stability->roots);
    json_numbers(json, "polynomial", entry->polynomial, stability->roots.count + 1);
    json_numbers(json, "hurwitz", entry->hurwitz, stability->roots.count);
    if (entry->model->space.dimensions)
        write_json_modes(json, entry);
    json_close(json, '}');
}

static void write_polynomial(const Entry *entry) {
    const size_t n = entry->stability.roots.count;
    Text text = {.arena = entry->arena}, test = text;
    bool positive = true;
    for (size_t k = 0; k <= n; k++) {
        const double size = fabs(entry->polynomial[k]);
        if (size == 0)
            continue;
        text_add(&text, !k ? "" : entry->polynomial[k] < 0 ? " - " : " + ");
        if (k == n || fabs(size - 1) > 1e-7)
            text_printf(&text, "%.6g%s", size, k < n ? " " : "");
        text_add(&text, k == n       ? ""
                        : k + 1 == n ? "λ"
                                     : string_format(entry->arena, "λ^%zu", n - k));
    }
    report_line(entry->output, "polynomial", "%s", text.items);
    for (size_t k = 0; k < n && entry->hurwitz; k++) {
        text_printf(&test, "%sD%zu = %.6g", k ? ", " : "", k + 1, entry->hurwitz[k]);
        positive &= entry->hurwitz[k] > 0;
    }
    if (entry->hurwitz)
        report_line(entry->output, "Routh-Hurwitz", "%s: %s", test.items,
                    positive ? "all positive" : "not all positive");
}

static void write_modes(const Entry *entry) {
    enum { MOST_SHOWN = 16 };
    const Stability *stability = &entry->stability;
    for (size_t k = 0; k < stability->modes.count; k++) {
        const ModeGrowth *growth = &stability->modes.items[k];
        const int *indices = growth->mode->indices;
        const bool is_fastest = growth->mode == stability->fastest.mode && growth->sign > 0 &&
                                growth->growth > stability->modes.items[0].growth;
        if (k < MOST_SHOWN || is_fastest)
            report_line(entry->output, k ? "" : "growth by mode", "%-8s%12.6g%s",
                        string_format(entry->arena,
                                      entry->model->space.dimensions > 1 ? "%d, %d" : "%d",
                                      indices[0], indices[1]),
                        growth->sign ? growth->growth : 0, is_fastest ? "  fastest" : "");
    }
    if (stability->modes.items[0].sign < 0 && stability->fastest.sign > 0)
        report_line(entry->output, "",
                    "stable when stirred, but not in space: a %s instability of wavelength %.4g",
                    stability->fastest.frequency > 0 ? "wave" : "Turing",
                    2 * M_PI / mode_wavenumber(stability->fastest.mode));
}

static void write_text(const Entry *entry, size_t number) {
    enum { LARGEST_SHOWN = 6 };
    const Stability *stability = &entry->stability;
    const Roots *roots = &stability->roots;
    Output *output = entry->output;
    output_printf(output, "\n%zu. %s\n", number,
                  state_text(entry->arena, entry->model, entry->equilibrium->state));
    if (!entry->equilibrium->isolated)
        output_text(output,
                    "   This is one point of a continuum, along which the stability may change.\n");
    if (!stability->known) {
        output_text(
            output,
            "   The rates are not differentiable here, so they say nothing about stability.\n");
        return;
    }
    report_line(output, "stability", "%s (%s%s)", stability_word(stability),
                stability->modes.count ? "when stirred, a " : "", stability_type(stability));
    if (stability->linear.count == 1 && stability->linear.n <= LARGEST_SHOWN) {
        for (size_t i = 0; i < stability->linear.n; i++)
            stability->linear.matrices[i * stability->linear.n + i] += roots->discrete;
        report_matrix(entry->arena, output,
                      stability->linear.n < entry->model->species_count ? "reduced matrix"
                                                                        : "Jacobian",
                      stability->linear.matrices, stability->linear.n);
    }
    report_line(output, roots->endless ? "rightmost roots" : "eigenvalues", "%s%s",
                roots->endless ? " " : "", roots_text(entry->arena, roots));
    if (roots->discrete && roots->count)
        report_line(output, "largest size", "%.6g, against 1", cabs(roots->values[0]));
    if (entry->polynomial && roots->count && roots->count <= 2 * (size_t)LARGEST_SHOWN)
        write_polynomial(entry);
    if (stability->modes.count)
        write_modes(entry);
}

static void write_heading(Output *output, const Equilibria *found) {
    const size_t count = found->list.count;
    const char *kind = found->steady->system->field ? "uniform " : "";
    report_laws(output, found->steady);
    output_printf(output,
                  count == 1 ? "%zu %sequilibrium within the ranges"
                             : "%zu %sequilibria within the ranges",
                  count, kind);
    output_printf(output,
                  found->doubt ? ". There may be more: %s.\n"
                               : ", and it is proved that there are no more.\n",
                  found->doubt);
}

static bool examine(Entry *entry, Steady *steady, const Modes *modes, Error *error) {
    Stability *stability = &entry->stability;
    if (!stability_of(entry->arena, steady, modes, entry->equilibrium->state, true, stability,
                      error))
        return false;
    if (entry->equilibrium->multiple || !entry->equilibrium->isolated)
        stability_make_degenerate(stability);
    if (stability->roots.unresolved)
        warn_user("a lag is so long against the model's own times that unstable roots may have "
                  "been missed");
    entry->polynomial =
        stability->known ? characteristic_polynomial(entry->arena, &stability->roots) : NULL;
    if (entry->polynomial && !entry->model->discrete)
        entry->hurwitz =
            hurwitz_determinants(entry->arena, entry->polynomial, stability->roots.count);
    return !interrupted || fail(error, STATUS_INTERRUPTED, "interrupted");
}

static void report_progress(void *context, size_t found) {
    if (progress_is_due(context))
        progress_show(context, NAN, "%zu found", found);
}

bool command_equilibria(Job *job, Error *error) {
    Steady steady;
    Modes modes = {0};
    Progress progress = progress_start();
    Equilibria found = {&steady, .effort = 1, report_progress, &progress};
    Json json = {0};
    catch_signals();
    if (!steady_start(&steady, job->arena, job->system, "equilibria", error) ||
        !(json.output = job_output(job, error)))
        return false;
    equilibria_find(&found);
    modes_update(&modes, job->system);
    Entry *entries = NEW(job->arena, Entry, found.list.count);
    bool examined = !interrupted || fail(error, STATUS_INTERRUPTED, "interrupted");
    for (size_t k = 0; k < found.list.count && examined; k++) {
        entries[k] = (Entry){job->arena, json.output, job->system->model, &found.list.items[k]};
        examined = examine(&entries[k], &steady, &modes, error);
        report_progress(&progress, found.list.count);
    }
    progress_clear(&progress);
    if (!examined)
        return false;
    for (size_t k = 0; k < found.list.count && job->figure; k++)
        draw_stability(job->figure, job->system->model, found.list.items[k].state,
                       &entries[k].stability);
    if (request_has(&job->request, OPTION_JSON)) {
        json_open(&json, NULL, '{');
        json_bool(&json, "complete", !found.doubt);
        json_string(&json, "doubt", found.doubt);
        json_open(&json, "equilibria", '[');
        for (size_t k = 0; k < found.list.count; k++)
            write_json(&json, &entries[k]);
        json_close(&json, ']');
        json_close(&json, '}');
    } else {
        write_heading(json.output, &found);
        for (size_t k = 0; k < found.list.count; k++)
            write_text(&entries[k], k + 1);
    }
    return output_finish(json.output, error);
}
