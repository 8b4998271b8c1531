// Events as SBML's: a schedule becomes a trigger on time, and file order becomes priorities.
#include "compiler/sbml/exporter.h"

#include "compiler/symbolic/walk.h"

bool is_reached(const Exporter *exporter, Node node, const FlatEvent *by) {
    const Walk walk = graph_walk(exporter->arena, exporter->graph, &node, node != NO_NODE);
    for (size_t w = 0; w < walk.count; w++) {
        if (!by && graph_is_variable(exporter->graph, walk.nodes[w], BANK_PARAMETER) &&
            flat_quantity(&exporter->model, walk.nodes[w])->quantity.assigned)
            return true;
        for (size_t k = 0; by && k < by->assignments.count; k++)
            if (by->assignments.items[k].variable == walk.nodes[w])
                return true;
    }
    return false;
}

static Node at_most(Graph *graph, Node a, Node b) {
    return graph_binary(graph, OP_LESS_EQUAL, a, b);
}

static Node both(Graph *graph, Node a, Node b) {
    return b == NODE_ONE ? a : graph_binary(graph, OP_AND, a, b);
}

// A count of the firings gives the next time. Times before the start are skipped.
static Node periodic_trigger(Exporter *exporter, FlatEvent *event) {
    Graph *graph = exporter->graph;
    const Node from = graph_constant(graph, exporter->from),
               count = add_variable(exporter, "firings", 0);
    if (is_reached(exporter, event->period, NULL) || is_reached(exporter, event->first, NULL) ||
        is_reached(exporter, event->last, NULL))
        obstruct(exporter, "an 'every' whose times events change");
    Node origin = from, periods = graph_add(graph, count, NODE_ONE);
    if (event->first != NO_NODE) {
        const Node gap = graph_binary(graph, OP_MAX, NODE_ZERO,
                                      graph_subtract(graph, from, origin = event->first));
        periods =
            gap == NODE_ZERO
                ? count
                : graph_add(graph, count,
                            graph_unary(graph, OP_CEIL, graph_divide(graph, gap, event->period)));
    }
    const Node next = graph_add(graph, origin, graph_multiply(graph, periods, event->period));
    PUSH(exporter->arena, event->assignments,
         (Assignment){count, graph_add(graph, count, NODE_ONE)});
    return both(
        graph, at_most(graph, next, NODE_TIME),
        event->last == NO_NODE
            ? NODE_ONE
            : at_most(graph, next,
                      graph_add(graph, event->last, graph_scale(graph, 1e-9, event->period))));
}

// A time that an event moves into the past is skipped too.
static Node timed_trigger(Exporter *exporter, const FlatEvent *event) {
    Graph *graph = exporter->graph;
    Node since = graph_constant(graph, exporter->from);
    if (is_reached(exporter, event->first, NULL)) {
        since = add_variable(exporter, "last_event", exporter->from);
        for (size_t i = 0; i < exporter->model.events.count; i++)
            PUSH(exporter->arena, exporter->model.events.items[i].assignments,
                 (Assignment){since, NODE_TIME});
    }
    return both(graph, at_most(graph, event->first, NODE_TIME),
                at_most(graph, since, event->first));
}

static Node release_step(void *context, Node node, const Node operands[3]) {
    const Exporter *exporter = context;
    return graph_is_variable(exporter->graph, node, BANK_RATE)
               ? exporter->model.captures.items[graph_index(exporter->graph, node)]
               : graph_rebuild(exporter->graph, node, operands);
}

// In SBML all of an event's values are from its trigger, or none are.
static bool release_captures(Exporter *exporter, FlatEvent *event) {
    bool early = false, late = false;
    for (size_t k = 0; k < event->assignments.count; k++) {
        Node *value = &event->assignments.items[k].value;
        early |= graph_depends(exporter->graph, *value, ON_STEP);
        late |= graph_depends(exporter->graph, *value,
                              ON_RUN & ~ON_STEP & ~(event->form.is_delayed ? 0 : ON_TIME)) ||
                is_reached(exporter, *value, NULL);
        graph_rewrite(exporter->graph, value, 1, release_step, exporter);
    }
    if (early && late)
        obstruct(exporter, "an event that uses values from both its trigger and its firing");
    return early;
}

