// The kernels that runtime/model.h lists, each from the plan.
#include "compiler/kernels/steepness.h"
#include "compiler/kernels/steps.h"

// Large Jacobians are evaluated from their tape: they are needed rarely, and factorising them
// costs far more.
enum { LARGEST_COMPILED_JACOBIAN = 20000 };

// Each computed quantity is replaced by its formula unless it is pinned. The walk meets every
// definition before its variable, so one sweep resolves chains of them.
static void draft_definitions(Draft *draft, const Plan *plan, Bank bank) {
    Graph *graph = draft->graph;
    const FlatQuantities *list =
        bank == BANK_STATE ? &plan->flat->species : &plan->flat->parameters;
    const size_t first_pin = bank == BANK_STATE ? plan->model.parameter_count : 0;
    Nodes roots = {0};
    for (size_t i = 0; i < plan->flat->definition_order.count; i++) {
        const Node variable = plan->flat->definition_order.items[i];
        if (graph_is_variable(graph, variable, bank) &&
            !graph_is_constant(graph, list->items[graph_index(graph, variable)].definition)) {
            PUSH(draft->arena, roots, list->items[graph_index(graph, variable)].definition);
            PUSH(draft->arena, roots, variable);
        }
    }
    const Walk walk = graph_walk(draft->arena, graph, roots.items, roots.count);
    Node *images = NEW(draft->arena, Node, walk.count);
    uint32_t *definitions = NEW(draft->arena, uint32_t, walk.count); // position plus one
    for (size_t i = 0; i < roots.count; i += 2)
        definitions[walk.roots[i + 1]] = walk.roots[i] + 1;
    for (size_t i = 0; i < walk.count; i++) {
        Node operands[3] = {NODE_ZERO, NODE_ZERO, NODE_ZERO};
        for (unsigned k = 0; k < operations[walk.code[i].op].arity; k++)
            operands[k] = images[walk.code[i].operands[k]];
        images[i] = graph_rebuild(graph, walk.nodes[i], operands);
        if (!definitions[i])
            continue;
        const size_t index = graph_index(graph, walk.nodes[i]);
        const Node pinned = graph_variable(graph, BANK_PINNED, first_pin + index);
        images[i] = graph_select(graph, pinned, walk.nodes[i], images[definitions[i] - 1]);
        draft_store(draft, bank, index, &images[i], 1);
    }
}

static void draft_quantities(Draft *draft, const FlatQuantities *list) {
    for (size_t i = 0; i < list->count; i++)
        draft_store(draft, BANK_RESULT, i, &list->items[i].node, 1);
}

static bool draft_jacobian(Draft *draft, Plan *plan) {
    const Jacobian *jacobian = plan_jacobian(plan);
    if (!jacobian)
        return false;
    Node *by_time = NEW(draft->arena, Node, plan->n);
    derive_along(draft->graph, plan->rates, plan->n, NODE_ONE, NULL, by_time);
    draft_store(draft, BANK_RESULT, 0, jacobian->entries, jacobian->pattern.count);
    draft_store(draft, BANK_RESULT, jacobian->pattern.count, by_time, plan->n);
    return true;
}

static void draft_guards(Draft *draft, const Plan *plan) {
    const Nodes *guards = &plan->guards;
    Node *slopes = NEW(draft->arena, Node, guards->count);
    derive_along(draft->graph, guards->items, guards->count, NODE_ONE,
                 draft_load(draft, BANK_RATE, 0, plan->n + plan->integrands.count), slopes);
    draft_store(draft, BANK_RESULT, 0, guards->items, guards->count);
    draft_store(draft, BANK_RESULT, guards->count, slopes, guards->count);
}

