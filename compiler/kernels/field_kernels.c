// The kernels that loop over a field's nodes.
#include "compiler/kernels/draft.h"
#include "compiler/kernels/steepness.h"
#include "compiler/kernels/stencil.h"
#include "compiler/symbolic/spatial.h"

typedef struct {
    Draft draft;
    Plan *plan;
    size_t variant;
    LIST(FieldEntry) entries;
} FieldDraft;

static void add_result(FieldDraft *field, Node value) {
    draft_store(&field->draft, BANK_RESULT, field->draft.stores.count, &value, 1);
}

static void add_applied(FieldDraft *field, size_t species, Node node) {
    add_result(field, stencil_apply(stencil_of(field->plan, field->variant, species), node));
}

static Node equation_of(const FieldDraft *field, const Node *rates, size_t species) {
    Graph *graph = field->plan->graph;
    const Stencil stencil = stencil_of(field->plan, field->variant, species);
    const FlatBoundary *value = stencil_imposed_value(stencil);
    Node equation = rates[species];
    if (value && is_constrained(stencil))
        equation = graph_subtract(graph, value->node, graph_variable(graph, BANK_STATE, species));
    else if (value)
        derive_along(graph, &value->node, 1, NODE_ONE, NULL, &equation);
    return stencil_apply(stencil, equation);
}

typedef struct {
    Plan *plan;
    Node by; // a stream, or NODE_TIME
} Variation;

static Node vary_step(void *context, Node node, const Node derivatives[3]) {
    const Variation *variation = context;
    Plan *plan = variation->plan;
    Graph *graph = plan->graph;
    if (node == variation->by)
        return NODE_ONE;
    if (variation->by != NODE_TIME || !graph_is_variable(graph, node, BANK_STREAM))
        return derive_node(graph, node, derivatives);
    Stream stream = plan->streams.items[graph_index(graph, node)];
    if (stream.kind != STREAM_PAST && stream.kind != STREAM_TRIAL)
        return NODE_ZERO;
    Node pace = NODE_ONE;
    if (stream.kind == STREAM_PAST)
        derive_along(
            graph,
            &plan->guards.items[plan->lags.items[plan->recalls.items[stream.index].lag].segment], 1,
            NODE_ONE, NULL, &pace);
    stream.derivative++;
    return graph_accumulate(graph, NODE_ZERO, pace, stream_variable(plan, stream));
}

static Node derivative_by(Plan *plan, Node node, Node by) {
    graph_rewrite(plan->graph, &node, 1, vary_step, &(Variation){plan, by});
    return node;
}

static void add_partials(FieldDraft *field, uint32_t row, Node equation) {
    Plan *plan = field->plan;
    const Walk walk = graph_walk(field->draft.arena, plan->graph, &equation, 1);
    for (size_t i = 0; i < walk.count; i++) {
        if (!graph_is_variable(plan->graph, walk.nodes[i], BANK_STREAM))
            continue;
        const Stream by = plan->streams.items[graph_index(plan->graph, walk.nodes[i])];
        const Node partial = by.kind == STREAM_SPECIES || by.kind == STREAM_INTEGRAL
                                 ? derivative_by(plan, equation, walk.nodes[i])
                                 : NODE_ZERO;
        if (partial != NODE_ZERO) {
            add_result(field, partial);
            PUSH(plan->arena, field->entries, (FieldEntry){row, by});
        }
    }
}

static Node integrand_of(const FieldDraft *field, size_t k) {
    return stencil_apply(stencil_of(field->plan, field->variant, NO_SPECIES),
                         field->plan->integrands.items[k]);
}

// Each species' equation, and then the integrands that those need.
static Node *all_equations(const FieldDraft *field) {
    const Plan *plan = field->plan;
    Node *equations = NEW(field->draft.arena, Node, plan->n + plan->rate_integrals);
    for (size_t i = 0; i < plan->n; i++)
        equations[i] = equation_of(field, plan->rates, i);
    for (size_t k = 0; k < plan->rate_integrals; k++)
        equations[plan->n + k] = integrand_of(field, k);
    return equations;
}

static void draft_resolution(FieldDraft *field, size_t id) {
    Plan *plan = field->plan;
    Motions motions =
        motions_new(field->draft.arena, plan, all_equations(field), plan->n + plan->rate_integrals);
    if (id == KERNEL_UNRESOLVED) {
        const Node unresolved = motions_unresolved(&motions);
        if (unresolved != NO_NODE)
            add_result(field, unresolved);
    } else if (motions_trace_unseen(&motions, true)) {
        for (size_t i = 0; i < plan->n; i++)
            add_result(field, root_motion(&motions, i).unseen);
    }
    field->entries.items = motions.inputs.items;
    field->entries.count = motions.inputs.count;
}

// `number` counts the integrands, and then their StepViews.
static void draft_integrand(FieldDraft *field, size_t number) {
    Plan *plan = field->plan;
    const size_t k = number % plan->integrands.count;
    const Node integrand = integrand_of(field, k);
    if (number == k) {
        add_result(field, integrand);
    } else if (k < plan->rate_integrals) {
        Motions motions = motions_new(field->draft.arena, plan, &integrand, 1);
        motions_trace_unseen(&motions, false);
        const Motion motion = root_motion(&motions, 0);
        const Node views[] = {[VIEW_LOW] = motion.range.low,
                              [VIEW_HIGH] = motion.range.high,
                              [VIEW_UNSEEN] = motion.unseen};
        add_result(field, views[number / plan->integrands.count - 1]);
    }
}

