#include "runtime/base/tape.h"

#include <string.h>

Instruction instruction_constant(double value) {
    Instruction instruction = {.op = OP_CONSTANT};
    memcpy(instruction.operands, &value, sizeof value);
    return instruction;
}

double instruction_number(const Instruction *instruction) {
    double value;
    memcpy(&value, instruction->operands, sizeof value);
    return value;
}

void tape_evaluate(const Tape *tape, const Frame *frame, double *values) {
    for (size_t i = 0; i < tape->length; i++) {
        const Instruction *instruction = &tape->code[i];
        const uint32_t *at = instruction->operands;
        if (instruction->op == OP_CONSTANT)
            values[i] = instruction_number(instruction);
        else if (instruction->op == OP_VARIABLE)
            values[i] = frame->banks[at[0]][at[1]];
        else if (instruction->op == OP_LOOKUP)
            values[i] = frame->lookup(frame->context, values[at[0]], values[at[1]]);
        else
            values[i] =
                operation_value(instruction->op, values[at[0]], values[at[1]], values[at[2]]);
    }
    for (size_t i = 0; i < tape->store_count; i++) {
        const Store *store = &tape->stores[i];
        frame->banks[store->bank][store->index] = values[store->value];
    }
}

// Exact operands give the point that ordinary evaluation gives. Otherwise an exponent such as
// n - 1 would stop being a whole number, and a mode would stop deciding its branch.
static Interval enclose_operation(const Instruction *instruction, const Interval *values) {
    const uint32_t *at = instruction->operands;
    const Interval a = values[at[0]], b = values[at[1]], c = values[at[2]];
    const unsigned arity = operations[instruction->op].arity;
    if (a.low == a.high && (arity < 2 || b.low == b.high) && (arity < 3 || c.low == c.high))
        return interval_point(operation_value(instruction->op, a.low, b.low, c.low));
    if (instruction->op == OP_MULTIPLY && at[0] == at[1]) {
        const Interval size = interval_value(OP_ABS, a, a, a);
        return interval_value(OP_MULTIPLY, size, size, size);
    }
    return interval_value(instruction->op, a, b, c);
}

void tape_enclose(const Tape *tape, const Frame *frame, const IntervalFrame *ranges,
                  Interval *values, Interval *results) {
    for (size_t i = 0; i < tape->length; i++) {
        const Instruction *instruction = &tape->code[i];
        const uint32_t *at = instruction->operands;
        if (instruction->op == OP_CONSTANT)
            values[i] = interval_point(instruction_number(instruction));
        else if (instruction->op == OP_VARIABLE)
            values[i] = ranges->banks[at[0]] ? ranges->banks[at[0]][at[1]]
                                             : interval_point(frame->banks[at[0]][at[1]]);
        else if (instruction->op == OP_LOOKUP)
            values[i] = ranges->lookup(frame->context, values[at[0]].low, values[at[1]]);
        else
            values[i] = enclose_operation(instruction, values);
    }
    for (size_t i = 0; i < tape->store_count; i++)
        results[tape->stores[i].index] = values[tape->stores[i].value];
}
