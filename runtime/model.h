// The contract between the compiler and the runtime: a compiled model's names, sizes and kernels.
// The JIT makes each kernel when it is first asked for; an executable carries them all. The
// runtime cannot tell which, so both give the same numbers.
#pragma once

#include "runtime/base/cpu.h"
#include "runtime/base/error.h"
#include "runtime/base/tape.h"

// The positions of a sparse matrix's entries, by columns. A Jacobian's include its diagonal.
typedef struct {
    size_t count;
    const int32_t *column_starts, *rows;
    size_t columns;
} Pattern;

// A field's kernel has a variant for each pair of sides: first + SIDE_COUNT*second.
typedef enum { SIDE_LOW, SIDE_INNER, SIDE_HIGH, SIDE_COUNT } Side;
enum { MOST_DIMENSIONS = 2, VARIANT_COUNT = SIDE_COUNT * SIDE_COUNT };

typedef enum {
    STREAM_SPECIES,
    STREAM_PAST,     // by Recall, as are
    STREAM_TRIAL,    // these
    STREAM_INTEGRAL, // the same at every node
    STREAM_NODE,     // by axis: the coordinate
    STREAM_FACE,     // by axis: the coordinate halfway to the next node
    STREAM_OPENING,  // in a cylinder or sphere: the area of the lower (0) or upper (1) face by
                     // volume
} StreamKind;

// An array by node, read at an offset from the node being worked on.
typedef struct {
    uint8_t kind, derivative; // by time
    int8_t offsets[MOST_DIMENSIONS];
    uint32_t index;
} Stream;

// In a Jacobian, the derivative of a species' rate, or after those of an integrand. In an action,
// the species (if `by` is of that kind) or the parameter that is assigned.
typedef struct {
    uint32_t row;
    Stream by;
} FieldEntry;

// What is known of a quantity over a step. A species stays within bend*x*(1 - x) of the line from
// its start to its end, at the share x of the step. Its values at evenly spaced times between the
// ends follow, if the row of its entry is 1. Delayed values and integrals have bounds.
typedef enum {
    VIEW_START,
    VIEW_END,
    VIEW_BEND,
    VIEW_SAMPLES,
    VIEW_COUNT = VIEW_SAMPLES + 5,
    VIEW_LOW = 0,
    VIEW_HIGH,
    VIEW_UNSEEN,
    BOUND_COUNT,
} StepView;

enum { INNER_SAMPLES = VIEW_COUNT - VIEW_SAMPLES };

static inline double sample_share(size_t sample) {
    return (double)(sample + 1) / (INNER_SAMPLES + 1);
}

typedef void (*NativeCode)(const Frame *frame);

typedef struct {
    Tape prologue; // fills BANK_HOISTED; run again whenever BANK_PARAMETER changes
    Tape body;     // evaluated if there is no native code
    NativeCode native;
    size_t compile_at;   // the run before which the JIT should make that; 0 for never
    size_t scratch_size; // of BANK_SCRATCH
    Pattern pattern;     // of its results, if they are a sparse matrix
    size_t place_count;
    const Place *places;
    const char *refusal; // why the model cannot be analysed with it; usually NULL
    bool is_wide;
    // For a field. The native code works on at least `lanes` nodes; 0 if it is not a loop.
    size_t lanes, stream_count, entry_count;
    const Stream *streams;
    const FieldEntry *entries; // what its first results are
} Kernel;

enum { METHOD_SLOTS = 10, TAYLOR_SLOTS = 5, MAX_TAYLOR_ORDER = 100 };

// The functions of a control problem. Those at the end are the objective and then the constraints.
typedef enum { PART_RATES, PART_PATH, PART_END, PART_COUNT } GoalPart;

// Values (for the last two parts, followed by sizes); first derivatives; and the upper half of the
// second derivatives of their sum, weighted by BANK_RATE. Derivatives go by `entries`.
typedef enum { ORDER_VALUES, ORDER_SLOPES, ORDER_CURVATURE, ORDER_COUNT } GoalOrder;

