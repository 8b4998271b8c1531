#include "runtime/base/number.h"
#include "runtime/commands/sweep.h"
#include "runtime/io/table.h"

#include <math.h>

static bool add_varied(const Job *job, Runs *runs, const char *name, Varied varied, Error *error) {
    const Model *model = job->system->model;
    name = string_ends_with(name, "(0)") ? string_copy(job->arena, name, strlen(name) - 3) : name;
    if (!system_find(job->system, name, &varied.position, error))
        return false;
    const bool is_parameter = varied.position < model->parameter_count;
    if (is_parameter && model->parameters[varied.position].structural)
        return fail(error, STATUS_USAGE,
                    "'%s' shapes the model's code, so a sweep cannot vary it; make a sweep for "
                    "each value, with --set",
                    name);
    for (size_t i = 0; i < runs->varied.count; i++)
        if (runs->varied.items[i].position == varied.position)
            return fail(error, STATUS_USAGE, "'%s' is varied twice", name);
    varied.name = is_parameter ? name : string_format(job->arena, "%s(0)", name);
    PUSH(job->arena, runs->varied, varied);
    for (Varied *at = runs->varied.items + runs->varied.count - 1;
         at > runs->varied.items && varied.kind >= VARY_SAMPLED && at[-1].kind < VARY_SAMPLED;
         at--) {
        *at = at[-1];
        at[-1] = varied;
    }
    return true;
}

// LO:HI, then perhaps N, then perhaps the word log.
static bool read_range(const Job *job, const char *text, Varied *varied) {
    double numbers[3] = {0, 0, request_number(&job->request, OPTION_SAMPLES, 0)};
    size_t count = 0;
    for (const char *at = text; at; at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL) {
        const char *part = string_trimmed(job->arena, at, strcspn(at, ":"));
        if (!strchr(at, ':') && string_equal(part, "log"))
            varied->is_log = true;
        else if (count == COUNT_OF(numbers) || !number_parse(part, &numbers[count]))
            return false;
        else
            count++;
    }
    if (count < 2 || !(numbers[2] >= 1 && numbers[2] <= 1e15) || numbers[2] != floor(numbers[2]) ||
        !isfinite(numbers[1] - numbers[0]) ||
        (count == 3 && numbers[2] == 1 && numbers[0] != numbers[1]))
        return false;
    *varied = (Varied){.kind = count == 2 ? VARY_SAMPLED : VARY_GRID,
                       varied->is_log,
                       numbers[0],
                       numbers[1],
                       (uint64_t)numbers[2]};
    return !varied->is_log || (numbers[1] / numbers[0] > 0 && isfinite(numbers[1] / numbers[0]));
}

// One option may hold several names, each followed by a range or by its values.
static bool read_vary(const Job *job, const char *text, Runs *runs, Error *error) {
    const Words items = split_list(job->arena, text);
    for (size_t i = 0; i < items.count;) {
        const char *item = items.items[i], *equals = strrchr(item, '=');
        double *values = NEW(job->arena, double, items.count);
        Varied varied = {.kind = VARY_LIST, .values = values};
        bool sound = equals &&
                     (strchr(equals, ':')
                          ? read_range(job, equals + 1, &varied)
                          : number_parse(string_trimmed(job->arena, equals + 1, strlen(equals + 1)),
                                         &values[varied.count++]));
        for (i++; sound && i < items.count && !strchr(items.items[i], '='); i++)
            sound =
                varied.kind == VARY_LIST && number_parse(items.items[i], &values[varied.count++]);
        if (!sound)
            return fail(error, STATUS_USAGE,
                        "--vary cannot read '%.80s'; it takes r=0.5:2:101, r=0.01:100:5:log (with "
                        "ends of one sign), r=1,2,5, or with --samples, r=0.5:2",
                        text);
        if (!add_varied(
                job, runs,
                plain_name(job->arena, string_trimmed(job->arena, item, (size_t)(equals - item))),
                varied, error))
            return false;
    }
    return true;
}

static bool read_table_column(const Job *job, const Table *table, size_t column, Runs *runs,
                              Error *error) {
    const Model *model = job->system->model;
    const Cell heading = table->header.cells[column];
    const char *name = NULL, *rival = NULL;
    double *values;
    for (size_t i = 0, best = 0; i < model->parameter_count + model->visible_species; i++) {
        const char *own = (i < model->parameter_count ? model->parameters[i]
                                                      : model->species[i - model->parameter_count])
                              .name;
        const size_t quality = (size_t)table_match(table, column, own);
        rival = quality > best ? NULL : quality && quality == best ? own : rival;
        name = quality > best ? own : name;
        best = quality > best ? quality : best;
    }
    if (rival)
        return fail_at(error, STATUS_FILE, cell_place(table, heading),
                       "this column could be '%s' or '%s'; spell it as the model does", name,
                       rival);
    if (!name) {
        warn_user("%s: the column '%.80s' matches no parameter or species, and is left out",
                  cell_place(table, heading).position, heading.text);
        return true;
    }
    if (!table_numbers(table, column, &values, error))
        return false;
    for (size_t row = 0; row < table->row_count; row++)
        if (isnan(values[row]))
            return fail_at(error, STATUS_FILE, cell_place(table, table_cell(table, row, column)),
                           "'%s' has no value in this row", name);
    return add_varied(job, runs, name,
                      (Varied){.kind = VARY_TABLE,
                               .count = table->row_count,
                               arena_copy(job->arena, values, table->row_count, sizeof(double))},
                      error);
}

