// Everything written name(...): built-in functions, the model's functions, sums over indices, and
// earlier values.
#include "compiler/model/builder.h"

#include "compiler/symbolic/tidy.h"

typedef enum { AS_IS, INVERT_RESULT, INVERT_ARGUMENT, ORDER_ZERO, REDUCTION_ONLY } Twist;

typedef struct {
    const char *name;
    Op op;
    Twist twist;
} Builtin;

// Names beyond those in the table of operations.
static const Builtin aliases[] = {
    {"ln", OP_LOG, AS_IS},
    {"arcsin", OP_ASIN, AS_IS},
    {"arccos", OP_ACOS, AS_IS},
    {"arctan", OP_ATAN, AS_IS},
    {"arcsinh", OP_ASINH, AS_IS},
    {"arccosh", OP_ACOSH, AS_IS},
    {"arctanh", OP_ATANH, AS_IS},
    {"sec", OP_COS, INVERT_RESULT},
    {"csc", OP_SIN, INVERT_RESULT},
    {"cot", OP_TAN, INVERT_RESULT},
    {"sech", OP_COSH, INVERT_RESULT},
    {"csch", OP_SINH, INVERT_RESULT},
    {"coth", OP_TANH, INVERT_RESULT},
    {"asec", OP_ACOS, INVERT_ARGUMENT},
    {"acsc", OP_ASIN, INVERT_ARGUMENT},
    {"acot", OP_ATAN, INVERT_ARGUMENT},
    {"asech", OP_ACOSH, INVERT_ARGUMENT},
    {"acsch", OP_ASINH, INVERT_ARGUMENT},
    {"acoth", OP_ATANH, INVERT_ARGUMENT},
    {"digamma", OP_POLYGAMMA, ORDER_ZERO},
    {"sum", OP_ADD, REDUCTION_ONLY},
    {"product", OP_MULTIPLY, REDUCTION_ONLY},
};

// Its name is NULL if there is none.
static Builtin find_builtin(const char *name) {
    for (Op op = 0; op < OP_COUNT; op++)
        if (operations[op].name && string_equal(operations[op].name, name))
            return (Builtin){name, op, AS_IS};
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        if (string_equal(aliases[i].name, name))
            return aliases[i];
    return (Builtin){0};
}

bool is_builtin_function(const char *name) {
    return find_builtin(name).name || is_spatial_operator(name);
}

void suggest_builtins(Suggestion *suggestion) {
    for (Op op = 0; op < OP_COUNT; op++)
        if (operations[op].name)
            suggestion_offer(suggestion, operations[op].name);
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        suggestion_offer(suggestion, aliases[i].name);
    suggestion_offer(suggestion, "pi");
    suggest_spatial_operators(suggestion);
}

bool check_argument_count(Builder *builder, const Syntax *call, size_t wanted, bool or_more) {
    const size_t given = syntax_child_count(call) - 1;
    if (given == wanted || (or_more && given > wanted))
        return true;
    report_error(builder->diagnostics, call->span, "'%s' takes %s%zu argument%s, but has %zu",
                 call->first->text, or_more ? "at least " : "", wanted, wanted == 1 ? "" : "s",
                 given);
    return false;
}

// Pushes the arguments, and returns where they start.
static size_t lower_arguments(Builder *builder, const Syntax *call, const Scope *scope) {
    const size_t base = builder->operands.count;
    for (const Syntax *argument = call->first->next; argument; argument = argument->next) {
        const Node node = lower(builder, argument, scope);
        PUSH(builder->arena, builder->operands, node);
    }
    return base;
}

static Node lower_builtin(Builder *builder, Builtin builtin, const Syntax *call,
                          const Scope *scope) {
    Graph *graph = builder->graph;
    if (builtin.twist == REDUCTION_ONLY) {
        report_error(builder->diagnostics, call->span, "'%s' needs a range", builtin.name);
        report_hint(builder->diagnostics, "write %s(x[i] for i in 1..n)", builtin.name);
        return builder->unknown;
    }
    const bool variadic = builtin.op == OP_MIN || builtin.op == OP_MAX;
    const size_t arity = builtin.twist == AS_IS ? operations[builtin.op].arity : 1;
    if (!check_argument_count(builder, call, arity, variadic))
        return builder->unknown;
    const size_t base = lower_arguments(builder, call, scope);
    const Node first = builder->operands.items[base];
    if (builtin.op == OP_POLYGAMMA && arity == 2 && graph_depends(graph, first, ON_RUN))
        report_error(builder->diagnostics, call->span, "the order of polygamma must be constant");
    if (arity == 2)
        return reduce_operands(builder, builtin.op, base);
    builder->operands.count = base;
    if (builtin.twist == ORDER_ZERO)
        return graph_binary(graph, builtin.op, NODE_ZERO, first);
    const Node value = graph_unary(
        graph, builtin.op,
        builtin.twist == INVERT_ARGUMENT ? graph_divide(graph, NODE_ONE, first) : first);
    return builtin.twist == INVERT_RESULT ? graph_divide(graph, NODE_ONE, value) : value;
}