// Each step is followed by its dense output or its sum.
typedef enum {
    WIDE_TSIT5,
    WIDE_DOP853 = 2,
    WIDE_RODAS5P = 4,
    WIDE_SERIES = 6,
    WIDE_LONG_SERIES = 8,
    WIDE_RADICAND = 10,
    WIDE_DENOMINATORS,
    WIDE_UNRESOLVED,
    WIDE_UNSEEN,
    WIDE_CEILINGS,
    WIDE_COUNT
} WideKernel;

// A kernel reads the time, BANK_STATE and BANK_PARAMETER, and writes BANK_RESULT, unless it says
// otherwise. There are n species. With fields, those about species loop over nodes and go by
// field_kernel_id, and the guards take integrals over space as species from n on.
typedef enum {
    KERNEL_PARAMETERS, // the computed parameters that are not pinned, in place
    KERNEL_INITIAL,    // the computed initial values that are not pinned, in place
    KERNEL_DEFAULTS,   // the numbers in `simulate`, in the order of Model.defaults
    KERNEL_RATES,      // rates; for an algebraic species its residual, for a map its next value
    KERNEL_JACOBIAN,   // the entries of the pattern, then the n derivatives by time
    KERNEL_OUTPUTS,
    KERNEL_LETS,
    KERNEL_DRAINS,       // by Drain: how fast the reaction uses up the species
    KERNEL_RADICAND,     // the least of the values under roots in the rates
    KERNEL_DENOMINATORS, // those in the rates that might pass through zero
    // Over the step on the clock: whether any function in the rates may be unresolved, and how far
    // those that are can move each rate. Their `entries` list what they read; the state holds the
    // StepViews of each in turn. In a field it holds every species' first StepView, then the second
    // and so on, and a StepView of any other stream has its index moved up by (StepView + 1) times
    // their number.
    KERNEL_UNRESOLVED,
    KERNEL_UNSEEN,
    // By entry, whose row is a species with a level at which its rate is always zero: the distance
    // from there, and the rate divided by that.
    KERNEL_CEILINGS,
    KERNEL_STRICT_RATES, // the rates without their protection from negative radicands
    KERNEL_GUARDS,       // each switch's guard, then each guard's rate of change given BANK_RATE
    KERNEL_CONDITIONS,   // by event its condition, then by event its `while`; from the modes alone
    KERNEL_TRIGGERS,     // the captures, then by event its priority
    KERNEL_SCHEDULE,     // by event: its first time (NaN if not given), period and last time
    KERNEL_LAGS,         // by lag: the time that it looks back to, without use of modes
    KERNEL_DECLARATIONS, // no code; its places are where the visible species are declared
    KERNEL_DOMAIN,       // by axis: its ends and its number of nodes
    KERNEL_RANGES,       // by species: the ends of its range
    KERNEL_CHANGES,      // directions of change, at any values of the species and further variables
    // At a state that is constant in time and space, a rate is x^p*g. The first gives each g and
    // then each p, and the second the Jacobian of g. A map's rate is its change in one step.
    KERNEL_FACTORS,
    KERNEL_FACTOR_SLOPES,
    // The rates' derivatives there, then the lags. An entry's `derivative` is its lag from 1, its
    // offsets are orders of derivatives in space, and STREAM_INTEGRAL stands for a species' mean.
    KERNEL_LINEAR,
    KERNEL_BOUNDS, // the declared range of each parameter, each species and the horizon
    // In a DERIVED_TANGENT model: the change in each guard, then in each event's first time and
    // period.
    KERNEL_SHIFTS,
    // The rest of this group is only in a DERIVED_SCORED model.
    KERNEL_GUESSES,   // by control
    KERNEL_GOAL_LAGS, // by delayed value: its lag. The entry's row is its species
    // By GoalPart and GoalOrder. The time goes from 0 to 1 over a span that is CLOCK_STEP. The
    // state is the species, the span if that is free, the controls, and the delayed values.
    KERNEL_GOAL,
    // By WideKernel: another kernel's tape, compiled so that each number in a bank is LANES
    // numbers.
    KERNEL_WIDE = KERNEL_GOAL + PART_COUNT * ORDER_COUNT,
    KERNEL_IMPOSED = KERNEL_WIDE + WIDE_COUNT, // the values that boundaries give, in place
    KERNEL_TRANSPORT,                          // by species and axis: its diffusivity and its drift
    KERNEL_RECURRENCES, // the rates as a tape for the Taylor recurrences; see series.h
    // By method. A step reads BANK_RATE, BANK_ATOL and the clock. It writes the new state, the
    // rate there (explicit methods only), its stages and its squared error norm.
    KERNEL_STEP,
    KERNEL_DENSE = KERNEL_STEP + METHOD_SLOTS, // by method: stages to polynomial coefficients
    // By order. The first writes the coefficients and the squared norms of the last two. The
    // second sums the series at CLOCK_FRACTION and gives the squared norm of its defect there,
    // and then what KERNEL_UNRESOLVED would, or 1 if it cannot tell.
    KERNEL_SERIES = KERNEL_DENSE + METHOD_SLOTS,
    KERNEL_SERIES_SUM = KERNEL_SERIES + TAYLOR_SLOTS,
    KERNEL_ACTION =
        KERNEL_SERIES_SUM +
        TAYLOR_SLOTS, // by event: its assignments, in place. BANK_RATE holds the captures
    // Then each integrand over space, and then by StepView its bounds over a step.
} KernelId;

