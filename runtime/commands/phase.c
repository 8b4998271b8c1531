// The command `phase`.
#include "runtime/analyse/equilibria.h"
#include "runtime/analyse/plane.h"
#include "runtime/analyse/stability.h"
#include "runtime/base/number.h"
#include "runtime/base/process.h"
#include "runtime/base/text.h"
#include "runtime/base/vector.h"
#include "runtime/commands/plan_file.h"

typedef struct {
    Job *job;
    Integration integration;
    Steady steady;
    bool has_equilibria;
    Plane plane;
    Layer paths, starts, points[4]; // the last: stable, unstable, saddle and marginal
} Portrait;

static bool read_axes(const Job *job, size_t axes[2], Error *error) {
    const Model *model = job->system->model;
    const Words *words = &job->request.words;
    const size_t count = words->count                 ? words->count
                         : model->visible_species > 1 ? 2
                                                      : model->visible_species;
    if (model->space.dimensions || !count)
        return fail(error, STATUS_FILE, "phase cannot handle a model with %s",
                    count ? "space" : "no species");
    if (count > 2)
        return fail(error, STATUS_USAGE, "phase takes one or two species, but '%.80s' is a third",
                    words->items[2]);
    axes[0] = SIZE_MAX;
    for (size_t k = 0; k < count; k++) {
        size_t position = model->parameter_count + k;
        if (words->count &&
            !system_find(job->system, plain_name(job->arena, words->items[k]), &position, error))
            return false;
        if (position < model->parameter_count || position - model->parameter_count == axes[0])
            return fail(error, STATUS_USAGE,
                        "the axes of phase are different species, so one cannot be '%.80s'",
                        words->items[k]);
        axes[2 - count + k] = position - model->parameter_count;
    }
    return true;
}

static Spot spot_of(const Portrait *portrait, double time, const double *state) {
    const size_t *axes = portrait->plane.axes;
    return (Spot){axes[0] == SIZE_MAX ? time : state[axes[0]], state[axes[1]]};
}

// What a start leaves out follows from the conservation laws.
static bool set_start(Portrait *portrait, System *system, const char *text, Error *error) {
    const size_t parameters = system->model->parameter_count;
    Request request;
    system_inherit(system, portrait->job->system);
    if (!text)
        return true;
    if (!request_parse(system->arena, 2, (const char *[]){"--set", text}, &request, error))
        return fail(error, STATUS_USAGE,
                    "--start takes initial values, as in --start x=1,y=2, but has '%.80s'", text);
    vector_copy(system->given + parameters, portrait->steady.start, system->n);
    if (!system_set(system, request_settings(&request), error))
        return false;
    plane_lift(&portrait->plane, spot_of(portrait, 0, system->given + parameters));
    for (size_t i = 0; i < system->n; i++) {
        system->given_pins[parameters + i] = system->given_pins[parameters + i] != 0 ||
                                             portrait->plane.state[i] != portrait->steady.start[i];
        system->given[parameters + i] = portrait->plane.state[i];
    }
    return system_set(system, request_settings(&request), error);
}

// A run that fails is drawn as far as it got.
static bool add_path(Portrait *portrait, Solver *solver, bool is_map, Error *error) {
    enum { SAMPLES = 4000 };
    const Integration *span = &portrait->integration;
    const size_t samples = is_map ? (size_t)lesser(span->to - span->from, SAMPLES) : SAMPLES;
    Moment moment = {0};
    if (!solver_start(solver, span, error))
        return false;
    for (size_t k = 0; k <= samples && !moment.stopped; k++) {
        if (!solver_advance(
                solver,
                is_map
                    ? span->from + (double)k
                    : lesser(span->from + (span->to - span->from) * (double)k / SAMPLES, span->to),
                &moment, error)) {
            if (error->status != STATUS_NUMERICS)
                return false;
            warn_user("a trajectory ends early: %s", error->message);
            break;
        }
        const Spot spot = spot_of(portrait, moment.t, moment.y);
        layer_add(&portrait->paths, spot.x, spot.y);
        if (!k)
            layer_add(&portrait->starts, spot.x, spot.y);
    }
    layer_add(&portrait->paths, NAN, NAN);
    return true;
}

static bool add_paths(Portrait *portrait, Error *error) {
    const Words *starts = &portrait->job->request.starts;
    System *system = system_new(portrait->job->arena, portrait->job->system->model);
    Solver *solver = solver_new(system);
    for (size_t k = 0; k < starts->count || !k; k++)
        if (!set_start(portrait, system, starts->count ? starts->items[k] : NULL, error) ||
            !add_path(portrait, solver, system->model->discrete, error))
            return false;
    return true;
}

