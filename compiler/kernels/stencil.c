#include "compiler/kernels/stencil.h"

#include "compiler/symbolic/spatial.h"

// A place, in half spacings from the stencil's node.
typedef struct {
    Stencil stencil;
    int halves[MOST_DIMENSIONS];
} Site;

static Node value_at(Site site, Node node);

Node stream_variable(Plan *plan, Stream stream) {
    size_t *number = map_cell(&plan->stream_numbers, &stream, sizeof stream);
    if (*number == MAP_ABSENT) {
        *number = plan->streams.count;
        PUSH(plan->arena, plan->streams, stream);
    }
    return graph_variable(plan->graph, BANK_STREAM, *number);
}

static Site moved(Site site, size_t axis, int halves) {
    site.halves[axis] += halves;
    return site;
}

static Node per_spacing(Site site, size_t axis, double factor, Node value) {
    Graph *graph = site.stencil.plan->graph;
    const Node spacing =
        graph_variable(graph, BANK_PARAMETER, site.stencil.plan->model.space.spacing_slot + axis);
    return graph_accumulate(graph, NODE_ZERO,
                            graph_divide(graph, graph_constant(graph, factor), spacing), value);
}

// Between nodes, a field is their mean.
static Node field_at(Site site, Stream stream) {
    Graph *graph = site.stencil.plan->graph;
    for (size_t axis = 0; axis < MOST_DIMENSIONS; axis++) {
        if (site.halves[axis] % 2)
            return graph_scale(graph, 0.5,
                               graph_add(graph, field_at(moved(site, axis, -1), stream),
                                         field_at(moved(site, axis, 1), stream)));
        stream.offsets[axis] = (int8_t)(site.halves[axis] / 2);
    }
    return stream_variable(site.stencil.plan, stream);
}

static Node coordinate_at(Site site, uint32_t axis) {
    const bool on_face = site.halves[axis] % 2 != 0;
    Stream stream = {.kind = on_face ? STREAM_FACE : STREAM_NODE, .index = axis};
    stream.offsets[axis] = (int8_t)((site.halves[axis] - on_face) / 2);
    return stream_variable(site.stencil.plan, stream);
}

static bool is_at_end(const Stencil *stencil, size_t axis) {
    return stencil->sides[axis] != SIDE_INNER && !stencil->plan->flat->axes[axis].periodic;
}

static const FlatBoundary *condition_of(const Stencil *stencil, size_t species, size_t axis) {
    return flat_boundary(stencil->plan->flat, species, axis, stencil->sides[axis]);
}

const FlatBoundary *stencil_imposed_value(Stencil stencil) {
    for (size_t axis = 0; axis < stencil.plan->flat->dimensions; axis++) {
        const FlatBoundary *condition = condition_of(&stencil, stencil.species, axis);
        if (condition && condition->is_value)
            return condition;
    }
    return NULL;
}

static Node difference(Site site, Node node, size_t axis, int from, int to) {
    return graph_subtract(site.stencil.plan->graph, value_at(moved(site, axis, to), node),
                          value_at(moved(site, axis, from), node));
}

static Node one_sided_slope(Site site, Node node, size_t axis) {
    Graph *graph = site.stencil.plan->graph;
    const int inward = site.stencil.sides[axis] == SIDE_LOW ? 1 : -1;
    Node rise = difference(site, node, axis, 0, 2 * inward);
    if (site.stencil.precise)
        rise = graph_subtract(graph, graph_scale(graph, 2, rise),
                              graph_scale(graph, 0.5, difference(site, node, axis, 0, 4 * inward)));
    return per_spacing(site, axis, inward, rise);
}

typedef struct {
    Site site;
    size_t axis;
    bool used_condition;
} Chain;

static bool is_recalled_field(const Graph *graph, Node node) {
    return graph_op(graph, node) == OP_LOOKUP && graph_depends(graph, node, ON_SPACE) &&
           lookup_decode(graph_number(graph, graph_operand(graph, node, 0))).kind != LOOKUP_INPUT;
}

// The chain rule, in which a species' slope is what its boundary condition says, if it has one.
static Node chain_step(void *context, Node node, const Node slopes[3]) {
    Chain *chain = context;
    const Plan *plan = chain->site.stencil.plan;
    Graph *graph = plan->graph;
    const bool is_state = graph_is_variable(graph, node, BANK_STATE);
    if (graph_is_variable(graph, node, BANK_SPACE))
        return graph_index(graph, node) == chain->axis ? NODE_ONE : NODE_ZERO;
    if (is_state && graph_index(graph, node) >= plan->n)
        return NODE_ZERO;
    const FlatBoundary *condition =
        is_state ? condition_of(&chain->site.stencil, graph_index(graph, node), chain->axis) : NULL;
    if (condition && !condition->is_value) {
        chain->used_condition = true;
        return condition->node;
    }
    if (is_state || is_recalled_field(graph, node) || graph_op(graph, node) == OP_SLOPE)
        return graph_binary(graph, OP_SLOPE, node, graph_constant(graph, (double)chain->axis));
    return derive_node(graph, node, slopes);
}

