/* One call of a kernel: its arrays and numbers, and the small sums that kernels share. */
#ifndef MYOCTL_CALL_H
#define MYOCTL_CALL_H

#include "kernels.h"

/* Raised with each change to the table below or to what a kernel computes, here and in
 * dsp/compiled.py, so that an extension built from older sources is refused. */
enum { KERNELS_VERSION = 5 };

/* Name; then how many arrays it reads, arrays it writes, numbers it takes and numbers it gives;
 * then the names of its arguments, by which Python binds them. _kernels.pyi has their types. */
#define KERNELS(X)                                                                                 \
    X(sos_filter, 2, 2, 0, 0, "x sos state out")                                                   \
    X(raw_statistics, 1, 1, 0, 0, "x out")                                                         \
    X(count_outside, 3, 0, 0, 1, "statistics limits narrowest")                                    \
    X(digests, 1, 1, 0, 0, "rows out")                                                             \
    X(time_features, 2, 1, 0, 0, "x thresholds out")                                               \
    X(log_amplitudes, 2, 1, 1, 0, "time floors out samples")                                       \
    X(log_bands, 3, 1, 0, 0, "power edges floors out")                                             \
    X(spectral_features, 2, 1, 0, 0, "power frequencies out")                                      \
    X(burg, 1, 1, 0, 0, "x out")                                                                   \
    X(entropies, 1, 1, 0, 0, "x out")                                                              \
    X(correlations, 3, 1, 1, 0, "x floors pairs out of_steps")                                     \
    X(power, 3, 1, 0, 0, "x roots weights out")                                                    \
    X(remember, 1, 1, 2, 0, "window history at count")                                             \
    X(unroll, 3, 1, 1, 1, "history scales taper out at")                                           \
    X(prominence, 1, 3, 2, 0, "power work loudness out least half")                                \
    X(mains, 2, 1, 0, 0, "raw waves out")                                                          \
    X(texture, 3, 3, 5, 0,                                                                         \
      "x amplitudes noise looks table correlations newest kept chance gaussian peaked")            \
    X(humming, 3, 1, 0, 1, "hum usual rms marks")                                                  \
    X(overall, 3, 1, 1, 11, "table correlations good work chance")                                 \
    X(attribute, 8, 2, 5, 3,                                                                       \
      "point gradient centres centres_along louder least_gains columns recipes distances out "     \
      "step mirrored degrees kept power")                                                          \
    X(channel_odds, 6, 1, 1, 0, "table misfit humming least_rms weights offsets out loud")         \
    X(weigh, 2, 1, 2, 3, "odds bars evidence most_for memory")                                     \
    X(whiten, 4, 2, 0, 0, "row order lower offset point gradient")                                 \
    X(distances, 5, 2, 1, 0, "row order directions offset centres work out plus")                  \
    X(waves, 3, 1, 0, 0, "row rounds table out")                                                   \
    X(turned_squares, 3, 1, 0, 0, "waves blocks table out")                                        \
    X(turned_products, 5, 1, 0, 2, "waves weights table squares constants out")                    \
    X(mix, 2, 1, 2, 2, "distances belief out power exponent")                                      \
    X(forward, 1, 1, 2, 0, "seen belief persistence novelty")                                      \
    X(fill_slot, 3, 4, 6, 0,                                                                       \
      "amplitudes good distances patterns evidence tallies work same follow fill memory nats "     \
      "growth")                                                                                    \
    X(believe, 3, 2, 1, 1, "prior evidence tallies work belief cost_of_moving")                    \
    X(adapt, 3, 4, 8, 0,                                                                           \
      "residual centres squares seconds residuals work offsets label step_s follow_s trust_s "     \
      "own_share unseen reach longest")                                                            \
    X(average, 2, 1, 0, 0, "x rates means")                                                        \
    X(network, 4, 1, 0, 0, "x weights bias from_hidden units")                                     \
    X(departure, 4, 1, 1, 3, "amplitudes good offsets baseline levels least")                      \
    X(follow, 2, 2, 2, 0, "point centres mean residual label share")                               \
    X(residuals, 4, 1, 3, 3, "point run_mean centres offsets out best rest degrees")

enum { MAX_ARRAYS = 10, MAX_NUMBERS = 12 };