static bool add_equilibria(Portrait *portrait, Error *error) {
    Equilibria found = {&portrait->steady, .effort = 0.2};
    Modes modes = {0};
    equilibria_find(&found);
    modes_update(&modes, portrait->steady.system);
    for (const Equilibrium *at = found.list.items; at < found.list.items + found.list.count; at++) {
        Stability stability;
        if (!at->isolated)
            continue;
        if (!stability_of(portrait->job->arena, &portrait->steady, &modes, at->state, false,
                          &stability, error))
            return false;
        const bool is_saddle =
            stability.known && string_equal(stability_type(&stability), "saddle");
        const Spot spot = spot_of(portrait, portrait->integration.to, at->state);
        layer_add(&portrait->points[!stability.known || at->multiple || !stability.sign ? 3
                                    : is_saddle                                         ? 2
                                                : stability.sign > 0],
                  spot.x, spot.y);
    }
    return !interrupted || fail(error, STATUS_INTERRUPTED, "interrupted");
}

// The declared range; else what there is to show, but not all of a run that blows up.
static Interval choose_window(const Portrait *portrait, size_t axis) {
    const size_t species = portrait->plane.axes[axis];
    if (species == SIZE_MAX)
        return (Interval){portrait->integration.from, portrait->integration.to};
    const Interval declared = system_bounds(
        portrait->job->system)[portrait->job->system->model->parameter_count + species];
    Interval window = {0, 0};
    for (size_t i = 0; i <= 1 + COUNT_OF(portrait->points); i++) {
        const Layer *layer = i < COUNT_OF(portrait->points)    ? &portrait->points[i]
                             : i == COUNT_OF(portrait->points) ? &portrait->starts
                                                               : &portrait->paths;
        const double limit =
            layer == &portrait->paths
                ? 1e4 * (window.high - window.low + portrait->steady.scales[species])
                : INFINITY;
        for (size_t k = 0; k < layer->spots.count; k++) {
            const double value = axis ? layer->spots.items[k].y : layer->spots.items[k].x;
            window = fabs(value) < limit ? interval_hull(window, interval_point(value)) : window;
        }
    }
    const double room = window.high > window.low ? 0.2 * (window.high - window.low) : 1;
    window = (Interval){isfinite(declared.low)      ? declared.low
                        : window.low < -1e-3 * room ? window.low - room
                                                    : 0,
                        isfinite(declared.high) ? declared.high : window.high + room};
    const double margin = window.high > window.low ? 0.025 * (window.high - window.low) : 1;
    return (Interval){window.low - margin, window.high + margin};
}

// Beyond the outer equilibria a rate may be so large that nothing between them would show.
static Interval choose_rates(const Portrait *portrait, const Layer *curve) {
    Interval between = {INFINITY, -INFINITY}, all = {0, 0};
    double inner = 0;
    for (size_t i = 0; i < COUNT_OF(portrait->points); i++)
        for (size_t k = 0; k < portrait->points[i].spots.count; k++)
            between = (Interval){lesser(between.low, portrait->points[i].spots.items[k].y),
                                 greater(between.high, portrait->points[i].spots.items[k].y)};
    for (const Spot *at = curve->spots.items; at < curve->spots.items + curve->spots.count; at++) {
        inner = at->x > between.low && at->x < between.high ? greater(fabs(at->y), inner) : inner;
        all = (Interval){lesser(at->y, all.low), greater(at->y, all.high)};
    }
    return (Interval){greater(all.low, -1.5 * inner) - 0.2 * inner,
                      lesser(all.high, 1.5 * inner) + 0.2 * inner};
}

static void add_points(const Portrait *portrait, Panel *panel) {
    static const char *const names[] = {"stable", "unstable", "saddle", "marginal"};
    for (size_t k = 0; k < COUNT_OF(names); k++)
        panel_layer(panel, names[k], MARK_DOTS + (Mark)k, COLOUR_INK)->spots =
            portrait->points[k].spots;
}

static void draw_plane(const Portrait *portrait, Panel *panel) {
    const Plane *plane = &portrait->plane;
    const bool is_map = portrait->job->system->model->discrete,
               is_line = plane->axes[0] == SIZE_MAX;
    if (plane->is_closed)
        plane_draw_directions(
            plane, panel_layer(panel, NULL, is_line ? MARK_STROKES : MARK_ARROWS, COLOUR_FAINT));
    for (size_t axis = is_line; axis < 2 && plane->is_closed; axis++)
        plane_draw_nullcline(
            plane, axis,
            panel_layer(panel,
                        string_format(panel->arena, is_map ? "%s steady" : "%s' = 0",
                                      panel->rulers[axis].name),
                        MARK_LINE, axis ? 5 : 4));
    if (plane->is_closed && !is_map && !is_line) {
        Layer *stable = panel_layer(panel, "into a saddle", MARK_DASHES, 2),
              *unstable = panel_layer(panel, "out of a saddle", MARK_THIN, 3);
        for (size_t k = 0; k < portrait->points[2].spots.count; k++)
            plane_draw_separatrices(plane, portrait->points[2].spots.items[k], stable, unstable);
    }
    panel_layer(panel, "trajectory", is_map ? MARK_SPECKS : MARK_LINE, 0)->spots =
        portrait->paths.spots;
    panel_layer(panel, "start", MARK_DOTS, 0)->spots = portrait->starts.spots;
    if (!is_line || !plane->is_closed)
        add_points(portrait, panel);
}

