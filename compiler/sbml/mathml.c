// Names as ids, text as XML, and expressions as MathML.
#include "compiler/sbml/exporter.h"

#include "compiler/symbolic/print.h"
#include "compiler/symbolic/tidy.h"
#include "runtime/base/number.h"
#include "runtime/integrate/input.h"

#include <ctype.h>

#define SYMBOL(name)                                                                               \
    "<csymbol encoding=\"text\" definitionURL=\"http://www.sbml.org/sbml/symbols/" name "\">" name \
    "</csymbol>"
#define MATH_TAG "<math xmlns=\"http://www.w3.org/1998/Math/MathML\">"

static const char *const operators[OP_COUNT] = {
    [OP_ADD] = "plus",      [OP_SUBTRACT] = "minus", [OP_MULTIPLY] = "times",
    [OP_DIVIDE] = "divide", [OP_NEGATE] = "minus",   [OP_POWER] = "power",
    [OP_LESS] = "lt",       [OP_LESS_EQUAL] = "leq", [OP_EQUAL] = "eq",
    [OP_NOT_EQUAL] = "neq", [OP_AND] = "and",        [OP_OR] = "or",
    [OP_NOT] = "not",       [OP_MIN] = "min",        [OP_MAX] = "max",
    [OP_ABS] = "abs",       [OP_FLOOR] = "floor",    [OP_CEIL] = "ceiling",
    [OP_SQRT] = "root",     [OP_EXP] = "exp",        [OP_LOG] = "ln",
    [OP_LOG10] = "log",     [OP_LOG2] = "log",       [OP_SIN] = "sin",
    [OP_COS] = "cos",       [OP_TAN] = "tan",        [OP_ASIN] = "arcsin",
    [OP_ACOS] = "arccos",   [OP_ATAN] = "arctan",    [OP_SINH] = "sinh",
    [OP_COSH] = "cosh",     [OP_TANH] = "tanh",      [OP_ASINH] = "arcsinh",
    [OP_ACOSH] = "arccosh", [OP_ATANH] = "arctanh",
};

const char *fresh_id(Exporter *exporter, const char *name) {
    Text stem = {.arena = exporter->arena};
    text_add(&stem, isdigit((unsigned char)*name) || !*name ? "_" : "");
    for (const char *at = name; *at; at++) {
        const char *greek = *at & 0x80 && at[1] ? greek_letter(at, 2) : NULL;
        if (greek)
            text_add(&stem, greek);
        else if (isalnum((unsigned char)*at))
            text_add_bytes(&stem, at, 1);
        else if ((*at & 0xC0) != 0x80 && (*at != ']' || !stem.count))
            text_add(&stem, "_");
    }
    const char *id = text_string(&stem);
    while (map_get(&exporter->taken, id, strlen(id)) != MAP_ABSENT)
        id = string_format(exporter->arena, "%s_%zu", stem.items,
                           ++*map_cell(&exporter->taken, stem.items, stem.count));
    *map_cell(&exporter->taken, id, strlen(id)) = 1;
    return id;
}

static bool is_truth(const Graph *graph, Node node) {
    return graph_op(graph, node) >= OP_LESS && graph_op(graph, node) <= OP_NOT;
}

void name_node(Exporter *exporter, Node node, const char *id) {
    if (id_of(exporter, node) || node == NODE_TIME || graph_is_constant(exporter->graph, node) ||
        is_truth(exporter->graph, node))
        return;
    *map_cell(&exporter->node_numbers, &node, sizeof node) = exporter->ids.count;
    PUSH(exporter->arena, exporter->ids, id);
}

const char *id_of(const Exporter *exporter, Node node) {
    const size_t number = map_get(&exporter->node_numbers, &node, sizeof node);
    return number == MAP_ABSENT ? NULL : exporter->ids.items[number];
}

const char *xml_text(Arena *arena, const char *text) {
    Text safe = {.arena = arena};
    for (; *text; text++)
        if (strchr("<>&\"'\t", *text))
            text_printf(&safe, "&#%d;", *text);
        else
            text_add_bytes(&safe, (unsigned char)*text < ' ' ? " " : text, 1);
    return text_string(&safe);
}

