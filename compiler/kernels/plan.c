#include "compiler/kernels/plan.h"

#include "compiler/kernels/draft.h"
#include "compiler/symbolic/cancellation.h"
#include "compiler/symbolic/removable.h"

#include <string.h>

void rewrite_dynamics(FlatModel *flat, Rewrite rewrite, void *context) {
    Arena *scratch = arena_child(flat->graph->arena);
    LIST(Node *) places = {0};
    for (size_t i = 0; i < flat->species.count; i++)
        PUSH(scratch, places, &flat->species.items[i].rate);
    for (size_t i = 0; i < flat->boundaries.count; i++)
        PUSH(scratch, places, &flat->boundaries.items[i].node);
    for (size_t i = 0; i < flat->outputs.count; i++)
        PUSH(scratch, places, &flat->outputs.items[i].node);
    for (size_t i = 0; i < flat->drains.count; i++)
        PUSH(scratch, places, &flat->drains.items[i]);
    for (size_t i = 0; i < flat->captures.count; i++)
        PUSH(scratch, places, &flat->captures.items[i]);
    for (size_t i = 0; i < flat->lets.count; i++)
        PUSH(scratch, places, &flat->lets.items[i].node);
    for (size_t i = 0; i < flat->events.count; i++) {
        FlatEvent *event = &flat->events.items[i];
        PUSH(scratch, places, &event->condition);
        PUSH(scratch, places, &event->lasting);
        PUSH(scratch, places, &event->priority);
        for (size_t k = 0; k < event->assignments.count; k++)
            PUSH(scratch, places, &event->assignments.items[k].value);
    }
    Node *roots = NEW(scratch, Node, places.count);
    for (size_t i = 0; i < places.count; i++)
        roots[i] = *places.items[i];
    graph_rewrite(flat->graph, roots, places.count, rewrite, context);
    for (size_t i = 0; i < places.count; i++)
        *places.items[i] = roots[i];
    arena_free(scratch);
}

const Jacobian *plan_jacobian(Plan *plan) {
    if (plan->jacobian_state == JACOBIAN_UNTRIED)
        plan->jacobian_state =
            derive_jacobian(plan->graph, plan->rates, plan->n, MOST_PARTIALS, &plan->jacobian)
                ? JACOBIAN_READY
                : JACOBIAN_TOO_LARGE;
    return plan->jacobian_state == JACOBIAN_READY ? &plan->jacobian : NULL;
}

// A parameter that is computed from one that events assign changes with it.
static void spread_assignments(Arena *arena, FlatModel *flat) {
    Graph *graph = flat->graph;
    Nodes roots = {0};
    for (size_t i = 0; i < flat->definition_order.count; i++)
        if (graph_is_variable(graph, flat->definition_order.items[i], BANK_PARAMETER))
            PUSH(arena, roots, flat->definition_order.items[i]);
    for (size_t i = 0, count = roots.count; i < count; i++)
        PUSH(arena, roots, flat_quantity(flat, roots.items[i])->definition);
    const Walk walk = graph_walk_in_order(arena, graph, roots.items, roots.count);
    bool *changes = NEW(arena, bool, graph->code.count);
    for (size_t i = 0; i < walk.count; i++) {
        const Node node = walk.nodes[i];
        for (unsigned k = 0; k < operations[walk.code[i].op].arity; k++)
            changes[node] |= changes[graph_operand(graph, node, k)];
        if (walk.code[i].op == OP_VARIABLE) {
            FlatQuantity *parameter = flat_quantity(flat, node);
            changes[node] = parameter->quantity.assigned |= changes[parameter->definition];
        }
    }
}

static const Quantity *describe(const Plan *plan, const FlatQuantities *list, bool has_values) {
    Quantity *quantities = NEW(plan->arena, Quantity, list->count);
    for (size_t i = 0; i < list->count; i++) {
        const FlatQuantity *flat = &list->items[i];
        quantities[i] = flat->quantity;
        if (has_values && !flat->quantity.structural &&
            graph_is_constant(plan->graph, flat->definition))
            quantities[i].value = graph_number(plan->graph, flat->definition);
    }
    return quantities;
}

