/* From a row of features to points and distances: in one order, or under every turn of a ring. */
#include <stdlib.h>

#include "products.h"

/* For model/space.py: point = lower row[order] + offset, and gradient = lower' point. `lower` is
 * triangular. Each of its rows serves both while it is in the cache. */
VECTORISED Outcome whiten_job(Call *call)
{
    const Matrix *m = call->arrays, lower = m[2];
    const ptrdiff_t n = lower.rows;
    if (m[0].columns != 1 || !is_vector(m[1], n) || lower.columns != n || !is_vector(m[3], n) ||
        !is_vector(m[4], n) || !is_vector(m[5], n))
        return BAD_SHAPE;
    const double *offset = row(m[3], 0);
    double *point = row(m[4], 0), *gradient = row(m[5], 0);
    /* The ordered row lies in `point`, which fills from the end that is no longer needed. */
    if (!gather(m[0], row(m[1], 0), n, point))
        return BAD_SHAPE;
    for (ptrdiff_t i = 0; i < n; i++)
        gradient[i] = 0;
    for (ptrdiff_t first = (n - 1) / FOUR * FOUR; first >= 0 && n; first -= FOUR) {
        const ptrdiff_t end = at_most(first + FOUR, n);
        const double *rows[FOUR], *ordered[] = {point};
        double sums[1][FOUR], *p = sums[0];
        four_rows(lower, first, rows);
        dots(ordered, 1, rows, end, sums);
        EACH(k, FOUR) p[k] = first + k < n ? (point[first + k] = p[k] + offset[first + k]) : 0;
#pragma omp simd
        for (ptrdiff_t i = 0; i < end; i++)
            gradient[i] += (p[0] * rows[0][i] + p[1] * rows[1][i]) + (p[2] * rows[2][i] + p[3] * rows[3][i]);
    }
    return DONE;
}

/* The squared distance of directions row[order] + offset from each centre, plus a number. */
VECTORISED Outcome distances_job(Call *call)
{
    const Matrix *m = call->arrays, directions = m[2], centres = m[4], out = m[6];
    const ptrdiff_t k = directions.rows, n = directions.columns;
    if (m[0].columns != 1 || !is_vector(m[1], n) || !is_vector(m[3], k) || centres.columns != k ||
        !is_vector(m[5], n + k) || !has_shape(out, 1, centres.rows))
        return BAD_SHAPE;
    double *work = row(m[5], 0), *point = work + n;
    if (!gather(m[0], row(m[1], 0), n, work))
        return BAD_SHAPE;
    for (ptrdiff_t first = 0; first < k; first += FOUR) {
        const double *rows[FOUR], *ordered[] = {work};
        double sums[1][FOUR];
        four_rows(directions, first, rows);
        dots(ordered, 1, rows, n, sums);
        for (ptrdiff_t j = first; j < at_most(first + FOUR, k); j++)
            point[j] = sums[0][j - first] + row(m[3], 0)[j];
    }
    for (ptrdiff_t c = 0; c < centres.rows; c++)
        row(out, 0)[c] = squared_distance(point, row(centres, c), k) + call->numbers[0];
    return DONE;
}

/* The next three are for model/ring.py, which explains them. `table` has a cosine and a sine for
 * each frequency, with a column for each step round the ring. `waves` has four rows a frequency:
 * plain, then mirrored; and of each, what the cosine of the turn weighs, then what the sine does. */
SHARED int fit(Matrix waves, Matrix table)
{
    return table.rows > 0 && table.rows % 2 == 0 && waves.rows == 2 * table.rows;
}

/* `rounds` has a row a step: the index of each feature there, plain and then mirrored. */
VECTORISED Outcome waves_job(Call *call)
{
    const Matrix *m = call->arrays, rounds = m[1], table = m[2], waves = m[3];
    const ptrdiff_t both = rounds.columns, n = both / 2;
    if (m[0].columns != 1 || both % 2 || !fit(waves, table) || table.columns != rounds.rows ||
        waves.columns != both)
        return BAD_SHAPE;
    double *work = malloc((size_t)((rounds.rows + table.rows) * both + 1) * sizeof *work);
    if (!work)
        return NO_MEMORY;
    const Matrix values = laid_out(work, rounds.rows, both);
    const Matrix sums = laid_out(work + rounds.rows * both, table.rows, both);
    int found = 1;
    for (ptrdiff_t step = 0; found && step < rounds.rows; step++)
        found = gather(m[0], row(rounds, step), both, row(values, step));
    if (found)
        multiply(table, 0, values, sums);
    for (ptrdiff_t f = 0; found && 2 * f < table.rows; f++)
        for (int mirror = 0; mirror < 2; mirror++) {
            const double *c = row(sums, 2 * f) + mirror * n, *s = row(sums, 2 * f + 1) + mirror * n;
            const double way = mirror ? -1 : 1;
            double *along = row(waves, FOUR * f + 2 * mirror), *across = row(waves, FOUR * f + 2 * mirror + 1);
#pragma omp simd
            for (ptrdiff_t i = 0; i < n; i++)
                along[i] = c[i], along[n + i] = s[i], across[i] = way * s[i], across[n + i] = -way * c[i];
        }
    free(work);
    return found ? DONE : BAD_SHAPE;
}