const char *xml_number(Arena *arena, double value) {
    return isinf(value) ? value > 0 ? "INF" : "-INF"
                        : string_format(arena, "%s", number_text(value).text);
}

void obstruct(Exporter *exporter, const char *obstacle) {
    exporter->obstacle = exporter->obstacle ? exporter->obstacle : obstacle;
}

static void write_number(Text *text, double value) {
    const NumberText number = number_text(value);
    if (!isfinite(value))
        text_add(text, isnan(value) ? "<notanumber/>"
                       : value > 0  ? "<infinity/>"
                                    : "<apply><minus/><infinity/></apply>");
    else if (strchr(number.text, 'e'))
        text_printf(text, "<cn type=\"e-notation\">%.*s<sep/>%s</cn>",
                    (int)strcspn(number.text, "e"), number.text, strchr(number.text, 'e') + 1);
    else
        text_printf(text, "<cn>%s</cn>", number.text);
}

static void write_node(Exporter *exporter, Text *text, Node node, bool as_truth);

// Grouping to the left is what a reader assumes, so only that is left out.
static void write_operands(Exporter *exporter, Text *text, Node node) {
    const Graph *graph = exporter->graph;
    const Op op = graph_op(graph, node);
    Nodes later = {0};
    for (Node left; left = graph_operand(graph, node, 0), (op == OP_ADD || op == OP_MULTIPLY) &&
                                                              graph_op(graph, left) == op &&
                                                              !id_of(exporter, left);
         node = left)
        PUSH(exporter->arena, later, graph_operand(graph, node, 1));
    for (unsigned k = 0; k < operations[op].arity; k++)
        write_node(exporter, text, graph_operand(graph, node, k), op >= OP_AND && op <= OP_NOT);
    while (later.count)
        write_node(exporter, text, later.items[--later.count], false);
}

static void write_choice(Exporter *exporter, Text *text, Node node) {
    const Graph *graph = exporter->graph;
    text_add(text, "<piecewise>");
    do {
        text_add(text, "<piece>");
        write_node(exporter, text, graph_operand(graph, node, 1), false);
        write_node(exporter, text, graph_operand(graph, node, 0), true);
        text_add(text, "</piece>");
        node = graph_operand(graph, node, 2);
    } while (graph_op(graph, node) == OP_SELECT && !id_of(exporter, node));
    text_add(text, "<otherwise>");
    write_node(exporter, text, node, false);
    text_add(text, "</otherwise></piecewise>");
}

// The same in operations that MathML has; else the node itself.
static Node restated(Graph *graph, Node node) {
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    switch (graph_op(graph, node)) {
    case OP_COMPUTED_AS:
        return a;
    case OP_SIGN:
        return graph_select(
            graph, graph_binary(graph, OP_LESS, a, NODE_ZERO), graph_constant(graph, -1),
            graph_select(graph, graph_binary(graph, OP_LESS, NODE_ZERO, a), NODE_ONE, NODE_ZERO));
    case OP_MOD:
        return graph_subtract(
            graph, a,
            graph_multiply(graph, b, graph_unary(graph, OP_FLOOR, graph_divide(graph, a, b))));
    default:
        return node;
    }
}

static void write_operation(Exporter *exporter, Text *text, Node node) {
    Graph *graph = exporter->graph;
    const Op op = graph_op(graph, node);
    const Node a = graph_operand(graph, node, 0), b = graph_operand(graph, node, 1);
    if (op == OP_DELAYED) {
        text_add(text, "<apply>" SYMBOL("delay"));
        write_node(exporter, text, a, false);
        write_node(exporter, text, collect_terms(graph, graph_subtract(graph, NODE_TIME, b)),
                   false);
    } else if (op == OP_LOOKUP) {
        text_printf(text, "<apply><ci>%s</ci>",
                    exporter->input_ids[lookup_decode(graph_number(graph, a)).index]);
        write_node(exporter, text, b, false);
    } else if (operators[op]) {
        text_printf(text, "<apply><%s/>%s", operators[op],
                    op == OP_LOG2 ? "<logbase><cn>2</cn></logbase>" : "");
        write_operands(exporter, text, node);
    } else {
        obstruct(exporter, string_format(exporter->arena, "the function %s", operations[op].name));
    }
    text_add(text, "</apply>");
}

