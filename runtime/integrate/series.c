#include "runtime/integrate/series.h"

#include <string.h>

bool series_needs_slope(Op op) {
    return op == OP_POWER || op == OP_CLAMP || op >= OP_LOOKUP;
}

static Rule rule_of(const Instruction *instruction, const Rule *rules) {
    const uint32_t *at = instruction->operands;
    const Op op = instruction->op;
    if (op == OP_VARIABLE)
        return at[0] == BANK_STATE                          ? RULE_STATE
               : at[0] == BANK_CLOCK && at[1] == CLOCK_TIME ? RULE_TIME
                                                            : RULE_FIXED;
    bool varies = false;
    for (unsigned k = op == OP_SELECT; k < operations[op].arity; k++)
        varies |= rules[at[k]] != RULE_FIXED;
    if (!varies || (op >= OP_LESS && op <= OP_NOT))
        return RULE_FIXED;
    if (series_needs_slope(op))
        return at[2] == NO_SLOPE ? RULE_FIXED : RULE_CHAIN;
    return op == OP_SELECT     ? RULE_SELECT
           : op == OP_MULTIPLY ? RULE_PRODUCT
           : op == OP_DIVIDE   ? RULE_QUOTIENT
                               : RULE_LINEAR;
}

const Rule *series_rules(Arena *arena, const Tape *tape) {
    Rule *rules = NEW(arena, Rule, tape->length);
    for (size_t i = 0; i < tape->length; i++)
        rules[i] = rule_of(&tape->code[i], rules);
    return rules;
}

uint32_t series_argument(const Instruction *instruction, const Rule *rules) {
    return instruction->operands[rules[instruction->operands[0]] == RULE_FIXED];
}

Series series_new(Arena *arena, const Tape *tape, size_t n, unsigned order) {
    return (Series){tape, series_rules(arena, tape), n, order,
                    NEW(arena, double, tape->length *order)};
}

static double *terms_of(const Series *series, size_t position) {
    return series->terms + position * series->order;
}

static double leading_term(const Series *series, const Frame *frame,
                           const Instruction *instruction) {
    const uint32_t *at = instruction->operands;
    if (instruction->op == OP_CONSTANT)
        return instruction_number(instruction);
    if (instruction->op == OP_VARIABLE)
        return frame->banks[at[0]][at[1]];
    const double a = *terms_of(series, at[0]), b = *terms_of(series, at[1]);
    if (instruction->op == OP_LOOKUP)
        return frame->lookup(frame->context, a, b);
    return operation_value(instruction->op, a, b,
                           instruction->op == OP_SELECT ? *terms_of(series, at[2]) : 0);
}

// The sum of a[j]*b[k - j] for j from `first` to `last`.
static double convolve(const double *a, const double *b, unsigned k, unsigned first,
                       unsigned last) {
    double sum = 0;
    for (unsigned j = first; j <= last; j++)
        sum += a[j] * b[k - j];
    return sum;
}

static double chain_term(const double *a, const double *slope, unsigned k) {
    double sum = 0;
    for (unsigned j = 1; j <= k; j++)
        sum += j * a[j] * slope[k - j];
    return sum / k;
}

static double higher_term(const Series *series, size_t position, unsigned k) {
    const Instruction *instruction = &series->tape->code[position];
    const uint32_t *at = instruction->operands;
    const double *a = terms_of(series, at[0]), *b = terms_of(series, at[1]);
    const bool a_varies = series->rules[at[0]] != RULE_FIXED;
    const bool b_varies = series->rules[at[1]] != RULE_FIXED;
    switch (series->rules[position]) {
    case RULE_SELECT:
        return a[0] != 0 ? b[k] : terms_of(series, at[2])[k];
    case RULE_PRODUCT:
        return convolve(a, b, k, b_varies ? 0 : k, a_varies ? k : 0);
    case RULE_QUOTIENT:
        return (a[k] - convolve(b, terms_of(series, position), k, 1, b_varies ? k : 0)) / b[0];
    case RULE_CHAIN:
        return chain_term(terms_of(series, series_argument(instruction, series->rules)),
                          terms_of(series, at[2]), k);
    default:
        return operation_value(instruction->op, a[k], b[k], 0);
    }
}

void series_expand(const Series *series, const Frame *frame, double *coefficients) {
    const Tape *tape = series->tape;
    const double h = frame->banks[BANK_CLOCK][CLOCK_STEP];
    memcpy(coefficients, frame->banks[BANK_STATE], series->n * sizeof(double));
    for (unsigned k = 0; k < series->order; k++) {
        for (size_t i = 0; i < tape->length; i++) {
            const Rule rule = series->rules[i];
            double *term = terms_of(series, i) + k;
            if (k == 0)
                *term = leading_term(series, frame, &tape->code[i]);
            else if (rule == RULE_STATE)
                *term = coefficients[k * series->n + tape->code[i].operands[1]];
            else if (rule == RULE_TIME)
                *term = k == 1 ? h : 0;
            else if (rule != RULE_FIXED)
                *term = higher_term(series, i, k);
        }
        for (size_t i = 0; i < series->n; i++)
            coefficients[(k + 1) * series->n + i] =
                terms_of(series, tape->stores[i].value)[k] * (h / (k + 1));
    }
}
