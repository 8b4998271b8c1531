#include "runtime/commands/schedule.h"

#include "runtime/base/number.h"
#include "runtime/base/text.h"

#define MOST_ROWS 1e15

static bool check_finite(const Request *request, Error *error) {
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        for (size_t i = 0; i < request->values[id].count; i++)
            if (!isfinite(request->values[id].numbers[i]))
                return request_refuse(request, id, error, "must be a finite number, but is %s",
                                      number_text(request->values[id].numbers[i]).text);
    return true;
}

static bool read_span(const Request *request, Integration *integration, Error *error) {
    const OptionValue *times = &request->values[OPTION_TIMES];
    integration->from = request_number(request, OPTION_FROM, 0);
    integration->to =
        request_number(request, OPTION_TO, times->count ? times->numbers[times->count - 1] : 10);
    for (size_t i = 0; i < times->count; i++) {
        const double time = times->numbers[i];
        if (i && time < times->numbers[i - 1])
            return request_refuse(request, OPTION_TIMES, error,
                                  "must be in order, but %g follows %g", time,
                                  times->numbers[i - 1]);
        if (time < integration->from || (time > integration->to && request_has(request, OPTION_TO)))
            return request_refuse(request, OPTION_TIMES, error, "has %g, which is %s", time,
                                  time < integration->from ? "before the start" : "after the end");
    }
    const bool blames_start =
        request_has(request, OPTION_FROM) &&
        (!request_has(request, OPTION_TO) ||
         (request->values[OPTION_TO].place && !request->values[OPTION_FROM].place));
    if (integration->to < integration->from)
        return request_refuse(request, blames_start ? OPTION_FROM : OPTION_TO, error,
                              "would make the run go backwards, from %g to %g", integration->from,
                              integration->to);
    return isfinite(integration->to - integration->from) ||
           request_refuse(request, OPTION_TO, error, "is too far from the start");
}

static bool read_rows(const Request *request, bool is_map, Schedule *schedule, Error *error) {
    const double from = schedule->integration.from, to = schedule->integration.to;
    const OptionId chosen = request_has(request, OPTION_TIMES)   ? OPTION_TIMES
                            : request_has(request, OPTION_EVERY) ? OPTION_EVERY
                                                                 : OPTION_POINTS;
    for (OptionId other = OPTION_POINTS; other < chosen; other++)
        if (request_has(request, other))
            return request_refuse(request, chosen, error,
                                  "and '%s' both choose the rows; give one of them",
                                  option_table[other].name);
    double count = 201;
    if (chosen == OPTION_TIMES) {
        schedule->times = request->values[OPTION_TIMES].numbers;
        count = (double)request->values[OPTION_TIMES].count;
    } else if (chosen == OPTION_EVERY || (is_map && !request_has(request, OPTION_POINTS))) {
        const double every = request_number(request, OPTION_EVERY, 1);
        if (!(every > 0) || (to - from) / every > MOST_ROWS)
            return request_refuse(request, chosen == OPTION_EVERY ? OPTION_EVERY : OPTION_TO, error,
                                  "%s",
                                  every > 0 ? "gives more than 1e15 rows" : "must be positive");
        schedule->ticks = ticks_every(from, every);
        count = 1 + greater(tick_after(schedule->ticks, to - 1e-9 * every - 0x1p-50 * fabs(to)),
                            to > from);
    } else {
        if (!request_whole(request, OPTION_POINTS, 2, MOST_ROWS, &count, error))
            return false;
        schedule->ticks = ticks_between(from, to, count - 1);
        count = to > from ? count : 1;
    }
    schedule->row_count = (uint64_t)count;
    return true;
}

double schedule_row_time(const Schedule *schedule, uint64_t row) {
    if (schedule->times)
        return schedule->times[row];
    return row + 1 == schedule->row_count
               ? schedule->integration.to
               : lesser(tick(schedule->ticks, (double)row), schedule->integration.to);
}

