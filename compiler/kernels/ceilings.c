// A rate such as s(t)*p*(1 - p) vanishes at a level other than zero, whatever else happens. Near
// that ceiling the distance from it has few digits, which matters if the species is driven away
// again. runtime/integrate/ceilings.c watches for that.
#include "compiler/kernels/plan.h"
#include "compiler/symbolic/factors.h"

// A formula as a function of one species.
typedef struct {
    Node slope, at_one;
    size_t others; // the other species that it reads, and one more if it reads the past
} Section;

static Section section_of(Arena *arena, Graph *graph, Node formula, Node species) {
    Arena *scratch = arena_child(arena);
    const Walk walk = graph_walk(scratch, graph, &formula, 1);
    Node *slopes = NEW(scratch, Node, walk.count), *values = NEW(scratch, Node, walk.count);
    size_t others = graph_depends(graph, formula, ON_PAST);
    for (size_t i = 0; i < walk.count; i++) {
        const Node node = walk.nodes[i];
        Node slopes_of[3] = {NODE_ZERO, NODE_ZERO, NODE_ZERO},
             of[3] = {NODE_ZERO, NODE_ZERO, NODE_ZERO};
        others += graph_is_variable(graph, node, BANK_STATE) && node != species;
        for (unsigned k = 0; k < operations[walk.code[i].op].arity; k++) {
            slopes_of[k] = slopes[walk.code[i].operands[k]];
            of[k] = values[walk.code[i].operands[k]];
        }
        slopes[i] = node == species ? NODE_ONE : derive_node(graph, node, slopes_of);
        const bool cancels = walk.code[i].op == OP_SUBTRACT && of[0] == of[1];
        values[i] = node == species ? NODE_ONE
                    : cancels       ? NODE_ZERO
                                    : graph_rebuild(graph, node, of);
    }
    const Section section = {slopes[walk.roots[0]], values[walk.roots[0]], others};
    arena_free(scratch);
    return section;
}

// The slope of a factor that is a sum, linear in one species and free of all else that varies; or
// NODE_ZERO.
static Node slope_of_gap(Arena *arena, Graph *graph, Node factor, Node species) {
    const Op op = graph_op(graph, factor);
    if ((op != OP_ADD && op != OP_SUBTRACT) ||
        graph_depends(graph, factor, ON_RUN & ~(unsigned)ON_STATE) ||
        graph_depends(graph, graph_operand(graph, factor, 0), ON_RUN) ==
            graph_depends(graph, graph_operand(graph, factor, 1), ON_RUN))
        return NODE_ZERO;
    const Section section = section_of(arena, graph, factor, species);
    return section.others || graph_depends(graph, section.slope, ON_RUN) ? NODE_ZERO
                                                                         : section.slope;
}

// The same for a factor that is an algebraic species, such as q with p + q = 1.
static Node slope_of_complement(Arena *arena, const Plan *plan, Node factor, Node species) {
    Graph *graph = plan->graph;
    const Node equation = plan->rates[graph_index(graph, factor)];
    const Section own = section_of(arena, graph, equation, factor),
                  section = section_of(arena, graph, equation, species);
    if (section.others != 1 || section.slope == NODE_ZERO || own.slope == NODE_ZERO)
        return NODE_ZERO;
    const Node slope = graph_negate(graph, graph_divide(graph, section.slope, own.slope));
    return graph_depends(graph, slope, ON_RUN) ? NODE_ZERO : slope;
}

static bool has_jumps(const Plan *plan) {
    return plan->switches.count || plan->flat->events.count || plan->flat->controls.count;
}

// In plain logistic growth the other factors cannot change sign, so nothing needs watching.
static bool may_turn(const Plan *plan, const Factors *others, Node species) {
    for (size_t k = 0; k < others->count; k++)
        if (others->nodes[k] != species && graph_depends(plan->graph, others->nodes[k], ON_RUN))
            return true;
    return has_jumps(plan);
}

typedef LIST(FieldEntry) Entries;

static void add_ceiling(Draft *draft, const Plan *plan, Entries *entries, uint32_t row,
                        Node distance, Node repulsion) {
    const Node results[] = {distance, repulsion};
    draft_store(draft, BANK_RESULT, COUNT_OF(results) * entries->count, results, COUNT_OF(results));
    PUSH(plan->arena, *entries, (FieldEntry){.row = row});
}

// Returns whether the rate has any factor such as 1 - p.
static bool add_factored(Draft *draft, const Plan *plan, Entries *entries, uint32_t row) {
    Graph *graph = plan->graph;
    const Node species = graph_variable(graph, BANK_STATE, row);
    Factors factors = {0};
    bool any = false;
    factors_add(&factors, (Varying){graph, ON_RUN}, plan->rates[row], false);
    for (size_t k = 0; k < factors.count && factors.count > 1 && !factors.is_full; k++) {
        const Node gap = factors.nodes[k];
        if (factors.divides[k])
            continue;
        const bool is_algebraic = graph_is_variable(graph, gap, BANK_STATE) &&
                                  plan->model.species[graph_index(graph, gap)].algebraic;
        const Node slope = is_algebraic ? slope_of_complement(draft->arena, plan, gap, species)
                                        : slope_of_gap(draft->arena, graph, gap, species);
        Factors others = factors;
        others.nodes[k] = slope;
        any |= slope != NODE_ZERO;
        if (slope != NODE_ZERO && may_turn(plan, &others, species))
            add_ceiling(draft, plan, entries, row, graph_divide(graph, gap, slope),
                        factors_product(graph, &others));
    }
    return any;
}

// In any other form the rate must vanish at 1, or read no other species. In both cases its slope
// is an eigenvalue there, and the distance is a step of Newton's method.
static void add_unfactored(Draft *draft, const Plan *plan, Entries *entries, uint32_t row) {
    Graph *graph = plan->graph;
    const Node species = graph_variable(graph, BANK_STATE, row), rate = plan->rates[row];
    const Section section = section_of(draft->arena, graph, rate, species);
    const bool is_driven =
        has_jumps(plan) || graph_depends(graph, rate, ON_RUN & ~(unsigned)ON_STATE);
    if (section.at_one == NODE_ZERO && section.slope != NODE_ZERO && (is_driven || section.others))
        add_ceiling(draft, plan, entries, row, graph_subtract(graph, species, NODE_ONE),
                    section.slope);
    else if (!section.others && is_driven && graph_depends(graph, section.slope, ON_STATE))
        add_ceiling(draft, plan, entries, row, graph_divide(graph, rate, section.slope),
                    section.slope);
}

bool draft_ceilings(Draft *draft, const Plan *plan, Kernel *extras) {
    enum { FEW_SPECIES = 50 }; // each rate is walked by itself, whatever it shares with the others
    Entries entries = {0};
    for (uint32_t i = 0; i < plan->n && !plan->options.original; i++)
        if (!plan->model.species[i].algebraic && !add_factored(draft, plan, &entries, i) &&
            plan->n <= FEW_SPECIES)
            add_unfactored(draft, plan, &entries, i);
    extras->entries = entries.items;
    extras->entry_count = entries.count;
    return entries.count > 0;
}