static void write_event(Exporter *exporter, FlatEvent *event, Node priority) {
    Text *text = &exporter->lists[XML_EVENTS];
    const bool is_when = event->form.kind == EVENT_WHEN;
    text_printf(text, "      <event useValuesFromTriggerTime=\"%s\">\n",
                release_captures(exporter, event) ? "true" : "false");
    write_math(
        exporter, text,
        (MathElement){"trigger",
                      string_format(exporter->arena, " initialValue=\"%s\" persistent=\"%s\"",
                                    is_when && !event->form.fires_at_start ? "true" : "false",
                                    event->lasting == NODE_ONE ? "true" : "false"),
                      .indent = 8, .is_truth = true},
        event->condition);
    if (priority != NO_NODE)
        write_math(exporter, text, (MathElement){"priority", .indent = 8}, priority);
    if (event->form.is_delayed)
        write_math(exporter, text, (MathElement){"delay", .indent = 8},
                   exporter->model.captures.items[event->form.first_capture]);
    text_add(text, "        <listOfEventAssignments>\n");
    for (const Assignment *at = event->assignments.items;
         at < event->assignments.items + event->assignments.count; at++)
        write_math(exporter, text,
                   (MathElement){"eventAssignment",
                                 string_format(exporter->arena, " variable=\"%s\"",
                                               id_of(exporter, at->variable)),
                                 .indent = 10},
                   at->value);
    text_add(text, "        </listOfEventAssignments>\n      </event>\n");
}

// Priorities cannot say that what has been set off waits for what was due already.
static void check_order(const Exporter *exporter, const FlatEvent *event) {
    const FlatEvent *end = exporter->model.events.items + exporter->model.events.count;
    for (const FlatEvent *later = event + 1;
         event->form.kind == EVENT_WHEN && !event->form.has_priority && later + 1 < end; later++)
        if (is_reached(exporter, event->condition, later)) {
            warn_user("if a later event sets off the one at %s, then in SBML it goes before others "
                      "that are due at that instant; 'priority' settles the order",
                      span_place(exporter->arena, event->span).position);
            return;
        }
}

void export_events(Exporter *exporter) {
    FlatEvent *events = exporter->model.events.items;
    const size_t count = exporter->model.events.count;
    double step = 1; // between the priorities that stand for file order
    for (FlatEvent *event = events; event < events + count; event++) {
        step = event->form.has_priority ? 1e100 : step;
        if (event->form.stops)
            obstruct(exporter, "'stop'");
        if (event->lasting != NODE_ONE && event->lasting != event->condition)
            obstruct(exporter, "a 'while' that differs from its event's condition");
        if (event->form.warns && (event->form.kind != EVENT_WHEN || event->form.is_delayed))
            obstruct(exporter, "a 'warn' that is scheduled or delayed");
        check_order(exporter, event);
        if (event->form.kind != EVENT_WHEN)
            event->condition = event->form.kind == EVENT_AT ? timed_trigger(exporter, event)
                                                            : periodic_trigger(exporter, event);
    }
    for (FlatEvent *event = events; event < events + count; event++) {
        if (event->form.warns)
            write_math(exporter, &exporter->lists[XML_CONSTRAINTS],
                       (MathElement){"constraint", .indent = 6, .is_truth = true},
                       graph_unary(exporter->graph, OP_NOT, event->condition));
        if (event->assignments.count)
            write_event(exporter, event,
                        event->form.has_priority ? event->priority
                        : count > 1
                            ? graph_constant(exporter->graph, -step * (double)(event - events + 1))
                            : NO_NODE);
    }
}
