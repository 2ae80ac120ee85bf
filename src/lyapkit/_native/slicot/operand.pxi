# A matrix argument, from the caller's object to checked entries in Fortran order.
#
# Needs: common/dense.pxi common/storage.pxi slicot/errors.pxi

cimport cython
from libc.math cimport isfinite

# The entries of a matrix that the routine reads. Only those must be finite.
cdef enum Part:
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


@cython.final
@cython.internal
@cython.no_gc
cdef class Operand:
    """A matrix argument. It is converted to float64 only when its entries are needed, so that
    every size is checked before anything is copied.
    """

    cdef str name
    cdef int position
    cdef object array
    cdef Strided view  # `data` is NULL if the entries need conversion
    cdef bint writable  # `view` is the caller's own array, and is not read-only
    cdef Scratch copy

    cdef int require_shape(self, Py_ssize_t rows, Py_ssize_t columns) except -1:
        if self.view.rows != rows or self.view.columns != columns:
            raise _arguments.wrong_shape(self.name, self.position, self.array, (rows, columns))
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
            converted = _arguments.to_float64(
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
        """The checked entries in Fortran order: the caller's own if `in_place` is set and they
        are already in that order, and otherwise a copy.
        """
        cdef Py_ssize_t rows = self.view.rows, count = rows * self.view.columns
        if in_place and self.is_fortran_ordered():
            if not all_finite(self.view.data, count):
                self.require_finite(self.view.data, rows, part)
            return self.view.data
        self.copy = new_scratch(count)
        self.copy_to(self.copy.data, rows, part)
        return self.copy.data

    cdef object as_array(self):
        """A new float64 array of the entries. It does not check them again."""
        cdef double* data
        array = new_matrix(self.view.rows, self.view.columns, &data)
        self.copy_to(data, self.view.rows, NOTHING)
        return array

    cdef int require_finite(self, const double* values, Py_ssize_t ld, Part part) except -1:
        cdef Py_ssize_t i, j
        for j in range(self.view.columns):
            for i in range(self.view.rows):
                if not isfinite(values[i + j * ld]) and is_read(part, i, j):
                    raise _arguments.not_finite(self.name, self.position, i, j, values[i + j * ld])
        return 0


cdef Operand read_matrix(value, str name, int position, int rows=-1, int columns=-1):
    """A vector is accepted only if `rows` and `columns` describe one row or column of its size."""
    cdef Operand operand = Operand.__new__(Operand)
    cdef bint is_array = type(value) is ndarray or isinstance(value, ndarray)
    operand.name = name
    operand.position = position
    operand.array = value
    if is_array and view_float64(value, &operand.view, &operand.writable):
        return operand
    operand.array = _arguments.as_matrix(name, position, value, (rows, columns))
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
