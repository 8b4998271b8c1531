#include "runtime/integrate/system.h"

#include "runtime/base/number.h"
#include "runtime/base/text.h"
#include "runtime/base/vector.h"
#include "runtime/field/field.h"
#include "runtime/integrate/input.h"
#include "runtime/integrate/past.h"

System *system_new(Arena *arena, const Model *model) {
    const size_t parameters = model->parameter_count, n = model->species_count;
    System *system = NEW(arena, System, 1);
    *system = (System){arena,
                       model,
                       n,
                       .nodes = 1,
                       .parameters = NEW(arena, double, model->slot_count),
                       .version = 1,
                       .pinned = NEW(arena, double, parameters + n),
                       .overlap = NEW(arena, double, model->lag_count),
                       .given = NEW(arena, double, parameters + n),
                       .given_pins = NEW(arena, double, parameters + n),
                       .calls = NEW(arena, Call *, model_kernel_count(model))};
    for (size_t i = 0; i < parameters; i++)
        system->given[i] = model->parameters[i].value;
    bool *algebraic = NEW(arena, bool, n);
    for (size_t i = 0; i < n; i++) {
        system->given[parameters + i] = model->species[i].value;
        algebraic[i] = model->species[i].algebraic;
    }
    system->algebraic = model->algebraic ? algebraic : NULL;
    return system;
}

const char *derivation_obstacle(const Model *model, Derivation kind) {
    if (model->space.dimensions || kind == DERIVED_TANGENT)
        return model->space.dimensions ? "space" : NULL;
    return !model->goal.stated  ? "no objective"
           : model->event_count ? "events"
           : model->algebraic   ? "algebraic equations"
           : model->discrete    ? "difference equations ('next')"
                                : NULL;
}

void system_inherit(System *derived, const System *system) {
    const Model *model = system->model;
    for (size_t i = 0; i < model->parameter_count + model->species_count; i++) {
        const size_t at = i < model->parameter_count
                              ? i
                              : i - model->parameter_count + derived->model->parameter_count;
        derived->given[at] = system->given[i];
        derived->given_pins[at] = system->given_pins[i];
    }
}

System *system_derive(Arena *arena, const System *system, Derivation kind) {
    const Model *model = system->model;
    System *derived = system_new(arena, model->derive ? model->derive(model->provider, kind)
                                                      : model->derived[kind]);
    system_inherit(derived, system);
    return derived;
}

static size_t find_quantity(const Quantity *list, size_t count, Suggestion *suggestion) {
    for (size_t i = 0; i < count; i++)
        if (string_equal(list[i].name, suggestion->wanted))
            return i;
    for (size_t i = 0; i < count; i++)
        suggestion_offer(suggestion, list[i].name);
    return count;
}

bool system_find(const System *system, const char *name, size_t *position, Error *error) {
    const Model *model = system->model;
    Suggestion suggestion = {.wanted = name}, unused = suggestion;
    *position = find_quantity(model->parameters, model->parameter_count, &suggestion);
    if (*position == model->parameter_count)
        *position += find_quantity(model->species, model->visible_species, &suggestion);
    if (*position < model->parameter_count + model->visible_species)
        return true;
    if (find_quantity(model->lets, model->let_count, &unused) < model->let_count ||
        find_quantity(model->outputs, model->output_count, &unused) < model->output_count)
        return fail(error, STATUS_USAGE,
                    "'%s' is computed as the model runs; only parameters and species can be set",
                    name);
    return fail(error, STATUS_USAGE, "the model has no parameter or species '%s'%s", name,
                suggestion_phrase(system->arena, &suggestion));
}

bool system_set(System *system, Settings settings, Error *error) {
    const Model *model = system->model;
    for (size_t i = 0; i < settings.count; i++) {
        size_t position;
        if (!system_find(system, settings.items[i].name, &position, error))
            return false;
        system->given[position] = settings.items[i].value;
        system->given_pins[position] = 1;
    }
    for (size_t i = 0; i < model->parameter_count; i++) {
        const Quantity *parameter = &model->parameters[i];
        const NumberText value = number_text(system->given[i]);
        if (parameter->structural && system->given[i] != parameter->value)
            return fail(error, STATUS_USAGE,
                        "'%s' shapes the model's code, which was built for %s = %s; rebuild it "
                        "with --set %s=%s",
                        parameter->name, parameter->name, number_text(parameter->value).text,
                        parameter->name, value.text);
        if (parameter->is_delay && system->given_pins[i] != 0 && system->given[i] < 0)
            return fail(error, STATUS_USAGE, "the delay '%s' cannot be negative, but is set to %s",
                        parameter->name, value.text);
    }
    return true;
}

