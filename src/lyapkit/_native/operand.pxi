# A matrix argument, from the caller's object to checked entries in Fortran order.

cdef enum Part:
    # The entries that are read: those at most this far below the diagonal.
    UPPER_TRIANGLE = 0
    HESSENBERG = 1
    WHOLE = INT_MAX


cdef bint view_float64(array, Strided* view, bint* writable) except -1:
    """Describe an ndarray, if it is an aligned float64 matrix that can be read as it is."""
    cdef Py_buffer buffer
    cdef bint usable
    dtype = array.dtype
    if dtype is not float64 and dtype != float64:
        return False
    PyObject_GetBuffer(array, &buffer, PyBUF_STRIDES)
    usable = buffer.ndim == 2 and not (
        (<uintptr_t>buffer.buf | buffer.strides[0] | buffer.strides[1]) % sizeof(double)
    )
    if usable:
        view.data = <double*>buffer.buf
        view.rows = buffer.shape[0]
        view.columns = buffer.shape[1]
        view.row_step = buffer.strides[0] // <Py_ssize_t>sizeof(double)
        view.column_step = buffer.strides[1] // <Py_ssize_t>sizeof(double)
        writable[0] = not buffer.readonly
    PyBuffer_Release(&buffer)
    return usable


@cython.final
@cython.internal
@cython.no_gc
cdef class Operand:
    """Conversion waits until the entries are needed, so that sizes are checked before any copy."""

    cdef str name
    cdef int position
    cdef object array
    cdef Strided view  # `data` is NULL if the entries need conversion
    cdef bint writable  # the caller's own memory, and open to writing
    cdef Scratch copy

    cdef int require_shape(self, Py_ssize_t rows, Py_ssize_t columns) except -1:
        if self.view.rows != rows or self.view.columns != columns:
            raise _inputs.wrong_shape(self.name, self.position, self.array, (rows, columns))
        return 0

    cdef bint is_fortran_ordered(self) noexcept:
        return (
            self.view.data != NULL
            and (self.view.rows <= 1 or self.view.row_step == 1)
            and (self.view.columns <= 1 or self.view.column_step == self.view.rows)
        )

    cdef bint copy_unchecked(self, double* target, Py_ssize_t ld, Part part) except -1:
        """Copy the entries, NaN and Inf too, and tell whether all were finite."""
        cdef Strided source = self.view
        cdef bint writable
        if source.data == NULL:
            converted = _inputs.to_float64(
                self.name, self.position, self.array[:source.rows, :source.columns], <int>part
            )
            view_float64(converted, &source, &writable)
        return copy_strided(&source, target, ld)

    cdef int copy_to(self, double* target, Py_ssize_t ld, Part part) except -1:
        if not self.copy_unchecked(target, ld, part):
            self.require_finite(target, ld, part)
        return 0

    cdef double* entries(self, Part part, bint in_place) except NULL:
        """Checked contiguous entries: the caller's own if allowed and possible, else a copy."""
        cdef Py_ssize_t rows = self.view.rows, count = rows * self.view.columns
        if in_place and self.is_fortran_ordered():
            if not all_finite(self.view.data, count):
                self.require_finite(self.view.data, rows, part)
            return self.view.data
        self.copy = new_scratch(count)
        self.copy_to(self.copy.data, rows, part)
        return self.copy.data

    cdef int require_finite(self, const double* values, Py_ssize_t ld, Part part) except -1:
        cdef Py_ssize_t i, j
        for j in range(self.view.columns):
            for i in range(min(self.view.rows, j + <Py_ssize_t>part + 1)):
                if not isfinite(values[i + j * ld]):
                    raise _inputs.not_finite(self.name, self.position, i, j, values[i + j * ld])
        return 0


cdef Operand read_matrix(value, str name, int position):
    cdef Operand operand = Operand.__new__(Operand)
    cdef bint is_array = type(value) is ndarray or isinstance(value, ndarray)
    operand.name = name
    operand.position = position
    operand.array = value
    if is_array and view_float64(value, &operand.view, &operand.writable):
        return operand
    operand.array = _inputs.as_matrix(name, position, value)
    if not view_float64(operand.array, &operand.view, &operand.writable):
        operand.view.rows, operand.view.columns = operand.array.shape
    operand.writable = operand.writable and is_array
    return operand


cdef Operand read_square(value, str name, int position, int n):
    cdef Operand operand = read_matrix(value, name, position)
    operand.require_shape(n, n)
    return operand


cdef bint can_be_overwritten(tuple operands) except -1:
    """Whether all are the caller's writable Fortran-ordered float64 arrays, and none overlap."""
    cdef Operand one, other
    for one in operands:
        if one is None or not (one.writable and one.is_fortran_ordered()):
            return False
    for one in operands:
        for other in operands:
            if other is not one and (
                one.view.data <= other.view.data < one.view.data + one.view.rows * one.view.columns
            ):
                return False
    return True
