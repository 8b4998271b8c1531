// Expressions: from syntax to graph.
#include "compiler/model/builder.h"

#include "compiler/symbolic/walk.h"

#include <string.h>

// Between two brackets there can be this many levels of operators.
enum { DEEPEST_LOWERING = 8 * NESTING_LIMIT };

void halt(Builder *builder, Span span, const char *limit) {
    if (!builder->halted)
        report_error(builder->diagnostics, span, "this takes the model past the limit of %s",
                     limit);
    builder->halted = true;
}

static Node lower_builtin_constant(Builder *builder, const Syntax *name, const Scope *scope) {
    if (string_equal(name->text, "t") && !builder->call_depth)
        return NODE_TIME;
    if (string_equal(name->text, "pi") || string_equal(name->text, "π"))
        return graph_constant(builder->graph, M_PI);
    if (string_equal(name->text, "inf"))
        return graph_constant(builder->graph, INFINITY);
    if (string_equal(name->text, "e")) {
        report_warning(builder->diagnostics, name->span, "'e' here is the constant 2.718...");
        report_hint(builder->diagnostics, "if it is a parameter, declare it; if not, write exp(1)");
        return graph_constant(builder->graph, M_E);
    }
    if (string_equal(name->text, "t")) {
        report_error(builder->diagnostics, name->span, "a function cannot see time");
        report_hint(builder->diagnostics, "pass t as an argument");
    } else if (is_builtin_function(name->text)) {
        report_error(builder->diagnostics, name->span,
                     "'%s' is not declared, except as a built-in "
                     "function",
                     name->text);
        report_hint(builder->diagnostics, "declare it, or call it: %s(x)", name->text);
    } else {
        report_unknown(builder, name, scope);
    }
    return builder->unknown;
}

Node lower_name(Builder *builder, const Syntax *name, const Scope *scope) {
    const Scope *local = find_local(scope, name->text);
    Symbol *symbol = local ? NULL : find_symbol(builder, name);
    if (!symbol) {
        const Node node = local ? local->node : lower_builtin_constant(builder, name, scope);
        if (!name->first || (!local && node == builder->unknown))
            return node;
        report_error(builder->diagnostics, name->span, "'%s' takes no index", name->text);
        return builder->unknown;
    }
    if (symbol_kind(symbol) == STATEMENT_FUNCTION) {
        report_error(builder->diagnostics, name->span, "the function '%s' needs its arguments",
                     name->text);
        return builder->unknown;
    }
    symbol->used = true;
    Node stand_in;
    Member *member = find_member(builder, symbol, name, scope, &stand_in);
    if (!member || !need(builder, (Task){symbol, member}, name->span))
        return stand_in;
    if (builder->call_depth && graph_depends(builder->graph, member->node, ON_RUN)) {
        report_error(builder->diagnostics, name->span,
                     "a function sees only its arguments and constants, but '%s' varies",
                     member->name);
        report_hint(builder->diagnostics, "pass it as an argument");
        return builder->unknown;
    }
    return member->node;
}

Node reduce_operands(Builder *builder, Op op, size_t base) {
    const size_t count = builder->operands.count - base;
    builder->operands.count = base;
    return graph_reduce(builder->graph, op, count ? builder->operands.items + base : NULL, count);
}

static Node lower_sum(Builder *builder, const Syntax *sum, const Scope *scope) {
    const size_t base = builder->operands.count;
    for (const Syntax *term = sum->first; term; term = term->next) {
        const Node node = lower(builder, term, scope);
        PUSH(builder->arena, builder->operands,
             term->joint == JOINT_MINUS ? graph_negate(builder->graph, node) : node);
    }
    return reduce_operands(builder, OP_ADD, base);
}

static Node lower_product(Builder *builder, const Syntax *product, const Scope *scope) {
    Node result = lower(builder, product->first, scope);
    for (const Syntax *factor = product->first->next; factor; factor = factor->next)
        result = graph_binary(builder->graph, factor->joint == JOINT_OVER ? OP_DIVIDE : OP_MULTIPLY,
                              result, lower(builder, factor, scope));
    return result;
}

// A condition on parameters is left to the run, unless a branch reaches outside a family or they
// shape the model anyway. Then it is decided now. Returns NO_NODE to leave it.
static Node decided(Builder *builder, Node condition, Node yes, Node no) {
    const Graph *graph = builder->graph;
    if (graph_depends(graph, condition, ON_RUN | ON_UNKNOWN | ON_MISSING) ||
        !(is_structural(builder, condition, 4) || graph_depends(graph, yes, ON_MISSING) ||
          graph_depends(graph, no, ON_MISSING)))
        return NO_NODE;
    mark_structural(builder, condition);
    return constant_value(builder, condition) != 0 ? yes : no;
}

