#include "runtime/integrate/input.h"

size_t input_rows_until(const Input *input, double time) {
    size_t low = 0, high = input->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (input->times[middle] <= time)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

Line input_line(const Input *input, size_t rows) {
    const size_t row = rows ? rows - 1 : 0;
    Line line = {input->times[row], input->values[row], 0};
    if (rows && rows < input->count && input->times[rows] > line.time)
        line.slope = (input->values[rows] - line.value) / (input->times[rows] - line.time);
    return line;
}

double input_value(const Input *input, unsigned derivative, double time) {
    const Line line = input_line(input, input_rows_until(input, time));
    if (derivative)
        return derivative == 1 ? line.slope : 0;
    return isinf(time) ? line.value : line.value + line.slope * (time - line.time);
}

Interval input_range(const Input *input, unsigned derivative, Interval time) {
    Interval range = interval_hull(interval_point(input_value(input, derivative, time.low)),
                                   interval_point(input_value(input, derivative, time.high)));
    const size_t end = input_rows_until(input, time.high);
    for (size_t row = input_rows_until(input, time.low); row < end; row++)
        range = interval_hull(
            range, interval_point(derivative ? input_value(input, derivative, input->times[row])
                                             : input->values[row]));
    return range;
}