static void draft_schedule(Draft *draft, const FlatModel *flat) {
    const Node never = graph_constant(draft->graph, INFINITY);
    for (size_t i = 0; i < flat->events.count; i++) {
        const FlatEvent *event = &flat->events.items[i];
        const Node times[] = {event->first == NO_NODE ? NODE_NAN : event->first,
                              event->period == NO_NODE ? never : event->period,
                              event->last == NO_NODE ? never : event->last};
        draft_store(draft, BANK_RESULT, i * COUNT_OF(times), times, COUNT_OF(times));
    }
}

static void draft_triggers(Draft *draft, const FlatModel *flat) {
    draft_store(draft, BANK_RESULT, 0, flat->captures.items, flat->captures.count);
    for (size_t i = 0; i < flat->events.count; i++)
        draft_store(draft, BANK_RESULT, flat->captures.count + i, &flat->events.items[i].priority,
                    1);
}

static void draft_bounds(Draft *draft, const FlatModel *flat) {
    const Node whole[] = {graph_constant(draft->graph, -INFINITY),
                          graph_constant(draft->graph, INFINITY)};
    const size_t count = flat->parameters.count + flat->species.count;
    for (size_t i = 0; i < count; i++) {
        const FlatQuantity *at = quantity_at(flat, i);
        draft_store(draft, BANK_RESULT, 2 * i, at->has_range ? (Node[]){at->low, at->high} : whole,
                    2);
    }
    draft_store(draft, BANK_RESULT, 2 * count, flat->goal.horizon, 2);
}

static void draft_action(Draft *draft, const FlatEvent *event) {
    for (size_t i = 0; i < event->assignments.count; i++) {
        const Assignment *assignment = &event->assignments.items[i];
        draft_store(draft, graph_operand(draft->graph, assignment->variable, 0),
                    graph_index(draft->graph, assignment->variable), &assignment->value, 1);
    }
}

// The kernels that run once, or once for each event, or in interval arithmetic.
static void draft_cold(Draft *draft, const Plan *plan, size_t id) {
    const FlatModel *flat = plan->flat;
    switch (id) {
    case KERNEL_PARAMETERS:
        draft_definitions(draft, plan, BANK_PARAMETER);
        break;
    case KERNEL_INITIAL:
        draft_definitions(draft, plan, BANK_STATE);
        break;
    case KERNEL_DEFAULTS:
        draft_store(draft, BANK_RESULT, 0, flat->default_numbers.items,
                    flat->default_numbers.count);
        break;
    case KERNEL_OUTPUTS:
    case KERNEL_LETS:
        draft_quantities(draft, id == KERNEL_LETS ? &flat->lets : &flat->outputs);
        break;
    case KERNEL_DRAINS:
        draft_store(draft, BANK_RESULT, 0, flat->drains.items, flat->drains.count);
        break;
    case KERNEL_STRICT_RATES:
        draft_store(draft, BANK_RESULT, 0, plan->strict_rates, plan->n);
        break;
    case KERNEL_GUARDS:
        draft_guards(draft, plan);
        break;
    case KERNEL_CONDITIONS:
        draft_store(draft, BANK_RESULT, 0, plan->conditions, 2 * flat->events.count);
        break;
    case KERNEL_TRIGGERS:
        draft_triggers(draft, flat);
        break;
    case KERNEL_SCHEDULE:
        draft_schedule(draft, flat);
        break;
    case KERNEL_DOMAIN:
        for (size_t axis = 0; axis < flat->dimensions; axis++)
            draft_store(
                draft, BANK_RESULT, 3 * axis,
                (Node[]){flat->axes[axis].low, flat->axes[axis].high, flat->axes[axis].grid}, 3);
        break;
    case KERNEL_SHIFTS:
        draft_store(draft, BANK_RESULT, 0, plan->shifts.items, plan->shifts.count);
        break;
    case KERNEL_BOUNDS:
        draft_bounds(draft, flat);
        break;
    case KERNEL_IMPOSED:
    case KERNEL_TRANSPORT:
        break;
    case KERNEL_LAGS:
        draft_store(draft, BANK_RESULT, 0, plan->lag_times.items, plan->lag_times.count);
        break;
    default:
        draft_action(draft, &flat->events.items[id - KERNEL_ACTION]);
    }
}

