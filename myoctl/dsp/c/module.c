/* The Python face of the kernels: check the arrays, then call a kernel on each row. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "kernels.h"

enum { MAX_ARRAYS = 4, MAX_COLUMNS = 1 << 24 };

/* A float64 array of one or two dimensions. Rows may lie anywhere; each is contiguous. */
typedef struct {
    char *data;
    ptrdiff_t rows, columns, stride;
} Matrix;

static double *row(Matrix m, ptrdiff_t i) { return (double *)(m.data + i * m.stride); }

/* Returns NULL when done, or else what is wrong. */
typedef const char *(*Job)(const Matrix *m);

static const char BAD_SHAPE[] = "the arrays' shapes do not fit the kernel";
static const char NO_MEMORY[] = "out of memory";

static int as_matrix(const Py_buffer *view, Matrix *m)
{
    if (view->ndim < 1 || view->ndim > 2 || strcmp(view->format, "d") != 0)
        return 0;
    *m = (Matrix){view->buf, view->shape[0], view->ndim == 2 ? view->shape[1] : 1, view->strides[0]};
    return m->columns <= MAX_COLUMNS && ((uintptr_t)m->data | (uintptr_t)m->stride) % 8 == 0 &&
           (m->columns < 2 || view->strides[1] == sizeof(double));
}

/* Run a job on `inputs` read-only arrays followed by `outputs` writable ones. */
static PyObject *run(Job job, PyObject *args, int inputs, int outputs)
{
    Py_buffer views[MAX_ARRAYS];
    Matrix matrices[MAX_ARRAYS];
    int held = 0, total = inputs + outputs;
    const char *problem = PyTuple_Size(args) == total ? NULL : "wrong number of arrays";
    while (!problem && held < total) {
        int flags = held < inputs ? PyBUF_RECORDS_RO : PyBUF_RECORDS;
        if (PyObject_GetBuffer(PyTuple_GetItem(args, held), &views[held], flags) < 0)
            break;
        if (!as_matrix(&views[held], &matrices[held]))
            problem = "a kernel takes aligned float64 arrays with contiguous rows";
        held++;
    }
    if (!problem && held == total)
        problem = job(matrices);
    while (held > 0)
        PyBuffer_Release(&views[--held]);
    if (problem)
        PyErr_SetString(problem == NO_MEMORY ? PyExc_MemoryError : PyExc_ValueError, problem);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static int has_shape(Matrix m, ptrdiff_t rows, ptrdiff_t columns)
{
    return m.rows == rows && m.columns == columns;
}

static const char *sos_filter_job(const Matrix *m)
{
    Matrix x = m[0], sos = m[1], state = m[2], y = m[3];
    if (sos.columns != 6 || (sos.rows > 1 && sos.stride != 6 * sizeof(double)) ||
        !has_shape(state, x.rows, 2 * sos.rows) || !has_shape(y, x.rows, x.columns))
        return BAD_SHAPE;
    for (ptrdiff_t first = 0; first < x.rows; first += ABREAST) {
        const double *inputs[ABREAST];
        double *states[ABREAST], *outputs[ABREAST];
        for (int k = 0; k < ABREAST; k++) {
            ptrdiff_t i = first + k < x.rows ? first + k : first;
            inputs[k] = row(x, i), states[k] = row(state, i), outputs[k] = row(y, i);
        }
        sos_filter(inputs, x.columns, row(sos, 0), sos.rows, states, outputs);
    }
    return NULL;
}

static const char *raw_statistics_job(const Matrix *m)
{
    Matrix x = m[0], out = m[1];
    if (x.columns < 1 || !has_shape(out, x.rows, RAW_STATISTICS))
        return BAD_SHAPE;
    for (ptrdiff_t i = 0; i < x.rows; i++)
        raw_statistics(row(x, i), x.columns, row(out, i));
    return NULL;
}

static const char *time_features_job(const Matrix *m)
{
    Matrix x = m[0], thresholds = m[1], out = m[2];
    if (x.columns < 3 || !has_shape(thresholds, x.rows, 1) || !has_shape(out, x.rows, TIME_FEATURES))
        return BAD_SHAPE;
    for (ptrdiff_t i = 0; i < x.rows; i++)
        time_features(row(x, i), x.columns, *row(thresholds, i), row(out, i));
    return NULL;
}

static const char *spectral_features_job(const Matrix *m)
{
    Matrix power = m[0], frequencies = m[1], out = m[2];
    if (power.columns < 2 || !has_shape(frequencies, power.columns, 1) ||
        !has_shape(out, power.rows, SPECTRAL_FEATURES))
        return BAD_SHAPE;
    for (ptrdiff_t i = 0; i < power.rows; i++)
        spectral_features(row(power, i), power.columns, *row(frequencies, 1), row(out, i));
    return NULL;
}

static const char *burg_job(const Matrix *m)
{
    Matrix x = m[0], out = m[1];
    if (out.rows != x.rows || out.columns >= x.columns)
        return BAD_SHAPE;
    double *work = PyMem_Malloc(2 * (size_t)x.columns * sizeof *work);
    if (!work)
        return NO_MEMORY;
    for (ptrdiff_t i = 0; i < x.rows; i++)
        burg(row(x, i), x.columns, out.columns, work, row(out, i));
    PyMem_Free(work);
    return NULL;
}

static const char *entropies_job(const Matrix *m)
{
    Matrix x = m[0], out = m[1];
    if (x.columns < 4 || !has_shape(out, x.rows, ENTROPIES))
        return BAD_SHAPE;
    void *work = PyMem_Malloc(entropy_work_bytes(x.columns));
    if (!work)
        return NO_MEMORY;
    for (ptrdiff_t i = 0; i < x.rows; i++)
        entropies(row(x, i), x.columns, work, row(out, i));
    PyMem_Free(work);
    return NULL;
}

/* Name, inputs and outputs of each function. _kernels.pyi gives the signatures. */
#define KERNELS(X)                                                                                 \
    X(sos_filter, 2, 2)                                                                            \
    X(raw_statistics, 1, 1)                                                                        \
    X(time_features, 2, 1)                                                                         \
    X(spectral_features, 2, 1)                                                                     \
    X(burg, 1, 1)                                                                                  \
    X(entropies, 1, 1)

#define DEFINE(name, inputs, outputs)                                                              \
    static PyObject *py_##name(PyObject *Py_UNUSED(self), PyObject *args)                          \
    {                                                                                              \
        return run(name##_job, args, inputs, outputs);                                             \
    }
KERNELS(DEFINE)

#define LIST(name, inputs, outputs) {#name, py_##name, METH_VARARGS, NULL},
static PyMethodDef methods[] = {KERNELS(LIST){NULL, NULL, 0, NULL}};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_kernels", .m_methods = methods};

PyMODINIT_FUNC PyInit__kernels(void) { return PyModuleDef_Init(&module); }