typedef struct {
    const char *name;
    double value;    // the default, unless a kernel computes it
    bool algebraic;  // a species that an equation determines
    bool is_delay;   // a parameter that may not be negative
    bool is_control; // a parameter that a plan may set; CONTROL_UNSET while a guess in time stands
    bool structural; // a parameter that shaped the model, and holds `value` for good
    bool jumps;      // an output or a let that holds a switch at which the rates jump too
    bool assigned;   // a parameter that events may change, directly or not
} Quantity;

#define CONTROL_UNSET 0x1p1023
#define LEAST_TOTAL 1e-250

// A switch has a guard g(t, state), and a mode that says which cell of the real line g is in.
// Rates see only the mode, so they are smooth within a step.
typedef enum {
    SWITCH_SIGN,    // the mode is -1, 0 or 1
    SWITCH_FLOOR,   // the mode is floor(g)
    SWITCH_TABLE,   // the mode counts the rows of an input up to g; three more slots hold the line
    SWITCH_SEGMENT, // the mode counts the remembered jumps up to g, a delayed time
} SwitchKind;

// A table's slots after its mode. The input is value + slope*(g - time).
enum { TABLE_TIME = 1, TABLE_VALUE, TABLE_SLOPE, TABLE_SLOTS };

typedef enum {
    GUARD_STEADY, // linear in time, and free of the state
    GUARD_TIMED,  // free of the state
    GUARD_FREE,
} GuardKind;

typedef struct {
    SwitchKind kind;
    GuardKind guard;
    uint32_t slot;    // of its mode in BANK_PARAMETER
    uint32_t subject; // its input or lag
    bool in_rates;    // the rates depend on its mode
    bool jumps;       // and may jump when it changes
} Switch;

typedef enum { EVENT_WHEN, EVENT_AT, EVENT_EVERY } EventKind;

// A capture is a value that is worked out when an event is triggered, and kept until it fires.
typedef struct {
    EventKind kind;
    bool stops, warns;
    bool is_delayed;     // by its first capture
    bool fires_at_start; // if its condition holds there
    bool has_priority;
    size_t first_capture, capture_count;
} EventForm;

typedef struct {
    EventForm form;
    size_t pin_count;
    const uint32_t *pins; // the parameters that it assigns
    Place place;
    bool is_timed; // its condition holds time, and no species
} Event;

typedef struct {
    const char *name;
    size_t count;
    const double *times, *values; // the times increase
} Input;

typedef struct {
    uint32_t segment; // its SWITCH_SEGMENT
    uint32_t check;   // its LagCheck
} Lag;

// A lag that must not be negative, even if a chain has replaced it.
typedef struct {
    uint32_t sign; // a switch
    Place place;
} LagCheck;

// What a LOOKUP_PAST, LOOKUP_TRIAL or LOOKUP_PAST_PARAMETER refers to.
typedef struct {
    uint32_t lag;
    uint32_t column; // in Model.remembered_species or Model.remembered_parameters
    bool is_parameter;
} Recall;

