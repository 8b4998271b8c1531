// The command `r0`: the spectral radius of F/V, where F holds the rates at which the infected cause
// new infections and V those at which they move on (van den Driessche and Watmough, 2002).
#include "compiler/driver/infections.h"
#include "compiler/driver/source_commands.h"
#include "compiler/kernels/steady.h"
#include "compiler/symbolic/tidy.h"
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/vector.h"
#include "runtime/commands/report.h"
#include "runtime/integrate/solver.h"

typedef struct {
    Infections infections;
    Steady steady;
    Node *formulas; // F, then V
    double *values; // the same, then F/V
    double number;
    const char *formula; // NULL unless F/V has rank one
} Generation;

static bool read_infected(const Job *job, Infections *infections, Error *error) {
    const Model *model = job->system->model;
    if (!request_has(&job->request, OPTION_INFECTED))
        return fail(error, STATUS_USAGE,
                    "r0 needs the species that carry the infection, as in --infected E,I");
    const Words names = split_list(job->arena, job->request.values[OPTION_INFECTED].word);
    size_t *infected = NEW(job->arena, size_t, model->species_count);
    Node *at_rest = NEW(job->arena, Node, model->species_count);
    for (size_t i = 0; i < model->species_count; i++)
        at_rest[i] = infections->model->species.items[i].node;
    for (size_t k = 0; k < names.count; k++) {
        Suggestion suggestion = {.wanted = plain_name(job->arena, names.items[k])};
        bool found = false;
        for (size_t i = 0; i < model->species_count; i++) {
            const bool matches = name_covers(suggestion.wanted, model->species[i].name);
            suggestion_offer(&suggestion, model->species[i].name);
            found |= matches;
            if (matches && at_rest[i] != NODE_ZERO)
                at_rest[infected[infections->count++] = i] = NODE_ZERO;
        }
        if (!found)
            return request_refuse(&job->request, OPTION_INFECTED, error,
                                  "names '%.80s', which is not a species%s", suggestion.wanted,
                                  suggestion_phrase(job->arena, &suggestion));
    }
    infections->infected = infected;
    infections->at_rest = at_rest;
    return true;
}

static bool check_stays_healthy(Generation *generation, const double *state, Error *error) {
    const Infections *infections = &generation->infections;
    Steady *steady = &generation->steady;
    system_evaluate(steady->system, KERNEL_FACTORS, 0, state, steady->factors);
    for (size_t k = 0; k < infections->count; k++) {
        const size_t i = infections->infected[k];
        if (state[i] != 0 || (steady->factors[steady->n + i] == 0 && steady->factors[i] != 0))
            return fail(error, STATUS_FILE,
                        "there is no state without disease: '%s' rises from zero when all the "
                        "infected are zero",
                        steady->system->model->species[i].name);
    }
    return true;
}

// Runs on, ten times as long each time, until the state stops changing.
static bool find_healthy_state(Generation *generation, double *state, Error *error) {
    enum { DECADES = 14 };
    Steady *steady = &generation->steady;
    System *system = steady->system;
    const size_t n = steady->n, first = system->model->parameter_count;
    for (size_t i = 0; i < n; i++)
        system->given[first + i] = state[i] =
            generation->infections.at_rest[i] == NODE_ZERO ? 0 : steady->start[i];
    vector_fill(system->given_pins + first, 1, n);
    if (!steady_refresh(steady, error) || !check_stays_healthy(generation, state, error))
        return false;
    Solver *solver = solver_new(system);
    double *nearest = NEW(steady->arena, double, n);
    if (!steady_holds(steady, state, 1e-13) &&
        !solver_start(solver, &(Integration){0, pow(10, DECADES), METHOD_AUTO, 1e-10, NAN}, error))
        return false;
    for (int decade = 0; !steady_holds(steady, state, 1e-13); decade++) {
        Moment moment;
        if (decade > DECADES || (system->model->discrete && decade > DECADES / 2) ||
            (double)system->statistics.evaluations > 3e7 / (1 + system_cost(system) / 30))
            return fail(error, STATUS_NUMERICS,
                        "without the infected, the model does not settle on a steady state");
        if (!solver_advance(solver, pow(10, decade), &moment, error))
            return false;
        bool is_near = steady_solve(steady, NULL, memcpy(nearest, moment.y, n * sizeof(double)));
        for (size_t i = 0; i < n; i++)
            is_near &=
                fabs(nearest[i] - moment.y[i]) <= 1e-9 * (fabs(nearest[i]) + steady->scales[i]);
        for (size_t i = 0; i < n; i++)
            state[i] = generation->infections.at_rest[i] == NODE_ZERO &&
                               fabs(moment.y[i]) < 1e-12 * steady->scales[i]
                           ? 0
                           : (is_near ? nearest : moment.y)[i];
        if (is_near)
            break;
    }
    return check_stays_healthy(generation, state, error);
}

