// A flat model made ready to compute: earlier values turned into lookups, switches into modes,
// and roots protected. Kernels are built from a plan one at a time, as they are asked for.
#pragma once

#include "compiler/kernels/draft.h"
#include "compiler/model/flat.h"
#include "compiler/symbolic/derivative.h"

typedef LIST(uint32_t) Indices;
typedef struct Resting Resting;
typedef struct GoalGraph GoalGraph;

typedef struct {
    unsigned taylor_order, chain_length; // 0 if not asked for
    CpuLevel cpu;
    const Model *original; // NULL unless the model is derived from this one
    Derivation derivation;
} PlanOptions;

typedef struct {
    Arena *arena;
    Graph *graph;
    PlanOptions options;
    FlatModel *flat;
    FlatModel written; // that before its rewriting, but with only species and parameters delayed
    Resting *resting;  // NULL until it has been needed
    GoalGraph *goal;   // likewise
    Model model;       // all but its `kernel` and `provider`
    size_t n;

    size_t equation_count;
    Node *rates; // by species, then each boundary's expression
    Node *strict_rates, *conditions;
    Node radicand;
    Nodes denominators;
    Nodes shifts; // for KERNEL_SHIFTS

    LIST(Switch) switches;
    Nodes guards; // by switch
    Map switch_numbers;

    LIST(Lag) lags;
    Nodes lag_times; // by lag, with their own switches left as written
    LIST(Recall) recalls;
    LIST(LagCheck) lag_checks;
    Indices remembered_species, remembered_parameters;

    Node *initial; // of fields
    Nodes integrands;
    size_t rate_integrals; // the first ones, which the rates need
    LIST(Stream) streams;
    Map stream_numbers;

    enum { JACOBIAN_UNTRIED, JACOBIAN_READY, JACOBIAN_TOO_LARGE } jacobian_state;
    Jacobian jacobian;
} Plan;

// Rewrites the flat model's expressions as it goes.
Plan *plan_new(Arena *arena, FlatModel *flat, PlanOptions options);

// The model must be one that derivation_obstacle accepts.
Plan *plan_derive(const Plan *plan, Derivation kind);

// A kernel without native code; NULL if the model has no such kernel or is too large for it.
Kernel *plan_kernel(Plan *plan, size_t id);

// NULL if it has too many entries.
const Jacobian *plan_jacobian(Plan *plan);

// The rest is private to this folder.

// plan.c: applies a rewrite to every expression that may look into the past.
void rewrite_dynamics(FlatModel *flat, Rewrite rewrite, void *context);

// chain.c, delays.c
void replace_lags_by_chains(Plan *plan, unsigned length);
void push_delays_inward(FlatModel *flat);
void require_past(Plan *plan, Node time, Span span);
void replace_delays_by_lookups(Plan *plan);

// switches.c
size_t add_switch(Plan *plan, SwitchKind kind, uint32_t subject, Node guard);
Node switch_mode(const Plan *plan, size_t number);
void replace_switches_by_modes(Plan *plan);

// steady.c
Kernel *plan_analysis_kernel(Plan *plan, size_t id);

// goal.c
void add_goal_integrals(FlatModel *flat);
void describe_goal(Plan *plan);
Kernel *plan_goal_kernel(Plan *plan, size_t id);

// tangent.c
void add_tangent_quantities(FlatModel *flat);
void derive_tangents(Plan *plan);

// kernels.c
size_t run_to_compile_at(const Kernel *kernel, size_t id);

// ceilings.c: false if the model has none.
bool draft_ceilings(Draft *draft, const Plan *plan, Kernel *extras);

// fields.c, field_kernels.c
void plan_fields(Plan *plan);
Kernel *plan_field_kernel(Plan *plan, size_t id, size_t variant);

// drains.c, ratios.c, roots.c, poles.c
void find_drains(Plan *plan);
void guard_ratios(Plan *plan);
void protect_roots(Plan *plan);
void find_denominators(Plan *plan);