static bool draft_step(Draft *draft, Plan *plan, size_t id) {
    // A derived model is not worth the time that compiling these would take.
    if (plan->options.original &&
        (id >= KERNEL_SERIES || (id - KERNEL_STEP) % METHOD_SLOTS < METHOD_TSIT5))
        return false;
    if (id >= KERNEL_SERIES) {
        const bool is_sum = id >= KERNEL_SERIES_SUM;
        const unsigned order =
            taylor_slot_order(&plan->model, id - (is_sum ? KERNEL_SERIES_SUM : KERNEL_SERIES));
        return order && (is_sum ? draft_series_sum : draft_series)(draft, plan, order);
    }
    if (id >= KERNEL_DENSE)
        return draft_dense_output(draft, plan, methods[id - KERNEL_DENSE].tableau);
    const Method *method = &methods[id - KERNEL_STEP];
    return method->tableau->gamma == 0 ? draft_explicit_step(draft, plan, method)
                                       : draft_rosenbrock_step(draft, plan, method->tableau);
}

static bool draft_resolution(Draft *draft, Plan *plan, size_t id, Kernel *extras) {
    Motions motions = motions_new(draft->arena, plan, plan->rates, plan->n);
    if (id == KERNEL_UNRESOLVED) {
        const Node unresolved = motions_unresolved(&motions);
        if (unresolved != NO_NODE)
            draft_store(draft, BANK_RESULT, 0, &unresolved, 1);
    } else if (motions_trace_unseen(&motions, true)) {
        for (size_t i = 0; i < plan->n; i++)
            draft_store(draft, BANK_RESULT, i, (Node[]){root_motion(&motions, i).unseen}, 1);
    }
    extras->entries = motions.inputs.items;
    extras->entry_count = motions.inputs.count;
    return draft->stores.count > 0;
}

static bool draft_hot(Draft *draft, Plan *plan, size_t id, Kernel *extras) {
    if (id == KERNEL_RATES || id == KERNEL_RADICAND) {
        draft_store(draft, BANK_RESULT, 0, id == KERNEL_RATES ? plan->rates : &plan->radicand,
                    id == KERNEL_RATES ? plan->n : 1);
        return true;
    }
    if (id == KERNEL_DENOMINATORS) {
        draft_store(draft, BANK_RESULT, 0, plan->denominators.items, plan->denominators.count);
        return true;
    }
    if (plan->model.discrete || !plan->n)
        return false;
    if (id == KERNEL_CEILINGS)
        return draft_ceilings(draft, plan, extras);
    if (id == KERNEL_UNRESOLVED || id == KERNEL_UNSEEN)
        return draft_resolution(draft, plan, id, extras);
    return id == KERNEL_JACOBIAN ? draft_jacobian(draft, plan)
                                 : !plan->model.algebraic && draft_step(draft, plan, id);
}

// A tape and its machine code give the same bits, so the JIT can wait until a kernel has been
// evaluated for as long as compiling it would take.
size_t run_to_compile_at(const Kernel *kernel, size_t id) {
    // In evaluated instructions.
    enum { STARTING_COST = 2000000, TUNED_COST = 15000, QUICK_COST = 5000 };
    const size_t length = kernel->body.length + kernel->body.store_count + 1;

    if (id == KERNEL_JACOBIAN && length > LARGEST_COMPILED_JACOBIAN)
        return 0;
    return STARTING_COST / length + (size_t)(length <= TUNED_KERNEL_SIZE ? TUNED_COST : QUICK_COST);
}

static bool is_about_species(size_t id) {
    return id == KERNEL_INITIAL || (id >= KERNEL_RATES && id <= KERNEL_STRICT_RATES) ||
           id >= KERNEL_IMPOSED;
}