// The body, with the arguments that start at `base` on the stack.
static Node apply_function(Builder *builder, Symbol *symbol, size_t base) {
    const Statement *definition = &symbol->declarers.items[0].entry->statement;
    Arena *scratch = arena_child(builder->arena);
    Scope *bindings = NEW(scratch, Scope, builder->operands.count - base);
    const Scope *scope = NULL;
    size_t count = 0;
    for (const Syntax *name = syntax_items(definition->items); name; name = name->next, count++) {
        if (find_local(scope, name->text))
            report_error(builder->diagnostics, name->span, "two arguments are named '%s'",
                         name->text);
        bindings[count] = (Scope){name->text, builder->operands.items[base + count], scope};
        scope = &bindings[count];
    }
    symbol->in_call = true;
    builder->call_depth++;
    const Node result = lower(builder, definition->value, scope);
    builder->call_depth--;
    symbol->in_call = false;
    arena_free(scratch);
    return result;
}

// Calls within functions are remembered, or a tower of them would take exponential time.
static Node apply_remembered(Builder *builder, Symbol *symbol, size_t base) {
    const size_t count = builder->operands.count - base;
    size_t *key = NEW(builder->arena, size_t, count + 2);
    for (size_t i = 0; i < count; i++)
        key[i] = builder->operands.items[base + i];
    key[count] = (size_t)(uintptr_t)symbol;
    key[count + 1] = builder->attempt;
    const size_t known = map_get(&builder->calls, key, (count + 2) * sizeof *key);
    if (known != MAP_ABSENT)
        return (Node)known;
    const Node result = apply_function(builder, symbol, base);
    *map_cell(&builder->calls, key, (count + 2) * sizeof *key) = result;
    return result;
}

// With every call written out, and nothing shared.
static double count_operations(const Builder *builder, const Syntax *syntax, size_t depth) {
    Symbol *symbol = syntax->kind == SYNTAX_CALL ? find_symbol(builder, syntax->first) : NULL;
    if (depth > 3 * (size_t)NESTING_LIMIT)
        return 0;
    double count = syntax->first != NULL;
    if (symbol && symbol_kind(symbol) == STATEMENT_FUNCTION) {
        if (symbol->operations == 0) {
            symbol->operations = 1; // in case it calls itself
            symbol->operations = fmax(
                1e-3, count_operations(builder, symbol->declarers.items[0].entry->statement.value,
                                       depth + 1));
        }
        count = symbol->operations;
    }
    for (const Syntax *child = syntax->first; child; child = child->next)
        count += count_operations(builder, child, depth + 1);
    return count;
}

// A tower of calls takes long to reach the limit. Sharing may keep one small, so its full size
// counts only once it has proved to be large.
static void watch_growth(Builder *builder, const Syntax *call) {
    enum { LARGE_CALL = 2000000 };
    if (!builder->call_depth) {
        builder->outermost_call = call;
        builder->call_budget = builder->work + LARGE_CALL;
    } else if (builder->work > builder->call_budget) {
        builder->call_budget = SIZE_MAX;
        if (count_operations(builder, builder->outermost_call, 0) > (double)NODE_LIMIT)
            halt(builder, builder->outermost_call->span, "50,000,000 expression nodes");
    }
}

static Node lower_function(Builder *builder, Symbol *symbol, const Syntax *call,
                           const Scope *scope) {
    const Statement *definition = &symbol->declarers.items[0].entry->statement;
    symbol->used = true;
    if (symbol->in_call) {
        report_error(builder->diagnostics, call->span,
                     "'%s' calls itself, and functions have no recursion", symbol->name);
        return builder->unknown;
    }
    if (!check_argument_count(builder, call, syntax_child_count(definition->items), false))
        return builder->unknown;
    if (builder->call_depth >= NESTING_LIMIT)
        halt(builder, call->span, "1,000 levels of nesting");
    const size_t base = lower_arguments(builder, call, scope);
    for (size_t i = base; i < builder->operands.count; i++) // so that such calls are all one
        if (is_unknown(builder, builder->operands.items[i]) &&
            !graph_depends(builder->graph, builder->operands.items[i], ON_MISSING))
            builder->operands.items[i] = builder->unknown;
    watch_growth(builder, call);
    const Node result =
        (builder->call_depth ? apply_remembered : apply_function)(builder, symbol, base);
    builder->operands.count = base;
    return result;
}

// Finds the mistakes in a function even if nothing calls it.
void check_function(Builder *builder, Symbol *symbol) {
    const Statement *definition = &symbol->declarers.items[0].entry->statement;
    if (definition->loops)
        report_error(builder->diagnostics, definition->loops->span, "a function has no copies");
    const size_t base = builder->operands.count;
    for (const Syntax *name = syntax_items(definition->items); name; name = name->next)
        PUSH(builder->arena, builder->operands, builder->unknown);
    watch_growth(builder, definition->value);
    apply_function(builder, symbol, base);
    builder->operands.count = base;
}

