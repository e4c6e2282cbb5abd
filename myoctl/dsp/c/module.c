/* The Python face of the kernels: unpack the arguments, run a job, and give back its numbers. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "call.h"

enum { MAX_COLUMNS = 1 << 24 };

static int as_matrix(const Py_buffer *view, Matrix *m)
{
    if (view->ndim < 1 || view->ndim > 2 || strcmp(view->format, "d") != 0)
        return 0;
    *m = (Matrix){view->buf, view->shape[0], view->ndim == 2 ? view->shape[1] : 1, view->strides[0]};
    return m->columns <= MAX_COLUMNS && ((uintptr_t)m->data | (uintptr_t)m->stride) % 8 == 0 &&
           (m->columns < 2 || view->strides[1] == sizeof(double));
}

static PyObject *as_tuple(const double *values, int count)
{
    PyObject *tuple = PyTuple_New(count);
    for (int k = 0; tuple && k < count; k++) {
        PyObject *value = PyFloat_FromDouble(values[k]);
        if (!value || PyTuple_SetItem(tuple, k, value) < 0)
            Py_CLEAR(tuple);
    }
    return tuple;
}

/* The arguments are `inputs` read-only arrays, `outputs` writable ones, and then the numbers. */
static PyObject *run(Job *job, PyObject *const *args, Py_ssize_t given, int inputs, int outputs,
                     int numbers, int results)
{
    Py_buffer views[MAX_ARRAYS];
    Call call = {0};
    int held = 0, arrays = inputs + outputs;
    if (given != arrays + numbers)
        return PyErr_Format(PyExc_ValueError, "wrong number of arguments");
    for (int k = 0; k < numbers; k++)
        if ((call.numbers[k] = PyFloat_AsDouble(args[arrays + k])) == -1 && PyErr_Occurred())
            return NULL;

    const char *problem = NULL;
    while (!problem && held < arrays) {
        int flags = held < inputs ? PyBUF_RECORDS_RO : PyBUF_RECORDS;
        if (PyObject_GetBuffer(args[held], &views[held], flags) < 0)
            break;
        if (!as_matrix(&views[held], &call.arrays[held]))
            problem = "a kernel takes aligned float64 arrays with contiguous rows";
        held++;
    }
    Outcome outcome = !problem && held == arrays ? job(&call) : DONE;
    while (held > 0)
        PyBuffer_Release(&views[--held]);
    if (outcome == NO_MEMORY)
        return PyErr_NoMemory();
    if (outcome == BAD_SHAPE)
        problem = "the arrays' shapes do not fit the kernel";
    if (problem)
        PyErr_SetString(PyExc_ValueError, problem);
    if (PyErr_Occurred())
        return NULL;
    return results ? as_tuple(call.results, results) : Py_NewRef(Py_None);
}

#define DEFINE(name, ...)                                                                          \
    static PyObject *py_##name(PyObject *Py_UNUSED(self), PyObject *const *args, Py_ssize_t given) \
    {                                                                                              \
        return run(name##_job, args, given, __VA_ARGS__);                                          \
    }
KERNELS(DEFINE)

#define LIST(name, ...) {#name, (PyCFunction)(void (*)(void))py_##name, METH_FASTCALL, NULL},
static PyMethodDef methods[] = {KERNELS(LIST){NULL, NULL, 0, NULL}};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_kernels", .m_methods = methods};

PyMODINIT_FUNC PyInit__kernels(void)
{
    PyObject *made = PyModule_Create(&module);
    if (made && PyModule_AddIntConstant(made, "VERSION", KERNELS_VERSION) < 0)
        Py_CLEAR(made);
    return made;
}