const Interval *system_bounds(System *system) {
    Interval *ranges = NEW(system->arena, Interval,
                           system->model->parameter_count + system->model->species_count + 1);
    system_evaluate(system, KERNEL_BOUNDS, 0, NULL, (double *)ranges);
    return ranges;
}

static void compute_parameters(System *system) {
    Call *call = system_call(system, KERNEL_PARAMETERS);
    system_interpret(system, call);
    system->version++;
}

bool system_reset(System *system, Error *error) {
    const Model *model = system->model;
    vector_copy(system->parameters, system->given, model->parameter_count);
    vector_copy(system->pinned, system->given_pins, model->parameter_count + model->species_count);
    compute_parameters(system);
    for (size_t i = 0; i < model->parameter_count; i++) {
        const double value = system->parameters[i];
        if (isnan(value))
            return fail(error, STATUS_FILE, "the formula for the parameter '%s' gives NaN",
                        model->parameters[i].name);
        if (model->parameters[i].is_delay && value < 0)
            return fail(error, STATUS_FILE, "the delay '%s' cannot be negative, but is %s",
                        model->parameters[i].name, number_text(value).text);
    }
    return true;
}

bool system_initial_state(System *system, double t, double *y, Error *error) {
    vector_copy(y, system->given + system->model->parameter_count, system->model->species_count);
    system_evaluate(system, KERNEL_INITIAL, t, y, y);
    const size_t bad = vector_first_unbounded(y, system->n);
    return bad == system->n || fail(error, STATUS_FILE, "the initial value of %s is %s",
                                    system_name(system, bad), number_text(y[bad]).text);
}

void system_act(System *system, size_t event, double t, double *y) {
    const Event *entry = &system->model->events[event];
    if (system->field)
        field_act(system->field, event, t, y);
    else
        system_evaluate(system, KERNEL_ACTION + event, t, y, NULL);
    for (size_t i = 0; i < entry->pin_count; i++)
        system->pinned[entry->pins[i]] = 1;
    if (entry->pin_count)
        compute_parameters(system);
    system->statistics.events++;
}

void system_impose(System *system, double t, double *y) {
    if (system->field)
        field_evaluate(system->field, KERNEL_IMPOSED, t, y, y, NULL);
}

double system_cost(const System *system) {
    return (double)system->model->rate_cost * (double)system->nodes;
}

const char *system_name(const System *system, size_t unknown) {
    const char *name = system->model->species[unknown / system->nodes].name;
    return system->field ? string_format(system->arena, "'%s' (at %s)", name,
                                         grid_place(&system->field->grid, unknown % system->nodes))
                         : string_format(system->arena, "'%s'", name);
}

const Place *system_declaration(System *system, size_t species) {
    const Kernel *kernel = system_call(system, KERNEL_DECLARATIONS)->kernel;
    return species < kernel->place_count ? &kernel->places[species] : NULL;
}

// The same events and switches are met again, so they are not counted again.
void statistics_add(Statistics *total, const Statistics *part) {
    for (MethodId id = 0; id < METHOD_COUNT; id++) {
        total->steps[id] += part->steps[id];
        total->generated[id] |= part->generated[id];
    }
    total->rejected += part->rejected;
    total->evaluations += part->evaluations;
    total->jacobians += part->jacobians;
    total->factorisations += part->factorisations;
}

static Interval look_up_range(void *context, double code, Interval time) {
    const System *system = context;
    const Lookup lookup = lookup_decode(code);
    if (lookup.kind == LOOKUP_INPUT)
        return input_range(&system->model->inputs[lookup.index], lookup.derivative, time);
    return past_range(system->past, lookup, 0, time);
}

static void adopt_code(System *system, Call *call) {
    call->native = call->kernel->native;
    if (call->native)
        call->frame.banks[BANK_SCRATCH] = NEW(system->arena, double, call->kernel->scratch_size);
}

static Call *new_call(System *system, size_t id) {
    const Kernel *kernel = system->model->kernel(system->model->provider, id);
    Call *call = NEW(system->arena, Call, 1);
    *call = (Call){kernel, .id = id, .frame = {.lookup = past_look_up, .context = system}};
    if (!kernel)
        return call;
    double **banks = call->frame.banks;
    banks[BANK_CLOCK] = system->clock;
    banks[BANK_PARAMETER] = system->parameters;
    banks[BANK_PINNED] = system->pinned;
    banks[BANK_OVERLAP] = system->overlap;
    banks[BANK_HOISTED] = NEW(system->arena, double, kernel->prologue.store_count);
    adopt_code(system, call);
    return call;
}

