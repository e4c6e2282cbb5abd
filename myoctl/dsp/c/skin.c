/* The sums behind the guards at the skin. The fitted weights and bars are given by Python. */
#include <stdlib.h>

#include "products.h"

/* The rows of a texture, as in dsp/texture.py. Each has an entry a channel. */
enum { RMS_NOW, LOUDNESS, WANDER, PEAKEDNESS, CLOSEST, SHARING, TEXTURE };
/* The rows of one look. From PRODUCTS on, there is one a channel, filled up to the diagonal. */
enum { LOOK_LOUDNESS, LOOK_LOUDNESS_SQUARED, LOOK_MAV_OVER_RMS, PRODUCTS };

/* The products of each channel with itself and those before it. */
SHARED void fill_triangle(Matrix x, Matrix products)
{
    for (ptrdiff_t b = 0; b < x.rows; b += FOUR)
        for (ptrdiff_t a = b; a < x.rows; a += 2) {
            const ptrdiff_t two[] = {a, at_most(a + 1, x.rows - 1)};
            const double *others[FOUR];
            double sums[2][FOUR];
            four_rows(x, b, others);
            dots((const double *[]){row(x, two[0]), row(x, two[1])}, 2, others, x.columns, sums);
            EACH(j, 2) EACH(k, FOUR) row(products, two[j])[at_most(b + k, x.rows - 1)] = sums[j][k];
        }
}

SHARED double larger(double a, double b) { return b > a ? b : a; }

/* Keep a look at a window in its place among the `looks`, and give the texture of those `kept`. */
VECTORISED Outcome texture_job(Call *call)
{
    const Matrix *m = call->arrays, x = m[0], amplitudes = m[1], noise = m[2], looks = m[3],
                 texture = m[4], correlations = m[5];
    const ptrdiff_t channels = x.rows, each = PRODUCTS + channels, room = looks.rows / each;
    const double *number = call->numbers, n = (double)x.columns;
    const double kept = number[1], chance = number[2], gaussian = number[3], peaked = number[4];
    if (!has_shape(amplitudes, channels, 1) || !has_shape(noise, channels, 1) ||
        looks.columns != channels || !has_shape(texture, TEXTURE, channels) ||
        !has_shape(correlations, channels, channels) || !is_index(number[0], room) ||
        !is_index(kept - 1, room))
        return BAD_SHAPE;
    const ptrdiff_t newest = (ptrdiff_t)number[0] * each, end = (ptrdiff_t)kept * each;
    double *rms = row(texture, RMS_NOW), *closest = row(texture, CLOSEST);
    double *sharing = row(texture, SHARING), *sizes = row(texture, WANDER); /* until the end */

    fill_triangle(x, rows_of(looks, newest + PRODUCTS, channels));
    for (ptrdiff_t a = 0; a < channels; a++) {
        const double *products = row(looks, newest + PRODUCTS + a);
        double *sums = row(correlations, a), own_closest = 0, own_sharing = 0;
        for (ptrdiff_t b = 0; b <= a; b++)
            sums[b] = row(looks, PRODUCTS + a)[b];
        for (ptrdiff_t look = each; look < end; look += each)
#pragma omp simd
            for (ptrdiff_t b = 0; b <= a; b++)
                sums[b] += row(looks, look + PRODUCTS + a)[b];
        const double own_rms = rms[a] = sqrt(products[a] / n) + 1e-6 * *row(noise, a);
        const double own_size = sizes[a] = sqrt(sums[a] / kept) + 1e-6 * *row(noise, a);
#pragma omp simd reduction(max : own_closest, own_sharing)
        for (ptrdiff_t b = 0; b < a; b++) {
            const double now = fabs(products[b]) / (n * own_rms * rms[b]);
            const double lately = sums[b] = fabs(sums[b]) / (kept * own_size * sizes[b]);
            own_closest = larger(own_closest, now), closest[b] = larger(closest[b], now);
            own_sharing = larger(own_sharing, lately - chance);
            sharing[b] = larger(sharing[b], lately - chance);
        }
        sums[a] = 0, closest[a] = own_closest, sharing[a] = own_sharing;
        for (ptrdiff_t b = 0; b < a; b++)
            row(correlations, b)[a] = sums[b];
    }
    for (ptrdiff_t c = 0; c < channels; c++) {
        const double loudness = log(rms[c] / *row(noise, c) + 0.1);
        row(looks, newest + LOOK_LOUDNESS)[c] = row(texture, LOUDNESS)[c] = loudness;
        row(looks, newest + LOOK_LOUDNESS_SQUARED)[c] = loudness * loudness;
        row(looks, newest + LOOK_MAV_OVER_RMS)[c] = *row(amplitudes, c) / rms[c];
        double mean[PRODUCTS] = {0};
        for (int k = 0; k < PRODUCTS; k++) {
            for (ptrdiff_t look = 0; look < end; look += each)
                mean[k] += row(looks, look + k)[c];
            mean[k] /= kept;
        }
        const double spread = mean[LOOK_LOUDNESS_SQUARED] - mean[LOOK_LOUDNESS] * mean[LOOK_LOUDNESS];
        row(texture, WANDER)[c] = log(sqrt(fabs(spread)) + 0.05);
        row(texture, PEAKEDNESS)[c] = (gaussian - mean[LOOK_MAV_OVER_RMS]) / (gaussian - peaked);
    }
    return DONE;
}

