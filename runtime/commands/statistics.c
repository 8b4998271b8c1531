#include "runtime/commands/statistics.h"

#include "runtime/base/process.h"

#include <stdio.h>

static double compile_seconds(const Model *model) {
    return model->compile_seconds ? *model->compile_seconds : 0;
}

Stopwatch stopwatch_start(const Model *model) {
    return (Stopwatch){seconds_now(), compile_seconds(model)};
}

static void show_count(const char *name, size_t count) {
    if (count)
        fprintf(stderr, "%-16s%zu\n", name, count);
}

void show_times(const Model *model, Stopwatch watch) {
    const double compiling = compile_seconds(model);
    const double solving = seconds_now() - watch.started - (compiling - watch.compiling_before);
    fprintf(stderr, "%-16s%.3f ms\n%-16s%.3f ms\n", "compile time", 1e3 * compiling, "solve time",
            1e3 * solving);
}

void show_statistics(const Model *model, const Statistics *statistics, Stopwatch watch) {
    for (MethodId id = 0; id < METHOD_COUNT; id++) {
        if (statistics->steps[id] && model->species_count)
            fprintf(stderr, "%-16s%s (%zu %ssteps)\n", "method",
                    model->discrete ? "map" : methods[id].name, statistics->steps[id],
                    statistics->generated[id] ? "generated " : "");
    }
    show_count("steps", statistics_steps(statistics));
    show_count("rejected", statistics->rejected);
    show_count("evaluations", statistics->evaluations);
    show_count("jacobians", statistics->jacobians);
    show_count("factorisations", statistics->factorisations);
    show_count("switches", statistics->switches);
    show_count("events", statistics->events);
    show_times(model, watch);
}
