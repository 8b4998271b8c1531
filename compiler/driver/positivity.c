#include "compiler/driver/positivity.h"

#include "compiler/driver/bounds.h"
#include "compiler/driver/formula.h"
#include "compiler/kernels/steady.h"
#include "compiler/symbolic/tidy.h"
#include "runtime/base/number.h"
#include "runtime/field/field.h"

#define NOT_NEGATIVE ((Interval){0, INFINITY})
#define NO_SPECIES SIZE_MAX

// Something that must not be negative: a rate at its species' zero, or a value that is given.
typedef struct {
    Node node;
    size_t zero; // the species that is zero there
    const char *what, *name;
    bool refutes; // a point at which it is negative disproves positivity
} Claim;

typedef struct {
    Arena *arena;
    const FlatModel *model;
    const Steady *steady;
    LIST(Claim) claims;
    Jets jets;
    Interval *state, *parameters, place[MOST_DIMENSIONS];
    Node *variables;
    double from;
    size_t work; // nodes looked at
} Judge;

static void claim(Judge *judge, Claim claim) {
    PUSH(judge->arena, judge->claims, claim);
}

static void list_claims(Judge *judge) {
    const FlatModel *model = judge->model;
    for (size_t i = 0; i < model->species.count; i++) {
        const FlatQuantity *species = &model->species.items[i];
        const char *name = species->quantity.name;
        claim(judge, (Claim){species->quantity.algebraic ? NODE_NAN : species->rate,
                             model->discrete ? NO_SPECIES : i,
                             species->quantity.algebraic ? "the algebraic species"
                             : model->discrete           ? "the next value of"
                                                         : "the rate of",
                             name, true});
        if (species->history != NO_NODE)
            claim(judge, (Claim){species->history, NO_SPECIES, "the history of", name, false});
    }
    for (const FlatEvent *event = model->events.items;
         event < model->events.items + model->events.count; event++)
        for (const Assignment *at = event->assignments.items;
             at < event->assignments.items + event->assignments.count; at++)
            if (graph_is_variable(model->graph, at->variable, BANK_STATE) ||
                judge->parameters[graph_index(model->graph, at->variable)].low == 0)
                claim(judge, (Claim){at->value, NO_SPECIES, "an event's value for",
                                     flat_quantity(model, at->variable)->quantity.name, false});
    for (const FlatQuantity *at = model->parameters.items;
         at < model->parameters.items + model->parameters.count; at++)
        if (at->quantity.assigned && judge->parameters[at - model->parameters.items].low == 0)
            claim(judge,
                  (Claim){at->definition, NO_SPECIES, "the formula for", at->quantity.name, false});
    for (const FlatBoundary *at = model->boundaries.items;
         at < model->boundaries.items + model->boundaries.count; at++)
        claim(judge,
              (Claim){!at->is_value && at->side == SIDE_LOW ? graph_negate(model->graph, at->node)
                                                            : at->node,
                      at->is_value ? NO_SPECIES : at->species,
                      at->is_value ? "the boundary value of" : "the inflow of",
                      model->species.items[at->species].quantity.name, false});
}

static bool is_derivative(const Jet *jet) {
    return jet->orders[0] || jet->orders[1];
}

// Where a field touches zero it is level, and curves upward.
static Node at_zero(Judge *judge, const Claim *claim) {
    Node node = claim->node;
    const Walk walk = graph_walk(judge->arena, judge->model->graph, &node, 1);
    judge->work += walk.count;
    for (size_t w = 0; w < walk.count; w++) {
        if (!graph_is_variable(judge->model->graph, walk.nodes[w], BANK_STATE))
            continue;
        const size_t k = graph_index(judge->model->graph, walk.nodes[w]);
        const Jet *jet = &judge->jets.list.items[k];
        const bool is_own = jet->species == claim->zero && !jet->lag && !jet->mean;
        judge->variables[k] =
            is_own && jet->orders[0] + jet->orders[1] < 2 ? NODE_ZERO : walk.nodes[w];
        judge->state[k] =
            !is_derivative(jet) || (is_own && (jet->orders[0] == 2 || jet->orders[1] == 2))
                ? NOT_NEGATIVE
                : WHOLE_LINE;
    }
    substitute_states(judge->model->graph, &node, 1, judge->variables);
    return node;
}

static bool is_proved(const Judge *judge, const Claim *claim, Node node) {
    const bool is_history = string_equal(claim->what, "the history of");
    const Region region = {judge->model,
                           is_history ? (Interval){-INFINITY, judge->from}
                                      : (Interval){judge->from, INFINITY},
                           judge->state, judge->parameters, judge->place};
    return bounds_of(&region, node).low >= 0 ||
           bounds_of(&region, tidy_expression(judge->model->graph, node)).low >= 0;
}

