#include "runtime/integrate/past.h"

#include "runtime/base/number.h"
#include "runtime/base/vector.h"
#include "runtime/integrate/input.h"

#include <string.h>

typedef struct {
    Dense dense; // of the remembered species alone
    double start, end;
    size_t capacity;
} Piece;

typedef struct {
    double time;
    unsigned order;
    size_t first_piece;
    double *parameters; // the remembered ones, from here on
    double shift;
} Jump;

// Entries keep their numbers for good; those from `oldest` to `count` are held.
typedef struct {
    size_t oldest, count, capacity;
    void *items;
} Ring;

struct Past {
    System *system;
    const Model *model;
    unsigned deepest;
    size_t width; // remembered unknowns
    double to, end;
    Ring pieces, jumps;
    Piece guess;
    const Piece *onward; // the guess in use
    bool guessed, misread;
    double *initial, *initial_parameters;
    size_t *cursors;      // by lag: the piece that it last read
    double *cursor_modes; // and the mode that it had then
    const double **modes; // by lag
    Interval *unknown_state, *future_parameters, *lag_times;
};

static Piece *piece_at(const Past *past, size_t number) {
    return (Piece *)past->pieces.items + (number & (past->pieces.capacity - 1));
}

static Jump *jump_at(const Past *past, size_t number) {
    return (Jump *)past->jumps.items + (number & (past->jumps.capacity - 1));
}

// With m lags, a jump has C(m + d, d) echoes down to depth d. Step control copes with the rest.
static unsigned affordable_depth(size_t lags, unsigned order) {
    enum { MOST_ECHOES = 2000 };
    unsigned depth = 1;
    for (double echoes = (double)lags + 1; depth < order; depth++) {
        echoes *= (double)(lags + depth + 1) / (depth + 1);
        if (echoes > MOST_ECHOES)
            break;
    }
    return depth;
}

Past *past_new(System *system, unsigned order) {
    enum { FIRST_CAPACITY = 4 };
    Arena *arena = system->arena;
    const Model *model = system->model;
    Past *past = NEW(arena, Past, 1);
    *past =
        (Past){system,
               model,
               affordable_depth(model->lag_count, order),
               model->remembered_species_count * system->nodes,
               .pieces = {.capacity = FIRST_CAPACITY, .items = NEW(arena, Piece, FIRST_CAPACITY)},
               .jumps = {.capacity = FIRST_CAPACITY, .items = NEW(arena, Jump, FIRST_CAPACITY)},
               .initial_parameters = NEW(arena, double, model->remembered_parameter_count),
               .cursors = NEW(arena, size_t, model->lag_count),
               .cursor_modes = NEW(arena, double, model->lag_count),
               .modes = NEW(arena, const double *, model->lag_count),
               .unknown_state = NEW(arena, Interval, model->species_count),
               .future_parameters = NEW(arena, Interval, model->slot_count),
               .lag_times = NEW(arena, Interval, model->lag_count)};
    past->initial = NEW(arena, double, past->width);
    for (size_t i = 0; i < model->lag_count; i++)
        past->modes[i] = &system->parameters[model->switches[model->lags[i].segment].slot];
    for (size_t i = 0; i < model->species_count; i++)
        past->unknown_state[i] = WHOLE_LINE;
    return past;
}

static Interval anything(void *context, double code, Interval time) {
    (void)context, (void)code, (void)time;
    return WHOLE_LINE;
}

// No lag will ever look back further than this, whatever the state and the events do.
static double earliest_needed(const Past *past) {
    const Model *model = past->model;
    for (size_t i = 0; i < model->slot_count; i++)
        past->future_parameters[i] = i < model->parameter_count && !model->parameters[i].assigned
                                         ? interval_point(past->system->parameters[i])
                                         : WHOLE_LINE;
    const IntervalFrame ranges = {
        {[BANK_STATE] = past->unknown_state, [BANK_PARAMETER] = past->future_parameters}, anything};
    const double now = piece_at(past, past->pieces.count - 1)->start;
    system_enclose(past->system, KERNEL_LAGS, (Interval){now, past->to}, ranges, past->lag_times);
    double earliest = now;
    for (size_t i = 0; i < model->lag_count; i++)
        earliest =
            isnan(past->lag_times[i].low) ? -INFINITY : lesser(earliest, past->lag_times[i].low);
    return earliest - 4 * time_resolution(past->system, now);
}