/* A quadratic form under each turn. `blocks` has a square for each pair of frequencies g <= f. */
VECTORISED Outcome turned_squares_job(Call *call)
{
    const Matrix *m = call->arrays, waves = m[0], blocks = m[1], table = m[2];
    const ptrdiff_t n = waves.columns, frequencies = table.rows / 2, steps = table.columns;
    if (!fit(waves, table) || !has_shape(blocks, frequencies * (frequencies + 1) / 2 * n, n) ||
        !is_vector(m[3], 2 * steps))
        return BAD_SHAPE;
    double *out = row(m[3], 0), *work = malloc((size_t)(FOUR * n + 1) * sizeof *work);
    if (!work)
        return NO_MEMORY;
    const Matrix weighed = laid_out(work, FOUR, n);
    for (ptrdiff_t t = 0; t < 2 * steps; t++)
        out[t] = 0;
    for (ptrdiff_t f = 0, block = 0; f < frequencies; f++)
        for (ptrdiff_t g = 0; g <= f; g++, block++) {
            multiply(rows_of(waves, FOUR * f, FOUR), 0, rows_of(blocks, block * n, n), weighed);
            const double *cos_f = row(table, 2 * f), *sin_f = row(table, 2 * f + 1);
            const double *cos_g = row(table, 2 * g), *sin_g = row(table, 2 * g + 1);
            for (int mirror = 0; mirror < 2; mirror++) {
                const double *a = row(weighed, 2 * mirror), *b = row(weighed, 2 * mirror + 1);
                const double *c = row(waves, FOUR * g + 2 * mirror), *d = row(waves, FOUR * g + 2 * mirror + 1);
                double sums[2][FOUR];
                dots((const double *[]){a, b}, 2, (const double *[]){c, d, c, d}, n, sums);
                const double ac = sums[0][0], ad = sums[0][1], bc = sums[1][0], bd = sums[1][1];
#pragma omp simd
                for (ptrdiff_t t = 0; t < steps; t++)
                    out[mirror * steps + t] += cos_f[t] * (ac * cos_g[t] + ad * sin_g[t]) +
                                               sin_f[t] * (bc * cos_g[t] + bd * sin_g[t]);
            }
        }
    free(work);
    return DONE;
}

/* Under each turn: the product with each column of `weights`, plus the turn's square, plus a
 * constant for each turn and column. Gives where the least lies, row by row, and the least. */
VECTORISED Outcome turned_products_job(Call *call)
{
    const Matrix *m = call->arrays, waves = m[0], weights = m[1], table = m[2], constants = m[4],
                 out = m[5];
    const ptrdiff_t n = waves.columns, steps = table.columns, columns = weights.columns;
    if (!fit(waves, table) || weights.rows != table.rows / 2 * n || !is_vector(m[3], 2 * steps) ||
        !has_shape(constants, 2 * steps, columns) || !has_shape(out, 2 * steps, columns))
        return BAD_SHAPE;
    double *work = malloc((size_t)(waves.rows * columns + 1) * sizeof *work);
    if (!work)
        return NO_MEMORY;
    /* A frequency's four rows go to the mirrors' two halves of a pair of rows. */
    const Matrix weighed = laid_out(work, table.rows, 2 * columns);
    for (ptrdiff_t f = 0; 2 * f < table.rows; f++) {
        const Matrix four = laid_out(row(weighed, 2 * f), FOUR, columns);
        multiply(rows_of(waves, FOUR * f, FOUR), 0, rows_of(weights, f * n, n), four);
#pragma omp simd
        for (ptrdiff_t c = 0; c < columns; c++) {
            const double kept = row(four, 1)[c];
            row(four, 1)[c] = row(four, 2)[c], row(four, 2)[c] = kept;
        }
    }
    for (int mirror = 0; mirror < 2; mirror++) {
        const Matrix half = {(char *)(work + mirror * columns), table.rows, columns, weighed.stride};
        multiply(table, 1, half, rows_of(out, mirror * steps, steps));
    }
    free(work);

    double least = INFINITY;
    for (ptrdiff_t t = 0; t < out.rows; t++) {
        double *sums = row(out, t), own = INFINITY;
        const double square = row(m[3], 0)[t], *constant = row(constants, t);
#pragma omp simd reduction(min : own)
        for (ptrdiff_t c = 0; c < columns; c++) {
            sums[c] += square + constant[c];
            own = sums[c] < own ? sums[c] : own;
        }
        for (ptrdiff_t c = 0; own < least && c < columns; c++)
            if (sums[c] == own)
                least = own, call->results[0] = (double)(t * columns + c);
    }
    call->results[1] = least;
    return DONE;
}
