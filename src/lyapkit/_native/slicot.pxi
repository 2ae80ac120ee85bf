# What an installed SLICOT (-Dslicot=system) leaves to the wrappers, and our own routines do not.

cdef extern from "fortran.h":
    const bint SYSTEM_SLICOT

cdef enum:
    # Our routines refuse Schur vectors with a larger entry.
    LARGEST_VECTOR_ENTRY = 16


cdef int ample_workspace(Py_ssize_t minimum, Py_ssize_t n) noexcept:
    """A length in place of a query, which an old SLICOT answers by stopping the process.

    The margin covers the larger minimums of old releases, and lets LAPACK work in blocks.
    """
    return <int>min(minimum + 70 * n + 4200, INT_MAX)


cdef bint could_be_orthogonal(const double* q, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n * n):
        if fabs(q[i]) > LARGEST_VECTOR_ENTRY:
            return False
    return True


cdef bint has_real_pair(const double* s, const double* wi, Py_ssize_t n) noexcept nogil:
    """Whether a 2×2 block of the Schur form has real eigenvalues."""
    cdef Py_ssize_t j
    for j in range(n - 1):
        if s[j + 1 + j * n] != 0 and wi[j] == 0:
            return True
    return False


cdef bint is_zero(
    const double* b, Py_ssize_t ld, Py_ssize_t rows, Py_ssize_t columns
) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(columns):
        for i in range(rows):
            if b[i + j * ld] != 0:
                return False
    return True