static Node slope_at(Site site, Node node, size_t axis) {
    Graph *graph = site.stencil.plan->graph;
    if (site.halves[axis] % 2)
        return per_spacing(site, axis, 1, difference(site, node, axis, -1, 1));
    if (site.halves[axis] || !is_at_end(&site.stencil, axis))
        return per_spacing(site, axis, 0.5, difference(site, node, axis, -2, 2));
    Chain chain = {site, axis, false};
    Node slope = node;
    if (!spatial_order(graph, node, ANY_AXIS))
        graph_rewrite(graph, &slope, 1, chain_step, &chain);
    return chain.used_condition ? value_at(site, slope) : one_sided_slope(site, node, axis);
}

// The species whose boundary condition decides a flux: the equation's own if the flux holds it,
// else one whose slope it holds, else any that it holds.
static size_t owner_of(const Stencil *stencil, Node flux) {
    Graph *graph = stencil->plan->graph;
    Arena *scratch = arena_child(graph->arena);
    const Walk walk = graph_walk(scratch, graph, &flux, 1);
    bool *sloped = NEW(scratch, bool, stencil->plan->n + stencil->plan->integrands.count);
    mark_differentiated(graph, flux, sloped);
    size_t owner = stencil->species;
    for (size_t i = 0, best = 0; i < walk.count; i++) {
        if (!graph_is_variable(graph, walk.nodes[i], BANK_STATE) ||
            graph_index(graph, walk.nodes[i]) >= stencil->plan->n)
            continue;
        const size_t species = graph_index(graph, walk.nodes[i]);
        const size_t claim = species == stencil->species ? 3 : sloped[species] ? 2 : 1;
        owner = claim > best ? species : owner;
        best = claim > best ? claim : best;
    }
    arena_free(scratch);
    return owner;
}

static Node flux_through(Site site, Node flux, size_t axis, Side side) {
    if (site.stencil.sides[axis] != side || !is_at_end(&site.stencil, axis))
        return value_at(moved(site, axis, side == SIDE_HIGH ? 1 : -1), flux);
    const size_t owner = owner_of(&site.stencil, flux);
    site.stencil.precise = true;
    return owner == NO_SPECIES || condition_of(&site.stencil, owner, axis) ? value_at(site, flux)
                                                                           : NODE_ZERO;
}

static Node divergence_at(Site site, Node node) {
    Plan *plan = site.stencil.plan;
    Graph *graph = plan->graph;
    const size_t axis = spatial_axis(graph, node);
    const Node flux = graph_operand(graph, node, 0);
    const Node low = flux_through(site, flux, axis, SIDE_LOW),
               high = flux_through(site, flux, axis, SIDE_HIGH);
    if (!plan->flat->curvature ||
        graph_number(graph, graph_operand(graph, node, 1)) >= FLAT_DIVERGENCE)
        return per_spacing(site, axis, is_at_end(&site.stencil, axis) ? 2 : 1,
                           graph_subtract(graph, high, low));
    const Node gain =
        graph_accumulate(graph, NODE_ZERO,
                         stream_variable(plan, (Stream){.kind = STREAM_OPENING, .index = 1}), high);
    return graph_subtract(graph, gain,
                          graph_accumulate(graph, NODE_ZERO,
                                           stream_variable(plan, (Stream){.kind = STREAM_OPENING}),
                                           low));
}

static Node site_step(void *context, Node node, const Node operands[3]) {
    const Site *site = context;
    Plan *plan = site->stencil.plan;
    Graph *graph = plan->graph;
    if (graph_is_variable(graph, node, BANK_SPACE))
        return coordinate_at(*site, graph_index(graph, node));
    if (graph_is_variable(graph, node, BANK_STATE)) {
        const uint32_t index = graph_index(graph, node);
        return index < plan->n
                   ? field_at(*site, (Stream){.kind = STREAM_SPECIES, .index = index})
                   : stream_variable(plan, (Stream){.kind = STREAM_INTEGRAL,
                                                    .index = index - (uint32_t)plan->n});
    }
    if (is_recalled_field(graph, node)) {
        const Lookup lookup = lookup_decode(graph_number(graph, graph_operand(graph, node, 0)));
        return field_at(*site, (Stream){lookup.kind == LOOKUP_PAST ? STREAM_PAST : STREAM_TRIAL,
                                        (uint8_t)lookup.derivative, .index = lookup.index});
    }
    if (graph_op(graph, node) == OP_SLOPE)
        return slope_at(*site, graph_operand(graph, node, 0), spatial_axis(graph, node));
    return graph_op(graph, node) == OP_DIVERGENCE ? divergence_at(*site, node)
                                                  : graph_rebuild(graph, node, operands);
}

// The recursion is as deep as the order of the derivatives, which is at most two.
static Node value_at(Site site, Node node) {
    graph_rewrite(site.stencil.plan->graph, &node, 1, site_step, &site);
    return node;
}

Node stencil_apply(Stencil stencil, Node node) {
    return value_at((Site){stencil, {0}}, node);
}
