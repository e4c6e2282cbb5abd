/* Measuring hum, for dsp/hum.py. */
#include "call.h"

/* Is this bin above `least`, and a peak? The spectrum folds at both ends. */
SHARED int is_peak(const double *loudness, ptrdiff_t bins, ptrdiff_t j, double least)
{
    return loudness[j] > least && loudness[j] >= loudness[j > 0 ? j - 1 : 1] &&
           loudness[j] > loudness[j < bins - 1 ? j + 1 : bins - 2];
}

SHARED double median_from(const double *power, ptrdiff_t bins, ptrdiff_t first, ptrdiff_t half)
{
    first = first < 0 ? 0 : first > bins - 2 * half ? bins - 2 * half : first;
    return ranked(power + first, 2 * half, half);
}

/* Each bin's mean power over the channels; and at its peaks above `least`, the mean of how far they
 * stand above the median of their stretch of bins, or of the one before. Elsewhere that is 0. */
VECTORISED Outcome prominence_job(Call *call)
{
    const Matrix *m = call->arrays, power = m[0];
    const ptrdiff_t channels = power.rows, bins = power.columns;
    const double least = call->numbers[0];
    if (!is_index(call->numbers[1] - 1, bins / 2) || !is_vector(m[1], channels) ||
        !is_vector(m[2], bins) || !is_vector(m[3], bins))
        return BAD_SHAPE;
    const ptrdiff_t half = (ptrdiff_t)call->numbers[1];
    double *medians = row(m[1], 0), *loudness = row(m[2], 0), *prominence = row(m[3], 0);

    for (ptrdiff_t j = 0; j < bins; j++)
        loudness[j] = prominence[j] = 0;
    for (ptrdiff_t c = 0; c < channels; c++)
        for (ptrdiff_t j = 0; j < bins; j++)
            loudness[j] += row(power, c)[j];
    for (ptrdiff_t j = 0; j < bins; j++)
        loudness[j] /= (double)channels;

    int have_medians = 0; /* of the stretch before */
    for (ptrdiff_t first = 0; first < bins; first += half) {
        const ptrdiff_t end = first + half < bins ? first + half : bins;
        int peaks = 0;
        for (ptrdiff_t j = first; j < end; j++)
            peaks += is_peak(loudness, bins, j, least);
        for (ptrdiff_t c = 0; peaks && c < channels; c++) {
            const double *own = row(power, c);
            double before = have_medians ? medians[c] : median_from(own, bins, first - half, half);
            medians[c] = median_from(own, bins, first, half);
            const double scale = 1 / ((higher(before, medians[c]) + 1e-9) * (double)channels);
            for (ptrdiff_t j = first; j < end; j++)
                prominence[j] += own[j] * scale;
        }
        for (ptrdiff_t j = first; peaks && j < end; j++)
            prominence[j] = is_peak(loudness, bins, j, least) ? prominence[j] : 0;
        have_medians = peaks;
    }
    return DONE;
}

/* Each channel's largest size along any pair of rows of `waves`: a cosine, then its sine. */
VECTORISED Outcome mains_job(Call *call)
{
    const Matrix *m = call->arrays, raw = m[0], waves = m[1], out = m[2];
    if (waves.columns != raw.columns || waves.rows % 2 || !has_shape(out, raw.rows, 1))
        return BAD_SHAPE;
    for (ptrdiff_t c = 0; c < raw.rows; c++) {
        double most = 0;
        for (ptrdiff_t k = 0; k < waves.rows; k += 2) {
            const double cosine = dot(row(raw, c), row(waves, k), raw.columns);
            const double sine = dot(row(raw, c), row(waves, k + 1), raw.columns);
            most = higher(most, cosine * cosine + sine * sine);
        }
        *row(out, c) = sqrt(most);
    }
    return DONE;
}
