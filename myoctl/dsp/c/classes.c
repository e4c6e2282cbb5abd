/* From a projected window to its class, and what is learned of the band and the classes in use. */
#include "call.h"

/* For a power below 8. With no loop in it, a loop round it can be vectorised. */
SHARED double to_the(double x, int power)
{
    const double square = x * x;
    return (power & 1 ? x : 1) * (power & 2 ? square : 1) * (power & 4 ? square * square : 1);
}

SHARED double least_of(const double *x, ptrdiff_t n)
{
    double least = INFINITY;
    for (ptrdiff_t i = 0; i < n; i++)
        least = x[i] < least ? x[i] : least;
    return least;
}

/* Class probabilities from (placements, classes) distances, mixed by a belief over the placements.
 * Gives the nearest class and its distance, which is NaN if any is not finite. */
VECTORISED Outcome mix_job(Call *call)
{
    const Matrix *m = call->arrays, distances = m[0], belief = m[1];
    const ptrdiff_t placements = distances.rows, classes = distances.columns;
    if (placements < 1 || classes < 1 || !has_shape(belief, placements, 1) ||
        !is_vector(m[2], classes) || !is_index(call->numbers[0] - 1, 7))
        return BAD_SHAPE;
    const int power = (int)call->numbers[0];
    double *out = row(m[2], 0), least = INFINITY, sum = 0, total = 0;
    for (ptrdiff_t k = 0; k < classes; k++)
        out[k] = 0;
    for (ptrdiff_t p = 0; p < placements; p++)
        least = lower(least, least_of(row(distances, p), classes));
    for (ptrdiff_t p = 0; placements > 1 && p < placements; p++) {
        const double weight = *row(belief, p), *own = row(distances, p);
#pragma omp simd
        for (ptrdiff_t k = 0; k < classes; k++)
            out[k] += weight * to_the(least / own[k], power);
    }
    ptrdiff_t best = 0;
    for (ptrdiff_t k = 0; k < classes; k++) {
        sum += out[k] = placements > 1 ? least * pow(out[k], -1.0 / power) : row(distances, 0)[k];
        best = out[k] < out[best] ? k : best;
    }
    const double nearest = out[best];
    for (ptrdiff_t k = 0; k < classes; k++)
        total += out[k] = pow(nearest / out[k], call->numbers[1]);
    for (ptrdiff_t k = 0; k < classes; k++)
        out[k] /= total;
    call->results[0] = (double)best, call->results[1] = isfinite(sum) ? nearest : NAN;
    return DONE;
}

/* For control/classes/starting.py: a belief persists or is drawn afresh, and then meets a window. */
Outcome forward_job(Call *call)
{
    const Matrix *m = call->arrays;
    const ptrdiff_t classes = m[0].rows;
    if (!is_vector(m[0], classes) || !is_vector(m[1], classes))
        return BAD_SHAPE;
    const double persistence = call->numbers[0], novelty = call->numbers[1], *seen = row(m[0], 0);
    double *belief = row(m[1], 0), sum = 0;
    for (ptrdiff_t k = 0; k < classes; k++)
        sum += belief[k] = (persistence * belief[k] + (1 - persistence) / (double)classes) *
                           (novelty == 1 ? seen[k] : pow(seen[k], novelty));
    for (ptrdiff_t k = 0; k < classes; k++)
        belief[k] /= sum;
    return DONE;
}

/* What control/classes/alignment.py tallies for each slot. */
enum { WEIGHT, COUNT, LAST_USED, TALLIES };

/* The log amplitudes of the good channels, less their mean: effort makes no other gesture. */
static void find_pattern(Matrix amplitudes, Matrix good, double *pattern)
{
    double mean = 0, sum = 0, count = 0;
    for (ptrdiff_t c = 0; c < good.rows; c++)
        mean += *row(amplitudes, c) / (double)good.rows;
    for (ptrdiff_t c = 0; c < good.rows; c++) {
        sum += pattern[c] = *row(good, c) ? log(*row(amplitudes, c) + 0.01 * mean) : 0;
        count += *row(good, c) != 0;
    }
    for (ptrdiff_t c = 0; c < good.rows; c++)
        pattern[c] -= *row(good, c) ? sum / count : 0;
}