// A reactant, and a reaction whose rate may not vanish with it.
typedef struct {
    size_t species;
    Place place;
} Drain;

// One setting of `simulate`.
typedef struct {
    const char *option;
    const char *word; // its value if that is a word, else empty
    size_t count;     // of its numbers
    Place place;
} Default;

typedef struct {
    const char *name;
    bool periodic;
    Place place;
} Axis;

typedef struct {
    size_t dimensions;  // 0 if the species are not fields
    unsigned curvature; // 1 in a cylinder and 2 in a sphere
    Axis axes[MOST_DIMENSIONS];
    size_t spacing_slot; // in BANK_PARAMETER, by axis
    size_t integral_count;
    const bool *constrained; // by variant and species: its rate there is a residual
} Space;

typedef struct {
    bool is_equation;
    Place place;
} Constraint;

typedef struct {
    bool stated, maximises, free_end;
    size_t control_count, constraint_count;
    size_t end_count; // the first constraints; the rest hold at all times
    const Constraint *constraints;
} Goal;

// Models that the compiler derives from the user's. Each starts with the same parameters and
// species.
typedef enum {
    DERIVED_SCORED, // adds the goal's integrals as species
    // Doubles the parameters, species, outputs, lets and captures. Each second half is the
    // derivative of the first along one direction. One more parameter, the last, is the derivative
    // of the present time.
    DERIVED_TANGENT,
    DERIVED_COUNT
} Derivation;

typedef struct Model {
    Space space;
    Goal goal;
    size_t species_count, parameter_count, output_count, let_count;
    const Quantity *species, *parameters, *outputs, *lets;
    size_t visible_species; // the first ones; the rest are stages of delay chains
    size_t slot_count;      // of BANK_PARAMETER
    uint32_t start_slot;    // there, the time at which the run starts
    uint32_t grace_slot;    // and how far below zero a lag may stray by error

    size_t switch_count, event_count, input_count, lag_count, recall_count, default_count;
    const Switch *switches;
    const Event *events;
    size_t capture_count;
    const Input *inputs;
    const Lag *lags;
    size_t lag_check_count;
    const LagCheck *lag_checks;
    const Recall *recalls;
    const Default *defaults;
    size_t drain_count;
    const Drain *drains;
    size_t remembered_species_count, remembered_parameter_count;
    const uint32_t *remembered_species, *remembered_parameters;

    bool is_tangent;
    bool discrete;   // a map
    bool algebraic;  // some species is
    bool has_roots;  // KERNEL_RADICAND exists
    bool divides;    // some rate has a denominator that varies
    bool has_ratios; // such as S*I/(S + I), to whose denominator LEAST_TOTAL has been added
    bool forced;     // the rates depend on time other than through switches
    size_t denominator_count;
    size_t rate_cost;    // operations in the rates, a library call counting as many
    size_t convolutions; // series products in one order of the Taylor recurrences

    // Options that shaped the generated code; 0 if not given.
    unsigned taylor_order, chain_length;
    CpuLevel cpu;

    // Options given to `build`, which an executable takes as its defaults.
    size_t argument_count;
    const char *const *arguments;

    // Files that went into the model, never to be overwritten.
    size_t file_count;
    const char *const *files;

    // NULL if the model has no such kernel, or is too large for it.
    const Kernel *(*kernel)(void *provider, size_t id);
    void (*compile)(void *provider, size_t id); // NULL in an executable
    // An executable holds the derived models, and the JIT makes them. See system_derive.
    const struct Model *derived[DERIVED_COUNT];
    const struct Model *(*derive)(void *provider, Derivation kind);
    void *provider;
    const double *compile_seconds; // so far; NULL in an executable
} Model;

static inline size_t model_plain_kernels(const Model *model) {
    return KERNEL_ACTION + model->event_count + (1 + BOUND_COUNT) * model->space.integral_count;
}

static inline size_t field_kernel_id(const Model *model, size_t id, size_t variant) {
    return (1 + variant) * model_plain_kernels(model) + id;
}

static inline size_t model_kernel_count(const Model *model) {
    return model->space.dimensions ? field_kernel_id(model, 0, VARIANT_COUNT)
                                   : model_plain_kernels(model);
}
