# Loops over dense matrices. Targets are in Fortran order, with leading dimension `ld`.

cdef enum:
    # Both sides of a transposed tile stay in the first-level cache.
    TILE = 32

cdef struct Strided:
    double* data
    Py_ssize_t rows
    Py_ssize_t columns
    Py_ssize_t row_step
    Py_ssize_t column_step


cdef inline uint64_t non_finite_mark(double value) noexcept nogil:
    """The top bit is set for NaN and Inf alone. Unlike isfinite, an OR of these vectorises."""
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