Call *system_call(System *system, size_t id) {
    if (!system->calls[id])
        system->calls[id] = new_call(system, id);
    return system->calls[id]->kernel ? system->calls[id] : NULL;
}

static void interpret(System *system, const Tape *tape, const Frame *frame) {
    if (tape->length >= system->values.capacity)
        RESERVE(system->arena, system->values, tape->length + 1);
    tape_evaluate(tape, frame, system->values.items);
}

bool system_compile(System *system, Call *call) {
    if (!call->native && system->model->compile) {
        system->model->compile(system->model->provider, call->id);
        adopt_code(system, call);
    }
    return call->native != NULL;
}

void system_run_prologue(System *system, Call *call) {
    if (call->version != system->version)
        interpret(system, &call->kernel->prologue, &call->frame);
    call->version = system->version;
}

void system_interpret(System *system, Call *call) {
    system_run_prologue(system, call);
    interpret(system, &call->kernel->body, &call->frame);
}

void system_run_slowly(System *system, Call *call) {
    enum { WORTH_A_SCRIPT = 4 };
    if (!call->native && ++call->runs == call->kernel->compile_at)
        system_compile(system, call);
    if (!call->native && call->runs == WORTH_A_SCRIPT)
        call->script = script_new(system->arena, &call->kernel->body);
    system_run_prologue(system, call);
    if (call->native)
        call->native(&call->frame);
    else if (call->script)
        script_run(call->script, &call->frame);
    else
        interpret(system, &call->kernel->body, &call->frame);
}

void system_evaluate(System *system, size_t id, double t, const double *y, double *result) {
    Call *call = system_call(system, id);
    if (!call) {
        field_evaluate(system->field, id, t, y, result, NULL);
        return;
    }
    system->clock[CLOCK_TIME] = t;
    call_input(call, BANK_STATE, y);
    call->frame.banks[BANK_RESULT] = result;
    system_run(system, call);
}

void system_rates(System *system, double t, const double *y, double *rates) {
    system->statistics.evaluations++;
    system_evaluate(system, KERNEL_RATES, t, y, rates);
}

void system_rates_then(System *system, double t, const double *y, double *rates,
                       const Sequel *then) {
    if (system->field) {
        system->statistics.evaluations++;
        field_evaluate(system->field, KERNEL_RATES, t, y, rates, then);
    } else {
        system_rates(system, t, y, rates);
        then->run(then->context, 0, system->n, 0);
    }
}

void system_enclose(System *system, size_t id, Interval time, IntervalFrame ranges,
                    Interval *results) {
    const Call *call = system_call(system, id);
    const Interval clock[CLOCK_COUNT] = {[CLOCK_TIME] = time};
    ranges.banks[BANK_CLOCK] = clock;
    if (!ranges.lookup)
        ranges.lookup = look_up_range;
    RESERVE(system->arena, system->ranges, call->kernel->body.length + 1);
    tape_enclose(&call->kernel->body, &call->frame, &ranges, system->ranges.items, results);
}

// A field's tapes are not run over intervals, so its state is disturbed in a few ways instead.
static void sample_rate_noise(System *system, double t, const double *y, double *noise) {
    enum { SAMPLES = 3 };
    const size_t n = system->n;
    RESERVE(system->arena, system->nudged, 3 * n);
    double *state = system->nudged.items, *base = state + n, *rates = base + n;
    system_rates(system, t, y, base);
    vector_fill(noise, 0, n);
    for (size_t sample = 0; sample < SAMPLES; sample++) {
        for (size_t i = 0; i < n; i++)
            state[i] = y[i] * (1 + 0x1p-50 * scatter(sample * n + i));
        system_rates(system, t, state, rates);
        for (size_t i = 0; i < n; i++)
            noise[i] = greater(fabs(rates[i] - base[i]), noise[i]);
    }
}

void system_rate_noise(System *system, double t, const double *y, double *noise) {
    const size_t n = system->n;
    if (system->field) {
        sample_rate_noise(system, t, y, noise);
        return;
    }
    RESERVE(system->arena, system->blurred, 2 * n);
    Interval *state = system->blurred.items, *rates = state + n;
    for (size_t i = 0; i < n; i++)
        state[i] = interval_around(y[i], 0x1p-52 * fabs(y[i]) + 0x1p-1000);
    system_enclose(system, KERNEL_STRICT_RATES, interval_around(t, 0x1p-52 * fabs(t)),
                   (IntervalFrame){.banks[BANK_STATE] = state}, rates);
    for (size_t i = 0; i < n; i++)
        noise[i] = isfinite(rates[i].high - rates[i].low) ? rates[i].high - rates[i].low : 0;
}
