// The kernels for equilibria and their stability. They come from the model as written, with its
// switches taken literally.
#include "compiler/kernels/steady.h"

#include "compiler/symbolic/removable.h"
#include "compiler/symbolic/tidy.h"

static Node domain_volume(const FlatModel *model) {
    Graph *graph = model->graph;
    const Node power = graph_constant(graph, model->curvature + 1);
    Node volume = NODE_ONE;
    for (size_t axis = 0; axis < model->dimensions; axis++) {
        const Node span =
            graph_subtract(graph, graph_binary(graph, OP_POWER, model->axes[axis].high, power),
                           graph_binary(graph, OP_POWER, model->axes[axis].low, power));
        volume = graph_multiply(graph, volume, graph_divide(graph, span, power));
    }
    return volume;
}

Node *rates_of_change(Arena *arena, const FlatModel *model) {
    Node *rates = NEW(arena, Node, model->species.count);
    for (size_t i = 0; i < model->species.count; i++) {
        const FlatQuantity *species = &model->species.items[i];
        rates[i] = !model->discrete ? species->rate
                   : species->rate == species->node
                       ? NODE_ZERO
                       : graph_subtract(model->graph, species->rate, species->node);
    }
    return rates;
}

Jets model_jets(Arena *arena, const FlatModel *model) {
    return jets_new(arena, model->graph, model->species.count, domain_volume(model));
}

static bool reads_place(Arena *arena, Graph *graph, Node node) {
    const Walk walk = graph_walk(arena, graph, &node, 1);
    for (size_t i = 0; i < walk.count; i++)
        if (graph_is_variable(graph, walk.nodes[i], BANK_SPACE))
            return true;
    return false;
}

static const char *find_refusal(Arena *arena, const FlatModel *model, const Resting *resting) {
    if (model->events.count)
        return string_format(arena, "it has events, as at %s",
                             span_place(arena, model->events.items[0].span).position);
    for (size_t k = 0; k < model->boundaries.count; k++)
        if (model->boundaries.items[k].is_value || model->boundaries.items[k].node != NODE_ZERO)
            return string_format(arena, "its ends are neither closed nor joined, as at %s",
                                 span_place(arena, model->boundaries.items[k].span).position);
    for (size_t i = 0; i < model->species.count; i++) {
        const char *name = model->species.items[i].quantity.name;
        if (graph_depends(model->graph, resting->rates[i], ON_TIME))
            return string_format(arena, "the rate of '%s' depends on t", name);
        if (model->dimensions && reads_place(arena, model->graph, resting->rates[i]))
            return string_format(arena, "the rate of '%s' depends on place, so no state is uniform",
                                 name);
    }
    for (size_t k = 0; k < resting->jets.times.count; k++)
        if (graph_depends(model->graph, resting->lags[k], ON_TIME))
            return "a lag depends on t";
    return resting->jets.times.count > UINT8_MAX ? "it has more than 255 lags" : NULL;
}

const Resting *plan_resting(Plan *plan) {
    if (plan->resting)
        return plan->resting;
    const FlatModel *model = &plan->written;
    Resting *resting = plan->resting = NEW(plan->arena, Resting, 1);
    if (plan->n > MOST_ANALYSED) {
        resting->refusal = "it has more than 4,000 species";
        return resting;
    }
    resting->jets = model_jets(plan->arena, model);
    resting->rates = rates_of_change(plan->arena, model);
    jets_expand(&resting->jets, resting->rates, plan->n);
    resting->at_rest = arena_copy(plan->arena, resting->rates, plan->n, sizeof(Node));
    jets_at_rest(&resting->jets, resting->at_rest, plan->n);
    resting->lags = NEW(plan->arena, Node, resting->jets.times.count);
    for (size_t k = 0; k < resting->jets.times.count; k++)
        resting->lags[k] = collect_terms(
            plan->graph, graph_subtract(plan->graph, NODE_TIME, resting->jets.times.items[k]));
    jets_at_rest(&resting->jets, resting->lags, resting->jets.times.count);
    resting->refusal = find_refusal(plan->arena, model, resting);
    return resting;
}

typedef struct {
    Graph *graph;
    Node by;
} Division;

// The image of a node is its quotient, or NO_NODE if its form shows no such factor.
static Node divide_step(void *context, Node node, const Node quotients[3]) {
    const Division *division = context;
    Graph *graph = division->graph;
    const Op op = graph_op(graph, node);
    if (node == division->by || node == NODE_ZERO)
        return node == NODE_ZERO ? NODE_ZERO : NODE_ONE;
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    const bool first = quotients[0] != NO_NODE, second = quotients[1] != NO_NODE;
    if (((op == OP_ADD || op == OP_SUBTRACT) && first && second) || (op == OP_NEGATE && first))
        return graph_binary(graph, op, quotients[0], quotients[1]);
    if ((op == OP_MULTIPLY || op == OP_DIVIDE) && first)
        return graph_binary(graph, op, quotients[0], b);
    if (op == OP_MULTIPLY && second)
        return graph_multiply(graph, a, quotients[1]);
    if (op == OP_SELECT && second && quotients[2] != NO_NODE)
        return graph_select(graph, a, quotients[1], quotients[2]);
    if (op == OP_POWER && first && graph_is_constant(graph, b) && graph_number(graph, b) >= 1)
        return graph_multiply(graph, quotients[0],
                              graph_binary(graph, op, a, graph_subtract(graph, b, NODE_ONE)));
    return NO_NODE;
}

