# A matrix argument, from the caller's object to checked entries in Fortran order.

cdef enum Part:
    # The entries that are read.
    NOTHING
    UPPER_TRIANGLE
    LOWER_TRIANGLE
    HESSENBERG
    WHOLE

cdef tuple PART_NAMES = ("nothing", "upper", "lower", "hessenberg", "whole")


cdef bint is_read(Part part, Py_ssize_t i, Py_ssize_t j) noexcept:
    if part == LOWER_TRIANGLE:
        return i >= j
    return part == WHOLE or (part != NOTHING and i <= j + (part == HESSENBERG))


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

    cdef int copy_to(self, double* target, Py_ssize_t ld, Part part) except -1:
        """Copy all the entries, and check those that are read."""
        cdef Strided source = self.view
        cdef bint writable
        if source.data == NULL:
            converted = _inputs.to_float64(
                self.name,
                self.position,
                self.array[:source.rows, :source.columns],
                PART_NAMES[<int>part],
            )
            view_float64(converted, &source, &writable)
        if not copy_strided(&source, target, ld):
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

    cdef object as_array(self):
        """A new float64 array of the entries, which have been checked."""
        cdef double* data
        array = new_matrix((self.view.rows, self.view.columns), &data)
        self.copy_to(data, self.view.rows, NOTHING)
        return array

    cdef double* place_for_factor(
        self, double* u, int n, int m, int ldb, bint no_rows
    ) except NULL:
        """U replaces B, so B goes straight into the n×n result unless it is larger."""
        cdef double* b = u
        if m > n:
            self.copy = new_scratch(<Py_ssize_t>m * n)
            b = self.copy.data
        if no_rows:
            fill(b, <Py_ssize_t>n * n, 0)
        else:
            self.copy_to(b, ldb, WHOLE)
        return b

    cdef int require_finite(self, const double* values, Py_ssize_t ld, Part part) except -1:
        cdef Py_ssize_t i, j
        for j in range(self.view.columns):
            for i in range(self.view.rows):
                if not isfinite(values[i + j * ld]) and is_read(part, i, j):
                    raise _inputs.not_finite(self.name, self.position, i, j, values[i + j * ld])
        return 0


cdef Operand read_matrix(value, str name, int position, int rows=-1, int columns=-1):
    """A vector is taken for a matrix only if it has the size of the single row or column given."""
    cdef Operand operand = Operand.__new__(Operand)
    cdef bint is_array = type(value) is ndarray or isinstance(value, ndarray)
    operand.name = name
    operand.position = position
    operand.array = value
    if is_array and view_float64(value, &operand.view, &operand.writable):
        return operand
    operand.array = _inputs.as_matrix(name, position, value, (rows, columns))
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
