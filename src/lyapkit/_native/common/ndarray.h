/* The part of NumPy's C interface that makes and reads an array. Python's own ways cost more than
 * a small solve. Every compiled extension depends on this layout, which NumPy 1 and 2 share, so it
 * is declared here and the build needs no NumPy. */
#include <Python.h>

struct array_fields {
    PyObject_HEAD
    char *data;
    int ndim;
    Py_ssize_t *shape, *strides;
    PyObject *base, *dtype;
    int flags;
};

enum { ARRAY_IN_FORTRAN_ORDER = 0x0002, ARRAY_IS_WRITABLE = 0x0400 };

/* NumPy's table of functions, or null if its layout may be another. */
static inline void **known_numpy_table(PyObject *capsule)
{
    void **table = PyCapsule_IsValid(capsule, NULL) ? PyCapsule_GetPointer(capsule, NULL) : NULL;
    return table != NULL && ((unsigned (*)(void))table[0])() <= 0x02000000 ? table : NULL;
}

/* PyArray_NewFromDescr, which takes over a reference to the dtype. */
static inline PyObject *new_fortran_array(void **table, PyObject *dtype, int ndim, Py_ssize_t *shape)
{
    typedef PyObject *constructor(void *, PyObject *, int, Py_ssize_t *, Py_ssize_t *, void *, int,
                                  PyObject *);
    Py_INCREF(dtype);
    return ((constructor *)table[94])(table[2], dtype, ndim, shape, NULL, NULL,
                                      ARRAY_IN_FORTRAN_ORDER, NULL);
}