// Tries uniform states within the ranges: the initial one, zero, and others over many decades.
static const char *find_counterexample(Judge *judge, const Claim *claim, Node node) {
    enum { SAMPLES = 300, SHOWN = 6 };
    const Steady *steady = judge->steady;
    const Walk walk = graph_walk(judge->arena, judge->model->graph, &node, 1);
    Interval place[MOST_DIMENSIONS];
    for (size_t sample = 0; sample < SAMPLES; sample++) {
        Text text = {.arena = judge->arena};
        for (size_t w = 0, shown = 0; w < walk.count; w++) {
            if (!graph_is_variable(judge->model->graph, walk.nodes[w], BANK_STATE))
                continue;
            const size_t k = graph_index(judge->model->graph, walk.nodes[w]);
            const Jet *jet = &judge->jets.list.items[k];
            const double chance = scatter(sample * walk.count + w),
                         spread = copysign(2 * fabs(chance) - 1, chance) * (double)(1 + sample % 7);
            const double value = !sample ? steady->start[jet->species]
                                 : sample == 1 || fabs(chance) < 0.55
                                     ? 0
                                     : steady->scales[jet->species] * pow(10, spread);
            const Interval range = steady->ranges[jet->species];
            judge->state[k] = interval_point(
                is_derivative(jet) ? 0 : greater(lesser(greater(value, range.low), range.high), 0));
            if (!is_derivative(jet) && shown++ < SHOWN)
                text_printf(&text, ", %s%s = %.4g", jet->lag ? "an earlier " : "",
                            judge->model->species.items[jet->species].quantity.name,
                            judge->state[k].low);
        }
        const double share = 2 * fabs(scatter(sample)) - 1,
                     t = judge->from + (sample > 1 ? pow(10, 4 * share - 1) : 0);
        for (size_t axis = 0; axis < MOST_DIMENSIONS; axis++)
            place[axis] = interval_point(judge->place[axis].low + share * (judge->place[axis].high -
                                                                           judge->place[axis].low));
        const Interval value =
            bounds_of(&(Region){judge->model, interval_point(t), judge->state,
                                parameter_points(judge->arena, steady->system), place},
                      node);
        if (value.high < 0) {
            if (graph_depends(judge->model->graph, node, ON_TIME))
                text_printf(&text, ", t = %.4g", t);
            return string_format(
                judge->arena, "%s '%s' is %.4g where %s", claim->what, claim->name, value.high,
                claim->zero == NO_SPECIES
                    ? (text.count ? text.items + 2 : "it starts")
                    : string_format(judge->arena, "%s = 0%s", claim->name, text_string(&text)));
        }
    }
    return NULL;
}

static Judge new_judge(const FlatModel *model, const Steady *steady, double from) {
    const System *system = steady->system;
    Judge judge = {steady->arena,
                   model,
                   steady,
                   .jets = model_jets(steady->arena, model),
                   .parameters = parameter_points(steady->arena, system),
                   .from = from};
    for (size_t i = 0; i < model->parameters.count; i++)
        if (model->parameters.items[i].quantity.assigned)
            judge.parameters[i] = system->parameters[i] >= 0 ? NOT_NEGATIVE : WHOLE_LINE;
    for (size_t axis = 0; axis < model->dimensions; axis++)
        judge.place[axis] =
            (Interval){system->field->grid.lows[axis], system->field->grid.highs[axis]};
    list_claims(&judge);
    Node *nodes = NEW(judge.arena, Node, judge.claims.count);
    for (size_t k = 0; k < judge.claims.count; k++)
        nodes[k] = judge.claims.items[k].node;
    jets_expand(&judge.jets, nodes, judge.claims.count);
    for (size_t k = 0; k < judge.claims.count; k++)
        judge.claims.items[k].node = nodes[k];
    judge.state = NEW(judge.arena, Interval, judge.jets.list.count);
    judge.variables = NEW(judge.arena, Node, judge.jets.list.count);
    return judge;
}

Positivity judge_positivity(const FlatModel *model, const Steady *steady, double from) {
    enum { MOST_SEARCHES = 20, MOST_WORK = 3000000 }; // where every rate holds every species
    for (size_t i = 0; i < steady->system->n; i++)
        if (steady->state[i] < 0 &&
            !model->species.items[i / steady->system->nodes].quantity.algebraic)
            return (Positivity){POSITIVITY_DISPROVED,
                                string_format(steady->arena, "%s starts at %.4g",
                                              system_name(steady->system, i), steady->state[i])};
    Judge judge = new_judge(model, steady, from);
    Positivity result = {POSITIVITY_PROVED, NULL};
    for (size_t k = 0, searches = 0; k < judge.claims.count; k++) {
        const Claim *claim = &judge.claims.items[k];
        if (judge.work > MOST_WORK + 100 * k)
            return (Positivity){POSITIVITY_UNKNOWN, "the model is too large"};
        const Node node = at_zero(&judge, claim);
        if (!graph_depends(model->graph, node, ON_STEP) &&
            is_proved(&judge, claim, node)) // no capture
            continue;
        const char *example = claim->refutes && searches++ < MOST_SEARCHES
                                  ? find_counterexample(&judge, claim, node)
                                  : NULL;
        if (example)
            return (Positivity){POSITIVITY_DISPROVED, example};
        if (!result.reason)
            result = (Positivity){
                POSITIVITY_UNKNOWN,
                string_format(judge.arena, "%s '%s' could not be shown to stay at or above zero",
                              claim->what, claim->name)};
    }
    return result;
}