static bool check_map(const Request *request, const Schedule *schedule, Error *error) {
    for (OptionId id = OPTION_FROM; id <= OPTION_ORDER; id++) {
        const OptionValue *value = &request->values[id];
        if (value->given && id >= OPTION_METHOD &&
            !(id == OPTION_METHOD && string_equal(value->word, "auto")))
            return request_refuse(request, id, error,
                                  "does not apply to a map, which takes whole steps");
        for (size_t i = 0; i < value->count; i++)
            if (value->numbers[i] != floor(value->numbers[i]) || fabs(value->numbers[i]) > 1e14)
                return request_refuse(request, id, error,
                                      "has %g, but a map has only whole times, up to 1e14",
                                      value->numbers[i]);
    }
    const double second = schedule_row_time(schedule, schedule->row_count > 1);
    return second == floor(second) ||
           request_refuse(request, OPTION_POINTS, error,
                          "puts a row at %g, but a map has only whole times", second);
}

static bool refuse_method(const Request *request, Error *error) {
    Suggestion suggestion = {.wanted = request->values[OPTION_METHOD].word};
    Text names = {.arena = request->arena};
    for (MethodId id = 0; id < METHOD_COUNT; id++) {
        suggestion_offer(&suggestion, methods[id].name);
        text_printf(&names, " %s", methods[id].name);
    }
    return request_refuse(request, OPTION_METHOD, error, "cannot be '%.80s'%s (the methods are%s)",
                          suggestion.wanted, suggestion_phrase(request->arena, &suggestion),
                          names.items);
}

static bool read_method(const Request *request, Integration *integration, Error *error) {
    const bool has_step = request_has(request, OPTION_STEP),
               has_order = request_has(request, OPTION_ORDER);
    const MethodId method = integration->method =
        request_has(request, OPTION_METHOD) ? method_named(request->values[OPTION_METHOD].word)
        : has_order                         ? METHOD_TAYLOR
        : has_step                          ? METHOD_RK4
                                            : METHOD_AUTO;
    double order = 0;
    integration->step = request_number(request, OPTION_STEP, 0);
    if (method == METHOD_COUNT)
        return refuse_method(request, error);
    if (has_order && method != METHOD_TAYLOR)
        return request_refuse(request, OPTION_ORDER, error, "applies only to taylor");
    if (!request_whole(request, OPTION_ORDER, 1, MAX_TAYLOR_ORDER, &order, error))
        return false;
    if (!has_step && order == 1)
        return request_refuse(request, OPTION_ORDER, error,
                              "must be at least 2 unless the steps are fixed with --step");
    if (!has_step)
        return methods[method].error_power ||
               request_refuse(request, OPTION_METHOD, error,
                              "%s takes fixed steps, so it needs a step, as in --step 0.01",
                              methods[method].name);
    if (method == METHOD_BDF || method == METHOD_RKC || method == METHOD_AUTO)
        return request_refuse(request, OPTION_STEP, error,
                              "does not apply to %s, which chooses its own steps",
                              methods[method].name);
    if (!(integration->step > 0))
        return request_refuse(request, OPTION_STEP, error, "must be positive");
    return integration->step > 1e-13 * greater(fabs(integration->from), fabs(integration->to)) ||
           request_refuse(request, OPTION_STEP, error, "is too short for this span");
}

static bool read_tolerances(const Request *request, Integration *integration, Error *error) {
    integration->rtol = request_number(request, OPTION_RTOL, 1e-8);
    integration->atol = request_number(request, OPTION_ATOL, NAN);
    if (!(integration->rtol >= 1e-16 && integration->rtol < 1))
        return request_refuse(request, OPTION_RTOL, error,
                              "must be at least 1e-16 and below 1, but is %g", integration->rtol);
    return !(integration->atol < 0) ||
           request_refuse(request, OPTION_ATOL, error, "cannot be negative");
}

bool schedule_read(const Job *job, Schedule *schedule, Error *error) {
    const Request *request = &job->request;
    const bool is_map = job->system->model->discrete;
    *schedule = (Schedule){0};
    return check_finite(request, error) && read_span(request, &schedule->integration, error) &&
           read_rows(request, is_map, schedule, error) &&
           (!is_map || check_map(request, schedule, error)) &&
           read_method(request, &schedule->integration, error) &&
           read_tolerances(request, &schedule->integration, error);
}