// The rate against the species, with the motion along the axis. For a map, the cobweb.
static void draw_line(Portrait *portrait, Figure *figure, const char *name) {
    enum { SAMPLES = 600, ARROWS = 14 };
    const bool is_map = portrait->job->system->model->discrete;
    const Interval window = portrait->plane.window[1];
    const double width = window.high - window.low;
    Panel *panel =
        figure_panel(figure, name, string_format(figure->arena, is_map ? "next %s" : "%s'", name));
    Layer *level = panel_layer(panel, NULL, MARK_THIN, COLOUR_FAINT),
          *curve = panel_layer(panel, NULL, MARK_LINE, 1),
          *moves = panel_layer(panel, NULL, is_map ? MARK_THIN : MARK_ARROWS, 0);
    panel->rulers[0].range = window;
    for (int k = 0; k <= SAMPLES; k++) {
        const double x = window.low + width * k / SAMPLES,
                     rate = plane_motion(&portrait->plane, (Spot){portrait->integration.from, x}).y;
        layer_add(level, x, is_map * x);
        layer_add(curve, x, is_map * x + rate);
        for (int end = -1;
             end <= 1 && !is_map && rate != 0 && k % (SAMPLES / ARROWS) == SAMPLES / ARROWS / 2;
             end += 2)
            layer_add(moves, x + end * copysign(0.015 * width, rate), 0);
    }
    if (!is_map)
        panel->rulers[1].range = choose_rates(portrait, curve);
    for (const Spot *at = portrait->paths.spots.items;
         is_map && at + 1 < portrait->paths.spots.items + portrait->paths.spots.count; at++) {
        layer_add(moves, at[0].y, at[0].y);
        layer_add(moves, at[0].y, at[1].y);
    }
    for (size_t i = 0; i < COUNT_OF(portrait->points); i++)
        for (Spot *at = portrait->points[i].spots.items;
             at < portrait->points[i].spots.items + portrait->points[i].spots.count; at++)
            *at = (Spot){at->y, is_map * at->y};
    add_points(portrait, panel);
}

bool command_phase(Job *job, Error *error) {
    const Model *model = job->system->model;
    const Layer empty = {job->arena};
    Portrait portrait = {job, .paths = empty, .starts = empty,
                         .points = {empty, empty, empty, empty}};
    size_t axes[2] = {0};
    Schedule schedule;
    Error refusal;
    catch_signals();
    if (!read_axes(job, axes, error) || !schedule_read(job, &schedule, error))
        return false;
    portrait.integration = schedule.integration;
    portrait.has_equilibria = steady_start(&portrait.steady, job->arena, job->system,
                                           "the search for equilibria", &refusal);
    if (!portrait.has_equilibria &&
        !steady_describe(&portrait.steady, job->arena, job->system, error))
        return false;
    portrait.plane = plane_new(&portrait.steady, axes[0], axes[1], schedule.integration.from);
    if (!add_paths(&portrait, error) ||
        (portrait.has_equilibria && !add_equilibria(&portrait, error)))
        return false;
    if (!portrait.has_equilibria)
        warn_user("%s", refusal.message);
    if (!portrait.plane.is_closed)
        warn_user("these rates depend on time, the past or other species, so the figure is a "
                  "projection without a direction field");
    for (size_t axis = 0; axis < 2; axis++)
        portrait.plane.window[axis] = choose_window(&portrait, axis);
    const bool has_line =
        axes[0] == SIZE_MAX && portrait.plane.is_closed && portrait.has_equilibria;
    if (!has_line || !model->discrete) {
        Panel *panel =
            figure_panel(job->figure, axes[0] == SIZE_MAX ? "t" : model->species[axes[0]].name,
                         model->species[axes[1]].name);
        panel->is_square = axes[0] != SIZE_MAX;
        for (size_t axis = 0; axis < 2; axis++)
            panel->rulers[axis].range = portrait.plane.window[axis];
        draw_plane(&portrait, panel);
    }
    if (has_line)
        draw_line(&portrait, job->figure, model->species[axes[1]].name);
    return true;
}