/* Mark and count the channels that hum alone. Hum on all is the reference's fault. */
Outcome humming_job(Call *call)
{
    const Matrix *m = call->arrays;
    const ptrdiff_t channels = m[0].rows;
    for (int k = 0; k < 4; k++)
        if (!is_vector(m[k], channels))
            return BAD_SHAPE;
    const double *hum = row(m[0], 0), *usual = row(m[1], 0), *rms = row(m[2], 0);
    double *marks = row(m[3], 0);
    for (ptrdiff_t c = 0; c < channels; c++)
        marks[c] = isnan(hum[c]) ? INFINITY : hum[c];
    const double median = ranked(marks, channels, (channels - 1) / 2);
    for (ptrdiff_t c = 0; c < channels; c++) {
        marks[c] = hum[c] > usual[c] && hum[c] > 2 * rms[c] && hum[c] > 3 * median && median < usual[c];
        call->results[0] += marks[c];
    }
    return DONE;
}

/* The texture of the good channels together: the fields of `Overall` in dsp/texture.py. */
Outcome overall_job(Call *call)
{
    enum { LOUDEST, CLOSEST_OF_ALL, MEDIAN_LOUDNESS, LEAST_LOUDNESS, MEAN_PEAKEDNESS, MEAN_SHARING,
           MOST_SHARING, MEAN_WANDER, MOST_WANDER, MEAN_PAIR, LEAST_PAIR };
    const Matrix *m = call->arrays, texture = m[0], correlations = m[1];
    const ptrdiff_t channels = texture.columns;
    if (texture.rows != TEXTURE || !has_shape(correlations, channels, channels) ||
        !is_vector(m[2], channels) || !is_vector(m[3], channels))
        return BAD_SHAPE;
    const double *good = row(m[2], 0), chance = call->numbers[0];
    double *loudness = row(m[3], 0), *out = call->results;
    ptrdiff_t count = 0;
    out[LOUDEST] = out[MOST_WANDER] = -INFINITY, out[LEAST_LOUDNESS] = out[LEAST_PAIR] = INFINITY;
    for (ptrdiff_t a = 0; a < channels; a++) {
        out[LOUDEST] = higher(out[LOUDEST], row(texture, LOUDNESS)[a]);
        out[CLOSEST_OF_ALL] = higher(out[CLOSEST_OF_ALL], row(texture, CLOSEST)[a]);
        if (!good[a])
            continue;
        double sharing = 0;
        for (ptrdiff_t b = 0; b < channels; b++)
            if (good[b] && b != a) {
                const double pair = row(correlations, a)[b];
                sharing = higher(sharing, pair - chance);
                out[MEAN_PAIR] += pair, out[LEAST_PAIR] = lower(out[LEAST_PAIR], pair);
            }
        loudness[count++] = row(texture, LOUDNESS)[a];
        out[LEAST_LOUDNESS] = lower(out[LEAST_LOUDNESS], row(texture, LOUDNESS)[a]);
        out[MEAN_PEAKEDNESS] += row(texture, PEAKEDNESS)[a];
        out[MEAN_SHARING] += sharing, out[MOST_SHARING] = higher(out[MOST_SHARING], sharing);
        out[MEAN_WANDER] += row(texture, WANDER)[a];
        out[MOST_WANDER] = higher(out[MOST_WANDER], row(texture, WANDER)[a]);
    }
    out[MEDIAN_LOUDNESS] = ranked(loudness, count, (count - 1) / 2);
    out[MEAN_PEAKEDNESS] /= (double)count, out[MEAN_SHARING] /= (double)count;
    out[MEAN_WANDER] /= (double)count;
    out[MEAN_PAIR] = count > 1 ? out[MEAN_PAIR] / (double)(count * (count - 1)) : 0;
    out[LEAST_PAIR] = count > 1 ? out[LEAST_PAIR] : 0;
    return DONE;
}

