// The directions in which a model can move its state. A conservation law is at right angles to all.
//
// They are the rates, each event's jump, and the derivatives of those by everything that varies.
// The runtime evaluates them at random points. Whatever a sample might miss, such as the outcome of
// a comparison, is made a free variable of its own.
#include "compiler/kernels/steady.h"

typedef struct {
    Draft *draft;
    const FlatModel *model;
    Map numbers;
    LIST(bool) is_divergence; // by free variable
    LIST(int32_t) starts, rows;
    Arena *lasting;
} Changes;

static Node free_variable(Changes *changes, Node key, bool is_divergence) {
    size_t *number = map_cell(&changes->numbers, &key, sizeof key);
    if (*number == MAP_ABSENT) {
        *number = changes->is_divergence.count;
        PUSH(changes->draft->arena, changes->is_divergence, is_divergence);
    }
    return graph_variable(changes->draft->graph, BANK_STATE,
                          changes->model->species.count + *number);
}

static Node free_truth(Changes *changes, Node key) {
    return graph_binary(changes->draft->graph, OP_LESS, free_variable(changes, key, false),
                        NODE_ONE);
}

static Node free_step(void *context, Node node, const Node operands[3]) {
    Changes *changes = context;
    Graph *graph = changes->draft->graph;
    const Op op = graph_op(graph, node);
    if (graph_is_variable(graph, node, BANK_PARAMETER))
        return flat_quantity(changes->model, node)->quantity.assigned
                   ? free_variable(changes, node, false)
                   : node;
    if (op == OP_COMPUTED_AS)
        return operands[0];
    if (!graph_depends(graph, operands[0], ON_RUN) && !graph_depends(graph, operands[1], ON_RUN) &&
        !graph_depends(graph, node, ON_RUN))
        return graph_rebuild(graph, node, operands);
    if (op >= OP_LESS && op <= OP_NOT_EQUAL)
        return free_truth(changes, node);
    if (op == OP_MIN || op == OP_MAX || op == OP_ABS)
        return graph_select(graph, free_truth(changes, node), operands[0],
                            op == OP_ABS ? graph_negate(graph, operands[0]) : operands[1]);
    const bool is_opaque = (op >= OP_DELAYED && op <= OP_LOOKUP) ||
                           (op >= OP_SIGN && op <= OP_MOD) || op == OP_EXP || op == OP_TANH ||
                           op == OP_ERF;
    if (is_opaque || (op == OP_VARIABLE && !graph_is_variable(graph, node, BANK_STATE)))
        return free_variable(changes, node, op == OP_DIVERGENCE);
    return graph_rebuild(graph, node, operands);
}

static void add_entry(Changes *changes, size_t row, Node value) {
    if (value == NODE_ZERO)
        return;
    draft_store(changes->draft, BANK_RESULT, changes->rows.count, &value, 1);
    PUSH(changes->lasting, changes->rows, (int32_t)row);
}

static void end_direction(Changes *changes) {
    if ((size_t)changes->starts.items[changes->starts.count - 1] < changes->rows.count)
        PUSH(changes->lasting, changes->starts, (int32_t)changes->rows.count);
}

// A divergence with constant coefficients only moves things about, and changes no total.
static bool only_moves(const Changes *changes, const Jacobian *jacobian, size_t column) {
    const size_t n = changes->model->species.count;
    bool moves = column >= n && changes->is_divergence.items[column - n];
    for (int32_t k = jacobian->pattern.column_starts[column];
         k < jacobian->pattern.column_starts[column + 1]; k++)
        moves &= !graph_depends(changes->draft->graph, jacobian->entries[k], ON_RUN);
    return moves;
}

static bool add_function(Changes *changes, Node *values) {
    Draft *draft = changes->draft;
    const size_t n = changes->model->species.count;
    graph_rewrite(draft->graph, values, n, free_step, changes);
    const size_t size = n + changes->is_divergence.count;
    Node *padded = NEW(draft->arena, Node, size),
         *variables = draft_load(draft, BANK_STATE, 0, size);
    Jacobian jacobian;
    for (size_t i = 0; i < n; i++)
        padded[i] = values[i];
    if (!derive_jacobian(draft->graph, padded, size, MOST_PARTIALS, &jacobian))
        return false;
    for (size_t column = 0; column < size; column++) {
        if (only_moves(changes, &jacobian, column))
            variables[column] = NODE_ZERO;
        for (int32_t k = jacobian.pattern.column_starts[column];
             variables[column] != NODE_ZERO && k < jacobian.pattern.column_starts[column + 1]; k++)
            add_entry(changes, (size_t)jacobian.pattern.rows[k], jacobian.entries[k]);
        end_direction(changes);
    }
    substitute_states(draft->graph, values, n, variables);
    for (size_t i = 0; i < n; i++)
        add_entry(changes, i, values[i]);
    end_direction(changes);
    return true;
}

static bool add_event(Changes *changes, const FlatEvent *event) {
    Graph *graph = changes->draft->graph;
    Node *jumps = NEW(changes->draft->arena, Node, changes->model->species.count);
    for (const Assignment *assignment = event->assignments.items;
         assignment < event->assignments.items + event->assignments.count; assignment++)
        if (graph_is_variable(graph, assignment->variable, BANK_STATE))
            jumps[graph_index(graph, assignment->variable)] =
                graph_subtract(graph, assignment->value, assignment->variable);
    return add_function(changes, jumps);
}

// An algebraic species, or one that can cross a boundary, is in no law.
static bool is_left_out(const FlatModel *model, size_t species) {
    for (const FlatBoundary *boundary = model->boundaries.items;
         boundary < model->boundaries.items + model->boundaries.count; boundary++)
        if (boundary->species == species && (boundary->is_value || boundary->node != NODE_ZERO))
            return true;
    return model->species.items[species].quantity.algebraic;
}

bool draft_changes(Draft *draft, Plan *plan, Kernel *extras) {
    const FlatModel *model = &plan->written;
    Changes changes = {draft, model, .numbers.arena = draft->arena, .lasting = plan->arena};
    Node *rates = rates_of_change(draft->arena, model);
    PUSH(plan->arena, changes.starts, 0);
    for (size_t i = 0; i < plan->n; i++)
        if (is_left_out(model, i)) {
            rates[i] = NODE_ZERO;
            add_entry(&changes, i, NODE_ONE);
            end_direction(&changes);
        }
    bool fits = model->events.count * plan->n < MOST_PARTIALS && add_function(&changes, rates);
    for (size_t k = 0; k < model->events.count && fits; k++)
        fits = add_event(&changes, &model->events.items[k]);
    extras->pattern = (Pattern){changes.rows.count, changes.starts.items, changes.rows.items,
                                changes.starts.count - 1};
    return fits;
}