static void draft_jacobian(FieldDraft *field) {
    Plan *plan = field->plan;
    const size_t rows = plan->n + plan->rate_integrals;
    const Node *equations = all_equations(field);
    for (size_t row = 0; row < rows; row++)
        add_partials(field, (uint32_t)row, equations[row]);
    for (size_t row = 0; row < rows; row++)
        add_result(field, derivative_by(plan, equations[row], NODE_TIME));
}

static void draft_imposed(FieldDraft *field) {
    for (size_t species = 0; species < field->plan->n; species++) {
        const Stencil stencil = stencil_of(field->plan, field->variant, species);
        const FlatBoundary *value = stencil_imposed_value(stencil);
        if (value && !graph_depends(field->plan->graph, value->node, ON_STATE | ON_PAST))
            draft_store(&field->draft, BANK_RESULT, species,
                        &(Node){stencil_apply(stencil, value->node)}, 1);
    }
}

static void draft_transport(FieldDraft *field) {
    Plan *plan = field->plan;
    for (size_t species = 0; species < plan->n; species++)
        for (size_t axis = 0; axis < plan->flat->dimensions; axis++) {
            const Transport transport =
                transport_of(plan->graph, plan->rates[species],
                             graph_variable(plan->graph, BANK_STATE, species), axis);
            add_applied(field, species, transport.diffusion);
            add_applied(field, species, transport.drift);
        }
}

static void draft_action(FieldDraft *field, const FlatEvent *event) {
    const Graph *graph = field->plan->graph;
    for (size_t k = 0; k < event->assignments.count; k++) {
        const Assignment *assignment = &event->assignments.items[k];
        const bool is_species = graph_is_variable(graph, assignment->variable, BANK_STATE);
        add_applied(field, NO_SPECIES, assignment->value);
        PUSH(field->plan->arena, field->entries,
             (FieldEntry){graph_index(graph, assignment->variable),
                          {.kind = is_species ? STREAM_SPECIES : STREAM_INTEGRAL}});
    }
}

static bool draft_field(FieldDraft *field, size_t id) {
    const Plan *plan = field->plan;
    const FlatModel *flat = plan->flat;
    const FlatQuantities *list = id == KERNEL_LETS ? &flat->lets : &flat->outputs;
    if (id == KERNEL_RATES || id == KERNEL_STRICT_RATES)
        for (size_t i = 0; i < plan->n; i++)
            add_result(field, equation_of(
                                  field, id == KERNEL_RATES ? plan->rates : plan->strict_rates, i));
    else if (id == KERNEL_OUTPUTS || id == KERNEL_LETS)
        for (size_t i = 0; i < list->count; i++)
            add_applied(field, NO_SPECIES, list->items[i].node);
    else if (id == KERNEL_DRAINS)
        for (size_t k = 0; k < flat->drains.count; k++)
            add_applied(field, NO_SPECIES, flat->drains.items[k]);
    else if (id == KERNEL_INITIAL)
        for (size_t i = 0; i < plan->n; i++)
            add_applied(field, NO_SPECIES, plan->initial[i]);
    else if (id == KERNEL_JACOBIAN)
        draft_jacobian(field);
    else if (id == KERNEL_UNRESOLVED || id == KERNEL_UNSEEN)
        draft_resolution(field, id);
    else if (id == KERNEL_RADICAND)
        add_applied(field, NO_SPECIES, plan->radicand);
    else if (id == KERNEL_IMPOSED)
        draft_imposed(field);
    else if (id == KERNEL_TRANSPORT)
        draft_transport(field);
    else if (id >= KERNEL_ACTION + flat->events.count)
        draft_integrand(field, id - KERNEL_ACTION - flat->events.count);
    else if (id >= KERNEL_ACTION)
        draft_action(field, &flat->events.items[id - KERNEL_ACTION]);
    return field->draft.stores.count > 0;
}

// The tape's streams are numbered from zero, and listed with the kernel.
static void list_streams(const Plan *plan, Kernel *kernel) {
    LIST(Stream) streams = {0};
    Instruction *code = (Instruction *)kernel->body.code;
    for (size_t i = 0; i < kernel->body.length; i++)
        if (code[i].op == OP_VARIABLE && code[i].operands[0] == BANK_STREAM) {
            PUSH(plan->arena, streams, plan->streams.items[code[i].operands[1]]);
            code[i].operands[1] = (uint32_t)streams.count - 1;
        }
    kernel->streams = streams.items;
    kernel->stream_count = streams.count;
}

Kernel *plan_field_kernel(Plan *plan, size_t id, size_t variant) {
    enum { NODES_WORTH_COMPILING = 3000000 }; // times the length of the tape
    FieldDraft field = {{.arena = arena_child(plan->arena), .graph = plan->graph}, plan, variant};
    Kernel *kernel = NULL;
    const bool exists = plan->flat->dimensions > 1 || variant / SIDE_COUNT == SIDE_INNER;
    const bool cold = id == KERNEL_STRICT_RATES || id == KERNEL_TRANSPORT || id == KERNEL_IMPOSED ||
                      id == KERNEL_DRAINS;
    if (exists && draft_field(&field, id)) {
        kernel = draft_finish(plan->arena, &field.draft,
                              (Finish){!cold, !cold && plan->model.cpu >= CPU_AVX2, false});
        list_streams(plan, kernel);
        kernel->entries = field.entries.items;
        kernel->entry_count = field.entries.count;
        kernel->lanes =
            variant % SIDE_COUNT != SIDE_INNER || kernel->body.length > TUNED_KERNEL_SIZE ? 1
            : plan->model.cpu >= CPU_AVX                                                  ? 4
                                                                                          : 2;
        kernel->compile_at = cold ? 0 : NODES_WORTH_COMPILING / kernel->body.length + 1000;
    }
    arena_free(field.draft.arena);
    return kernel;
}
