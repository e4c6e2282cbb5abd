/* The small sums behind the start rule and the guard of onsets. */
#include "call.h"

/* Exponential averages of x: each row of `means` moves toward it by its own rate. */
VECTORISED Outcome average_job(Call *call)
{
    const Matrix *m = call->arrays, rates = m[1], means = m[2];
    if (!is_vector(m[0], means.columns) || !has_shape(rates, means.rows, 1))
        return BAD_SHAPE;
    const double *x = row(m[0], 0);
    for (ptrdiff_t k = 0; k < means.rows; k++) {
        const double rate = *row(rates, k);
        double *mean = row(means, k);
#pragma omp simd
        for (ptrdiff_t i = 0; i < means.columns; i++)
            mean[i] += rate * (x[i] - mean[i]);
    }
    return DONE;
}

/* units = weights x + bias. The first are outputs, and the others are hidden: each of those adds
 * its positive part, times its row of `from_hidden`, to the outputs. */
VECTORISED Outcome network_job(Call *call)
{
    const Matrix *m = call->arrays, weights = m[1], from_hidden = m[3];
    const ptrdiff_t count = weights.rows, outputs = from_hidden.columns;
    if (!is_vector(m[0], weights.columns) || !is_vector(m[2], count) || !is_vector(m[4], count) ||
        from_hidden.rows + outputs != count)
        return BAD_SHAPE;
    const double *x = row(m[0], 0), *bias = row(m[2], 0);
    double *units = row(m[4], 0);
    for (ptrdiff_t k = 0; k < count; k++)
        units[k] = bias[k] + dot(row(weights, k), x, weights.columns);
    for (ptrdiff_t h = 0; h < from_hidden.rows; h++)
        for (ptrdiff_t k = 0; k < outputs; k++)
            units[k] += higher(units[outputs + h], 0) * row(from_hidden, h)[k];
    return DONE;
}

/* For guards/onset.py: levels = log(max(amplitudes - offsets, 0) + least), or the baseline's on a
 * channel that is not good. Of levels - baseline, gives the mean, the SD, and the RMS of what is
 * above 0. */
Outcome departure_job(Call *call)
{
    const Matrix *m = call->arrays;
    const ptrdiff_t channels = m[0].rows;
    for (int k = 0; k < 5; k++)
        if (!has_shape(m[k], channels, 1))
            return BAD_SHAPE;
    double sum = 0, squares = 0, risen = 0, count = 0;
    for (ptrdiff_t c = 0; c < channels; c++) {
        const double baseline = *row(m[3], c), above = higher(*row(m[0], c) - *row(m[2], c), 0);
        const double level = *row(m[1], c) ? log(above + call->numbers[0]) : baseline;
        const double change = level - baseline;
        *row(m[4], c) = level;
        sum += change, squares += change * change, risen += change > 0 ? change * change : 0;
        count += *row(m[1], c) != 0;
    }
    const double mean = sum / count;
    call->results[0] = mean, call->results[1] = sqrt(higher(squares / count - mean * mean, 0));
    call->results[2] = sqrt(risen / count);
    return DONE;
}