/* For guards/attribution.py. A channel's own directions are sums, by its square of `recipes`, of those of
 * its `columns`. `centres_along` has the centres in them: a row a direction, a column a class.
 * Gives the least squared distance from a class: as it is, less any one channel, and at any gain. */
VECTORISED Outcome attribute_job(Call *call)
{
    const Matrix *m = call->arrays, gradient = m[1], centres = m[2], centres_along = m[3], columns = m[6],
                 recipes = m[7], out = m[9];
    const ptrdiff_t classes = centres.rows, width = centres.columns, channels = out.rows;
    const ptrdiff_t own = columns.columns;
    const double *number = call->numbers, degrees = number[2], kept = number[3], power = number[4];
    if (!is_vector(m[0], width) || !has_shape(gradient, width, 1) || !is_vector(m[4], width) ||
        !has_shape(centres_along, channels * own, classes) || !is_vector(m[5], classes) ||
        columns.rows != channels || !has_shape(recipes, channels * own, own) ||
        !is_vector(m[8], classes) || out.columns != 1 || !is_index(number[0], channels))
        return BAD_SHAPE;
    const ptrdiff_t step = (ptrdiff_t)number[0];
    const int mirrored = number[1] != 0;
    const double *point = row(m[0], 0), *louder = row(m[4], 0);
    const double *least_gains = row(m[5], 0), loudness = dot(louder, louder, width);
    const double point_toward = dot(point, louder, width);
    double *distances = row(m[8], 0), nearest = INFINITY, less_one = INFINITY, regained = INFINITY;

    for (ptrdiff_t k = 0; k < classes; k++) {
        distances[k] = squared_distance(point, row(centres, k), width);
        const double toward = point_toward - dot(row(centres, k), louder, width);
        const double gain = higher(toward / (loudness ? loudness : 1), least_gains[k]);
        nearest = lower(nearest, distances[k]);
        regained = lower(regained, distances[k] - 2 * gain * toward + gain * gain * loudness);
    }
    double *left = malloc((size_t)(classes + own + 1) * sizeof *left), *gradients = left + classes;
    if (!left)
        return NO_MEMORY;
    ptrdiff_t c = 0;
    for (; c < channels; c++) {
        const ptrdiff_t was = (channels + (mirrored ? step - c : c - step)) % channels; /* on day 1 */
        if (!gather(gradient, row(columns, was), own, gradients))
            break;
        for (ptrdiff_t k = 0; k < classes; k++)
            left[k] = distances[k];
        for (ptrdiff_t j = was * own; j < (was + 1) * own; j++) {
            const double along = dot(row(recipes, j), gradients, own), *centre = row(centres_along, j);
#pragma omp simd
            for (ptrdiff_t k = 0; k < classes; k++)
                left[k] -= (along - centre[k]) * (along - centre[k]);
        }
        double less = INFINITY;
        for (ptrdiff_t k = 0; k < classes; k++)
            less = lower(less, left[k]);
        less = higher(less, 0);
        less_one = lower(less_one, less);
        *row(out, c) = power * log((nearest + degrees) / (less + degrees) * kept);
    }
    call->results[0] = nearest, call->results[1] = less_one, call->results[2] = higher(regained, 0);
    free(left);
    return c == channels ? DONE : BAD_SHAPE;
}