static void forget(Past *past) {
    if (!past->pieces.count)
        return;
    const double earliest = earliest_needed(past);
    while (piece_at(past, past->pieces.oldest)->end < earliest)
        past->pieces.oldest++;
    while (past->jumps.oldest + 1 < past->jumps.count &&
           jump_at(past, past->jumps.oldest + 1)->time < earliest)
        past->jumps.oldest++;
}

// Makes room for one more entry, by forgetting or else by doubling.
static void make_room(Past *past, Ring *ring, size_t size) {
    if (ring->count - ring->oldest < ring->capacity)
        return;
    forget(past);
    if (ring->count - ring->oldest <= ring->capacity - 1 - ring->capacity / 8)
        return;
    char *items = arena_allocate(past->system->arena, 2 * ring->capacity, size);
    for (size_t i = ring->oldest; i < ring->oldest + ring->capacity; i++)
        memcpy(items + (i & (2 * ring->capacity - 1)) * size,
               (char *)ring->items + (i & (ring->capacity - 1)) * size, size);
    ring->items = items;
    ring->capacity *= 2;
}

static void gather_species(const Past *past, const double *y, double *remembered) {
    const size_t nodes = past->system->nodes;
    for (size_t i = 0; i < past->model->remembered_species_count; i++)
        for (size_t node = 0; node < nodes; node++)
            remembered[i * nodes + node] = y[past->model->remembered_species[i] * nodes + node];
}

static void gather_parameters(const Past *past, double *remembered) {
    for (size_t i = 0; i < past->model->remembered_parameter_count; i++)
        remembered[i] = past->system->parameters[past->model->remembered_parameters[i]];
}

static bool last_segment_is_empty(const Past *past) {
    return past->jumps.count &&
           jump_at(past, past->jumps.count - 1)->first_piece == past->pieces.count;
}

void past_add_jump(Past *past, double t, unsigned order) {
    if (order > past->deepest)
        return;
    if (!last_segment_is_empty(past)) {
        make_room(past, &past->jumps, sizeof(Jump));
        Jump *added = jump_at(past, past->jumps.count++);
        *added = (Jump){t, order, past->pieces.count, added->parameters};
    }
    Jump *jump = jump_at(past, past->jumps.count - 1);
    if (!jump->parameters)
        jump->parameters =
            NEW(past->system->arena, double, past->model->remembered_parameter_count);
    jump->order = order < jump->order ? order : jump->order;
    gather_parameters(past, jump->parameters);
}

void past_start(Past *past, double t, double to, const double *y) {
    past->pieces.oldest = past->pieces.count = past->jumps.oldest = past->jumps.count = 0;
    past->to = to;
    past->end = t;
    past->misread = false;
    vector_fill(past->cursor_modes, NAN, past->model->lag_count);
    gather_species(past, y, past->initial);
    gather_parameters(past, past->initial_parameters);
    past_add_jump(past, t, 0);
    past_guess_line(past, t, y, NULL);
}

static void shape_piece(const Past *past, Piece *piece, unsigned degree, double origin,
                        double scale) {
    double *terms = piece->dense.terms;
    if (!terms || piece->capacity < (degree + 1) * past->width) {
        piece->capacity = (degree + 1) * past->width;
        terms = NEW(past->system->arena, double, piece->capacity);
    }
    piece->dense = (Dense){past->width, degree, origin, scale, terms};
}

static void fill_piece(const Past *past, Piece *piece, const Dense *dense) {
    shape_piece(past, piece, dense->degree, dense->origin, dense->scale);
    for (size_t k = 0; k <= dense->degree; k++)
        gather_species(past, dense->terms + k * dense->n, piece->dense.terms + k * past->width);
}

void past_add_step(Past *past, const Dense *dense, double end) {
    make_room(past, &past->pieces, sizeof(Piece));
    Piece *piece = piece_at(past, past->pieces.count++);
    fill_piece(past, piece, dense);
    piece->start = past->end;
    piece->end = past->end = end;
    past->onward = piece;
}

void past_guess_line(Past *past, double t, const double *y, const double *rate) {
    shape_piece(past, &past->guess, rate != NULL, t, 1);
    gather_species(past, y, past->guess.dense.terms);
    if (rate)
        gather_species(past, rate, past->guess.dense.terms + past->width);
    past->onward = &past->guess;
}

