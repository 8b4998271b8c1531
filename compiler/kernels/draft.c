#include "compiler/kernels/draft.h"

void draft_store(Draft *draft, Bank bank, size_t first, const Node *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        PUSH(draft->arena, draft->values, values[i]);
        PUSH(draft->arena, draft->stores, (Store){0, bank, (uint32_t)(first + i)});
    }
}

Node *draft_load(const Draft *draft, Bank bank, size_t first, size_t count) {
    Node *nodes = NEW(draft->arena, Node, count);
    for (size_t i = 0; i < count; i++)
        nodes[i] = graph_variable(draft->graph, bank, first + i);
    return nodes;
}

Node draft_clock(const Draft *draft, ClockSlot slot) {
    return graph_variable(draft->graph, BANK_CLOCK, slot);
}

static Node whole_power(Graph *graph, Node base, unsigned exponent) {
    if (exponent == 1)
        return base;
    const Node half = whole_power(graph, base, exponent / 2);
    const Node even = graph_multiply(graph, half, half);
    return exponent % 2 ? graph_multiply(graph, even, base) : even;
}

static Node weaken(void *context, Node node, const Node operands[3]) {
    enum { LARGEST_EXPONENT = 16 };
    Graph *graph = context;
    const Op op = graph_op(graph, node);
    if (op == OP_COMPUTED_AS)
        return operands[1];
    const double b = graph_is_constant(graph, operands[1]) ? graph_number(graph, operands[1]) : NAN;
    int exponent;
    if (op == OP_DIVIDE && frexp(b, &exponent) == 0.5 && isnormal(1 / b))
        return graph_scale(graph, 1 / b, operands[0]);
    if (op == OP_POWER && b == 0.5)
        return graph_unary(graph, OP_SQRT, operands[0]);
    if (op == OP_POWER && b == floor(b) && b != 0 && fabs(b) <= LARGEST_EXPONENT)
        return whole_power(graph, b < 0 ? graph_divide(graph, NODE_ONE, operands[0]) : operands[0],
                           (unsigned)fabs(b));
    return graph_rebuild(graph, node, operands);
}

void reduce_strength(Graph *graph, Node *roots, size_t count) {
    graph_rewrite(graph, roots, count, weaken, graph);
}

typedef struct {
    uint32_t uses, position;
    bool hoisted;
    bool delicate; // it leads to a comparison or a root, where a - a must be exactly zero
    bool absorbed; // a product that its one user fuses
} Fact;

typedef struct {
    Arena *arena;
    const Walk *walk;
    Fact *facts;
    bool fuse;
    LIST(Instruction) code;
    Nodes hoisted;
} Lowering;

static bool is_arithmetic(Op op) {
    return op >= OP_ADD && op <= OP_FMA;
}

static void gather_facts(Lowering *lowering, const Graph *graph, bool hoist) {
    const Walk *walk = lowering->walk;
    Fact *facts = lowering->facts;
    for (size_t i = 0; i < walk->root_count; i++)
        facts[walk->roots[i]].uses++;
    for (size_t i = walk->count; i-- > 0;) {
        const Op op = walk->code[i].op;
        facts[i].hoisted =
            hoist && op != OP_VARIABLE && graph->depends.items[walk->nodes[i]] == ON_PARAMETER;
        for (unsigned k = 0; facts[i].uses && !facts[i].hoisted && k < operations[op].arity; k++) {
            Fact *operand = &facts[walk->code[i].operands[k]];
            operand->uses++;
            operand->delicate |=
                facts[i].delicate || (!is_arithmetic(op) && op != OP_SELECT && op != OP_ABS);
        }
    }
}

// Of two products in a sum, the later one is fused, as it is more likely to be on the long path.
static void choose_fusions(const Lowering *lowering) {
    const Walk *walk = lowering->walk;
    for (size_t i = 0; i < walk->count; i++) {
        const Fact *sum = &lowering->facts[i];
        if ((walk->code[i].op != OP_ADD && walk->code[i].op != OP_SUBTRACT) || !sum->uses ||
            sum->hoisted || sum->delicate)
            continue;
        Fact *best = NULL;
        for (unsigned k = 0; k < 2; k++) {
            Fact *operand = &lowering->facts[walk->code[i].operands[k]];
            if (walk->code[walk->code[i].operands[k]].op == OP_MULTIPLY && operand->uses == 1 &&
                !operand->hoisted && (!best || operand > best))
                best = operand;
        }
        if (best)
            best->absorbed = true;
    }
}

