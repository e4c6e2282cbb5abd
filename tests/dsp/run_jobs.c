/* Runs jobs with no Python, for test_other_cpus.py. Reads doubles: a job's index, the rows, columns
 * and values of each of its arrays, and its numbers. Writes the arrays that it wrote, and results. */
#include <stdio.h>
#include <stdlib.h>

#include "call.h"

#define ENTRY(name, inputs, outputs, numbers, results, arguments)                                  \
    {name##_job, inputs, outputs, numbers, results},
static const struct {
    Job *job;
    int inputs, outputs, numbers, results;
} JOBS[] = {KERNELS(ENTRY)};

static int get(void *values, size_t count) { return fread(values, 8, count, stdin) == count; }

int main(void)
{
    for (double index, shape[2]; get(&index, 1);) {
        const int k = (int)index, arrays = JOBS[k].inputs + JOBS[k].outputs;
        Call call = {0};
        for (Matrix *m = call.arrays; m < call.arrays + arrays && get(shape, 2); m++) {
            *m = (Matrix){malloc(8 * shape[0] * shape[1]), shape[0], shape[1], 8 * shape[1]};
            get(m->data, m->rows * m->columns);
        }
        if (!get(call.numbers, JOBS[k].numbers) || JOBS[k].job(&call) != DONE)
            return 1;
        for (Matrix *m = call.arrays + JOBS[k].inputs; m < call.arrays + arrays; m++)
            fwrite(m->data, 8, m->rows * m->columns, stdout);
        fwrite(call.results, 8, JOBS[k].results, stdout);
    }
    return 0;
}