/* A float64 array of one or two dimensions. Rows may lie anywhere; each is contiguous. One
 * dimension is one column. */
typedef struct {
    char *data;
    ptrdiff_t rows, columns, stride;
} Matrix;

typedef struct {
    Matrix arrays[MAX_ARRAYS];
    double numbers[MAX_NUMBERS], results[MAX_NUMBERS];
} Call;

/* A job checks every shape and index before it touches an array. */
typedef enum { DONE, BAD_SHAPE, NO_MEMORY } Outcome;
typedef Outcome Job(Call *call);

#define DECLARE(name, ...) Job name##_job;
KERNELS(DECLARE)

/* Inlined, so that each is compiled for the vector unit of the kernel that uses it. */
#define SHARED static inline __attribute__((always_inline))

SHARED double *row(Matrix m, ptrdiff_t i) { return (double *)(m.data + i * m.stride); }

SHARED int has_shape(Matrix m, ptrdiff_t rows, ptrdiff_t columns)
{
    return m.rows == rows && m.columns == columns;
}

/* Is it n numbers side by side, which `row(m, 0)` then points at? */
SHARED int is_vector(Matrix m, ptrdiff_t n)
{
    return has_shape(m, n, 1) && (n < 2 || m.stride == sizeof(double));
}

SHARED int is_index(double number, ptrdiff_t count) { return number >= 0 && number < (double)count; }

/* The entries of `from` that `indices` name, side by side. Are they all there? */
SHARED int gather(Matrix from, const double *indices, ptrdiff_t n, double *out)
{
    for (ptrdiff_t i = 0; i < n; i++) {
        if (!is_index(indices[i], from.rows))
            return 0;
        out[i] = *row(from, (ptrdiff_t)indices[i]);
    }
    return 1;
}

SHARED ptrdiff_t at_most(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

/* As NumPy's minimum and maximum: a NaN is passed on. */
SHARED double lower(double a, double b) { return b < a || b != b ? b : a; }
SHARED double higher(double a, double b) { return b > a || b != b ? b : a; }

/* Sums `term` over i < n. The lanes are fixed, so every CPU adds in the same order. */
enum { LANES = 8 };
#define RETURN_SUM(n, term)                                                                        \
    double lanes[LANES] = {0}, sum = 0;                                                            \
    const ptrdiff_t whole = (n) - (n) % LANES;                                                     \
    for (ptrdiff_t first = 0; first < whole; first += LANES)                                       \
        _Pragma("omp simd") for (int lane = 0; lane < LANES; lane++) {                             \
            const ptrdiff_t i = first + lane;                                                      \
            lanes[lane] += (term);                                                                 \
        }                                                                                          \
    for (ptrdiff_t i = whole; i < (n); i++)                                                        \
        sum += (term);                                                                             \
    return sum + (((lanes[0] + lanes[4]) + (lanes[1] + lanes[5])) +                                \
                  ((lanes[2] + lanes[6]) + (lanes[3] + lanes[7])))

SHARED double total(const double *x, ptrdiff_t n) { RETURN_SUM(n > 0 ? n : 0, x[i]); }
SHARED double dot(const double *a, const double *b, ptrdiff_t n) { RETURN_SUM(n, a[i] * b[i]); }

/* (a - b) . (c - d) */
SHARED double dot_apart(const double *a, const double *b, const double *c, const double *d,
                        ptrdiff_t n)
{
    RETURN_SUM(n, (a[i] - b[i]) * (c[i] - d[i]));
}

SHARED double squared_distance(const double *a, const double *b, ptrdiff_t n)
{
    return dot_apart(a, b, a, b, n);
}

/* What sorting a few numbers would put at index `rank`. None may be NaN. */
SHARED double ranked(const double *x, ptrdiff_t n, ptrdiff_t rank)
{
    double found = -INFINITY;
    for (ptrdiff_t i = 0; i < n; i++) {
        int64_t below = 0;
#pragma omp simd reduction(+ : below)
        for (ptrdiff_t j = 0; j < n; j++)
            below += x[j] < x[i];
        const double candidate = below <= rank ? x[i] : -INFINITY;
        found = candidate > found ? candidate : found;
    }
    return found;
}

#endif