static void write_bare(Exporter *exporter, Text *text, Node node) {
    if (graph_is_constant(exporter->graph, node))
        write_number(text, graph_number(exporter->graph, node));
    else if (node == NODE_TIME)
        text_add(text, SYMBOL("time"));
    else if (graph_op(exporter->graph, node) == OP_SELECT)
        write_choice(exporter, text, node);
    else if (restated(exporter->graph, node) != node)
        write_node(exporter, text, restated(exporter->graph, node), false);
    else
        write_operation(exporter, text, node);
}

// Most readers keep truth and numbers apart.
static void write_node(Exporter *exporter, Text *text, Node node, bool as_truth) {
    enum { DEEPEST = 200 }; // XML parsers stop at 256
    Graph *graph = exporter->graph;
    if (exporter->depth > DEEPEST || text->count > (size_t)SOURCE_LIMIT_MIB << 20)
        obstruct(exporter, "a formula that is too long or too deep; name its parts with 'let'");
    if (exporter->obstacle)
        return;
    exporter->depth++;
    if (as_truth && graph_is_constant(graph, node))
        text_add(text, node == NODE_ZERO ? "<false/>" : "<true/>");
    else if (as_truth != is_truth(graph, node))
        write_bare(exporter, text,
                   as_truth ? graph_binary(graph, OP_NOT_EQUAL, node, NODE_ZERO)
                            : graph_select(graph, node, NODE_ONE, NODE_ZERO));
    else if (id_of(exporter, node))
        text_printf(text, "<ci>%s</ci>", id_of(exporter, node));
    else
        write_bare(exporter, text, node);
    exporter->depth--;
}

void write_math(Exporter *exporter, Text *text, MathElement element, Node node) {
    text_printf(text, "%*s<%s%s>\n%*s  " MATH_TAG, element.indent, "", element.tag,
                element.attributes ? element.attributes : "", element.indent, "");
    if (element.owner && element.owner == id_of(exporter, node))
        write_bare(exporter, text, node);
    else
        write_node(exporter, text, node, element.is_truth);
    text_printf(text, "</math>\n%*s</%s>\n", element.indent, "", element.tag);
}

// A search by halves keeps the nesting shallow. `count` rows up to the time lie in [least, most].
static void write_rows(Text *text, const Input *input, size_t least, size_t most) {
    const size_t middle = (least + most) / 2;
    if (least < most) {
        text_add(text, "<piecewise><piece>");
        write_rows(text, input, least, middle);
        text_add(text, "<apply><lt/><ci>x</ci>");
        write_number(text, input->times[middle]);
        text_add(text, "</apply></piece><otherwise>\n");
        write_rows(text, input, middle + 1, most);
        text_add(text, "</otherwise></piecewise>");
        return;
    }
    const Line line = input_line(input, least);
    text_add(text, "<apply><plus/>");
    write_number(text, line.value);
    text_add(text, "<apply><times/>");
    write_number(text, isfinite(line.slope) ? line.slope : 0);
    text_add(text, "<apply><minus/><ci>x</ci>");
    write_number(text, line.time);
    text_add(text, "</apply></apply></apply>");
}

void write_input(Exporter *exporter, size_t input) {
    const Input *table = &exporter->model.inputs.items[input];
    Text *text = &exporter->lists[XML_FUNCTIONS];
    exporter->input_ids[input] =
        fresh_id(exporter, string_format(exporter->arena, "%s_table", table->name));
    text_printf(text,
                "      <functionDefinition id=\"%s\">\n        " MATH_TAG
                "<lambda><bvar><ci>x</ci></bvar>\n",
                exporter->input_ids[input]);
    write_rows(text, table, 0, table->count);
    text_add(text, "\n        </lambda></math>\n      </functionDefinition>\n");
}