static const Event *describe_events(const Plan *plan) {
    Event *events = NEW(plan->arena, Event, plan->flat->events.count);
    for (size_t i = 0; i < plan->flat->events.count; i++) {
        const FlatEvent *flat = &plan->flat->events.items[i];
        uint32_t *pins = NEW(plan->arena, uint32_t, flat->assignments.count);
        size_t count = 0;
        for (size_t k = 0; k < flat->assignments.count; k++)
            if (graph_is_variable(plan->graph, flat->assignments.items[k].variable, BANK_PARAMETER))
                pins[count++] = graph_index(plan->graph, flat->assignments.items[k].variable);
        const bool is_copy = i && span_equal(flat->span, flat[-1].span);
        const unsigned depends = plan->graph->depends.items[flat->condition] & ON_RUN;
        events[i] =
            (Event){.form = flat->form,
                    .pin_count = count,
                    .pins = pins,
                    .place = is_copy ? events[i - 1].place : span_place(plan->arena, flat->span),
                    .is_timed = depends == ON_TIME};
    }
    return events;
}

// How many products of series an operation adds to each order of the Taylor recurrences.
static size_t convolutions_of(Op op, bool first_varies, bool second_varies) {
    if (op == OP_EXP)
        return 1;
    if (op == OP_BERNOULLI) // its slope has a series near zero
        return 9;
    if (operations[op].symbol || op == OP_LOOKUP || op == OP_SQRT)
        return 2;
    return second_varies && (op == OP_DIVIDE || (op == OP_MULTIPLY && first_varies));
}

static void measure_rates(Plan *plan) {
    enum { CALL_COST = 30 };
    Arena *scratch = arena_child(plan->arena);
    Node *rates = arena_copy(scratch, plan->rates, plan->equation_count, sizeof(Node));
    reduce_strength(plan->graph, rates, plan->equation_count);
    const Walk walk = graph_walk(scratch, plan->graph, rates, plan->equation_count);
    Model *model = &plan->model;
    for (size_t i = 0; i < walk.count; i++) {
        const Op op = walk.code[i].op;
        const Node node = walk.nodes[i];
        model->forced |= node == NODE_TIME;
        if (op == OP_VARIABLE || !graph_depends(plan->graph, node, ON_RUN))
            continue;
        const bool is_call = operations[op].symbol || op == OP_LOOKUP;
        const bool first = graph_depends(plan->graph, graph_operand(plan->graph, node, 0), ON_RUN);
        const bool second = graph_depends(plan->graph, graph_operand(plan->graph, node, 1), ON_RUN);
        model->rate_cost += is_call ? CALL_COST : 1;
        model->convolutions += convolutions_of(op, first, second);
    }
    arena_free(scratch);
}

static void describe_model(Plan *plan) {
    const FlatModel *flat = plan->flat;
    Model *model = &plan->model;
    model->species = describe(plan, &flat->species, true);
    model->parameters = describe(plan, &flat->parameters, true);
    model->outputs = describe(plan, &flat->outputs, false);
    model->lets = describe(plan, &flat->lets, false);
    model->species_count = flat->species.count;
    model->parameter_count = flat->parameters.count;
    model->output_count = flat->outputs.count;
    model->let_count = flat->lets.count;
    model->events = describe_events(plan);
    model->event_count = flat->events.count;
    model->capture_count = flat->captures.count;
#define PUBLISH(array, counter, list) (model->array = (list).items, model->counter = (list).count)
    PUBLISH(switches, switch_count, plan->switches);
    PUBLISH(lags, lag_count, plan->lags);
    PUBLISH(lag_checks, lag_check_count, plan->lag_checks);
    PUBLISH(recalls, recall_count, plan->recalls);
    PUBLISH(remembered_species, remembered_species_count, plan->remembered_species);
    PUBLISH(remembered_parameters, remembered_parameter_count, plan->remembered_parameters);
    PUBLISH(inputs, input_count, flat->inputs);
    PUBLISH(defaults, default_count, flat->defaults);
    PUBLISH(files, file_count, flat->files);
#undef PUBLISH
    model->discrete = flat->discrete;
    for (size_t i = 0; i < plan->n; i++)
        model->algebraic |= model->species[i].algebraic;
}