static Node lower_if(Builder *builder, const Syntax *syntax, const Scope *scope) {
    const Node condition = lower_truth(builder, syntax->first, scope);
    if (graph_is_constant(builder->graph, condition))
        return lower(builder, condition == NODE_ZERO ? syntax->last : syntax->first->next, scope);
    if (is_unknown(builder, condition))
        return condition;
    const Node yes = lower(builder, syntax->first->next, scope);
    const Node no = lower(builder, syntax->last, scope);
    const Node choice = decided(builder, condition, yes, no);
    return choice != NO_NODE ? choice : graph_select(builder->graph, condition, yes, no);
}

// `a and b` or `a or b`, where `a` may guard an index in `b`.
static Node join_truths(Builder *builder, Op op, Node a, Node b) {
    const Node final = op == OP_AND ? NODE_ZERO : NODE_ONE;
    if (graph_is_constant(builder->graph, a))
        return a == final ? a : b;
    const Node choice =
        op == OP_AND ? decided(builder, a, b, final) : decided(builder, a, final, b);
    if (choice != NO_NODE)
        return choice;
    return b == final && !is_unknown(builder, a) ? b : graph_binary(builder->graph, op, a, b);
}

static Node lower_logic(Builder *builder, const Syntax *syntax, const Scope *scope) {
    const Op op = syntax->kind == SYNTAX_AND ? OP_AND : OP_OR;
    Node result = lower_truth(builder, syntax->first, scope);
    for (const Syntax *part = syntax->first->next; part; part = part->next) {
        if (result == (op == OP_AND ? NODE_ZERO : NODE_ONE) || is_unknown(builder, result))
            break;
        result = join_truths(builder, op, result, lower_truth(builder, part, scope));
    }
    return result;
}

static Node lower_comparison(Builder *builder, const Syntax *syntax, const Scope *scope) {
    static const Op ops[] = {[JOINT_LESS] = OP_LESS,    [JOINT_LESS_EQUAL] = OP_LESS_EQUAL,
                             [JOINT_GREATER] = OP_LESS, [JOINT_GREATER_EQUAL] = OP_LESS_EQUAL,
                             [JOINT_EQUAL] = OP_EQUAL,  [JOINT_NOT_EQUAL] = OP_NOT_EQUAL};
    Node left = lower(builder, syntax->first, scope), result = NODE_ONE;
    for (const Syntax *part = syntax->first->next; part; part = part->next) {
        const Node right = lower(builder, part, scope);
        const bool turn = part->joint == JOINT_GREATER || part->joint == JOINT_GREATER_EQUAL;
        const Node link = graph_binary(builder->graph, ops[part->joint], turn ? right : left,
                                       turn ? left : right);
        result = join_truths(builder, OP_AND, result, link);
        left = right;
    }
    return result;
}

Node lower_truth(Builder *builder, const Syntax *syntax, const Scope *scope) {
    const Node node = lower(builder, syntax, scope);
    const Op op = graph_op(builder->graph, node);
    return op >= OP_LESS && op <= OP_NOT
               ? node
               : graph_binary(builder->graph, OP_NOT_EQUAL, node, NODE_ZERO);
}

static Node lower_power(Builder *builder, const Syntax *syntax, const Scope *scope) {
    const Syntax *base = syntax->first;
    if (base->kind == SYNTAX_NAME && !base->first && string_equal(base->text, "e") &&
        !find_local(scope, base->text) && !find_symbol(builder, base))
        return graph_unary(builder->graph, OP_EXP, lower(builder, syntax->last, scope));
    const Node value = lower(builder, base, scope);
    return graph_binary(builder->graph, OP_POWER, value, lower(builder, syntax->last, scope));
}

// [S] is the quantity that has been declared as `[S]`. NULL if the list is no such thing.
static const Syntax *as_concentration(const Builder *builder, const Syntax *list) {
    const Syntax *inner = list->first;
    if (list->kind != SYNTAX_LIST || inner->next || inner->kind != SYNTAX_NAME || inner->first)
        return NULL;
    const char *text = string_format(builder->arena, "[%s]", inner->text);
    Syntax *name = NEW(builder->arena, Syntax, 1);
    *name = (Syntax){SYNTAX_NAME, .span = list->span,
                     .text = syntax_intern(builder->syntax, text, strlen(text))};
    return find_symbol(builder, name) ? name : NULL;
}

