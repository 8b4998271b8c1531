// The command `derive`.
#include "compiler/driver/bounds.h"
#include "compiler/driver/formula.h"
#include "compiler/driver/source_commands.h"
#include "compiler/kernels/steady.h"
#include "compiler/symbolic/tidy.h"
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/commands/report.h"

// Tidying cannot see every identity, so a smooth expression that is zero to rounding at many random
// points counts as zero too, at these values of the parameters.
static bool vanishes(const FlatModel *model, const Steady *steady, Node node) {
    enum { SAMPLES = 60, ENOUGH = 10 };
    Jets jets = model_jets(steady->arena, model);
    jets_expand(&jets, &node, 1);
    const Walk walk = graph_walk(steady->arena, model->graph, &node, 1);
    for (size_t w = 0; w < walk.count; w++) {
        const Op op = walk.code[w].op;
        if (((op >= OP_LESS && op <= OP_NOT_EQUAL) || (op >= OP_LOOKUP && op <= OP_MOD)) &&
            graph_depends(model->graph, walk.nodes[w], ON_RUN))
            return false;
    }
    Interval *state = NEW(steady->arena, Interval, jets.list.count),
             *parameters = parameter_points(steady->arena, steady->system);
    size_t defined = 0;
    for (size_t sample = 0; sample < SAMPLES; sample++) {
        for (size_t k = 0; k < jets.list.count; k++) {
            const double chance = scatter(sample * jets.list.count + k);
            const double value = steady->scales[jets.list.items[k].species] *
                                 exp((chance - copysign(0.5, chance)) * (double)(1 + sample % 8));
            state[k] = interval_around(value, 1e-14 * value);
        }
        const Interval range =
            bounds_of(&(Region){model, interval_around(exp(3 * scatter(sample)), 1e-14), state,
                                parameters, NULL},
                      node);
        if (range.low > 0 || range.high < 0)
            return false;
        defined += isfinite(range.high - range.low) != 0;
    }
    return defined >= ENOUGH;
}

typedef struct {
    Graph *graph;
    const FlatEvent *event;
} Action;

static Node action_step(void *context, Node node, const Node operands[3]) {
    const Action *action = context;
    for (size_t k = 0; k < action->event->assignments.count; k++)
        if (action->event->assignments.items[k].variable == node)
            return action->event->assignments.items[k].value;
    return graph_rebuild(action->graph, node, operands);
}

static bool reads_assigned_parameter(Arena *arena, const FlatModel *model, Node node) {
    const Walk walk = graph_walk(arena, model->graph, &node, 1);
    for (size_t w = 0; w < walk.count; w++)
        if (graph_is_variable(model->graph, walk.nodes[w], BANK_PARAMETER) &&
            flat_quantity(model, walk.nodes[w])->quantity.assigned)
            return true;
    return false;
}

static bool survives_events(const FlatModel *model, const Steady *steady) {
    for (const FlatEvent *event = model->events.items;
         event < model->events.items + model->events.count; event++) {
        Node after = model->expression;
        graph_rewrite(model->graph, &after, 1, action_step, &(Action){model->graph, event});
        const Node jump =
            tidy_expression(model->graph, graph_subtract(model->graph, after, model->expression));
        if (graph_depends(model->graph, jump, ON_STEP) ||
            (jump != NODE_ZERO && !vanishes(model, steady, jump)))
            return false;
    }
    return !reads_assigned_parameter(steady->arena, model, model->expression);
}

