/* The Python face of the kernels: unpack the arguments, run a job, and give back its numbers. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "call.h"

enum { MAX_COLUMNS = 1 << 24 };

/* A job's arguments are `inputs` read-only arrays, `outputs` writable ones, and then the numbers. */
typedef struct {
    PyMethodDef method;
    Job *job;
    int inputs, outputs, numbers, results;
} Kernel;

/* A kernel with the arguments that it has been given for good. Their arrays are held. */
typedef struct {
    const Kernel *kernel;
    Call call;
    int open[MAX_ARRAYS + MAX_NUMBERS], open_count; /* the places of the others */
    Py_buffer views[MAX_ARRAYS];
    int held;
} Bound;

static int as_matrix(const Py_buffer *view, Matrix *m)
{
    if (view->ndim < 1 || view->ndim > 2 || strcmp(view->format, "d") != 0)
        return 0;
    *m = (Matrix){view->buf, view->shape[0], view->ndim == 2 ? view->shape[1] : 1, view->strides[0]};
    return m->columns <= MAX_COLUMNS && ((uintptr_t)m->data | (uintptr_t)m->stride) % 8 == 0 &&
           (m->columns < 2 || view->strides[1] == sizeof(double));
}

/* Put an argument in its place. An array joins the `held` views. Gives 0 with an exception set. */
static int place(const Kernel *kernel, int index, PyObject *argument, Call *call, Py_buffer *views,
                 int *held)
{
    const int arrays = kernel->inputs + kernel->outputs;
    if (index >= arrays)
        return (call->numbers[index - arrays] = PyFloat_AsDouble(argument)) != -1 || !PyErr_Occurred();
    const int flags = index < kernel->inputs ? PyBUF_RECORDS_RO : PyBUF_RECORDS;
    if (PyObject_GetBuffer(argument, &views[*held], flags) < 0)
        return 0;
    if (as_matrix(&views[(*held)++], &call->arrays[index]))
        return 1;
    PyErr_SetString(PyExc_ValueError, "a kernel takes aligned float64 arrays with contiguous rows");
    return 0;
}

static void release(Py_buffer *views, int held)
{
    while (held > 0)
        PyBuffer_Release(&views[--held]);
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

static PyObject *run(PyObject *capsule, PyObject *const *args, Py_ssize_t given)
{
    const Bound *bound = PyCapsule_GetPointer(capsule, NULL);
    const Kernel *kernel = bound->kernel;
    if (given != bound->open_count)
        return PyErr_Format(PyExc_ValueError, "wrong number of arguments");
    Py_buffer views[MAX_ARRAYS];
    Call call = bound->call;
    int held = 0, placed = 1;
    for (int k = 0; placed && k < given; k++)
        placed = place(kernel, bound->open[k], args[k], &call, views, &held);
    const Outcome outcome = placed ? kernel->job(&call) : DONE;
    release(views, held);
    if (!placed)
        return NULL;
    if (outcome == NO_MEMORY)
        return PyErr_NoMemory();
    if (outcome == BAD_SHAPE)
        return PyErr_Format(PyExc_ValueError, "the arrays' shapes do not fit the kernel");
    return kernel->results ? as_tuple(call.results, kernel->results) : Py_NewRef(Py_None);
}

#define AS_METHOD(function) (PyCFunction)(void (*)(void))function
#define ENTRY(name, inputs, outputs, numbers, results, arguments)                                  \
    {{#name, AS_METHOD(run), METH_FASTCALL, arguments}, name##_job, inputs, outputs, numbers, results},
static Kernel kernels[] = {KERNELS(ENTRY)};

static void unbind(PyObject *capsule)
{
    Bound *bound = PyCapsule_GetPointer(capsule, NULL);
    release(bound->views, bound->held);
    PyMem_Free(bound);
}

/* A function of the arguments that are `...` in `args`; of all of them, if `args` is NULL. */
static PyObject *as_function(const Kernel *kernel, PyObject *const *args)
{
    Bound *bound = PyMem_Calloc(1, sizeof *bound);
    PyObject *capsule = bound ? PyCapsule_New(bound, NULL, unbind) : PyErr_NoMemory();
    if (!capsule) {
        PyMem_Free(bound);
        return NULL;
    }
    bound->kernel = kernel;
    int placed = 1;
    for (int k = 0; placed && k < kernel->inputs + kernel->outputs + kernel->numbers; k++)
        if (!args || args[k] == Py_Ellipsis)
            bound->open[bound->open_count++] = k;
        else
            placed = place(kernel, k, args[k], &bound->call, bound->views, &bound->held);
    PyObject *function = placed ? PyCFunction_New((PyMethodDef *)&kernel->method, capsule) : NULL;
    Py_DECREF(capsule);
    return function;
}

static PyObject *bind(PyObject *Py_UNUSED(self), PyObject *const *args, Py_ssize_t given)
{
    if (given < 1 || !PyCFunction_Check(args[0]) || PyCFunction_GetFunction(args[0]) != AS_METHOD(run))
        return PyErr_Format(PyExc_TypeError, "only a kernel can be bound");
    const Kernel *kernel = ((Bound *)PyCapsule_GetPointer(PyCFunction_GetSelf(args[0]), NULL))->kernel;
    if (given != 1 + kernel->inputs + kernel->outputs + kernel->numbers)
        return PyErr_Format(PyExc_ValueError, "wrong number of arguments");
    return as_function(kernel, args + 1);
}

static PyMethodDef methods[] = {{"bind", AS_METHOD(bind), METH_FASTCALL, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_kernels", .m_methods = methods};

PyMODINIT_FUNC PyInit__kernels(void)
{
    PyObject *made = PyModule_Create(&module);
    if (made && PyModule_AddIntConstant(made, "VERSION", KERNELS_VERSION) < 0)
        Py_CLEAR(made);
    for (size_t k = 0; made && k < sizeof kernels / sizeof *kernels; k++) {
        PyObject *function = as_function(&kernels[k], NULL);
        if (PyModule_AddObjectRef(made, kernels[k].method.ml_name, function) < 0)
            Py_CLEAR(made);
        Py_XDECREF(function);
    }
    return made;
}
