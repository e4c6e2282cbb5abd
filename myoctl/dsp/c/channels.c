/* The jobs that treat each channel of a window, or each pair of channels, by itself. */
#include <stdlib.h>

#include "call.h"

Outcome sos_filter_job(Call *call)
{
    const Matrix *m = call->arrays;
    Matrix x = m[0], sos = m[1], state = m[2], y = m[3];
    if (sos.columns != 6 || (sos.rows > 1 && sos.stride != 6 * sizeof(double)) ||
        !has_shape(state, x.rows, 2 * sos.rows) || !has_shape(y, x.rows, x.columns))
        return BAD_SHAPE;
    for (ptrdiff_t first = 0; first < x.rows; first += ABREAST) {
        const double *inputs[ABREAST];
        double *states[ABREAST], *outputs[ABREAST];
        for (int k = 0; k < ABREAST; k++) {
            ptrdiff_t i = first + k < x.rows ? first + k : first;
            inputs[k] = row(x, i), states[k] = row(state, i), outputs[k] = row(y, i);
        }
        sos_filter(inputs, x.columns, row(sos, 0), sos.rows, states, outputs);
    }
    return DONE;
}

Outcome raw_statistics_job(Call *call)
{
    const Matrix *m = call->arrays;
    Matrix x = m[0], out = m[1];
    if (x.columns < 1 || !has_shape(out, x.rows, RAW_STATISTICS))
        return BAD_SHAPE;
    for (ptrdiff_t i = 0; i < x.rows; i++)
        raw_statistics(row(x, i), x.columns, row(out, i));
    return DONE;
}

Outcome time_features_job(Call *call)
{
    const Matrix *m = call->arrays;
    Matrix x = m[0], thresholds = m[1], out = m[2];
    if (x.columns < 3 || !has_shape(thresholds, x.rows, 1) || !has_shape(out, x.rows, TIME_FEATURES))
        return BAD_SHAPE;
    for (ptrdiff_t i = 0; i < x.rows; i++)
        time_features(row(x, i), x.columns, *row(thresholds, i), row(out, i));
    return DONE;
}

Outcome spectral_features_job(Call *call)
{
    const Matrix *m = call->arrays;
    Matrix power = m[0], frequencies = m[1], out = m[2];
    if (power.columns < 2 || !has_shape(frequencies, power.columns, 1) ||
        !has_shape(out, power.rows, SPECTRAL_FEATURES))
        return BAD_SHAPE;
    for (ptrdiff_t i = 0; i < power.rows; i++)
        spectral_features(row(power, i), power.columns, *row(frequencies, 1), row(out, i));
    return DONE;
}

Outcome burg_job(Call *call)
{
    const Matrix *m = call->arrays;
    Matrix x = m[0], out = m[1];
    if (out.rows != x.rows || out.columns >= x.columns)
        return BAD_SHAPE;
    double *work = malloc(2 * (size_t)x.columns * sizeof *work);
    if (!work)
        return NO_MEMORY;
    for (ptrdiff_t i = 0; i < x.rows; i++)
        burg(row(x, i), x.columns, out.columns, work, row(out, i));
    free(work);
    return DONE;
}

Outcome entropies_job(Call *call)
{
    const Matrix *m = call->arrays;
    Matrix x = m[0], out = m[1];
    if (x.columns < 4 || !has_shape(out, x.rows, ENTROPIES))
        return BAD_SHAPE;
    void *work = malloc(entropy_work_bytes(x.columns));
    if (!work)
        return NO_MEMORY;
    for (ptrdiff_t i = 0; i < x.rows; i++)
        entropies(row(x, i), x.columns, work, row(out, i));
    free(work);
    return DONE;
}

/* How many channels have a raw statistic that is not below its limit, or too narrow a range. */
Outcome count_outside_job(Call *call)
{
    const Matrix *m = call->arrays, statistics = m[0], limits = m[1], narrowest = m[2];
    const ptrdiff_t channels = statistics.rows;
    if (statistics.columns != RAW_STATISTICS || !has_shape(limits, channels, RAW_STATISTICS) ||
        !has_shape(narrowest, channels, 1))
        return BAD_SHAPE;
    for (ptrdiff_t c = 0; c < channels; c++) {
        int outside = row(statistics, c)[RANGE] < *row(narrowest, c);
        for (int k = 0; k < RAW_STATISTICS; k++)
            outside |= !(row(statistics, c)[k] < row(limits, c)[k]);
        call->results[0] += outside;
    }
    return DONE;
}

/* The logs of the mean size of a signal and of its first two differences, from `time_features`. */
Outcome log_amplitudes_job(Call *call)
{
    const Matrix *m = call->arrays, time = m[0], floors = m[1], out = m[2];
    const double samples = call->numbers[0];
    if (time.columns != TIME_FEATURES || !has_shape(floors, time.rows, 1) ||
        !has_shape(out, time.rows, 3))
        return BAD_SHAPE;
    for (ptrdiff_t c = 0; c < time.rows; c++) {
        const double *t = row(time, c), sizes[] = {t[MAV], t[WL] / (samples - 1), t[MAV_D2]};
        for (int k = 0; k < 3; k++)
            row(out, c)[k] = log(sizes[k] + *row(floors, c));
    }
    return DONE;
}

SHARED double product(const double *a, const double *b, ptrdiff_t n, int of_steps)
{
    return of_steps ? dot_apart(a + 1, a, b + 1, b, n - 1) : dot(a, b, n);
}

/* Fisher's z for each pair of channels: of the samples, or of their first differences. */
VECTORISED Outcome correlations_job(Call *call)
{
    const Matrix *m = call->arrays, x = m[0], floors = m[1], pairs = m[2], norms = m[3], z = m[4];
    const int of_steps = call->numbers[0] != 0;
    if (x.columns < 1 || !has_shape(floors, x.rows, 1) || pairs.columns != 2 ||
        !has_shape(norms, x.rows, 1) || !has_shape(z, pairs.rows, 1))
        return BAD_SHAPE;
    for (ptrdiff_t c = 0; c < x.rows; c++) {
        const double least = *row(floors, c);
        *row(norms, c) = sqrt(product(row(x, c), row(x, c), x.columns, of_steps) + least * least);
    }
    for (ptrdiff_t p = 0; p < pairs.rows; p++) {
        if (!is_index(row(pairs, p)[0], x.rows) || !is_index(row(pairs, p)[1], x.rows))
            return BAD_SHAPE;
        const ptrdiff_t a = (ptrdiff_t)row(pairs, p)[0], b = (ptrdiff_t)row(pairs, p)[1];
        const double both = product(row(x, a), row(x, b), x.columns, of_steps);
        *row(z, p) = atanh(0.999 * both / (*row(norms, a) * *row(norms, b)));
    }
    return DONE;
}

/* The squared size of each bin of a complex spectrum, times that bin's weight. */
VECTORISED Outcome power_job(Call *call)
{
    const Matrix *m = call->arrays, spectrum = m[0], out = m[2];
    if (!has_shape(spectrum, out.rows, 2 * out.columns) || !is_vector(m[1], out.columns))
        return BAD_SHAPE;
    const double *weights = row(m[1], 0);
    for (ptrdiff_t c = 0; c < out.rows; c++) {
        const double *z = row(spectrum, c);
        double *power = row(out, c);
        for (ptrdiff_t j = 0; j < out.columns; j++)
            power[j] = (z[2 * j] * z[2 * j] + z[2 * j + 1] * z[2 * j + 1]) * weights[j];
    }
    return DONE;
}