// `jumps` is set if the expression has steps of its own, which no derivative shows.
static bool check_expression(Arena *arena, const FlatModel *model, bool *jumps, Error *error) {
    const Walk walk = graph_walk(arena, model->graph, &model->expression, 1);
    if (model->dimensions)
        return fail(error, STATUS_FILE, "derive cannot handle this model, because it has space");
    for (size_t w = 0; w < walk.count; w++) {
        const Op op = walk.code[w].op;
        *jumps |= ((op >= OP_LESS && op <= OP_NOT_EQUAL) || (op >= OP_SIGN && op <= OP_MOD)) &&
                  graph_depends(model->graph, walk.nodes[w], ON_RUN);
        if (op == OP_DELAYED)
            return fail(error, STATUS_FILE,
                        "derive cannot handle an expression with a delay in it");
        if (graph_is_variable(model->graph, walk.nodes[w], BANK_STATE) &&
            flat_quantity(model, walk.nodes[w])->quantity.algebraic)
            return fail(error, STATUS_FILE,
                        "derive cannot handle '%s', because it is algebraic and has no rate",
                        flat_quantity(model, walk.nodes[w])->quantity.name);
    }
    return true;
}

static Node change_of(Arena *arena, const FlatModel *model) {
    Graph *graph = model->graph;
    Node *rates = NEW(arena, Node, model->species.count), change;
    for (size_t i = 0; i < model->species.count; i++)
        rates[i] = model->species.items[i].rate;
    if (!model->discrete) {
        derive_along(graph, &model->expression, 1, NODE_ONE, rates, &change);
        return change;
    }
    const Walk walk = graph_walk(arena, graph, &model->expression, 1);
    walk_substitute(graph, &walk, graph_add(graph, NODE_TIME, NODE_ONE), rates, &change);
    return graph_subtract(graph, change, model->expression);
}

static const char *remark_on(const FlatModel *model, const Steady *steady, Node change) {
    Jets jets = model_jets(steady->arena, model);
    jets_expand(&jets, &change, 1);
    Interval *state = NEW(steady->arena, Interval, jets.list.count);
    for (size_t k = 0; k < jets.list.count; k++)
        state[k] = steady->ranges[jets.list.items[k].species];
    const Interval range = bounds_of(
        &(Region){model, WHOLE_LINE, state, parameter_points(steady->arena, steady->system), NULL},
        change);
    return range.high <= 0
               ? "It is never positive within the species' ranges, so the expression never rises."
           : range.low >= 0
               ? "It is never negative within the species' ranges, so the expression never falls."
               : "It does not vanish, so the expression is not conserved.";
}

bool command_derive(SourceJob *source, Error *error) {
    const Job *job = &source->job;
    const FlatModel *model = &source->compiled->plan->written;
    const bool latex = request_has(&job->request, OPTION_LATEX);
    Steady steady;
    bool jumps = false;
    if (!check_expression(job->arena, model, &jumps, error) ||
        !steady_describe(&steady, job->arena, job->system, error))
        return false;
    Node change = tidy_expression(model->graph, change_of(job->arena, model));
    if (!reads_assigned_parameter(job->arena, model, change) && vanishes(model, &steady, change))
        change = NODE_ZERO;
    const bool conserved =
        change == NODE_ZERO && (!jumps || model->discrete) && survives_events(model, &steady);
    const char *text =
        formula_text(job->arena, model, change, latex ? NOTATION_LATEX : NOTATION_BIO);
    if (!text)
        return fail(error, STATUS_FILE, "the derivative is too long to write out");
    catch_signals();
    Json json = {.output = job_output(job, error)};
    if (!json.output)
        return false;
    if (request_has(&job->request, OPTION_JSON)) {
        json_open(&json, NULL, '{');
        json_string(&json, "derivative", text);
        json_bool(&json, "conserved", conserved);
        json_close(&json, '}');
    } else if (latex) {
        output_printf(json.output, "%s\n", text);
    } else {
        output_printf(json.output, "%s(%s) = %s\n%s\n", model->discrete ? "change in " : "d/dt",
                      source->expression, text,
                      conserved ? "It vanishes, so the expression is conserved."
                      : change == NODE_ZERO
                          ? "It vanishes, but the expression may still jump at events or switches."
                      : model->events.count ? "That holds between events."
                                            : remark_on(model, &steady, change));
    }
    return output_finish(json.output, error);
}