static bool read_table(Job *job, const char *path, Runs *runs, Error *error) {
    Arena *scratch = arena_child(job->arena);
    Table table;
    PUSH(job->arena, job->files, path);
    if (!table_read(scratch, path, &table, error))
        return false;
    for (size_t column = 0; column < table.header.count; column++)
        if (!read_table_column(job, &table, column, runs, error))
            return false;
    arena_free(scratch);
    return runs->varied.count ||
           fail(error, STATUS_FILE,
                "no column of '%s' is headed by the name of a parameter or a species", path);
}

bool sweep_read_runs(Job *job, Runs *runs, Error *error) {
    const Request *request = &job->request;
    double samples = 0, seed = 0;
    if (!request_whole(request, OPTION_SAMPLES, 1, 1e9, &samples, error) ||
        !request_whole(request, OPTION_SEED, 0, 4e9, &seed, error))
        return false;
    if (request_has(request, OPTION_TABLE) && samples != 0)
        return request_refuse(request, OPTION_SAMPLES, error,
                              "and --table both choose the runs; give one of them");
    if (request_has(request, OPTION_TABLE) &&
        !read_table(job, request->values[OPTION_TABLE].word, runs, error))
        return false;
    for (size_t i = 0; i < request->varies.count; i++)
        if (!read_vary(job, request->varies.items[i], runs, error))
            return false;
    if (!runs->varied.count)
        return fail(
            error, STATUS_USAGE,
            "sweep needs something to vary, as in --vary r=0.5:2:101, or a --table of runs");
    if ((samples != 0 || request_has(request, OPTION_SEED)) &&
        runs->varied.items[0].kind != VARY_SAMPLED)
        return fail(error, STATUS_USAGE,
                    "--samples and --seed need a range without a count, as in --vary r=0.5:2");
    return runs_prepare(runs, job->arena, (uint32_t)seed) ||
           fail(error, STATUS_USAGE, "that would be more than 1e15 runs");
}

bool sweep_read_reports(const Job *job, Sweep *sweep, Error *error) {
    static const char *const names[SUMMARY_COUNT] = {"min", "max", "mean"};
    const Words items = request_has(&job->request, OPTION_REPORT)
                            ? split_list(job->arena, job->request.values[OPTION_REPORT].word)
                            : (Words){0};
    const size_t first = sweep->names.count - sweep->columns;
    for (size_t i = 0, taken = 0; i < items.count; i++) {
        size_t kind = 0;
        while (kind < SUMMARY_COUNT && !string_equal(items.items[i], names[kind]))
            kind++;
        if (kind == SUMMARY_COUNT || taken >> kind & 1)
            return request_refuse(&job->request, OPTION_REPORT, error,
                                  "takes min, max and mean, once each, but has '%.80s'",
                                  items.items[i]);
        taken |= (size_t)1 << kind;
        sweep->reports[sweep->report_count++] = kind;
        for (size_t k = 0; k < sweep->columns; k++) {
            const char *name =
                string_format(job->arena, "%s(%s)", names[kind], sweep->names.items[first + k]);
            PUSH(job->arena, sweep->names, name);
        }
    }
    return true;
}

bool sweep_read_shard(const Job *job, uint64_t count, Portion *portion, Error *error) {
    const char *text = request_has(&job->request, OPTION_SHARD)
                           ? job->request.values[OPTION_SHARD].word
                           : "1/1",
               *slash = strchr(text, '/');
    double part = 0, parts = 0;
    if (!slash || !number_parse(string_copy(job->arena, text, (size_t)(slash - text)), &part) ||
        !number_parse(slash + 1, &parts) || part < 1 || part > parts || parts > 1e9 ||
        part != floor(part) || parts != floor(parts))
        return request_refuse(&job->request, OPTION_SHARD, error,
                              "must be I/N, with I a whole number from 1 to N, but is '%.80s'",
                              text);
    const uint64_t i = (uint64_t)part, n = (uint64_t)parts;
    *portion = (Portion){count / n * (i - 1) + count % n * (i - 1) / n,
                         count / n * i + count % n * i / n, count, 1};
    return true;
}