static void build_matrices(Generation *generation) {
    const Infections *infections = &generation->infections;
    Graph *graph = infections->model->graph;
    const size_t m = infections->count;
    Node *f = generation->formulas = NEW(infections->arena, Node, 2 * m * m), *v = f + m * m;
    for (const RateTerm *term = infections->terms.items;
         term < infections->terms.items + infections->terms.count; term++)
        for (size_t column = 0; column < m; column++) {
            Node *entry = &(term->is_new ? f : v)[term->row * m + column];
            *entry = graph_binary(graph, term->is_new ? OP_ADD : OP_SUBTRACT, *entry,
                                  infections_slope(infections, term->node, column));
        }
    generation->values = NEW(infections->arena, double, 3 * m * m);
    formula_values(&infections->point, f, 2 * m * m, generation->values);
}

static bool find_number(Generation *generation, Error *error) {
    Arena *arena = generation->infections.arena;
    const size_t m = generation->infections.count;
    const double *f = generation->values, *v = f + m * m;
    double *k = generation->values + 2 * m * m, *inverse = NEW(arena, double, m *m), size;
    Complex *roots = NEW(arena, Complex, m);
    if (!isfinite(vector_largest(f, 2 * m * m)))
        return fail(error, STATUS_NUMERICS,
                    "the rates are not differentiable at the state without disease");
    for (size_t i = 0; i < m; i++)
        inverse[i * m + i] = 1;
    bool ends = matrix_solve(arena, arena_copy(arena, v, m * m, sizeof(double)), m, inverse, m);
    for (size_t i = 0; i < m * m; i++) {
        ends &= inverse[i] >= -1e-12 * vector_largest(inverse + i - i % m, m);
        for (size_t j = 0; j < m; j++)
            k[i] += f[i - i % m + j] * inverse[j * m + i % m];
    }
    if (!ends ||
        !matrix_eigenvalues(arena, arena_copy(arena, k, m * m, sizeof(double)), m, roots, &size))
        return fail(
            error, STATUS_NUMERICS,
            "R0 is not defined: even without new infections, the infected would not die out");
    for (size_t i = 0; i < m; i++)
        generation->number = greater(cabs(roots[i]), generation->number);
    return true;
}

static bool has_rank_one(const double *matrix, size_t m) {
    size_t top = 0;
    for (size_t k = 0; k < m * m; k++)
        top = fabs(matrix[k]) > fabs(matrix[top]) ? k : top;
    for (size_t k = 0; k < m * m; k++) {
        const double crossed = matrix[k - k % m + top % m] * matrix[top - top % m + k % m];
        if (fabs(matrix[k] * matrix[top] - crossed) > 1e-11 * fabs(crossed))
            return false;
    }
    return true;
}

// The trace of V^-1 F, by elimination. V needs no pivoting, as its inverse is not negative.
static Node trace_formula(const Generation *generation) {
    Graph *graph = generation->infections.model->graph;
    const size_t m = generation->infections.count;
    Node *f = arena_copy(generation->infections.arena, generation->formulas, 2 * m * m,
                         sizeof(Node)),
         *v = f + m * m, trace = NODE_ZERO;
    for (size_t k = 0; k < 2 * m * m; k++)
        f[k] = tidy_expression(graph, f[k]);
    for (size_t k = 0; k < m; k++)
        for (size_t i = 0; i < m; i++) {
            if (i == k || v[i * m + k] == NODE_ZERO)
                continue;
            const Node factor =
                graph_negate(graph, graph_divide(graph, v[i * m + k], v[k * m + k]));
            for (size_t j = 0; j < m; j++) {
                f[i * m + j] = f[k * m + j] == NODE_ZERO
                                   ? f[i * m + j]
                                   : graph_add(graph, f[i * m + j],
                                               graph_multiply(graph, factor, f[k * m + j]));
                v[i * m + j] = j == k ? NODE_ZERO
                               : v[k * m + j] == NODE_ZERO
                                   ? v[i * m + j]
                                   : graph_add(graph, v[i * m + j],
                                               graph_multiply(graph, factor, v[k * m + j]));
            }
        }
    for (size_t k = 0; k < m; k++)
        if (f[k * m + k] != NODE_ZERO)
            trace = graph_add(graph, trace, graph_divide(graph, f[k * m + k], v[k * m + k]));
    return tidy_expression(graph, trace);
}