// A map's x*g - x, and x*r - x*d, both lose their factor.
static Node take_out_factors(Graph *graph, Node *rate, Node species) {
    enum { HIGHEST_POWER = 8 };
    int power = 0;
    for (; power < HIGHEST_POWER && *rate != NODE_ZERO; power++) {
        Node quotient = *rate;
        graph_rewrite(graph, &quotient, 1, divide_step, &(Division){graph, species});
        if (quotient == NO_NODE)
            break;
        *rate = quotient;
    }
    return graph_constant(graph, power);
}

static bool draft_factors(Draft *draft, const Plan *plan, const Resting *resting, bool slopes,
                          Kernel *extras) {
    Node *factors = arena_copy(draft->arena, resting->at_rest, plan->n, sizeof(Node)),
         *powers = NEW(draft->arena, Node, plan->n);
    for (size_t i = 0; i < plan->n; i++)
        powers[i] =
            take_out_factors(plan->graph, &factors[i], graph_variable(plan->graph, BANK_STATE, i));
    remove_singularities(plan->graph, factors, plan->n);
    if (!slopes) {
        draft_store(draft, BANK_RESULT, 0, factors, plan->n);
        draft_store(draft, BANK_RESULT, plan->n, powers, plan->n);
        return true;
    }
    Jacobian jacobian;
    if (!derive_jacobian(plan->graph, factors, plan->n, MOST_PARTIALS, &jacobian))
        return false;
    draft_store(draft, BANK_RESULT, 0, jacobian.entries, jacobian.pattern.count);
    extras->pattern = jacobian.pattern;
    return true;
}

static bool draft_linear(Draft *draft, Plan *plan, Kernel *extras) {
    Resting *resting = plan->resting;
    const size_t size = resting->jets.list.count;
    Node *padded = NEW(draft->arena, Node, size);
    Jacobian jacobian;
    for (size_t i = 0; i < plan->n; i++)
        padded[i] = resting->rates[i];
    remove_singularities(plan->graph, padded, plan->n);
    if (!derive_jacobian(plan->graph, padded, size, MOST_PARTIALS, &jacobian))
        return false;
    jets_at_rest(&resting->jets, jacobian.entries, jacobian.pattern.count);
    LIST(FieldEntry) entries = {0};
    for (size_t column = 0; column < size; column++)
        for (int32_t k = jacobian.pattern.column_starts[column];
             k < jacobian.pattern.column_starts[column + 1]; k++) {
            const Jet *jet = &resting->jets.list.items[column];
            const Stream by = {jet->mean ? STREAM_INTEGRAL : STREAM_SPECIES,
                               (uint8_t)jet->lag,
                               {(int8_t)jet->orders[0], (int8_t)jet->orders[1]},
                               jet->species};
            if (jacobian.entries[k] == NODE_ZERO)
                continue;
            draft_store(draft, BANK_RESULT, entries.count, &jacobian.entries[k], 1);
            PUSH(plan->arena, entries, (FieldEntry){(uint32_t)jacobian.pattern.rows[k], by});
        }
    draft_store(draft, BANK_RESULT, entries.count, resting->lags, resting->jets.times.count);
    extras->entries = entries.items;
    extras->entry_count = entries.count;
    return true;
}

static void draft_ranges(Draft *draft, const Plan *plan) {
    for (size_t i = 0; i < plan->n; i++) {
        const FlatQuantity *species = &plan->written.species.items[i];
        draft_store(draft, BANK_RESULT, 2 * i,
                    (Node[]){species->low, species->has_range
                                               ? species->high
                                               : graph_constant(plan->graph, INFINITY)},
                    2);
    }
}

Kernel *plan_analysis_kernel(Plan *plan, size_t id) {
    Draft draft = {.arena = arena_child(plan->arena), .graph = plan->graph};
    Kernel extras = {0};
    bool drafted = true;
    if (id == KERNEL_RANGES)
        draft_ranges(&draft, plan);
    else if (id == KERNEL_CHANGES)
        drafted = plan->n <= MOST_ANALYSED && draft_changes(&draft, plan, &extras);
    else if (!(extras.refusal = plan_resting(plan)->refusal))
        drafted = id == KERNEL_LINEAR ? draft_linear(&draft, plan, &extras)
                                      : draft_factors(&draft, plan, plan->resting,
                                                      id == KERNEL_FACTOR_SLOPES, &extras);
    extras.body = draft_finish(plan->arena, &draft, (Finish){0})->body;
    extras.refusal = drafted ? extras.refusal : "it is too large";
    arena_free(draft.arena);
    return arena_copy(plan->arena, &extras, 1, sizeof extras);
}
