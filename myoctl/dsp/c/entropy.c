/* SampEn and ApEn (m = 2, r = 0.2 SD) from one count of matching templates.
 *
 * The samples within r of sample i are a run of the sorted window. So the set of them, as bits,
 * is the XOR of two rows of a table whose row k holds the k smallest samples. Template i matches
 * template j if samples i, i+1 and i+2 have j, j+1 and j+2 in their sets: two ANDs and a
 * population count compare 64 pairs at a time, exactly, and at the same cost for any input.
 *
 * Sample j is bit j / WORDS of word j % WORDS, and two more words continue that pattern, so
 * "the next sample" is the next word, with no shift. Long windows go BLOCK templates at a time,
 * which keeps the table linear in size. */
#include "kernels.h"

#include <string.h>

enum { WORDS = 8, ROW = WORDS + 2, BLOCK = 64 * WORDS, CROWDED = 24 };

typedef struct {
    double value;
    int32_t index, bucket;
} Sample;

typedef struct {
    uint64_t *smallest;      /* n + 1 rows */
    Sample *sorted, *spare;  /* n + 1 each */
    int32_t *from, *to;      /* the run of ranks within r of each sample */
    int32_t *pairs, *triples; /* matches of each template of 2 and of 3 samples, itself included */
    int32_t *counts;         /* 2 n + 2 */
} Work;

size_t entropy_work_bytes(ptrdiff_t n)
{
    return (size_t)(n + 1) * (ROW * sizeof(uint64_t) + 2 * sizeof(Sample) + 6 * sizeof(int32_t));
}

static Work lay_out(void *memory, ptrdiff_t n)
{
    Work w = {.smallest = memory};
    w.sorted = (Sample *)(w.smallest + (n + 1) * ROW);
    w.spare = w.sorted + n + 1;
    w.from = (int32_t *)(w.spare + n + 1);
    w.to = w.from + n + 1;
    w.pairs = w.to + n + 1;
    w.triples = w.pairs + n + 1;
    w.counts = w.triples + n + 1;
    return w;
}

static void insertion_sort(Sample *s, ptrdiff_t n)
{
    for (ptrdiff_t i = 1; i < n; i++) {
        Sample next = s[i];
        ptrdiff_t j = i;
        for (; j > 0 && s[j - 1].value > next.value; j--)
            s[j] = s[j - 1];
        s[j] = next;
    }
}

static void merge_sort(Sample *s, ptrdiff_t n, Sample *spare)
{
    if (n <= 8) {
        insertion_sort(s, n);
        return;
    }
    ptrdiff_t half = n / 2, left = 0, right = half, k = 0;
    merge_sort(s, half, spare);
    merge_sort(s + half, n - half, spare);
    if (s[half - 1].value <= s[half].value)
        return;
    memcpy(spare, s, (size_t)half * sizeof *s);
    while (left < half)
        s[k++] = right < n && s[right].value < spare[left].value ? s[right++] : spare[left++];
}

/* A bucket sort over ±3 SD leaves EMG almost in order. Buckets that a spike or a coarse ADC has
 * crowded are merge-sorted, so the worst case stays n log n. */
static void sort(const double *x, ptrdiff_t n, double mean, double sd, Work w)
{
    const ptrdiff_t buckets = 2 * n;
    const double scale = (double)buckets / (6 * sd), last = (double)(buckets - 1);
    memset(w.counts, 0, (size_t)(buckets + 1) * sizeof *w.counts);
    for (ptrdiff_t i = 0; i < n; i++) {
        double place = (x[i] - mean) * scale + (double)n;
        int32_t bucket = (int32_t)(place > 0 ? (place < last ? place : last) : 0);
        w.spare[i] = (Sample){x[i], (int32_t)i, bucket};
        w.counts[bucket]++;
    }
    int32_t fullest = 0;
    for (int32_t b = 0, start = 0; b < buckets; b++) {
        int32_t count = w.counts[b];
        fullest = count > fullest ? count : fullest;
        w.counts[b] = start;
        start += count;
    }
    for (ptrdiff_t i = 0; i < n; i++)
        w.sorted[w.counts[w.spare[i].bucket]++] = w.spare[i];
    for (int32_t b = 0, start = 0; fullest > CROWDED && b < buckets; start = w.counts[b++])
        if (w.counts[b] - start > CROWDED)
            merge_sort(w.sorted + start, w.counts[b] - start, w.spare);
    insertion_sort(w.sorted, n);
}