static const char *term_text(const Infections *infections, Node node) {
    const char *text = formula_text(infections->arena, infections->model,
                                    tidy_expression(infections->model->graph, node), NOTATION_BIO);
    return text ? text : "...";
}

static const char *row_name(const Infections *infections, size_t row) {
    return infections->model->species.items[infections->infected[row]].quantity.name;
}

static void write_json(Output *output, const Generation *generation) {
    const Infections *infections = &generation->infections;
    Json json = {.output = output};
    json_open(&json, NULL, '{');
    json_number(&json, "r0", generation->number);
    json_string(&json, "formula", generation->formula);
    json_number(&json, "herd_immunity", greater(1 - 1 / generation->number, 0));
    json_state(&json, "state", generation->steady.system->model, infections->point.state);
    json_open(&json, "new_infections", '[');
    for (const RateTerm *term = infections->terms.items;
         term < infections->terms.items + infections->terms.count; term++)
        if (term->is_new) {
            json_open(&json, NULL, '{');
            json_string(&json, "species", row_name(infections, term->row));
            json_string(&json, "term", term_text(infections, term->node));
            json_close(&json, '}');
        }
    json_close(&json, ']');
    json_close(&json, '}');
}

static void write_text(Output *output, const Generation *generation) {
    enum { LARGEST_SHOWN = 8 };
    static const char *const labels[] = {"F", "V", "F/V"};
    const Infections *infections = &generation->infections;
    const size_t m = infections->count;
    output_printf(
        output, "Without disease: %s\n\nCounted as new infections:\n",
        state_text(infections->arena, generation->steady.system->model, infections->point.state));
    for (const RateTerm *term = infections->terms.items;
         term < infections->terms.items + infections->terms.count; term++)
        if (term->is_new)
            report_line(
                output,
                string_format(infections->arena, "into %s ", row_name(infections, term->row)), "%s",
                term_text(infections, term->node));
    if (m <= LARGEST_SHOWN)
        output_text(output, "\nNew infections F, transfers V, and the next generation:\n");
    for (size_t k = 0; k < COUNT_OF(labels) && m <= LARGEST_SHOWN; k++)
        report_matrix(infections->arena, output, labels[k], generation->values + k * m * m, m);
    output_printf(output, "\nR0 = %s = %.7g\n",
                  generation->formula ? generation->formula : "the spectral radius of F/V",
                  generation->number);
    if (generation->number > 1)
        output_printf(output, "An outbreak grows, unless 1 - 1/R0 = %.4g%% are immune.\n",
                      100 * (1 - 1 / generation->number));
    else
        output_text(output, "An outbreak does not grow.\n");
}

bool command_r0(SourceJob *source, Error *error) {
    enum { LARGEST_WRITTEN = 30 };
    const Job *job = &source->job;
    Plan *plan = source->compiled->plan;
    double *state = NEW(job->arena, double, plan->n);
    Generation generation = {
        {job->arena, &plan->written, .point = {&plan->written, 0, state, job->system->parameters}}};
    Infections *infections = &generation.infections;
    if (plan->written.dimensions || plan->model.algebraic)
        return fail(error, STATUS_FILE, "r0 cannot handle this model, because it has %s",
                    plan->written.dimensions ? "space" : "algebraic equations");
    if (!read_infected(job, infections, error) ||
        !steady_start(&generation.steady, job->arena, job->system, "r0", error) ||
        !find_healthy_state(&generation, state, error))
        return false;
    infections_split(infections, plan_resting(plan)->at_rest);
    build_matrices(&generation);
    if (!find_number(&generation, error))
        return false;
    if (infections->count <= LARGEST_WRITTEN &&
        has_rank_one(generation.values + 2 * infections->count * infections->count,
                     infections->count))
        generation.formula =
            formula_text(job->arena, infections->model, trace_formula(&generation), NOTATION_BIO);
    catch_signals();
    Output *output = job_output(job, error);
    if (output)
        (request_has(&job->request, OPTION_JSON) ? write_json : write_text)(output, &generation);
    return output && output_finish(output, error);
}