static Kernel *plan_wide_kernel(Plan *plan, WideKernel kind) {
    const Model *model = &plan->model;
    const bool is_idle = kind == WIDE_RADICAND ? !model->has_roots
                         : kind == WIDE_DENOMINATORS
                             ? !model->denominator_count
                             : kind >= WIDE_SERIES && kind < WIDE_RADICAND && model->has_roots;
    Kernel *kernel = is_idle || plan->options.original || !model_suits_lanes(model)
                         ? NULL
                         : plan_kernel(plan, wide_sources[kind]);
    if (kernel) {
        kernel->is_wide = true;
        kernel->compile_at = 1;
    }
    return kernel;
}

// The members of a family share one place.
static Kernel *plan_declarations(const Plan *plan) {
    const size_t count = plan->model.visible_species;
    Place *places = NEW(plan->arena, Place, count);
    for (size_t i = 0; i < count; i++) {
        const FlatQuantity *species = &plan->flat->species.items[i];
        const bool is_copy = i && span_equal(species->span, species[-1].span);
        places[i] = is_copy ? places[i - 1] : span_place(plan->arena, species->span);
    }
    return arena_copy(plan->arena, &(Kernel){.place_count = count, .places = places}, 1,
                      sizeof(Kernel));
}

Kernel *plan_kernel(Plan *plan, size_t id) {
    const size_t plain = model_plain_kernels(&plan->model);
    if (id >= plain)
        return plan_field_kernel(plan, id % plain, id / plain - 1);
    if (id == KERNEL_DECLARATIONS)
        return plan_declarations(plan);
    if (id >= KERNEL_RANGES && id <= KERNEL_LINEAR)
        return plan->options.original ? NULL : plan_analysis_kernel(plan, id);
    if (id >= KERNEL_WIDE && id < KERNEL_IMPOSED)
        return plan_wide_kernel(plan, (WideKernel)(id - KERNEL_WIDE));
    if (id > KERNEL_SHIFTS && id < KERNEL_IMPOSED)
        return plan->options.original && plan->options.derivation == DERIVED_SCORED
                   ? plan_goal_kernel(plan, id)
                   : NULL;
    if (plan->flat->dimensions && is_about_species(id))
        return NULL;
    const bool hot = id == KERNEL_RATES || id == KERNEL_JACOBIAN ||
                     (id >= KERNEL_RADICAND && id <= KERNEL_CEILINGS) ||
                     (id >= KERNEL_STEP && id < KERNEL_ACTION);
    if (id == KERNEL_RECURRENCES) {
        const unsigned usual = taylor_slot_order(&plan->model, TAYLOR_SLOTS - 2);
        const unsigned asked = plan->model.taylor_order;
        const Kernel kernel = {
            .body = recurrence_tape(plan->arena, plan, asked > usual ? asked : usual)};
        return arena_copy(plan->arena, &kernel, 1, sizeof kernel);
    }
    Draft draft = {.arena = arena_child(plan->arena), .graph = plan->graph};
    Kernel *kernel = NULL, extras = {0};
    if (!hot)
        draft_cold(&draft, plan, id);
    if (!hot || draft_hot(&draft, plan, id, &extras))
        kernel =
            draft_finish(plan->arena, &draft,
                         (Finish){hot, hot && plan->model.cpu >= CPU_AVX2 && !plan->model.discrete,
                                  id >= KERNEL_STEP && id < KERNEL_ACTION});
    arena_free(draft.arena);
    if (plan->graph->exhausted)
        arena_exhausted(plan->arena);
    if (!kernel)
        return NULL;
    kernel->entries = extras.entries;
    kernel->entry_count = extras.entry_count;
    if (id == KERNEL_JACOBIAN)
        kernel->pattern = plan->jacobian.pattern;
    if (hot || id == KERNEL_GUARDS || id == KERNEL_OUTPUTS)
        kernel->compile_at = run_to_compile_at(kernel, id);
    return kernel;
}