/* For each row of weights and each channel: its offset, plus the weighted signs, which are those
 * of `ChannelWeights` in model/skin_rule.py. A channel that is too faint shows no fault. */
Outcome channel_odds_job(Call *call)
{
    enum { SIGNS = 10 };
    const Matrix *m = call->arrays, texture = m[0], misfit = m[1], humming = m[2], least_rms = m[3],
                 weights = m[4], offsets = m[5], odds = m[6];
    const ptrdiff_t channels = texture.columns;
    const double loud = call->numbers[0];
    if (texture.rows != TEXTURE || !has_shape(misfit, channels, 1) ||
        !has_shape(humming, channels, 1) || !has_shape(least_rms, channels, 1) ||
        weights.columns != SIGNS || !has_shape(offsets, weights.rows, channels) ||
        !has_shape(odds, weights.rows, channels))
        return BAD_SHAPE;
    double sharing = 0, wander = 0, loudness = 0;
    for (ptrdiff_t c = 0; c < channels; c++) {
        sharing += row(texture, SHARING)[c] / (double)channels;
        wander += row(texture, WANDER)[c] / (double)channels;
        loudness += lower(row(texture, LOUDNESS)[c], loud) / (double)channels;
    }
    for (ptrdiff_t c = 0; c < channels; c++) {
        const double signs[SIGNS] = {
            log(1.00001 - lower(row(texture, CLOSEST)[c], 1)),
            *row(misfit, c),
            row(texture, SHARING)[c],
            row(texture, WANDER)[c],
            lower(row(texture, LOUDNESS)[c], loud),
            lower(higher(row(texture, PEAKEDNESS)[c], 0), 1),
            *row(humming, c),
            sharing,
            wander,
            loudness,
        };
        const int faint = row(texture, RMS_NOW)[c] < *row(least_rms, c);
        for (ptrdiff_t k = 0; k < weights.rows; k++) {
            double sum = row(offsets, k)[c];
            for (int j = 0; j < SIGNS; j++) /* a sign with no weight has no say, even as NaN */
                sum += row(weights, k)[j] ? row(weights, k)[j] * signs[j] : 0;
            row(odds, k)[c] = faint ? -INFINITY : sum;
        }
    }
    return DONE;
}

/* Add one look's odds to the evidence for each fault. Counts the faults that show but are not
 * named, those whose naming must change, and those with any evidence. */
Outcome weigh_job(Call *call)
{
    enum { NAMED, BAR, MOST_AGAINST, PLAIN, COUNTED, COLUMNS };
    const Matrix *m = call->arrays, odds = m[0], bars = m[1], evidence = m[2];
    const double most_for = call->numbers[0], memory = call->numbers[1];
    if (odds.columns != 1 || !has_shape(bars, odds.rows, COLUMNS) || !has_shape(evidence, odds.rows, 1))
        return BAD_SHAPE;
    for (ptrdiff_t k = 0; k < odds.rows; k++) {
        const double *bar = row(bars, k), over = *row(odds, k) - bar[BAR];
        const double step = over > -bar[MOST_AGAINST] ? lower(over, most_for) : -bar[MOST_AGAINST];
        const double sum = lower(higher(*row(evidence, k) + bar[COUNTED] * step, 0), memory);
        *row(evidence, k) = sum;
        call->results[0] += step > 0 && !bar[NAMED];
        call->results[1] += (sum > bar[PLAIN]) != (bar[NAMED] != 0);
        call->results[2] += sum > 0;
    }
    return DONE;
}
