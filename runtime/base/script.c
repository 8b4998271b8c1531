#include "runtime/base/script.h"

#include "runtime/base/cpu.h"

#include <math.h>

// Adding minus zero changes no number, not even the sign of a zero.
enum { AT_ONE, AT_MINUS_ONE, AT_MINUS_ZERO, FIRST_CONSTANT };

// The values are the constants, then the variables, then the results of the operations.
struct Script {
    double *values, *results;
    LIST(Store) loads, stores;
    LIST(Instruction) code;
};

static Instruction as_fused(Op op, uint32_t a, uint32_t b, uint32_t c) {
    switch (op) {
    case OP_ADD:
        return (Instruction){OP_FMA, {a, AT_ONE, b}};
    case OP_SUBTRACT:
        return (Instruction){OP_FMA, {b, AT_MINUS_ONE, a}};
    case OP_MULTIPLY:
        return (Instruction){OP_FMA, {a, b, AT_MINUS_ZERO}};
    case OP_NEGATE:
        return (Instruction){OP_FMA, {a, AT_MINUS_ONE, AT_MINUS_ZERO}};
    default:
        return (Instruction){op, {a, b, c}};
    }
}

Script *script_new(Arena *arena, const Tape *tape) {
    if (cpu_host_level() < CPU_AVX2)
        return NULL;
    uint32_t constants = FIRST_CONSTANT, variables = 0;
    for (size_t i = 0; i < tape->length; i++) {
        constants += tape->code[i].op == OP_CONSTANT;
        variables += tape->code[i].op == OP_VARIABLE;
    }
    Script *script = NEW(arena, Script, 1);
    double *values = NEW(arena, double, FIRST_CONSTANT + tape->length);
    *script = (Script){values, values + constants + variables};
    values[AT_ONE] = 1;
    values[AT_MINUS_ONE] = -1;
    values[AT_MINUS_ZERO] = -0.0;
    RESERVE(arena, script->loads, variables);
    RESERVE(arena, script->code, FIRST_CONSTANT + tape->length - constants - variables);
    RESERVE(arena, script->stores, tape->store_count);
    Arena *scratch = arena_child(arena);
    uint32_t *places = NEW(scratch, uint32_t, tape->length), next_constant = FIRST_CONSTANT;
    for (size_t i = 0; i < tape->length; i++) {
        const uint32_t op = tape->code[i].op, *at = tape->code[i].operands;
        if (op == OP_CONSTANT) {
            values[places[i] = next_constant++] = instruction_number(&tape->code[i]);
        } else if (op == OP_VARIABLE) {
            places[i] = constants + (uint32_t)script->loads.count;
            PUSH(arena, script->loads, (Store){places[i], at[0], at[1]});
        } else {
            places[i] = constants + variables + (uint32_t)script->code.count;
            PUSH(arena, script->code, as_fused(op, places[at[0]], places[at[1]], places[at[2]]));
        }
    }
    for (const Store *store = tape->stores; store < tape->stores + tape->store_count; store++)
        PUSH(arena, script->stores, (Store){places[store->value], store->bank, store->index});
    arena_free(scratch);
    return script;
}

__attribute__((target("fma"))) void script_run(const Script *script, const Frame *frame) {
    const double *values = script->values;
    const Store *loads = script->loads.items, *stores = script->stores.items;
    for (size_t i = 0; i < script->loads.count; i++)
        script->values[loads[i].value] = frame->banks[loads[i].bank][loads[i].index];
    const Instruction *step = script->code.items;
    for (double *out = script->results, *end = out + script->code.count; out < end; out++, step++) {
        const double a = values[step->operands[0]], b = values[step->operands[1]],
                     c = values[step->operands[2]];
        if (__builtin_expect(step->op == OP_FMA, true))
            *out = __builtin_fma(a, b, c);
        else if (step->op == OP_DIVIDE)
            *out = a / b;
        else
            *out = step->op == OP_LOOKUP ? frame->lookup(frame->context, a, b)
                                         : operation_value(step->op, a, b, c);
    }
    for (size_t i = 0; i < script->stores.count; i++)
        frame->banks[stores[i].bank][stores[i].index] = values[stores[i].value];
}