static uint32_t append(Lowering *lowering, Op op, uint32_t a, uint32_t b, uint32_t c) {
    PUSH(lowering->arena, lowering->code, (Instruction){op, {a, b, c}});
    return (uint32_t)lowering->code.count - 1;
}

static uint32_t append_fused(Lowering *lowering, const Instruction *sum, unsigned side) {
    const Fact *facts = lowering->facts;
    const uint32_t *factors = lowering->walk->code[sum->operands[side]].operands;
    uint32_t factor = facts[factors[0]].position, rest = facts[sum->operands[1 - side]].position;
    if (sum->op == OP_SUBTRACT) {
        uint32_t *subtracted = side == 1 ? &factor : &rest;
        *subtracted = append(lowering, OP_NEGATE, *subtracted, 0, 0);
    }
    return append(lowering, OP_FMA, factor, facts[factors[1]].position, rest);
}

static uint32_t append_node(Lowering *lowering, size_t index) {
    const Instruction *instruction = &lowering->walk->code[index];
    if (lowering->facts[index].hoisted) {
        PUSH(lowering->arena, lowering->hoisted, lowering->walk->nodes[index]);
        return append(lowering, OP_VARIABLE, BANK_HOISTED, (uint32_t)lowering->hoisted.count - 1,
                      0);
    }
    uint32_t at[3] = {instruction->operands[0], instruction->operands[1], instruction->operands[2]};
    for (unsigned k = 0; k < COUNT_OF(at) && k < operations[instruction->op].arity; k++) {
        if (k < 2 && lowering->facts[at[k]].absorbed)
            return append_fused(lowering, instruction, k);
        at[k] = lowering->facts[at[k]].position;
    }
    if (instruction->op == OP_FMA && !lowering->fuse)
        return append(lowering, OP_ADD, append(lowering, OP_MULTIPLY, at[0], at[1], 0), at[2], 0);
    return append(lowering, instruction->op, at[0], at[1], at[2]);
}

// A step keeps the order in which it was built, stage by stage. Any other kernel goes result by
// result, which keeps few values alive at once.
static Tape lower_draft(Arena *arena, const Draft *draft, Finish finish, Nodes *hoisted) {
    const Walk walk = (finish.staged ? graph_walk_in_order : graph_walk)(
        draft->arena, draft->graph, draft->values.items, draft->values.count);
    Lowering lowering = {draft->arena, &walk, NEW(draft->arena, Fact, walk.count),
                         .fuse = finish.fuse && walk.count <= TUNED_KERNEL_SIZE};
    gather_facts(&lowering, draft->graph, finish.hoist);
    if (lowering.fuse)
        choose_fusions(&lowering);
    for (size_t i = 0; i < walk.count; i++)
        if (lowering.facts[i].uses && !lowering.facts[i].absorbed)
            lowering.facts[i].position = append_node(&lowering, i);
    Store *stores = arena_copy(arena, draft->stores.items, draft->stores.count, sizeof(Store));
    for (size_t i = 0; i < draft->stores.count; i++)
        stores[i].value = lowering.facts[walk.roots[i]].position;
    *hoisted = lowering.hoisted;
    return (Tape){lowering.code.count, draft->stores.count,
                  arena_copy(arena, lowering.code.items, lowering.code.count, sizeof(Instruction)),
                  stores};
}

Kernel *draft_finish(Arena *arena, Draft *draft, Finish finish) {
    reduce_strength(draft->graph, draft->values.items, draft->values.count);
    Kernel *kernel = NEW(arena, Kernel, 1);
    Nodes hoisted;
    kernel->body = lower_draft(arena, draft, finish, &hoisted);
    Draft prologue = {.arena = draft->arena, .graph = draft->graph};
    draft_store(&prologue, BANK_HOISTED, 0, hoisted.items, hoisted.count);
    kernel->prologue = lower_draft(arena, &prologue, (Finish){0}, &hoisted);
    return kernel;
}