/* Put one window of a gesture into the slot with its pattern, or else into the lightest. */
VECTORISED Outcome fill_slot_job(Call *call)
{
    const Matrix *m = call->arrays, amplitudes = m[0], good = m[1], distances = m[2],
                 patterns = m[3], evidence = m[4], tallies = m[5];
    const ptrdiff_t slots = patterns.rows, channels = patterns.columns;
    const double *number = call->numbers, same = number[0], follow = number[1], fill = number[2],
                 memory = number[3], nats = number[4], growth = number[5];
    if (slots < 1 || !has_shape(amplitudes, channels, 1) || !has_shape(good, channels, 1) ||
        !has_shape(evidence, slots, distances.rows) || !has_shape(tallies, slots, TALLIES) ||
        !is_vector(m[6], channels))
        return BAD_SHAPE;
    double *pattern = row(m[6], 0), closest = INFINITY, latest = 0, least = INFINITY;
    find_pattern(amplitudes, good, pattern);

    ptrdiff_t slot = 0, lightest = 0;
    for (ptrdiff_t s = 0; s < slots; s++) {
        const double apart = squared_distance(row(patterns, s), pattern, channels) / (double)channels;
        if (apart < closest)
            closest = apart, slot = s;
        lightest = row(tallies, s)[WEIGHT] < row(tallies, lightest)[WEIGHT] ? s : lightest;
        latest = higher(latest, row(tallies, s)[LAST_USED]);
    }
    if (closest > same * same) {
        slot = lightest;
        row(tallies, slot)[WEIGHT] = row(tallies, slot)[COUNT] = 0;
    }
    double *tally = row(tallies, slot);
    tally[COUNT]++, tally[LAST_USED] = latest + 1;
    const double rate = higher(1 / tally[COUNT], follow);
    for (ptrdiff_t c = 0; c < channels; c++)
        row(patterns, slot)[c] += rate * (pattern[c] - row(patterns, slot)[c]);
    for (ptrdiff_t p = 0; p < distances.rows; p++)
        least = lower(least, least_of(row(distances, p), distances.columns));
    for (ptrdiff_t p = 0; p < distances.rows; p++) {
        const double misfit = log(least_of(row(distances, p), distances.columns) / least);
        row(evidence, slot)[p] += rate * (-nats * log1p(growth * misfit) - row(evidence, slot)[p]);
    }

    const double weight = tally[WEIGHT], gained = fill * (1 - weight), fading = exp(-gained / memory);
    for (ptrdiff_t s = 0; s < slots; s++)
        row(tallies, s)[WEIGHT] *= fading;
    tally[WEIGHT] = weight + gained;
    return DONE;
}

/* The belief over the placements, given that the band may have moved between any two slots. Gives
 * the likeliest. */
VECTORISED Outcome believe_job(Call *call)
{
    const Matrix *m = call->arrays, evidence = m[1], tallies = m[2], work = m[3];
    const ptrdiff_t slots = evidence.rows, n = evidence.columns;
    if (n < 1 || !is_vector(m[0], n) || !has_shape(tallies, slots, TALLIES) ||
        !has_shape(work, 2, n) || !is_vector(m[4], n))
        return BAD_SHAPE;
    const double cost_of_moving = call->numbers[0];
    double *stayed = row(work, 0), *since = row(work, 1), *logs = row(m[4], 0);
    for (ptrdiff_t p = 0; p < n; p++)
        stayed[p] = row(m[0], 0)[p], since[p] = 0;
    for (ptrdiff_t s = 0; s < slots; s++)
        for (ptrdiff_t p = 0; p < n; p++)
            stayed[p] += row(tallies, s)[WEIGHT] * row(evidence, s)[p];
    for (ptrdiff_t p = 0; p < n; p++)
        logs[p] = stayed[p];

    double newer = INFINITY; /* from the newest slot to the oldest; those never used count as one */
    for (ptrdiff_t turn = 0; turn < slots && newer > 0; turn++) {
        ptrdiff_t slot = 0;
        double used = -INFINITY, before = -INFINITY;
        for (ptrdiff_t s = 0; s < slots; s++)
            if (row(tallies, s)[LAST_USED] < newer && row(tallies, s)[LAST_USED] > used)
                slot = s, used = row(tallies, s)[LAST_USED];
        newer = used;
        const double weight = row(tallies, slot)[WEIGHT], *own = row(evidence, slot);
#pragma omp simd reduction(max : before)
        for (ptrdiff_t p = 0; p < n; p++) {
            since[p] += weight * own[p];
            before = stayed[p] - since[p] > before ? stayed[p] - since[p] : before;
        }
        for (ptrdiff_t p = 0; p < n; p++) {
            const double moved = before + since[p] - cost_of_moving;
            logs[p] = moved > logs[p] ? moved : logs[p];
        }
    }
    ptrdiff_t likeliest = 0;
    for (ptrdiff_t p = 0; p < n; p++)
        likeliest = logs[p] > logs[likeliest] ? p : likeliest;
    double most = logs[likeliest], total = 0;
    for (ptrdiff_t p = 0; p < n; p++)
        total += logs[p] = exp(logs[p] - most);
    for (ptrdiff_t p = 0; p < n; p++)
        logs[p] /= total;
    call->results[0] = (double)likeliest;
    return DONE;
}