/* Slide a span of width r up the sorted samples. No branch depends on the data. */
static void find_neighbours(ptrdiff_t n, double r, Work w)
{
    w.sorted[n] = (Sample){INFINITY, (int32_t)n, 0};
    for (int32_t low = 0, high = 0; low < n;) {
        int near = w.sorted[high].value - w.sorted[low].value <= r;
        w.from[w.sorted[high].index] = low; /* the last write to each is the one that holds */
        w.to[w.sorted[low].index] = high;
        high += near;
        low += !near;
    }
}

static inline int32_t count_bits(uint64_t word) { return __builtin_popcountll(word); }

/* Add the matches with the templates that start in [first, first + BLOCK). */
VECTORISED static void count_block(ptrdiff_t n, ptrdiff_t first, Work w)
{
    memset(w.smallest, 0, ROW * sizeof *w.smallest);
    for (ptrdiff_t rank = 0; rank < n; rank++) {
        uint64_t *row = w.smallest + (rank + 1) * ROW;
        size_t j = (size_t)(w.sorted[rank].index - first);
        memset(row, 0, ROW * sizeof *row);
        if (j < BLOCK)
            row[j % WORDS] = (uint64_t)1 << j / WORDS;
        if (j - WORDS < BLOCK && j % WORDS < 2)
            row[WORDS + j % WORDS] = (uint64_t)1 << (j / WORDS - 1);
    }
    for (ptrdiff_t k = ROW; k < (n + 1) * ROW; k++)
        w.smallest[k] |= w.smallest[k - ROW];

    w.from[n] = w.to[n] = 0; /* the last pair has no third sample */
    for (ptrdiff_t i = 0; i < n - 1; i++) {
        const uint64_t *from[3], *to[3];
        for (int lag = 0; lag < 3; lag++) {
            from[lag] = w.smallest + w.from[i + lag] * ROW + lag;
            to[lag] = w.smallest + w.to[i + lag] * ROW + lag;
        }
        int32_t pairs = 0, triples = 0;
        for (int k = 0; k < WORDS; k++) {
            uint64_t both = (from[0][k] ^ to[0][k]) & (from[1][k] ^ to[1][k]);
            pairs += count_bits(both);
            triples += count_bits(both & (from[2][k] ^ to[2][k]));
        }
        w.pairs[i] += pairs;
        w.triples[i] += triples;
    }
}

/* Mean of ln(count / n), with one logarithm for every 16 counts. */
static double mean_log_share(const int32_t *counts, ptrdiff_t n)
{
    double sum = 0;
    for (ptrdiff_t start = 0; start < n; start += 16) {
        double product = 1;
        for (ptrdiff_t i = start; i < n && i < start + 16; i++)
            product *= counts[i];
        sum += log(product);
    }
    return sum / (double)n - log((double)n);
}

VECTORISED void entropies(const double *x, ptrdiff_t n, void *work, double *out)
{
    double sum = 0, squares = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++)
        sum += x[i];
    double mean = sum / (double)n;
#pragma omp simd reduction(+ : squares)
    for (ptrdiff_t i = 0; i < n; i++)
        squares += (x[i] - mean) * (x[i] - mean);
    double sd = sqrt(squares / (double)n);
    if (!(sd > 0 && isfinite(sd))) {
        out[SAMPEN] = out[APEN] = sd == 0 ? 0 : NAN;
        return;
    }

    Work w = lay_out(work, n);
    sort(x, n, mean, sd, w);
    find_neighbours(n, 0.2 * sd, w);
    memset(w.pairs, 0, 2 * (size_t)(n + 1) * sizeof *w.pairs);
    for (ptrdiff_t first = 0; first < n - 1; first += BLOCK)
        count_block(n, first, w);

    /* SampEn leaves out self-matches, and the last pair, which starts no triple. */
    int64_t pairs = 1 - w.pairs[n - 2], triples = 0;
    for (ptrdiff_t i = 0; i < n - 2; i++) {
        pairs += w.pairs[i] - 1;
        triples += w.triples[i] - 1;
    }
    out[SAMPEN] = triples > 0 ? log((double)pairs / (double)triples)
                              : log((double)(n - 2) * (double)(n - 3) / 2);
    out[APEN] = mean_log_share(w.pairs, n - 1) - mean_log_share(w.triples, n - 2);
}