static Node report_forgotten_times(Builder *builder, const Syntax *call, const char *problem) {
    const Span name = call->first->span;
    const char *text = span_text(builder->arena, name);
    report_error(builder->diagnostics, call->span, "'%s' %s", text, problem);
    report_hint(builder->diagnostics, "to multiply, write %s*%s", text,
                span_text(builder->arena, (Span){name.source, name.end, call->span.end}));
    return builder->unknown;
}

static Node lower_earlier_value(Builder *builder, const Syntax *call, const Scope *scope) {
    Graph *graph = builder->graph;
    if (!check_argument_count(builder, call, 1, false))
        return builder->unknown;
    const Node value = lower_name(builder, call->first, scope);
    const Node time = lower(builder, call->last, scope);
    if (is_unknown(builder, value) || is_unknown(builder, time))
        return graph_add(graph, value, time);
    if (!graph_depends(graph, time, ON_TIME))
        return report_forgotten_times(builder, call,
                                      "at an earlier time needs t in the brackets, as in (t - 1)");
    if (graph_op(graph, value) == OP_LOOKUP && graph_operand(graph, value, 1) == NODE_TIME)
        return graph_binary(graph, OP_LOOKUP, graph_operand(graph, value, 0), time);
    if (builder->model->dimensions && graph_depends(graph, time, ON_SPACE | ON_STATE)) {
        report_error(builder->diagnostics, call->span,
                     "in a model with space, a lag can depend only on time and parameters");
        return builder->unknown;
    }
    const Node lag = collect_terms(graph, graph_subtract(graph, NODE_TIME, time));
    if (graph_is_constant(graph, lag) && !(graph_number(graph, lag) >= 0)) {
        report_error(builder->diagnostics, call->span, "this reaches into the future");
        report_hint(builder->diagnostics, "an earlier value is written %s(t - 1)",
                    call->first->text);
        return builder->unknown;
    }
    flat_add_lookback(builder->model, time, call->span);
    return graph_binary(graph, OP_DELAYED, value, time);
}

Node lower_call(Builder *builder, const Syntax *call, const Scope *scope) {
    const Syntax *name = call->first;
    const bool is_local = find_local(scope, name->text) != NULL;
    Symbol *symbol = is_local ? NULL : find_symbol(builder, name);
    const StatementKind kind = symbol ? symbol_kind(symbol) : STATEMENT_PARAMETER;
    const bool is_builtin = !symbol && !is_local && is_builtin_function(name->text);
    if ((kind == STATEMENT_FUNCTION || is_builtin) && name->first) {
        report_error(builder->diagnostics, name->span, "'%s' takes no index", name->text);
        return builder->unknown;
    }
    if (kind == STATEMENT_FUNCTION)
        return lower_function(builder, symbol, call, scope);
    if (!symbol && !is_local && is_goal_term(name->text))
        return lower_goal_term(builder, call, scope);
    if (!symbol && !is_local && string_equal(name->text, "at_trigger"))
        return lower_capture(builder, call, scope);
    if (is_builtin && is_spatial_operator(name->text))
        return lower_spatial(builder, call, scope);
    if (is_builtin)
        return lower_builtin(builder, find_builtin(name->text), call, scope);
    if (kind != STATEMENT_PARAMETER && kind != STATEMENT_DELAY && kind != STATEMENT_SPACE)
        return lower_earlier_value(builder, call, scope);
    if (symbol || is_local || !is_unknown(builder, lower_name(builder, name, scope)))
        return report_forgotten_times(
            builder, call,
            symbol ? string_format(builder->arena, "is %s, not a function", symbol_noun(symbol))
                   : "is not a function");
    builder->operands.count = lower_arguments(builder, call, scope);
    return builder->unknown;
}

static bool push_term(Builder *builder, const Scope *scope, void *body) {
    const Node term = lower(builder, *(const Syntax **)body, scope);
    PUSH(builder->arena, builder->operands, term);
    return true;
}

Node lower_reduction(Builder *builder, const Syntax *call, const Scope *scope) {
    const Builtin builtin = find_builtin(call->first->text);
    const bool is_extreme = builtin.op == OP_MIN || builtin.op == OP_MAX;
    if ((builtin.twist != REDUCTION_ONLY && !is_extreme) || call->first->first) {
        report_error(builder->diagnostics, call->first->span,
                     "only sum, product, min and max take a 'for'");
        return builder->unknown;
    }
    const Syntax *body = call->first->next;
    const size_t base = builder->operands.count;
    if (!for_each_copy(builder, body->next, scope, body, push_term, (void *)&body)) {
        builder->operands.count = base;
        return builder->unknown;
    }
    if (is_extreme && builder->operands.count == base)
        return graph_constant(builder->graph, builtin.op == OP_MIN ? INFINITY : -INFINITY);
    return reduce_operands(builder, builtin.op, base);
}
