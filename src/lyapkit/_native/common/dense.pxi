# Views of dense matrices, and loops over them.
# Targets are in Fortran order, with leading dimension `ld`.
#
# Needs: common/storage.pxi

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport fabs
from libc.stdint cimport uint64_t, uintptr_t
from libc.string cimport memcpy, memset

cdef enum:
    # A transposing copy works in tiles of this order, so that source and target stay in the cache.
    TILE = 32

# A matrix of doubles in any order. The steps count entries, not bytes.
cdef struct Strided:
    double* data
    Py_ssize_t rows
    Py_ssize_t columns
    Py_ssize_t row_step
    Py_ssize_t column_step


cdef bint view_float64(array, Strided* view, bint* writable) except -1:
    """Fill `view` and return True if the ndarray is an aligned float64 matrix."""
    cdef const array_fields* fields = fields_of(array)
    if fields and fields.dtype == <void*>float64 and fields.ndim == 2:
        if fill_view(fields.data, fields.shape, fields.strides, view):
            writable[0] = fields.flags & ARRAY_IS_WRITABLE != 0
            return True
    if array.dtype != float64:
        return False
    cdef Py_buffer buffer
    PyObject_GetBuffer(array, &buffer, PyBUF_STRIDES)
    cdef bint usable
    usable = buffer.ndim == 2 and fill_view(buffer.buf, buffer.shape, buffer.strides, view)
    if usable:
        writable[0] = not buffer.readonly
    PyBuffer_Release(&buffer)
    return usable


cdef bint fill_view(
    void* data, const Py_ssize_t* shape, const Py_ssize_t* strides, Strided* view
) noexcept:
    cdef Py_ssize_t size = sizeof(double)
    if (<uintptr_t>data | strides[0] | strides[1]) % sizeof(double):
        return False
    view[0] = Strided(<double*>data, shape[0], shape[1], strides[0] // size, strides[1] // size)
    return True


cdef inline uint64_t non_finite_mark(double value) noexcept nogil:
    """A word whose top bit is set only for NaN and Inf.

    A loop that ORs these words is vectorised, and a loop over isfinite is not.
    """
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(double))
    return (bits & 0x7FF0000000000000ULL) + 0x0010000000000000ULL


cdef bint all_finite(const double* values, Py_ssize_t count) noexcept nogil:
    cdef uint64_t marks = 0
    cdef Py_ssize_t i
    for i in range(count):
        marks |= non_finite_mark(values[i])
    return not marks >> 63


cdef bint copy_strided(const Strided* source, double* target, Py_ssize_t ld) noexcept nogil:
    """Copy, and tell whether every entry is finite."""
    cdef Py_ssize_t rows = source.rows, columns = source.columns, step = source.row_step
    cdef Py_ssize_t i, j, top, left = 0
    cdef const double* column
    cdef double value
    cdef uint64_t marks = 0
    if step == 1:
        for j in range(columns):
            column = source.data + j * source.column_step
            for i in range(rows):
                value = column[i]
                target[i + j * ld] = value
                marks |= non_finite_mark(value)
        return not marks >> 63
    while left < columns:
        top = 0
        while top < rows:
            for j in range(left, min(left + TILE, columns)):
                column = source.data + j * source.column_step
                for i in range(top, min(top + TILE, rows)):
                    value = column[i * step]
                    target[i + j * ld] = value
                    marks |= non_finite_mark(value)
            top += TILE
        left += TILE
    return not marks >> 63


cdef double largest_entry(
    const double* matrix, Py_ssize_t ld, Py_ssize_t rows, Py_ssize_t columns
) noexcept nogil:
    """The largest magnitude, ignoring NaN."""
    cdef Py_ssize_t i, j
    cdef double largest = 0
    for j in range(columns):
        for i in range(rows):
            if fabs(matrix[i + j * ld]) > largest:
                largest = fabs(matrix[i + j * ld])
    return largest


cdef void fill(double* target, Py_ssize_t count, double value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        target[i] = value


cdef void set_identity(double* target, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    fill(target, n * n, 0.0)
    for j in range(n):
        target[j + j * n] = 1.0


cdef void take_upper_triangle(
    const double* source, Py_ssize_t ld, double* target, Py_ssize_t n
) noexcept nogil:
    """Make the n×n target the upper triangle of the source, which may be the target itself."""
    cdef Py_ssize_t j
    for j in range(n):
        if source != target:
            memcpy(target + j * n, source + j * ld, (j + 1) * sizeof(double))
        memset(target + j * n + j + 1, 0, (n - j - 1) * sizeof(double))