/* For control/classes/centroids.py: take one residual of a class, and give every class its offset. */
VECTORISED Outcome adapt_job(Call *call)
{
    const Matrix *m = call->arrays, centres = m[1], squares = m[2], residuals = m[4], offsets = m[6];
    const ptrdiff_t classes = centres.rows, n = centres.columns;
    const double *number = call->numbers, step_s = number[1], follow_s = number[2],
                 trust_s = number[3], own_share = number[4], unseen = number[5], reach = number[6],
                 longest = number[7];
    if (!is_vector(m[0], n) || !has_shape(squares, classes, classes) || !is_vector(m[3], classes) ||
        !has_shape(residuals, classes, n) || !is_vector(m[5], n) ||
        !has_shape(offsets, classes, n) || !is_index(number[0], classes))
        return BAD_SHAPE;
    const ptrdiff_t label = (ptrdiff_t)number[0];
    const double *residual = row(m[0], 0);
    double *seconds = row(m[3], 0), *common = row(m[5], 0), *mean = row(residuals, label);

    seconds[label] = lower(seconds[label] + step_s, follow_s);
    double rate = lower(step_s / seconds[label], 1), total = unseen;
    for (ptrdiff_t j = 0; j < n; j++)
        mean[j] += rate * (residual[j] - mean[j]), common[j] = 0;
    for (ptrdiff_t k = 0; k < classes; k++)
        total += seconds[k] / (seconds[k] + trust_s);
    for (ptrdiff_t k = 0; k < classes; k++) {
        const double share = seconds[k] / (seconds[k] + trust_s) / total;
        for (ptrdiff_t j = 0; j < n; j++)
            common[j] += share * row(residuals, k)[j];
    }
    for (ptrdiff_t k = 0; k < classes; k++) {
        const double own = own_share * seconds[k] / (seconds[k] + trust_s);
        const double *gaps = row(squares, k);
        double *offset = row(offsets, k);
        for (ptrdiff_t j = 0; j < n; j++)
            offset[j] = common[j] + own * (row(residuals, k)[j] - common[j]);
        const double squared = dot(offset, offset, n), from = dot(row(centres, k), offset, n);
        double excess = higher(sqrt(squared) / longest, 1);
        for (ptrdiff_t other = 0; other < classes; other++)
            /* Even if it led straight there, a short offset would not come too near. */
            if (gaps[other] > 0 && squared > reach * reach * gaps[other]) {
                const double nearing = (dot(row(centres, other), offset, n) - from) / gaps[other];
                excess = higher(excess, nearing / reach);
            }
        for (ptrdiff_t j = 0; excess != 1 && j < n; j++)
            offset[j] /= excess;
    }
    return DONE;
}

/* Move a running mean toward a point by a share, and give the point less the centre of a class. */
VECTORISED Outcome follow_job(Call *call)
{
    const Matrix *m = call->arrays, centres = m[1];
    const ptrdiff_t n = centres.columns;
    if (!is_vector(m[0], n) || !is_vector(m[2], n) || !is_vector(m[3], n) ||
        !is_index(call->numbers[0], centres.rows))
        return BAD_SHAPE;
    const double *point = row(m[0], 0), *centre = row(centres, (ptrdiff_t)call->numbers[0]);
    const double share = call->numbers[1];
    double *mean = row(m[2], 0), *residual = row(m[3], 0);
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++)
        mean[i] = (1 - share) * mean[i] + share * point[i], residual[i] = point[i] - centre[i];
    return DONE;
}

SHARED double from_moved(const double *point, const double *centre, const double *offset, ptrdiff_t n)
{
    RETURN_SUM(n, (point[i] - centre[i] - offset[i]) * (point[i] - centre[i] - offset[i]));
}

/* For control/classes/signs.py: a point's squared distance from each class as it is today, plus
 * `degrees`. Gives the same of the run's mean from the `best`, the point's own from day 1's, and
 * how far it has come to that from `rest`, whose index is -1 if there is none. */
VECTORISED Outcome residuals_job(Call *call)
{
    const Matrix *m = call->arrays, centres = m[2], offsets = m[3], out = m[4];
    const ptrdiff_t classes = centres.rows, n = centres.columns;
    const double *number = call->numbers, degrees = number[2];
    if (!is_vector(m[0], n) || !is_vector(m[1], n) || !has_shape(offsets, classes, n) ||
        !has_shape(out, classes, 1) || !is_index(number[0], classes) ||
        !(number[1] == -1 || is_index(number[1], classes)))
        return BAD_SHAPE;
    const ptrdiff_t best = (ptrdiff_t)number[0];
    const double *point = row(m[0], 0), *goal = row(centres, best);
    for (ptrdiff_t k = 0; k < classes; k++)
        *row(out, k) = from_moved(point, row(centres, k), row(offsets, k), n) + degrees;
    call->results[0] = from_moved(row(m[1], 0), goal, row(offsets, best), n) + degrees;
    call->results[1] = squared_distance(point, goal, n) + degrees;
    call->results[2] = 1;
    if (number[1] >= 0) {
        const double *rest = row(centres, (ptrdiff_t)number[1]);
        const double come = dot_apart(point, rest, goal, rest, n);
        call->results[2] = lower(come / (squared_distance(goal, rest, n) + 1e-9), 2);
    }
    return DONE;
}
