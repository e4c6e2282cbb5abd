/* Sorting a window. A radix sort on 16 bits over ±4 SD leaves EMG all but in order, with no branch
 * to mispredict. What still shares a key is merge-sorted, so the worst case stays n log n. */
#include <string.h>

#include "entropy.h"

enum { DIGITS = 256, KEYS = DIGITS * DIGITS };

static void merge_sort(const double *x, int32_t *order, ptrdiff_t n, int32_t *spare)
{
    if (n < 2)
        return;
    ptrdiff_t half = n / 2, left = 0, right = half, k = 0;
    merge_sort(x, order, half, spare);
    merge_sort(x, order + half, n - half, spare);
    if (x[order[half - 1]] <= x[order[half]])
        return;
    memcpy(spare, order, (size_t)half * sizeof *order);
    while (left < half && right < n) {
        int32_t a = spare[left], b = order[right], swap = x[b] < x[a];
        order[k++] = a ^ ((a ^ b) & -swap);
        right += swap;
        left += !swap;
    }
    memcpy(order + k, spare + left, (size_t)(half - left) * sizeof *order);
}

static inline void radix_sort(const int32_t *keys, int32_t n, int32_t *spare, int32_t *order)
{
    int32_t low[DIGITS] = {0}, high[DIGITS] = {0};
    for (int32_t i = 0; i < n; i++) {
        low[keys[i] & 255]++;
        high[keys[i] >> 8]++;
    }
    for (int32_t digit = 0, lows = 0, highs = 0; digit < DIGITS; digit++) {
        int32_t a = low[digit], b = high[digit];
        low[digit] = lows, high[digit] = highs;
        lows += a, highs += b;
    }
    for (int32_t i = 0; i < n; i++)
        spare[low[keys[i] & 255]++] = i;
    for (int32_t i = 0; i < n; i++)
        order[high[keys[spare[i]] >> 8]++] = spare[i];
}

VECTORISED static void quantise(const double *x, ptrdiff_t n, double mean, double sd, int32_t *keys)
{
    const double scale = KEYS / (8 * sd);
    for (ptrdiff_t i = 0; i < n; i++) {
        double place = (x[i] - mean) * scale + KEYS / 2;
        place = place > 0 ? place : 0;
        keys[i] = (int32_t)(place < KEYS - 1 ? place : KEYS - 1);
    }
}

void sort_samples(const double *x, ptrdiff_t n, double mean, double sd, int32_t *spare,
                  int32_t *order, double *sorted)
{
    int32_t *keys = spare + n;
    quantise(x, n, mean, sd, keys);
    radix_sort(keys, (int32_t)n, spare, order);
    sorted[0] = x[order[0]];
    for (ptrdiff_t k = 1; k < n; k++) {
        sorted[k] = x[order[k]];
        if (sorted[k] >= sorted[k - 1])
            continue;
        ptrdiff_t first = k, key = keys[order[k]];
        while (first > 0 && keys[order[first - 1]] == key)
            first--;
        while (k + 1 < n && keys[order[k + 1]] == key)
            k++;
        merge_sort(x, order + first, k + 1 - first, spare);
        for (; first <= k; first++)
            sorted[first] = x[order[first]];
    }
}