static Node lower_list(Builder *builder, const Syntax *syntax, const Scope *scope) {
    const Syntax *name = as_concentration(builder, syntax);
    if (name)
        return lower_name(builder, name, scope);
    if (syntax->kind == SYNTAX_LIST && builder->model->dimensions == 2 &&
        syntax_child_count(syntax) == 2)
        return lower_vector(builder, syntax, scope);
    report_error(builder->diagnostics, syntax->span, "expected a number here, but found %s",
                 syntax->kind == SYNTAX_LIST ? "a list" : "text in quotes");
    if (syntax->kind == SYNTAX_LIST)
        report_hint(builder->diagnostics, "a list declares a family; to group, use ( )");
    return builder->unknown;
}

static Node lower_by_kind(Builder *builder, const Syntax *syntax, const Scope *scope) {
    switch ((SyntaxKind)syntax->kind) {
    case SYNTAX_NUMBER:
        return graph_constant(builder->graph, syntax->number);
    case SYNTAX_NAME:
        return lower_name(builder, syntax, scope);
    case SYNTAX_CALL:
        return lower_call(builder, syntax, scope);
    case SYNTAX_REDUCTION:
        return lower_reduction(builder, syntax, scope);
    case SYNTAX_SUM:
        return lower_sum(builder, syntax, scope);
    case SYNTAX_PRODUCT:
        return lower_product(builder, syntax, scope);
    case SYNTAX_COMPARISON:
        return lower_comparison(builder, syntax, scope);
    case SYNTAX_AND:
    case SYNTAX_OR:
        return lower_logic(builder, syntax, scope);
    case SYNTAX_POWER:
        return lower_power(builder, syntax, scope);
    case SYNTAX_NEGATE:
        return graph_negate(builder->graph, lower(builder, syntax->first, scope));
    case SYNTAX_NOT:
        return graph_unary(builder->graph, OP_NOT, lower_truth(builder, syntax->first, scope));
    case SYNTAX_IF:
        return lower_if(builder, syntax, scope);
    default:
        return lower_list(builder, syntax, scope);
    }
}

Node lower(Builder *builder, const Syntax *syntax, const Scope *scope) {
    if (builder->depth > DEEPEST_LOWERING)
        halt(builder, syntax->span, "1,000 levels of nesting");
    if (builder->graph->exhausted || ++builder->work > 3 * (size_t)NODE_LIMIT)
        halt(builder, syntax->span, "50,000,000 expression nodes");
    if (builder->halted)
        return builder->unknown;
    builder->depth++;
    const Node node = lower_by_kind(builder, syntax, scope);
    builder->depth--;
    return node;
}

static void report_miss(Builder *builder, const Miss *miss) {
    const Symbol *symbol = miss->symbol;
    report_error(builder->diagnostics, miss->span, "there is no %s", miss->name);
    if (symbol->member_count)
        report_hint(builder->diagnostics, "the family goes from %s to %s",
                    symbol->first_member->name, symbol->last_member->name);
    else
        report_hint(builder->diagnostics, "the family '%s' is empty", symbol->name);
}

void report_misses(Builder *builder, Node node) {
    Graph *graph = builder->graph;
    if (!graph_depends(graph, node, ON_MISSING) || builder->pending)
        return;
    Arena *scratch = arena_child(builder->arena);
    const Walk walk = graph_walk(scratch, graph, &node, 1);
    for (size_t i = 0; i < walk.count; i++)
        if (walk.code[i].op == OP_VARIABLE && graph_depends(graph, walk.nodes[i], ON_MISSING))
            report_miss(builder, &builder->misses.items[graph_index(graph, walk.nodes[i])]);
    arena_free(scratch);
}

Node lower_any_shape(Builder *builder, const Syntax *syntax, const Scope *scope, unsigned forbidden,
                     const char *what) {
    const Graph *graph = builder->graph;
    const Node node = lower(builder, syntax, scope);
    report_misses(builder, node);
    if (graph->exhausted)
        halt(builder, syntax->span, "50,000,000 expression nodes");
    if (graph_depends(graph, node, forbidden)) {
        report_error(builder->diagnostics, syntax->span, "%s cannot depend on %s", what,
                     graph_depends(graph, node, forbidden & ON_PAST)    ? "earlier values"
                     : graph_depends(graph, node, forbidden & ON_STATE) ? "a species"
                     : graph_depends(graph, node, forbidden & ON_SPACE) ? "place"
                                                                        : "time");
        if (string_equal(what, "a parameter"))
            report_hint(builder->diagnostics, "for something that changes, use 'let'");
        return builder->unknown;
    }
    return is_unknown(builder, node) ? builder->unknown : node;
}

Node lower_whole(Builder *builder, const Syntax *syntax, const Scope *scope, unsigned forbidden,
                 const char *what) {
    const Node node = lower_any_shape(builder, syntax, scope, forbidden, what);
    return check_shape(builder, syntax->span, node, RANK_NUMBER) ? node : builder->unknown;
}
