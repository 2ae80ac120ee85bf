# Checks the structure of a real Schur form, given as contiguous n×n entries.
#
# Needs: slicot/errors.pxi

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef object schur_form_defect(str name, const double* s, Py_ssize_t n):
    """Why the matrix is not quasi-triangular, or None."""
    cdef Py_ssize_t i, j
    cdef const double* column
    cdef uint64_t bits, any_bits
    for j in range(n - 2):
        column = s + j * n
        if column[j + 1] != 0 and column[n + j + 2] != 0:
            return _arguments.block_too_large(name, j)
        # First OR the bits of the entries, which is vectorised. Shifting drops the sign of -0.
        any_bits = 0
        for i in range(j + 2, n):
            memcpy(&bits, column + i, sizeof(double))
            any_bits |= bits
        if any_bits << 1:
            for i in range(j + 2, n):
                if fabs(column[i]) > 0:
                    return _arguments.below_subdiagonal(name, i, j, column[i])
    return None


cdef int require_schur_form(str routine, const double* a, Py_ssize_t n) except -1:
    defect = schur_form_defect("A", a, n)
    if defect is not None:
        raise _info.not_quasi_triangular(routine, defect)
    return 0


cdef int require_triangular(str name, int position, const double* e, Py_ssize_t n) except -1:
    cdef Py_ssize_t i, j
    for j in range(n):
        for i in range(j + 1, n):
            if fabs(e[i + j * n]) > 0:
                raise _arguments.not_triangular(name, position, i, j, e[i + j * n])
    return 0
