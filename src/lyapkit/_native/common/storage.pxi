# Memory for results and workspace.

cimport cython
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uintptr_t
from libc.string cimport memset

import numpy

cdef extern from *:
    const bint LYAPKIT_CHECKS

cdef extern from "ndarray.h":
    enum:
        ARRAY_IS_WRITABLE

    struct array_fields:
        char* data
        int ndim
        Py_ssize_t* shape
        Py_ssize_t* strides
        void* dtype
        int flags

    void** known_numpy_table(capsule)
    object new_fortran_array(void** table, dtype, int ndim, Py_ssize_t* shape)

cdef void** numpy_table = known_numpy_table(
    getattr(getattr(numpy.empty, "__self__", None), "_ARRAY_API", None)
)
cdef object ndarray = numpy.ndarray
cdef object empty = numpy.empty
cdef object float64 = numpy.dtype(numpy.float64)
cdef object complex128 = numpy.dtype(numpy.complex128)

cdef enum:
    CACHE_LINE = 64
    # From this many bytes NumPy asks for huge pages, which are much quicker to touch.
    HUGE_PAGE_THRESHOLD = 1 << 22


cdef inline const array_fields* fields_of(array) noexcept:
    """NULL unless it is a plain ndarray of a known layout. The buffer protocol serves the rest."""
    return <array_fields*><void*>array if numpy_table and type(array) is ndarray else NULL


cdef double* data_of(array) except NULL:
    """The first entry of an ndarray, valid while the array lives."""
    if fields_of(array):
        return <double*>fields_of(array).data
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef double* data = <double*>view.buf
    PyBuffer_Release(&view)
    return data


cdef void mark_unset(void* start, Py_ssize_t doubles) noexcept nogil:
    """With -Dchecks=true, fill with NaN, so that reading an entry before writing it shows."""
    if LYAPKIT_CHECKS:
        memset(start, 0xFF, doubles * sizeof(double))


cdef object new_matrix(Py_ssize_t rows, Py_ssize_t columns, double** data):
    return new_typed_matrix(rows, columns, False, data)


cdef object new_typed_matrix(Py_ssize_t rows, Py_ssize_t columns, bint is_complex, double** data):
    """An uninitialised Fortran-ordered array of float64 or complex128."""
    cdef Py_ssize_t[2] shape = [rows, columns]
    dtype = complex128 if is_complex else float64
    if numpy_table:
        matrix = new_fortran_array(numpy_table, dtype, 2, shape)
    else:
        matrix = empty((rows, columns), dtype, "F")
    data[0] = data_of(matrix)
    mark_unset(data[0], (1 + is_complex) * rows * columns)
    return matrix


cdef object new_vector(Py_ssize_t length, dtype, double** data):
    """An uninitialised array of float64 or complex128."""
    if numpy_table:
        vector = new_fortran_array(numpy_table, dtype, 1, &length)
    else:
        vector = empty(length, dtype)
    data[0] = data_of(vector)
    mark_unset(data[0], length)
    return vector


@cython.final
@cython.internal
@cython.no_gc
cdef class Scratch:
    """Uninitialised doubles that start on a cache line and are freed with this object."""

    cdef double* data
    cdef void* small_block
    cdef object large_block

    def __dealloc__(self):
        PyMem_Free(self.small_block)


cdef Scratch new_scratch(Py_ssize_t length):
    cdef Scratch scratch = Scratch.__new__(Scratch)
    # A checked build does not align, as the padding would hide an overrun from AddressSanitizer.
    cdef Py_ssize_t padding = 0 if LYAPKIT_CHECKS else CACHE_LINE
    cdef Py_ssize_t size = length * sizeof(double) + padding
    cdef uintptr_t start
    if size < HUGE_PAGE_THRESHOLD:
        scratch.small_block = PyMem_Malloc(size)
        if scratch.small_block == NULL:
            raise MemoryError(f"cannot allocate {size} bytes of workspace")
        start = <uintptr_t>scratch.small_block
    else:
        scratch.large_block = empty(size // sizeof(double), float64)
        start = <uintptr_t>data_of(scratch.large_block)
    scratch.data = <double*>(start + (-start) % CACHE_LINE if padding else start)
    mark_unset(scratch.data, length)
    return scratch