static void gather_equations(Plan *plan) {
    const FlatModel *flat = plan->flat;
    plan->n = flat->species.count;
    plan->equation_count = plan->n + flat->boundaries.count;
    plan->rates = NEW(plan->arena, Node, plan->equation_count);
    for (size_t i = 0; i < plan->equation_count; i++)
        plan->rates[i] =
            i < plan->n ? flat->species.items[i].rate : flat->boundaries.items[i - plan->n].node;
    plan->conditions = NEW(plan->arena, Node, 2 * flat->events.count);
    for (size_t i = 0; i < flat->events.count; i++) {
        plan->conditions[i] = flat->events.items[i].condition;
        plan->conditions[flat->events.count + i] = flat->events.items[i].lasting;
    }
}

// This comes after the switches have been found, since it adds comparisons that are none.
static void cancel_zeros(Plan *plan) {
    FlatModel *flat = plan->flat;
    Arena *scratch = arena_child(plan->arena);
    const size_t count = flat->parameters.count + flat->species.count;
    Node *definitions = NEW(scratch, Node, count);
    for (size_t i = 0; i < count; i++)
        definitions[i] = quantity_at(flat, i)->definition;
    remove_singularities(plan->graph, definitions, count);
    for (size_t i = 0; i < count; i++)
        quantity_at(flat, i)->definition = definitions[i];
    remove_singularities(plan->graph, plan->rates, plan->equation_count);
    remove_singularities(plan->graph, plan->guards.items, plan->guards.count);
    rewrite_dynamics(flat, remove_singularity, plan->graph);
    graph_rewrite(plan->graph, plan->rates, plan->equation_count, avoid_cancellation, plan->graph);
    arena_free(scratch);
}

Plan *plan_new(Arena *arena, FlatModel *flat, PlanOptions options) {
    Plan *plan = NEW(arena, Plan, 1);
    *plan = (Plan){arena,
                   flat->graph,
                   options,
                   flat,
                   .switch_numbers.arena = arena,
                   .stream_numbers.arena = arena};
    Model *model = &plan->model;
    model->taylor_order = options.taylor_order;
    if (!options.taylor_order && flat->taylor_order >= 1 && flat->taylor_order <= MAX_TAYLOR_ORDER)
        model->taylor_order = (unsigned)flat->taylor_order;
    model->chain_length = options.chain_length;
    model->cpu = options.cpu;
    model->visible_species =
        options.original ? options.original->visible_species : flat->species.count;
    model->start_slot = (uint32_t)flat->parameters.count;
    model->grace_slot = model->start_slot + 1;
    model->space =
        (Space){flat->dimensions, flat->curvature, .spacing_slot = model->grace_slot + 1};
    model->slot_count = model->space.spacing_slot + flat->dimensions;

    if (!options.original) {
        find_drains(plan);
    } else if (options.derivation == DERIVED_SCORED) {
        model->drains = options.original->drains;
        model->drain_count = options.original->drain_count;
    }
    if (flat->events.count)
        spread_assignments(arena, flat);
    if (options.chain_length)
        replace_lags_by_chains(plan, options.chain_length);
    if (flat->lookbacks.count)
        push_delays_inward(flat);
    plan->written = flat_model_copy(arena, flat);
    if (flat->lookbacks.count)
        replace_delays_by_lookups(plan);
    gather_equations(plan);
    replace_switches_by_modes(plan);
    cancel_zeros(plan);
    guard_ratios(plan);
    protect_roots(plan);
    flat->dimensions ? plan_fields(plan) : find_denominators(plan);
    if ((model->is_tangent = options.original && options.derivation == DERIVED_TANGENT))
        derive_tangents(plan);
    describe_model(plan);
    describe_goal(plan);
    measure_rates(plan);
    return plan;
}

Plan *plan_derive(const Plan *plan, Derivation kind) {
    FlatModel *flat = NEW(plan->arena, FlatModel, 1);
    PlanOptions options = plan->options;
    options.original = &plan->model;
    options.derivation = kind;
    *flat = flat_model_copy(plan->arena, &plan->written);
    kind == DERIVED_SCORED ? add_goal_integrals(flat) : add_tangent_quantities(flat);
    return plan_new(plan->arena, flat, options);
}