void past_guess(Past *past, const Dense *dense) {
    fill_piece(past, &past->guess, dense);
    past->onward = &past->guess;
}

bool past_guess_onward(Past *past, double h) {
    if (last_segment_is_empty(past) || h > 10 * piece_at(past, past->pieces.count - 1)->dense.scale)
        return false;
    past->onward = piece_at(past, past->pieces.count - 1);
    return true;
}

bool past_was_guessed(Past *past) {
    const bool guessed = past->guessed;
    past->guessed = false;
    return guessed;
}

bool past_was_misread(const Past *past) {
    return past->misread;
}

size_t past_last_segment(const Past *past) {
    return past->jumps.count;
}

size_t past_segment_at(const Past *past, double time) {
    size_t low = past->jumps.oldest ? past->jumps.oldest + 1 : 0, high = past->jumps.count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (jump_at(past, middle)->time <= time)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

Interval past_segment_span(const Past *past, size_t segment) {
    return (Interval){segment ? jump_at(past, segment - 1)->time : -INFINITY,
                      segment < past->jumps.count ? jump_at(past, segment)->time : INFINITY};
}

unsigned past_jump_order(const Past *past, size_t jump) {
    return jump_at(past, jump)->order;
}

void past_shift_jump(Past *past, double shift) {
    jump_at(past, past->jumps.count - 1)->shift = shift;
}

double past_jump_shift(const Past *past, size_t jump) {
    return jump_at(past, jump)->shift;
}

// One past the last piece of a segment other than the history.
static size_t segment_end(const Past *past, size_t segment) {
    return segment < past->jumps.count ? jump_at(past, segment)->first_piece : past->pieces.count;
}

// The piece of a segment that is nearest to a time, found by walking from the lag's cursor.
static inline const Piece *locate(Past *past, size_t lag, size_t segment, double time) {
    size_t first = jump_at(past, segment - 1)->first_piece, at = past->cursors[lag];
    const size_t end = segment_end(past, segment);
    if (segment == past->jumps.count && (time >= past->end || first == end)) {
        past->guessed |= time > past->end + time_resolution(past->system, time);
        return past->onward;
    }
    first = first > past->pieces.oldest ? first : past->pieces.oldest;
    at = at < first || at >= end ? first : at;
    while (at + 1 < end && time >= piece_at(past, at)->end)
        at++;
    while (at > first && time < piece_at(past, at)->start)
        at--;
    past->cursors[lag] = at;
    past->cursor_modes[lag] = (double)segment;
    return piece_at(past, at);
}

double past_detail_end(Past *past, size_t lag, double time) {
    enum { MOST_PIECES = 12 };
    if (!(*past->modes[lag] > 0))
        return INFINITY;
    const size_t segment = (size_t)*past->modes[lag];
    if (time >= past->end || !past->pieces.count)
        return INFINITY;
    locate(past, lag, segment, time);
    const size_t last = past->cursors[lag] + MOST_PIECES;
    return last < segment_end(past, segment) ? piece_at(past, last)->end : INFINITY;
}

// Far from its own step a polynomial is noise, so it goes on as a straight line.
static double far_value(const Piece *piece, size_t column, unsigned derivative, double time,
                        double edge) {
    const double slope = dense_derivative(&piece->dense, column, 1, edge);
    return derivative ? (derivative == 1) * slope
                      : dense_value(&piece->dense, column, edge) + slope * (time - edge);
}

static inline double piece_value(const Piece *piece, size_t column, unsigned derivative,
                                 double time) {
    const double reach = 12 * piece->dense.scale, offset = time - piece->dense.origin;
    if (fabs(offset) > reach)
        return far_value(piece, column, derivative, time,
                         piece->dense.origin + copysign(reach, offset));
    return derivative ? dense_derivative(&piece->dense, column, derivative, time)
                      : dense_value(&piece->dense, column, time);
}

static __attribute__((noinline)) double find_value(Past *past, Lookup lookup, double time) {
    const Recall recall = past->model->recalls[lookup.index];
    if (lookup.kind == LOOKUP_TRIAL)
        return past->system->overlap[recall.lag] == 0
                   ? 0
                   : piece_value(past->onward, recall.column, lookup.derivative, time);
    const double mode = *past->modes[recall.lag];
    if (isnan(mode))
        return NAN;
    const size_t segment = (size_t)(int64_t)mode;
    if (lookup.kind == LOOKUP_PAST_PARAMETER)
        return lookup.derivative ? 0
                                 : (segment ? jump_at(past, segment - 1)->parameters
                                            : past->initial_parameters)[recall.column];
    if (past->model->discrete) {
        past->misread |= fabs(time - round(time)) > 1e-9;
        time = round(time);
    }
    if (!segment)
        return lookup.derivative ? 0 : past->initial[recall.column];
    return piece_value(locate(past, recall.lag, segment, time), recall.column, lookup.derivative,
                       time);
}

// Most lookups are of a step that does not overlap, or in the piece that was read last.
static inline double past_value(Past *past, Lookup lookup, double time) {
    const Recall *recall = &past->model->recalls[lookup.index];
    if (lookup.kind == LOOKUP_TRIAL && past->system->overlap[recall->lag] == 0)
        return 0;
    const size_t cursor = past->cursors[recall->lag];
    const Piece *piece = piece_at(past, cursor);
    if (lookup.kind == LOOKUP_PAST && !lookup.derivative && !past->model->discrete &&
        *past->modes[recall->lag] == past->cursor_modes[recall->lag] &&
        cursor >= past->pieces.oldest && time >= piece->start && time < piece->end)
        return dense_value(&piece->dense, recall->column, time);
    return find_value(past, lookup, time);
}

double past_look_up(void *context, double code, double time) {
    const System *system = context;
    const Lookup lookup = lookup_decode(code);
    if (lookup.kind == LOOKUP_INPUT)
        return input_value(&system->model->inputs[lookup.index], lookup.derivative, time);
    return past_value(system->past, lookup, time);
}

void past_fill(Past *past, Lookup lookup, double time, double *values) {
    const Recall recall = past->model->recalls[lookup.index];
    const size_t nodes = past->system->nodes, first = recall.column * nodes;
    const double mode = *past->modes[recall.lag];
    const bool is_trial = lookup.kind == LOOKUP_TRIAL;
    if (is_trial ? past->system->overlap[recall.lag] == 0 : !(mode > 0)) {
        if (is_trial || lookup.derivative)
            vector_fill(values, 0, nodes);
        else
            vector_copy(values, past->initial + first, nodes);
        return;
    }
    const Dense *dense =
        &(is_trial ? past->onward : locate(past, recall.lag, (size_t)mode, time))->dense;
    const double x = (time - dense->origin) / dense->scale;
    const double *terms[MOST_DEGREE + 1];
    double weights[MOST_DEGREE + 1] = {!lookup.derivative}, power = 1;
    terms[0] = dense->terms + first;
    for (size_t k = 1; k <= dense->degree; k++) {
        terms[k] = terms[k - 1] + dense->n;
        weights[k] = lookup.derivative ? (double)k * power / dense->scale : power * x;
        power *= x;
    }
    vector_combine(values, NULL, weights, terms, dense->degree + 1, nodes);
}

Interval past_range(Past *past, Lookup lookup, size_t node, Interval time) {
    enum { MOST_PIECES = 16 };
    const Recall recall = past->model->recalls[lookup.index];
    const double mode = *past->modes[recall.lag];
    const size_t column = recall.column * past->system->nodes + node;
    if (past->system->field && !(mode > 0))
        return interval_point(past->initial[column]);
    if (lookup.kind != LOOKUP_PAST || !(mode > 0) ||
        (time.low == time.high && !past->system->field))
        return interval_point(past_value(past, lookup, time.low));
    Interval range = {NAN, NAN};
    for (size_t i = 0; i < MOST_PIECES && time.high - time.low < INFINITY; i++) {
        const Piece *piece = locate(past, recall.lag, (size_t)mode, time.low);
        const bool is_last =
            piece == &past->guess || piece->end >= time.high || piece->end <= time.low;
        const Interval part = {time.low, is_last ? time.high : piece->end};
        const Interval values =
            lookup.derivative ? dense_range(&piece->dense, column, lookup.derivative, part, NULL)
                              : dense_bounds(&piece->dense, column, part);
        range = i ? interval_hull(range, values) : values;
        if (is_last)
            return range;
        time.low = piece->end;
    }
    return WHOLE_LINE;
}
