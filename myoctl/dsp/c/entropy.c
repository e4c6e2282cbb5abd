/* SampEn and ApEn (m = 2, r = 0.2 SD) from one count of matching templates. */
#include "entropy.h"

enum { WALKS = 4, SET_BYTES = SET_BITS / 8 };

typedef struct {
    void *table;
    double *sorted;
    Run *runs;
    Matches *matches;
    int32_t *order, *spare;
} Work;

size_t entropy_work_bytes(ptrdiff_t n)
{
    return (size_t)(n + 2 * WALKS) *
           (SET_BYTES + sizeof(double) + sizeof(Run) + sizeof(Matches) + 3 * sizeof(int32_t));
}

static Work lay_out(char *memory, ptrdiff_t n)
{
    char *aligned = memory + -(uintptr_t)memory % SET_BYTES;
    Work w = {.table = aligned, .sorted = (double *)(aligned + (n + 1) * SET_BYTES)};
    w.runs = (Run *)(w.sorted + n + 1);
    w.matches = (Matches *)(w.runs + n);
    w.order = (int32_t *)(w.matches + n);
    w.spare = w.order + n;
    return w;
}

/* Where the low end of the walk below is after this many steps. */
static ptrdiff_t low_after(const double *sorted, ptrdiff_t n, double r, ptrdiff_t steps)
{
    ptrdiff_t least = steps > n ? steps - n : 0, most = steps / 2;
    while (least < most) {
        ptrdiff_t low = (least + most) / 2;
        if (sorted[steps - low - 1] - sorted[low] <= r)
            most = low;
        else
            least = low + 1;
    }
    return least;
}

/* Slide a span of width r up the sorted samples. In each of 2 n steps a sample enters or leaves,
 * and that fixes one end of its run. No branch depends on the data, but each step waits for the
 * last, so several stretches of the walk go side by side. */
static void find_runs(ptrdiff_t n, double r, Work w)
{
    const ptrdiff_t stretch = (2 * n + WALKS - 1) / WALKS;
    ptrdiff_t lows[WALKS], highs[WALKS];
    w.sorted[n] = INFINITY;
    for (int walk = 0; walk < WALKS; walk++) {
        ptrdiff_t steps = (2 * n - stretch) * walk / (WALKS - 1);
        lows[walk] = low_after(w.sorted, n, r, steps);
        highs[walk] = steps - lows[walk];
    }
    int32_t *ends = w.spare; /* the first and the end of each rank's run */
    for (ptrdiff_t step = 0; step < stretch; step++)
        for (int walk = 0; walk < WALKS; walk++) {
            ptrdiff_t low = lows[walk], high = highs[walk];
            ptrdiff_t enters = w.sorted[high] - w.sorted[low] <= r, swap = (low ^ high) & -enters;
            ends[2 * (low ^ swap) + !enters] = (int32_t)(high ^ swap);
            highs[walk] += enters;
            lows[walk] += !enters;
        }
    for (ptrdiff_t rank = 0; rank < n; rank++)
        w.runs[w.order[rank]] = (Run){ends[2 * rank], ends[2 * rank + 1]};
}

static CountMatches *best_counter(void)
{
#ifdef DISPATCH_AVX2
    if (__builtin_cpu_supports("avx2"))
        return count_matches_avx2;
#endif
    return count_matches_baseline;
}

static inline void from_matches(const Matches *matches, ptrdiff_t n, double *out)
{
    /* The last pair starts no triple. One logarithm serves 32 counts, which cannot overflow. */
    const double last = matches[n - 2].pairs, templates = (double)(n - 2);
    double pairs = 0, triples = 0, log_pairs = log(last), log_triples = 0;
    for (ptrdiff_t start = 0; start < n - 2; start += 32) {
        double pair_product = 1, triple_product = 1;
        ptrdiff_t stop = start + 32 < n - 2 ? start + 32 : n - 2;
#pragma omp simd reduction(+ : pairs, triples) reduction(* : pair_product, triple_product)
        for (ptrdiff_t i = start; i < stop; i++) {
            double a = (int32_t)matches[i].pairs, b = (int32_t)matches[i].triples;
            pairs += a, triples += b;
            pair_product *= a, triple_product *= b;
        }
        log_pairs += log(pair_product);
        log_triples += log(triple_product);
    }
    out[APEN] = log_pairs / (templates + 1) - log(templates + 1) -
                (log_triples / templates - log(templates));
    /* SampEn leaves out self-matches, and matches with the last pair. */
    pairs -= templates + last - 1;
    triples -= templates;
    out[SAMPEN] = log(triples > 0 ? pairs / triples : templates * (templates - 1) / 2);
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
    sort_samples(x, n, mean, sd, w.spare, w.order, w.sorted);
    find_runs(n, 0.2 * sd, w);
    best_counter()(n, w.order, w.runs, w.table, w.matches);
    from_matches(w.matches, n, out);
}
