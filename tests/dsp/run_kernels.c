/* Runs every kernel with no Python, for test_other_cpus.py. Reads doubles: n, two filter sections,
 * then windows of n. Writes each window's results as doubles. */
#include <stdio.h>
#include <stdlib.h>

#include "kernels.h"

enum { SECTIONS = 2, ORDER = 6 };

static void put(const double *values, size_t count) { fwrite(values, sizeof *values, count, stdout); }

int main(void)
{
    double length, sos[6 * SECTIONS], out[TIME_FEATURES];
    if (fread(&length, sizeof length, 1, stdin) != 1 || fread(sos, sizeof sos, 1, stdin) != 1)
        return 1;
    size_t n = (size_t)length;
    double *x = malloc(n * sizeof *x), *y = malloc(n * sizeof *y);
    void *work = malloc(entropy_work_bytes(n));
    while (fread(x, sizeof *x, n, stdin) == n) {
        double state[2 * SECTIONS] = {0}, *states[ABREAST], *outputs[ABREAST];
        const double *inputs[ABREAST];
        for (int k = 0; k < ABREAST; k++)
            inputs[k] = x, states[k] = state, outputs[k] = y;
        sos_filter(inputs, n, sos, SECTIONS, states, outputs), put(y, n);
        raw_statistics(x, n, out), put(out, RAW_STATISTICS);
        time_features(x, n, 0.5, out), put(out, TIME_FEATURES);
        burg(x, n, ORDER, work, out), put(out, ORDER);
        entropies(x, n, work, out), put(out, ENTROPIES);
        for (size_t i = 0; i < n; i++)
            y[i] = x[i] * x[i];
        spectral_features(y, n, 1, out), put(out, SPECTRAL_FEATURES);
    }
    return 0;
}
